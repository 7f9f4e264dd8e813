"""Sums over the risk set of values that are a polynomial in time on each of a subject's stretches of constant rate.

Sums of polynomials are sums of coefficients, and those change only where a stretch ends. So the work grows with
patient-years plus times, and not with their product.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from registry_surv.arrays import Floats, Integers
from registry_surv.stats.timeline import Timeline, running_sum

_SUBJECTS_IN_CACHE = 8192
_BUCKETS_A_ROW = 4


def years_followed(timeline: Timeline, weight: Floats) -> Iterator[tuple["FollowUpYear", list[Integers]]]:
    """Each year of follow-up, with blocks of the subjects who are still followed. Those of weight 0 are left out."""
    exit, followed, year = timeline.time[timeline.leaves], np.flatnonzero(weight > 0), 0
    while len(followed := followed[exit[followed] > year]):
        yield (
            FollowUpYear(timeline, year),
            np.split(followed, range(_SUBJECTS_IN_CACHE, len(followed), _SUBJECTS_IN_CACHE)),
        )
        year += 1


class FollowUpYear:
    """The `rows` of a timeline that lie in one year of follow-up."""

    def __init__(self, timeline: Timeline, number: int) -> None:
        inside = (timeline.time >= number) & (timeline.time < number + 1)
        self.number, self.middle, self.rows = number, number + 0.5, np.flatnonzero(inside)
        self.stratum, self.time = timeline.stratum[self.rows], timeline.time[self.rows]
        self._timeline, self._rows_before = timeline, np.append(0, np.cumsum(inside))
        strata = np.arange(timeline.stratum[-1] + 1)
        self._opening = np.searchsorted(self.stratum, strata)
        # A sum is continuous where the rate changes, so the rounding in this key moves it only by rounding.
        self._order = _BucketSearch(self.stratum + (self.time - number), len(strata))

    def ends(self, subjects: Integers, cuts: Floats) -> Integers:
        """For each cut, held to the time at risk, the number of rows before it; 0 if none is of its stratum."""
        timeline = self._timeline
        leaves = timeline.leaves[subjects]
        stratum, first, last = timeline.stratum[leaves], *self._rows_before[[timeline.enters[subjects], leaves]]
        changes = self._order.places(cuts[1:3] + (stratum - self.number))
        ends = np.vstack([first, np.minimum(np.maximum(changes, first), last), last])
        ends *= ends > self._opening[stratum]
        return ends


class StretchSums:
    """One quantity's sum over those at risk just after each row of a year, gathered from blocks of subjects."""

    def __init__(self, year: FollowUpYear) -> None:
        self._year = year
        self._changes: dict[int, Floats] = defaultdict(lambda: np.zeros(len(year.rows) + 1))

    def add(self, ends: Integers, polynomial: Iterable[Floats]) -> None:
        """`polynomial` has the coefficients on each stretch, in rising powers of the time from mid-year."""
        anyone_joins = ends[0].any()
        # As in `Timeline.remaining`, time runs backwards, so that whoever leaves early is added and not subtracted.
        for power, (first, second, third) in enumerate(polynomial):
            changes = self._changes[power]
            np.add.at(changes, ends[3], third)
            np.add.at(changes, ends[2], second - third)
            np.add.at(changes, ends[1], first - second)
            if anyone_joins:
                np.add.at(changes, ends[0], -first)

    def total(self) -> Floats:
        year = self._year
        total, offset = np.zeros(len(year.rows)), year.time - year.middle
        for power in sorted(self._changes, reverse=True):
            total = total * offset + running_sum(self._changes[power][1:], year.stratum, backwards=True)
        return total


def exponential_series(weight: Floats, at_middle: Floats, rate: Floats) -> Iterator[Floats]:
    """Coefficients of the weighted exp(H), until the terms fall below rounding error."""
    coefficient, power, largest_term, reach = weight * np.exp(at_middle), 0, 1.0, np.abs(rate).max() / 2
    while largest_term > 1e-16:
        yield coefficient
        power += 1
        coefficient, largest_term = coefficient * rate * (1 / power), largest_term * reach / power


class _BucketSearch:
    """`np.searchsorted` among `keys` from 0 to `limit`. A table of first guesses makes it several times as fast."""

    def __init__(self, keys: Floats, limit: int) -> None:
        self._keys, self._scale = np.append(keys, np.inf), _BUCKETS_A_ROW * len(keys) / limit
        counts = np.bincount(self._bucket(keys), minlength=_BUCKETS_A_ROW * len(keys) + 1)
        self._guesses = np.cumsum(counts) - counts

    def places(self, values: Floats) -> Integers:
        places: Integers = self._guesses[self._bucket(values)]
        places += self._keys[places] < values
        short = self._keys[places] < values
        places[short] = np.searchsorted(self._keys, values[short])
        return places

    def _bucket(self, values: Floats) -> Integers:
        return (values * self._scale).astype(np.int64)
