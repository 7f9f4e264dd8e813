"""Reading files of any format, or a frame, into one typed table."""

import os
import unicodedata
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

import duckdb

from registry_surv.disk import is_full, remove_folder
from registry_surv.errors import DataError, count_of
from registry_surv.ingest.file_table import FileTable, check_uses, type_file
from registry_surv.ingest.files import find_files, format_of
from registry_surv.ingest.formats.delimited import read_delimited
from registry_surv.ingest.formats.frames import registered_frame
from registry_surv.ingest.formats.seerstat import dictionary_of, read_seerstat
from registry_surv.ingest.joining import join, joined_labels, joined_order, order_of, shared_columns
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.source_file import EVERY_COLUMN, ColumnRequest, SourceFile, check_width
from registry_surv.progress import track
from registry_surv.scratch import scratch_folder
from registry_surv.spec.names import simplified
from registry_surv.spec.source import Source
from registry_surv.sql import Database, identifier, literal, one_row

_UNREADABLE = (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.IOException)

_MOST_CODES = 2000


def load_table(
    db: Database, source: Source, name: str, frame: object = None, wanted: ColumnRequest = EVERY_COLUMN
) -> RawTable:
    """Make TEMP table `name` from the source's files, or from a Polars, Arrow or pandas frame.

    Each file is read and typed alone, and only then are they joined. Columns that are not `wanted` are not read.
    """
    wanted = replace(wanted, aliases=source.aliases)
    with ExitStack() as stack:
        if frame is not None:
            part = stack.enter_context(registered_frame(db, frame, name, wanted))
            return _combined(db, name, [], [_typed(db, name, part, source, wanted)], source, wanted)
        paths, scratch = find_files(source.path), stack.enter_context(_scratch_folder(db))
        tables = [name] if len(paths) == 1 else [f"{name} file {number}" for number in range(len(paths))]
        named = track(zip(tables, paths, strict=True), len(paths), f"{len(paths):,} files" if len(paths) > 1 else "")
        files = [_load_file(db, *each, source, wanted, scratch, stack) for each in named]
        if len({path.name for path in paths}) < len(paths):
            folder = os.path.commonpath([path.absolute() for path in paths])
            for path, file in zip(paths, files, strict=True):
                file.part.name = path.absolute().relative_to(folder).as_posix()
        return _combined(db, name, paths, files, source, wanted)


def unread_cells(raw: RawTable, source: Source, frame: object, rows: list[int]) -> dict[str, list[str | None]]:
    """Some rows, in rising order, of the columns that were not read, as text."""
    wanted = ColumnRequest({simplified(name): frozenset({"any"}) for name in raw.unread}, aliases=source.aliases)
    found: dict[str, list[str | None]] = {name: [None] * len(rows) for name in raw.unread}
    for index, (file, span) in enumerate(zip(raw.file_tables, raw.spans, strict=True)):
        start, stop = bisect_left(rows, span.start), bisect_left(rows, span.stop)
        if start == stop:
            continue
        # A column that the pipeline does not use is no reason to stop.
        with suppress(DataError, *_UNREADABLE), ExitStack() as stack:
            if frame is not None:
                part = stack.enter_context(registered_frame(raw.db, frame, raw.name, wanted))
            else:
                scratch, tidy = stack.enter_context(_scratch_folder(raw.db)), not file.part.presumed_clean
                part = _read_file(raw.db, raw.files[index], source, wanted, scratch, stack, tidy=tidy)
            stored = part.stored_columns(raw.db)
            columns = [column for column in wanted.among(part.names) if column.name in found]
            # As one list, since each of thousands of columns would take its own buffers.
            listed = ", ".join(f"{stored[column.position][0]}::VARCHAR" for column in columns)
            numbered = f"""SELECT row_number() OVER () + {span.start - 1} AS __row, cells
                FROM (SELECT [{listed}] AS cells FROM {part.relation})"""
            query = f"SELECT cells FROM ({numbered}) WHERE __row IN (SELECT unnest(?)) ORDER BY __row"
            cells = zip(*(own for (own,) in raw.db.execute(query, [rows[start:stop]]).fetchall()), strict=True)
            for column, own in zip(columns, cells, strict=True):
                found[column.name][start:stop] = own
    return found


