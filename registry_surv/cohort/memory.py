"""The memory of an analysis that holds its patients outside DuckDB: reserved from counts, before any is fetched."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from registry_surv.cohort.selection import MemoryRequest, Selection
from registry_surv.errors import MachineError
from registry_surv.sql import literal, one_row

_PROGRAM = 250e6  # bytes: Python and its libraries
_LEAST_FOR_DUCKDB = 150e6
_WORTH_SAYING = 50e6
_TO_REPORT = 4  # times a table's own size, while the report reads and screens it


def measure(selection: Selection, aggregates: Sequence[str]) -> list[float]:
    """SQL aggregates over those who are followed, in all windows."""
    rows = selection.all_rows_sql()
    return list(map(float, one_row(selection.study.db, f"SELECT {', '.join(aggregates)} FROM ({rows})")))


def reserve(selection: Selection, size: float, subject: str, remedy: str, *, kept: float = 0) -> None:
    """Ask for `size` bytes, of which `kept` stay in its tables. `subject` is a plural, such as '9 curves'."""
    selection.need = MemoryRequest(size, kept, subject, remedy)


def grant_memory(selections: Sequence[Selection]) -> None:
    """Set aside what each analysis asked for, or refuse the run with one amount that is enough for all of it."""
    held, peaks = 0.0, []
    for selection in selections:
        if need := selection.need:
            selection.reserved = held + need.size
            beside = " beside the tables of the analyses before it" * (held > _WORTH_SAYING)
            peaks.append((selection.reserved, f"{selection.name}: {need.subject}{beside}", need.remedy))
            held += need.kept
    if not peaks:
        return
    study = selections[0].study
    if study.pipeline.report:
        peaks.append((_TO_REPORT * held, "The curves and their report", "or have fewer curves in one pipeline"))
    size, subject, remedy = max(peaks)
    if (needed := _PROGRAM + _LEAST_FOR_DUCKDB + size) > study.memory:
        raise MachineError(
            f"{subject} need about {_rounded_up(needed)} of memory, and the run has {study.memory / 1e9:.3g}GB. "
            f"Raise --memory, {remedy}."
        )


def _rounded_up(size: float) -> str:
    """A size rounded up to 0.1GB, so that `--memory` with the printed value is enough."""
    return f"{-(-size // 1e8) / 10:.1f}GB"


@contextmanager
def making_room(selection: Selection) -> Iterator[None]:
    """Lower DuckDB's memory limit while an analysis runs, by the amount that the analysis has reserved."""
    study = selection.study
    if not selection.reserved:
        yield
        return
    (usual,) = one_row(study.db, "SELECT parse_formatted_bytes(current_setting('memory_limit'))")
    left = max(0.75 * (study.memory - _PROGRAM - selection.reserved), _LEAST_FOR_DUCKDB)
    study.db.execute(f"SET memory_limit = {literal(f'{min(left, usual):.0f}B')}")
    yield
    study.db.execute(f"SET memory_limit = {literal(f'{usual}B')}")
