"""Robust variances of curves by the infinitesimal jackknife, as R's survfit(robust = TRUE) has them.

A patient's influence on a cumulative hazard is its derivative by their weight, times that weight. It jumps at their
death, and falls with the hazard while they are at risk. The variance is the sum of the patients' squared influences.
It holds for sampling weights, and for several rows of one patient.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.sql import TOLERANCE
from registry_surv.stats.population import Population
from registry_surv.stats.product_limit import Estimator, greenwood_terms
from registry_surv.stats.timeline import Timeline, ratio, running_sum


def _steps(at_risk: Floats, deaths: Floats, estimator: Estimator) -> tuple[Floats, Floats]:
    """For each row and unit of weight, how far an influence rises with dying, and falls with being at risk."""
    fall = greenwood_terms(at_risk, deaths) if estimator == "kaplan_meier" else ratio(deaths, at_risk**2)
    fall = np.where(np.isfinite(fall), fall, 0.0)  # nothing follows the death of the last patient
    return ratio(fall * at_risk, deaths), fall


@dataclass(frozen=True)
class Influence:
    """The subjects of a timeline, with the `patient` whose cluster each belongs to."""

    timeline: Timeline
    event: Flags
    weight: Floats
    patient: Integers

    def log_variance(self, estimator: Estimator, scale: Floats | float = 1.0) -> Floats:
        """For each row, the variance of log survival. With `scale`, that of the sum of its steps times their scales."""
        timeline = self.timeline
        at_risk, deaths = timeline.at_risk(self.weight), timeline.leaving(self.weight * self.event)
        rise, fall = (steps * scale for steps in _steps(at_risk, deaths, estimator))
        jump = self.weight * self.event * rise[timeline.leaves]
        settled = np.zeros(len(self.weight))
        squares = self._squares(self._cluster, timeline.enters, timeline.leaves, jump, [(self.weight, fall)], settled)
        return squares.clip(0)

    def net_log_variance(
        self, population: Population, estimator: Estimator, at_risk: Floats, deaths: Floats, growth: Floats
    ) -> Floats:
        """The variance of log net survival, by Pohar Perme. The timeline must have a row at every whole year.

        A patient counts v, 1 over expected survival. Between deaths their influence falls by v times the excess hazard,
        and by the growth of v. For those two terms alone, v and its growth are held at their means in each year.
        `at_risk` and `deaths` are each row's sums of v, and `growth` is the population's hazard since the row before.
        """
        timeline = self.timeline
        entry, exit = timeline.time[timeline.enters], timeline.time[timeline.leaves]
        rise, fall = _steps(at_risk, deaths, estimator)
        excess = fall - ratio(growth, at_risk)
        elapsed = ratio(np.where(timeline.opens, 0, np.diff(timeline.time, prepend=0)), at_risk)
        hazard, settled, total = np.zeros(len(entry)), np.zeros(len(entry)), np.zeros(len(timeline))
        followed, year = np.flatnonzero(self.weight > 0), 0
        while len(followed := followed[(exit[followed] > year) | (year == 0)]):
            cuts, rate = population.stretches(followed, year)
            start, end = np.maximum(entry[followed], year), np.minimum(exit[followed], year + 1)
            lived = np.diff(np.minimum(cuts, np.stack([start, end])[:, None]), axis=1)
            reached = hazard[followed] + np.where(lived > TOLERANCE, rate * lived, 0.0).sum(axis=1)
            hazard[followed] = reached[1]
            seen = entry[followed] < year + 1
            own, (first, last) = followed[seen], (self.weight[followed] * np.exp(reached))[:, seen]
            stratum = timeline.stratum[timeline.leaves[own]]
            enters, leaves = (timeline.first_row_from(stratum, time[seen]) for time in (start, end))
            jump = last * (self.event[own] & (leaves == timeline.leaves[own])) * rise[leaves]
            falls = [((first + last) / 2, excess), (ratio(last - first, (end - start)[seen]), elapsed)]
            total += self._squares(self._cluster[own], enters, leaves, jump, falls, settled)
            year += 1
        return total.clip(0)

    @cached_property
    def _cluster(self) -> Integers:
        """A number for each patient in each stratum."""
        pairs = self.timeline.stratum[self.timeline.leaves] * (self.patient.max() + 1) + self.patient
        return np.unique(pairs, return_inverse=True)[1]

    def _squares(
        self,
        cluster: Integers,
        enters: Integers,
        leaves: Integers,
        jump: Floats,
        falls: Sequence[tuple[Floats, Floats]],
        settled: Floats,
    ) -> Floats:
        """What spells at risk add to the variance at each row. `settled` is each cluster's influence, and is updated.

        Each of `falls` is the spells' slopes, and the rows' steps. A cluster's influence is then a sum of coefficients
        times cumulative steps (`clocks`), and the coefficients change only when a spell starts or ends.
        So do the sums of their products.
        """
        timeline, stratum = self.timeline, self.timeline.stratum
        clocks = [running_sum(steps, stratum) for _, steps in falls]
        at_entry, at_exit = np.zeros(len(jump)), jump.copy()
        for (slope, _), clock in zip(falls, clocks, strict=True):
            at_entry += slope * np.where(timeline.opens[enters], 0.0, clock[enters])
            at_exit -= slope * clock[leaves]
        rows, owner = np.append(enters, leaves), np.tile(cluster, 2)
        order = np.lexsort((rows, owner))
        changes = [np.append(at_entry, at_exit)[order], *(np.append(-slope, slope)[order] for slope, _ in falls)]
        after = [running_sum(change, owner[order]) for change in changes]
        after[0] = after[0] + settled[owner[order]]
        settled += np.bincount(cluster, at_entry + at_exit, len(settled))

        clocks, total = [np.ones(len(timeline)), *clocks], np.zeros(len(timeline))
        for a, b in combinations_with_replacement(range(len(clocks)), 2):
            gained = after[a] * after[b] - (after[a] - changes[a]) * (after[b] - changes[b])
            products = running_sum(np.bincount(rows[order], gained, len(timeline)), stratum)
            total += (1 if a == b else 2) * products * clocks[a] * clocks[b]
        return total
