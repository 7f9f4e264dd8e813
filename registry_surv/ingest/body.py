"""The rows under a header. A row is left out only if it cannot be a patient; where that is in doubt, reading stops."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from registry_surv.errors import DataError, count_of
from registry_surv.ingest.header import SAMPLE_ROWS, Header, extent, filled, simplified
from registry_surv.ingest.row_classifier import VALUE, SampleColumn, SampleRows
from registry_surv.ingest.text import Row

_TOTAL = r"(grand total|totals?|totalt|totaal|totale|sum|summa|summe|gesamt|insgesamt|yhteensä)"
_FOOTER_WORD = re.compile(
    r"[#*©]|[-_=`]{3}|\(?\d[\d,. ]* (rows?|records?|cases|patients)\b|"
    rf"({_TOTAL}|mean|average|sources?|quelle|notes?|end of|generated|exported|printed)($|[ :(=])",
    re.IGNORECASE,
)
_MAX_FOOTER_ROWS = 50
_SETTLE = "Set `footer_lines` to the number of lines at the end that are not data, which may be 0."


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
    """Files that were joined end to end repeat their header, and not always with the columns in one order."""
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
    """Whether a row at the end, which reads like a footer, is a patient's all the same."""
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
