"""One file as a typed table, understood from its own cells and types alone."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache, partial

from registry_surv.codes import code_key, is_code_sql
from registry_surv.errors import DataError
from registry_surv.ingest.cells import Look, cleaned_sql, shown_mark
from registry_surv.ingest.column_types import Reading, create_typed, looks_of, plain_sql, plain_type, time_sql
from registry_surv.ingest.header import simplified
from registry_surv.ingest.part import CELLS_PER_BATCH, Part
from registry_surv.ingest.value_labels import check_measure, unknown_codes
from registry_surv.ingest.wanted import MEASURES, SourceColumn, Wanted
from registry_surv.spec.source import Source
from registry_surv.sql import Database, identifier, literal, one_row

_EXACT_BELOW = {"FLOAT": 2**24, "DOUBLE": 2**53}
# SAS and Stata count days from 1960, so the years 1800 to 2200 with a date format are days in or around 1965.
_YEARS_AS_DAYS = "DATE '1960-01-01' + 1800 AND DATE '1960-01-01' + 2200"


@dataclass
class FileTable:
    name: str
    """The TEMP table."""
    part: Part
    columns: list[SourceColumn]
    types: dict[str, str]
    stored_types: dict[str, str]
    """Each column's DuckDB type as the reader gave it."""
    reading: Reading
    shown_mark: str | None
    relabelled: set[str] = field(default_factory=set)
    """The columns whose words were replaced by the codes that another file of the set has for them."""


def type_file(
    db: Database, name: str, part: Part, source: Source, wanted: Wanted, as_text: Collection[str] = ()
) -> FileTable:
    """Make TEMP table `name` from the wanted columns. Those in `as_text` keep their spelling."""
    columns = wanted.among(part.names)
    stored = part.stored_columns(db)
    values, types = [], {}
    for index, column in enumerate(columns):
        quoted, stored_type = stored[column.position]
        types[column.name] = plain_type(stored_type)
        value = _value_sql(quoted, stored_type, column, part, wanted)
        values.append(f"{_without_marks(value, types[column.name], column, part, source)} AS c{index}")
    relation = f"(SELECT {', '.join(values)} FROM {part.relation})"
    read = {column.position for column in columns}
    unread = [quoted for at, (quoted, type_) in stored.items() if at not in read and type_ == "VARCHAR"]
    rest = cache(partial(_mark_shown_by, db, part, unread, source))
    reading = Reading(source.missing, source.decimal, part.points_may_group, rest)
    ids = [column.name for column in columns if "id" in column.uses]
    mark = create_typed(db, name, relation, part.rows, types, reading, ids, as_text)
    types = {row[0]: row[1] for row in db.execute(f"DESCRIBE {identifier(name)}").fetchall()}
    stored_types = {column.name: stored[column.position][1] for column in columns}
    return FileTable(name, part, columns, types, stored_types, reading, mark)


def _mark_shown_by(db: Database, part: Part, columns: list[str], source: Source) -> str | None:
    rows = f"(FROM {part.relation} LIMIT {CELLS_PER_BATCH // max(len(columns), 1)})"
    looks = looks_of(db, rows, columns, source.missing).values()
    return shown_mark(look for look in looks if not look & (Look.TEXT | Look.PADDED))


def _value_sql(quoted: str, stored_type: str, column: SourceColumn, part: Part, wanted: Wanted) -> str:
    if column.position in part.durations:
        days = wanted.days_per_unit if "time" in column.uses else wanted.days_per_year if "age" in column.uses else 1.0
        return f"({quoted}::DOUBLE / {literal(days)})"
    if "time" in column.uses and stored_type in ("FLOAT", "DOUBLE"):
        return time_sql(quoted, stored_type, wanted.days_per_unit)
    return plain_sql(quoted, stored_type)


def _without_marks(value: str, type_: str, column: SourceColumn, part: Part, source: Source) -> str:
    """Apply `suffixes` and `unknown`. They may name columns that the file lacks, as a layout's do."""
    keys = simplified(column.name), simplified(column.header)
    suffixes = {simplified(name): suffix for name, suffix in source.suffixes.items()}
    suffix = next((suffixes[key] for key in keys if key in suffixes), "")
    codes: list[object] = [code for name, own in source.unknown.items() if simplified(name) in keys for code in own]
    codes += unknown_codes(part.labels.get(column.position, {}), codes, is_measure=bool(column.uses & MEASURES))
    codes += [mark for mark in source.missing if isinstance(code_key(mark), float)]
    if type_ == "VARCHAR" and (suffix or codes):
        value = cleaned_sql(value, [])
    if suffix and type_ == "VARCHAR":
        ends = f"ends_with(lower({value}), {literal(suffix.lower())})"
        value = f"CASE WHEN {ends} THEN trim(left({value}, -{len(suffix)})) ELSE {value} END"
    return f"CASE WHEN {is_code_sql(value, type_, codes)} THEN NULL ELSE {value} END" if codes else value


def check_meanings(db: Database, file: FileTable, wanted: Wanted) -> list[str]:
    """Stop where a column's type or labels contradict its use, and return warnings where they leave a doubt."""
    notes, part, table = [], file.part, identifier(file.name)
    for column in file.columns:
        where, quoted = f"{part.name}: column '{column.name}'", identifier(column.name)
        if column.position in part.durations and not column.uses & {"time", "age"}:
            if column.uses & {"date", "year"}:
                raise DataError(f"{where} holds lengths of time or times of day, so it cannot give a date or a year.")
            if wanted.uses is not None:
                notes.append(f"{where} holds lengths of time, which are counted in days.")
        is_date_for_year = file.types[column.name] == "DATE" and column.uses & {"year", "date"} == {"year"}
        if is_date_for_year and one_row(db, f"SELECT bool_and({quoted} BETWEEN {_YEARS_AS_DAYS}) FROM {table}")[0]:
            raise DataError(
                f"{where} holds only dates in or around 1965, as do years that were given a date format. "
                "Save it without the format or, if they are real dates, map it as a date."
            )
        if column.uses & MEASURES and (labels := part.labels.get(column.position)):
            codes = db.execute(f"SELECT DISTINCT {quoted} FROM {table} WHERE {quoted} NOT NULL").fetchall()
            notes += check_measure(labels, [code for (code,) in codes], where)
        limit = _EXACT_BELOW.get(file.stored_types[column.name])
        if "id" in column.uses and limit and one_row(db, f"SELECT max({quoted}) >= {limit} FROM {table}")[0]:
            notes.append(
                f"{where} holds ids as floating-point numbers too short for all their digits, so different ids "
                "may have become equal. Export them as text."
            )
    folded = set()
    for column in wanted.every_column(part.names):
        if column.uses and column.header and column.header.casefold() in folded:
            notes.append(
                f"{part.name} repeats the column name '{column.header}'. The later column is called '{column.name}'."
            )
        folded.add(column.header.casefold())
    return notes
