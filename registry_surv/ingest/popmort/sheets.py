"""Open a file, or a table that is already loaded, as sheets of text cells."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from registry_surv.codes import code_key
from registry_surv.ingest.files import format_of
from registry_surv.ingest.popmort.entries import HEAD_ROWS, Row, Sheet
from registry_surv.ingest.table import RawTable
from registry_surv.ingest.text import detect_encoding, read_lines, split_rows
from registry_surv.spec.source import Source
from registry_surv.sql import identifier

Readings = list[list[Sheet]]
"""The ways to read one file, the likeliest first: a workbook's sheets, or a text as split at each likely delimiter."""


def readings_of(file: Path, source: Source) -> Readings:
    """A file whose format has typed columns has none."""
    match format_of(file):
        case "workbook":
            from registry_surv.ingest.workbook import sheet_grids

            return [[Sheet(file, name, rows.copy) for name, rows in sheet_grids(file, source.sheet).items()]]
        case "text":
            encoding = detect_encoding(file, source.encoding)
            delimiters = [source.delimiter] if source.delimiter else _likely_delimiters(file, encoding)
            return [[Sheet(file, None, partial(_text_rows, file, encoding, mark), mark)] for mark in delimiters]
    return []


def _likely_delimiters(file: Path, encoding: str) -> list[str]:
    """Commas come late, since they are also decimal marks and Eurostat's separator within a key."""
    lines = [line for line in islice(read_lines(file, encoding), 4 * HEAD_ROWS) if line.strip()]
    return [mark for mark in "\t;|, " if 2 * sum(mark in line for line in lines) > len(lines)]


def _text_rows(file: Path, encoding: str, delimiter: str) -> Iterator[Row]:
    lines = (line.replace("\u00a0", " ") for line in read_lines(file, encoding))
    return (cells for _, cells in split_rows(lines, delimiter, file.name))


def as_sheet(raw: RawTable) -> Sheet:
    """A frame or a typed file, with its header as the first row and value labels in place of their codes."""
    texts = ", ".join(f"coalesce({identifier(column)}::VARCHAR, '')" for column in raw.columns)
    rows = [
        list(row) for row in raw.db.execute(f"SELECT {texts} FROM {identifier(raw.name)} ORDER BY rowid").fetchall()
    ]
    for at, column in enumerate(raw.columns):
        if labels := {code_key(code): label for code, label in raw.labels.get(column, {}).items()}:
            for row in rows:
                row[at] = labels.get(code_key(row[at]), row[at])
    return Sheet(raw.files[0] if raw.files else Path("the population table"), None, [list(raw.columns), *rows].copy)