@contextmanager
def _scratch_folder(db: Database) -> Iterator[Path]:
    """A private folder, since scratch copies hold patients. It is in DuckDB's spill directory, if there is one."""
    if not (spill := one_row(db, "SELECT current_setting('temp_directory')")[0]):
        with scratch_folder() as folder:
            yield folder
        return
    Path(spill).mkdir(parents=True, exist_ok=True)
    folder = Path(mkdtemp(prefix="reading-", dir=spill))
    try:
        yield folder
    finally:
        remove_folder(folder, wait=False)  # what is held now goes with the spill directory


def _load_file(
    db: Database, table: str, path: Path, source: Source, wanted: ColumnRequest, scratch: Path, stack: ExitStack
) -> FileTable:
    for tidy in (False, True):
        part = _read_file(db, path, source, wanted, scratch, stack, tidy=tidy)
        try:
            file = _typed(db, table, part, source, wanted)
            if _has_a_row_for_each_line(db, file):
                return file
        except duckdb.Error as error:
            if (not isinstance(error, _UNREADABLE) and type(error) is not duckdb.Error) or _is_disk_full(error):
                raise
        if not part.presumed_clean:
            break
    # DuckDB's own message may quote a patient's line, so it goes no further.
    raise DataError(f"{path.name} could not be read to the end. Is it damaged?")


def _is_disk_full(error: duckdb.Error) -> bool:
    return isinstance(error, duckdb.IOException) and is_full(error)


def _typed(db: Database, table: str, part: SourceFile, source: Source, wanted: ColumnRequest) -> FileTable:
    check_width(len(part.names), part.name)
    if not part.names:
        raise DataError(f"{part.name} has no rows of data.")
    return type_file(db, table, part, source, wanted)


def _read_file(
    db: Database, path: Path, source: Source, wanted: ColumnRequest, scratch: Path, stack: ExitStack, *, tidy: bool
) -> SourceFile:
    """Read one file with the reader for its format. Most are imported on demand, as their libraries load slowly."""
    match format_of(path):
        case "text":
            if dictionary := dictionary_of(path):
                return read_seerstat(dictionary, path, source, scratch)
            return read_delimited(path, source, scratch, tidy=tidy)
        case "workbook":
            from registry_surv.ingest.formats.workbook import read_workbook

            return read_workbook(path, source, wanted, scratch)
        case "xml":
            from registry_surv.ingest.formats.naaccr import read_naaccr

            return read_naaccr(path, scratch)
        case "stata" | "sas" | "spss" as program:
            from registry_surv.ingest.formats.statistical import read_statistical

            return read_statistical(path, program, source, wanted, scratch)
        case "r":
            from registry_surv.ingest.formats.r_data import read_r

            return read_r(path, source, wanted, scratch)
        case "parquet":
            from registry_surv.ingest.formats.parquet import read_parquet

            return read_parquet(db, path, wanted, scratch)
        case "duckdb":
            from registry_surv.ingest.formats.databases import attached_duckdb

            return stack.enter_context(attached_duckdb(db, path, source, wanted))
        case "sqlite":
            from registry_surv.ingest.formats.databases import read_sqlite

            return read_sqlite(path, source, wanted, scratch)


def _has_a_row_for_each_line(db: Database, file: FileTable) -> bool:
    """Whether no row was lost and, in text read as it lies, none may be blank or repeat the header."""
    table = identifier(file.name)
    if one_row(db, f"SELECT count(*) FROM {table}")[0] != file.part.rows:
        return False
    if not file.part.presumed_clean:
        return True
    odd = [" AND ".join(f"{identifier(column)} IS NULL" for column in file.types)]
    first = file.columns[0]
    if file.types[first.name] == "VARCHAR" and first.header:
        odd.append(f"{identifier(first.name)} = {literal(first.header)}")
    return not any(db.execute(f"SELECT 1 FROM {table} WHERE {test} LIMIT 1").fetchall() for test in odd)


