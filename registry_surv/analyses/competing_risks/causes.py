"""The causes that an analysis lists, and each subject's."""

import numpy as np

from registry_surv.arrays import Integers
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import Subjects
from registry_surv.spec.patients import OTHER_DEATH, UNKNOWN_DEATH
from registry_surv.stats.aalen_johansen import CENSORED
from registry_surv.validate.exits import DIED_OF, has_event

Causes = dict[str, int]
"""Each cause's name, with its number in `causes_of`."""


def listed_causes(selection: Selection) -> Causes:
    """The same in every analysis of a run. Unknown causes, and the rest beside the user's own, must have a death."""
    patients = selection.study.pipeline.patients
    optional = [UNKNOWN_DEATH, *[OTHER_DEATH] * bool(patients.causes)]
    absent = [name for name in optional if not has_event(selection.study.db, patients, name)]
    return {name: number for number, name in enumerate(patients.cause_names) if name not in absent}


def causes_of(subjects: Subjects) -> Integers:
    """The subjects must have been fetched with the column DIED_OF."""
    return np.where(subjects.event, subjects.covariates[DIED_OF].to_numpy().astype(np.int8), CENSORED)
