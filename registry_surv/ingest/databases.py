"""Parquet files, and tables in DuckDB and SQLite files. Databases are opened read-only."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from uuid import uuid4

import duckdb

from registry_surv.errors import DataError, PipelineError, suggest
from registry_surv.ingest.files import path_sql
from registry_surv.ingest.part import Part, spool
from registry_surv.spec.source import Source
from registry_surv.sql import Database, identifier, literal, one_row


def _described(db: Database, relation: str, name: str, zones: dict[str, str] | None = None) -> Part:
    """A moment is dated in the time zone that it was saved with, else in UTC, and never in this machine's."""
    columns = {row[0]: row[1] for row in db.execute(f"DESCRIBE SELECT * FROM {relation}").fetchall()}
    values = [
        f"timezone({literal((zones or {}).get(column, 'UTC'))}, {identifier(column)}) AS {identifier(column)}"
        if type_ == "TIMESTAMP WITH TIME ZONE"
        else identifier(column)
        for column, type_ in columns.items()
    ]
    rows = one_row(db, f"SELECT count(*) FROM {relation}")[0]
    return Part(name, f"(SELECT {', '.join(values)} FROM {relation})", list(columns), rows)


def read_parquet(db: Database, path: Path) -> Part:
    relation = f"read_parquet({path_sql(path)}, hive_partitioning = false)"
    try:
        types = [row[1] for row in db.execute(f"DESCRIBE SELECT * FROM {relation}").fetchall()]
        return _described(db, relation, path.name, _time_zones(path) if "TIMESTAMP WITH TIME ZONE" in types else None)
    except duckdb.Error:
        raise DataError(f"{path.name} is not a whole Parquet file. Copy or export it again.") from None


def _time_zones(path: Path) -> dict[str, str]:
    import polars as pl

    with path.open("rb") as stream:
        schema = pl.read_parquet_schema(stream)
    return {
        name: type_.time_zone for name, type_ in schema.items() if isinstance(type_, pl.Datetime) and type_.time_zone
    }


def _chosen(tables: list[str], source: Source, path: Path) -> str:
    if not tables:
        raise DataError(f"{path.name} has no tables.")
    if source.db_table is None:
        if len(tables) > 1:
            raise PipelineError(f"{path.name} has several tables: {', '.join(tables[:30])}. Name one in `db_table`.")
        return tables[0]
    for table in tables:
        if table.casefold() == source.db_table.casefold().removeprefix("main."):
            return table
    raise PipelineError(f"{path.name} has no table '{source.db_table}'. {suggest(source.db_table, tables)}")


@contextmanager
def attached_duckdb(db: Database, path: Path, source: Source) -> Iterator[Part]:
    """Only stored tables are offered: a view is SQL from the file, which could read other files."""
    alias = f"source_{uuid4().hex}"
    try:
        db.execute(f"ATTACH {literal(path.absolute())} AS {alias} (TYPE duckdb, READ_ONLY)")
    except duckdb.Error:
        raise DataError(
            f"{path.name} cannot be opened. Close any program that is writing to it, or export it again."
        ) from None
    try:
        found = db.execute(f"SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = '{alias}'")
        tables = {
            f"{schema}.{table}".removeprefix("main."): f"{alias}.{identifier(schema)}.{identifier(table)}"
            for schema, table in sorted(found.fetchall())
        }
        yield _described(db, tables[_chosen(list(tables), source, path)], path.name)
    finally:
        db.execute(f"DETACH {alias}")


def read_sqlite(path: Path, source: Source, scratch: Path) -> Part:
    """Through Python's own driver, since DuckDB would download an extension. Any cell may have any type."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            database.text_factory = lambda text: text.decode(source.encoding or "utf-8")
            listing = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite_%' ORDER BY name"
            table = _chosen([name for (name,) in database.execute(listing)], source, path)
            cursor = database.execute(f"SELECT * FROM {identifier(table)}")
            rows = (["" if cell is None else str(cell) for cell in row] for row in cursor)
            return spool(enumerate(rows, start=1), [column[0] for column in cursor.description], path.name, scratch)
    except UnicodeError:
        raise DataError(f"{path.name} holds text that is not {source.encoding or 'UTF-8'}. Set `encoding`.") from None
    except sqlite3.Error:
        raise DataError(f"{path.name} cannot be read as an SQLite database. Is it damaged, or locked?") from None
