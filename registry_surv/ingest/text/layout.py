"""Finding a table's delimiter, header, data and footer among titles, remarks and totals.

A row is left out only if it cannot be a patient. Where that is in doubt, reading stops.
"""

import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from statistics import median_high

from registry_surv.errors import DataError, count_of
from registry_surv.ingest.text.decoding import Row, split_rows
from registry_surv.ingest.text.row_classifier import VALUE, SampleColumn, SampleRows, is_header
from registry_surv.spec.names import simplified
from registry_surv.spec.source import Source

SAMPLE_ROWS = 200
_DELIMITERS = "\t;|,"
_UNIT = re.compile(r"|:?-+:?|%|[(\[].*[)\]]|years?|months?|days?|date|[dmy]{2,4}([-/.]?[dmy]{2,4}){2}", re.IGNORECASE)

_TOTAL = r"(grand total|totals?|totalt|totaal|totale|sum|summa|summe|gesamt|insgesamt|yhteensä)"
_FOOTER_WORD = re.compile(
    r"[#*©]|[-_=`]{3}|\(?\d[\d,. ]* (rows?|records?|cases|patients)\b|"
    rf"({_TOTAL}|mean|average|sources?|quelle|notes?|end of|generated|exported|printed)($|[ :(=])",
    re.IGNORECASE,
)
_COMMENT_MARKS = ("#", "//", "%", "!", "*")
_MAX_DESCRIBING_ROWS = 4
_MAX_FOOTER_ROWS = 50
_SETTLE = "Set `footer_lines` to the number of lines at the end that are not data, which may be 0."


@dataclass(frozen=True)
class Header:
    line: int
    """The line of the names, or of the units or descriptions under them; 0 when the file has no header."""
    names: list[str]
    footer_lines: int | None = None
    """How many rows at the end are not data, if that is stated."""
    notes: tuple[str, ...] = ()


def filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def extent(cells: Sequence[str]) -> int:
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)


def _holds_values(cells: Sequence[str]) -> bool:
    values = [cell for cell in cells if VALUE.fullmatch(cell)]
    return 3 * len(values) >= filled(cells) or any(len(value) >= 8 for value in values)


def _is_comment(text: str) -> bool:
    return text.startswith(_COMMENT_MARKS)


def _last_comment(starts: Iterable[str]) -> int:
    """The position of the last of the comments that open a file, since that one may be the header; or 0."""
    return max(next((at for at, text in enumerate(starts) if text.strip() and not _is_comment(text)), 0) - 1, 0)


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
        return named and 2 * len(rows) > len(lines), count * (width - 1)

    lines = [line for line in lines if line.strip()]
    lines = lines[_last_comment(lines) :][:200]
    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS if any(delimiter in line for line in lines)}
    best = max(merits, key=lambda delimiter: merits[delimiter], default=",")
    found = merits.get(best, (False, 0))
    return " " if found[1] < len(lines) / 2 and merit(" ") > max(found, (True, 0)) else best


def header_with_named_columns(rows: Iterable[Row], source: Source) -> Header | None:
    if wanted := {simplified(name) for name in source.named_columns()}:
        found = [row for row in rows if len(row[1]) >= len(wanted) and wanted <= set(map(simplified, row[1]))]
        if found:  # a comment may give the same names for display
            return Header(*min(found, key=lambda row: _is_comment(row[1][0])))
    return None


def _with_units(header: Header, rows: Sequence[Row]) -> Header:
    line, cells = next((row for row in rows if row[0] > header.line), (0, []))
    is_units = line and all(_UNIT.fullmatch(cell) for cell in cells)
    units = Header(line, header.names)
    return units if is_units and not sample_below(units, rows).alike(cells) else header


