"""Excess-hazard regression (Dickman, Sloggett, Hills and Hakulinen 2004), and the survival that it predicts."""

from functools import partial

import numpy as np
import polars as pl

from registry_surv.analyses._shared.intervals import fit as interval_models
from registry_surv.analyses._shared.intervals.patterns import PooledSubjects, pool_follow_up, reserve_for_cells
from registry_surv.analyses._shared.regression.data import model_data, with_levels_as_in_data
from registry_surv.analyses._shared.regression.fit import (
    StratumModel,
    fit_strata,
    labelled,
    model_tables,
    named_profiles,
)
from registry_surv.analyses.excess_hazard.spec import ExcessHazard
from registry_surv.analyses.excess_hazard.tables import TABLES
from registry_surv.arrays import Floats
from registry_surv.codes import code_label
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError
from registry_surv.estimates.tables import Table
from registry_surv.sql import TOLERANCE
from registry_surv.stats.regression.cell_fit import ACTUARIAL
from registry_surv.stats.regression.delta import DeltaMethod, Predicted
from registry_surv.stats.regression.design import Design
from registry_surv.stats.regression.hazard_grid import HazardGrid
from registry_surv.stats.regression.optimise import Fit


def prepare(spec: ExcessHazard, selection: Selection) -> None:
    if spec.likelihood in ACTUARIAL and selection.late_entry:
        raise PipelineError(
            f"{selection.name}: the {spec.likelihood} likelihood cannot take late entry (entry_time). "
            "Use poisson or esteve."
        )


def reserve_memory(spec: ExcessHazard, selection: Selection) -> None:
    reserve_for_cells(spec, selection, spec.likelihood)


def run(spec: ExcessHazard, selection: Selection) -> dict[str, Table]:
    spec = with_levels_as_in_data(spec, selection)
    data = model_data(spec, selection)
    pools = pool_follow_up(spec, selection, data, spec.likelihood)
    frames = fit_strata(selection, data, partial(_fit, spec, pools))
    return model_tables(selection, frames, TABLES) | data.tables


def _fit(spec: ExcessHazard, pools: list[PooledSubjects], model: StratumModel) -> None:
    design, fit, intervals = interval_models.fit_intervals(spec, model, pools, spec.likelihood)
    start, subjects = float(spec.conditional_on or 0), model.subjects
    last, intervals = intervals["t_end"][-1], interval_models.followed_intervals(intervals, start)
    if intervals.is_empty():
        model.warn("nobody is followed in the first interval, so survival is not predicted.")
        return
    if (end := intervals["t_end"][-1]) < last:
        model.warn(f"nobody is followed in the interval that starts at {end:g}, so predicted survival stops there.")
    at_risk = _number_before(subjects.entry, subjects.weight, intervals["t_end"])
    intervals = intervals.with_columns(
        at_risk=at_risk - _number_before(subjects.exit, subjects.weight, intervals["t_start"])
    )
    if profiles := named_profiles(design, spec.profiles, model.warn):
        curves = {name: _profile_prediction(design, fit, row, intervals, spec.level) for name, row in profiles.items()}
        model.frames["predictions"] = labelled(curves, "profile")
    # Late entrants are the survivors of earlier cohorts, and would tilt the mix towards good prognoses.
    if (weight := subjects.weight * (subjects.entry <= start + TOLERANCE)).any():
        model.frames["standardised"] = _standardised(spec, model, pools, weight, design, fit, intervals)
    elif spec.standardise_for:
        model.warn("nobody is followed from the start, so survival is not standardised. Set `conditional_on`.")


def _number_before(times: Floats, weight: Floats, limits: pl.Series) -> Floats:
    passed = np.searchsorted(limits.to_numpy() - TOLERANCE, times, side="right")
    return np.cumsum(np.bincount(passed, weight, len(limits)), dtype=float)[: len(limits)]


def _standardised(
    spec: ExcessHazard,
    model: StratumModel,
    pools: list[PooledSubjects],
    weight: Floats,
    design: Design,
    fit: Fit,
    intervals: pl.DataFrame,
) -> pl.DataFrame:
    patterns = pl.concat(pool.patterns[pool.stratum_rows(model.stratum)] for pool in pools)
    shares = np.concatenate(
        [np.bincount(pool.pattern[model.rows], weight)[pool.stratum_rows(model.stratum)] for pool in pools]
    )
    scenarios: list[tuple[str | None, str | None, pl.DataFrame]] = [(None, None, patterns)]
    for column in spec.categorical_columns():
        if column in spec.standardise_for:
            for value in patterns[column].unique().sort():
                scenarios.append((column, code_label(value), patterns.with_columns(pl.lit(value).alias(column))))
    return pl.concat(
        _mean_relative_survival(design, fit, rows, shares.astype(float), intervals, spec.level).select(
            pl.lit(column, pl.String).alias("set_column"), pl.lit(level, pl.String).alias("set_level"), pl.all()
        )
        for column, level, rows in scenarios
    )


def _mean_relative_survival(
    design: Design, fit: Fit, patterns: pl.DataFrame, weight: Floats, intervals: pl.DataFrame, level: float
) -> pl.DataFrame:
    """The weighted mean of the patterns' curves at the end of each interval. The patterns are taken as fixed."""
    grid = HazardGrid(design, patterns, intervals.select("interval", "time"))
    widths = (intervals["t_end"] - intervals["t_start"]).to_numpy()
    survival = Predicted(*grid.mean_survival(fit.estimate, widths, weight))
    columns = DeltaMethod([fit], level).columns("relative", [survival], "probability")
    return intervals.drop("time").with_columns(**columns)


def _profile_prediction(
    design: Design, fit: Fit, profile: pl.DataFrame, intervals: pl.DataFrame, level: float
) -> pl.DataFrame:
    """One profile's relative survival, and its excess hazard in each interval."""
    x = design.matrix(intervals.select("interval", "time").join(profile, how="cross", maintain_order="left"))
    hazard = np.exp(x @ fit.estimate)
    columns = DeltaMethod([fit], level).columns("excess_hazard", [Predicted(hazard, hazard[:, None] * x)], "log")
    del columns["excess_hazard_se"]
    return _mean_relative_survival(design, fit, profile, np.ones(1), intervals, level).with_columns(**columns)
