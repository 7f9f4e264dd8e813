"""Recognise a publisher's layout and turn its files into one long frame."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from registry_surv.errors import DataError
from registry_surv.ingest.popmort import destatis, eurostat, hmd, nchs, ons, ssa
from registry_surv.ingest.popmort.sheets import HEAD_ROWS, Entry, Row, Sheet, SheetSets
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


def read_national(files: dict[Path, SheetSets], spec: Popmort, sex: Sex | None, notes: list[str]) -> list[Entry] | None:
    """The entries of files in national layouts, or None where they are in none."""
    found = {file: _recognise(readings, spec) for file, readings in files.items()}
    if spec.layout == "auto" and not any(found.values()):
        return None
    if unknown := [file for file in files if not found[file]]:
        layout = "a national layout, as the other files are" if spec.layout == "auto" else f"the {spec.layout} layout"
        raise DataError(f"{unknown[0].name} is not in {layout}: its header is not in the first {HEAD_ROWS} rows.")
    entries = []
    for reader, opened, header in (table for tables in found.values() for table in tables):
        sheet = replace(opened, sex=sex, select=spec.select, notes=notes)
        own = [entry for entry in reader.read(sheet, header) if sex in (None, entry.sex)]
        if not own:
            raise DataError(f"{sheet.file.name} has a header, but no rows of ages below it.")
        entries += own
    return entries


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


def _recognise(readings: SheetSets, spec: Popmort) -> list[tuple[Reader, Sheet, int]]:
    return next((found for sheets in readings if (found := list(_tables_in(sheets, spec)))), [])


def _tables_in(sheets: list[Sheet], spec: Popmort) -> Iterator[tuple[Reader, Sheet, int]]:
    for sheet in sheets:
        for name, reader in _READERS.items():
            header = sheet.find_header(reader.is_header) if spec.layout in ("auto", name) else None
            if header is not None and (spec.layout == name or not _only_looks_like(name, sheet, header, spec)):
                yield reader, sheet, header
                break


def _only_looks_like(layout: NationalFormat, sheet: Sheet, header: int, spec: Popmort) -> bool:
    """Whether a sheet has a layout's header but not its title. Other offices use the same headers."""
    if layout == "nchs":
        return not nchs.has_title(sheet, header)
    if layout == "ons":
        return not ons.has_headings(sheet, header)
    return layout == "hmd" and spec.quantity is not None and not hmd.names_its_quantity(sheet, header)
