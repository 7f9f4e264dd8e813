"""Events at time 0, for the methods that need a logarithm of time or a density."""

import numpy as np

from registry_surv.arrays import Integers
from registry_surv.cohort.selection import Selection
from registry_surv.sql import ELIGIBLE, TOLERANCE, identifier, one_row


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
