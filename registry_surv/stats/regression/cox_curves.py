"""Survival curves from a Cox model, for given covariates."""

from typing import Literal

import numpy as np
import polars as pl

from registry_surv.arrays import Floats, Integers
from registry_surv.stats.regression.cox import PartialLikelihood
from registry_surv.stats.regression.optimise import Fit

BaselineMethod = Literal["breslow", "product_limit"]


def baseline_hazard(model: PartialLikelihood, beta: Floats, baseline: BaselineMethod) -> Floats:
    """Minus the log of conditional survival at each slot, for a patient at the centre of the covariates."""
    return model.sums(beta).hazard[0] if baseline == "breslow" else _product_limit(model, beta)


def centred_profiles(model: PartialLikelihood, profiles: pl.DataFrame) -> Floats:
    """One line for each profile, on the model's centred scale."""
    return np.asarray(model.design.matrix(profiles, partial=True) - model.centre[1:])


def survival_curve(
    model: PartialLikelihood, fit: Fit, hazard: Floats, profile: Floats, slots: Integers
) -> tuple[Floats, Floats]:
    """Survival through `slots`, and its error (Tsiatis 1981), which includes that of the coefficients."""
    sums = model.sums(fit.estimate)
    x = profile * model.shapes[slots, 1:]
    risk = np.exp(x @ fit.estimate)
    survival = np.exp(-np.cumsum(risk * hazard[slots]))
    from_mean = x * sums.hazard[0, slots, None] - sums.covariate_sums(*sums.squared[:2])[slots]
    slope = np.cumsum(risk[:, None] * from_mean, axis=0)
    variance = np.cumsum(risk**2 * sums.squared[0, slots]) + (slope @ fit.covariance * slope).sum(axis=1)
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
