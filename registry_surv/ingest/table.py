"""Reading files of any format, or a frame, into one typed table."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from unicodedata import normalize

import duckdb

from registry_surv.codes import code_key, is_code_sql
from registry_surv.errors import DataError
from registry_surv.ingest.cells import cleaned_sql
from registry_surv.ingest.column_types import Reading, create_typed, plain_sql, plain_type
from registry_surv.ingest.delimited import read_delimited
from registry_surv.ingest.files import find_files, format_of
from registry_surv.ingest.header import simplified
from registry_surv.ingest.part import Labels, Part, check_width
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.seerstat import dictionary_of, read_seerstat
from registry_surv.ingest.spellings import unify_spellings
from registry_surv.spec.source import Source
from registry_surv.sql import Database, identifier, literal, one_row

__all__ = ["RawTable", "load_table"]

_UNREADABLE = (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.IOException)


def load_table(db: Database, source: Source, name: str, frame: object = None) -> RawTable:
    """Make TEMP table `name` from the source's files, or from a Polars, Arrow or pandas frame."""
    if frame is not None:
        from registry_surv.ingest.frames import registered_frame

        with registered_frame(db, frame, name) as part:
            return _combine(db, source, name, [], [part])
    files = find_files(source.path)
    with _scratch_folder(db) as scratch:
        return _load_files(db, source, name, files, scratch, tidy=False)


@contextmanager
def _scratch_folder(db: Database) -> Iterator[Path]:
    """Scratch copies hold patients, so they go where DuckDB itself spills."""
    parent = one_row(db, "SELECT current_setting('temp_directory')")[0] or None
    if parent:
        Path(parent).mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix="reading-", dir=parent) as folder:
        yield Path(folder)


def _load_files(db: Database, source: Source, name: str, files: list[Path], scratch: Path, *, tidy: bool) -> RawTable:
    with ExitStack() as stack:
        parts = [_read_file(db, file, source, scratch, stack, tidy=tidy) for file in files]
        if len({file.name for file in files}) < len(files):
            folder = os.path.commonpath([file.absolute() for file in files])
            for file, part in zip(files, parts, strict=True):
                part.name = file.absolute().relative_to(folder).as_posix()
        presumed = any(part.unchecked for part in parts)
        try:
            raw = _combine(db, source, name, files, parts)
            if _has_a_row_for_each_line(raw):
                return raw
        except duckdb.Error as error:
            if not isinstance(error, _UNREADABLE) and type(error) is not duckdb.Error:
                raise
    if presumed:
        return _load_files(db, source, name, files, scratch, tidy=True)
    # DuckDB's own message may quote a patient's line, so it goes no further.
    raise DataError(f"{', '.join(file.name for file in files[:5])} could not be read to the end. Is a file damaged?")


def _read_file(db: Database, path: Path, source: Source, scratch: Path, stack: ExitStack, *, tidy: bool) -> Part:
    """Readers are imported as they are needed, since their libraries are slow to load."""
    match format_of(path):
        case "text":
            if dictionary := dictionary_of(path):
                return read_seerstat(dictionary, path, source, scratch)
            return read_delimited(path, source, scratch, tidy=tidy)
        case "workbook":
            from registry_surv.ingest.workbook import read_workbook

            return read_workbook(path, source, scratch)
        case "xml":
            from registry_surv.ingest.naaccr import read_naaccr

            return read_naaccr(path, scratch)
        case "stata" | "sas" | "spss" as program:
            from registry_surv.ingest.statistical import read_statistical

            return read_statistical(path, program, source, scratch)
        case "parquet":
            from registry_surv.ingest.databases import read_parquet

            return read_parquet(db, path)
        case "duckdb":
            from registry_surv.ingest.databases import attached_duckdb

            return stack.enter_context(attached_duckdb(db, path, source))
        case "sqlite":
            from registry_surv.ingest.databases import read_sqlite

            return read_sqlite(path, source, scratch)


def _has_a_row_for_each_line(raw: RawTable) -> bool:
    """Whether no row was lost and, in text read as it lies, none is blank or repeats the header."""
    table = identifier(raw.name)
    if one_row(raw.db, f"SELECT count(*) FROM {table}")[0] != raw.rows:
        return False
    if not any(part.unchecked for part in raw.parts):
        return True
    odd = [" AND ".join(f"{identifier(column)} IS NULL" for column in raw.columns)]
    first, type_ = next(iter(raw.columns.items()))
    if type_ == "VARCHAR" and raw.headers[0]:
        odd.append(f"{identifier(first)} = {literal(raw.headers[0])}")
    return not any(raw.db.execute(f"SELECT 1 FROM {table} WHERE {test} LIMIT 1").fetchall() for test in odd)


