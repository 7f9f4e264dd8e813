"""Dates for each role, with unknown days and months imputed so that a patient's dates stay in order."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field

import polars as pl

from registry_surv.errors import DataError
from registry_surv.ingest.dates.parsing import EXCEL_1904, FIRST_DAY, LAST_DAY, Span, read_column, read_parts
from registry_surv.ingest.dates.precision import Unit, unit_of, without_invented_days
from registry_surv.ingest.raw_table import RawTable
from registry_surv.spec.source import DateParts, names_in
from registry_surv.sql import Database, identifier, literal, registered

_Lookup = tuple[str, list[str], list[Span | None]]
"""The SQL for a date's text, the distinct texts, and the span of each."""

_DAYS = f"{literal(FIRST_DAY)} AND {literal(LAST_DAY)}"
_MAX_DISTINCT = 500_000  # every day of four centuries, in three spellings
_TIME_OF_DAY = r"(?i)[ T:,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d(:?\d\d)?)?$"


@dataclass
class Dates:
    """SQL over the raw table, by role."""

    sql: dict[str, str] = field(default_factory=dict)
    """The DATE; NULL if it is missing or unreadable."""
    source: dict[str, str] = field(default_factory=dict)
    """What the file holds; NULL when the cell is empty."""
    imputed: dict[str, str] = field(default_factory=dict)
    """Whether the day or the month was unknown."""
    bounds: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The first and the last day that the cell allows."""
    units: dict[str, Unit] = field(default_factory=dict)
    """For the roles whose dates are mostly known only to the month or the year, or look so."""


def read_dates(
    db: Database,
    raw: RawTable,
    roles: Mapping[str, str | DateParts],
    date_format: str | Mapping[str, str] | None = None,
    century: int | None = None,
    *,
    doubt_heaps: bool = False,
) -> Dates:
    """SQL for each role's date. `roles` are in chronological order, and `date_format` is for all or by role.

    Each file's dates are read by the evidence of that file. Unless every column is a DATE already, the
    raw table gains hidden columns; its rowids stay as they are. With `doubt_heaps`, a day on which dates heap is
    taken for unknown.
    """
    dates = Dates()
    bounds = dates.bounds
    lookups: dict[str, _Lookup] = {}
    for role, given in roles.items():
        columns = [raw.find(name) for name in names_in(given)]
        dates.source[role] = identifier(columns[0])
        is_typed = isinstance(given, str) and raw.columns[columns[0]] == "DATE"
        if is_typed:
            # Databases write 9999-12-31 for "not yet".
            day = f"CASE WHEN {dates.source[role]} BETWEEN {_DAYS} THEN {dates.source[role]} END"
            found = db.execute(f"SELECT {day}, count(*) FROM {identifier(raw.name)} GROUP BY 1").fetchall()
            spans, rows = [each and (each, each) for each, _ in found], [count for _, count in found]
        else:
            pattern = date_format.get(role) if isinstance(date_format, Mapping) else date_format
            (text, values, spans), rows = _read_texts(raw, given, columns[0], pattern, century)
        widened = without_invented_days(spans, rows)
        is_exact = is_typed and widened == spans
        if not is_exact and (unit := unit_of(widened, rows)):
            dates.units[role] = unit
        if is_exact or (is_typed and not doubt_heaps):
            dates.sql[role], dates.imputed[role], bounds[role] = day, "false", (day, day)
            continue
        if is_typed:
            text, values = f"({day})::VARCHAR", [str(each) for each, _ in found]
        lookups[role] = text, values, widened if doubt_heaps else spans
        bounds[role] = identifier(f"{role} (earliest)"), identifier(f"{role} (latest)")
        dates.sql[role], dates.imputed[role] = identifier(f"{role} (date)"), identifier(f"{role} (imputed)")
    if lookups:
        _add_columns(raw, dates, lookups)
    return dates


def _read_texts(
    raw: RawTable, given: str | DateParts, column: str, pattern: str | None, century: int | None
) -> tuple[_Lookup, list[int]]:
    """The lookup of a role that is no DATE column, and the rows that have each text."""
    text = _text_sql(raw, column) if isinstance(given, str) else _parts_sql(raw, given)
    values, spans, counts = [], [], list[int]()
    files = raw.files_of(column)
    for number, (part, rows) in enumerate(files):
        where = f"{part.name}: column '{column}'"
        found = _distinct(raw.db, raw.rows_of(rows), text, where)
        written, system = list(found), EXCEL_1904 if pattern == "excel" and part.counts_from_1904 else pattern
        own = (
            read_column(written, system, century, where, raw.notes)
            if isinstance(given, str)
            else read_parts(written, century, where)
        )
        if len(written) > 10 and not any(own):
            raise DataError(f"{where} holds no date that can be read. Check the column's name and `date_format`.")
        values += [f"{number} {value}" for value in written] if len(files) > 1 else written
        spans += own
        counts += found.values()
    if len(files) > 1:  # the same text may be another day in another file
        text = f"({raw.by_file_sql(column, [literal(f'{number} ') for number in range(len(files))])}) || ({text})"
    return (text, values, spans), counts


def _text_sql(raw: RawTable, column: str) -> str:
    quoted = identifier(column)
    if raw.columns[column] == "VARCHAR":
        return (
            f"CASE WHEN contains({quoted}, ':') THEN regexp_replace({quoted}, '{_TIME_OF_DAY}', '') ELSE {quoted} END"
        )
    if raw.columns[column] == "DOUBLE":  # the fraction is a time of day, or of a year: only its presence matters
        return f"TRY_CAST(floor({quoted}) AS BIGINT) || CASE WHEN {quoted} = floor({quoted}) THEN '' ELSE '.0' END"
    return f"{quoted}::VARCHAR"


def _parts_sql(raw: RawTable, parts: DateParts) -> str:
    year, month, day = (
        "NULL" if name is None else _text_sql(raw, raw.find(name)) for name in (parts.year, parts.month, parts.day)
    )
    return f"({year}) || concat('|', {month}, '|', {day})"


def _distinct(db: Database, rows: str, text: str, where: str) -> dict[str, int]:
    """The distinct texts of a date column, with their rows. They are few, so each is parsed once, in Python."""
    found = db.execute(
        f"SELECT text, count(*) FROM (SELECT {text} AS text FROM {rows}) "
        f"WHERE strlen(text) <= 60 GROUP BY 1 LIMIT {_MAX_DISTINCT + 1}"
    ).fetchall()
    if len(found) > _MAX_DISTINCT:
        raise DataError(f"{where} has over {_MAX_DISTINCT:,} different values, so it is not a column of dates.")
    return dict(found)


def _add_columns(raw: RawTable, dates: Dates, lookups: dict[str, _Lookup]) -> None:
    db, table, bounds = raw.db, identifier(raw.name), dates.bounds
    with ExitStack() as stack:
        query = f"SELECT *, rowid AS rowid FROM {table}"
        for role, (text, values, spans) in lookups.items():
            key, (earliest, latest) = f"{role} (text)", bounds[role]
            ends = {end: pl.Series([span and span[i] for span in spans], dtype=pl.Date) for i, end in enumerate("ab")}
            frame = pl.DataFrame({key: pl.Series(values, dtype=pl.String), **ends})
            lookup = stack.enter_context(registered(db, f"{role} lookup", frame))
            query = (
                f"SELECT * FROM ({query}) LEFT JOIN {lookup} AS known({identifier(key)}, {earliest}, {latest}) "
                f"ON {text} = {identifier(key)}"
            )
        roles = list(bounds)
        for index, role in enumerate(roles):
            if role in lookups:
                earliest, latest = bounds[role]
                before = [dates.sql[other] for other in roles[:index]]
                after = [bounds[other][1] for other in roles[index + 1 :]]
                query = (
                    f"SELECT *, {_midpoint_sql(earliest, latest, before, after)} AS {dates.sql[role]}, "
                    f"coalesce({earliest} < {latest}, false) AS {dates.imputed[role]} FROM ({query})"
                )
        kept = [*map(identifier, [*raw.columns, *raw.links])]
        kept += [sql for role in lookups for sql in (dates.sql[role], dates.imputed[role], *bounds[role])]
        db.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS SELECT {', '.join(kept)} FROM ({query}) ORDER BY rowid")


def _midpoint_sql(earliest: str, latest: str, before: list[str], after: list[str]) -> str:
    """The middle of the days that the value and the patient's other dates allow, rounded down.

    The result never leaves the value's own month or year, so dates that contradict each other stay out of order.
    """
    first = f"least(greatest({', '.join([earliest, *before])}), {latest})"
    last = f"greatest(least({', '.join([latest, *after])}), {first})"
    return f"CASE WHEN {earliest} < {latest} THEN {first} + (({last} - {first}) // 2)::INTEGER ELSE {earliest} END"
