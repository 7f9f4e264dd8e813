"""The causes that an analysis lists, and each subject's."""

import numpy as np

from registry_surv.arrays import Integers
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import Subjects
from registry_surv.spec.patients import OTHER_DEATH, UNKNOWN_DEATH
from registry_surv.sql import ELIGIBLE
from registry_surv.stats.aalen_johansen import CENSORED
from registry_surv.validate.exits import DIED_OF, event_sql

Causes = dict[str, int]
"""Each cause's name, with its number in `causes_of`."""


def listed_causes(selection: Selection) -> Causes:
    """The same in every analysis of a run. Unknown causes, and the rest beside the user's own, must have a death."""
    study = selection.study
    patients = study.pipeline.patients

    def is_listed(name: str) -> bool:
        if name != UNKNOWN_DEATH and not (name == OTHER_DEATH and patients.causes):
            return True
        return bool(
            study.db.execute(f"FROM patients WHERE {ELIGIBLE} AND {event_sql(patients, name)} LIMIT 1").fetchall()
        )

    return {name: number for number, name in enumerate(patients.cause_names) if is_listed(name)}


def causes_of(subjects: Subjects) -> Integers:
    """The subjects must have been fetched with the column DIED_OF."""
    return np.where(subjects.event, subjects.covariates[DIED_OF].to_numpy().astype(np.int8), CENSORED)