def _combine(db: Database, source: Source, name: str, files: list[Path], parts: list[Part]) -> RawTable:
    headers = [" ".join(normalize("NFC", header).replace("\0", "").split()) for header in parts[0].names]
    check_width(len(headers), parts[0].name)
    rows = sum(part.rows for part in parts)
    if not headers or not rows:
        raise DataError(f"{parts[0].name} has no rows of data.")
    names = _column_names(headers, source.aliases)
    notes = [note for part in parts for note in part.notes]
    relation, types = _union(db, parts)
    relation = _without_marks(relation, types, names, headers, source)
    reading = Reading(source.missing, source.decimal, any(part.points_may_group for part in parts))
    shown_mark = create_typed(db, name, relation, rows, dict(zip(names, types, strict=True)), reading)
    columns = {row[0]: row[1] for row in db.execute(f"DESCRIBE {identifier(name)}").fetchall()}
    files = [*files, *(companion for part in parts for companion in part.companions)]
    raw = RawTable(db, name, files, parts, columns, headers, reading, shown_mark, _labels(parts, names), notes)
    unify_spellings(raw)
    folded = [header.casefold() for header in headers]
    notes += [
        f"{raw.title} repeats the column name '{header}'. The later column is called '{column}'."
        for position, (header, column) in enumerate(zip(headers, names, strict=True))
        if header and header.casefold() in folded[:position]
    ]
    return raw


def _column_names(headers: list[str], aliases: dict[str, list[str]]) -> list[str]:
    """Names that differ by more than letter case. A column called rowid would hide the order of the rows."""
    wanted = [header or f"column_{position}" for position, header in enumerate(headers, start=1)]
    present = [simplified(header) for header in headers]
    for alias, choices in aliases.items():
        found = [present.index(simplified(choice)) for choice in choices if simplified(choice) in present]
        if found and simplified(alias) not in present:
            wanted[found[0]] = alias
    names, taken = [], {"rowid"}
    for name in wanted:
        unique, copy = name, 1
        while unique.casefold() in taken:
            copy += 1
            unique = f"{name}_{copy}"
        taken.add(unique.casefold())
        names.append(unique)
    return names


def _positions(part: Part, first: Part) -> list[int]:
    """Where a file has each column of the first file."""
    wanted, own = ([simplified(name) for name in _column_names(each.names, {})] for each in (first, part))
    if own == wanted:
        return list(range(len(own)))
    if sorted(own) != sorted(wanted) or len(set(own)) < len(own):
        odd = ", ".join(sorted(set(own) ^ set(wanted))[:10]) or "their order"
        raise DataError(f"{first.name} and {part.name} must have the same columns, but differ in: {odd}.")
    return [own.index(name) for name in wanted]


def _union(db: Database, parts: list[Part]) -> tuple[str, list[str]]:
    """All files one below the other, as columns c0, c1, ... of the types returned."""
    described = []
    for part in parts:
        columns = db.execute(f"DESCRIBE SELECT * FROM {part.relation}").fetchall()
        described.append([columns[position][:2] for position in _positions(part, parts[0])])
    types = []
    for column in zip(*described, strict=True):
        found = {plain_type(type_) for _, type_ in column}
        types.append("DOUBLE" if found == {"BIGINT", "DOUBLE"} else found.pop() if len(found) == 1 else "VARCHAR")
    selects = []
    for part, columns in zip(parts, described, strict=True):
        casts = [f"{plain_sql(identifier(n), t)}::{types[i]} AS c{i}" for i, (n, t) in enumerate(columns)]
        selects.append(f"SELECT {', '.join(casts)} FROM {part.relation}")
    return f"({' UNION ALL '.join(selects)})", types


def _without_marks(relation: str, types: list[str], names: list[str], headers: list[str], source: Source) -> str:
    """Apply `suffixes` and `unknown`. They may name columns that the file lacks, as a layout's do."""
    suffixes = {simplified(name): suffix for name, suffix in source.suffixes.items()}
    unknown = {simplified(name): codes for name, codes in source.unknown.items()}
    values = []
    for position, (type_, name, header) in enumerate(zip(types, names, headers, strict=True)):
        value, keys = f"c{position}", (simplified(name), simplified(header))
        suffix = next((suffixes[key] for key in keys if key in suffixes), "")
        codes = [code for key in keys for code in unknown.get(key, [])]
        codes += [mark for mark in source.missing if isinstance(code_key(mark), float)]
        if type_ == "VARCHAR" and (suffix or codes):
            value = cleaned_sql(value, [])
        if suffix and type_ == "VARCHAR":
            ends = f"ends_with(lower({value}), {literal(suffix.lower())})"
            value = f"CASE WHEN {ends} THEN trim(left({value}, -{len(suffix)})) ELSE {value} END"
        if codes:
            value = f"CASE WHEN {is_code_sql(value, type_, codes)} THEN NULL ELSE {value} END"
        values.append(f"{value} AS c{position}")
    return f"(SELECT {', '.join(values)} FROM {relation})"


def _labels(parts: list[Part], names: list[str]) -> dict[str, Labels]:
    labels: dict[str, Labels] = {}
    for part in parts:
        for name, position in zip(names, _positions(part, parts[0]), strict=True):
            for code, label in part.labels.get(part.names[position], {}).items():
                known = labels.setdefault(name, {}).setdefault(code, label)
                if known.casefold() != label.casefold():
                    raise DataError(
                        f"The files label code {code} of '{name}' differently: '{known}', but '{label}' in "
                        f"{part.name}. Give them the same coding before reading them as one."
                    )
    return labels
