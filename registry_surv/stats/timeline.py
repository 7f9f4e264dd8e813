"""The distinct times of each stratum, and sums over those at risk at each: the base of curves and rank tests."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from registry_surv.arrays import Flags, Floats, Integers

_LONG_RUN = 200


def running_sum(values: ArrayLike, stratum: Integers, *, backwards: bool = False) -> Floats:
    """The cumulative sum within each run of a sorted `stratum`.

    Not one sum less an offset: an infinity or a huge value in one stratum must not reach the next.
    """
    if backwards:
        return running_sum(np.asarray(values)[::-1], stratum[::-1])[::-1]
    sums = np.array(values, dtype=float)
    edges = np.concatenate([[0], np.flatnonzero(stratum[1:] != stratum[:-1]) + 1, [len(sums)]])
    starts, stops = edges[:-1], edges[1:]
    # Long runs are summed one by one, and the short ones all together, a row at a time.
    long = stops - starts > min(len(starts), _LONG_RUN)
    for start, stop in zip(starts[long], stops[long], strict=True):
        np.cumsum(sums[start:stop], out=sums[start:stop])
    rows, stops = starts[~long] + 1, stops[~long]
    while (inside := rows < stops).any():
        rows, stops = rows[inside], stops[inside]
        sums[rows] += sums[rows - 1]
        rows += 1
    return sums


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """The quotient, and 0 where there is nothing to divide by, as in an empty risk set."""
    top, bottom = np.broadcast_arrays(np.asarray(numerator, dtype=float), np.asarray(denominator, dtype=float))
    quotient: Floats = np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)
    return quotient


@dataclass(frozen=True)
class Timeline:
    """Rows are the times, within a stratum, at which anyone enters or leaves; each stratum opens at the origin.

    A subject is at risk on (entry, exit]. Whoever enters at the origin is at risk there too, so that
    a survival time of zero counts.
    """

    stratum: Integers
    time: Floats
    enters: Integers
    """Each subject's row of entry."""
    leaves: Integers
    """Each subject's row of exit."""

    @classmethod
    def of(
        cls, stratum: ArrayLike, entry: ArrayLike, exit: ArrayLike, *, origin: ArrayLike = 0.0, also: ArrayLike = ()
    ) -> Self:
        """`origin` is one time, or one for each stratum number. Each time in `also` gets a row in every stratum."""
        strata, exits = np.asarray(stratum, dtype=np.int64), np.asarray(exit, dtype=float)
        entries, extra = np.broadcast_to(np.asarray(entry, dtype=float), exits.shape), np.asarray(also, dtype=float)
        present = np.flatnonzero(np.bincount(strata))
        origins = np.asarray(origin, dtype=float) if np.ndim(origin) else np.full(strata.max(initial=0) + 1, origin)
        late = entries > origins[strata]
        common = np.maximum(np.append(-np.inf, extra), origins[present, None])
        all_strata = np.concatenate([strata, strata[late], np.repeat(present, common.shape[1])])
        times, rank = np.unique(np.concatenate([exits, entries[late], common.ravel()]), return_inverse=True)
        keys, row = np.unique(all_strata * len(times) + rank, return_inverse=True)
        row_stratum, row_rank = np.divmod(keys, max(len(times), 1))
        enters = np.searchsorted(row_stratum, strata)
        enters[late] = row[len(exits) : len(exits) + late.sum()]
        return cls(row_stratum, times[row_rank], enters, row[: len(exits)])

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def opens(self) -> Flags:
        """Whether a row is the first of its stratum."""
        first: Flags = np.diff(self.stratum, prepend=-1) != 0
        return first

    def previous(self, values: Floats, first: float) -> Floats:
        """The value of the row before, and `first` at the origin."""
        return np.where(self.opens, first, np.roll(values, 1))

    def leaving(self, values: ArrayLike) -> Floats:
        """The sum of each subject's value over those who exit at the row's time."""
        return np.bincount(self.leaves, np.asarray(values, dtype=float), len(self)).astype(float)

    def joining(self, values: Floats) -> Floats:
        """The sum over those who enter late at the row's time."""
        return np.where(self.opens, 0.0, np.bincount(self.enters, values, len(self)))

    def remaining(self, values: Floats) -> Floats:
        """The sum over those at risk just after the row's time."""
        # Summing from the end means that whoever leaves early is added, not subtracted, which keeps every digit.
        added, subtracted = (np.bincount(rows, values, len(self) + 1)[1:] for rows in self._last_rows)
        return running_sum(added - subtracted, self.stratum, backwards=True)

    def at_risk(self, weight: Floats) -> Floats:
        """The total weight at risk at the row's time; exactly 0 where nobody is."""

        def total(values: Floats) -> Floats:
            after = self.remaining(values)
            return np.where(self.opens, after + self.leaving(values), np.roll(after, 1))

        if np.array_equal(weight, np.rint(weight)):
            return total(weight)
        return np.where(total((weight > 0).astype(float)) > 0, total(weight), 0.0)

    def first_row_from(self, stratum: Integers, time: Floats) -> Integers:
        """The first row of each `stratum` at or after `time`; one past its last row if there is none."""
        times, keys = self._index
        return np.searchsorted(keys, stratum * len(times) + np.searchsorted(times, time))

    @cached_property
    def _last_rows(self) -> tuple[Integers, Integers]:
        """One past the last row after which each subject is at risk, and is yet to enter; 0 where there is none."""
        followed = self.enters < self.leaves
        return self.leaves * followed, self.enters * (followed & ~self.opens[self.enters])

    @cached_property
    def _index(self) -> tuple[Floats, Integers]:
        times, rank = np.unique(self.time, return_inverse=True)
        return times, self.stratum * len(times) + rank
