"""The memory that a fit will need, found from counts before any patient is fetched."""

from math import prod

from registry_surv.analyses.flexible.form import df_of
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.cohort.selection import Selection
from registry_surv.errors import MachineError, count_of
from registry_surv.sql import identifier, one_row
from registry_surv.stats.regression.design import MOST_COLUMNS
from registry_surv.stats.regression.terms import Factor, Term

_PROGRAM = 400e6  # Python, its libraries and the work on one chunk
_EACH_SUBJECT = 500  # bytes: its times and rates, their copies in DuckDB and Polars, and the estimate without a model


def check_memory(spec: Flexible, selection: Selection) -> None:
    study, form = selection.study, spec.forms()[0]
    rows = " UNION ALL ".join(f"({each})" for each in selection.rows_sql())
    categorical = spec.categorical_columns()
    counts = [f"count(DISTINCT {identifier(column)})" for column in categorical]
    late, deaths, *levels = one_row(
        study.db, f"SELECT {', '.join(['avg((__enters > 0)::INT)', 'avg(__event::INT)', *counts])} FROM ({rows})"
    )

    def width(factor: Factor) -> int:
        if factor.shape == "categorical":
            return max(int(levels[categorical.index(factor.column)]) - 1, 1)
        return factor.df or len(factor.points) or 1

    def columns(term: Term) -> int:
        return min(prod(map(width, term.factors)), MOST_COLUMNS)

    timed = df_of(form.baseline) + sum(columns(term) * df_of(spline) for term, spline in form.varying)
    parameters, largest = 1 + sum(map(columns, form.terms)) + timed, int(selection.patients.max())
    # The likelihood holds every column at each exit and late entry, and the slopes at each death.
    matrices = 8 * largest * (parameters * (1 + late) + timed * deaths) + 100 * parameters**2
    copies = 1 + (spec.impute.imputations if spec.impute else 1)
    subjects = int(selection.patients.sum()) * (_EACH_SUBJECT + 8 * copies * (len(spec.term_columns()) + 1))
    if (needed := _PROGRAM + matrices + subjects) > study.memory:
        raise MachineError(
            f"{selection.name}: about {parameters:,} coefficients for {count_of(largest, 'patient')} need about "
            f"{needed / 1e9:.1f}GB of memory, and the run has {study.memory / 1e9:.1f}GB. Raise --memory, fit fewer "
            "patients in each analysis, or use fewer terms."
        )
