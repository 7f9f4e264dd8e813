"""The table `annual_change`: the slope of survival over a series of windows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from registry_surv.analyses.life_table.contrasts import correlations_of, estimates_of
from registry_surv.analyses.life_table.steps import CellRequest
from registry_surv.arrays import Floats
from registry_surv.cohort.selection import Selection
from registry_surv.estimates.notes import first_note, joined, note_where
from registry_surv.life_tables.cells import Cells
from registry_surv.stats.limits import z_for
from registry_surv.stats.regression.summary import chi_square_p
from registry_surv.stats.trend import weighted_line

_KEYS = ["series", "method", "standardised", "t_end"]
_FIGURES = ("annual_change", "annual_change_se", "residual_chi_square")
_ENOUGH = 50
"""With fewer deaths or survivors, a low estimate has a low error too, and weights of 1/SE² flatten the slope."""


def annual_change_of(request: CellRequest, cells: Cells, frames: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The slope of each series, the strata that differ only in their window. Its rows are those of the last."""
    strata = _series(request.selection)
    shared = correlations_of(request, cells, _sharing_deaths(strata, cells.end[-1])).filter(pl.col("correlation") > 0)
    correlations = {(one, other, t): value for one, other, t, value in shared.rows()}
    estimates = estimates_of(frames).join(strata, "stratum").sort("stratum", maintain_order=True)
    estimates = estimates.join(_counts(cells), ["stratum", "t_end"], maintain_order="left")
    used = pl.col("estimate").is_not_null()
    series = estimates.group_by(_KEYS, maintain_order=True).agg(
        pl.col("stratum", "year", "estimate", "se", "patients").filter(used).name.prefix("each_"),
        first_year=pl.col("first_year").filter(used).min(),
        last_year=pl.col("last_year").filter(used).max(),
        windows=used.sum().cast(pl.Int64),
        gaps=(~used).any(),
        without_error=(pl.col("se").filter(used).fill_null(0) == 0).all(),
        by_patients=((pl.col("rarer") < _ENOUGH) | (pl.col("se") == 0)).filter(used).any(),
    )
    fitted = [_line(row, correlations) for row in series.iter_rows(named=True)]
    frame = series.hstack(pl.DataFrame(fitted, dict.fromkeys(_FIGURES, pl.Float64), orient="row"))
    change, se, df = pl.col("annual_change"), pl.col("annual_change_se"), pl.col("windows") - 2
    has_residuals = pl.when((df > 0) & change.is_not_null())
    frame = frame.select(
        pl.col("series").alias("stratum"),
        *_KEYS[1:],
        "first_year",
        "last_year",
        "windows",
        change,
        se,
        annual_change_lower=change - z_for(request.spec.level) * se,
        annual_change_upper=change + z_for(request.spec.level) * se,
        p_value=(change / se) ** 2,
        residual_chi_square=has_residuals.then("residual_chi_square"),
        residual_df=has_residuals.then(df),
        residual_p_value=has_residuals.then("residual_chi_square"),
        note=joined(
            first_note(
                {
                    "too_few_windows": df < 0,
                    "window_without_se": pl.col("without_error"),
                    "windows_left_out": pl.col("gaps"),
                }
            ),
            note_where(pl.col("by_patients") & change.is_not_null(), "weighted_by_patients"),
        ),
    )
    dfs: dict[str, Any] = {"p_value": 1, "residual_p_value": frame["residual_df"].to_numpy()}
    return frame.with_columns(pl.Series(name, chi_square_p(frame[name], dfs[name]), nan_to_null=True) for name in dfs)


def _counts(cells: Cells) -> pl.DataFrame:
    """By stratum and interval: the `patients` at the start, and the deaths so far or the survivors, if fewer."""
    deaths, left = np.cumsum(cells["deaths"], axis=1), cells["at_risk"] - cells["deaths"]
    rarer = np.minimum(deaths, left)[:, cells.last_steps]
    return cells.frame(patients=cells["at_risk"][:, :1], rarer=rarer).drop("interval", "t_start")


def _series(selection: Selection) -> pl.DataFrame:
    labels, by = selection.labels, list(selection.spec.by)
    keys = labels.select(pl.col(name).alias(f"by{place}") for place, name in enumerate(by)).get_columns()
    first, last = labels["window_start"].dt.year(), labels["window_end"].dt.year()
    return selection.strata.with_columns(*keys, everyone=0).select(
        "stratum",
        series=pl.max("stratum").over("everyone", *(key.name for key in keys)),
        first_year=first.cast(pl.Int64),
        last_year=last.cast(pl.Int64),
        year=(first + last) / 2,
        design=labels["design"],
    )


def _sharing_deaths(strata: pl.DataFrame, last_break: float) -> pl.DataFrame:
    """Each cohort with the periods of its series that open while it is still followed."""
    pairs = strata.filter(design="cohort").join(strata.filter(pl.col("design") != "cohort"), "series")
    pairs = pairs.filter(pl.col("first_year_right") < pl.col("last_year") + 1 + last_break)
    return pairs.select("stratum", reference_stratum="stratum_right")


def _line(row: Mapping[str, Any], correlations: Mapping[tuple[int, int, float], float]) -> tuple[float | None, ...]:
    if row["windows"] < 2 or row["without_error"]:
        return (None,) * len(_FIGURES)
    strata, matrix = row["each_stratum"], np.eye(row["windows"])
    if correlations:
        shared: Floats = np.array(
            [[correlations.get((one, other, row["t_end"]), 0) for other in strata] for one in strata]
        )
        matrix += shared + shared.T
    year, estimate, se, patients = (np.array(row[f"each_{name}"]) for name in ("year", "estimate", "se", "patients"))
    # A window with no deaths or no survivors is as uncertain as the others are for their size.
    se = np.where(se > 0, se, np.sqrt(np.mean(patients * se**2) / patients))
    return weighted_line(year, estimate, se, patients if row["by_patients"] else 1 / se**2, correlation=matrix)
