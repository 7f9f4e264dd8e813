"""The patients that a regression model is fitted to: complete cases or imputed copies, with the levels checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression import cautions
from registry_surv.analyses._shared.regression.imputation import impute_subjects
from registry_surv.analyses._shared.regression.spec import Model, Value
from registry_surv.analyses._shared.regression.tables import IMPUTED_VALUES
from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.codes import code_label, matching
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import Subjects, subjects_of
from registry_surv.errors import DataError, PipelineError
from registry_surv.estimates.tables import Table
from registry_surv.sql import ELIGIBLE, TOLERANCE, identifier
from registry_surv.stats.regression.design import build_design
from registry_surv.stats.regression.optimise import FitError
from registry_surv.stats.regression.terms import Factor, Term

M = TypeVar("M", bound=Model)


@dataclass(frozen=True)
class ModelData:
    """The patients of every stratum, with a frame of covariates for each imputed copy."""

    spec: Model
    subjects: Subjects
    copies: list[pl.DataFrame]
    places: Integers
    """Where these subjects are among those of `subjects_of`."""
    failures: Mapping[int, FitError] = field(default_factory=dict)
    """Why a stratum could not be imputed."""
    tables: dict[str, Table] = field(default_factory=dict)

    def take(self, rows: Integers) -> "ModelData":
        copies = [copy[rows] for copy in self.copies]
        return replace(self, subjects=self.subjects.take(rows), copies=copies, places=self.places[rows])


def with_levels_as_in_data(spec: M, selection: Selection) -> M:
    """The spec with each level that it names as the patients have it: "02" becomes 2.

    This is settled once for all strata. Otherwise, in a stratum without '1.1', that code would name '1.10'.
    """
    study = selection.study

    def level(column: str, given: Value) -> Value:
        if column not in spec.categorical_columns() or not study.has(column):
            return given
        labels = study.patients.value_labels.get(study.patients.column(column).name, {})
        if isinstance(given, str) and given not in labels:  # a value label stands for its code
            given = next((code for code, label in labels.items() if label.casefold() == given.casefold()), given)
        name = identifier(column)
        query = f"SELECT DISTINCT {name} FROM patients WHERE {ELIGIBLE} AND {name} IS NOT NULL ORDER BY 1"
        found = next(iter(matching(given, (value for (value,) in study.db.execute(query).fetchall()))), given)
        return found if isinstance(found, Value) else code_label(found)

    def levels(_: str, given: dict[str, Value]) -> dict[str, Value]:
        return {column: level(column, value) for column, value in given.items()}

    return spec.model_copy(update=spec.with_values(levels))


def model_data(
    spec: Model,
    selection: Selection,
    *,
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
    strata: Sequence[str] = (),
) -> ModelData:
    """The patients who have every value that the model needs and cannot impute. The others are counted.

    `optional` columns may have missing values.
    """
    impute, horizon = spec.imputation, spec.horizon or np.inf
    needed = list(dict.fromkeys([*spec.patient_columns(), *required, *strata, *spec.cluster_columns()]))
    subjects = subjects_of(selection, [*needed, *optional, *spec.imputation_columns()])
    filled = impute.variables if impute else []
    eligible = (subjects.weight > 0) & (subjects.entry < horizon - TOLERANCE)
    keep, lacking = eligible.copy(), []
    for values in (subjects.covariates[column] for column in needed if column not in filled):
        missing = keep & (values.fill_nan(None) if values.dtype.is_float() else values).is_null().to_numpy()
        if missing.any():
            selection.leave_out(f"missing {values.name}", len(np.unique(subjects.row[missing])))
            keep &= ~missing
            lacking.append(values.name)
            if not keep.any():
                raise DataError(
                    f"{selection.name}: nobody is left, since all lack a value of {values.name} or another term."
                )
    cautions.warn_of_missing(spec, selection, subjects, eligible, keep, lacking)
    # A model without covariates still needs a frame with a row for each patient.
    subjects = replace(
        subjects, covariates=pl.DataFrame([*subjects.covariates, pl.Series("#stratum", subjects.stratum)])
    )
    places = np.flatnonzero(keep)
    subjects = subjects if keep.all() else subjects.take(places)
    spec.with_values(partial(_check_levels, spec, subjects.covariates))
    if not spec.robust:
        remedy = ". For sampling weights set `robust: true`" * spec.allows_robust
        selection.warn_unless_frequencies(f"the standard errors and tests count them as such{remedy}")
        cautions.warn_of_overlap(spec, selection, subjects)
    if impute is None:
        return ModelData(spec, subjects, [subjects.covariates], places)
    imputed = impute_subjects(impute, spec, selection, subjects, strata)
    tables = {IMPUTED_VALUES.name: imputed.table}
    return ModelData(spec, subjects, list(imputed.copies()), places, imputed.failures, tables)


def _check_levels(spec: Model, covariates: pl.DataFrame, key: str, values: dict[str, Value]) -> dict[str, Value]:
    """Refuse a level under `key` that no patient of any stratum has, since that is a slip in the pipeline file."""
    for column in spec.categorical_columns():
        if column in values and column in covariates.columns and len(found := covariates[column].drop_nulls()):
            try:
                build_design([Term((Factor(column),))], {column: found}, values)
            except FitError as error:
                raise PipelineError(f"In `{key}`, {error}") from None
    return values


def censored(subjects: Subjects, horizon: float | None) -> tuple[Floats, Flags]:
    """Exits and events, censored at `horizon`. A death at it counts, even if rounding puts it just after."""
    end = horizon or np.inf
    return np.minimum(subjects.exit, end), subjects.event & (subjects.exit <= end * (1 + 1e-12))
