"""Copying a relation into a table whose types are right for every row, in one pass when its first rows are typical."""

from dataclasses import dataclass

import duckdb

from registry_surv.ingest import cells
from registry_surv.ingest.cells import Look, Typing
from registry_surv.sql import Database, identifier, literal, one_row

_SAMPLE_ROWS = 2000
_INTEGERS = ("BOOLEAN", "TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER")


@dataclass(frozen=True)
class Reading:
    """What is known about a table's text before its cells are seen."""

    missing: list[str]
    decimal: str | None
    points_may_group: bool


def plain_type(duckdb_type: str) -> str:
    """The one of our four types that holds a DuckDB type."""
    if duckdb_type in _INTEGERS:
        return "BIGINT"
    if duckdb_type.endswith("]"):
        return "VARCHAR"
    if duckdb_type.startswith(("DOUBLE", "FLOAT", "DECIMAL")):
        return "DOUBLE"
    return "DATE" if duckdb_type.startswith(("DATE", "TIMESTAMP")) else "VARCHAR"


def plain_sql(column: str, duckdb_type: str) -> str:
    """A column in its plain type. A 32-bit 0.7 widens by way of its text, so that it stays on a break at 0.7."""
    if duckdb_type == "FLOAT":
        return f"(CASE WHEN {column} = trunc({column}) THEN {column}::DOUBLE ELSE {column}::VARCHAR::DOUBLE END)"
    return f"{column}::{plain_type(duckdb_type)}"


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
    db: Database, table: str, relation: str, names: list[str], types: list[str], reading: Reading
) -> str | None:
    """Make TEMP `table` from columns c0, c1, ... of plain `types`. Returns the decimal mark that its numbers show."""
    sample = f"(SELECT * FROM {relation} LIMIT {_SAMPLE_ROWS})"
    for rows in (sample, relation):
        plan = _Plan(db, rows, types, reading)
        if rows is sample and plan.needs_all_rows:
            continue
        try:
            db.execute(f"CREATE OR REPLACE TEMP TABLE {identifier(table)} AS {plan.select(relation, names)}")
            break
        except duckdb.InvalidInputException as error:
            if rows is not sample or cells.MISFIT not in str(error):
                raise
    return plan.shown_mark


class _Plan:
    """The type of each column, judged from some rows."""

    def __init__(self, db: Database, rows: str, types: list[str], reading: Reading) -> None:
        self.types = {f"c{position}": type_ for position, type_ in enumerate(types)}
        self.missing = reading.missing
        looks = looks_of(db, rows, self._of_type("VARCHAR"), reading.missing)
        numeric = {column: look for column, look in looks.items() if not look & (Look.TEXT | Look.PADDED)}
        self.shown_mark = cells.shown_mark(numeric.values())
        self.typings = {
            column: Typing.of(
                look, cells.decimal_mark(look, reading.decimal, self.shown_mark, reading.points_may_group)
            )
            for column, look in looks.items()
        }
        self.needs_all_rows = any(look and self.typings[c].type == "VARCHAR" for c, look in numeric.items())
        reals = self._of_type("DOUBLE")
        tests = ", ".join(f"bool_and({_is_whole(column)})" for column in reals)
        verdicts = one_row(db, f"SELECT {tests} FROM {rows}") if reals else ()
        self.whole = {column for column, whole in zip(reals, verdicts, strict=True) if whole is not False}

    def _of_type(self, wanted: str) -> list[str]:
        return [column for column, type_ in self.types.items() if type_ == wanted]

    def select(self, relation: str, names: list[str]) -> str:
        casts = [f"TRY_CAST({c} AS {t.type}) AS {c}_cast" for c, t in self.typings.items() if t.type != "VARCHAR"]
        values = [
            f"{self._value(column)} AS {identifier(name)}" for column, name in zip(self.types, names, strict=True)
        ]
        return f"SELECT {', '.join(values)} FROM (SELECT {', '.join(['*', *casts])} FROM {relation})"

    def _value(self, column: str) -> str:
        if column in self.whole:
            misfit = f"error({literal(cells.MISFIT)})"
            return f"CASE WHEN NOT {_is_whole(column)} THEN {misfit} ELSE TRY_CAST({column} AS BIGINT) END"
        if self.types[column] == "DOUBLE":
            return f"CASE WHEN NOT isnan({column}) THEN {column} END"
        if self.types[column] == "DATE":
            return f"CASE WHEN isfinite({column}) THEN {column} END"
        if (typing := self.typings.get(column)) is None:
            return column
        value = typing.sql(column, cells.cleaned_sql(column, self.missing))
        shortcut = typing.shortcut(column, f"{column}_cast")
        # A missing mark such as 9999 would pass for an ordinary number.
        if shortcut is None or any(character.isdigit() for mark in self.missing for character in mark):
            return value
        return f"CASE WHEN {shortcut} THEN {column}_cast WHEN {column} NOT NULL THEN {value} END"


def _is_whole(column: str) -> str:
    return f"(isnan({column}) OR ({column} = trunc({column}) AND abs({column}) < 1e18))"