def _with_descriptions(header: Header, rows: Sequence[Row], name: str) -> Header:
    """Pass over rows under the names that have only words where the patients have numbers, such as labels or types."""
    below = [row for row in rows if row[0] > header.line and row[1] != header.names][:_MAX_DESCRIBING_ROWS]
    below = list(takewhile(lambda row: not any(map(VALUE.fullmatch, row[1])), below))
    names = list(map(simplified, header.names))

    def describes(cells: Sequence[str], sample: SampleRows) -> bool:
        # A name in another column makes it a second header, which is refused later.
        pairs = zip(map(simplified, cells), names, strict=False)
        moved = any(own and own != above and own in names for own, above in pairs)
        return sample.unlike(cells) > 1 and not sample.alike(cells) and not moved

    for count in range(len(below), 0, -1):
        last = replace(header, line=below[count - 1][0])
        sample = sample_below(last, rows)
        if all(describes(cells, sample) for _, cells in below[:count]):
            note = f"{name}: {count_of(count, 'line')} from line {below[0][0]:,} on taken to describe the columns."
            return replace(last, notes=(f"{note} Set `header_line` to keep all that is under the header.",))
    return header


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
        start = _last_comment(cells[0] or "-" for _, cells in rows)
        found = header_with_named_columns(rows[: start + 100], source) or _first_row_of_names(rows[start:][:100], name)
        header = _known(_with_descriptions(_with_units(found, rows), rows, name), rows, source, name)
    notes = [*header.notes]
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
    """The header, if it is verified as one. A patient's row taken for it would be lost, and quoted in messages."""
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
    has_marked_ids = any(map(_is_comment, sample.columns[0].distinct))
    return [line for line, cells in above if sample.could_hold(cells) and (has_marked_ids or not _is_comment(cells[0]))]


def _first_row_of_names(rows: Sequence[Row], name: str) -> Header:
    width = median_high([extent(cells) for _, cells in rows if filled(cells) > 1] or [1])
    above: list[Row] = []
    for line, cells in rows:
        if len(cells) >= width and 2 * filled(cells) > width and _holds_values(cells) and not _is_comment(cells[0]):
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
        return not _is_comment(row[1][0]), len(row[1]) == length, min(filled(row[1]), width)

    return Header(*max(candidates, key=merit))


def starts_like_a_footer(text: str) -> bool:
    return _FOOTER_WORD.match(text) is not None


def may_be_footer(cells: Sequence[str], width: int) -> bool:
    """Whether a row reads like a remark or a total, going by that row alone."""
    first = next((cell for cell in cells if cell), "")
    if starts_like_a_footer(first):
        return True
    is_prose = re.search(r"[^\W\d_]{2}.*[ :]|: ", first) is not None and first == cells[0]
    return width > 1 and is_prose and (filled(cells) == 1 or not any(VALUE.fullmatch(cell) for cell in cells))


def body_rows(rows: Iterable[Row], header: Header, name: str, notes: list[str], *, ragged: bool) -> Iterator[Row]:
    """The rows under the header, without blank rows, repeats of the header and the footer.

    `ragged` says that the format can lose a cell, so that a row of the wrong width cannot be trusted.
    """
    width, needed = len(header.names), extent(header.names)
    notes += header.notes
    rows = _without_headers(rows, header, name)
    if header.footer_lines is None:
        rows = _without_found_footer(rows, width, name, notes)
    else:
        rows = _without_last(rows, header.footer_lines)
    for line, cells in rows:
        if len(cells) != width and ((ragged and len(cells) < needed) or any(cells[width:])):
            raise DataError(
                f"{name}, line {line:,}: {count_of(len(cells), 'cell')}, but the header has {width}. Mend the line "
                "(a cell that holds the delimiter needs quotation marks), or set `delimiter`, `header_line`, "
                "`footer_lines`, or `positions` for columns of fixed width."
            )
        yield line, cells[:width]


def _without_headers(rows: Iterable[Row], header: Header, name: str) -> Iterator[Row]:
    """Drop the header, blank rows and repeats of the header. A repeat with other columns is an error."""
    names = [simplified(each) for each in header.names[: extent(header.names)]]
    spellings = {each.casefold() for each in header.names if each}
    for line, cells in rows:
        if line <= header.line or not any(cells) or cells == header.names:
            continue
        if cells[0].casefold() in spellings or cells[-1].casefold() in spellings:
            own = [simplified(cell) for cell in cells[: extent(cells)]]
            if own == names:
                continue
            if 2 * len(set(own) & set(names) - {""}) > max(filled(names), 2):
                raise DataError(
                    f"{name}, line {line:,}: a second header, with other columns or another order. "
                    "Save each table as a file of its own, and list the files in `path`."
                )
        yield line, cells


