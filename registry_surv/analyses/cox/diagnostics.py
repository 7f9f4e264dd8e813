"""Residuals of a Cox model, and the test of proportional hazards."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.stats.regression.cox import PartialLikelihood
from registry_surv.stats.regression.cox_scores import schoenfeld_residuals, score_residuals
from registry_surv.stats.regression.optimise import Fit
from registry_surv.stats.regression.sandwich import Clusters
from registry_surv.stats.regression.summary import coefficient_frame, quadratic_form

TimeTransform = Literal["km", "identity", "log"]

ALL_TERMS = "all terms"
_MOST_SHARES = 8
_LEAST_EVENTS_IN_SHARE = 20


@dataclass(frozen=True)
class Residuals:
    """Unweighted residuals. They are in the order of the data, with NaN where there is none."""

    linear_predictor: Floats
    martingale: Floats
    deviance: Floats
    score: Floats
    schoenfeld: Floats


def residuals(model: PartialLikelihood, beta: Floats) -> Residuals:
    """As in Therneau and Grambsch (2000), chapter 4, with Efron's correction where the model has it."""
    sums, sets, event = model.sums(beta), model.sets, model.follow_up.event
    predictor, schoenfeld = np.full(len(event), np.nan), np.full((len(event), len(beta)), np.nan)
    from_mean = model.x - np.average(model.x, axis=0, weights=model.weight)
    predictor[sets.order] = (from_mean * model.shapes[sets.last])[:, 1:] @ beta
    schoenfeld[sets.order[sets.event]] = schoenfeld_residuals(model, beta)
    martingale = event.astype(float)
    for block in sets.blocks:
        hazard = block.accumulate(*sums.hazard[:, block.slots] * model.time_effect(block, beta))
        martingale[sets.order[block.rows]] -= sums.risk[block.rows] * hazard
    squared = -2 * (martingale + np.log(np.where(event, 1 - martingale, 1.0)))
    deviance = np.sign(martingale) * np.sqrt(np.maximum(squared, 0))
    return Residuals(predictor, martingale, deviance, score_residuals(model, beta), schoenfeld)


def effects_over_time(model: PartialLikelihood, fit: Fit, level: float) -> pl.DataFrame:
    """The mean scaled Schoenfeld residual in successive shares of the events, which estimates the effect then."""
    times, slots = np.unique(model.sets.time, return_inverse=True)
    deaths, total = np.bincount(slots, model.deaths), model.deaths.sum()
    shares = np.clip(total // _LEAST_EVENTS_IN_SHARE, 1, _MOST_SHARES)
    share = np.unique(((np.cumsum(deaths) - deaths / 2) / total * shares).astype(int), return_inverse=True)[1]
    sums, frames = model.sums(fit.estimate), []
    for number in range(share.max() + 1):
        within = share == number
        events = deaths[within].sum()
        estimate = fit.estimate + fit.inverse_information @ model.score(sums, within[slots] * 1.0) * total / events
        frame = coefficient_frame(model.design.names, estimate, fit.se * np.sqrt(total / events), level)
        span = {"t_start": times[within][0], "t_end": times[within][-1], "events": events}
        frames.append(frame.with_columns(**span).select("term", "level", *span, "^ratio.*$"))
    return pl.concat(frames)


def proportional_hazards_tests(
    model: PartialLikelihood, beta: Floats, transform: TimeTransform, zero: float, clusters: Clusters | None = None
) -> list[tuple[str, float, int]]:
    """Score tests for adding term x g(time) to the model (Grambsch and Therneau 1994), in their exact form.

    A statistic is NaN where it does not exist: with one event time, or where the model already has that term.
    With clusters, the variance of the score is the robust one. On the log scale, `zero` stands for time 0.
    """
    g = _transformed_time(model, transform, zero)
    g = g - g.mean()
    information = model(beta)[2]
    sums = model.sums(beta)
    gradient, shared, own = model.score(sums, g), model.information(sums, g), model.information(sums, g**2)
    explained = np.linalg.solve(information, shared)
    variance = used = own - shared @ explained
    if clusters is not None:
        used = clusters.variance(
            (score_residuals(model, beta, g) - score_residuals(model, beta) @ explained).__getitem__
        )
    groups = [(str(term), model.design.indices([term])) for term in model.design.terms]
    tests = []
    for name, indices in [*groups, (ALL_TERMS, list(range(len(beta))))]:
        square, size = np.ix_(indices, indices), np.sqrt(np.abs(np.diag(own)[indices]))
        exists = (size > 0).all() and np.linalg.eigvalsh(variance[square] / np.outer(size, size)).min() > 1e-9
        tests.append((name, quadratic_form(gradient[indices], used[square]) if exists else np.nan, len(indices)))
    return tests


def _transformed_time(model: PartialLikelihood, transform: TimeTransform, zero: float) -> Floats:
    time = model.sets.time
    if transform == "identity":
        return time
    if transform == "log":
        return np.log(np.where(time > 0, time, zero))
    # One minus the Kaplan-Meier estimate of all strata together, just before each time.
    data = model.follow_up
    times, slots = np.unique(time, return_inverse=True)

    order = np.argsort(data.exit)  # a search is several times faster for sorted values

    def before(values: Floats) -> Floats:
        passed = np.searchsorted(times, values[order], side="right")
        return np.cumsum(np.bincount(passed, data.weight[order], len(times)), dtype=float)[: len(times)]

    at_risk = before(data.entry) - before(data.exit)
    survival = np.cumprod(1 - np.bincount(slots, model.deaths) / at_risk)
    return np.asarray(1 - np.append(1.0, survival)[slots])
