"""Excel and OpenDocument workbooks."""

import re
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import fastexcel
import polars as pl

from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.files import choose_table
from registry_surv.ingest.source_file import ColumnRequest, SourceFile, check_width, spool
from registry_surv.ingest.text.decoding import HEAD_LINES, SPACES, Row
from registry_surv.ingest.text.layout import Header, body_rows, find_header, header_with_named_columns
from registry_surv.spec.source import Source

_MOST_BYTES = 1 << 20
_MARKS = {
    "xl/workbook.xml": rb"""<(\w+:)?workbookPr\b[^>]*\bdate1904\s*=\s*["'](1|true)["']""",
    "content.xml": rb"""<table:null-date\b[^>]*date-value\s*=\s*["']1904-01-01""",
}
_XLS_START = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x05\x00")
_XLS_DATE_MODE, _XLS_END = 0x22, 0x0A
_XLSB, _XLSB_PROPERTIES = "xl/workbook.bin", 153
# By the reader's names for them. #N/A is left empty, as it means missing by default.
_ERRORS = {"Div0": "#DIV/0!", "Name": "#NAME?", "Null": "#NULL!", "Num": "#NUM!", "Ref": "#REF!", "Value": "#VALUE!"}


class _Sheet(NamedTuple):
    cells: pl.DataFrame
    errors: dict[int, dict[int, str]]
    """The error values by line and column. They are empty in `cells`, so that they make no header or footer."""


@contextmanager
def _opened(path: Path) -> Iterator[fastexcel.ExcelReader]:
    try:
        yield fastexcel.read_excel(path.read_bytes())  # from bytes, the reader goes by content and not by suffix
    except fastexcel.FastExcelError:
        raise DataError(
            f"{path.name} cannot be read as a workbook. If it is a zip archive, unpack it; "
            "if it has a password or is damaged, save it again without one."
        ) from None


def _cells(book: fastexcel.ExcelReader, sheet: str) -> _Sheet:
    """A sheet as text, from its first row and its first column in use."""
    batch, unread = book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string").to_arrow_with_errors()
    text = pl.DataFrame(batch)
    errors: dict[int, dict[int, str]] = {}
    for cell in unread.errors if unread else ():
        if (kind := re.search(r"Error\((\w+)\)", cell.detail)) and kind[1] in _ERRORS:
            row, position = cell.offset_position
            errors.setdefault(row + 1, {})[position] = _ERRORS[kind[1]]
    numbers = pl.DataFrame(book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="float"))

    def column(name: str) -> pl.Expr:
        # The reader's text of a number stops at nine decimals, which is too few for a daily hazard.
        cell, number = pl.col(name), pl.lit(numbers[name])
        rounded = (cell.cast(pl.Float64, strict=False) != number).fill_null(False)
        exact = pl.when(rounded).then(number.cast(pl.String)).otherwise(cell)
        return exact.str.strip_chars(SPACES).str.strip_suffix(" 00:00:00").fill_null("").alias(name)

    return _Sheet(text.select(map(column, text.columns)), errors)


def _numbered(cells: pl.DataFrame) -> Iterator[Row]:
    return enumerate(map(list, cells.iter_rows()), start=1)


def sheet_grids(path: Path, sheet: str | None = None) -> dict[str, list[list[str]]]:
    """Every sheet, or the named one, as rows of text."""
    with _opened(path) as book:
        return {name: list(map(list, own.cells.iter_rows())) for name, own in _sheets(book, sheet, path).items()}


def _sheets(book: fastexcel.ExcelReader, sheet: str | None, path: Path) -> dict[str, _Sheet]:
    """The cells of every sheet, or of the named one."""
    names = book.sheet_names if sheet is None else [choose_table(book.sheet_names, sheet, path, "sheet", "sheet")]
    return {name: _cells(book, name) for name in names}


def _only_table(sheets: dict[str, pl.DataFrame], source: Source, path: Path) -> str:
    """The one sheet that has the pipeline's columns or, failing that, more than a column of remarks."""
    used = [name for name, cells in sheets.items() if cells.height]
    named = [name for name in used if header_with_named_columns(_numbered(sheets[name].head(100)), source)]
    tables = named or [name for name in used if min(sheets[name].shape) > 1] or used
    if not tables:
        raise DataError(f"{path.name} is empty.")
    if len(tables) > 1:
        raise PipelineError(f"{path.name} has tables on several sheets: {', '.join(tables[:30])}. Name one in `sheet`.")
    return tables[0]


