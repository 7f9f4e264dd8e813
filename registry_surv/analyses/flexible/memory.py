"""The memory that a fit will need, found from counts before any patient is fetched."""

from registry_surv.analyses._shared.regression.width import width_of
from registry_surv.analyses.flexible.form import df_of
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.cohort.memory import measure, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.errors import count_of
from registry_surv.sql import identifier

_EACH_SUBJECT = 500  # bytes: its times and rates, their copies in DuckDB and Polars, and the estimate without a model


def reserve_memory(spec: Flexible, selection: Selection) -> None:
    form, categorical = spec.forms()[0], spec.categorical_columns()
    distinct = [f"count(DISTINCT {identifier(column)})" for column in categorical]
    late, deaths, *counts = measure(selection, ["avg((__enters > 0)::INT)", "avg(__event::INT)", *distinct])
    levels = dict(zip(categorical, counts, strict=True))
    timed = df_of(form.baseline) + sum(width_of(term, levels) * df_of(spline) for term, spline in form.varying)
    parameters, largest = 1 + sum(width_of(term, levels) for term in form.terms) + timed, int(selection.patients.max())
    # The likelihood holds every column at each exit and late entry, and the slopes at each death.
    matrices = 8 * largest * (parameters * (1 + late) + timed * deaths) + 100 * parameters**2
    copies = 1 + (spec.impute.imputations if spec.impute else 1)
    subjects = int(selection.patients.sum()) * (_EACH_SUBJECT + 8 * copies * (len(spec.term_columns()) + 1))
    needers = f"about {parameters:,} coefficients for {count_of(largest, 'patient')}"
    reserve(selection, matrices + subjects, needers, "fit fewer patients in each analysis, or use fewer terms")
