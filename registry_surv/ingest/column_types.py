"""Copying a relation into a table whose types are right for every row, in one pass when its first rows are typical."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import duckdb

from registry_surv.ingest import cells
from registry_surv.ingest.cells import Look
from registry_surv.sql import Database, identifier, literal, one_row

_SAMPLE_ROWS = 2000
_COLUMNS_AT_ONCE = 40
_MISFIT = "a cell does not fit the type of the first rows"
_CLEAN_NUMBERS = Look.WHOLE | Look.POINT | Look.POINT_WHOLE | Look.POINT_OR_GROUP
_INTEGERS = ("BOOLEAN", "TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER")


@dataclass(frozen=True)
class Reading:
    """What is known about a table's text before its cells are seen."""

    missing: list[str]
    decimal: str | None
    points_may_group: bool
    mark_of_the_rest: Callable[[], str | None]
    """The decimal mark of the file's unread columns. It is asked for only where those that are read leave a doubt."""


def plain_type(duckdb_type: str) -> str:
    """The one of our four types that holds a DuckDB type."""
    if duckdb_type in _INTEGERS:
        return "BIGINT"
    if duckdb_type.endswith(("]", ",0)")):  # a list; or a whole DECIMAL, which may have more digits than a DOUBLE
        return "VARCHAR"
    if duckdb_type.startswith(("DOUBLE", "FLOAT", "DECIMAL")):
        return "DOUBLE"
    return "DATE" if duckdb_type.startswith(("DATE", "TIMESTAMP")) else "VARCHAR"


def plain_sql(column: str, duckdb_type: str) -> str:
    """A column in its plain type. A 32-bit 0.7 widens by way of its text, so that it stays on a break at 0.7."""
    if duckdb_type == "FLOAT":
        return f"(CASE WHEN {column} = trunc({column}) THEN {column}::DOUBLE ELSE {column}::VARCHAR::DOUBLE END)"
    if duckdb_type == "BLOB":  # some writers of Parquet do not mark their text as text
        return f"coalesce(TRY(decode({column})), {column}::VARCHAR)"
    return f"({column}::{plain_type(duckdb_type)})"


def time_sql(column: str, duckdb_type: str, days_per_unit: float) -> str:
    """A time that has been a 32-bit float, as the months, hundredths, days or weeks that it was rounded from.

    It moves by no more than the float's last bit. Otherwise deaths at whole months would fall on both sides of breaks.
    """
    wide, branches = f"{column}::DOUBLE", []
    for parts in map(literal, (24.0, 100.0, days_per_unit, 1000.0, 52.0, 7.0)):
        exact = f"round({wide} * {parts}) / {parts}"
        branches.append(f"WHEN abs({exact} - {wide}) <= abs({wide}) * {literal(2.0**-23)} THEN {exact}")
    is_exact = f"{wide} = trunc({wide}) OR {wide} <> TRY_CAST({wide} AS FLOAT)::DOUBLE"
    return f"(CASE WHEN {is_exact} THEN {wide} {' '.join(branches)} ELSE {plain_sql(column, duckdb_type)} END)"


def looks_of(db: Database, relation: str, columns: list[str], missing: list[str]) -> dict[str, Look]:
    """All the looks that occur in each column of text."""
    if not columns:
        return {}
    found = db.execute(
        f"""SELECT position, bit_or({cells.look_sql("cell")}) FROM (
                SELECT position, {cells.cleaned_sql("text", missing)} AS cell FROM (
                    SELECT unnest(range({len(columns)})) AS position, unnest([{", ".join(columns)}]) AS text
                    FROM {relation}))
            GROUP BY position"""
    ).fetchall()
    return dict.fromkeys(columns, Look.NOTHING) | {columns[position]: Look(look) for position, look in found}


def create_typed(
    db: Database,
    table: str,
    relation: str,
    rows: int,
    columns: dict[str, str],
    reading: Reading,
    ids: Collection[str] = (),
    as_text: Collection[str] = (),
) -> str | None:
    """Make TEMP `table` with the names of `columns`, from the relation's c0, c1, ... of those plain types.

    Text in `ids` becomes a number only if that loses nothing of how it is written, and text in `as_text` never does.
    Returns the decimal mark that the table's numbers show.
    """
    plan = _Plan(db, list(columns.values()), reading)
    plan.ids = {f"c{position}" for position, name in enumerate(columns) if name in ids}
    plan.as_text = {f"c{position}" for position, name in enumerate(columns) if name in as_text}

    def create() -> None:
        names = dict(zip(plan.types, columns, strict=True))
        if len(names) <= _COLUMNS_AT_ONCE:
            db.execute(f"CREATE OR REPLACE TEMP TABLE {identifier(table)} AS {plan.select(relation, names)}")
        else:
            _create_in_slices(db, table, relation, plan, names)

    if rows <= _SAMPLE_ROWS:
        plan.settle(relation, plan.guessed)
    else:
        plan.survey(f"(SELECT * FROM {relation} LIMIT {_SAMPLE_ROWS})", plan.guessed)
        plan.guessed = [column for column in plan.guessed if not plan.is_text(column)]
        plan.settle(relation, [column for column in plan.guessed if not plan.is_clean(column)])
    try:
        create()
    except duckdb.InvalidInputException as error:
        if _MISFIT not in str(error):
            raise
        plan.settle(relation, plan.guessed)
        create()
    return plan.shown_mark


