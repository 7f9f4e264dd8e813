"""Population mortality along a timeline, exactly, without a product of patients and times.

Both estimators need a sum over the risk set at every time: of each patient's cumulative population hazard H (Ederer
II), or of exp(H) (Pohar Perme). A year of follow-up has three stretches of constant rate, cut by a birthday and a New
Year. On a stretch H is a line, and exp(H) a power series, which is summed until its terms fall below rounding error.
Sums of polynomials are sums of coefficients, so the work grows with patient-years plus times.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.sql import TOLERANCE
from registry_surv.stats.influence import Influence
from registry_surv.stats.population import Population
from registry_surv.stats.product_limit import Estimator, log_survival_steps
from registry_surv.stats.timeline import Spans, Timeline, ratio, running_sum

_NOBODY_LEFT = 30  # a cumulative hazard that one in 10^13 survives


@dataclass(frozen=True)
class RiskSums:
    """The sum of some quantity over the risk set, at each row's time and just after it."""

    at: Floats
    after: Floats
    at_exit: Floats
    """Each subject's own value at exit, without the case weight."""


def expected_survival(timeline: Timeline, weight: Floats, population: Population) -> Floats:
    """Ederer II: minus its logarithm is the mean rate of those at risk, integrated over time."""
    hazard = risk_sums(timeline, weight, population, exponential=False)
    gained = np.where(timeline.opens, 0.0, hazard.at - np.roll(hazard.after, 1))
    return np.exp(-running_sum(ratio(gained, timeline.at_risk(weight)), timeline.stratum))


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


def net_survival(
    timeline: Timeline,
    event: Flags,
    weight: Floats,
    population: Population,
    estimator: Estimator,
    robust: Influence | None = None,
) -> tuple[Floats, Floats]:
    """Net survival and its standard error (Pohar Perme, Stare and Estève 2012). It may exceed 1.

    A patient weighs 1 over expected survival from diagnosis, also after a late entry. The weighted mean rate is the
    derivative of the logarithm of the total weight, so its integral between two times needs no quadrature.
    """
    inverse = risk_sums(timeline, weight, population, exponential=True)
    at_risk, deaths = timeline.at_risk(weight), timeline.leaving(weight * event)
    weighted_deaths = timeline.leaving(weight * event * inverse.at_exit)
    # The risk set counted in patients of the dead's mean weight, which leaves ties as the estimator treats them.
    equivalent = np.maximum(inverse.at * ratio(deaths, weighted_deaths), deaths)
    steps = log_survival_steps(np.where(np.isclose(at_risk, deaths, 1e-10, 0), deaths, equivalent), deaths, estimator)
    grows = ~timeline.opens & (at_risk > 0)
    growth = np.zeros(len(timeline))
    growth[grows] = np.log(inverse.at[grows] / np.roll(inverse.after, 1)[grows])
    net = np.exp(running_sum(steps + growth, timeline.stratum))
    if robust:
        variance = robust.net_log_variance(population, estimator, inverse.at, weighted_deaths, growth)
    else:
        terms = ratio(timeline.leaving(weight * event * inverse.at_exit**2), inverse.at**2)
        variance = running_sum(terms, timeline.stratum)
    return net, np.where(net > 0, net * np.sqrt(variance), np.nan)


def risk_sums(timeline: Timeline, weight: Floats, population: Population, *, exponential: bool) -> RiskSums:
    """Weighted sums of H or, if `exponential`, of exp(H). Subjects of weight 0 cost nothing."""
    entry, exit = timeline.time[timeline.enters], timeline.time[timeline.leaves]
    # Differences of H need no rates from before a late entry, and the table may have none.
    counts_from = np.zeros(len(entry)) if exponential else entry
    hazard, hazard_at_entry = np.zeros(len(entry)), np.zeros(len(entry))
    after = np.zeros(len(timeline))
    year_of_row = np.floor(timeline.time)
    followed, year = np.flatnonzero(weight > 0), 0
    while len(followed := followed[exit[followed] > year]):
        cuts, rate = population.stretches(followed, year)
        lived = np.diff(np.clip(cuts, counts_from[followed], exit[followed]), axis=0)
        # Rounding can leave a sliver between an exit and the birthday or New Year on which it falls.
        rate = np.where(lived > TOLERANCE, rate, 0.0)
        at_end = hazard[followed] + np.cumsum(rate * lived, axis=0)
        hazard_at_entry[followed] += (
            rate * np.diff(np.clip(cuts, counts_from[followed], entry[followed]), axis=0)
        ).sum(0)
        hazard[followed] = at_end[-1]

        if (in_year := year_of_row == year).any():
            middle = year + 0.5
            at_middle = at_end - rate * (np.minimum(cuts[1:], exit[followed]) - middle)
            spans = stretch_spans(timeline, in_year, followed, cuts)
            offset = timeline.time[in_year] - middle
            own = weight[followed]
            terms = exponential_series(own, at_middle, rate) if exponential else (own * at_middle, own * rate)
            for power, coefficient in enumerate(terms):
                after[in_year] += spans.total(coefficient.ravel()) * offset**power
        year += 1

    at_entry, at_exit = np.exp([hazard_at_entry, hazard]) if exponential else (hazard_at_entry, hazard)
    at = after + timeline.leaving(weight * at_exit) - timeline.joining(weight * at_entry)
    if exponential:
        at, after = np.where(timeline.at_risk(weight) > 0, at, 0.0), after * (timeline.remaining(np.sign(weight)) > 0)
    return RiskSums(at, after, at_exit)


def stretch_spans(timeline: Timeline, in_year: Flags, subjects: Integers, cuts: Floats) -> Spans:
    """The rows, numbered within the year, just after which a subject is at risk on each stretch."""
    enters, leaves = timeline.enters[subjects], timeline.leaves[subjects]
    inner = timeline.first_row_from(timeline.stratum[enters], cuts[1:3]).clip(enters, leaves)
    rows_before = np.concatenate([[0], np.cumsum(in_year)])
    ends = rows_before[np.vstack([enters, inner, leaves])]
    return Spans(timeline.stratum[in_year], ends[:-1].ravel(), ends[1:].ravel())


def exponential_series(weight: Floats, at_middle: Floats, rate: Floats) -> Iterator[Floats]:
    """Coefficients of the weighted exp(H), in rising powers of the time from mid-year."""
    coefficient, power, largest_term, reach = weight * np.exp(at_middle), 0, 1.0, np.abs(rate).max() / 2
    while largest_term > 1e-16:
        yield coefficient
        power += 1
        coefficient, largest_term = coefficient * rate / power, largest_term * reach / power
