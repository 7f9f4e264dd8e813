"""Counts that no sum over intervals gives: people behind several rows, and those at risk at a break itself."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import polars as pl

from registry_surv.arrays import Integers
from registry_surv.cohort.selection import Selection
from registry_surv.lexis.axis import Axis
from registry_surv.spec.breaks import A_WEEK
from registry_surv.sql import TOLERANCE, identifier, literal


def repeated_rows(selection: Selection, *columns: str, **changes: Any) -> pl.DataFrame | None:
    """The rows of patients who have several, once for each stratum that they are in, in the order of their entries."""

    def fetched() -> pl.DataFrame:
        names = dict.fromkeys([*selection.keys, *columns, "patient_id", "__enters", "__leaves"])
        listed = ", ".join(map(identifier, names))
        several = "patient_id IS NOT NULL QUALIFY count(*) OVER (PARTITION BY patient_id) > 1"
        queries = (f"SELECT {listed} FROM ({rows}) WHERE {several}" for rows in selection.rows_sql(**changes))
        return selection.assign(map(selection.study.fetch, queries)).sort("__stratum", "patient_id", "__enters")

    study = selection.study
    has_them = study.pipeline.patients.columns.patient_id and study.has_repeated_patients
    return selection.once(fetched, f"repeated rows {columns} {changes}") if has_them else None


def people(selection: Selection) -> Integers:
    """The different patients in each stratum."""
    if (rows := repeated_rows(selection)) is None:
        return selection.patients
    further = rows.filter(pl.struct("__stratum", "patient_id").is_first_distinct().not_())
    return np.asarray(selection.patients - np.bincount(further["__stratum"], minlength=len(selection.patients)))


def later_stretches(selection: Selection, breaks: Sequence[Fraction]) -> tuple[Integers, Integers]:
    """Start-stop rows that go on from a patient's earlier one: by stratum, and by the interval that holds both."""
    shape = (len(selection.patients), len(breaks) - 1)
    by_interval = np.zeros(shape, dtype=np.int64)
    if not selection.study.pipeline.patients.columns.entry_time or (rows := repeated_rows(selection)) is None:
        return by_interval.sum(axis=1), by_interval
    rows = rows.with_columns(left=pl.col("__leaves").shift().over("__stratum", "patient_id"))
    rows = rows.filter(pl.col("left") <= pl.col("__enters") + TOLERANCE, pl.col("__enters") > 0)
    stratum, edges = rows["__stratum"].to_numpy(), np.array(breaks, dtype=float)
    left, entered = (np.searchsorted(edges, rows[name] + TOLERANCE, "right") - 1 for name in ("left", "__enters"))
    both = (left == entered) & (entered < shape[1])
    np.add.at(by_interval, (stratum[both], entered[both]), 1)
    return np.bincount(stratum, minlength=shape[0]), by_interval


def censored_just_before(selection: Selection, breaks: Sequence[Fraction]) -> Integers:
    """By stratum and interval, those who are censored in its last week.

    They count as at risk at its end, since a file that cuts follow-up at five years does so after 1,825 or 1,826 days.
    """
    counts = np.zeros((len(selection.patients), len(breaks) - 1), dtype=np.int64)
    if selection.study.pipeline.patients.time_unit != "as_is":
        axis = Axis(tuple(breaks))
        own, later = axis.interval_sql("__leaves"), axis.interval_sql(f"__leaves + {literal(A_WEEK)}")
        rows = selection.once(lambda: selection.count_by(own, f"NOT __event AND {own} < {later}"), f"just before {own}")
        counts[rows["stratum"], rows["level"]] = rows["rows"]
    return counts
