"""Survival curves from a Cox model, for given covariates."""

from typing import Literal

import numpy as np
import polars as pl

from registry_surv.arrays import Floats, Integers
from registry_surv.stats.regression.cox import PartialLikelihood
from registry_surv.stats.regression.cox_scores import cox_scores, hazard_influence
from registry_surv.stats.regression.delta import delta_variance
from registry_surv.stats.regression.optimise import Fit
from registry_surv.stats.regression.sandwich import Clusters

BaselineMethod = Literal["breslow", "product_limit"]

_MOST_INFLUENCES, _FEWEST_EXACT_TIMES = 30_000_000, 100


class RobustCurves:
    """The variance of a cumulative hazard from each cluster's influence on the baseline and on the coefficients."""

    def __init__(self, model: PartialLikelihood, fit: Fit, clusters: Clusters, times: Floats) -> None:
        self.model, self.fit, self.clusters, self.times = model, fit, clusters, times
        scores = np.vstack([sums for _, sums in clusters.totals(cox_scores(model, fit.estimate))])
        self.on_coefficients = scores @ fit.inverse_information

    def variance(self, slots: Integers, risk: Floats, slope: Floats, model_based: Floats) -> Floats:
        """The variance at each slot: exact at `times`, and in a large study interpolated between them."""
        sets = self.model.sets
        rows = sets.order[sets.stratum[sets.last] == sets.stratum[slots[0]]]
        exact, most = np.arange(len(slots)), max(_MOST_INFLUENCES // len(rows), _FEWEST_EXACT_TIMES)
        if len(slots) > most:
            rising = np.maximum.accumulate(model_based)
            spread = np.searchsorted(rising, np.geomspace(rising[0], rising[-1], most // 2))
            asked = np.searchsorted(sets.time[slots], self.times, side="right") - 1
            even = np.linspace(0, len(slots) - 1, most // 2).astype(np.intp)
            exact = np.unique(np.concatenate([spread, asked, even]).clip(0, len(slots) - 1))
        multiplier = np.zeros(len(sets.time))
        multiplier[slots], slope = risk, slope[exact]
        variance = delta_variance(slope, self.fit.covariance)
        influence = hazard_influence(self.model, self.fit.estimate, multiplier, slots[exact])
        for numbers, own in self.clusters.totals(influence, rows):
            variance += (own * (own + 2 * self.on_coefficients[numbers] @ slope.T)).sum(axis=0)
        ratio = np.interp(np.arange(len(slots)), exact, variance.clip(0) / model_based[exact])
        return np.asarray(ratio * model_based)


def baseline_hazard(model: PartialLikelihood, beta: Floats, baseline: BaselineMethod) -> Floats:
    """Minus the log of conditional survival at each slot, for a patient at the centre of the covariates."""
    return model.sums(beta).hazard[0] if baseline == "breslow" else _product_limit(model, beta)


def centred_profiles(model: PartialLikelihood, profiles: pl.DataFrame) -> Floats:
    """The profiles' rows of the design matrix, centred as the model's are."""
    return np.asarray(model.design.matrix(profiles, partial=True) - model.centre[1:])


def survival_curve(
    model: PartialLikelihood,
    fit: Fit,
    hazard: Floats,
    profile: Floats,
    slots: Integers,
    robust: RobustCurves | None = None,
) -> tuple[Floats, Floats]:
    """Survival through `slots`, and its error (Tsiatis 1981), which includes that of the coefficients."""
    sums = model.sums(fit.estimate)
    x = profile * model.shapes[slots, 1:]
    risk = np.exp(x @ fit.estimate)
    survival = np.exp(-np.cumsum(risk * hazard[slots]))
    from_mean = x * sums.hazard[0, slots, None] - sums.covariate_sums(*sums.squared[:2])[slots]
    slope = np.cumsum(risk[:, None] * from_mean, axis=0)
    variance = np.cumsum(risk**2 * sums.squared[0, slots]) + delta_variance(slope, fit.inverse_information)
    if robust and len(slots) and variance[0] > 0:
        variance = robust.variance(slots, risk, slope, variance)
    return survival, survival * np.sqrt(variance)


def _product_limit(model: PartialLikelihood, beta: Floats) -> Floats:
    """Kalbfleisch and Prentice's h: the sum of w r / (1 - exp(-h r)) over the dying equals that of w r at risk.

    The left side is convex and falls with h, so Newton's method rises steadily from Breslow's estimate.
    """
    at_risk, dead = model.sums(beta).at_risk[:, 0], np.flatnonzero(model.sets.event)
    slot, weight, risk = model.sets.last[dead], model.weight[dead], model.risk_at_exit(dead, beta)
    solvable = (model.deaths > 0) & (at_risk - np.bincount(slot, weight * risk) > 1e-10 * at_risk)
    kept = solvable[slot]
    slot, weight, risk = slot[kept], weight[kept], risk[kept]
    hazard = np.where(model.deaths > 0, np.inf, 0.0)
    hazard[solvable] = model.deaths[solvable] / at_risk[solvable]
    for _ in range(100):
        chance = -np.expm1(-hazard[slot] * risk)
        excess = np.bincount(slot, weight * risk / chance, len(hazard)) - at_risk
        slope = np.bincount(slot, weight * (risk / chance) ** 2 * (1 - chance), len(hazard))
        step = excess[solvable] / slope[solvable]
        hazard[solvable] += step
        if (np.abs(step) <= 1e-9 * hazard[solvable]).all():
            break
    return hazard
