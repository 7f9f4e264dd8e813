"""One split for all the analyses that differ only in their strata and methods. Sums add, so each pools its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from registry_surv.lexis.axis import Axis
from registry_surv.lexis.split import Split, SplitSums, Sums
from registry_surv.lexis.window import FollowUp
from registry_surv.sql import identifier, one_row

_MOST_SHARED_CELLS = 500_000


@dataclass
class _Demand:
    """The columns and sums that the analyses want of one split, and how many have yet to fetch them."""

    columns: list[str] = field(default_factory=list)
    sums: list[Sums] = field(default_factory=list)
    requests: int = 0
    found: SplitSums | None = None


class SharedSplits:
    def __init__(self) -> None:
        self._demands: dict[tuple[FollowUp, Axis, str | None], _Demand] = {}

    def expect(self, split: Split, columns: Sequence[str], sums: Sequence[Sums]) -> None:
        """Announce a later call of `sums`."""
        demand = self._demands.setdefault(_key(split), _Demand())
        demand.columns = list(dict.fromkeys([*demand.columns, *columns]))
        demand.sums = list(dict.fromkeys([*demand.sums, *sums]))
        demand.requests += 1

    def sums(self, split: Split, columns: Sequence[str], sums: Sequence[Sums]) -> SplitSums:
        """As `Split.sums`, but perhaps with more sums, and by more columns."""
        demand = self._demands.get(_key(split))
        if demand is None or not (set(columns) <= set(demand.columns) and set(sums) <= set(demand.sums)):
            return split.sums(columns, sums)
        if demand.found is None and demand.requests > 1 and _is_small(split, demand.columns):
            demand.found = split.sums(demand.columns, demand.sums)
        demand.requests -= 1
        if not demand.requests:
            del self._demands[_key(split)]
        return split.sums(columns, sums) if demand.found is None else demand.found


def _key(split: Split) -> tuple[FollowUp, Axis, str | None]:
    return split.follow_up, split.axis, split.rates.table if split.rates else None


def _is_small(split: Split, columns: list[str]) -> bool:
    listed = ", ".join(map(identifier, columns)) or "1"
    (combinations,) = one_row(
        split.db, f"SELECT count(*) FROM (SELECT DISTINCT {listed} FROM ({split.follow_up.sql(split.patients)}))"
    )
    return bool(combinations * split.axis.intervals <= _MOST_SHARED_CELLS)
