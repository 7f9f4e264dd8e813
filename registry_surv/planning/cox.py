"""Power and size for one normally distributed covariate in a Cox model (Hsieh and Lavori 2000)."""

from math import log, sqrt
from statistics import NormalDist
from typing import Annotated

import numpy as np
import polars as pl
from pydantic import Field

from registry_surv.errors import PipelineError
from registry_surv.planning import arguments
from registry_surv.planning.arguments import Count, NotNegative, Positive, Several, Share, as_called, checked, each
from registry_surv.planning.curves import AssumedCurve, CurveInput, read_curve
from registry_surv.stats.limits import z_for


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
    for ratio in each(hazard_ratio):
        spread = abs(log(ratio)) * sqrt(variance)
        dies = _death_probability(curve, spread, accrual_time, follow_up)
        drift = spread * sqrt(dies * (1 - r_squared))
        if power is not None:
            arguments.check_power(each(power), alpha)
            if drift < 1e-6:
                raise PipelineError(
                    f"No study reaches this {as_called('power')}: {as_called('hazard_ratio')} is 1, or nobody dies."
                )
            sizes = [((z + normal.inv_cdf(target)) / drift) ** 2 for target in each(power)]
        elif patients is not None:
            sizes = [float(n) for n in each(patients)]
        rows += [(ratio, max(round(n), 1), n, dies, n * dies, normal.cdf(drift * sqrt(n) - z)) for n in sizes]
    names = ["hazard_ratio", "patients", "patients_unrounded", "death_probability", "deaths", "power"]
    return pl.DataFrame(rows, names, orient="row")


def _death_probability(curve: AssumedCurve, spread: float, accrual_time: float, follow_up: float) -> float:
    """The mean of 1 - S(t)^exp(spread x), over even entry and a standard normal x."""
    survival = curve.survival(follow_up + accrual_time * (np.arange(2000) + 0.5) / 2000)
    x, weights = np.polynomial.hermite_e.hermegauss(96)
    ratios = np.exp((spread * x).clip(max=700))
    return float(np.average(1 - (survival[:, None] ** ratios).mean(axis=0), weights=weights))
