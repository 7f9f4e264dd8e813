"""Split follow-up at the breaks, merge it with the population's rates, and collapse it, a batch at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from registry_surv.lexis.axis import Axis
from registry_surv.lexis.fast.changes import FastSums
from registry_surv.lexis.plan import WITHOUT_WEIGHTS, Plan, Sums, unused_columns, weight_of
from registry_surv.lexis.rates import RateGrid
from registry_surv.lexis.stored import StoredCells
from registry_surv.lexis.window import FollowUp
from registry_surv.progress import track
from registry_surv.spec.patients import Patients
from registry_surv.sql import Database, fetch, identifier, literal, one_row

__all__ = ["Split", "Sums"]

# The memory that a row takes while its batch is split, with room to spare.
_BYTES_A_ROW = 600
_MOST_BYTES_IN_A_BATCH = 1.1e9
_WIDE_INTERVALS = (
    "An interval wider than a year needs rates for all its years, even those after follow-up ends. "
    "If that is the cause, `breaks` at most a year apart will do too."
)
_WHOLE_INTERVALS = (
    "With these settings, a patient needs rates to the end of their last interval, even after follow-up ends."
)
_MOST_BLOCKS = 4096
# These count a cell once for each interval. With more than the cache holds, patients are first sorted by cell.
_CELLS_IN_CACHE, _CELLS_AT_ONCE, _BYTES_A_CELL = 10_000, 200_000, 3000
# With fewer patient-intervals than these, in all and in a cell, the plain sums are the quicker.
_FEW_ROWS, _ROWS_A_CELL = 200_000, 3


@dataclass(frozen=True)
class Split:
    """One follow-up on one axis. Without `rates`, the population's hazard is 0."""

    db: Database
    patients: Patients
    follow_up: FollowUp
    axis: Axis
    rates: RateGrid | None

    def store(self, columns: Sequence[str], sums: Sequence[Sums]) -> StoredCells:
        """The sums by cell and interval, in tables of DuckDB's, which spills them to disk if they are many."""
        plan = self._plan(columns)
        keys = fetch(self.db, "FROM cell_keys")
        stored = StoredCells.new(self.db, keys, {} if self.follow_up.weight else WITHOUT_WEIGHTS)
        by_interval = [each for each in sums if each != "times"]
        highest = "SELECT max(greatest(rate, rate + first_rise, rate + first_rise + second_rise)) FROM lines"
        at_once = max(min(_CELLS_AT_ONCE, self._memory_limit() // _BYTES_A_CELL) // self.axis.intervals, 1)
        # Otherwise each batch would store a row for nearly every one of many cells.
        plan = replace(plan, batches_by_cell=True) if keys.height > at_once else plan
        fast: FastSums | None = None
        with stored.dropped_on_error():
            by_cell = keys.height * self.axis.intervals > _CELLS_IN_CACHE
            for _ in self._batches(plan, _rows_a_patient(plan), from_diagnosis=bool(weight_of(sums)), by_cell=by_cell):
                counted = "sum(last - first + 1) FILTER (segment = 0), bool_or(carried_from < leaves)"
                ends = "coalesce(min(cell), 0), coalesce(max(cell), 0) + 1"
                rows, carries, start, end = one_row(self.db, f"SELECT {counted}, {ends} FROM followed")
                if fast is None and (rows or 0) >= max(_FEW_ROWS, _ROWS_A_CELL * (end - start) * self.axis.intervals):
                    fast = FastSums(plan, by_interval, one_row(self.db, highest)[0])
                    self.db.execute(fast.tables if fast.segments else "")
                for first in range(start, end, at_once):
                    cells = range(first, min(first + at_once, end))
                    query = fast.query(cells, carries=carries) if fast and fast.segments else plan.sums(by_interval)
                    queries = [query, *[plan.times(net=weight_of(sums) == "net")] * ("times" in sums)]
                    queries = [_of_cells(each, cells) if end - start > at_once else each for each in queries]
                    stored.add(*queries, unused=unused_columns(sums))
        return stored

    def intervals(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Batches of sql/patient_intervals.sql, in the struct `__interval`, beside the patient's `columns`."""
        plan = self._plan([])
        listed = "".join(f", p.{identifier(name)}" for name in columns)
        query = plan.on_patient_intervals(f"""
            SELECT i AS __interval{listed} FROM patient_intervals i JOIN patients p ON p.__row = i.patient
            WHERE in_batch(p.__row) ORDER BY i.patient, i.j""")
        # Each row counts twice, since it is held outside DuckDB too.
        for _ in self._batches(plan, str(2 * self.axis.intervals + len(plan.years)), from_diagnosis=False):
            if (rows := fetch(self.db, query)).height:
                yield rows

    def person_years(self, columns: Sequence[str]) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
        """The cells' keys, with batches of sql/person_years.sql, to which any table of rates can be applied."""
        plan = self._plan(columns)
        for _ in self._batches(plan, f"1 + least(__leaves, {self.axis.years}) / 2", from_diagnosis=False):
            yield fetch(self.db, "FROM cell_keys"), fetch(self.db, plan.step("sql/person_years"))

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

    def _memory_limit(self) -> int:
        return int(one_row(self.db, "SELECT parse_formatted_bytes(current_setting('memory_limit'))")[0])

    def _ranges(self, plan: Plan, rows_a_patient: str) -> list[tuple[int, int]]:
        """Stretches of the patients' positions that each make about as many rows as the memory holds."""
        last = f"max(position) FROM ({plan.positions()})" if plan.batches_by_cell else "max(__row) FROM patients"
        size = (one_row(self.db, f"SELECT {last}")[0] or 0) // _MOST_BLOCKS + 1
        query = f"""SELECT position // {size} AS block, ceil(sum(made))::BIGINT
            FROM ({plan.positions(f"{rows_a_patient} AS made")}) GROUP BY block ORDER BY block"""
        blocks, rows = np.array(self.db.execute(query).fetchall() or [(0, 0)]).T
        batches = math.ceil(rows.sum() * _BYTES_A_ROW / min(0.55 * self._memory_limit(), _MOST_BYTES_IN_A_BATCH))
        batch = (np.cumsum(rows) - rows) * batches // max(rows.sum(), 1)
        starts = blocks[np.diff(batch, prepend=-1) > 0]
        return list(pairwise((size * np.append(starts, blocks[-1] + 1)).tolist()))

    def _batches(
        self, plan: Plan, rows_a_patient: str, *, from_diagnosis: bool, by_cell: bool = False
    ) -> Iterator[None]:
        """Fill `followed` with each range of patients in turn, so that memory stays bounded.

        If a rate is missing, the rest are only searched for others, so that the error counts them all.
        """
        missing, ranges = [], self._ranges(plan, rows_a_patient)
        for start, end in track(ranges, len(ranges), f"{len(ranges):,} batches of patients" if len(ranges) > 1 else ""):
            self.db.execute(plan.followed_table(start, end, by_cell=by_cell))
            if self.rates and (found := self.rates.missing(plan.rates_needed(from_diagnosis=from_diagnosis))).height:
                missing.append(found)
            if not missing:
                yield
        self.db.execute("DROP TABLE followed")
        if self.rates and missing:
            why = _WIDE_INTERVALS if self.axis.has_wide_intervals else _WHOLE_INTERVALS * self.axis.exact_rates
            self.rates.refuse(pl.concat(missing), why if self.axis.rates_until is None else "")


def _rows_a_patient(plan: Plan) -> str:
    """SQL for the rows that a patient makes. One that is only stored, and not sorted or grouped, counts for less."""
    shares = {segment.start: 0.4 if number else 1.0 for number, segment in enumerate(plan.segments)}
    shares |= {year.year_start: 1.0 for year in plan.years if year.segment in plan.wide_segments}
    return " + ".join(f"(__leaves >= {literal(float(at))})::INT * {literal(share)}" for at, share in shares.items())


def _of_cells(query: str, cells: range) -> str:
    own = f"FROM temp.main.followed WHERE cell >= {cells.start} AND cell < {cells.stop}"
    return f"WITH followed AS NOT MATERIALIZED ({own}) FROM ({query})"
