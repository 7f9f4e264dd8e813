"""Reading a finished run's results. Nothing here can change them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import duckdb

from registry_surv.analyses import KINDS
from registry_surv.errors import DataError
from registry_surv.estimates.results import RunResults
from registry_surv.ingest.files import path_sql
from registry_surv.journal import log
from registry_surv.run.manifest import read_manifest
from registry_surv.run.store import RESULTS
from registry_surv.spec.base import ordinary_path
from registry_surv.sql import Database, connect, identifier, literal


def attach_results(db: Database, name: str, run: Path, manifest: Mapping[str, Any]) -> None:
    """Attach a run's result tables as the catalogue `name`, read-only."""
    try:
        try:
            db.execute(f"ATTACH {literal(ordinary_path(run.absolute()) / RESULTS)} AS {name} (READ_ONLY, TYPE duckdb)")
        except duckdb.Error:
            # A program that has the database open for writing keeps all others out.
            _load_copies(db, name, run, manifest)
            log.warning("%s is in use, missing or damaged, so the copies in tables/ are read.", run / RESULTS)
    except duckdb.Error:
        raise DataError(
            f"Neither {run / RESULTS} nor its copies in tables/ can be read. Close any program that has it open, "
            "and check the run with `registry-surv verify`."
        ) from None


@contextmanager
def opened_results(run: Path, manifest: Mapping[str, Any] | None = None) -> Iterator[RunResults]:
    """A run's results, each table read when it is first needed. `manifest` takes the place of its own."""
    manifest = manifest or read_manifest(run)
    with connect() as db:
        attach_results(db, "results", run, manifest)
        yield RunResults.in_database(db, "results", manifest, KINDS)


def read_results(run: Path) -> RunResults:
    """A run's results, read whole."""
    with opened_results(run) as results:
        return results.loaded()


def _load_copies(db: Database, name: str, run: Path, manifest: Mapping[str, Any]) -> None:
    db.execute(f"ATTACH ':memory:' AS {name}")
    schemas = [*manifest["pipeline"]["analyses"], "run"]
    for schema in schemas:
        db.execute(f"CREATE SCHEMA {name}.{identifier(schema)}")
    for file in map(PurePosixPath, manifest["files"]):
        schema, _, table = file.stem.rpartition(".")
        if file.parent.as_posix() == "tables" and file.suffix == ".parquet" and schema in schemas:
            rows = f"read_parquet({path_sql(ordinary_path(run.absolute()) / file)}, hive_partitioning = false)"
            db.execute(f"CREATE TABLE {name}.{identifier(schema)}.{identifier(table)} AS FROM {rows}")
