"""Delimited text. DuckDB reads a clean file where it lies; any other is tidied into a scratch copy first."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from registry_surv.errors import DataError
from registry_surv.ingest.body import body_rows, may_be_footer
from registry_surv.ingest.files import open_bytes
from registry_surv.ingest.header import HEAD_LINES, Header, find_delimiter, find_header
from registry_surv.ingest.part import Lines, Part, check_width, csv_sql, spool
from registry_surv.ingest.text import CHUNK_BYTES, MAX_LINE_LENGTH, Row, detect_encoding, read_lines, split_rows
from registry_surv.spec.source import Source


def read_delimited(
    path: Path, source: Source, scratch: Path, *, tidy: bool, meanings: dict[int, dict[str, str]] | None = None
) -> Part:
    """`tidy` rules out the fast path. `meanings` gives, by position, the text that replaces a column's codes."""
    notes: list[str] = []
    encoding = detect_encoding(path, source.encoding, notes)
    head = _first_lines(path, encoding)
    below_titles = head[(source.header_line or 1) - 1 :]
    delimiter = source.delimiter or find_delimiter(below_titles, path.name)
    header = find_header(list(split_rows(head, delimiter, path.name)), source, path.name)
    check_width(len(header.names), path.name)
    part = None
    if encoding == "utf-8" and delimiter != " " and not tidy and not meanings and not header.footer_lines:
        part = _presumed_clean(path, head, header, delimiter)
    if part is None:
        with closing(read_lines(path, encoding)) as lines:
            rows = _with_closed_quotes(split_rows(lines, delimiter, path.name), delimiter, header, path.name)
            rows = body_rows(rows, header, path.name, notes, ragged=True)
            part = spool(_decoded(rows, meanings) if meanings else rows, header.names, path.name, scratch)
    else:
        notes += header.notes
    part.notes, part.points_may_group = notes, delimiter != ","
    return part


def _first_lines(path: Path, encoding: str) -> list[str]:
    head, size = [], 0
    with closing(read_lines(path, encoding)) as lines:
        for line in islice(lines, HEAD_LINES):
            head.append(line)
            size += len(line)
            if size > 4 * MAX_LINE_LENGTH:
                break
    return head


def _presumed_clean(path: Path, head: list[str], header: Header, delimiter: str) -> Part | None:
    """The file as it lies, unless its ends show otherwise. The caller must find one row for each line counted here."""
    if any('"' in line for line in head[: max(header.line - 1, 0)]):
        return None
    line_feeds, tail, names = 0, b"", 0
    longest = max(header.names, key=len)
    spellings = {name.encode() for name in (longest, longest.lower(), longest.upper(), longest.title())}
    with open_bytes(path) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            if b"\0" in chunk:
                return None
            line_feeds += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
            seam = tail[-len(longest.encode()) :][1:] + chunk
            names += sum(map(seam.count, spellings))
            tail = tail[-65536:] + chunk
    if names > sum(line.encode().count(name) for line in head[: header.line] for name in spellings):
        return None  # there may be a second header
    text = tail.rstrip(b"\r\n")
    rows = line_feeds - tail.count(b"\n", len(text)) + 1 - header.line
    last_line = text.rpartition(b"\n")[2].decode(errors="replace")
    if rows < 1 or "\r" in last_line or len(last_line) > 100_000:
        return None
    _, cells = next(split_rows([last_line], delimiter, path.name))
    if not any(cells) or may_be_footer(cells, len(header.names)):
        return None
    relation = csv_sql(path, len(header.names), delimiter=delimiter, skip=header.line)
    return Part(path.name, relation, header.names, rows, Lines(shifts=[header.line + 1]), unchecked=True)


def _with_closed_quotes(rows: Iterable[Row], delimiter: str, header: Header, name: str) -> Iterator[Row]:
    """A stray quotation mark would swallow the rows that follow it, up to the next one."""
    separators = max(len(header.names) - 1, 1)
    for line, cells in rows:
        if "\n" in "".join(cells) and any("\n" in cell and cell.count(delimiter) >= separators for cell in cells):
            raise DataError(
                f"{name}, line {line:,}: a quotation mark opens a cell that runs over further rows. Mend it."
            )
        yield line, cells


def _decoded(rows: Iterable[Row], meanings: dict[int, dict[str, str]]) -> Iterator[Row]:
    for line, cells in rows:
        for position, texts in meanings.items():
            cell = cells[position]
            cells[position] = texts.get(cell, texts.get(cell.lstrip("0") or cell[:1], cell))
        yield line, cells
