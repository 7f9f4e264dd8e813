"""Figures read off finished life tables: medians, and contrasts between strata."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from registry_surv.arrays import Floats, Integers
from registry_surv.estimates.notes import first_note
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.limits import Limits
from registry_surv.life_tables.table import estimate
from registry_surv.stats.limits import z_for
from registry_surv.stats.timeline import ratio


def medians(cells: Cells, method: str, limits: Limits) -> pl.DataFrame:
    """When survival first falls to one half, by a straight line within the step; null if it never does.

    The limits are the times at which the confidence limits of survival do so (Brookmeyer and Crowley 1982).
    """
    # With every step as an interval, a product-limit median does not depend on the breaks.
    result = estimate(replace(cells, breaks=cells.edges), method, limits)
    columns: dict[str, Floats] = {}
    for name, figure in (("median_observed", result.observed), ("median_relative", result.relative)):
        curves = {name: figure.value, f"{name}_lower": figure.lower, f"{name}_upper": figure.upper}
        columns |= {column: _time_of_half(cells, curve) for column, curve in curves.items()}
    own = result.observed if method == "observed" else result.relative
    unknown, ends = (
        np.isnan(columns["median_observed" if method == "observed" else "median_relative"]),
        np.isnan(own.value[:, -1]),
    )
    note = first_note({"median_after_follow_up": unknown & ends, "median_after_last_break": unknown})
    frame = pl.DataFrame(columns, nan_to_null=True).with_row_index("stratum")
    return frame.select(pl.col("stratum").cast(pl.Int64), pl.lit(method).alias("method"), *columns, note=note)


def _time_of_half(cells: Cells, survival: Floats) -> Floats:
    reached = survival <= 0.5 + 1e-12
    interval, stratum = reached.argmax(axis=1), np.arange(len(survival))
    before = np.where(interval > 0, survival[stratum, interval - 1], 1)
    time = cells.start[interval] + cells.width[interval] * (before - 0.5) / (before - survival[stratum, interval])
    return np.where(reached.any(axis=1), time, np.nan)


def differences(estimates: pl.DataFrame, pairs: pl.DataFrame, correlations: pl.DataFrame, level: float) -> pl.DataFrame:
    """Each stratum's estimate less its reference's, with plain limits and a two-sided z test.

    `estimates` has stratum, method, standardised, t_end, estimate and se; `pairs` has stratum, reference_stratum
    and whatever else describes the pair. `correlations` has stratum, reference_stratum, t_end and correlation, for the
    pairs that share deaths.
    """
    keys = ["method", "standardised", "t_end"]
    references = estimates.select(*keys, reference_stratum="stratum", reference_estimate="estimate", reference_se="se")
    joined = pairs.join(estimates, on="stratum").join(references, on=["reference_stratum", *keys])
    difference = pl.col("estimate") - pl.col("reference_estimate")
    joined = joined.join(correlations, on=["stratum", "reference_stratum", "t_end"], how="left")
    shared = 2 * pl.col("correlation").fill_null(0) * pl.col("se") * pl.col("reference_se")
    se = (pl.col("se") ** 2 + pl.col("reference_se") ** 2 - shared).sqrt()
    frame = joined.select(
        *pairs.drop("reference_stratum").columns,
        *keys,
        "estimate",
        "reference_estimate",
        difference=difference,
        difference_se=se,
        difference_lower=difference - z_for(level) * se,
        difference_upper=difference + z_for(level) * se,
        z=pl.when(se > 0).then(difference / se),
    )
    p_values = [None if z is None else math.erfc(abs(z) / math.sqrt(2)) for z in frame["z"]]
    note = first_note(
        {"contrast_without_estimate": pl.col("difference").is_null(), "contrast_without_se": pl.col("z").is_null()}
    )
    return frame.with_columns(p_value=pl.Series(p_values, dtype=pl.Float64), note=note).sort("stratum", *keys)


def correlation(cells: Cells, first: Integers, second: Integers, shared: Floats) -> Floats:
    """The correlation of two strata's survival, by interval. `shared` has their common deaths, with squared weights.

    A death moves the log of a stratum's survival by its weight over the number at risk.
    """
    at_risk = cells["person_years"] / cells.width

    def covariance(deaths: Floats, one: Integers, other: Integers) -> Floats:
        return np.cumsum(ratio(deaths, at_risk[one] * at_risk[other]), axis=1)[:, cells.last_steps]

    own = (covariance(cells["squared_deaths"][each], each, each) for each in (first, second))
    return np.minimum(ratio(covariance(shared, first, second), np.sqrt(math.prod(own))), 1)
