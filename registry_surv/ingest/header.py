"""Finding the delimiter, the header and the footer of a table that people have decorated."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median_high
from unicodedata import normalize

from registry_surv.errors import DataError, count_of
from registry_surv.ingest.text import Row, split_rows
from registry_surv.spec.source import Source

HEAD_LINES = 1200
_DELIMITERS = "\t;|,"
_VALUE = re.compile(r"[-+]?[.,]?\d[-+\d.,/: eET]*|\d\d?[- ]?[A-Za-z]{3}[- ]?\d{2,4}")
_FOOTER_WORD = re.compile(
    r"[#*©]|[-_=`]{3}|\(?\d[\d,. ]* (rows?|records?|cases|patients)\b|"
    r"(grand total|totals?|sum|summe|gesamt|insgesamt|sources?|quelle|notes?|end of|generated|exported|printed)\b",
    re.IGNORECASE,
)
_UNIT = re.compile(r"|:?-+:?|%|[(\[].*[)\]]|years?|months?|days?|date|[dmy]{2,4}([-/.]?[dmy]{2,4}){2}", re.IGNORECASE)
_MAX_FOOTER_ROWS = 50


@dataclass(frozen=True)
class Header:
    line: int
    """The line of the names, or of the units under them; 0 when the file has no header."""
    names: list[str]


def simplified(name: str) -> str:
    """A column name without the differences that people make in typing it."""
    return re.sub(r"[\s._-]+", " ", normalize("NFKC", name).casefold()).strip()


def _filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def _extent(cells: Sequence[str]) -> int:
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)


def _holds_values(cells: Sequence[str]) -> bool:
    values = [cell for cell in cells if _VALUE.fullmatch(cell)]
    return 3 * len(values) >= _filled(cells) or any(len(value) >= 8 for value in values)


def find_delimiter(lines: Sequence[str], name: str) -> str:
    """The delimiter that splits most lines alike, a line of names among them. Decimal commas never split that line."""

    def merit(delimiter: str) -> tuple[bool, int]:
        try:
            rows = [cells for _, cells in split_rows(lines, delimiter, name) if len(cells) > 1]
        except DataError:
            return False, sum(line.count(delimiter) for line in lines)
        if not rows:
            return False, 0
        width, count = Counter(map(len, rows)).most_common(1)[0]
        named = any(abs(len(cells) - width) <= 1 and not _holds_values(cells) for cells in rows[:50])
        return named and 2 * len(rows) > sum(bool(line.strip()) for line in lines), count * (width - 1)

    lines = lines[:200]
    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS if any(delimiter in line for line in lines)}
    best = max(merits, key=lambda delimiter: merits[delimiter], default=",")
    found = merits.get(best, (False, 0))
    return " " if found[1] < len(lines) / 2 and merit(" ") > max(found, (True, 0)) else best


def header_with_named_columns(rows: Iterable[Row], source: Source) -> Header | None:
    if wanted := {simplified(name) for name in source.named_columns()}:
        for line, cells in rows:
            if len(cells) >= len(wanted) and wanted <= set(map(simplified, cells)):
                return Header(line, cells)
    return None


def _with_units(header: Header, rows: Sequence[Row]) -> Header:
    line, cells = next((row for row in rows if row[0] > header.line), (0, []))
    is_units = line and all(_UNIT.fullmatch(cell) for cell in cells)
    return Header(line, header.names) if is_units else header


def find_header(head: Sequence[Row], source: Source, name: str) -> Header:
    """The stated header, else the row with the pipeline's columns, else the first row of names as wide as the table."""
    rows = [(line, cells) for line, cells in head if any(cells)]
    if not rows:
        raise DataError(f"{name} is empty.")
    if source.column_names:
        return Header(source.header_line or 0, source.column_names)
    if source.header_line:
        if stated := dict(rows).get(source.header_line):
            return Header(source.header_line, stated)
        raise DataError(f"{name} has no column names on line {source.header_line}. Correct `header_line`.")
    rows = rows[:100]
    if header := header_with_named_columns(rows, source):
        return _with_units(header, rows)
    width = median_high([_extent(cells) for _, cells in rows if _filled(cells) > 1] or [1])
    above: list[Row] = []
    for line, cells in rows:
        if len(cells) >= width and 2 * _filled(cells) > width and _holds_values(cells) and not cells[0].startswith("#"):
            break
        above.append((line, cells))
    length = Counter(len(cells) for _, cells in rows if _extent(cells) >= width).most_common(1)[0][0]
    candidates = [row for row in above if 2 * _filled(row[1]) >= width and not _holds_values(row[1])]
    if not candidates:
        raise DataError(
            f"{name} seems to have no header: line {rows[min(len(above), len(rows) - 1)][0]} holds values. "
            "Give the names in `column_names`, or the header's line in `header_line`."
        )

    def merit(row: Row) -> tuple[bool, bool, int]:
        return not row[1][0].startswith("#"), len(row[1]) == length, min(_filled(row[1]), width)

    return _with_units(Header(*max(candidates, key=merit)), rows)


def may_be_footer(cells: Sequence[str], width: int) -> bool:
    """Whether a row at the end is a remark or a total. A patient's row that was cut short is neither."""
    first = next((cell for cell in cells if cell), "")
    if _FOOTER_WORD.match(first) and (_filled(cells) < width or not first.startswith(("#", "*"))):
        return True
    is_prose = re.search(r"[^\W\d_]{2}.*[ :]|: ", first) is not None and first == cells[0]
    return width > 1 and is_prose and (_filled(cells) == 1 or not any(_VALUE.fullmatch(cell) for cell in cells))


def body_rows(rows: Iterable[Row], header: Header, name: str, notes: list[str], *, ragged: bool) -> Iterator[Row]:
    """The rows under the header, without blank rows, repeats of the header and the footer.

    `ragged` says that the format can lose a cell, so that a row of the wrong width cannot be trusted.
    """
    width, needed = len(header.names), _extent(header.names)
    held: list[Row] = []
    proved_data: set[str] = set()  # first cells, such as a region called Total, that have had rows below them

    def checked(line: int, cells: list[str]) -> Row:
        if len(cells) != width and ((ragged and len(cells) < needed) or any(cells[width:])):
            raise DataError(
                f"{name}, line {line:,}: {count_of(len(cells), 'cell')}, but the header has {width}. Mend the line "
                "(a cell that holds the delimiter needs quotation marks), or set `delimiter` or `header_line`."
            )
        return line, cells[:width]

    for line, cells in rows:
        if line <= header.line or not any(cells) or cells == header.names:
            continue
        is_doubtful = not cells[0].isdigit() and cells[0] not in proved_data and len(held) < _MAX_FOOTER_ROWS
        if is_doubtful and may_be_footer(cells, width):
            held.append((line, cells))
            continue
        while held:
            if len(proved_data) < _MAX_FOOTER_ROWS:
                proved_data.add(held[0][1][0])
            yield checked(*held.pop(0))
        yield checked(line, cells)
    if held:
        notes.append(
            f"{name}: {count_of(len(held), 'line')} from line {held[0][0]:,} on taken as a footer, not as data."
        )
