"""Delimited text. DuckDB reads a clean file in place; any other is first copied, row by row, to a clean scratch file.

Copying stops at a stray quotation mark or a shifted cell, which would lose a row or move a value to another column.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from statistics import mode
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from registry_surv.errors import DataError
from registry_surv.ingest.files import open_bytes
from registry_surv.ingest.formats.fixed_width import read_fixed_width
from registry_surv.ingest.source_file import Lines, SourceFile, check_width, csv_sql, spool
from registry_surv.ingest.text.decoding import (
    CHUNK_BYTES,
    SPACES,
    Row,
    detect_encoding,
    first_lines,
    read_lines,
    split_rows,
)
from registry_surv.ingest.text.layout import (
    SAMPLE_ROWS,
    Header,
    body_rows,
    cut_short_notes,
    extent,
    find_delimiter,
    find_header,
    may_be_footer,
    sample_below,
)
from registry_surv.ingest.text.row_classifier import SampleRows
from registry_surv.spec.source import Source

_Span = tuple[int, int]
_Item = TypeVar("_Item")


def read_delimited(
    path: Path, source: Source, scratch: Path, *, tidy: bool, meanings: dict[int, dict[str, str]] | None = None
) -> SourceFile:
    """Read a delimited file. `tidy` forces a scratch copy; `meanings` replaces codes by text, by column position."""
    if source.positions:
        return read_fixed_width(path, source, scratch)
    notes: list[str] = []
    encoding = detect_encoding(path, source.encoding, notes)
    head = first_lines(path, encoding)
    delimiter = source.delimiter or find_delimiter(head[(source.header_line or 1) - 1 :], path.name)
    head_rows = list(split_rows(head, delimiter, path.name))
    header = find_header(head_rows, source, path.name)
    check_width(len(header.names), path.name)
    part = None
    if encoding == "utf-8" and delimiter != " " and not tidy and not meanings and not header.footer_lines:
        part = _read_in_place(path, head, head_rows, header, delimiter)
    if part is None:
        with closing(read_lines(path, encoding)) as stream:
            lines = KeepingLast(stream)
            rows = checked_rows(lines, head, header, sample_below(header, head_rows), delimiter, path.name)
            split = KeepingLast(rows)
            body = KeepingLast(body_rows(split, header, path.name, notes, ragged=True))
            part = spool(_decoded(body, meanings) if meanings else body, header.names, path.name, scratch)
        if lines.last and split.last and body.last and body.last[0] == split.last[0]:
            notes += cut_short_notes(path.name, split.last, lines.last, head_rows, header)
    part.notes, part.points_may_group = [*notes, *part.notes], delimiter != ","
    return part


def _read_in_place(
    path: Path, head: list[str], head_rows: list[Row], header: Header, delimiter: str
) -> SourceFile | None:
    """The file without a copy, or None if a quick scan finds a fault. The caller must verify the count of rows."""
    if any('"' in line for line in head[: max(header.line - 1, 0)]):
        return None
    line_feeds, tail, names, has_hash = 0, b"", 0, False
    longest = max(header.names, key=len)
    spellings = {name.encode() for name in (longest, longest.lower(), longest.upper(), longest.title())}
    with open_bytes(path) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            if b"\0" in chunk:
                return None
            line_feeds += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
            has_hash = has_hash or b"#" in chunk
            seam = tail[-len(longest.encode()) :][1:] + chunk
            # Looking for one byte is far quicker than counting a word, and rows seldom have all of a name's.
            names += sum(seam.count(name) for name in spellings if all(byte in seam for byte in name))
            tail = tail[-65536:] + chunk
    if names > sum(line.encode().count(name) for line in head[: header.line] for name in spellings):
        return None  # there may be a second header
    text = tail.rstrip(b"\r\n")
    rows = line_feeds - tail.count(b"\n", len(text)) + 1 - header.line
    last_line = text.rpartition(b"\n")[2].decode(errors="replace")
    if rows < 1 or "\r" in last_line or len(last_line) > 100_000 or last_line.count('"') % 2:
        return None
    _, cells = next(split_rows([last_line], delimiter, path.name))
    if not any(cells) or may_be_footer(cells, len(header.names)):
        return None
    relation = csv_sql(path, len(header.names), delimiter=delimiter, skip=header.line)
    notes = [*header.notes]
    if text == tail:
        notes += cut_short_notes(path.name, (header.line + rows, cells), last_line, head_rows, header)
    lines = Lines(shifts=[header.line + 1])
    return SourceFile(
        path.name, relation, header.names, rows, lines, notes=notes, may_hold_errors=has_hash, presumed_clean=True
    )


def _decoded(rows: Iterable[Row], meanings: dict[int, dict[str, str]]) -> Iterator[Row]:
    for line, cells in rows:
        for position, texts in meanings.items():
            cell = cells[position]
            cells[position] = texts.get(cell, texts.get(cell.lstrip("0") or cell[:1], cell))
        yield line, cells


class _Place(NamedTuple):
    name: _Span
    usual_cell: _Span


class KeepingLast(Generic[_Item]):
    """Passes lines or rows on, and keeps the last."""

    def __init__(self, items: Iterable[_Item]) -> None:
        self._items = items
        self.last: _Item | None = None

    def __iter__(self) -> Iterator[_Item]:
        for item in self._items:
            self.last = item
            yield item


def checked_rows(
    lines: Iterable[str], head: Sequence[str], header: Header, sample: SampleRows, delimiter: str, name: str
) -> Iterator[Row]:
    """Every row of the lines, of which `head` holds the first."""
    own: list[str] = []  # the lines of the row that is being read
    ended = False

    def recorded() -> Iterator[str]:
        nonlocal ended
        for text in lines:
            own.append(text)
            yield text
        ended = True

    def is_remark(cells: Sequence[str]) -> bool:
        return may_be_footer(cells, len(cells)) and not sample.could_hold(cells)

    columns = _aligned_columns(head, header) if delimiter == " " else None
    for line, cells in split_rows(recorded(), delimiter, name):
        # Only an open quotation mark makes the reader look for a line after the last.
        if ended:
            raise DataError(
                f"{name}, line {line:,}: a quotation mark opens a cell that is never closed. "
                "Mend it, or copy the file again if it was cut short."
            )
        if len(own) > 1 and _joins_rows(own, header, sample, delimiter):
            raise DataError(
                f"{name}, line {line:,}: a quotation mark opens a cell that runs over further rows. Mend it."
            )
        # A remark that happens to have as many words as there are columns is left for the footer.
        if columns and line > header.line and _is_shifted(own[0], columns) and not is_remark(cells):
            raise DataError(
                f"{name}, line {line:,}: the cells are not under their column names, as when one holds a space and "
                "another is blank. Give each column's place in `positions`, and the header's line in `header_line`."
            )
        own.clear()
        yield line, cells


def _joins_rows(lines: Sequence[str], header: Header, sample: SampleRows, delimiter: str) -> bool:
    """Whether the lines of one row are rather several rows, which a stray quotation mark has joined."""

    def plain_cells(line: str) -> list[str]:
        cells = line.split() if delimiter == " " else line.split(delimiter)
        return [cell.strip(SPACES + '"') for cell in cells]

    def is_row(line: str) -> bool:
        cells = plain_cells(line)
        if len(cells) < needed or not can_tell:
            return len(cells) >= needed
        # A cell that has lost its quotation marks may hold the delimiter, which moves the cells after it.
        readings = cells, cells[-len(header.names) :], next(split_rows([line], delimiter, ""))[1]
        return any(map(sample.could_hold, readings))

    needed, can_tell = max(extent(header.names), 2), any(column.has_digits for column in sample.columns)
    return is_row(lines[0]) and any(map(is_row, lines[1:]))


def _spans(line: str) -> list[_Span]:
    return [found.span() for found in re.finditer(r'"[^"]*"|[^ \n]+', line.expandtabs())]


def _aligned_columns(head: Sequence[str], header: Header) -> list[_Place] | None:
    """Where the columns stand, if spaces line the cells up under them and do not merely part them."""
    if not 0 < header.line <= len(head):
        return None
    # The header's line may be that of the units under the names.
    above = [_spans(line) for line in head[max(header.line - 2, 0) : header.line]]
    names = next((spans for spans in above if [end - start for start, end in spans] == [*map(len, header.names)]), None)
    names = names or above[-1]
    rows = [spans for spans in map(_spans, head[header.line :][:SAMPLE_ROWS]) if spans]
    gaps = {after[0] - before[1] for spans in (names, *rows) for before, after in pairwise(spans)}
    under = sum(_overlap(cell, name) for spans in rows for cell, name in zip(spans, names, strict=False))
    if len(names) != len(header.names) or len(gaps) < 2 or 2 * under < sum(map(len, rows)):
        return None
    whole = [spans for spans in rows if len(spans) == len(names)] or [names]
    return [_Place(name, mode(cells)) for name, cells in zip(names, zip(*whole, strict=True), strict=True)]


def _overlap(one: _Span, other: _Span) -> bool:
    return one[0] < other[1] and other[0] < one[1]


def _is_shifted(line: str, columns: Sequence[_Place]) -> bool:
    """Whether a line of space-aligned text has a cell that stands under the wrong column name."""
    spans = _spans(line)
    if len(spans) != len(columns):
        return False  # the count of cells stops such a row
    for position, (span, column) in enumerate(zip(spans, columns, strict=True)):
        if not _overlap(span, column.name):
            is_attached = position > 0 and span[0] == spans[position - 1][1] + 1
            if is_attached or not _overlap(span, column.usual_cell) or any(_overlap(span, c.name) for c in columns):
                return True
    return False
