"""Splitting delimited lines, and stopping at what would swallow a row or move a cell to another column."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from statistics import mode
from typing import Generic, NamedTuple, TypeVar

from registry_surv.errors import DataError
from registry_surv.ingest.body import may_be_footer
from registry_surv.ingest.header import SAMPLE_ROWS, Header, extent
from registry_surv.ingest.row_classifier import SampleRows
from registry_surv.ingest.text import SPACES, Row, split_rows

_Span = tuple[int, int]
_Item = TypeVar("_Item")


class _Place(NamedTuple):
    name: _Span
    usual_cell: _Span


class Remembering(Generic[_Item]):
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
        if len(own) > 1 and _swallows_rows(own, header, sample, delimiter):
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


def _swallows_rows(lines: Sequence[str], header: Header, sample: SampleRows, delimiter: str) -> bool:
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
    """A short cell may miss its name, but then it stands apart, where its column's cells do, and under no other."""
    spans = _spans(line)
    if len(spans) != len(columns):
        return False  # the count of cells stops such a row
    for position, (span, column) in enumerate(zip(spans, columns, strict=True)):
        if not _overlap(span, column.name):
            is_attached = position > 0 and span[0] == spans[position - 1][1] + 1
            if is_attached or not _overlap(span, column.usual_cell) or any(_overlap(span, c.name) for c in columns):
                return True
    return False


def cut_short_notes(name: str, last: Row, text: str, head: Iterable[Row], header: Header) -> list[str]:
    """A warning if the file ends, in `text`, inside what may be only the start of the last row's last cell."""
    line, cells = last
    position = len(cells) - 1
    if text.endswith(("\n", '"', "\x1a")) or not 0 <= position < len(header.names):
        return []
    cell = cells[position]
    others = {row[position] for number, row in head if header.line < number < line and position < len(row)}
    if cell in others:
        is_whole = not any(other != cell and other.startswith(cell) for other in others)
    else:
        is_whole = bool(others) and len(cell) >= max(map(len, others))
    if is_whole:
        return []
    return [
        f"{name} may be cut short: its last line, line {line:,}, has no line ending, and its last cell may be "
        "incomplete. Copy the file again, or end the line if it is whole."
    ]
