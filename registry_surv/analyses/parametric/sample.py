"""The patients of a parametric model as intervals that hold their event."""

import numpy as np
import polars as pl

from registry_surv.analyses._shared.censored_intervals import NEITHER_END, count_without_ends, interval_ends
from registry_surv.analyses._shared.regression.fit import model_data
from registry_surv.analyses._shared.regression.follow_up import censored, leave_out_zero_times
from registry_surv.analyses.parametric.spec import Parametric
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import subjects_of
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.stats.population import Population

MOST_GROUPS = 30


def model_rows(
    spec: Parametric, selection: Selection, population: Population | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each usable patient's stratum, patient, entry, lower, upper, rate and weight; and their covariates."""
    given = {f"profiles.{name}": values for name, values in spec.profiles.items()}
    required = [spec.compare] if spec.compare else []
    subjects = model_data(spec, selection, required=required, given=given, horizon=spec.horizon or np.inf).subjects
    if spec.compare and (count := subjects.covariates[spec.compare].n_unique()) > MOST_GROUPS:
        raise PipelineError(
            f"`compare` takes {MOST_GROUPS} groups, and {spec.compare} has {count:,} values. Group them."
        )
    keys = pl.DataFrame({"stratum": subjects.stratum, "row": subjects.row})
    rows = keys.join(
        _follow_up(spec, selection, population).with_row_index("subject"),
        on=keys.columns,
        how="left",
        maintain_order="left",
    )

    instant = ~NEITHER_END & (pl.min_horizontal("upper", pl.when(pl.col("upper").is_null()).then("lower")) == 0)
    if spec.lower and spec.upper:
        count_without_ends(selection, rows, spec.lower, spec.upper)
    at_zero = rows.filter(instant)
    leave_out_zero_times(selection, at_zero["row"].to_numpy(), at_zero["upper"].eq_missing(0).to_numpy())
    usable = rows.select(~NEITHER_END & ~instant).to_series()
    rows = rows.with_columns(pl.max_horizontal("lower", "entry").alias("lower"), pl.col("upper").fill_null(np.inf))
    return rows.filter(usable), subjects.covariates.filter(usable)


def _follow_up(spec: Parametric, selection: Selection, population: Population | None) -> pl.DataFrame:
    subjects = subjects_of(selection, [spec.lower, spec.upper] if spec.lower and spec.upper else [])
    columns = ("stratum", "row", "patient", "entry", "weight")
    rows = pl.DataFrame({name: getattr(subjects, name) for name in columns}).with_columns(rate=0.0)
    if spec.lower and spec.upper:
        ends = interval_ends(subjects, spec.lower, spec.upper)
        rows = rows.hstack(ends)
        rows = rows.with_columns(entry=_entry_times(selection, rows.height))
        early = (pl.col("entry") > 0) & (pl.coalesce("upper", "lower") <= pl.col("entry"))
        if count := rows.filter(early)["row"].n_unique():
            raise DataError(
                f"Follow-up ends by the time of entry in {count_of(count, 'row')}. Correct or exclude them."
            )
        return rows
    exit, event = censored(subjects, spec.horizon or np.inf)
    if population:
        rows = rows.with_columns(rate=np.where(event, population.rate_at(exit), 0.0))
    return rows.with_columns(lower=exit, upper=pl.Series(np.where(event, exit, np.nan), nan_to_null=True))


def _entry_times(selection: Selection, count: int) -> pl.Series:
    """Censored intervals need no survival time, so the selection has not applied a late entry."""
    patients = selection.study.pipeline.patients
    if not patients.columns.entry_time:
        return pl.zeros(count, eager=True)
    if patients.time_unit in ("days", "months") or patients.completed_units:
        raise PipelineError("`lower` and `upper` keep their own unit, so with entry_time set `time_unit: as_is`.")
    return subjects_of(selection, ["entry_time"]).covariates.to_series().cast(pl.Float64).fill_null(0)
