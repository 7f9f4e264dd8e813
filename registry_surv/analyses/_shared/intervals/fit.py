"""Fit one stratum's Poisson or excess-hazard model, and judge the fit."""

from itertools import pairwise

import numpy as np
import polars as pl

from registry_surv.analyses._shared.intervals import checks
from registry_surv.analyses._shared.intervals.patterns import PooledSubjects
from registry_surv.analyses._shared.intervals.scores import patient_scores
from registry_surv.analyses._shared.intervals.spec import IntervalModel
from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.errors import count_of
from registry_surv.language import tr_later
from registry_surv.progress import track_copies
from registry_surv.stats.regression import summary
from registry_surv.stats.regression.cell_fit import ACTUARIAL, BINOMIAL, fitted_cells
from registry_surv.stats.regression.design import Design, build_design
from registry_surv.stats.regression.hazard_grid import HazardGrid
from registry_surv.stats.regression.levels import level_frame
from registry_surv.stats.regression.nested import Nested, TestName
from registry_surv.stats.regression.optimise import Fit, FitError
from registry_surv.stats.regression.rate_likelihood import Deaths, RateLikelihood
from registry_surv.stats.regression.terms import INTERVAL, TIME


def fit_intervals(
    spec: IntervalModel, model: StratumModel, pools: list[PooledSubjects], likelihood: str | None
) -> tuple[Design, Fit, pl.DataFrame]:
    """Fill in the model's tables, and return its design, its fit and the intervals in which anyone was followed."""
    intervals = _intervals(spec, model, pools[0])
    design = model.use(_design(spec, model, intervals))
    cause = "no more deaths than the population's rates explain (no excess deaths)" if likelihood else "no events"
    fits: list[Fit] = []
    for pool in track_copies(pools):
        rows = pool.stratum_rows(model.stratum)
        deaths = _placed(pool.deaths, rows, intervals)
        if not fits:
            covariates = pool.patterns[deaths["pattern"]].with_columns(deaths[INTERVAL], deaths[TIME])
            events = covariates.with_columns(deaths["deaths"].alias("#weight"))
            model.frames["levels"] = level_frame(design, model.people(), events)
        exposure = pool.exposure[rows]
        objective = RateLikelihood(
            HazardGrid(design, pool.patterns[rows], intervals.select(INTERVAL, TIME)),
            exposure if exposure.shape[1] == intervals.height else exposure[:, intervals[INTERVAL].to_numpy() - 1],
            Deaths(
                deaths["cell"].to_numpy(),
                deaths["deaths"].cast(float).to_numpy(),
                deaths["rate"].to_numpy(),
                deaths["width"].to_numpy() if likelihood == BINOMIAL else None,
            ),
        )
        objective.check_rank()
        fit = design.fit(objective, objective.start(), cause)
        pattern = pool.pattern[model.rows] - rows.start
        if model.clusters is not None:
            own = _unpooled(pool, model.rows, intervals)
            cells = None if pool.cells is None or likelihood == "esteve" else _placed(pool.cells, rows, intervals)
            scores = patient_scores(objective.grid, fit.estimate, pattern, own, cells, likelihood)
            fit = model.clusters.robust(fit, scores, design.coefficients)
        fits.append(fit)
    checks.warn_of_changing_ratios(objective, fit, model.warn)
    if likelihood not in ACTUARIAL:
        checks.warn_of_wide_intervals(model, objective, fit, pattern, intervals)
    if len(fits) > 1:
        return design, model.report_pooled(design, fits, spec.level), intervals
    model.report(design, fit, spec.level)
    tests: list[TestName] = ["wald"] if spec.robust else ["likelihood_ratio", "wald"]
    model.test_terms(Nested(design, objective, cause), fit, tests, objective.start())
    records = int(pools[0].records[rows].sum())
    if pools[0].cells is None:
        model.frames["fit"] = summary.fit_frame(records, model.events, len(design), fit.log_likelihood)
        return design, fit, intervals
    cells = _placed(pools[0].cells, rows, intervals)
    fitted = fitted_cells(
        cells, objective.grid.hazard(fit.estimate).ravel()[cells["cell"].to_numpy()], likelihood or ""
    )
    if instant := int((cells["deaths"] > 0).sum()) - int((fitted["deaths"] > 0).sum()):
        model.warn(
            f"{count_of(instant, 'cell')} had events exactly on a break and no person-time. The estimates use "
            "them; the deviance and the residuals cannot."
        )
    checks.warn_of_dispersion(fitted, fit, model.warn)
    model.frames["residuals"] = _residuals(spec, fitted, pools[0].patterns, likelihood)
    model.frames["fit"] = _goodness(model, fitted, len(design), (records, fit.log_likelihood) if records else None)
    return design, fit, intervals


