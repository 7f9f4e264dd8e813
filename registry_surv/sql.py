"""The one way to open DuckDB and to put a name or a value into SQL text."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

Database = duckdb.DuckDBPyConnection

TOLERANCE = 1e-9
"""Times this close are the same time. It is far above rounding error and, at 0.03 seconds, far below a day."""

ELIGIBLE = "__rejected IS NULL AND __excluded IS NULL"
"""The condition for a row of the table `patients` to be analysed."""

# Registries work offline, and a query must never pick up a Python variable by its name.
_SEALED = {
    "autoinstall_known_extensions": "false",
    "autoload_known_extensions": "false",
    "python_enable_replacements": "false",
}


def connect(path: Path | None = None, *, read_only: bool = False, **settings: str) -> Database:
    """Open a database file, or a database in memory that never spills unless `temp_directory` is set."""
    config: dict[str, Any] = {**_SEALED, **({"temp_directory": ""} if path is None else {}), **settings}
    db = duckdb.connect(":memory:" if path is None else str(path), read_only=read_only, config=config)
    db.execute("SET enable_progress_bar = false")
    return db


def identifier(name: str) -> str:
    """A table or column name, quoted."""
    return '"' + name.replace('"', '""') + '"'


def literal(value: str | bool | int | float | date | Path | None) -> str:
    """A value as SQL text, for the places where DuckDB takes no parameter (views, comments, COPY)."""
    if value is None:
        return "NULL"
    if isinstance(value, bool | int):
        return str(value)
    if isinstance(value, float):
        return f"'{value!r}'::DOUBLE" if not math.isfinite(value) else f"({value:.17e})"
    if isinstance(value, date):
        return f"DATE '{value.isoformat()}'"
    return "'" + str(value).replace("'", "''") + "'"


def enum_type(labels: Iterable[str]) -> str:
    """The type of a column that holds these labels and sorts in their order."""
    return f"ENUM({', '.join(map(literal, labels))})"


def one_row(db: Database, query: str) -> tuple[Any, ...]:
    """The row of a query that always gives one, such as an aggregate."""
    return db.execute(query).fetchall()[0]


def fetch(db: Database, query: str) -> pl.DataFrame:
    """A query's rows. They cross as an Arrow stream, which spares the start-up time of pyarrow."""
    return pl.DataFrame(db.sql(query))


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


def column_types(db: Database, table: str) -> dict[str, str]:
    """The DuckDB type of each column of a table or a view, by name."""
    relation = db.table(table)
    return dict(zip(relation.columns, map(str, relation.types), strict=True))
