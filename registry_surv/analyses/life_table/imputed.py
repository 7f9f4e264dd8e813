"""Life tables by a column with missing values, such as stage: one for each completed copy, pooled by Rubin's rules."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.imputation import impute_columns
from registry_surv.analyses.life_table.spec import LifeTable
from registry_surv.analyses.life_table.tables import TABLES
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.stratum_warnings import warn_of_strata
from registry_surv.cohort.subjects import subjects_of
from registry_surv.errors import PipelineError
from registry_surv.estimates.notes import english, joined, map_cells, note_where
from registry_surv.estimates.tables import ResultTable, Table
from registry_surv.lexis.shared import SharedSplits
from registry_surv.progress import track
from registry_surv.spec.names import Spellings
from registry_surv.sql import column_types, identifier, one_row, registered
from registry_surv.stats.limits import z_for
from registry_surv.stats.regression.pooling import rubins_df
from registry_surv.stats.regression.summary import chi_square_p
from registry_surv.validate.conditions import columns_in

Estimate = Callable[[LifeTable, Selection], dict[str, Table]]
_NOT_POOLED = ("medians", "poisson_input")
_MOSTLY_IMPUTED = "Most patients are in their stratum by imputation, so its figures rest on the imputation model"
_PROPORTIONS = ("observed", "interval_observed")
_MAY_BE_NEGATIVE = ("difference", "life_lost", "proportion_lost", "total_life_lost", "death_cancer")


def check_imputable(spec: LifeTable, selection: Selection) -> None:
    assert spec.impute
    study, in_where = selection.study, Spellings(columns_in(selection.study.db, spec.where))
    matched = Spellings(selection.rates.match if selection.has_popmort else [])
    for name in spec.impute.variables:
        column = study.patients.column(name)
        if name in in_where or (column.group and column.group.source in in_where):
            raise PipelineError(f"{selection.name}: {name} is imputed, so 'where' cannot pick patients by it.")
        if column.label_sets or name in matched:
            why = "its labels overlap" if column.label_sets else "the population table is matched on it"
            raise PipelineError(f"{selection.name}: {name} cannot be imputed, since {why}.")


def imputed_tables(spec: LifeTable, selection: Selection, estimate: Estimate) -> dict[str, Table]:
    assert spec.impute
    copies, each = list(_copies(spec, selection)), list[dict[str, Table]]()
    for number, fills in enumerate(track(copies, len(copies), f"{len(copies):,} completed copies")):
        # The first copy's warnings stand for all.
        study = replace(selection.study, splits=SharedSplits(), is_quiet=number > 0)
        with _patients_with(fills, selection):
            own = Selection(study, selection.name, spec)
            each.append(estimate(spec, own))
        selection.not_standardised = own.not_standardised
        if study.dry_run and number:
            break
    tables = {
        table.name: _pooled([own[table.name] for own in each], table, selection.labels.columns, spec.level)
        for table in TABLES
        if table.name in each[0] and table.name not in _NOT_POOLED
    }
    doubtful = _mostly_imputed(own, selection)
    own.study = selection.study
    warn_of_strata(own, doubtful, _MOSTLY_IMPUTED)
    return {name: _noted(table, own.labels[doubtful]) for name, table in tables.items()}


def _mostly_imputed(completed: Selection, given: Selection) -> np.ndarray:
    """The numbers of a completed copy's strata in which over half of the patients are there by imputation."""
    known = dict(zip(given.labels.rows(), given.patients, strict=False))
    sizes = zip(completed.labels.rows(), completed.patients, strict=False)
    return np.flatnonzero([2 * known.get(label, 0) < size for label, size in sizes])


def _noted(table: Table, strata: pl.DataFrame) -> Table:
    if strata.is_empty() or "note" not in table.notes:
        return table
    doubtful = set(strata.rows())
    applies = np.array([row in doubtful for row in table.frame.select(strata.columns).rows()], dtype=bool)
    added = joined(pl.first(), note_where(applies, "mostly_imputed"))
    cells = table.notes["note"].to_frame().select(note=added).to_series()
    frame = table.frame.with_columns(map_cells(cells, english))
    return replace(table, frame=frame, notes={**table.notes, "note": cells})


def imputed_within(spec: LifeTable, selection: Selection) -> Selection:
    """The patients in the strata of the other `by` columns, with all their follow-up, to be alike in every window."""
    assert spec.impute
    study, variables = selection.study, spec.impute.variables
    from_diagnosis = {"design": "cohort", "window": None, "recent_from": None, "windows": None, "conditional_on": None}
    others = {"by": [name for name in spec.by if name not in variables], "totals": {}}
    return Selection(replace(study, is_quiet=True), selection.name, spec.model_copy(update=from_diagnosis | others))


