"""Survival and crude probabilities of death as they would be under a reference population's mortality.

A patient weighs v = w S**/S*: their standard weight, times reference over own expected survival, both from diagnosis
(Sasieni and Brentnall 2017; Rutherford et al. 2022). V is the sum of v over those at risk. Between deaths, all-cause
survival A changes as V does, so A/V is constant. Deaths from other causes are then A/V times the sum of each
patient's integral of v h**, which stretch_sums.py's power series give exactly.
"""

from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Flags, Floats
from registry_surv.sql import TOLERANCE
from registry_surv.stats.population import Population
from registry_surv.stats.product_limit import all_die
from registry_surv.stats.stretch_sums import StretchSums, exponential_series, years_followed
from registry_surv.stats.timeline import Timeline, ratio, running_sum


@dataclass(frozen=True)
class AdjustedPatients:
    """The subjects of a timeline, with their own population and the reference population."""

    timeline: Timeline
    event: Flags
    frequency: Floats
    """The number of patients that each subject stands for."""
    standard: Floats
    """Each one's standard weight, w."""
    own: Population
    reference: Population

    @property
    def weight(self) -> Floats:
        return self.frequency * self.standard

    @property
    def entry(self) -> Floats:
        return self.timeline.time[self.timeline.enters]

    @property
    def exit(self) -> Floats:
        return self.timeline.time[self.timeline.leaves]


@dataclass(frozen=True)
class AdjustedCurves:
    """For each row of the timeline: the Sasieni-Brentnall index of net survival, and all-cause survival."""

    index: Floats
    all_cause: Floats
    log_se: Floats
    """The standard error of the logarithm of either."""
    other: Floats
    """The probability of having died of another cause."""


def adjusted_curves(patients: AdjustedPatients) -> AdjustedCurves:
    timeline, stratum, dying = patients.timeline, patients.timeline.stratum, patients.weight * patients.event
    (total, accrued), (total_after, accrued_after), at_exit = _risk_sums(patients)
    at_risk, deaths = timeline.at_risk(patients.weight), timeline.leaving(dying)
    dead_share = np.where(all_die(at_risk, deaths), 1.0, ratio(timeline.leaving(dying * at_exit), total))
    followed = ~timeline.opens & (at_risk > 0)
    before = np.where(followed, np.roll(total_after, 1), 1.0)
    growth = np.log(np.where(followed, total, 1.0) / before)
    with np.errstate(divide="ignore"):
        all_cause = np.exp(running_sum(growth + np.log1p(-dead_share), stratum))
    gained = np.where(followed, accrued - np.roll(accrued_after, 1), 0.0) / before
    # The index alone needs V between two rows, where it is taken to change at a steady rate.
    mean_size = np.divide(np.expm1(growth), growth, out=np.ones(len(timeline)), where=growth != 0)
    terms = ratio(timeline.leaving(dying * patients.standard * at_exit**2), total**2)
    return AdjustedCurves(
        index=all_cause * np.exp(running_sum(gained / mean_size, stratum)),
        all_cause=all_cause,
        log_se=np.sqrt(running_sum(terms, stratum)),
        other=running_sum(timeline.previous(all_cause, 1.0) * gained, stratum),
    )


def _risk_sums(patients: AdjustedPatients) -> tuple[Floats, Floats, Floats]:
    """The sums of v, and of the integral of v h**, at each row's time and just after it; and S**/S* at each exit."""
    timeline, weight, entry, exit = patients.timeline, patients.weight, patients.entry, patients.exit
    at_entry, at_exit = np.zeros((2, 2, len(entry)))  # each holds the log of S**/S*, and the integral for w = 1
    after = np.zeros((2, len(timeline)))
    for year, blocks in years_followed(timeline, weight):
        values, integrals = StretchSums(year), StretchSums(year)
        for subjects in blocks:
            cuts, own = patients.own.stretches(subjects, year.number)
            reference = patients.reference.stretches(subjects, year.number)[1]
            lived = np.diff(np.minimum(cuts, exit[subjects]), axis=0)
            gap, reference = (np.where(lived > TOLERANCE, rate, 0.0) for rate in (own - reference, reference))
            log_at_start = at_exit[0, subjects] + np.cumsum(gap * lived, axis=0) - gap * lived
            flow = reference * np.exp(log_at_start)
            gains = np.stack([gap * lived, flow * _integral(gap, lived)])
            ends, to_middle = year.ends(subjects, cuts), year.middle - cuts[:-1]
            at_middle = at_exit[1, subjects] + np.cumsum(gains[1], axis=0) - gains[1] + flow * _integral(gap, to_middle)
            series = list(exponential_series(weight[subjects], log_at_start + gap * to_middle, gap))
            values.add(ends, series)
            integrated = (term * reference / power for power, term in enumerate(series, 1))
            integrals.add(ends, [weight[subjects] * at_middle, *integrated])
            unseen = np.diff(np.minimum(cuts, entry[subjects]), axis=0)
            at_entry[:, subjects] += np.stack([gap * unseen, flow * _integral(gap, unseen)]).sum(axis=1)
            at_exit[:, subjects] += gains.sum(axis=1)
        after[:, year.rows] = values.total(), integrals.total()
    at_entry[0], at_exit[0] = np.exp(at_entry[0]), np.exp(at_exit[0])
    changes = [timeline.leaving(weight * at_exit[i]) - timeline.joining(weight * at_entry[i]) for i in (0, 1)]
    return after + changes, after, at_exit[0]


def _integral(rate: Floats, span: Floats) -> Floats:
    """The integral of exp(rate * t), from 0 to `span`."""
    return np.divide(np.expm1(rate * span), rate, out=np.array(span), where=rate != 0)
