"""Finding the delimiter and the header of a table that people have decorated."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import median_high
from unicodedata import normalize

from registry_surv.errors import DataError, count_of
from registry_surv.ingest.redaction import is_header
from registry_surv.ingest.row_classifier import VALUE, SampleRows
from registry_surv.ingest.text import Row, split_rows
from registry_surv.spec.source import Source

SAMPLE_ROWS = 200
_DELIMITERS = "\t;|,"
_UNIT = re.compile(r"|:?-+:?|%|[(\[].*[)\]]|years?|months?|days?|date|[dmy]{2,4}([-/.]?[dmy]{2,4}){2}", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    line: int
    """The line of the names, or of the units under them; 0 when the file has no header."""
    names: list[str]
    footer_lines: int | None = None
    """How many rows at the end are not data, if that is stated."""
    notes: tuple[str, ...] = ()


def simplified(name: str) -> str:
    """A column name without the differences that people make in typing it."""
    return re.sub(r"[\s._-]+", " ", normalize("NFKC", name).casefold()).strip()


def filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def extent(cells: Sequence[str]) -> int:
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)


def _holds_values(cells: Sequence[str]) -> bool:
    values = [cell for cell in cells if VALUE.fullmatch(cell)]
    return 3 * len(values) >= filled(cells) or any(len(value) >= 8 for value in values)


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
    units = Header(line, header.names)
    return units if is_units and not sample_below(units, rows).alike(cells) else header


def sample_below(header: Header, rows: Iterable[Row]) -> SampleRows:
    below = [cells for line, cells in rows if line > header.line and any(cells) and cells != header.names]
    return SampleRows(below[:SAMPLE_ROWS], len(header.names))


def find_header(head: Sequence[Row], source: Source, name: str) -> Header:
    """The stated header, else the row with the pipeline's columns, else the first row of names as wide as the table."""
    rows = [(line, cells) for line, cells in head if any(cells)]
    if not rows:
        raise DataError(f"{name} is empty.")
    if source.column_names:
        header = Header(source.header_line or 0, source.column_names)
    elif source.header_line:
        if not (stated := dict(rows).get(source.header_line)):
            raise DataError(f"{name} has no column names on line {source.header_line}. Correct `header_line`.")
        header = _known(Header(source.header_line, stated), rows, source, name)
    else:
        found = header_with_named_columns(rows[:100], source) or _first_row_of_names(rows[:100], name)
        header = _known(_with_units(found, rows), rows, source, name)
    notes = []
    if skipped := _data_above(header, rows, replaced=bool(source.column_names)):
        finding = f"{name}: {count_of(len(skipped), 'line')} from line {skipped[0]:,} on"
        if not source.header_line:
            raise DataError(
                f"{finding} may hold patients, but the header is below, on line {header.line:,}. "
                "Move the header to the top, or set `header_line` to skip all that is above it."
            )
        notes.append(f"{finding} may hold patients, and `header_line` leaves that out.")
    return replace(header, footer_lines=source.footer_lines, notes=tuple(notes))


def _known(header: Header, rows: Sequence[Row], source: Source, name: str) -> Header:
    """A patient taken for the header would be lost, and would be quoted wherever the columns are listed."""
    if header_with_named_columns([(header.line, header.names)], source):
        return header
    wanted = set(map(simplified, source.named_columns()))
    if is_header(
        header.names, sample_below(header, rows), [cell for cell in header.names if simplified(cell) in wanted]
    ):
        return header
    if elsewhere := header_with_named_columns(rows, source):
        advice = f"The pipeline's columns are on line {elsewhere.line:,}: correct `header_line`."
    else:
        advice = "Give the header's line in `header_line`, or all the names in `column_names`."
    raise DataError(
        f"{name} seems to have no header on line {header.line:,}, which is like the rows below it. {advice}"
    )


def _data_above(header: Header, rows: Sequence[Row], *, replaced: bool) -> list[int]:
    """The lines that are skipped as titles, or as a header that is `replaced`, though they look like data."""
    above = [
        (line, cells)
        for line, cells in rows
        if line < header.line + replaced
        and len(cells) >= extent(header.names)
        and filled(cells) > 1
        and not cells[0].endswith(":")
        and cells[: extent(cells)] != [str(number + 1) for number in range(extent(header.names))]  # numbered columns
    ]
    if not above:
        return []
    sample = sample_below(header, rows)
    if not sample.rows:  # sorting has put the header last
        return [line for line, cells in above if _holds_values(cells)]
    return [line for line, cells in above if sample.could_hold(cells)]


def _first_row_of_names(rows: Sequence[Row], name: str) -> Header:
    width = median_high([extent(cells) for _, cells in rows if filled(cells) > 1] or [1])
    above: list[Row] = []
    for line, cells in rows:
        if len(cells) >= width and 2 * filled(cells) > width and _holds_values(cells) and not cells[0].startswith("#"):
            break
        above.append((line, cells))
    length = Counter(len(cells) for _, cells in rows if extent(cells) >= width).most_common(1)[0][0]
    candidates = [row for row in above if 2 * filled(row[1]) >= width and not _holds_values(row[1])]
    if not candidates:
        raise DataError(
            f"{name} seems to have no header: line {rows[min(len(above), len(rows) - 1)][0]} holds values. "
            "Give the names in `column_names`, or the header's line in `header_line`."
        )

    def merit(row: Row) -> tuple[bool, bool, int]:
        return not row[1][0].startswith("#"), len(row[1]) == length, min(filled(row[1]), width)

    return Header(*max(candidates, key=merit))
