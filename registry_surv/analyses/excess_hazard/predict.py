"""Relative survival predicted by an excess-hazard model, with errors by the delta method."""

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.stats.limits import survival_limits, z_for
from registry_surv.stats.regression.design import Design
from registry_surv.stats.regression.hazard_grid import HazardGrid
from registry_surv.stats.regression.optimise import Fit


def followed_intervals(intervals: pl.DataFrame, start: float) -> pl.DataFrame:
    """The intervals from `start` up to the first in which nobody was followed. Nothing is predicted across a gap."""
    intervals = intervals.filter(pl.col("t_end") > start).with_columns(pl.col("t_start").clip(start))
    follows_on = pl.col("t_start") == pl.col("t_end").shift(fill_value=start)
    return intervals.filter(follows_on.cum_min())


def mean_relative_survival(
    design: Design, fit: Fit, patterns: pl.DataFrame, weight: Floats, intervals: pl.DataFrame, level: float
) -> pl.DataFrame:
    """The weighted mean of the patterns' curves at the end of each interval. The patterns are taken as fixed."""
    grid = HazardGrid(design, patterns, intervals.select("interval", "time"))
    survival, gradient = grid.mean_survival(
        fit.estimate, (intervals["t_end"] - intervals["t_start"]).to_numpy(), weight
    )
    se = _errors(gradient, fit)
    lower, upper = survival_limits(survival, se, level)
    return intervals.drop("time").with_columns(
        relative=survival, relative_se=se, relative_lower=lower, relative_upper=upper
    )


def profile_prediction(
    design: Design, fit: Fit, profile: pl.DataFrame, intervals: pl.DataFrame, level: float
) -> pl.DataFrame:
    """One profile's relative survival, and its excess hazard in each interval."""
    x = design.matrix(intervals.select("interval", "time").join(profile, how="cross", maintain_order="left"))
    log_hazard, margin = x @ fit.estimate, z_for(level) * _errors(x, fit)
    return mean_relative_survival(design, fit, profile, np.ones(1), intervals, level).with_columns(
        excess_hazard=np.exp(log_hazard),
        excess_hazard_lower=np.exp(log_hazard - margin),
        excess_hazard_upper=np.exp(log_hazard + margin),
    )


def _errors(gradient: Floats, fit: Fit) -> Floats:
    return np.asarray(np.sqrt(((gradient @ fit.covariance) * gradient).sum(axis=1)))
