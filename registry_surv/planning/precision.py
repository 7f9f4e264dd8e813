"""The standard error that a Kaplan-Meier estimate will have (Cantor 2003, section 2.10)."""

from itertools import product

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.errors import PipelineError
from registry_surv.planning import arguments
from registry_surv.planning.arguments import Count, NotNegative, Positive, Several, arg_name, checked, each
from registry_surv.planning.curves import CurveInput, read_curve

_STEPS = 20_000


@checked
def km_precision(
    survival: CurveInput,
    *,
    times: Several[Positive],
    patients: Several[Count],
    accrual_time: NotNegative,
    follow_up: NotNegative,
    loss_hazard: NotNegative = 0.0,
) -> pl.DataFrame:
    """Greenwood's and Peto's standard errors at `times`, for each number of `patients`.

    Patients enter evenly over `accrual_time`, and the study ends `follow_up` after the last of them.
    """
    end, last = arguments.study_length(accrual_time, follow_up), max(each(times))
    if last > end or (last == end and accrual_time > 0):
        raise PipelineError(
            f"Nobody is followed to {last:g}: {arg_name('times')} must come before the study ends at {end:g}."
        )
    if loss_hazard * last > 50:
        raise PipelineError(
            f"With this {arg_name('loss_hazard')} nobody is followed to {last:g}. Check its unit of time."
        )
    curve = read_curve("survival", survival, last)

    def uncensored(t: Floats) -> Floats:
        return np.minimum(1, (end - t) / accrual_time if accrual_time else 1) * np.exp(-loss_hazard * t)

    def for_one_patient(t: float) -> tuple[float, float, float, float]:
        # Steps shrink towards the end of the study, where few are left and the integrand is steep.
        grid = (end - np.geomspace(end, end - t, _STEPS)).clip(0, t) if t < end else np.linspace(0, t, _STEPS)
        alive = curve.survival(grid)
        # h / S is the derivative of 1 / S, so the integral of h / (S C) needs no hazard.
        greenwood = alive[-1] ** 2 * np.sum(np.diff(1 / alive) / uncensored((grid[1:] + grid[:-1]) / 2))
        followed = uncensored(grid[-1:])[0]
        return alive[-1], alive[-1] * followed, greenwood, alive[-1] * (1 - alive[-1]) / followed

    figures = {t: for_one_patient(t) for t in each(times)}
    rows = []
    for n, t in product(each(patients), each(times)):
        alive, at_risk, greenwood, peto = figures[t]
        rows.append((n, t, alive, n * at_risk, np.sqrt(greenwood / n), np.sqrt(peto / n)))
    return pl.DataFrame(rows, ["patients", "t", "survival", "at_risk", "se_greenwood", "se_peto"], orient="row")
