"""The follow-up of the models that give time a distribution: `censor_at`, and times of 0."""

import numpy as np

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import Subjects
from registry_surv.errors import count_of


def censored(subjects: Subjects, horizon: float) -> tuple[Floats, Flags]:
    """Exits and events. A death at the horizon counts, even if rounding puts it just after."""
    return np.minimum(subjects.exit, horizon), subjects.event & (subjects.exit <= horizon * (1 + 1e-12))


def leave_out_zero_times(selection: Selection, rows: Integers, event: Flags) -> None:
    """Count these rows of the patient file, which have no time at risk."""
    selection.leave_out("zero survival time", len(np.unique(rows)))
    if count := len(np.unique(rows[event])):
        selection.warn(
            f"Left out {count_of(count, 'event')} at time 0, where these models have no density, which raises "
            "survival. If times are in whole days or months, `completed_units: true` keeps them."
        )
