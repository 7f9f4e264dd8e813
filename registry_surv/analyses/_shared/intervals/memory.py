"""The memory that a model of intervals will need."""

from math import prod

import numpy as np

from registry_surv.analyses._shared.intervals.patterns import has_continuous_terms
from registry_surv.analyses._shared.intervals.spec import IntervalModel
from registry_surv.analyses._shared.regression.width import width_of
from registry_surv.cohort.memory import measure, reserve
from registry_surv.cohort.selection import Selection
from registry_surv.errors import count_of
from registry_surv.lexis.axis import Axis
from registry_surv.sql import identifier

# In bytes, from the peaks of runs on 1 and 4 million patients.
_EACH_SUBJECT, _EACH_FURTHER_COPY = 300, 60
_EACH_CELL_WITH_SUMS = 600
_EACH_ROBUST_INTERVAL = 60


def reserve_memory(spec: IntervalModel, selection: Selection, likelihood: str | None = None, copies: int = 1) -> None:
    """`copies` is the number of imputations."""
    axis, columns = Axis(tuple(spec.breaks)), spec.patient_columns()
    ends = f"least({axis.interval_sql('__leaves')} + 1, {axis.intervals}) - {axis.interval_sql('__enters')}"
    spanned, *counts = measure(selection, [f"avg({ends})", *(f"count(DISTINCT {identifier(c)})" for c in columns)])
    levels, subjects = dict(zip(columns, counts, strict=True)), int(selection.patients.sum())
    patterns = np.minimum(selection.patients, prod(counts, start=1.0))
    cells, records = patterns.sum() * axis.intervals, subjects * spanned
    size = subjects * (_EACH_SUBJECT + (copies - 1) * _EACH_FURTHER_COPY) + 8 * cells * copies
    size += 8 * patterns.max() * sum(width_of(term, levels) for term in spec.parsed_terms)
    if likelihood != "esteve" or not has_continuous_terms(spec):
        size += min(cells, records) * _EACH_CELL_WITH_SUMS * copies
    if spec.robust:
        size += records * _EACH_ROBUST_INTERVAL + 16 * patterns.max() * axis.intervals
    needers = (
        f"{count_of(subjects, 'patient')} in {count_of(axis.intervals, 'interval')}, with up to "
        f"{count_of(int(patterns.sum()), 'covariate pattern')},"
    )
    reserve(selection, size, needers, "use fewer breaks, or use whole numbers or groups for the continuous covariates")