def _create_in_slices(db: Database, table: str, relation: str, plan: "_Plan", names: dict[str, str]) -> None:
    """DuckDB's time and memory to plan one query grow far faster than the number of columns that it casts."""
    text, pairs = identifier(f"{table} as read"), list(names.items())
    db.execute(f"CREATE OR REPLACE TEMP TABLE {text} AS FROM {relation}")
    slices = {
        identifier(f"{table} from column {first}"): dict(pairs[first : first + _COLUMNS_AT_ONCE])
        for first in range(0, len(pairs), _COLUMNS_AT_ONCE)
    }
    for name, own in slices.items():
        db.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {plan.select(text, own)}")
    db.execute(f"DROP TABLE {text}")
    db.execute(f"CREATE OR REPLACE TEMP TABLE {identifier(table)} AS FROM {' POSITIONAL JOIN '.join(slices)}")
    db.execute("".join(f"DROP TABLE {name};" for name in slices))


class _Plan:
    """What is known of each column. While a column is only guessed, its SQL fails on a cell that does not fit."""

    def __init__(self, db: Database, types: list[str], reading: Reading) -> None:
        self.db, self.reading = db, reading
        self.types = {f"c{position}": type_ for position, type_ in enumerate(types)}
        self.guessed = [column for column, type_ in self.types.items() if type_ in ("VARCHAR", "DOUBLE")]
        self.looks: dict[str, Look] = {}
        self.whole: dict[str, bool] = {}
        self.ids: set[str] = set()
        self.as_text: set[str] = set()
        self.shown_mark: str | None = None

    def survey(self, rows: str, columns: list[str]) -> None:
        text = [column for column in columns if self.types[column] == "VARCHAR"]
        self.looks |= looks_of(self.db, rows, [c for c in text if c not in self.ids], self.reading.missing)
        for column in self.ids.intersection(text):
            cells_of = f"(SELECT {cells.cleaned_sql(column, self.reading.missing)} AS cell FROM {rows})"
            is_plain = "bool_and(TRY_CAST(cell AS BIGINT)::VARCHAR IS NOT DISTINCT FROM cell)"
            self.looks[column] = Look.WHOLE if one_row(self.db, f"SELECT {is_plain} FROM {cells_of}")[0] else Look.TEXT
        self.shown_mark = cells.shown_mark(look for column, look in self.looks.items() if not self.is_text(column))
        if self.shown_mark is None and any(look & cells.EITHER and not self._mark(c) for c, look in self.looks.items()):
            self.shown_mark = self.reading.mark_of_the_rest()
        if reals := [column for column in columns if self.types[column] == "DOUBLE"]:
            tests = ", ".join(f"bool_and({_is_whole(column)}) IS NOT false" for column in reals)
            self.whole |= dict(zip(reals, one_row(self.db, f"SELECT {tests} FROM {rows}"), strict=True))

    def settle(self, relation: str, columns: list[str]) -> None:
        self.survey(relation, columns)
        self.guessed = [column for column in self.guessed if column not in columns]

    def is_text(self, column: str) -> bool:
        return bool(self.looks.get(column, Look.NOTHING) & (Look.TEXT | Look.PADDED))

    def is_clean(self, column: str) -> bool:
        """Whether DuckDB's own cast is likely to suit the whole column."""
        look = self.looks.get(column)
        if column in self.as_text:
            return False
        if look is None or look in (Look.NOTHING, Look.WHOLE, Look.DATE):
            return True
        return not look & ~_CLEAN_NUMBERS and self._mark(column) == "." and self._type(column) == "DOUBLE"

    def _mark(self, column: str) -> str | None:
        reading = self.reading
        return cells.decimal_mark(self.looks[column], reading.decimal, self.shown_mark, reading.points_may_group)

    def _type(self, column: str) -> str:
        return "VARCHAR" if column in self.as_text else cells.type_of(self.looks[column], self._mark(column))

    def select(self, relation: str, names: dict[str, str]) -> str:
        """`names` gives the name of each column that is to be selected."""
        casts = [
            f"TRY_CAST({c} AS {self._type(c)}) AS {c}_cast" for c in self.guessed if c in self.looks and c in names
        ]
        values = [f"{self._value(column)} AS {identifier(name)}" for column, name in names.items()]
        return f"SELECT {', '.join(values)} FROM (SELECT {', '.join([*names, *casts])} FROM {relation})"

    def _value(self, column: str) -> str:
        misfit = f"error({literal(_MISFIT)})"
        if self.whole.get(column):
            return f"CASE WHEN NOT {_is_whole(column)} THEN {misfit} ELSE TRY_CAST({column} AS BIGINT) END"
        if self.types[column] == "DOUBLE":
            return f"CASE WHEN NOT isnan({column}) THEN {column} END"
        if self.types[column] == "DATE":
            return f"CASE WHEN isfinite({column}) THEN {column} END"
        if column not in self.looks:
            return column
        type_, cleaned = self._type(column), cells.cleaned_sql(column, self.reading.missing)
        if column not in self.guessed and column in self.ids:
            return f"({cleaned})::{type_}"
        if column not in self.guessed:
            return cells.typed_sql(cleaned, type_, self._mark(column) or ".")
        cast = f"{column}_cast"
        exact = "false" if type_ == "VARCHAR" else cells.exact_cast_sql(column, cast, type_)
        if column in self.ids:
            exact = f"{cast}::VARCHAR = {column}"
        negative = f"WHEN {cast} < 0 AND {cast}::VARCHAR = {column} THEN {cast}" if type_ == "BIGINT" else ""
        return f"CASE WHEN {exact} THEN {cast} {negative} WHEN {cleaned} NOT NULL THEN {misfit} END"


def _is_whole(column: str) -> str:
    return f"(isnan({column}) OR ({column} = trunc({column}) AND abs({column}) < 1e18))"
