"""Calling `parametric` on clinical data, which have only a time and an event."""

import registry_surv
from tests.analyses.routes import CLINICAL

INTERVALS = {"lower": "lower", "upper": "upper"}


def fit(frame, **keys):
    return registry_surv.parametric(frame, **CLINICAL | keys)


def by(frame, column):
    return {row[column]: row for row in frame.iter_rows(named=True)}
