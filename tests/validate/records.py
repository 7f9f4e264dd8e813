"""A registry of records that differ from a usual one only where a test says, and its `data_quality` tables."""

import polars as pl

import registry_surv

ROLES = {name: name for name in ("id", "patient_id", "sex", "age", "diagnosis_date", "exit_date", "status")}
STATUS = {"dead": [1], "alive": [0], "lost": [2]}
USUAL = {"sex": 1, "age": 70, "diagnosis_date": "2000-01-01", "exit_date": "2001-01-01", "status": 1}
USUAL |= {"basis": 7, "autopsy": 0, "code": "C18.7", "region": "North"}


def registry(*rows):
    return pl.DataFrame([{"id": number, "patient_id": number} | USUAL | row for number, row in enumerate(rows, 1)])


def quality(frame, popmort=None, **keys):
    return registry_surv.data_quality(frame, popmort, **{"columns": ROLES, "status": STATUS, **keys})
