"""The levels that a pipeline names, in the spelling of the data."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.spec import Model, Value
from registry_surv.arrays import Flags
from registry_surv.codes import code_label, matching
from registry_surv.cohort.selection import Selection
from registry_surv.sql import ELIGIBLE, identifier
from registry_surv.stats.regression.design import Design

M = TypeVar("M", bound=Model)


def with_levels_as_in_data(spec: M, selection: Selection) -> M:
    """The spec with each level that it names as the patients have it: "02" becomes 2.

    This is settled once for all strata. Otherwise, in a stratum without '1.1', that code would name '1.10'.
    """
    study = selection.study
    categorical = {column.lower() for column in spec.categorical_columns() if study.has(column)}

    def level(column: str, given: Value) -> Value:
        if column.lower() not in categorical:
            return given
        labels = study.patients.value_labels.get(study.spelling(column), {})
        if isinstance(given, str) and given not in labels:  # a value label stands for its code
            given = next((code for code, label in labels.items() if label.casefold() == given.casefold()), given)
        name = identifier(column)
        query = f"SELECT DISTINCT {name} FROM patients WHERE {ELIGIBLE} AND {name} IS NOT NULL ORDER BY 1"
        found = next(iter(matching(given, (value for (value,) in study.db.execute(query).fetchall()))), given)
        return found if isinstance(found, Value) else code_label(found)

    def levels(given: Mapping[str, Value]) -> dict[str, Value]:
        return {column: level(column, value) for column, value in given.items()}

    return spec.with_levels(levels)


def like_profile(design: Design, profile: pl.DataFrame, rows: pl.DataFrame) -> Flags:
    """Whether each row has those levels that a profile gives."""
    same = np.ones(rows.height, dtype=bool)
    for factor, basis in design.bases.items():
        if factor.shape == "categorical" and factor.column in profile.columns:
            same &= basis.columns(rows[factor.column])[basis.level_index(profile[factor.column][0])].astype(bool)
    return same
