"""Polars, Arrow and pandas frames."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

import polars as pl

from registry_surv.errors import PipelineError
from registry_surv.ingest.source_file import ColumnRequest, SourceColumn, SourceFile
from registry_surv.sql import Database, registered


@contextmanager
def registered_frame(db: Database, frame: object, name: str, wanted: ColumnRequest) -> Iterator[SourceFile]:
    names, select = _opened(frame)
    part = SourceFile("the data frame", "", names, 0)
    if not names:
        yield part
        return
    columns = wanted.among(names)
    part.positions = [column.position for column in columns]
    values = {}
    for column, given in zip(columns, select(part.positions), strict=True):
        values[f"c{column.position}"] = _plain(given, column, part)
    table = pl.DataFrame(values)
    with registered(db, f"{name} frame", table) as relation:
        part.relation, part.rows = relation, table.height
        yield part


def _opened(frame: Any) -> tuple[list[str], Callable[[list[int]], list[Any]]]:
    """The names of all columns, and a way to get some of them: Polars series, or Arrow arrays with their fields."""
    if type(frame).__module__.startswith("pandas") and hasattr(frame, "columns"):
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index()
        return list(map(str, frame.columns)), lambda chosen: [_from_pandas(frame.iloc[:, at]) for at in chosen]
    try:
        if isinstance(frame, dict | pl.DataFrame | pl.LazyFrame):
            lazy = (pl.DataFrame(frame, strict=False) if isinstance(frame, dict) else frame).lazy()
            return lazy.collect_schema().names(), lambda chosen: _collected(lazy.select(pl.nth(chosen)))
        if not hasattr(frame, "__arrow_c_stream__"):
            raise TypeError
        import pyarrow as pa

        table = pa.table(frame)
    except (TypeError, ValueError, pl.exceptions.PolarsError):
        raise PipelineError(
            f"A Polars, Arrow or pandas frame is needed, and this {type(frame).__name__} is none."
        ) from None
    return table.column_names, lambda chosen: [(table.column(at), table.field(at)) for at in chosen]


def _collected(frame: pl.LazyFrame) -> list[pl.Series]:
    try:
        return frame.collect().get_columns()
    except pl.exceptions.PolarsError as error:  # its message may quote a cell
        raise PipelineError(f"The lazy frame cannot be collected ({type(error).__name__}).") from None


def _from_pandas(column: Any) -> Any:
    import pyarrow as pa

    if column.dtype == object and isinstance(next(iter(column.dropna()), None), datetime):
        # Arrow would put them all in the first one's time zone.
        column = column.map(lambda cell: cell.date() if isinstance(cell, datetime) else cell, na_action="ignore")
    try:
        return _with_field(pa.array(column, from_pandas=True))
    except (TypeError, ValueError, OverflowError, NotImplementedError):  # a column of mixed Python objects
        cells = [None if gone else str(cell) for cell, gone in zip(column, column.isna(), strict=True)]
        if column.dtype == "category" and column.cat.ordered:
            return pl.Series(cells, dtype=pl.Enum(list(dict.fromkeys(map(str, column.cat.categories)))))
        return pl.Series(cells, dtype=pl.String)


def _with_field(array: Any) -> tuple[Any, Any]:
    import pyarrow as pa

    return array, pa.field("", array.type)


def _plain(given: Any, column: SourceColumn, part: SourceFile) -> pl.Series:
    """A column as plain values. The ordinary columns of a Polars frame avoid pyarrow, which is slow to import."""
    if isinstance(given, pl.Series):
        if given.dtype == pl.Object:
            return pl.Series([None if cell is None else str(cell) for cell in given], dtype=pl.String)
        if given.dtype in (pl.Categorical, pl.Null, pl.Int128, pl.UInt128):
            return given.cast(pl.String)
        if given.dtype not in (pl.Datetime, pl.Duration, pl.Enum, pl.Float16):
            return given
        given = _with_field(given.to_arrow())
    from registry_surv.ingest.formats.arrow_columns import plain_column

    plain = plain_column(given[0], given[1], f"{part.name}: column '{column.name}'")
    part.record_type(column.position, plain.is_duration, plain.order)
    return plain.values.cast(pl.String) if plain.values.dtype == pl.Null else plain.values
