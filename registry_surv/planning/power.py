"""Power and sample size: of a two-group rank test (Lakatos 1988), and of a Cox model (Hsieh and Lavori 2000)."""

from collections.abc import Sequence
from math import ceil, log, sqrt
from statistics import NormalDist
from typing import Annotated

import numpy as np
import polars as pl
from pydantic import Field

from registry_surv.arrays import Floats
from registry_surv.errors import PipelineError
from registry_surv.planning import arguments
from registry_surv.planning.arguments import Count, NotNegative, Positive, Several, Share, Test, arg_name, checked, each
from registry_surv.planning.curves import AssumedCurve, CurveInput, read_curve, read_two_curves
from registry_surv.stats.limits import z_for
from registry_surv.stats.timeline import ratio

MOST_STEPS = 2_000_000
_LARGEST_FALL = 0.05  # of those at risk in one step; above it the steps no longer stand for continuous time
_EXPONENT_OF_AT_RISK = {"log_rank": 0.0, "tarone_ware": 0.5, "gehan": 1.0}


@checked
def logrank_power(
    survival1: CurveInput,
    survival2: CurveInput | None = None,
    *,
    hazard_ratio: Positive | None = None,
    accrual_time: NotNegative,
    follow_up: NotNegative,
    patients: Several[Count] | None = None,
    accrual_rate: Several[Positive] | None = None,
    power: Several[Share] | None = None,
    share1: Share = 0.5,
    loss_hazard: Several[NotNegative] = 0.0,
    test: Several[Test] = "log_rank",
    alpha: Share = 0.05,
    steps_per_unit: Positive = 365,
) -> pl.DataFrame:
    """The two-sided power for `patients` or an `accrual_rate`, or else the fewest patients that give `power`.

    Group 2 has the curve `survival2`, or `hazard_ratio` times the hazard of group 1.
    """
    arguments.exactly_one(patients=patients, accrual_rate=accrual_rate, power=power)
    end = arguments.study_length(accrual_time, follow_up)
    if accrual_rate is not None and accrual_time == 0:
        raise PipelineError(
            f"{arg_name('accrual_rate')} needs an {arg_name('accrual_time')} above 0. "
            f"If all start at once, give {arg_name('patients')}."
        )
    if power is not None:
        arguments.check_power(each(power), alpha)
    if not 20 <= (steps := round(end * steps_per_unit)) <= MOST_STEPS:
        raise PipelineError(
            f"{arg_name('steps_per_unit')} cuts the study into {steps:,} steps. Aim for 20 to {MOST_STEPS:,}."
        )
    curves = read_two_curves(survival1, survival2, hazard_ratio, end)
    losses = arguments.for_both_groups("loss_hazard", loss_hazard)

    # Divided, not multiplied by a step's width, so that a step which starts on a point of a curve does so exactly.
    grid = np.arange(steps + 1) / (steps / end)
    censored = np.where(np.arange(steps) >= round(steps * follow_up / end), 1 / np.arange(steps, 0, -1), 0.0)
    at_risk, deaths = np.stack(
        [
            share * _at_risk_and_dying(curve, grid, loss, censored)
            for curve, loss, share in zip(curves, losses, (share1, 1 - share1), strict=True)
        ],
        axis=1,
    )
    tests: Sequence[Test] = each(test)
    rows = []
    for name in tests:
        drift = _drift(at_risk, deaths, _EXPONENT_OF_AT_RISK[name])
        if power is not None:
            sizes = [float(_fewest_patients(drift, target, alpha)) for target in each(power)]
        elif accrual_rate is not None:
            sizes = [rate * accrual_time for rate in each(accrual_rate)]
        elif patients is not None:
            sizes = [float(n) for n in each(patients)]
        rows += [
            (name, n, n / accrual_time if accrual_time else None, n * deaths.sum(), _power(drift * n**0.5, alpha))
            for n in sizes
        ]
    schema = {"test": pl.String} | dict.fromkeys(["patients", "accrual_rate", "deaths", "power"], pl.Float64)
    return pl.DataFrame(rows, schema, orient="row")


