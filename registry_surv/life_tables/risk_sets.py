"""The product over the risk sets at each death, for the product-limit form, from the sums at each entry and exit."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.sql import TOLERANCE
from registry_surv.stats.product_limit import survivors

OPENING = "net_opening"
_NO_ROW = -1


class Product(NamedTuple):
    """Sums over the times of death of each row and step. Y is the summed weight at risk, and D that of the dying."""

    log_survival: Floats
    """Σ ln(1 - D/Y)"""
    variance: Floats
    """Σ D₂ / (Y(Y - D)), where D₂ has each weight squared."""


Products = Mapping[str, Product]
"""With the case weights, and for the prefix `net_` with Pohar Perme's."""


@dataclass(frozen=True)
class Entries:
    """Some sums of lexis/sql/sums_times.sql, by `row`, `step` and `tick` and in that order."""

    frame: pl.DataFrame

    def __getitem__(self, name: str) -> np.ndarray:
        return self.frame[name].to_numpy()

    @cached_property
    def moment(self) -> Integers:
        """A number that rises with the step and the tick. A tick itself may be too large to join to a row."""
        rank = self.frame["tick"].rank("dense").to_numpy().astype(np.int64)
        return np.asarray(rank + self["step"])


@dataclass(frozen=True)
class TimeSums:
    """The rows of the cells, and how they are pooled. Without ties the entries are as many as the patients, so they
    come a stretch of time after another, and are pooled as they pass.

    There is one step more than the cells have: past the last break, for the deaths at that very time.
    """

    entries: Callable[[], Iterable[Entries]]
    at_start: dict[str, Floats]
    """By prefix, rows by steps: the summed weights of those who are at risk when the step starts.

    Under `OPENING` are Pohar Perme's weights of that moment, which serve the deaths on a break."""
    starts: Floats
    into: Integers
    """The row that each has been pooled into."""
    weight: Floats
    rows: int
    first_step: int = 0
    _found: dict[bytes, Products] = field(default_factory=dict)
    """All that are pooled from one source share it."""

    @classmethod
    def of(
        cls,
        entries: Callable[[], Iterable[Entries]],
        by_step: Mapping[str, Floats],
        starts: Floats,
        *,
        late: bool = True,
    ) -> "TimeSums":
        """`by_step` has the cells' sums, and `starts` are the steps' starts. Unless `late`, nobody enters late."""
        totals = {"": "weighted_at_risk"} | ({"net_": "net_at_risk"} if OPENING in by_step else {})
        at_start = {prefix: by_step[name].copy() for prefix, name in totals.items()}
        for each in entries() if late else ():
            cell = each["row"] * len(starts) + each["step"]
            for prefix, total in at_start.items():
                total -= np.bincount(cell, each[f"{prefix}entering"], total.size).reshape(total.shape)
        at_start |= {OPENING: by_step[OPENING]} if OPENING in by_step else {}
        rows = len(at_start[""])
        return cls(entries, at_start, starts, np.arange(rows), np.ones(rows), rows)

    def pooled(self, weights: Floats) -> "TimeSums":
        """With each run of rows weighted and added up, as in `Cells.pooled`."""
        weight = self.weight * np.append(weights.ravel(), 0)[self.into]
        into = np.where(weight > 0, self.into // weights.shape[1], _NO_ROW)
        return replace(self, into=into, weight=weight, rows=len(weights))

    def of_rows(self, kept: Flags) -> "TimeSums":
        into = np.append(np.where(kept, np.cumsum(kept) - 1, _NO_ROW), _NO_ROW)[self.into]
        return replace(self, into=into, weight=self.weight * (into != _NO_ROW), rows=int(kept.sum()))

    def from_step(self, first: int) -> "TimeSums":
        return replace(self, first_step=self.first_step + first)

    def products(self) -> Products:
        if (key := np.concatenate([self.into, self.weight, [self.rows]]).tobytes()) not in self._found:
            self._found[key] = self._products()
        return {name: Product(*(own[:, self.first_step :] for own in each)) for name, each in self._found[key].items()}

    def _products(self) -> Products:
        """A patient is at risk after their entry, up to and at their exit.

        Survival at a break includes the deaths at that very time, as a curve's does, so they count in the step before.
        """
        width, prefixes, kept = len(self.starts), [name for name in self.at_start if name != OPENING], self.weight > 0
        at_risk = {name: np.zeros((self.rows, width)) for name in self.at_start}
        for name, pooled in at_risk.items():
            np.add.at(pooled, self.into[kept], self.at_start[name][kept] * self.weight[kept, None])
        found = {prefix: np.zeros((2, self.rows * width)) for prefix in prefixes}
        for cell, is_on_a_break, sums in self._pooled_entries(prefixes):
            for prefix in prefixes:
                fall, deaths, squares = (sums[prefix + name] for name in ("fall", "deaths", "squared_deaths"))
                died, total = np.flatnonzero(deaths > 0), at_risk[prefix].ravel()
                own = total[cell[died]] - _sums_before(fall, cell)[died]
                if prefix:
                    own = np.where(is_on_a_break[died], at_risk[OPENING].ravel()[cell[died]], own)
                alive = survivors(own := np.maximum(own, deaths[died]), deaths[died])
                terms = np.log(alive / own), squares[died] / (own * alive)
                found[prefix] += [np.bincount((cell - is_on_a_break)[died], term, total.size) for term in terms]
                total -= np.bincount(cell, fall, total.size)  # for the next stretch of time
        return {name: Product(*own.reshape(2, self.rows, width)[:, :, :-1]) for name, own in found.items()}

    def _pooled_entries(self, prefixes: Sequence[str]) -> Iterator[tuple[Integers, Flags, dict[str, Floats]]]:
        """Each moment's row and step as one number, whether it is the very start of a later step, and its sums."""
        is_pooled = bool((np.diff(self.into[self.into != _NO_ROW]) == 0).any())
        for each in self.entries():
            chosen = np.flatnonzero(self.weight[each["row"]] > 0)
            if not len(chosen):
                continue
            first = np.arange(len(chosen))
            if is_pooled:
                key = self.into[each["row"][chosen]] * (each.moment.max() + 1) + each.moment[chosen]
                order = np.argsort(key, kind="stable")  # it only has to merge runs that are in order
                chosen, first = chosen[order], np.flatnonzero(np.diff(key[order], prepend=-1))
            weight, sums = self.weight[each["row"][chosen]], {}
            for prefix in prefixes:
                values = {name: each[prefix + name] for name in ("deaths", "squared_deaths")}
                values["fall"] = each[f"{prefix}leaving"] - each[f"{prefix}entering"]
                for name, own in values.items():
                    weighted = own[chosen] * (weight**2 if "squared" in name else weight)
                    sums[prefix + name] = np.add.reduceat(weighted, first) if is_pooled else weighted
            row, step, tick = (each[name][chosen[first]] for name in ("row", "step", "tick"))
            is_on_a_break = (step > 0) & (tick <= np.rint(self.starts / TOLERANCE)[step])
            yield self.into[row] * len(self.starts) + step, is_on_a_break, sums


def _sums_before(values: Floats, group: Integers) -> Floats:
    """For each value, the sum of the earlier ones of its group. The groups are in order."""
    first = np.flatnonzero(np.diff(group, prepend=-1))
    # The running sum goes back to 0 after each group, or one with huge weights would cost the later ones digits.
    before = np.r_[0, values[:-1]]
    before[first[1:]] -= np.add.reduceat(values, first)[:-1]
    running = np.cumsum(before)
    return np.asarray(running - np.repeat(running[first], np.diff(first, append=len(values))))