def _without_last(rows: Iterable[Row], count: int) -> Iterator[Row]:
    held: deque[Row] = deque()
    for row in rows:
        held.append(row)
        if len(held) > count:
            yield held.popleft()


def _without_found_footer(rows: Iterable[Row], width: int, name: str, notes: list[str]) -> Iterator[Row]:
    held: deque[Row] = deque()
    seen: list[list[str]] = []
    for row in rows:
        held.append(row)
        is_doubtful = not row[1][0].isdigit() and may_be_footer(row[1], width)
        while len(held) > (_MAX_FOOTER_ROWS if is_doubtful else 0):
            if len(seen) < SAMPLE_ROWS:
                seen.append(held[0][1].copy())
            yield held.popleft()
    if not held:
        return
    # Where every row starts with words, all were held, and the first ones must show what a row is like.
    if not seen and filled(held[0][1]) > 1 and not starts_like_a_footer(held[0][1][0]):
        seen = [cells for _, cells in held if filled(cells) > 1 and not starts_like_a_footer(cells[0])]
    sample = SampleRows(seen or [cells for _, cells in held], width)
    labels = Counter(cells[0] for _, cells in held)
    footer: list[Row] = []
    while held and not _is_data(held[-1], sample, labels[held[-1][1][0]] > 1, name):
        footer.append(held.pop())
    yield from held
    if footer:
        notes.append(
            f"{name}: {count_of(len(footer), 'line')} from line {footer[-1][0]:,} on taken as a footer, not as data. "
            "Set `footer_lines` to confirm or change that."
        )


def _is_data(row: Row, sample: SampleRows, label_repeats: bool, name: str) -> bool:
    """Whether a last row that reads like a footer is in fact data. An ambiguous one is an error."""
    line, cells = row
    at = next(position for position, cell in enumerate(cells) if cell)
    if at >= len(sample.columns):
        return False
    label, column = cells[at], sample.columns[at]
    if column.is_like(label) and (column.has_digits or filled(cells) > 1):
        return True
    rest = ["" if position == at else cell for position, cell in enumerate(cells)]
    others = [other for other in sample.columns if other is not column and other.is_usually_filled]
    is_whole = 2 * sample.alike(rest) > sum(other.has_digits for other in others) and 2 * filled(rest) > len(others)
    is_sparse = len(cells) >= len(sample.columns) and sample.alike(rest) > 1  # a time and a status are enough
    if not (is_whole or is_sparse):
        return column.has_shape_of(label) and not starts_like_a_footer(label)
    if label.startswith(("#", "*")):  # as in any other row, these are part of the cell
        return True
    is_total = re.match(rf"{_TOTAL}\b", label, re.IGNORECASE) is not None
    if is_total and not label_repeats and any(map(_is_sum, rest, sample.columns)):
        return False
    if not column.is_unlike(label) and not sample.unlike(rest) and not _names_a_summary(label, label_repeats):
        return True
    if column.is_unlike(label) and re.fullmatch(rf"{_TOTAL}:?", label, re.IGNORECASE) and not label_repeats:
        return False
    raise DataError(f"{name}, line {line:,}: this may be a patient, or a total or a remark. {_SETTLE}")


def _names_a_summary(label: str, repeats: bool) -> bool:
    return not repeats and re.fullmatch(rf"({_TOTAL}|mean|average):?", label, re.IGNORECASE) is not None


def _is_sum(cell: str, column: SampleColumn) -> bool:
    with suppress(ValueError):
        total, *numbers = (float(text.replace(",", ".")) for text in (cell, *column.cells))
        return len(numbers) > 1 and total > max(numbers) and total >= 0.999 * sum(numbers)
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
