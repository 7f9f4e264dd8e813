"""Result tables on disk: results.duckdb with its comments, the same as CSV and Parquet, and private tables."""

from collections.abc import Mapping
from pathlib import Path

from registry_surv.background import in_background
from registry_surv.estimates.tables import Table
from registry_surv.ingest.files import path_sql
from registry_surv.report.exports import write_csv
from registry_surv.sql import connect, identifier, literal

RESULTS = "results.duckdb"
# Analysts open results.duckdb with whatever DuckDB they have.
_READABLE_FROM = "v1.0.0"
# DuckDB's own size. With any other it writes a long table twice, which doubles the time and the file.
_ROW_GROUP = 122_880


def write_results(folder: Path, schemas: Mapping[str, Mapping[str, Table]], *, keep_private: bool) -> None:
    (folder / "tables").mkdir()
    statements, csv_files = [], {}
    for schema, tables in schemas.items():
        statements.append(f"CREATE SCHEMA {identifier(schema)}")
        for name, table in tables.items():
            if table.private and not keep_private:
                continue
            parquet = folder / ("private" if table.private else "tables") / f"{schema}.{name}.parquet"
            table.frame.write_parquet(parquet, compression_level=1, row_group_size=_ROW_GROUP)
            csv_files[parquet.with_suffix(".csv")] = table
            if not table.private:
                statements += _statements(f"{identifier(schema)}.{identifier(name)}", table, parquet)
    with (
        in_background(lambda: _write_csv_files(csv_files)),
        connect(folder / RESULTS, read_only=False, storage_compatibility_version=_READABLE_FROM) as db,
    ):
        db.execute(";\n".join(["BEGIN", *statements, "COMMIT", "CHECKPOINT"]))


def _write_csv_files(tables: Mapping[Path, Table]) -> None:
    for path, table in tables.items():
        write_csv(table.frame, path)


def _statements(name: str, table: Table, parquet: Path) -> list[str]:
    rows = f"read_parquet({path_sql(parquet)}, hive_partitioning = false)"
    return [f"CREATE TABLE {name} AS FROM {rows}", *comment_statements(name, table)]


def comment_statements(name: str, table: Table) -> list[str]:
    columns = (f"COMMENT ON COLUMN {name}.{identifier(c)} IS {literal(table.columns[c])}" for c in table.frame.columns)
    return [f"COMMENT ON TABLE {name} IS {literal(table.comment)}", *columns]
