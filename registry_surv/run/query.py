"""Read-only queries on one run, or on several whose tables are stacked. A query can reach no other file."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from registry_surv.analyses import KINDS
from registry_surv.errors import PipelineError, count_of
from registry_surv.estimates.results import RunResults
from registry_surv.estimates.tables import Table
from registry_surv.journal import log
from registry_surv.run.manifest import MANIFEST, read_manifest
from registry_surv.run.partial import warn_if_partial
from registry_surv.run.results import attach_results
from registry_surv.run.store import RESULTS, comment_statements
from registry_surv.sql import Database, connect, identifier, literal

_TABLES = """SELECT schema_name || '.' || table_name AS name, first(comment) AS comment
    FROM duckdb_tables() GROUP BY ALL ORDER BY 1"""
_ASKS_FOR_THE_CATALOGUE = r"\bshow\b|duckdb_|information_schema"


def query_results(runs: Sequence[Path], sql: str, *, stacked: bool = False) -> pl.DataFrame:
    """`runs` are folders or patterns. Tables have a column `run` if `stacked`, or unless `runs` is one folder."""
    runs = [run.parent if run.name == RESULTS else run for run in runs]
    if re.fullmatch(r"\s*show\s+tables[\s;]*", sql, re.IGNORECASE):
        sql = _TABLES  # DuckDB would list one schema, and each analysis has its own
    with connect() as db:
        if stacked := stacked or len(runs) != 1 or _is_pattern(runs[0]):
            _stack(db, _run_folders(runs), sql)
        else:
            _attach(db, "results", runs[0], sql)
            db.execute("SET search_path = 'results.main,results.run,results_long.run'")
        db.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            statements = db.extract_statements(sql)
            if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
                raise PipelineError("A query is one SELECT, SHOW or DESCRIBE statement: results are read-only.")
            db.register("query result", db.sql(sql))
            return _fetched(db)
        except duckdb.Error as error:
            hint = _hint(db, sql) if isinstance(error, duckdb.CatalogException) else ""
            if isinstance(error, duckdb.BinderException) and not stacked and re.search(r"\brun\b(?!\.)", sql):
                hint = '\nOnly several runs, or a pattern in quotes such as "runs/*", have the column `run`.'
            raise PipelineError(f"{error}{hint}") from None


def _hint(db: Database, sql: str) -> str:
    names = [name for name, _ in db.execute(_TABLES).fetchall()]
    has_no_report = "published" in sql.lower() and "run.published" not in names
    more = " Only a whole run whose pipeline has a `report` has run.published." if has_no_report else ""
    return f"\nThe tables are: {', '.join(sorted({*names, 'run.estimates'}))}.{more}"


def _is_pattern(run: Path) -> bool:
    return bool(re.search(r"[*?[]", str(run))) and not run.exists()


def _run_folders(given: Sequence[Path]) -> dict[str, Path]:
    """By their names in the column `run`. A folder of runs, such as runs/NAME, stands for those in it."""
    found: list[Path] = []
    for each in given:
        if not _is_pattern(each) and not each.exists():
            raise PipelineError(f"There is no run folder {each}.")
        for path in map(Path, sorted(glob.glob(str(each)))) if _is_pattern(each) else [each]:  # noqa: PTH207
            path = path.parent if path.name == RESULTS else path
            found += (
                [path] if (path / MANIFEST).is_file() else sorted(own.parent for own in path.glob(f"[!.]*/{MANIFEST}"))
            )
    if not found:
        raise PipelineError(f"There is no run folder in {', '.join(map(str, given)) or 'an empty list'}.")
    found = _without_partial(found, given)
    folders = list({path.resolve(): Path(os.path.normpath(path.absolute())) for path in reversed(found)}.values())[::-1]
    try:
        shared = os.path.commonpath([folder.parent for folder in folders])
    except ValueError:  # they are on several drives
        return {folder.as_posix(): folder for folder in folders}
    return {folder.relative_to(shared).as_posix(): folder for folder in folders}


def _without_partial(found: list[Path], given: Sequence[Path]) -> list[Path]:
    """Among whole runs, a partial one counts only if it is named. It would repeat some of their rows."""
    partial = [run for run in found if "partial" in read_manifest(run)]
    if len(partial) < len(found) and (unnamed := [run for run in partial if run not in given]):
        log.warning("Left out as partial: %s. To query such a run, name it.", ", ".join(map(str, unnamed)))
        return [run for run in found if run not in unnamed]
    return found


def _attach(db: Database, name: str, run: Path, sql: str) -> None:
    """The run's own tables as `name`, and as `name`_long the long tables that its database lacks."""
    warn_if_partial(run, manifest := read_manifest(run))
    attach_results(db, name, run, manifest)
    db.execute(f"ATTACH ':memory:' AS {name}_long; CREATE SCHEMA {name}_long.run")
    for table, own in _long_tables(RunResults.in_database(db, name, manifest, KINDS), run, manifest, sql):
        db.register("long table", own.frame.to_arrow())
        target = f"{name}_long.run.{table}"
        db.execute(";".join([f'CREATE TABLE {target} AS FROM "long table"', *comment_statements(target, own)]))
        db.unregister("long table")


