"""Split follow-up at the breaks, merge it with the population's rates, and collapse it, a batch at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from registry_surv.lexis.axis import Axis
from registry_surv.lexis.fast.series import fast_sums
from registry_surv.lexis.plan import Plan, Sums, weight_of
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.window import FollowUp
from registry_surv.progress import track
from registry_surv.spec.patients import Patients
from registry_surv.sql import Database, fetch, identifier, literal, one_row

__all__ = ["Split", "SplitSums", "Sums"]

# The memory that a row takes while its batch is split, with room to spare.
_BYTES_A_ROW = 600
_MOST_BYTES_IN_A_BATCH = 1.1e9
_WIDE_INTERVALS = (
    "An interval wider than a year needs rates for all its years, even those after follow-up ends. "
    "If that is the cause, `breaks` at most a year apart will do too."
)
_MOST_BLOCKS = 4096


@dataclass(frozen=True)
class SplitSums:
    keys: pl.DataFrame
    """One row for each cell: its number `__cell`, and the columns that make it."""
    intervals: pl.DataFrame
    """The sums of each `cell` and interval `j` that has anyone in it."""
    times: pl.DataFrame | None = None
    """If the sums `times` were asked for, those of each `cell`, `j` and `tick`."""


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
        queries = [fast_sums(plan, [name for name in sums if name != "times"], *size)]
        queries += [plan.times(net=weight_of(sums) == "net")] if "times" in sums else []
        batches = self._batches(plan, _rows_a_patient(plan), from_diagnosis=weight_of(sums) is not None)
        totals = [pl.DataFrame()] * len(queries)
        for _ in batches:
            totals = [_added(total, fetch(self.db, query)) for total, query in zip(totals, queries, strict=True)]
        return SplitSums(fetch(self.db, "FROM cell_keys"), *totals)

    def intervals(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Batches of sql/patient_intervals.sql, in the struct `__interval`, beside the patient's `columns`."""
        plan = self._plan([])
        listed = "".join(f", p.{identifier(name)}" for name in columns)
        query = plan.on_patient_intervals(f"""
            SELECT i AS __interval{listed} FROM patient_intervals i JOIN patients p ON p.__row = i.patient
            WHERE in_batch(p.__row) ORDER BY i.patient, i.j""")
        for _ in self._batches(plan, str(self.axis.intervals + len(plan.years)), from_diagnosis=False):
            if (rows := fetch(self.db, query)).height:
                yield rows

    def person_years(self, columns: Sequence[str]) -> Iterator[SplitSums]:
        """Batches of sql/person_years.sql, to which any number of tables of rates can be applied."""
        plan = self._plan(columns)
        for _ in self._batches(plan, f"1 + least(__leaves, {self.axis.years}) / 2", from_diagnosis=False):
            yield SplitSums(fetch(self.db, "FROM cell_keys"), fetch(self.db, plan.step("sql/person_years")))

    def pieces(self) -> pl.DataFrame:
        """Each stretch of follow-up that has one population rate. It is for a few patients, not a registry."""
        plan = self._plan([])
        return pl.concat(
            fetch(self.db, plan.step("sql/pieces")) for _ in self._batches(plan, "1", from_diagnosis=False)
        )

    def _plan(self, columns: Sequence[str]) -> Plan:
        plan = Plan(self.patients, self.follow_up, self.axis, self.rates, columns)
        self.db.execute(plan.shared_tables())
        return plan

    def _ranges(self, rows_a_patient: str) -> list[tuple[int, int]]:
        """Stretches of the patient file that each make about as many rows as the memory holds."""
        (limit,) = one_row(self.db, "SELECT parse_formatted_bytes(current_setting('memory_limit'))")
        (size,) = one_row(self.db, f"SELECT max(__row) // {_MOST_BLOCKS} + 1 FROM patients")
        query = f"""SELECT __row // {size} AS block, ceil(sum({rows_a_patient}))::BIGINT
            FROM ({self.follow_up.sql(self.patients)}) GROUP BY block ORDER BY block"""
        blocks, rows = np.array(self.db.execute(query).fetchall() or [(0, 0)]).T
        batches = math.ceil(rows.sum() * _BYTES_A_ROW / min(0.55 * limit, _MOST_BYTES_IN_A_BATCH))
        batch = (np.cumsum(rows) - rows) * batches // max(rows.sum(), 1)
        starts = blocks[np.diff(batch, prepend=-1) > 0]
        return list(pairwise((size * np.append(starts, blocks[-1] + 1)).tolist()))

    def _batches(self, plan: Plan, rows_a_patient: str, *, from_diagnosis: bool) -> Iterator[None]:
        """Fill `followed` with each range of patients in turn, so that memory stays bounded.

        If a rate is missing, the rest are only searched for others, so that the error counts them all.
        """
        missing, ranges = [], self._ranges(rows_a_patient)
        for start, end in track(ranges, len(ranges), f"{len(ranges):,} batches of patients" if len(ranges) > 1 else ""):
            self.db.execute(plan.followed_table(start, end))
            if self.rates and (found := self.rates.missing(plan.rates_needed(from_diagnosis=from_diagnosis))).height:
                missing.append(found)
            if not missing:
                yield
        self.db.execute("DROP TABLE followed")
        if self.rates and missing:
            past_exits = self.axis.has_wide_intervals and self.axis.rates_until is None
            self.rates.refuse(pl.concat(missing), _WIDE_INTERVALS if past_exits else "")


def _rows_a_patient(plan: Plan) -> str:
    """SQL for the rows that a patient makes. One that is only stored, and not sorted or grouped, counts for less."""
    shares = {segment.start: 0.4 if number else 1.0 for number, segment in enumerate(plan.segments)}
    shares |= {year.year_start: 1.0 for year in plan.years if year.segment in plan.wide_segments}
    return " + ".join(f"(__leaves >= {literal(float(at))})::INT * {literal(share)}" for at, share in shares.items())


def _added(total: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    if "tick" in rows and not total.width:
        return rows  # they are many, and have been summed already
    keys = [name for name in ("cell", "j", "tick") if name in rows]
    return (pl.concat([total, rows]) if total.width else rows).group_by(keys).sum()
