"""Exact and randomised p-values of rank tests: the chi-square, variance included, under other assignments to groups.

Each time keeps its event flag, and labels move only within a stratum of the timeline.
"""

from collections.abc import Iterator
from math import comb

import numpy as np

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.progress import track
from registry_surv.stats.limits import z_for
from registry_surv.stats.rank_tests import DeathTimes, chi_square
from registry_surv.stats.timeline import Timeline

MOST_ASSIGNMENTS = 1_000_000
_BATCH_CELLS = 1_000_000


def count_assignments(stratum: Integers, group: Integers) -> int | None:
    """The ways to deal out each stratum's labels; None if there are more than MOST_ASSIGNMENTS."""
    ways = 1
    for members in _members(stratum):
        dealt = 0
        for size in np.bincount(group[members]).tolist():
            dealt += size
            # 40 choose 20 is far past the limit, and the exact figure for a registry would take long to find.
            if min(size, dealt - size) > 20 or (ways := ways * comb(dealt, size)) > MOST_ASSIGNMENTS:
                return None
    return ways


def every_assignment(stratum: Integers, group: Integers) -> Iterator[Integers]:
    """Batches of labels, one assignment a row, the observed one among them."""
    strata = [(members, count_assignments(stratum[members], group[members]) or 0) for members in _members(stratum)]
    for numbers in _batches(count_assignments(stratum, group) or 0, group):
        labels = np.empty((len(numbers), len(group)), dtype=np.int64)
        for members, ways in strata:
            numbers, own = np.divmod(numbers, ways)
            labels[:, members] = _nth_arrangements(own, np.bincount(group[members]), ways)
        yield labels


def random_assignments(stratum: Integers, group: Integers, replicates: int, seed: int) -> Iterator[Integers]:
    generator = np.random.default_rng(seed)
    by_stratum = np.argsort(stratum, kind="stable")
    for numbers in _batches(replicates, group):
        labels = np.empty((len(numbers), len(group)), dtype=np.int64)
        labels[:, by_stratum] = group[np.argsort(stratum + generator.random(labels.shape) / 2, axis=1)]
        yield labels


def count_extreme(
    timeline: Timeline, times: DeathTimes, event: Flags, group: Integers, assignments: Iterator[Integers]
) -> tuple[int, int] | None:
    """How many assignments there are, and how many give a chi-square as large as that of `group`, if it has one."""
    groups = int(group.max()) + 1
    # Each subject is at risk at a range of the death times.
    first = np.searchsorted(times.rows, timeline.enters + ~timeline.opens[timeline.enters])
    stop = np.searchsorted(times.rows, timeline.leaves, side="right")
    own_weight = np.append(0.0, times.weight)[stop] * event
    slots = len(times.rows) + 1

    def statistic(labels: Integers) -> Floats:
        cell = np.arange(len(labels))[:, None] * groups + labels
        cells = len(labels) * groups
        joins, leaves = (np.bincount((cell * slots + end).ravel(), minlength=cells * slots) for end in (first, stop))
        share = np.cumsum((joins - leaves).reshape(-1, groups, slots)[..., :-1], axis=-1) / times.at_risk
        observed = np.bincount(cell.ravel(), np.tile(own_weight, len(labels)), cells).reshape(-1, groups)
        covariance = -(share * times.spread) @ share.swapaxes(1, 2)
        covariance[:, range(groups), range(groups)] = (share * (1 - share)) @ times.spread
        return chi_square(observed - share @ (times.weight * times.deaths), covariance)[0]

    if np.isnan(least := statistic(group[None, :])[0] - 1e-8):
        return None
    counts = [(len(labels), int((np.nan_to_num(statistic(labels)) >= least).sum())) for labels in assignments]
    return sum(total for total, _ in counts), sum(extreme for _, extreme in counts)


def sampled_p_value(extreme: int, replicates: int, level: float) -> tuple[float, float, float, float]:
    """The share of replicates, its binomial standard error, and normal limits kept within 0 and 1."""
    p_value = extreme / replicates
    se = (p_value * (1 - p_value) / replicates) ** 0.5
    return p_value, se, max(p_value - z_for(level) * se, 0.0), min(p_value + z_for(level) * se, 1.0)


def _members(stratum: Integers) -> list[Integers]:
    order = np.argsort(stratum, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(stratum[order])) + 1)


def _batches(count: int, group: Integers) -> Iterator[Integers]:
    size = max(_BATCH_CELLS // (len(group) * (int(group.max()) + 1)), 1)
    starts = range(0, count, size)
    for start in track(starts, len(starts), f"{count:,} permutations"):
        yield np.arange(start, min(start + size, count))


def _nth_arrangements(number: Integers, sizes: Integers, ways: int) -> Integers:
    """For each number below `ways`, that arrangement, in dictionary order, of labels with the given counts."""
    length, each = int(sizes.sum()), np.arange(len(number))
    left, remaining = np.tile(sizes[:, None], len(number)), np.full(len(number), ways)
    labels = np.empty((length, len(number)), dtype=np.int64)
    for place in range(length):
        starting_with = remaining * left // (length - place)
        up_to = np.cumsum(starting_with, axis=0)
        labels[place] = label = (up_to <= number).sum(axis=0)
        remaining = starting_with[label, each]
        number = number - (up_to[label, each] - remaining)
        left[label, each] -= 1
    return labels.T
