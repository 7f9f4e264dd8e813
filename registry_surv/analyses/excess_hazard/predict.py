"""Relative survival predicted by an excess-hazard model, with errors by the delta method."""

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.stats.regression.delta import DeltaMethod, Predicted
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
    widths = (intervals["t_end"] - intervals["t_start"]).to_numpy()
    survival = Predicted(*grid.mean_survival(fit.estimate, widths, weight))
    columns = DeltaMethod([fit], level).columns("relative", [survival], "probability")
    return intervals.drop("time").with_columns(**columns)


def profile_prediction(
    design: Design, fit: Fit, profile: pl.DataFrame, intervals: pl.DataFrame, level: float
) -> pl.DataFrame:
    """One profile's relative survival, and its excess hazard in each interval."""
    x = design.matrix(intervals.select("interval", "time").join(profile, how="cross", maintain_order="left"))
    hazard = np.exp(x @ fit.estimate)
    columns = DeltaMethod([fit], level).columns("excess_hazard", [Predicted(hazard, hazard[:, None] * x)], "log")
    del columns["excess_hazard_se"]
    return mean_relative_survival(design, fit, profile, np.ones(1), intervals, level).with_columns(**columns)
