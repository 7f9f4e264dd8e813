"""Events at time 0, for the methods that need a logarithm of time or a density."""

from dataclasses import replace

import numpy as np

from registry_surv.analyses._shared.partial_likelihood.spec import PartialLikelihoodModel
from registry_surv.analyses._shared.regression.data import ModelData
from registry_surv.arrays import Integers
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import Subjects
from registry_surv.sql import ELIGIBLE, TOLERANCE, identifier, one_row
from registry_surv.stats.regression.terms import TIME


def first_moment(selection: Selection, column: str | None = None) -> float:
    """The time by which an event recorded at 0 has happened: half way to the first one that is recorded later.

    That is half a day with dates, and half a month with whole months. It belongs to the patient file, so it is the
    same in every stratum and analysis. `column` holds times of events in a unit of its own.
    """
    study = selection.study
    patients = study.pipeline.patients
    # The living may be followed to a closing date, and so have finer times than the dead.
    time, ended = (f"TRY_CAST({identifier(column)} AS DOUBLE)", "true") if column else ("__time", "__ended <> 'alive'")
    later = f"{ELIGIBLE} AND {ended} AND isfinite({time}) AND {time} > {TOLERANCE}"
    (first,) = one_row(study.db, f"SELECT min({time}) FROM patients WHERE {later}")
    if column or patients.time_unit == "as_is":
        return float(first or 1) / 2
    return max(float(first or 0), 1 / patients.days_per_year) / 2


def leave_out_unfollowed(selection: Selection, rows: Integers) -> None:
    """Count these rows, which are censored at time 0 and so add nothing to a likelihood."""
    selection.leave_out("zero survival time", len(np.unique(rows)))


def before_all_times(selection: Selection, subjects: Subjects) -> float:
    """The first moment, or an earlier one if that would change a risk set. It is 0 if no event is at time 0."""
    if not (subjects.event & (subjects.exit == 0)).any():
        return 0.0
    next_time = min(times.min(where=times > 0, initial=np.inf) for times in (subjects.entry, subjects.exit))
    moment = first_moment(selection)
    return moment if moment < next_time else float(next_time) / 2


def ready_for_log_time(spec: PartialLikelihoodModel, selection: Selection, data: ModelData) -> ModelData:
    """The patients of a Cox model. If a term takes the logarithm of follow-up time, exits at 0 come just after it."""
    logs_time = any(each.column == TIME and each.logged for term in spec.parsed_terms for each in term.factors)
    if not logs_time or spec.time_scale == "age":
        return data
    subjects = data.subjects
    exit = np.where(subjects.exit > 0, subjects.exit, before_all_times(selection, subjects))
    return replace(data, subjects=replace(subjects, exit=exit))
