"""Plan the splits of a whole run together. Sums add, so analyses can pool their own strata from the cells of one.

Analyses can share a split if they follow patients alike: in one window, to one event, with one weight and one table of
rates. Each one's `where` and standard become further columns of the cells. Their steps must agree as far as the shorter
goes, since weights and rates are taken by the step, and other steps would give other figures.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import polars as pl

from registry_surv.lexis.rates import MissingRatesError
from registry_surv.lexis.split import Split, Sums
from registry_surv.lexis.stored import StoredCells
from registry_surv.lexis.window import SLICE, FollowUp, mark_name
from registry_surv.sql import fetch, identifier

# The time that a split takes, in units of that for a patient who leaves at once. A cell counts in each interval.
_FOR_ANY_SPLIT, _A_YEAR, _TO_MAKE_A_CELL, _TO_POOL_A_CELL = 100_000, 0.1, 3.5, 1.2
_MOST_CELLS = 500_000


@dataclass(frozen=True)
class Request:
    """What one analysis wants of one window."""

    split: Split
    columns: tuple[str, ...]
    sums: tuple[Sums, ...]

    @property
    def kind(self) -> tuple[FollowUp, str | None, bool]:
        """What must be the same in all that share a split."""
        follow_up, rates = replace(self.split.follow_up, where=None, slice_sql=None), self.split.rates
        return follow_up, rates.table if rates else None, "times" in self.sums


@dataclass(eq=False)
class _Group:
    """Requests that one split serves."""

    requests: list[Request]
    served: int = 0
    stored: StoredCells | None = None

    @cached_property
    def marks(self) -> dict[str, str]:
        """The column that each of their conditions and standards has in the cells."""
        values = [_picked(each) for each in self.requests if each.split.follow_up.where]
        values += [sql for each in self.requests if (sql := each.split.follow_up.slice_sql)]
        return {sql: mark_name(place) for place, sql in enumerate(dict.fromkeys(values))}

    @cached_property
    def whole(self) -> Request:
        longest = max((each.split for each in self.requests), key=lambda split: split.axis.intervals)
        picked = " OR ".join(dict.fromkeys(f"({each.split.follow_up.picked_sql()})" for each in self.requests))
        follow_up = replace(self.requests[0].kind[0], eligible=picked, marks=tuple(self.marks))
        columns = dict.fromkeys(name for each in self.requests for name in each.columns if name != SLICE)
        sums = dict.fromkeys(own for each in self.requests for own in each.sums)
        return Request(replace(longest, follow_up=follow_up), (*columns, *self.marks.values()), tuple(sums))

    def cost(self, sizes: pl.DataFrame, marks: Mapping[str, str]) -> float:
        """`sizes` counts the patients by the columns of a wider group, which calls its marks by these names."""
        own = [marks[sql] for sql in self.marks]
        picked = [marks[_picked(each)] if each.split.follow_up.where else True for each in self.requests]
        sizes, axis = sizes.filter(pl.any_horizontal(picked)), self.whole.split.axis
        columns = [*own, *(name for name in self.whole.columns if name not in self.marks.values())]
        cells = sizes.n_unique(columns) if columns else 1
        a_patient, a_cell = 1 + _A_YEAR * min(axis.years, 10), _TO_MAKE_A_CELL + _TO_POOL_A_CELL * len(self.requests)
        return _FOR_ANY_SPLIT + float(sizes["__patients"].sum()) * a_patient + cells * axis.intervals * a_cell

    def joined(self, request: Request) -> "_Group | None":
        """With a further request, if one split can serve them all."""
        group = _Group([*self.requests, request])
        return group if all(each.split.axis.is_start_of(group.whole.split.axis) for each in group.requests) else None

    def cells_for(self, request: Request) -> StoredCells:
        """Its own cells, under its own names for their columns."""
        if self.stored is None:
            self.stored = self.whole.split.store(self.whole.columns, self.whole.sums)
        keys, follow_up = self.stored.keys, request.split.follow_up
        if follow_up.where:
            keys = keys.filter(self.marks[_picked(request)])
        if follow_up.slice_sql:
            keys = keys.with_columns(pl.col(self.marks[follow_up.slice_sql]).alias(SLICE))
        return replace(self.stored, keys=keys.select("__cell", *request.columns))


@dataclass
class SharedSplits:
    _expected: list[Request] = field(default_factory=list)
    _groups: list[_Group] = field(default_factory=list)

    def expect(self, split: Split, columns: Sequence[str], sums: Sequence[Sums]) -> None:
        """Announce a later call of `cells`."""
        self._expected.append(Request(split, tuple(columns), tuple(sums)))

    @contextmanager
    def cells(self, split: Split, columns: Sequence[str], sums: Sequence[Sums]) -> Iterator[StoredCells]:
        """As `Split.store`, but perhaps with more sums and intervals, and several cells for one set of values."""
        self._plan()
        request, stored = Request(split, tuple(columns), tuple(sums)), None
        group = next((each for each in self._groups if request in each.requests), None)
        if group:
            # Together they may need a rate that none needs alone. If one does, its own split will say so.
            with suppress(MissingRatesError):
                stored = group.cells_for(request)
        if group and stored is None:
            self._groups.remove(group)
            group = None
        stored = stored or split.store(columns, sums)
        yield stored
        if group:
            group.served += 1
            if group.served < len(group.requests):
                return
            self._groups.remove(group)
        stored.drop()

    def _plan(self) -> None:
        by_kind = defaultdict(list)
        for request in self._expected:
            by_kind[request.kind].append(request)
        self._expected = []
        self._groups += [group for alike in by_kind.values() if len(alike) > 1 for group in _grouped(alike)]


def _picked(request: Request) -> str:
    return f"coalesce({request.split.follow_up.picked_sql()}, false)"


def _grouped(alike: list[Request]) -> list[_Group]:
    """Each request joins the group to which it adds least, unless it is cheaper alone."""
    everyone = _Group(alike)
    split, listed = everyone.whole.split, "".join(f"{identifier(name)}, " for name in everyone.whole.columns)
    counted = f"SELECT {listed}count(*) AS __patients FROM ({split.follow_up.sql(split.patients)}) GROUP BY ALL"
    if (sizes := fetch(split.db, f"{counted} LIMIT {_MOST_CELLS}")).height == _MOST_CELLS:
        return []
    cost, groups = partial(_Group.cost, sizes=sizes, marks=everyone.marks), list[_Group]()
    for request in alike:
        options = [
            (cost(own) - cost(group), at, own) for at, group in enumerate(groups) if (own := group.joined(request))
        ]
        if options and (best := min(options))[0] < cost(_Group([request])):
            groups[best[1]] = best[2]
        else:
            groups.append(_Group([request]))
    return [group for group in groups if len(group.requests) > 1]
