"""Tables in DuckDB and SQLite files, which are opened read-only."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path, PurePath
from urllib.parse import quote
from uuid import uuid4

import duckdb

from registry_surv.codes import code_label
from registry_surv.errors import DataError
from registry_surv.ingest.files import choose_table
from registry_surv.ingest.source_file import DATED_IN_UTC, ColumnRequest, SourceFile, spool
from registry_surv.spec.source import Source
from registry_surv.sql import Database, identifier, literal, one_row


def described(db: Database, relation: str, name: str, wanted: ColumnRequest) -> SourceFile:
    """A relation that DuckDB reads itself as a `SourceFile`, with time zones, intervals and enums converted."""
    names, types = zip(*(row[:2] for row in db.execute(f"DESCRIBE SELECT * FROM {relation}").fetchall()), strict=True)
    columns = wanted.among(names)
    rows = one_row(db, f"SELECT count(*) FROM {relation}")[0]
    part = SourceFile(name, "", list(names), rows, positions=[column.position for column in columns])
    values = []
    for column in columns:
        value, type_ = identifier(names[column.position]), types[column.position]
        if (type_.startswith("TIMESTAMP") and type_.endswith("WITH TIME ZONE")) or type_ == "TIMESTAMPTZ_NS":
            unit = "ns" if type_ == "TIMESTAMPTZ_NS" else "us"
            maker = "make_timestamp_ns" if unit == "ns" else "make_timestamp"
            value = f"{maker}(epoch_{unit}({value}))"  # in UTC, and never in this machine's zone
            if one_row(db, f"SELECT bool_or(isfinite({value}) AND hour({value}) > 0) FROM {relation}")[0]:
                part.notes.append(f"{name}: column '{column.name}' {DATED_IN_UTC}")
        elif type_ == "INTERVAL":  # DuckDB's own count of seconds gives a month 30 days
            months = f"(12 * year({value}) + month({value}))"
            value = f"{months} * {literal(wanted.days_per_year)} / 12 + epoch({value} - to_months({months})) / 86400"
            part.durations.add(column.position)
        elif type_.startswith("ENUM(") and type_.endswith(")"):
            part.orders[column.position] = one_row(db, f"SELECT enum_range(any_value({value})) FROM {relation}")[0]
        values.append(f"{value} AS c{column.position}")
    part.relation = f"(SELECT {', '.join(values)} FROM {relation})"
    return part


def _chosen(tables: list[str], source: Source, path: Path) -> str:
    if not tables:
        raise DataError(f"{path.name} has no tables.")
    wanted = source.db_table and re.sub(r"(?i)^main\.", "", source.db_table)
    return choose_table(tables, wanted, path, "table", "db_table")


@contextmanager
def attached_duckdb(db: Database, path: Path, source: Source, wanted: ColumnRequest) -> Iterator[SourceFile]:
    """A table of a DuckDB file. Views are not offered, since their SQL could read other files."""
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
        yield described(db, tables[_chosen(list(tables), source, path)], path.name, wanted)
    finally:
        db.execute(f"DETACH {alias}")


def read_sqlite(path: Path, source: Source, wanted: ColumnRequest, scratch: Path) -> SourceFile:
    """Read a table as text with Python's sqlite3, since DuckDB would download an extension."""
    try:
        with closing(sqlite3.connect(read_only_uri(path.absolute()), uri=True)) as database:
            database.text_factory = lambda text: text.decode(source.encoding or "utf-8")
            listing = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite_%' ORDER BY name"
            table = _chosen([name for (name,) in database.execute(listing)], source, path)
            names = [column[0] for column in database.execute(f"SELECT * FROM {identifier(table)} LIMIT 0").description]
            positions = [column.position for column in wanted.among(names)]
            read = [names[position] for position in positions]
            # An index that holds all the wanted columns would give the rows in its own order.
            cursor = database.execute(f"SELECT {', '.join(map(identifier, read))} FROM {identifier(table)} NOT INDEXED")
            rows = ([_sqlite_text(cell, source.decimal or ".") for cell in row] for row in cursor)
            part = spool(enumerate(rows, start=1), read, path.name, scratch)
            return replace(part, names=names, positions=positions)
    except UnicodeError:
        raise DataError(f"{path.name} holds text that is not {source.encoding or 'UTF-8'}. Set `encoding`.") from None
    except sqlite3.Error:
        raise DataError(f"{path.name} cannot be read as an SQLite database. Is it damaged, or locked?") from None


def read_only_uri(path: PurePath) -> str:
    """SQLite takes no server before a URI's path, so that of a Windows share goes in the path."""
    return f"file://{'/' * (path.drive[1:] == ':')}{quote(os.fsencode(path.as_posix()), safe='/:')}?mode=ro"


def _sqlite_text(cell: object, mark: str) -> str:
    """A cell as text. A float gets the decimal mark that the text will be read with."""
    if isinstance(cell, float):
        return code_label(cell).replace(".", mark)
    return "" if cell is None else cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
