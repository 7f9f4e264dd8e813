"""Which columns are described, and whether each is a number or has levels."""

from registry_surv.analyses.describe.spec import FOLLOW_UP, Describe
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError
from registry_surv.spec.groups import MOST_LEVELS
from registry_surv.spec.names import Spellings
from registry_surv.sql import identifier

_MOST_NUMERIC_CODES = 10


def variables_of(spec: Describe, selection: Selection) -> dict[str, bool]:
    """Each variable in order, with whether it is a number."""
    names, pipeline = spec.variables, selection.study.pipeline
    if names is None:
        roles = ["sex"] * bool(pipeline.patients.columns.sex) + ["age"] * pipeline.patients.has_age
        names = [name for name in (*roles, *pipeline.groups) if name not in Spellings([*spec.by, FOLLOW_UP])]
    names = [*names, *spec.numbers, *spec.categories]
    return {name: _is_number(spec, selection, name) for name in dict.fromkeys(Spellings(names).of_each(names))}


def _is_number(spec: Describe, selection: Selection, name: str) -> bool:
    study, column = selection.study, identifier(selection.study.patients.column(name).name)
    query = f"SELECT DISTINCT {column} FROM ({selection.all_rows_sql()}) WHERE {column} NOT NULL"
    values = study.fetch(f"{query} LIMIT {MOST_LEVELS + 1}").to_series()
    if values.dtype.is_temporal():
        raise PipelineError(
            f"{selection.name}: {name} holds dates, which cannot be described. Make its year under 'derive'."
        )
    if name in Spellings(spec.numbers):
        if len(values) and not values.dtype.is_numeric():
            raise PipelineError(
                f"{selection.name}: {name} is in 'numbers', but holds other values. List the words that mean a "
                "missing value under patients.unknown, or count it by level."
            )
        return True
    has_levels = name in Spellings([*spec.categories, *study.patients.value_labels, "diagnosis_year", "status"])
    if values.dtype.is_numeric() and not has_levels and (len(values) > _MOST_NUMERIC_CODES or name.lower() == "age"):
        return True
    if len(values) > MOST_LEVELS:
        raise PipelineError(
            f"{selection.name}: {name} has over {MOST_LEVELS:,} levels, which is the limit. Make a group from it."
        )
    return False
