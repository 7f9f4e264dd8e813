"""Split follow-up at the breaks, merge it with the population's rates, and collapse it, a batch at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from registry_surv.lexis.axis import Axis
from registry_surv.lexis.fast.series import quick_sums
from registry_surv.lexis.plan import Plan, Sums
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.window import FollowUp
from registry_surv.spec.patients import Patients
from registry_surv.sql import Database, fetch, identifier, one_row

__all__ = ["Split", "SplitSums", "Sums"]

# While a batch is at work, with room to spare.
_BYTES_A_ROW = 600
_MOST_BYTES_IN_A_BATCH = 1.1e9
_WIDE_INTERVALS = (
    "An interval wider than a year needs rates for all its years, even those after follow-up ends. "
    "If that is the cause, `breaks` at most a year apart will do too."
)


@dataclass(frozen=True)
class SplitSums:
    """Rows have the columns that make a cell, and `__interval` from 1. The sums are in the struct `__sums`."""

    cells: pl.DataFrame
    """One row for each cell and interval that has anyone in it."""
    times: pl.DataFrame | None = None
    """If the sums `times` were asked for, one row for each time of entry or exit (`__tick`) too."""


@dataclass(frozen=True)
class Split:
    """One follow-up on one axis. Without `rates`, the population's hazard is 0."""

    db: Database
    patients: Patients
    follow_up: FollowUp
    axis: Axis
    rates: RateGrid | None

    def sums(self, columns: Sequence[str], sums: Sequence[Sums]) -> SplitSums:
        plan = self._plan(columns)
        size = one_row(self.db, "SELECT (SELECT count(*) FROM cell_keys), (SELECT max(rate) FROM lines)")
        queries = [quick_sums(plan, [name for name in sums if name != "times"], *size)]
        queries += [plan.times(net="net" in sums)] if "times" in sums else []
        rows_a_patient = len(plan.years) if self.rates and self.axis.has_wide_intervals else len(plan.runs)
        totals = [pl.DataFrame()] * len(queries)
        for _ in self._batches(plan, rows_a_patient, from_diagnosis=bool({"net", "potential"} & set(sums))):
            totals = [_added(total, fetch(self.db, query)) for total, query in zip(totals, queries, strict=True)]
        cells = fetch(self.db, "FROM cell_keys")
        return SplitSums(*(cells.join(_packed(total), on="__cell").drop("__cell") for total in totals))

    def intervals(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Batches of sql/patient_intervals.sql, in the struct `__interval`, beside the patient's `columns`."""
        plan = self._plan([])
        listed = "".join(f", p.{identifier(name)}" for name in columns)
        query = plan.on_patient_intervals(f"""
            SELECT i AS __interval{listed} FROM patient_intervals i JOIN patients p ON p.__row = i.patient
            WHERE in_batch(p.__row) ORDER BY i.patient, i.j""")
        for _ in self._batches(plan, self.axis.intervals + len(plan.years), from_diagnosis=False):
            if (rows := fetch(self.db, query)).height:
                yield rows

    def pieces(self) -> pl.DataFrame:
        """Each stretch of follow-up that has one population rate. It is for a few patients, not a registry."""
        plan = self._plan([])
        return pl.concat(fetch(self.db, plan.step("sql/pieces")) for _ in self._batches(plan, 1, from_diagnosis=False))

    def _plan(self, columns: Sequence[str]) -> Plan:
        plan = Plan(self.patients, self.follow_up, self.axis, self.rates, columns)
        self.db.execute(plan.small_tables())
        return plan

    def _batches(self, plan: Plan, rows_a_patient: int, *, from_diagnosis: bool) -> Iterator[None]:
        """Fill `followed` with each range of patients in turn, so that memory stays bounded.

        If a rate is missing, the rest are only searched for others, so that the error counts them all.
        """
        first, last = one_row(self.db, "SELECT min(__row), max(__row) + 1 FROM patients")
        (limit,) = one_row(self.db, "SELECT parse_formatted_bytes(current_setting('memory_limit'))")
        batches = math.ceil((last - first) * rows_a_patient * _BYTES_A_ROW / min(0.55 * limit, _MOST_BYTES_IN_A_BATCH))
        size, missing = math.ceil((last - first) / batches), []
        for start in range(first, last, size):
            self.db.execute(plan.followed_table(start, start + size))
            if self.rates and (found := self.rates.missing(plan.rates_needed(from_diagnosis=from_diagnosis))).height:
                missing.append(found)
            if not missing:
                yield
        self.db.execute("DROP TABLE followed")
        if self.rates and missing:
            past_exits = self.axis.has_wide_intervals and self.axis.rates_until is None
            self.rates.refuse(pl.concat(missing), _WIDE_INTERVALS if past_exits else "")


def _added(total: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    keys = [name for name in ("cell", "j", "tick") if name in rows]
    return (pl.concat([total, rows]) if total.width else rows).group_by(keys).sum()


def _packed(total: pl.DataFrame) -> pl.DataFrame:
    """With names that are clear of the user's."""
    return total.select(
        pl.col("^(cell|tick)$").name.prefix("__"),
        __interval=pl.col("j").cast(pl.Int32) + 1,
        __sums=pl.struct(pl.exclude("cell", "j", "tick")),
    )
