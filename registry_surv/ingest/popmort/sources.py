"""From the `popmort` section to long tables in the database."""

from itertools import islice
from pathlib import Path

import polars as pl

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.files import find_files
from registry_surv.ingest.formats.seerstat import dictionary_of
from registry_surv.ingest.popmort.long import LongTable
from registry_surv.ingest.popmort.national import WrongGuessError, check_one_population, read_national
from registry_surv.ingest.popmort.sheets import Entry, Row, Sheet, SheetSets, as_sheet, open_sheets, unescape_table
from registry_surv.ingest.popmort.wide import load_wide
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.table import load_table
from registry_surv.spec.names import simplified
from registry_surv.spec.popmort import QUANTITIES, Popmort, PopmortColumns, bundled_tables
from registry_surv.spec.source import Sex, Source
from registry_surv.sql import Database

HEADER_WITHIN = 100


def load_long_tables(db: Database, spec: Popmort, frame: object = None) -> list[LongTable]:
    """One long table, or one for each sex where long files do not say which they hold."""
    if frame is not None:
        raw = unescape_table(load_table(db, spec, "raw_popmort", frame))
        if _must_be_long(spec) or _is_long_header(list(raw.columns), spec, None, several=False):
            return [LongTable(raw, spec)]
        return [load_wide(db, spec, [[[as_sheet(raw)]]], [])]
    if spec.table:
        return [LongTable(load_table(db, Source(path=[bundled_tables()[spec.table]]), "raw_popmort"), spec)]
    paths: dict[Sex | None, list[Path]] = {None: spec.path}
    if spec.files:
        paths = {"male": spec.files.male, "female": spec.files.female}
    files = {sex: find_files(named) for sex, named in paths.items() if named}
    if not files:
        raise PipelineError("popmort needs a path, files for each sex, or a bundled table such as `table: finland`.")
    if spec.layout != "long" and (table := _as_published(db, spec, files)):
        return [table]
    return [LongTable(_load(db, spec, named, f"raw_popmort_{sex or 'all'}"), spec, sex) for sex, named in files.items()]


def _load(db: Database, spec: Popmort, files: list[Path], name: str) -> RawTable:
    return unescape_table(load_table(db, spec.model_copy(update={"path": files}), name))


def _as_published(db: Database, spec: Popmort, files: dict[Sex | None, list[Path]]) -> LongTable | None:
    """The files in a national layout or as wide tables, or None if they are long tables."""
    all_files = list(dict.fromkeys(file for named in files.values() for file in named))
    readings = {sex: {file: open_sheets(file, spec) for file in named} for sex, named in files.items()}
    if spec.layout != "wide" and spec.columns == PopmortColumns():
        notes: list[str] = []
        try:
            national = [read_national(of_sex, spec, sex, notes) for sex, of_sex in readings.items()]
        except WrongGuessError as guess:
            try:
                return _by_labels(db, spec, readings, all_files)
            except (DataError, PipelineError) as error:
                raise DataError(f"{guess} That was tried too:\n{error}") from None
        if all(national):
            return _from_entries(db, spec, [entry for part in national for entry in part or []], all_files, notes)
    return _by_labels(db, spec, readings, all_files)


def _by_labels(
    db: Database, spec: Popmort, readings: dict[Sex | None, dict[Path, SheetSets]], all_files: list[Path]
) -> LongTable | None:
    """The files as wide tables, or None if they are long ones."""
    if _must_be_long(spec) or any(map(dictionary_of, all_files)):
        return None
    opened = []
    for sex, of_sex in readings.items():
        for file, ways in of_sex.items():
            if not ways:
                raw = _load(db, spec, [file], "raw_popmort")
                if _is_long_header(list(raw.columns), spec, sex, several=len(of_sex) > 1):
                    return None
                ways = [[as_sheet(raw)]]
            elif _is_long(ways, spec, sex, several=len(of_sex) > 1):
                return None
            for sheet in (sheet for sheets in ways for sheet in sheets):
                sheet.sex = sex
            opened.append(ways)
    return load_wide(db, spec, opened, all_files)


def _must_be_long(spec: Popmort) -> bool:
    return spec.layout == "long" or bool(spec.keys_of_long_tables())


def _is_long(readings: SheetSets, spec: Popmort, sex: Sex | None, *, several: bool) -> bool:
    """Whether just one sheet has the header of a long table."""
    within = max(HEADER_WITHIN, spec.header_line or 0)

    def has_header(sheet: Sheet) -> bool:
        return any(_is_long_header(row, spec, sex, several=several) for row in islice(sheet.open_rows(), within))

    return any(sum(map(has_header, sheets)) == 1 for sheets in readings)


def _is_long_header(row: Row, spec: Popmort, sex: Sex | None, *, several: bool) -> bool:
    """Whether a row has each role once. Only a single table can take its years from the pipeline."""
    names = [simplified(name) for name in row]
    named = spec.columns.model_dump(exclude_none=True)
    quantities = [role for role in QUANTITIES if role in named] or ([spec.quantity] if spec.quantity else QUANTITIES)
    keys = ["age", *([] if sex else ["sex"]), *([] if spec.years and not several else ["year"])]

    def has(role: str) -> bool:
        return names.count(simplified(named.get(role, role))) == 1 or row.count(named.get(role, role)) == 1

    return spec.layout != "wide" and all(map(has, keys)) and any(map(has, quantities))


def _from_entries(db: Database, spec: Popmort, entries: list[Entry], files: list[Path], notes: list[str]) -> LongTable:
    check_one_population(entries, spec)
    schema = {name: pl.Float64 if name in ("qx", "rate") else pl.String for name in Entry._fields}
    raw = load_table(db, Source(), "raw_popmort", pl.DataFrame(entries, schema=schema, orient="row"))
    raw.notes += notes
    return LongTable(raw, spec, origin="national", read_from=tuple(files))
