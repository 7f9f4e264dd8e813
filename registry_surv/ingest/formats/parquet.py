"""Parquet files. DuckDB reads one where it lies, unless a wanted column has a type that only Arrow's schema records."""

from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import duckdb
import polars as pl

from registry_surv.errors import DataError
from registry_surv.ingest.files import path_sql
from registry_surv.ingest.formats.databases import described
from registry_surv.ingest.source_file import (
    CELLS_PER_BATCH,
    ColumnRequest,
    SourceColumn,
    SourceFile,
    check_width,
    parquet_sql,
)
from registry_surv.sql import Database


def read_parquet(db: Database, path: Path, wanted: ColumnRequest, scratch: Path) -> SourceFile:
    try:
        keys = db.execute(f"SELECT key FROM parquet_kv_metadata({path_sql(path)})").fetchall()
        part = _through_arrow(path, wanted, scratch) if (b"ARROW:schema",) in keys else None
        return part or described(db, parquet_sql([path]), path.name, wanted)
    except duckdb.Error:
        raise _damaged(path) from None


def _damaged(path: Path) -> DataError:
    return DataError(f"{path.name} is not a whole Parquet file. Copy or export it again.")


def _through_arrow(path: Path, wanted: ColumnRequest, scratch: Path) -> SourceFile | None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    from registry_surv.ingest.formats.arrow_columns import needs_arrow

    with path.open("rb") as stream:
        try:
            file = pq.ParquetFile(stream)
            schema = file.schema_arrow
            check_width(len(schema), path.name)
            columns = wanted.among(schema.names)
            lost = _with_lost_order(schema, columns)
            if not file.metadata.num_rows or not (lost or any(needs_arrow(schema[c.position]) for c in columns)):
                return None
            part = _copy(file, path.name, columns, scratch)
        except (pa.ArrowException, OSError) as error:
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise  # the machine is at fault
            raise _damaged(path) from None
    part.notes += [
        f"{path.name} marks '{name}' as ordered categories, but Parquet keeps the order only of text. "
        "They are sorted by value; for another order, make a group."
        for name in lost
    ]
    return part


def _with_lost_order(schema: Any, columns: list[SourceColumn]) -> list[str]:
    import pyarrow as pa

    entries = (schema.pandas_metadata or {}).get("columns", [])
    ordered = {entry.get("field_name") for entry in entries if (entry.get("metadata") or {}).get("ordered")}
    fields = (schema[column.position] for column in columns)
    return [field.name for field in fields if field.name in ordered and not pa.types.is_dictionary(field.type)]


def _copy(file: Any, name: str, columns: list[SourceColumn], scratch: Path) -> SourceFile:
    """Convert the requested columns to scratch files in batches, so that memory does not grow with the file."""
    from registry_surv.ingest.formats.arrow_columns import plain_column

    schema, folder = file.schema_arrow, Path(mkdtemp(dir=scratch))
    fields = [schema[column.position] for column in columns]
    if len({field.name for field in fields}) < len(fields):
        raise DataError(f"{name} has two columns of one name. Rename one in the file.")
    part = SourceFile(name, "", schema.names, file.metadata.num_rows, positions=[column.position for column in columns])
    batches: list[Path] = []
    for batch in file.iter_batches(CELLS_PER_BATCH // len(columns), columns=[field.name for field in fields]):
        values = {}
        for column, field in zip(columns, fields, strict=True):
            plain = plain_column(batch[field.name], field, f"{name}: column '{column.name}'")
            values[f"c{column.position}"] = plain.values
            part.record_type(column.position, plain.is_duration, plain.order)
        batches.append(folder / f"{len(batches)}.parquet")
        pl.DataFrame(values).write_parquet(batches[-1], compression="lz4")
    part.relation = parquet_sql(batches)
    return part
