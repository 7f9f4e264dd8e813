"""Run a `turnbull` analysis."""

import numpy as np
import polars as pl

from registry_surv.analyses._shared.censored_intervals import NEITHER_END, count_without_ends, interval_ends
from registry_surv.analyses.turnbull.estimate import MOST_INTERVALS_WITH_ERRORS, TurnbullCurve, turnbull
from registry_surv.analyses.turnbull.spec import Turnbull
from registry_surv.analyses.turnbull.tables import CURVE, FIT, TABLES
from registry_surv.cohort.memory import Sizes, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.strata import each_stratum
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import subjects_of
from registry_surv.errors import DataError, count_of
from registry_surv.estimates.tables import Table
from registry_surv.stats.limits import survival_limits

_EACH_SUBJECT, _EACH_INTERVAL, _EACH_PAIR_OF_INTERVALS, _EACH_ROW_KEPT = 300, 300, 36, 100  # in bytes


def refuse_late_entry(spec: Turnbull, selection: Selection) -> None:
    if selection.study.pipeline.patients.columns.entry_time and (late := selection.count_where("__entry > 0")):
        raise DataError(
            f"{selection.name}: entry_time is above 0 for {count_of(late, 'patient')}, and Turnbull's estimate does "
            "not allow for late entry, so survival would be too high. Use 'kind: parametric', which does, or keep "
            "those followed from the start with 'where: entry_time = 0'."
        )


def run(spec: Turnbull, selection: Selection) -> dict[str, Table]:
    masses, curves, fits, large = [], [], [], []
    for stratum, rows in each_stratum(_intervals(spec, selection)):
        lower, upper, weight = (rows[name].to_numpy() for name in ("lower", "upper", "weight"))
        estimate = turnbull(lower, upper, weight)
        place = pl.lit(stratum, pl.Int64).alias("stratum")
        mass = pl.DataFrame({"t_start": estimate.start, "t_end": estimate.end, "mass": estimate.mass})
        masses.append(mass.with_columns(place, pl.col("t_end").replace(np.inf, None)).filter(estimate.converged))
        curves.append(_stretches(spec, estimate, rows).with_columns(place).filter(estimate.converged))
        maximum = estimate.log_likelihood if estimate.converged else None
        fits.append((stratum, weight.sum(), weight[np.isfinite(upper)].sum(), maximum, estimate.converged))
        large += [stratum] * (len(estimate.mass) > MOST_INTERVALS_WITH_ERRORS)
    types = [pl.Int64, pl.Float64, pl.Float64, pl.Float64, pl.Boolean]
    fit = pl.DataFrame(fits, schema=dict(zip(["stratum", *FIT.columns], types, strict=True)), orient="row")
    curve = pl.concat(curves)
    if not spec.weight:
        fit, curve = fit.cast({"patients": pl.Int64, "events": pl.Int64}), curve.cast({"at_risk": pl.Int64})
    warn_of_strata(selection, fit.filter(~pl.col("converged"))["stratum"], "Turnbull's estimate did not converge")
    warn_of_strata(
        selection, large, f"Standard errors need at most {MOST_INTERVALS_WITH_ERRORS:,} intervals: use coarser times"
    )
    without_times = set(selection.strata["stratum"]) - set(fit["stratum"])
    warn_of_strata(selection, without_times, "There is no curve where no patient has a time and a weight above 0")
    selection.warn_unless_frequencies("the standard errors count them as such, and do not hold for sampling weights")
    return selection.tables(TABLES, {"curve": curve, "masses": pl.concat(masses), "fit": fit})


def _intervals(spec: Turnbull, selection: Selection) -> pl.DataFrame:
    subjects = subjects_of(selection, [spec.lower, spec.upper])
    rows = subjects.frame("stratum", "row", "weight").hstack(interval_ends(subjects, spec.lower, spec.upper))
    count_without_ends(selection, rows, spec.lower, spec.upper)
    if (rows := rows.filter(~NEITHER_END, pl.col("weight") > 0)).is_empty():
        raise DataError(f"no patient has a time in {spec.lower} or {spec.upper}.")
    return rows.with_columns(pl.col("lower").fill_null(0), pl.col("upper").fill_null(np.inf))


def _stretches(spec: Turnbull, estimate: TurnbullCurve, rows: pl.DataFrame) -> pl.DataFrame:
    """From 0 to the first interval, between intervals, and at the end of the last one if it has an end."""
    start, end = np.append(0, estimate.end), np.append(estimate.start, estimate.end[-1])
    survival, se = np.append(1, estimate.survival), np.append(np.nan, estimate.se)
    lower, upper = survival_limits(survival, se, spec.level, spec.limits)
    rows = rows.sort("lower")
    from_here = np.append(rows["weight"].cum_sum(reverse=True).to_numpy(), 0)
    at_risk = from_here[np.searchsorted(rows["lower"].to_numpy(), start)]
    frame = pl.DataFrame(dict(zip(CURVE.columns, [start, end, at_risk, survival, se, lower, upper], strict=True)))
    return frame.filter(pl.col("t_start").is_finite()).fill_nan(None)


def reserve_memory(spec: Turnbull, selection: Selection) -> None:
    """An interval that can hold mass ends at an `upper`, and the errors need a matrix of every pair."""
    sizes = Sizes(selection, [spec.lower, spec.upper])
    intervals = np.minimum(sizes.patients, min(sizes.levels.values()) + 1)
    size = sizes.subjects * _EACH_SUBJECT + intervals.sum() * _EACH_INTERVAL
    size += min(intervals.max(), MOST_INTERVALS_WITH_ERRORS) ** 2 * _EACH_PAIR_OF_INTERVALS
    needers = f"curves of {count_of(sizes.subjects, 'patient')}, with up to {intervals.sum():,.0f} intervals in all,"
    reserve(
        selection, size, needers, "take fewer patients, or use coarser times", kept=intervals.sum() * _EACH_ROW_KEPT
    )
