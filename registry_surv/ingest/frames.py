"""Polars, Arrow and pandas frames."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import polars as pl

from registry_surv.errors import PipelineError
from registry_surv.ingest.part import Part
from registry_surv.sql import Database, identifier


class _ArrowStream:
    """Shows DuckDB only the Arrow C interface, since it would import pyarrow to read a Polars frame."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__(requested_schema)


@contextmanager
def registered(db: Database, name: str, frame: pl.DataFrame) -> Iterator[str]:
    """Let SQL see a frame for a while, under the quoted name that is yielded."""
    db.register(name, _ArrowStream(frame))
    try:
        yield identifier(name)
    finally:
        db.unregister(name)


@contextmanager
def registered_frame(db: Database, frame: object, name: str) -> Iterator[Part]:
    names, columns = _columns(frame)
    table = pl.DataFrame({f"c{position}": _plain(column) for position, column in enumerate(columns)})
    if not names:
        yield Part("the data frame", "", [], 0)
        return
    with registered(db, f"{name} frame", table) as relation:
        yield Part("the data frame", relation, names, table.height)


def _columns(frame: Any) -> tuple[list[str], list[pl.Series]]:
    if type(frame).__module__.startswith("pandas") and hasattr(frame, "columns"):
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index()
        return [str(name) for name in frame.columns], [_from_pandas(column) for _, column in frame.items()]
    try:
        if not isinstance(frame, dict | pl.LazyFrame) and not hasattr(frame, "__arrow_c_stream__"):
            raise TypeError
        table = frame.collect() if isinstance(frame, pl.LazyFrame) else pl.DataFrame(frame, strict=False)
    except (TypeError, ValueError, pl.exceptions.PolarsError):
        raise PipelineError(
            f"A Polars, Arrow or pandas frame is needed, and this {type(frame).__name__} is none."
        ) from None
    return table.columns, table.get_columns()


def _from_pandas(column: Any) -> pl.Series:
    try:
        return pl.Series(pl.from_pandas(column))
    except (TypeError, ValueError, OverflowError, NotImplementedError):  # a column of mixed Python objects
        return pl.Series([None if gone else str(cell) for cell, gone in zip(column, column.isna(), strict=True)])


def _plain(column: pl.Series) -> pl.Series:
    if isinstance(column.dtype, pl.Datetime):
        return column.dt.date()  # the date in the column's own time zone, not in this machine's
    if isinstance(column.dtype, pl.Duration):
        return column.dt.total_seconds() / 86400
    if column.dtype == pl.Object:
        return pl.Series([None if cell is None else str(cell) for cell in column], dtype=pl.String)
    if column.dtype in (pl.Categorical, pl.Enum, pl.Null, pl.Int128):
        return column.cast(pl.String)
    return column