def _combined(
    db: Database, name: str, paths: list[Path], files: list[FileTable], source: Source, wanted: ColumnRequest
) -> RawTable:
    if not any(file.part.rows for file in files):
        raise DataError(f"{files[0].part.name} has no rows of data.")
    notes = [note for file in files for note in (*file.part.notes, *check_uses(db, file, wanted))]
    shared = shared_columns(files)
    labels = {column.name: found for column in shared if (found := joined_labels(column))}

    def retype(file: FileTable, as_text: set[str]) -> None:
        file.types = type_file(db, file.name, file.part, source, wanted, as_text).types

    if len(files) > 1:
        notes += join(db, name, shared, retype)
    types = {row[0]: row[1] for row in db.execute(f"DESCRIBE {identifier(name)}").fetchall()}
    every = (column for file in files for column in wanted.every_column(file.part.names))
    spellings: dict[str, str] = {}
    for own in (column.name for column in every if not column.uses or column.name in types):
        spellings.setdefault(own.casefold(), own)
    names = list(spellings.values())
    paths = [*paths, *(companion for file in files for companion in file.part.companions)]
    raw = RawTable(db, name, paths, files, types, {each.name: each for each in shared}, names, labels, notes=notes)
    raw.notes += _error_notes(raw)
    unify_spellings(raw)
    for column in shared:
        # A role reads its column by its own rules.
        levels = joined_order(column) if "any" in column.uses else None
        if levels and (order := order_of(db, name, column.name, levels, raw.title)):
            raw.orders[column.name] = order
    return raw


def _error_notes(raw: RawTable) -> Iterator[str]:
    for name, column in raw.origins.items():
        count, first = 0, list[int]()
        for (file, own), span in zip(column.members, raw.spans, strict=True):
            rows, numbers = file.errors.get(own.name if own else "", (0, []))
            count, first = count + rows, [*first, *(span.start + number for number in numbers)]
        if count:
            outcome = "A failed look-up counts as no death, and any other error rejects its row"
            yield (
                f"{raw.title}: column '{name}' has a spreadsheet's error value, such as #REF!, in "
                f"{count_of(count, 'row')} ({raw.first_places(first, count)}). "
                f"{outcome if 'death' in column.uses else 'Such cells are read as missing'}. "
                "Mend the formulas or, if no value is meant, list the error in quotes under `unknown`."
            )


def _spelling_key(spelling: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", spelling).lower().split())


def unify_spellings(raw: RawTable) -> None:
    """Give 'Colon' and 'COLON' their commonest spelling, or a condition would miss one and `by` would part them.

    Ids are left alone, and so are columns with many different values, which hold identifiers or free text.
    """
    table = identifier(raw.name)
    text = [name for name, type_ in raw.columns.items() if type_ == "VARCHAR" and "id" not in raw.origins[name].uses]
    most = min(_MOST_CODES, max(raw.rows // 2, 20))
    for name in text:  # one by one: a single query would take megabytes for each column
        column = identifier(name)
        if one_row(raw.db, f"SELECT approx_count_distinct({column}) FROM {table}")[0] > most:
            continue
        query = f"SELECT {column}, count(*) FROM {table} WHERE {column} NOT NULL GROUP BY 1"
        counts = dict(raw.db.execute(query).fetchall())
        usual: dict[str, str] = {}
        for spelling in sorted(counts, key=lambda spelling: (-counts[spelling], spelling)):
            usual.setdefault(_spelling_key(spelling), spelling)
        if odd := [spelling for spelling in counts if usual[_spelling_key(spelling)] != spelling]:
            cases = " ".join(f"WHEN {literal(text)} THEN {literal(usual[_spelling_key(text)])}" for text in odd)
            raw.db.execute(f"UPDATE {table} SET {column} = CASE {column} {cases} ELSE {column} END")
            raw.notes.append(
                f"{raw.title}: codes in '{name}' that differ only in letter case or spacing "
                "were given their commonest spelling."
            )