def _copies(spec: LifeTable, selection: Selection) -> Iterator[pl.DataFrame]:
    """Each has the incomplete patients' `__row` and values."""
    assert spec.impute
    study, variables = selection.study, spec.impute.variables
    whole = imputed_within(spec, selection)
    predictors = spec.imputation_predictors(study.pipeline.patients)
    supplied = [name for names in spec.impute.supplied.values() for name in names]
    subjects = subjects_of(whole, list(dict.fromkeys([*(factor.column for factor in predictors), *supplied])))
    if "is_total" in whole.labels:
        subjects = subjects.take(np.flatnonzero(~whole.labels["is_total"].to_numpy()[subjects.stratum]))
    whole.study = study
    imputed = impute_columns(spec.impute, predictors, whole, subjects, ())
    for reason in dict.fromkeys(map(str, imputed.failures.values())):
        failed = (stratum for stratum, error in imputed.failures.items() if str(error) == reason)
        warn_of_strata(whole, failed, f"{reason} Those patients stay under the missing value")
    is_incomplete = imputed.covariates.select(pl.any_horizontal(pl.col(variables).is_null()))
    for copy in imputed.copies():
        yield copy.select(*variables, __row=subjects.row).filter(is_incomplete.to_series())


@contextmanager
def _patients_with(fills: pl.DataFrame, selection: Selection) -> Iterator[None]:
    """A temporary table hides `patients`, which stays as the file has it."""
    db, types = selection.study.db, column_types(selection.study.db, "patients")
    names = {name: selection.study.patients.column(name).name for name in fills.drop("__row").columns}
    filled = ", ".join(
        f"coalesce(p.{identifier(own)}, f.{identifier(name)}::VARCHAR::{types[own]}) AS {identifier(own)}"
        for name, own in names.items()
    )
    (catalogue,) = one_row(db, "SELECT current_database()")
    with registered(db, "imputed_values", fills.with_columns(pl.col(pl.Enum).cast(pl.String))) as values:
        db.execute(f"""CREATE TEMP TABLE patients AS SELECT p.* REPLACE ({filled})
            FROM {identifier(catalogue)}.main.patients p LEFT JOIN {values} f USING (__row)""")
    try:
        yield
    finally:
        db.execute("DROP TABLE temp.patients")


def _pooled(copies: Sequence[Table], declared: ResultTable, strata: Sequence[str], level: float) -> Table:
    """The first copy's rows. Counts are means, and a figure is null unless every copy has it."""
    from scipy.special import stdtrit

    first, count = copies[0], len(copies)
    keys = [name for name in (*strata, *declared.key_columns) if name in first.frame]
    fixed = {*keys, *(key.column for key in declared.labels)}
    numbers = [name for name, kind in first.frame.schema.items() if kind.is_numeric() and name not in fixed]
    rows = first.frame.select(*keys, __any=pl.repeat(0, pl.len()))
    aligned = [
        rows.join(own.frame.with_columns(__any=0), rows.columns, "left", nulls_equal=True, maintain_order="left")
        for own in copies
    ]
    values = {name: np.array([own[name].cast(pl.Float64).to_numpy() for own in aligned]) for name in numbers}
    pooled = {name: own.mean(axis=0) for name, own in values.items()}
    for name in (name for name in numbers if f"{name}_se" in values):
        within, between = (values[f"{name}_se"] ** 2).mean(axis=0), (1 + 1 / count) * values[name].var(axis=0, ddof=1)
        pooled[f"{name}_se"] = np.sqrt(within + between)
        with np.errstate(all="ignore"):
            t = stdtrit(np.minimum(rubins_df(np.nan_to_num(between / within), count), 1e9), 0.5 + level / 2)
        # Each side keeps the copies' own margin, whatever its scale, and gains that between the copies.
        for end, sign in (("lower", -1), ("upper", 1)) if f"{name}_lower" in values else ():
            margin = ((values[f"{name}_{end}"] - values[name]) ** 2).mean(axis=0) / z_for(level) ** 2
            limit = pooled[name] + sign * t * np.sqrt(margin + between)
            pooled[f"{name}_{end}"] = limit.clip(
                None if name in _MAY_BE_NEGATIVE else 0, 1 if name in _PROPORTIONS else np.inf
            )
    if "z" in pooled:
        with np.errstate(all="ignore"):
            pooled["z"] = np.where(pooled["difference_se"] > 0, pooled["difference"] / pooled["difference_se"], np.nan)
        pooled["p_value"] = chi_square_p(pooled["z"] ** 2, 1)
    counts = {
        name: np.nan_to_num(values[name]).mean(axis=0).round()
        for name in numbers
        if first.frame[name].dtype.is_integer()
    }
    columns = (
        pl.Series(name, own, nan_to_null=True).cast(first.frame[name].dtype) for name, own in (pooled | counts).items()
    )
    return replace(first, frame=first.frame.with_columns(columns))