def _at_risk_and_dying(curve: AssumedCurve, grid: Floats, loss_hazard: float, censored: Floats) -> Floats:
    """The shares of a group that are at risk at the start of each step, and that die in it."""
    width = grid[1]
    if curve.hazard:
        dying = curve.hazard(grid[:-1]) * width
    else:
        survival = curve.survival(grid)
        dying = 1 - ratio(survival[1:], survival[:-1])
    leaving = dying + loss_hazard * width
    at_risk = np.cumprod(np.append(1.0, (1 - leaving - censored).clip(0)[:-1]))
    if (at_risk * leaving).max() > _LARGEST_FALL:
        raise PipelineError(
            f"Over {_LARGEST_FALL:.0%} of a group leave in one step. Raise {arg_name('steps_per_unit')}."
        )
    return np.stack([at_risk, at_risk * dying])


def _drift(at_risk: Floats, deaths: Floats, exponent: float) -> float:
    """The mean of the standardised statistic for one patient. It grows with the root of their number."""
    everyone, all_deaths = at_risk.sum(axis=0), deaths.sum(axis=0)
    share, weight = ratio(at_risk[0], everyone), everyone**exponent
    variance = np.sum(all_deaths * weight**2 * share * (1 - share))
    if variance == 0:
        raise PipelineError("Nobody dies during the study under these curves, so there is nothing to test.")
    return float(abs(np.sum(weight * (deaths[0] - all_deaths * share))) / np.sqrt(variance))


def _power(mean: float, alpha: float) -> float:
    z = z_for(1 - alpha)
    return NormalDist().cdf(mean - z) + NormalDist().cdf(-mean - z)


def _fewest_patients(drift: float, power: float, alpha: float) -> int:
    from scipy.optimize import brentq

    mean = brentq(lambda mean: _power(mean, alpha) - power, 0, 50)
    if drift * 1e9**0.5 < mean:
        raise PipelineError(
            f"No study reaches this {arg_name('power')}: the curves are the same, or their differences cancel."
        )
    return max(ceil((mean / drift) ** 2), 2)


@checked
def cox_power(
    survival: CurveInput,
    *,
    hazard_ratio: Several[Positive],
    variance: Positive,
    accrual_time: NotNegative,
    follow_up: NotNegative,
    patients: Several[Count] | None = None,
    power: Several[Share] | None = None,
    r_squared: Annotated[float, Field(ge=0, lt=1)] = 0.0,
    alpha: Share = 0.05,
) -> pl.DataFrame:
    """The power of the two-sided test for `patients`, or else the patients that give `power`.

    `survival` is the curve at the covariate's mean, `hazard_ratio` is for one unit more, and `r_squared` is the
    share of the covariate's `variance` that the model's other covariates explain.
    """
    arguments.exactly_one(patients=patients, power=power)
    curve = read_curve("survival", survival, arguments.study_length(accrual_time, follow_up))
    z, normal = z_for(1 - alpha), NormalDist()
    rows = []
    for one in each(hazard_ratio):
        spread = abs(log(one)) * sqrt(variance)
        dies = _death_probability(curve, spread, accrual_time, follow_up)
        drift = spread * sqrt(dies * (1 - r_squared))
        if power is not None:
            arguments.check_power(each(power), alpha)
            if drift < 1e-6:
                raise PipelineError(
                    f"No study reaches this {arg_name('power')}: {arg_name('hazard_ratio')} is 1, or nobody dies."
                )
            sizes = [((z + normal.inv_cdf(target)) / drift) ** 2 for target in each(power)]
        elif patients is not None:
            sizes = [float(n) for n in each(patients)]
        rows += [(one, max(round(n), 1), n, dies, n * dies, normal.cdf(drift * sqrt(n) - z)) for n in sizes]
    names = ["hazard_ratio", "patients", "patients_unrounded", "death_probability", "deaths", "power"]
    return pl.DataFrame(rows, names, orient="row")


def _death_probability(curve: AssumedCurve, spread: float, accrual_time: float, follow_up: float) -> float:
    """The mean of 1 - S(t)^exp(spread x), over even entry and a standard normal x."""
    survival = curve.survival(follow_up + accrual_time * (np.arange(2000) + 0.5) / 2000)
    x, weights = np.polynomial.hermite_e.hermegauss(96)
    ratios = np.exp((spread * x).clip(max=700))
    return float(np.average(1 - (survival[:, None] ** ratios).mean(axis=0), weights=weights))