def _intervals(spec: IntervalModel, model: StratumModel, pool: PooledSubjects) -> pl.DataFrame:
    rows = pool.stratum_rows(model.stratum)
    died = pool.deaths.filter(pl.col("pattern").is_between(rows.start, rows.stop - 1))
    if died.is_empty():
        raise FitError(tr_later("there are no events before the last break."))
    model.events = float(died["deaths"].sum())
    followed = pool.exposure[rows].sum(axis=0) > 0
    followed[died[INTERVAL].to_numpy() - 1] = True
    limits = [
        (number, float(a), float(b), float((a + b) / 2)) for number, (a, b) in enumerate(pairwise(spec.breaks), 1)
    ]
    return pl.DataFrame(limits, [INTERVAL, "t_start", "t_end", TIME], orient="row").filter(followed)


def _design(spec: IntervalModel, model: StratumModel, intervals: pl.DataFrame) -> Design:
    """The knots of a spline of time stand at the first and last midpoints, and at quantiles of the deaths between."""
    subjects, ends = model.subjects, intervals[TIME].to_numpy()[[0, -1]]
    between = subjects.event & (subjects.exit > ends[0]) & (subjects.exit < ends[1])
    times = pl.Series(np.append(ends, subjects.exit[between]))
    values = {**model.copies[0].to_dict(), INTERVAL: intervals[INTERVAL], TIME: times}
    weights = {
        **dict.fromkeys(spec.patient_columns(), subjects.weight),
        TIME: np.append([1, 1], subjects.weight[between]),
    }
    # `interval` and `time` are one clock, so a baseline in either is the main effect of an interaction with the other.
    clock = {INTERVAL, TIME}
    absorbed = clock if any(term.columns <= clock for term in spec.parsed_terms) else ()
    return build_design(spec.parsed_terms, values, spec.reference, absorbed=absorbed, weights=weights)


def _placed(frame: pl.DataFrame, rows: slice, intervals: pl.DataFrame) -> pl.DataFrame:
    """A stratum's rows of the frame, in the order of their `cell` on its grid."""
    places = intervals.select(
        pl.col(INTERVAL).cast(frame[INTERVAL].dtype),
        TIME,
        width=pl.col("t_end") - pl.col("t_start"),
        place=pl.int_range(pl.len()),
    )
    own = frame.filter(pl.col("pattern").is_between(rows.start, rows.stop - 1)).join(
        places, on=INTERVAL, maintain_order="left"
    )
    cell = (pl.col("pattern") - rows.start) * intervals.height + pl.col("place")
    return own.with_columns(cell=cell).sort("cell", maintain_order=True)


def _unpooled(pool: PooledSubjects, subjects: slice, intervals: pl.DataFrame) -> pl.DataFrame:
    """A stratum's patient-intervals, with its own numbers for the subjects and for the places on its grid."""
    assert pool.unpooled is not None
    first, stop = pool.unpooled["subject"].search_sorted(pl.Series([subjects.start, subjects.stop]))
    place = pl.col(INTERVAL).replace_strict(
        intervals[INTERVAL], range(intervals.height), default=None, return_dtype=pl.Int16
    )
    return pool.unpooled[first:stop].with_columns(pl.col("subject") - subjects.start, place=place).drop_nulls("place")


def _residuals(
    spec: IntervalModel, fitted: pl.DataFrame, patterns: pl.DataFrame, likelihood: str | None
) -> pl.DataFrame:
    parts = [pl.lit(f"{name}=") + pl.col(name).cast(pl.String) for name in spec.patient_columns()]
    labels = patterns[fitted["pattern"]].with_columns(pl.concat_str(parts or [pl.lit("")], separator=", ").alias("#"))[
        "#"
    ]
    counts = ["at_risk", "deaths", "person_years", *(["expected_deaths"] if likelihood else []), "fitted_deaths"]
    return fitted.select(
        labels.alias("pattern"), INTERVAL, "t_start", "t_end", *counts, "pearson_residual", "deviance_residual"
    )


def _goodness(
    model: StratumModel, fitted: pl.DataFrame, parameters: int, own: tuple[int, float] | None
) -> pl.DataFrame:
    """`own` is the rows and log-likelihood of a model that was not fitted to these cells."""
    deviance, pearson = (float((fitted[name] ** 2).sum()) for name in ("deviance_residual", "pearson_residual"))
    n, log_likelihood = own or (fitted.height, float(fitted["log_likelihood"].sum()))
    df = fitted.height - parameters
    return summary.fit_frame(n, model.events, parameters, log_likelihood, deviance=deviance).with_columns(
        df_residual=pl.lit(df, pl.Int64),
        pearson=pearson,
        dispersion=pl.lit(pearson / df if df > 0 else None, pl.Float64),
        deviance_p_value=pl.lit(float(summary.chi_square_p(deviance, df)) if df > 0 else None, pl.Float64),
    )