def _long_tables(results: RunResults, run: Path, manifest: Mapping[str, Any], sql: str) -> Iterator[tuple[str, Table]]:
    """A run of format 1 has neither. They take time to make, so only those that the query may need are given."""

    def is_needed(table: str) -> bool:
        return bool(re.search(f"{table}|{_ASKS_FOR_THE_CATALOGUE}", sql, re.IGNORECASE))

    if is_needed("estimates") and not results.has("run", "estimates"):
        yield "estimates", results.estimates()
    if is_needed("published") and manifest["pipeline"].get("report") and "partial" not in manifest:
        from registry_surv.report.open_data import PARQUET, published_table, stored_table
        from registry_surv.run.report import stored_run

        stored = None
        if PARQUET in manifest["files"]:
            with suppress(OSError, pl.exceptions.PolarsError), (run / PARQUET).open("rb") as file:
                stored = stored_table(results, pl.read_parquet(file))
        yield "published", stored or published_table(stored_run(results))


def _stack(db: Database, runs: Mapping[str, Path], sql: str) -> None:
    """A view for each table that any run has. A column that a run lacks is null in its rows."""
    labels = {f"run_{number}": label for number, label in enumerate(runs)}
    for name, label in labels.items():
        _attach(db, name, runs[label], sql)
    listed = """SELECT database_name, schema_name, table_name, bool_or(lower(column_name) = 'run')
        FROM duckdb_columns() WHERE NOT internal GROUP BY ALL"""
    parts: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for catalogue, schema, table, has_run in db.execute(listed).fetchall():
        label, source = labels[catalogue.removesuffix("_long")], ".".join(map(identifier, (catalogue, schema, table)))
        columns = "* RENAME (run AS by_run)" if has_run else "*"
        parts[schema.lower(), table][label] = f"SELECT {literal(label)} AS run, {columns} FROM {source}"
    db.execute("ATTACH ':memory:' AS results; USE results")
    for (schema, table), own in parts.items():
        rows = " UNION ALL BY NAME ".join(own[label] for label in runs if label in own)
        name = f"{identifier(schema)}.{identifier(table)}"
        db.execute(f"CREATE SCHEMA IF NOT EXISTS {identifier(schema)}; CREATE VIEW {name} AS {rows}")
        lacking = [label for label in runs if label not in own]
        if lacking and re.search(
            rf'(\b{re.escape(schema)}"?\."?|\b(?=published)){re.escape(table)}\b', sql, re.IGNORECASE
        ):
            log.warning(
                "%s.%s has no rows from %s: %s.", schema, table, count_of(len(lacking), "run"), ", ".join(lacking)
            )
    db.execute("SET search_path = 'results.main,results.run'")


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
