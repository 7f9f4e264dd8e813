"""Population mortality along a timeline, exactly, without a product of patients and times.

Both estimators need a sum over the risk set at every time: of each patient's cumulative population hazard H (Ederer
II), or of exp(H) (Pohar Perme). A year of follow-up has three stretches of constant rate, cut by a birthday and a New
Year. On a stretch H is a line and exp(H) a power series, and stretch_sums.py adds up both.
"""

from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.sql import TOLERANCE
from registry_surv.stats.influence import Influence
from registry_surv.stats.population import Population
from registry_surv.stats.product_limit import Estimator, all_die, log_survival_steps
from registry_surv.stats.stretch_sums import StretchSums, exponential_series, years_followed
from registry_surv.stats.timeline import Timeline, ratio, running_sum

_NOBODY_LEFT = 30  # a cumulative hazard that one in 10^13 survives


@dataclass(frozen=True)
class RiskSums:
    """The sum of some quantity over the risk set, at each row's time and just after it."""

    at: Floats
    after: Floats
    at_exit: Floats
    """Each subject's own value at exit, without the case weight."""


class PopulationSums:
    """The weighted sums of H as `hazard` and, unless `net` is false, of exp(H), Pohar Perme's weight, as `inverse`."""

    def __init__(self, timeline: Timeline, weight: Floats, population: Population, *, net: bool = True) -> None:
        self._timeline, self._weight, self._population = timeline, weight, population
        entry, exit = timeline.time[timeline.enters], timeline.time[timeline.leaves]
        at_entry, at_exit = np.zeros((2, len(entry)))
        hazard_after, inverse_after = np.zeros((2, len(timeline)))
        for year, blocks in years_followed(timeline, weight):
            hazards, inverses = StretchSums(year), StretchSums(year)
            for subjects in blocks:
                cuts, rate = population.stretches(subjects, year.number)
                reached = np.minimum(cuts, exit[subjects])
                lived = reached[1:] - reached[:-1]
                # Rounding can leave a tiny gap between an exit and the birthday or New Year on which it falls.
                rate[lived <= TOLERANCE] = 0.0
                at_end = rate * lived
                at_end[0] += at_exit[subjects]
                at_end[1] += at_end[0]
                at_end[2] += at_end[1]
                at_exit[subjects] = at_end[2]
                if (enters := entry[subjects]).max() > year.number:
                    at_entry[subjects] += (rate * np.diff(np.minimum(cuts, enters), axis=0)).sum(axis=0)
                at_middle = at_end - rate * (reached[1:] - year.middle)
                ends, own = year.ends(subjects, cuts), weight[subjects]
                hazards.add(ends, [own * at_middle, own * rate])
                inverses.add(ends, exponential_series(own, at_middle, rate) if net else [])
            hazard_after[year.rows], inverse_after[year.rows] = hazards.total(), inverses.total()

        self._at_risk = timeline.at_risk(weight)
        self.hazard = self._sums(hazard_after, at_entry, at_exit)
        if net:
            self.inverse = self._sums(inverse_after, np.exp(at_entry), np.exp(at_exit))

    def _sums(self, after: Floats, at_entry: Floats, at_exit: Floats) -> RiskSums:
        """From the sums just after each time. They are exactly 0 where nobody is at risk."""
        timeline, weight = self._timeline, self._weight
        at = after + timeline.leaving(weight * at_exit) - timeline.joining(weight * at_entry)
        return RiskSums(at * (self._at_risk > 0), after * (timeline.remaining(np.sign(weight)) > 0), at_exit)

    def expected_survival(self) -> Floats:
        """Ederer II: minus its logarithm is the mean rate of those at risk, integrated over time."""
        gained = np.where(self._timeline.opens, 0.0, self.hazard.at - np.roll(self.hazard.after, 1))
        return np.exp(-running_sum(ratio(gained, self._at_risk), self._timeline.stratum))

    def net_survival(
        self, event: Flags, estimator: Estimator = "kaplan_meier", robust: Influence | None = None
    ) -> tuple[Floats, Floats]:
        """Net survival and its standard error (Pohar Perme, Stare and Estève 2012). It may exceed 1.

        A patient weighs 1 over expected survival from diagnosis, also after a late entry. The weighted mean rate is the
        derivative of the logarithm of the total weight, so its integral between two times needs no quadrature.
        """
        timeline, inverse, at_risk, dying = self._timeline, self.inverse, self._at_risk, self._weight * event
        deaths, weighted_deaths = timeline.leaving(dying), timeline.leaving(dying * inverse.at_exit)
        # The risk set counted in patients of the dead's mean weight, which leaves ties as the estimator treats them.
        equivalent = np.maximum(inverse.at * ratio(deaths, weighted_deaths), deaths)
        steps = log_survival_steps(np.where(all_die(at_risk, deaths), deaths, equivalent), deaths, estimator)
        grows = ~timeline.opens & (at_risk > 0)
        growth = np.zeros(len(timeline))
        growth[grows] = np.log(inverse.at[grows] / np.roll(inverse.after, 1)[grows])
        net = np.exp(running_sum(steps + growth, timeline.stratum))
        if robust:
            variance = robust.net_log_variance(self._population, estimator, inverse.at, weighted_deaths, growth)
        else:
            terms = ratio(timeline.leaving(dying * inverse.at_exit**2), inverse.at**2)
            variance = running_sum(terms, timeline.stratum)
        return net, np.where(net > 0, net * np.sqrt(variance), np.nan)


def cohort_survival(population: Population, stratum: Integers, weight: Floats, times: Floats, strata: int) -> Floats:
    """Ederer I, by stratum and time: the mean expected survival from the first of `times`, if nobody leaves."""
    alive, hazard = np.zeros((strata, len(times))), np.zeros(len(stratum))
    followed = np.arange(len(stratum))
    for year in range(int(times[0]), int(times[-1]) + 1):
        cuts, rate = population.stretches(followed, year)
        cuts = np.maximum(cuts, times[0])
        rate = np.where(np.diff(cuts, axis=0) > TOLERANCE, rate, 0.0)
        for place in np.flatnonzero(np.floor(times) == year):
            so_far = hazard[followed] + (rate * np.diff(np.minimum(cuts, times[place]), axis=0)).sum(axis=0)
            alive[:, place] = np.bincount(stratum[followed], weight[followed] * np.exp(-so_far), strata)
        hazard[followed] += (rate * np.diff(cuts, axis=0)).sum(axis=0)
        followed = followed[~(hazard[followed] > _NOBODY_LEFT)]
    return np.asarray(alive / alive[:, :1])
