"""Reading a finished run's results. Nothing here can change them, or reach another file."""

from pathlib import Path

import duckdb
import polars as pl

from registry_surv.errors import DataError, PipelineError
from registry_surv.run.manifest import read_manifest
from registry_surv.run.store import RESULTS
from registry_surv.sql import Database, connect, literal


def open_results(run: Path) -> Database:
    """A connection that sees results.duckdb alone. `run` is a run folder, or that file in it."""
    run = run.parent if run.name == RESULTS else run
    read_manifest(run)
    db = connect()
    try:
        db.execute(f"ATTACH {literal(run / RESULTS)} AS results (READ_ONLY); USE results")
    except duckdb.Error as error:
        db.close()
        if "lock" in str(error) or "already" in str(error):
            raise PipelineError(
                f"Another program has {run / RESULTS} open for writing. Open it read-only there."
            ) from None
        raise DataError(f"{run / RESULTS} is missing or damaged. `registry-surv verify` checks a run.") from None
    db.execute("SET enable_external_access = false; SET lock_configuration = true")
    return db


def query_results(run: Path, sql: str) -> pl.DataFrame:
    with open_results(run) as db:
        try:
            statements = db.extract_statements(sql)
            if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
                raise PipelineError("A query is one SELECT, SHOW or DESCRIBE statement: results are read-only.")
            return pl.DataFrame(db.execute(sql).to_arrow_table())
        except duckdb.Error as error:
            tables = db.execute("SELECT schema_name || '.' || table_name FROM duckdb_tables() ORDER BY 1").fetchall()
            listing = f"\nThe tables are: {', '.join(name for (name,) in tables)}."
            raise PipelineError(f"{error}{listing if isinstance(error, duckdb.CatalogException) else ''}") from None
