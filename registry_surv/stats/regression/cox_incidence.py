"""The cumulative incidence of each cause, for given covariates, from a Cox model of every cause."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.stats.regression.cox import PartialLikelihood
from registry_surv.stats.regression.delta import delta_variance
from registry_surv.stats.regression.optimise import Fit
from registry_surv.stats.timeline import ratio


@dataclass(frozen=True)
class CauseHazard:
    """What predictions need of one cause's model, which has Breslow's ties. Covariates are centred as its own are."""

    fit: Fit
    time: Floats
    deaths: Floats
    baseline: Floats
    means: Floats
    """Of the covariates in each risk set."""

    @classmethod
    def of(cls, model: PartialLikelihood, fit: Fit) -> Self:
        sums = model.sums(fit.estimate)
        return cls(fit, model.sets.time, model.deaths, sums.hazard[0], sums.at_risk[:, 1:] / sums.at_risk[:, :1])


def cox_incidence(
    causes: Sequence[CauseHazard], profiles: Sequence[Floats], times: Floats
) -> tuple[Floats, Floats, float]:
    """One profile's incidence and its error by cause and time, and when its hazard of all causes first reaches 1.

    `profiles` has it as each model codes it. Survival is a product, so that it and the causes add up to 1. The error is
    the delta method's, in the coefficients and in every step of the baselines.
    """
    every = np.unique(np.concatenate([cause.time for cause in causes]))
    places = [np.searchsorted(every, cause.time) for cause in causes]
    steps = np.zeros((len(causes), len(every)))
    for own, cause, place, x in zip(steps, causes, places, profiles, strict=True):
        own[place] = cause.baseline * np.exp(x @ cause.fit.estimate)
    total = steps.sum(axis=0)
    steps /= np.maximum(total, 1)
    left = (1 - total).clip(0)
    before, inverse = np.append(1.0, np.cumprod(left)[:-1]), ratio(1, left)
    curves = np.cumsum(before * steps, axis=1)
    value = _at(curves.T, every, times).T
    variance = np.zeros_like(value)
    for moved, (cause, place, x) in enumerate(zip(causes, places, profiles, strict=True)):

        def so_far(terms: Floats, time: Floats = cause.time) -> Floats:
            return _at(np.cumsum(terms, axis=0), time, times)

        step, from_mean = steps[moved, place], x - cause.means
        for number, at_end in enumerate(value):
            # The gradient in the logarithm of a step is `fixed` less `falling` times the incidence at the end.
            falling = step * inverse[place]
            fixed = step * before[place] * (number == moved) + falling * curves[number, place]
            squares = [so_far(a * b / cause.deaths) for a, b in ((fixed, fixed), (fixed, falling), (falling, falling))]
            slope = so_far(fixed[:, None] * from_mean) - at_end[:, None] * so_far(falling[:, None] * from_mean)
            variance[number] += squares[0] - 2 * at_end * squares[1] + at_end**2 * squares[2]
            variance[number] += delta_variance(slope, cause.fit.covariance)
    return value, np.sqrt(variance.clip(0)), float(every.min(where=total >= 1, initial=np.inf))


def _at(values: Floats, steps: Floats, times: Floats) -> Floats:
    """The values of a step function that starts at 0."""
    return np.concatenate([np.zeros_like(values[:1]), values])[np.searchsorted(steps, times, side="right")]
