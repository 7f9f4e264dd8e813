"""A made-up registry for the flexible models, and short ways to fit it."""

import numpy as np
import polars as pl

from tests.analyses.cohorts import popmort, registry
from tests.analyses.routes import REGISTRY, from_python

PATIENTS = registry(900).with_columns(n=1 + pl.int_range(pl.len()) % 3)
LATE = PATIENTS.with_columns(start=pl.when(pl.int_range(pl.len()) % 3 == 0).then(pl.col("time") / 3).otherwise(0.0))
LATE_ROLES = {**REGISTRY, "columns": {**REGISTRY["columns"], "entry_time": "start"}}
MAN = {"stage": 2, "sex": "male", "age": 60, "diagnosis_year": 2000}
"""His population's rate is 0.02 at every age."""


def fit(frame=PATIENTS, kind="flexible", *, rates=None, patients=REGISTRY, route=from_python, **keys):
    rates = popmort() if rates is None else rates
    return route(kind, frame, patients=patients, popmort=rates, **{"net": True, **keys})


def one(tables, table, **keys):
    (found,) = tables[table].filter(True, **keys).to_dicts()
    return found


def warned(tables):
    """Each starts in lower case. They are without the one on `popmort`, in which women die more."""
    return " ".join(text[0].lower() + text[1:] for text in tables["warnings"]["message"] if "swapped" not in text)


def estimates(tables):
    """The coefficients and their covariance matrix."""
    beta = tables["coefficients"]["estimate"].to_numpy()
    return beta, np.reshape(tables["covariance"]["covariance"].to_numpy(), (len(beta), -1))
