"""One file as a typed table. Only its own cells, types and value labels decide the types."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import polars as pl

from registry_surv.codes import code_key, code_label, code_labels, is_code_sql
from registry_surv.errors import DataError, count_of
from registry_surv.ingest.column_types import (
    Syntax,
    TextOptions,
    cleaned_sql,
    create_typed,
    evident_mark,
    plain_sql,
    plain_type,
    syntax_of,
    time_sql,
)
from registry_surv.ingest.error_values import ErrorRows, find_errors, is_error_sql, is_not_found_sql
from registry_surv.ingest.source_file import (
    CELLS_PER_BATCH,
    MEASURES,
    ColumnRequest,
    DeclaredMissing,
    Labels,
    SourceColumn,
    SourceFile,
)
from registry_surv.spec.names import simplified
from registry_surv.spec.source import Source
from registry_surv.sql import Database, identifier, literal, one_row

_EXACT_BELOW = {"FLOAT": 2**24, "DOUBLE": 2**53}
# SAS and Stata count days from 1960, so the years 1800 to 2200 with a date format are days in or around 1965.
_YEARS_AS_DAYS = "DATE '1960-01-01' + 1800 AND DATE '1960-01-01' + 2200"

_UNKNOWN = re.compile(
    r"(?i)\b(unknown|missing|not (known|stated|available|recorded|applicable)|n/?a|don.t know"
    r"|unbekannt|inconnue?|desconocid[oa]|sconosciut[oa]|onbekend|ukjent|ukendt|okänd|tuntematon)\b"
)


@dataclass
class FileTable:
    name: str
    """The TEMP table."""
    part: SourceFile
    columns: list[SourceColumn]
    types: dict[str, str]
    stored_types: dict[str, str]
    """Each column's DuckDB type as the reader gave it."""
    reading: TextOptions
    evident_mark: str | None
    errors: dict[str, ErrorRows]
    """By column, the cells that held a spreadsheet's error value."""
    relabelled: set[str] = field(default_factory=set)
    """The columns whose words were replaced by the codes that another file of the set has for them."""


def type_file(
    db: Database, name: str, part: SourceFile, source: Source, wanted: ColumnRequest, as_text: Collection[str] = ()
) -> FileTable:
    """Make TEMP table `name` from the wanted columns. Those in `as_text` keep their spelling."""
    columns = wanted.among(part.names)
    stored = part.stored_columns(db)
    values, types = [], {}
    for index, column in enumerate(columns):
        quoted, stored_type = stored[column.position]
        types[column.name] = plain_type(stored_type)
        value = _value_sql(quoted, stored_type, column, part, wanted)
        values.append(f"{_without_unknown_codes(value, types[column.name], column, part, source)} AS c{index}")
    relation = f"(SELECT {', '.join(values)} FROM {part.relation})"
    text = {f"c{at}": each.name for at, each in enumerate(columns) if each.uses and types[each.name] == "VARCHAR"}
    if errors := find_errors(db, relation, text, source.missing) if part.may_hold_errors else {}:
        mended = (
            f"{_without_errors(f'c{at}', each, source)} AS c{at}"
            for at, each in enumerate(columns)
            if each.name in errors
        )
        relation = f"(SELECT * REPLACE ({', '.join(mended)}) FROM {relation})"
    read = {column.position for column in columns}
    unread = [quoted for at, (quoted, type_) in stored.items() if at not in read and type_ == "VARCHAR"]
    rest = cache(partial(_evident_mark_of, db, part, unread, source))
    reading = TextOptions(source.missing, source.decimal, part.points_may_group, rest)
    ids = [column.name for column in columns if "id" in column.uses]
    mark = create_typed(db, name, relation, part.rows, types, reading, ids, as_text)
    types = {row[0]: row[1] for row in db.execute(f"DESCRIBE {identifier(name)}").fetchall()}
    stored_types = {column.name: stored[column.position][1] for column in columns}
    return FileTable(name, part, columns, types, stored_types, reading, mark, errors)


def _evident_mark_of(db: Database, part: SourceFile, columns: list[str], source: Source) -> str | None:
    rows = f"(FROM {part.relation} LIMIT {CELLS_PER_BATCH // max(len(columns), 1)})"
    syntaxes = syntax_of(db, rows, columns, source.missing).values()
    return evident_mark(syntax for syntax in syntaxes if not syntax & (Syntax.TEXT | Syntax.PADDED))


def _value_sql(quoted: str, stored_type: str, column: SourceColumn, part: SourceFile, wanted: ColumnRequest) -> str:
    if column.position in part.durations:
        days = wanted.days_per_unit if "time" in column.uses else wanted.days_per_year if "age" in column.uses else 1.0
        return f"({quoted}::DOUBLE / {literal(days)})"
    if "time" in column.uses and stored_type in ("FLOAT", "DOUBLE"):
        return time_sql(quoted, stored_type, wanted.days_per_unit)
    return plain_sql(quoted, stored_type)


