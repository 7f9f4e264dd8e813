"""Reading a finished run's results. Nothing here can change them, or reach another file."""

import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import duckdb
import polars as pl

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.files import path_sql
from registry_surv.journal import log
from registry_surv.run.manifest import read_manifest
from registry_surv.run.store import RESULTS
from registry_surv.sql import Database, connect, identifier, literal

_TABLES = "SELECT schema_name || '.' || table_name AS name, comment FROM duckdb_tables() ORDER BY 1"


def open_results(run: Path) -> Database:
    """A connection that sees the result tables alone. `run` is a run folder, or results.duckdb in it."""
    run = run.parent if run.name == RESULTS else run
    return connect_to_results(run, read_manifest(run))


def connect_to_results(run: Path, manifest: Mapping[str, Any]) -> Database:
    """As `open_results`, also for a run that has not finished."""
    db = connect()
    try:
        try:
            db.execute(f"ATTACH {literal(run.absolute() / RESULTS)} AS results (READ_ONLY, TYPE duckdb)")
        except duckdb.Error:
            # A program that has the database open for writing keeps all others out.
            _load_copies(db, run, manifest)
            log.warning("%s is in use, missing or damaged, so the copies in tables/ are read.", run / RESULTS)
    except duckdb.Error:
        db.close()
        raise DataError(
            f"Neither {run / RESULTS} nor its copies in tables/ can be read. Close any program that has it open, "
            "and check the run with `registry-surv verify`."
        ) from None
    db.execute("USE results; SET enable_external_access = false; SET lock_configuration = true")
    return db


def _load_copies(db: Database, run: Path, manifest: Mapping[str, Any]) -> None:
    db.execute("ATTACH ':memory:' AS results")
    schemas = [*manifest["pipeline"]["analyses"], "run"]
    for schema in schemas:
        db.execute(f"CREATE SCHEMA results.{identifier(schema)}")
    for file in map(PurePosixPath, manifest["files"]):
        schema, _, table = file.stem.rpartition(".")
        if file.parent.as_posix() == "tables" and file.suffix == ".parquet" and schema in schemas:
            rows = f"read_parquet({path_sql(run.absolute() / file)}, hive_partitioning = false)"
            db.execute(f"CREATE TABLE results.{identifier(schema)}.{identifier(table)} AS FROM {rows}")


def query_results(run: Path, sql: str) -> pl.DataFrame:
    if re.fullmatch(r"\s*show\s+tables[\s;]*", sql, re.IGNORECASE):
        sql = _TABLES  # DuckDB would list one schema, and each analysis has its own
    with open_results(run) as db:
        try:
            statements = db.extract_statements(sql)
            if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
                raise PipelineError("A query is one SELECT, SHOW or DESCRIBE statement: results are read-only.")
            rows = db.sql(sql)
            db.register("query result", rows)
            return _fetched(db)
        except duckdb.Error as error:
            tables = db.execute(_TABLES).fetchall()
            listing = f"\nThe tables are: {', '.join(name for name, _ in tables)}."
            raise PipelineError(f"{error}{listing if isinstance(error, duckdb.CatalogException) else ''}") from None


def _fetched(db: Database) -> pl.DataFrame:
    """Through a view, which gives repeated columns their own names. Types that Polars lacks come as text."""
    rows = db.sql('FROM "query result"')
    columns = (
        f"{identifier(name)}::VARCHAR AS {identifier(name)}"
        if any(word in str(kind) for word in ("INTERVAL", "UNION", "BIT", "TIME WITH", "VARIANT", "BIGNUM"))
        else identifier(name)
        for name, kind in zip(rows.columns, rows.types, strict=True)
    )
    return pl.DataFrame(rows.project(", ".join(columns)).to_arrow_table())


def as_plain_values(frame: pl.DataFrame) -> pl.DataFrame:
    """The frame with its lists, structs and bytes as text, which is all that CSV can hold."""
    nested = (column for column in frame if column.dtype.is_nested() or column.dtype == pl.Binary)
    return frame.with_columns(
        pl.Series(column.name, [None if value is None else str(value) for value in column.to_list()], pl.String)
        for column in nested
    )
