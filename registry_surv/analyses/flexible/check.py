"""A stratum's fit beside Pohar Perme's estimate, or Kaplan-Meier's."""

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.cautions import checked_rows
from registry_surv.analyses._shared.regression.curve_check import CurveCheck
from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.analyses.flexible.fit import FittedSplines
from registry_surv.analyses.flexible.measures import PredictionTimes
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.arrays import Floats, Integers
from registry_surv.stats.expected_curve import PopulationSums
from registry_surv.stats.limits import net_limits
from registry_surv.stats.population import Population
from registry_surv.stats.product_limit import observed_curve
from registry_surv.stats.timeline import Timeline

MOST_GAP_OF_ALL = 0.02
"""A spline can follow any curve, so all the patients together are held closer than one level is."""


def check_frame(
    spec: Flexible, model: StratumModel, population: Population | None, times: PredictionTimes, fitted: Floats
) -> pl.DataFrame:
    """`fitted` is the mean curve. There is no estimate from the first stretch with nobody at risk."""
    subjects, rows = model.subjects, checked_rows(len(model.subjects.row))
    event, weight = subjects.event[rows], subjects.weight[rows]
    timeline = Timeline.of(0 * rows, subjects.entry[rows], subjects.exit[rows], origin=times.start, also=times.curve)
    curve = observed_curve(timeline, event, weight)
    observed, at_risk, deaths = (curve[name].to_numpy() for name in ("observed", "at_risk", "deaths"))
    if population:
        estimate, se = PopulationSums(timeline, weight, population.take(rows)).net_survival(event)
    else:
        estimate, se = observed, curve["observed_se"].to_numpy()
    at = np.searchsorted(timeline.time, times.curve)
    estimate, se = (np.where(np.cumsum(at_risk == 0) == 0, each, np.nan)[at] for each in (estimate, se))
    lower, upper = net_limits(estimate, se, observed[at], spec.level, "auto" if population else "log-log")
    columns = {"t": times.curve, "at_risk": at_risk[at], "deaths": np.cumsum(deaths)[at], "fitted": fitted}
    columns |= {"observed": estimate, "observed_se": se, "observed_lower": lower, "observed_upper": upper}
    return pl.DataFrame(columns, nan_to_null=True)


def misfit(model: StratumModel, fitted: FittedSplines, population: Population | None) -> str | None:
    """How far the model is from the estimate, in all patients or in a level, if that is beyond chance."""
    subjects, design, (copy, *_), (fit, *_) = model.subjects, fitted.design, model.copies, fitted.fits
    rows = pl.DataFrame({name: getattr(subjects, name) for name in ("entry", "exit", "event", "weight")})
    levels = dict.fromkeys(factor.column for factor in design.covariates.bases if factor.shape == "categorical")
    check = CurveCheck(rows.with_row_index("subject"), copy.select(*levels), population)
    if not check.seen:
        return None
    checked, position = checked_rows(copy.height), np.zeros(copy.height, dtype=np.int64)
    position[checked] = np.arange(len(checked))
    matrix = np.ascontiguousarray(design.covariates.matrix(copy[checked]))
    spread = design.spread(fit.estimate)

    def log_survival(own: Integers, times: Floats) -> Floats:
        distinct, place = np.unique(times, return_inverse=True)
        predictor = matrix.take(position[own], axis=0) @ (spread @ design.time_parts(distinct))
        return np.asarray(-np.exp(predictor[np.arange(len(own)), place]))

    gap = check.gap(log_survival, fit.design_effect, MOST_GAP_OF_ALL)
    return str(gap) if gap else None
