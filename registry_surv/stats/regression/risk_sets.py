"""Who is at risk at each event time, arranged so that a sum over every risk set costs one pass over the rows.

A slot is one event time of one stratum. A row is at risk on (entry, exit], which is a run of slots.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from registry_surv.arrays import Flags, Floats, Integers

_Number = TypeVar("_Number", np.intp, np.float64)


class BinSums:
    """Weighted sums of rows into bins, as a sparse product, which reads the rows once and copies none.

    `rows` must rise. Each adds to its bin with its `sign`.
    """

    def __init__(self, rows: Integers, bins: Integers, shape: tuple[int, int], sign: Floats | float = 1.0) -> None:
        self._rows, self._sign = rows, sign
        starts = np.append(0, np.cumsum(np.bincount(rows, minlength=shape[1])))
        self._matrix = csc_array((np.zeros(len(rows)), bins, starts), shape=shape)

    def __call__(self, x: Floats, weight: Floats) -> Floats:
        self._matrix.data = weight[self._rows] * self._sign
        return np.asarray(self._matrix @ x)


class RiskBlock:
    """Rows that share a stratum and their time-dependent covariates."""

    def __init__(self, rows: slice, first: Integers, last: Integers, event: Flags) -> None:
        self.rows = rows
        self.slots = slice(int(first.min()), int(last.max()) + 1)
        self.first, self.last, self.event = first - self.slots.start, last - self.slots.start, event
        self._late = bool(self.first.any())
        # Going back in time, a row joins the risk set at its last slot, and a late entrant leaves before its first.
        shape = (self.slots.stop - self.slots.start, len(last))
        if self._late:
            row, leaves = np.nonzero(np.column_stack([np.ones_like(event), self.first > 0]))
            bins = np.where(leaves, self.first[row] - 1, self.last[row])
            self._changes = BinSums(row, bins, shape, 1.0 - 2.0 * leaves)
        else:
            self._changes = BinSums(np.arange(len(last)), self.last, shape)

    def at_risk(self, x: Floats, weight: Floats) -> Floats:
        """For each of the block's slots, the weighted sum of the rows at risk. The arguments hold every block's."""
        sums = self._changes(x[self.rows], weight[self.rows])
        np.cumsum(sums[::-1], axis=0, out=sums[::-1])
        return sums

    def accumulate(self, increments: Floats, tie_correction: Floats) -> Floats:
        """For each row, the sum of `increments` over its slots, less `tie_correction` at the slot of its own death."""
        total = np.cumsum(increments, axis=0)
        own = np.concatenate([total, total - tie_correction])[self.last + len(total) * self.event]
        return np.asarray(own - (total - increments)[self.first] if self._late else own)


@dataclass(frozen=True)
class RiskSets:
    """`order` lists the rows that are ever at risk, block by block; `event`, `first` and `last` follow it."""

    time: Floats
    stratum: Integers
    order: Integers
    event: Flags
    first: Integers
    last: Integers
    blocks: list[RiskBlock]

    def deaths_in(self, slots: Integers) -> BinSums:
        """Sums over those who die in each of these slots."""
        place = np.full(len(self.time), -1)
        place[slots] = np.arange(len(slots))
        rows = np.flatnonzero(self.event & (place[self.last] >= 0))
        return BinSums(rows, place[self.last[rows]], (len(slots), len(self.order)))


def risk_sets(entry: Floats, exit: Floats, event: Flags, stratum: Integers, pattern: Integers) -> RiskSets:
    """`pattern` numbers the distinct values of the covariates whose effect changes with time."""
    order = np.argsort(exit)  # in this order, searches and sums stay within the processor's cache
    entry, exit, event = entry[order], exit[order], event[order]
    times = _distinct(exit[event])
    first, after = (np.searchsorted(times, each, side="right") for each in (entry, exit))
    slot_stratum = np.zeros(len(times), dtype=np.intp)
    if stratum.any():
        offset = stratum[order] * (len(times) + 1)
        slots = _distinct(np.sort((offset + after)[event]))
        first, after = (np.searchsorted(slots, offset + each, side="right") for each in (first, after))
        slot_stratum, place = np.divmod(slots, len(times) + 1)
        times = times[place - 1]

    block = (pattern * (stratum.max() + 1) + stratum)[order]
    seen = np.flatnonzero(first < after)
    seen = seen[np.argsort(block[seen], kind="stable")]
    first, last, event = first[seen], after[seen] - 1, event[seen]
    edges = [0, *(np.flatnonzero(np.diff(block[seen])) + 1), len(seen)]
    blocks = [RiskBlock(slice(a, b), first[a:b], last[a:b], event[a:b]) for a, b in pairwise(edges)]
    return RiskSets(times, slot_stratum, order[seen], event, first, last, blocks)


def _distinct(rising: NDArray[_Number]) -> NDArray[_Number]:
    return np.asarray(rising[np.append(True, rising[1:] != rising[:-1])])
