"""Recognise a publisher's layout and turn its files into one long frame."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import starmap
from pathlib import Path
from typing import Protocol

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.popmort import destatis, eurostat, hmd, nchs, ons, ssa
from registry_surv.ingest.popmort.sheets import HEAD_ROWS, Entry, Row, Sheet, SheetSets, WrongTableError
from registry_surv.spec.popmort import NationalFormat, Popmort
from registry_surv.spec.source import Sex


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


_Table = tuple[NationalFormat, Sheet, int]
"""A sheet with its layout and the position of its header."""


class WrongGuessError(DataError):
    """Files were taken for a layout only by their header, and cannot be read in it."""


def read_national(files: dict[Path, SheetSets], spec: Popmort, sex: Sex | None, notes: list[str]) -> list[Entry] | None:
    """The entries of files in national layouts, or None where they are in none."""
    found = {file: _recognise(readings, spec) for file, readings in files.items()}
    if spec.layout == "auto" and not any(found.values()):
        return None
    tables = [table for own in found.values() for table in own]
    try:
        return _entries(found, spec, sex, notes)
    except (DataError, PipelineError) as error:
        if isinstance(error, WrongTableError) or not tables:
            raise
        is_guess = spec.layout == "auto" and not any(starmap(_names_its_publisher, tables))
        advice = f"It was read with popmort.layout as {tables[0][0]}. For any other table, set layout: wide."
        raise (WrongGuessError if is_guess else type(error))(f"{error}\n{advice}") from None


def _entries(found: dict[Path, list[_Table]], spec: Popmort, sex: Sex | None, notes: list[str]) -> list[Entry]:
    if unknown := [file for file, tables in found.items() if not tables]:
        layout = "a national layout, as the other files are" if spec.layout == "auto" else f"the {spec.layout} layout"
        raise DataError(f"{unknown[0].name} is not in {layout}: its header is not in the first {HEAD_ROWS} rows.")
    entries = []
    for layout, opened, header in (table for tables in found.values() for table in tables):
        sheet = replace(opened, sex=sex, select=spec.select, notes=notes)
        own = [entry for entry in _READERS[layout].read(sheet, header) if sex in (None, entry.sex)]
        if not own:
            raise DataError(f"{sheet.file.name} has a header, but no rows of ages below it.")
        if not _names_its_publisher(layout, sheet, header):
            _check_one_row_a_key(own)
        entries += own
    if spec.per != 1 or spec.sex or spec.quantity or spec.abridged == "per_year":
        raise PipelineError(
            f"{next(iter(found)).name} is in a national layout, which settles popmort.quantity, per, sex and abridged. "
            "Leave them out."
        )
    return entries


def _check_one_row_a_key(entries: list[Entry]) -> None:
    """Refuse a sheet whose rows differ in something that the layout does not know, such as a section or a region."""
    seen: dict[tuple[object, ...], Entry] = {}
    for entry in entries:
        if (other := seen.setdefault((entry.sex, entry.year, entry.age, entry.geo), entry)) is not entry:
            raise DataError(f"{entry.place} has the same sex, year and age as {other.place}.")


def _names_its_publisher(layout: NationalFormat, sheet: Sheet, header: int) -> bool:
    """Whether a sheet has more of its layout than a header that any office might write."""
    marks = {"hmd": "(period", "eurostat": "indic_de"}
    return layout in ("destatis", "nchs") or (layout in marks and marks[layout] in sheet.title(header + 1).lower())


def check_one_population(entries: list[Entry], spec: Popmort) -> None:
    """Refuse tables of several countries or groups, unless `match` or `select` tells them apart."""
    named = {name.lower() for name in (*spec.match, *spec.select)}
    for key in ("geo", "group"):
        values = sorted({value for entry in entries if (value := getattr(entry, key))})
        if len(values) > 1 and key not in named:
            raise DataError(
                f"The life tables are for several populations: {', '.join(values[:80])}. "
                f"Choose with popmort.select, as {{{key}: {values[0]}}}."
            )


def _recognise(readings: SheetSets, spec: Popmort) -> list[_Table]:
    return next((found for sheets in readings if (found := list(_tables_in(sheets, spec)))), [])


def _tables_in(sheets: list[Sheet], spec: Popmort) -> Iterator[_Table]:
    for sheet in sheets:
        for name, reader in _READERS.items():
            header = sheet.find_header(reader.is_header) if spec.layout in ("auto", name) else None
            if header is not None and (spec.layout == name or not _only_looks_like(name, sheet, header, spec)):
                yield name, sheet, header
                break


def _only_looks_like(layout: NationalFormat, sheet: Sheet, header: int, spec: Popmort) -> bool:
    """Whether a sheet has a layout's header but not its title. Other offices use the same headers."""
    if layout == "nchs":
        return not nchs.has_title(sheet, header)
    if layout == "ons":
        return not ons.has_headings(sheet, header)
    return layout == "hmd" and spec.quantity is not None and not hmd.names_its_quantity(sheet, header)