def read_workbook(path: Path, source: Source, wanted: ColumnRequest, scratch: Path) -> SourceFile:
    with _opened(path) as book:
        sheets = _sheets(book, source.sheet, path)
    sheet = _only_table({name: own.cells for name, own in sheets.items()}, source, path)
    cells, errors = sheets[sheet]
    check_width(cells.width, path.name)
    if source.decimal == ",":  # the key is for numbers stored as text; true numbers arrive with a point
        cells = cells.select(pl.all().str.replace(r"^(-?\d+)\.(\d+([eE][-+]?\d+)?)$", "${1},${2}"))
    header = find_header(list(_numbered(cells.head(HEAD_LINES))), source, path.name)
    days = _durations(book, sheet, cells, header, wanted)
    mark = source.decimal or "."
    cells = cells.with_columns(
        own.cast(pl.String).str.replace(".", mark, literal=True).fill_null(cells[:, at]) for at, own in days.items()
    )
    notes: list[str] = []
    rows = _with_errors(body_rows(_numbered(cells), header, path.name, notes, ragged=False), errors)
    part = spool(rows, header.names, path.name, scratch)
    if lost := sorted(line for line in errors if line > header.line and not any(cells.row(line - 1))):
        notes.append(
            f"{path.name} has nothing but error values, such as #REF!, in {count_of(len(lost), 'row')}, first on line "
            f"{lost[0]:,}. Such rows are left out. If they are data, mend the formulas."
        )
    part.notes, part.durations, part.counts_from_1904 = notes, set(days), counts_from_1904(path.read_bytes())
    if part.durations:  # a reader gives durations as numbers
        numbers = (f"TRY_CAST(replace(c{at}, ',', '.') AS DOUBLE) AS c{at}" for at in days)
        part.relation = f"(SELECT * REPLACE ({', '.join(numbers)}) FROM {part.relation})"
    return part


def _with_errors(rows: Iterable[Row], errors: dict[int, dict[int, str]]) -> Iterator[Row]:
    """The rows with their error values, as Excel would write them to a CSV file."""
    for line, cells in rows:
        yield line, [errors[line].get(at, cell) for at, cell in enumerate(cells)] if line in errors else cells


def _durations(
    book: fastexcel.ExcelReader, sheet: str, cells: pl.DataFrame, header: Header, wanted: ColumnRequest
) -> dict[int, pl.Series]:
    """The days in each column with a format such as [h]:mm. As text, its cells are dates soon after day 0."""
    found = {}
    for column in wanted.among(header.names[: cells.width]):
        name = cells.columns[column.position]
        early = cells[name].str.contains(r"^(1899|19[0-4]\d)-\d\d-\d\d")
        if not early.any():
            continue
        first = book.load_sheet(sheet, header_row=None, skip_rows=early.arg_max(), n_rows=1, use_columns=[name])
        if first.selected_columns[0].dtype == "duration":
            whole = book.load_sheet(sheet, header_row=None, skip_rows=0, use_columns=[name], dtypes="duration")
            found[column.position] = pl.DataFrame(whole)[name].dt.total_milliseconds() / 86_400_000
    return found


def counts_from_1904(content: bytes) -> bool:
    """Whether a workbook counts its days from 1904, as Excel for the Mac long did. fastexcel does not say."""
    if not content.startswith(b"PK"):
        return _xls_flag(content)
    with suppress(zipfile.BadZipFile, zlib.error), zipfile.ZipFile(BytesIO(content)) as archive:
        for name in set(archive.namelist()) & {_XLSB, *_MARKS}:
            with archive.open(name) as stream:
                head = stream.read(_MOST_BYTES)
            return _xlsb_flag(head) if name == _XLSB else re.search(_MARKS[name], head) is not None
    return False


def _xls_flag(content: bytes) -> bool:
    """The Date1904 record, among the first records of the workbook's stream."""
    at = found.start() if (found := _XLS_START.search(content)) else len(content)
    while at + 6 <= len(content):
        kind, size, value = struct.unpack_from("<HHH", content, at)
        if kind in (_XLS_DATE_MODE, _XLS_END):
            return bool(kind == _XLS_DATE_MODE and value == 1)
        at += 4 + size
    return False


def _xlsb_flag(content: bytes) -> bool:
    """The lowest bit of the BrtWbProp record. A record's kind and size have seven bits in each byte."""
    stream = iter(content)

    def number() -> int:
        total = 0
        for place, byte in enumerate(stream):
            total |= (byte & 0x7F) << 7 * place
            if byte < 0x80 or place == 3:
                break
        return total

    while kind := number():
        body = bytes(islice(stream, number()))
        if kind == _XLSB_PROPERTIES:
            return bool(body and body[0] & 1)
    return False
