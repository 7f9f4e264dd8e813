"""The memory that analyses hold outside DuckDB: reserved from counts, before any is estimated.

Each kind's `reserve` has its own sizes in bytes. benchmarks/memory.py holds them against the peaks of real runs.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.cohort.selection import MemoryRequest, Selection
from registry_surv.errors import MachineError
from registry_surv.journal import log
from registry_surv.lexis.axis import Axis
from registry_surv.sql import identifier, literal, one_row

FEWER_PATIENTS = "or take fewer patients in each analysis"
FEWER_STRATA = "or take fewer strata or intervals in each analysis"
_PROGRAM = 250e6  # bytes: Python and its libraries
_LEAST_FOR_DUCKDB = 150e6
_NEGLIGIBLE, _WORTH_SAYING = 5e6, 50e6
_TO_REPORT = 4  # times a table's own size, while the report reads and screens it


def measure(selection: Selection, aggregates: Sequence[str]) -> list[float]:
    """SQL aggregates over those who are followed, in all windows."""
    found = one_row(selection.study.db, f"SELECT {', '.join(aggregates)} FROM ({selection.all_rows_sql()})")
    return [float(value or 0) for value in found]


def patient_intervals(selection: Selection, breaks: Sequence[Fraction]) -> float:
    """About how many rows a split at these breaks makes, in all strata."""
    axis = Axis(tuple(breaks))
    ends = f"least({axis.interval_sql('__leaves')} + 1, {axis.intervals}) - {axis.interval_sql('__enters')}"
    return float(selection.patients.sum() * measure(selection, [f"avg({ends})"])[0])


class Sizes:
    """What decides the memory of a method that takes patients one by one. A patient counts once in each stratum."""

    def __init__(self, selection: Selection, columns: Sequence[str] = (), origin: str | None = None) -> None:
        """`origin` is the column with where a patient starts on the time scale, if that is not at 0."""
        self._selection, self.patients = selection, selection.patients.astype(float)
        self._ends = [f"round({origin} + {time}, 9)" if origin else time for time in ("__enters", "__leaves")]
        self.subjects, self.largest = int(self.patients.sum()), int(self.patients.max())
        counts = (f"count(DISTINCT {identifier(selection.study.patients.column(name).key)})" for name in columns)
        shares = f"avg(({self._ends[0]} > 0)::INT)", "avg(__event::INT)"
        self.late, self.deaths, *levels = measure(selection, [*shares, *counts])
        """The shares who enter late, and who have the event."""
        self.levels = dict(zip(columns, levels, strict=True))
        """The number of values of each of `columns`."""

    def times(self, parts: float = 1) -> Floats:
        """By stratum, the most distinct times of entry or exit that it can have, in `parts` that are counted apart."""
        return np.asarray(np.minimum(self.patients * (1 + self.late), parts * self._distinct_times))

    def death_times(self, parts: float = 1) -> Floats:
        return np.asarray(np.minimum(self.patients * self.deaths, parts * self._distinct_death_times))

    @cached_property
    def _distinct_times(self) -> float:
        return sum(measure(self._selection, [f"count(DISTINCT {end})" for end in self._ends]))

    @cached_property
    def _distinct_death_times(self) -> float:
        return measure(self._selection, [f"count(DISTINCT CASE WHEN __event THEN {self._ends[1]} END)"])[0]


def spare_memory(selection: Selection) -> float:
    """The bytes of the run beyond those that are reserved while this analysis runs."""
    return max(selection.study.memory - _PROGRAM - _LEAST_FOR_DUCKDB - selection.reserved, 0)


def reserve(
    selection: Selection, size: float, subject: str, remedy: str, *, kept: float = 0, is_deferred: bool = False
) -> None:
    """Ask for `size` bytes, of which `kept` stay in its tables. `subject` is a plural, such as '9 curves'.

    If it `is_deferred`, DuckDB has the use of them until the analysis itself calls `making_room`.
    """
    selection.need = MemoryRequest(float(size), float(kept), subject, remedy, is_deferred)


def grant_memory(selections: Sequence[Selection]) -> None:
    """Set aside what each analysis asked for, or refuse the run with one amount that is enough for all of it."""
    held, peaks = 0.0, []
    for selection in selections:
        selection.reserved = held
        if need := selection.need:
            selection.reserved += need.size
            beside = " beside the tables of the analyses before it" * (held > _WORTH_SAYING)
            peaks.append((selection.reserved, f"{selection.name}: {need.subject}{beside}", need.remedy))
            held += need.kept
    if not peaks:
        return
    study = selections[0].study
    if study.pipeline.report:
        peaks.append((_TO_REPORT * held, "The tables and their report", "or have fewer analyses in one pipeline"))
    size, subject, remedy = max(peaks)
    needed = _PROGRAM + _LEAST_FOR_DUCKDB + size
    needs = f"{subject} need about {_rounded_up(needed)} of memory"
    shortage = f"{needs}, and the run has {study.memory / 1e9:.3g}GB."
    if needed > max(study.memory, study.memory_at_most):
        raise MachineError(f"{shortage} Raise --memory, {remedy}.")
    if needed > study.memory:
        log.warning("%s It takes that much, since no --memory was given and the machine has it.", shortage)
        study.memory = needed
    elif size > _WORTH_SAYING:
        log.info("%s", shortage)
    study.memory_needed = {"bytes": round(needed), "message": f"{needs}."} if size > _WORTH_SAYING else None


def _rounded_up(size: float) -> str:
    """A size rounded up to 0.1GB, so that `--memory` with the printed value is enough."""
    return f"{-(-size // 1e8) / 10:.1f}GB"


@contextmanager
def making_room(selection: Selection, *, at_the_start: bool = False, further: float = 0) -> Iterator[None]:
    """Lower DuckDB's memory limit while an analysis runs, by what it has reserved and any `further` bytes."""
    study, need = selection.study, selection.need
    reserved = selection.reserved + further - (need.size if at_the_start and need and need.is_deferred else 0)
    if reserved < _NEGLIGIBLE:
        yield
        return
    (usual,) = one_row(study.db, "SELECT parse_formatted_bytes(current_setting('memory_limit'))")
    left = max(0.75 * (study.memory - _PROGRAM - reserved), _LEAST_FOR_DUCKDB)
    study.db.execute(f"SET memory_limit = {literal(f'{min(left, usual):.0f}B')}")
    yield
    study.db.execute(f"SET memory_limit = {literal(f'{usual}B')}")
