"""Recognise a publisher's layout and turn its files into one long frame."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Protocol

from registry_surv.errors import DataError
from registry_surv.ingest.files import format_of
from registry_surv.ingest.popmort import destatis, eurostat, hmd, nchs, ons, ssa
from registry_surv.ingest.popmort.entries import HEAD_ROWS, Entry, Row, Sheet
from registry_surv.ingest.text import detect_encoding, read_lines, split_rows
from registry_surv.spec.popmort import NationalFormat, Popmort
from registry_surv.spec.sex import Sex


class Reader(Protocol):
    def is_header(self, row: Row) -> bool:
        """Whether a row, in lower case, marks the layout."""

    def read(self, sheet: Sheet, header: int) -> Iterator[Entry]: ...


_READERS: dict[NationalFormat, Reader] = {
    "hmd": hmd,
    "eurostat": eurostat,
    "ons": ons,
    "destatis": destatis,
    "nchs": nchs,
    "ssa": ssa,
}


@dataclass(frozen=True)
class _Found:
    reader: Reader
    sheet: Sheet
    header: int


def read_national(files: list[Path], spec: Popmort, sex: Sex | None, notes: list[str]) -> list[Entry] | None:
    """The entries of files in national layouts, or None where they are long tables."""
    found = {
        file: list(_recognise(file, spec, partial(Sheet, sex=sex, select=spec.select, notes=notes))) for file in files
    }
    if spec.layout == "auto" and not any(found.values()):
        return None
    if unknown := [file for file in files if not found[file]]:
        layout = "a national layout, as the other files are" if spec.layout == "auto" else f"the {spec.layout} layout"
        raise DataError(f"{unknown[0].name} is not in {layout}: its header is not in the first {HEAD_ROWS} rows.")
    entries = []
    for table in (table for tables in found.values() for table in tables):
        own = [entry for entry in table.reader.read(table.sheet, table.header) if sex in (None, entry.sex)]
        if not own:
            raise DataError(f"{table.sheet.file.name} has a header, but no rows of ages below it.")
        entries += own
    return entries


def check_one_population(entries: list[Entry], spec: Popmort) -> None:
    """Men of one country beside women of another would pass every other check."""
    named = {name.lower() for name in (*spec.match, *spec.select)}
    for key in ("geo", "group"):
        values = sorted({value for entry in entries if (value := getattr(entry, key))})
        if len(values) > 1 and key not in named:
            raise DataError(
                f"The life tables are for several populations: {', '.join(values[:80])}. "
                f"Choose with popmort.select, as {{{key}: {values[0]}}}."
            )


def _recognise(file: Path, spec: Popmort, make_sheet: Callable[..., Sheet]) -> Iterator[_Found]:
    readers = [reader for name, reader in _READERS.items() if spec.layout in ("auto", name)]

    def tables_in(sheet: Sheet) -> list[_Found]:
        headers = ((reader, sheet.find_header(reader.is_header)) for reader in readers)
        return [_Found(reader, sheet, header) for reader, header in headers if header is not None][:1]

    match format_of(file):
        case "workbook":
            from registry_surv.ingest.workbook import sheet_grids

            for name, rows in sheet_grids(file, spec.sheet).items():
                yield from tables_in(make_sheet(file, name, rows.copy))
        case "text":
            encoding = detect_encoding(file, spec.encoding)
            for delimiter in [spec.delimiter] if spec.delimiter else _likely_delimiters(file, encoding):
                if tables := tables_in(make_sheet(file, None, partial(_text_rows, file, encoding, delimiter))):
                    yield from tables
                    return


def _likely_delimiters(file: Path, encoding: str) -> list[str]:
    """Commas come late, since they are also decimal marks and Eurostat's separator within a key."""
    lines = [line for line in islice(read_lines(file, encoding), 4 * HEAD_ROWS) if line.strip()]
    return [mark for mark in "\t;|, " if 2 * sum(mark in line for line in lines) > len(lines)]


def _text_rows(file: Path, encoding: str, delimiter: str) -> Iterator[Row]:
    lines = (line.replace("\u00a0", " ") for line in read_lines(file, encoding))
    return (cells for _, cells in split_rows(lines, delimiter, file.name))