def _without_unknown_codes(value: str, type_: str, column: SourceColumn, part: SourceFile, source: Source) -> str:
    """Apply `suffixes` and `unknown`. They may name columns that the file lacks, as a layout's do."""
    keys = simplified(column.name), simplified(column.header)
    suffixes = {simplified(name): suffix for name, suffix in source.suffixes.items()}
    suffix = next((suffixes[key] for key in keys if key in suffixes), "")
    codes: list[object] = [code for name, own in source.unknown.items() if simplified(name) in keys for code in own]
    codes += unknown_codes(part.labels.get(column.position, {}), codes, is_measure=bool(column.uses & MEASURES))
    codes += [mark for mark in source.missing if isinstance(code_key(mark), float)]
    if type_ == "VARCHAR" and (suffix or codes):
        value = cleaned_sql(value, [])
    words = {"unknown", "?"} - {str(code).lower() for code in (*codes, *source.missing)}
    if "death" in column.uses and type_ == "VARCHAR" and words:
        # Among dates these would be missing, and a patient with no date of death is alive.
        listed = ", ".join(map(literal, sorted(words)))
        value = f"CASE WHEN lower(trim({value})) IN ({listed}) THEN 'not known' ELSE {value} END"
    if suffix and type_ == "VARCHAR":
        ends = f"ends_with(lower({value}), {literal(suffix.lower())})"
        value = f"CASE WHEN {ends} THEN trim(left({value}, -{len(suffix)})) ELSE {value} END"
    return f"CASE WHEN {is_code_sql(value, type_, codes)} THEN NULL ELSE {value} END" if codes else value


def _without_errors(cell: str, column: SourceColumn, source: Source) -> str:
    # A patient with no date of death is alive. That is what a look-up means by #N/A, but a broken formula says nothing.
    instead = f"CASE WHEN NOT {is_not_found_sql(cell)} THEN 'not known' END" if "death" in column.uses else "NULL"
    return f"CASE WHEN {is_error_sql(cell, source.missing)} THEN {instead} ELSE {cell} END"


def check_uses(db: Database, file: FileTable, wanted: ColumnRequest) -> list[str]:
    """Stop if a column's type or value labels contradict its use, and return warnings for doubtful cases."""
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


def take_labels(
    part: SourceFile, column: SourceColumn, given: Labels, missing: Sequence[tuple[Any, Any]], *, is_text: bool
) -> Labels:
    """Give the part a column's value labels, and the ranges of codes that it declares `missing`.

    Returns the labels if they are the real values, and so replace their codes.
    """
    labels = {
        int(code) if isinstance(code, float) and code.is_integer() else code: label.strip()
        for code, label in given.items()
        if code == code and code is not None  # a label on the plain missing value has no code
    }
    # Among numbers, the letter a stands for Stata's and SAS's special missing value .a.
    special = [dot + code for code in labels if isinstance(code, str) and not is_text for dot in ("", ".")]
    singles = frozenset(map(code_key, [*special, *(low for low, high in missing if low == high)]))
    codes = DeclaredMissing(singles, tuple((low, high) for low, high in missing if low != high and not is_text))
    words = frozenset(code_key(label) for code, label in labels.items() if code in codes)
    if not are_numbers(labels) or "id" in column.uses:
        part.declared_missing[column.position] = DeclaredMissing(codes.keys | words, codes.ranges)
        part.labels |= {column.position: labels} if labels else {}
        return {}
    part.declared_missing[column.position] = DeclaredMissing(words)
    if not all(isinstance(code_key(label), float) for label in labels.values()):
        in_order = sorted(labels, key=lambda code: (isinstance(code, str), code))
        part.orders[column.position] = [labels[code] for code in in_order]
    part.notes.append(f"{part.name}: the value labels of '{column.name}' are numbers, and replace its codes.")
    return labels


def are_numbers(labels: Labels) -> bool:
    """Whether the labels are the real values, as when R saves a factor of ages: code 1 is labelled 70."""
    numbers = {code: code_key(label) for code, label in labels.items() if re.fullmatch(r"-?\d+([.,]\d+)?", label)}
    return 2 * len(numbers) >= len(labels) and any(code_key(code) != number for code, number in numbers.items())


def as_labelled(codes: pl.Series, labels: Labels) -> pl.Series:
    """Each code's label as text; a code with no label stays."""
    return code_labels(codes).replace({code_label(code): label for code, label in labels.items()})


def unknown_codes(labels: Labels, stated: Iterable[object], *, is_measure: bool) -> list[object]:
    """The codes whose label is listed under `unknown`, or says that an age, a time or a year is not known."""
    words = {key for key in map(code_key, stated) if isinstance(key, str)}
    return [
        code for code, label in labels.items() if code_key(label) in words or (is_measure and _UNKNOWN.search(label))
    ]


def check_measure(labels: Labels, codes: Sequence[object], where: str) -> list[str]:
    """Stop if the `codes` that a column holds stand for categories, such as 1 for '15-44'; warn if some do."""
    by_key = {code_key(code): label for code, label in labels.items()}
    labelled = {key: by_key[key] for key in map(code_key, codes) if key in by_key}
    odd = [key for key, label in labelled.items() if key not in map(code_key, re.findall(r"\d+(?:[.,]\d+)?", label))]
    if len(labelled) == len(codes) and 2 * len(odd) > len(codes):
        raise DataError(
            f"{where} holds codes with value labels, and not quantities. Map the column of the quantities "
            "themselves, or save this one without its labels."
        )
    note = (
        f"{where} has a value label on {count_of(len(odd), 'number')}, taken at face value all the same. "
        "List any that mean a missing value under `unknown`."
    )
    return [note] if odd else []
