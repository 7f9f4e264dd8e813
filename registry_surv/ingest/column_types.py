"""Inferring each column's type from the syntax of its cells, in one pass when the first rows are typical."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from enum import IntFlag, auto

import duckdb

from registry_surv.ingest.text.decoding import SPACES
from registry_surv.sql import Database, identifier, literal, one_row

_SAMPLE_ROWS = 2000
_COLUMNS_AT_ONCE = 40
_MISFIT = "registry_surv.misfit"  # the code of the error that SQL raises for a cell of another type
_INTEGERS = ("BOOLEAN", "TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER")


class Syntax(IntFlag):
    """How a cell of text is written. A column has the union of its cells' flags."""

    NOTHING = 0
    WHOLE = auto()  # 12
    PADDED = auto()  # 007
    POINT_WHOLE = auto()  # 12.0
    POINT = auto()  # 1.5 or 1,234.5
    POINT_OR_GROUP = auto()  # 1.234
    COMMA_WHOLE = auto()
    COMMA = auto()
    COMMA_OR_GROUP = auto()
    DATE = auto()
    DASH = auto()  # missing among numbers or dates, but among words it may be a code, such as + and -
    TEXT = auto()


POINTS = Syntax.POINT | Syntax.POINT_WHOLE
COMMAS = Syntax.COMMA | Syntax.COMMA_WHOLE
_CLEAN_NUMBERS = Syntax.WHOLE | Syntax.POINT | Syntax.POINT_WHOLE | Syntax.POINT_OR_GROUP
EITHER = Syntax.POINT_OR_GROUP | Syntax.COMMA_OR_GROUP

_SIGN = "[-+\u2212]?"
DIGIT_GAPS = " '\u00a0\u202f\u2009\u2019"
_DASH = "-+|\u2013|\u2014|\\?+|\\.+|\\.[a-zA-Z_]|#[A-Z/0]+[!?]?|(?i:none|missing|unknown|n\\.a\\.?|nat)"


def number_regex(mark: str) -> str:
    decimal, group = re.escape(mark), "," if mark == "." else "."
    digits = rf"(\d+|[1-9]\d{{0,2}}([{group}{DIGIT_GAPS}]\d{{3}})+)"
    return rf"{_SIGN}({digits}({decimal}\d*)?|{decimal}\d+)([eE][-+]?\d{{1,2}})?"


def _matches(cell: str, regex: str) -> str:
    return f"regexp_full_match({cell}, {literal(regex)})"


def cleaned_sql(cell: str, missing: Iterable[str]) -> str:
    """The cell trimmed, or NULL when it is empty or spells a missing value."""
    marks = [mark.strip().lower() for mark in missing]
    space = f"[{SPACES}]"
    litter = f"(?i)^{space}*({'|'.join(map(_escaped, marks))}){space}*$|^{space}+|{space}+$"
    # Ordinary cells skip the regular expression. IN would be no quicker: DuckDB makes it a join for each column.
    ordinary = (
        f"least(ascii({cell}), ascii({cell}[-1])) > 32 AND strlen({cell}) = length({cell}) "
        f"AND NOT contains({literal('|'.join(marks))}, lower({cell}))"
    )
    # A Mac may write an accent as a character of its own, which would not equal the same word in a condition.
    trimmed = f"nullif(regexp_replace({cell}, {literal(litter)}, '', 'g'), '')"
    tidied = f"nfc_normalize(replace({trimmed}, '\u00a0', ' '))"
    return f"CASE WHEN {ordinary} THEN {cell} ELSE {tidied} END"


def _escaped(text: str) -> str:
    return "".join(character if character.isalnum() else f"\\x{{{ord(character):x}}}" for character in text)


def syntax_sql(cell: str) -> str:
    """The `Syntax` of a cleaned cell."""
    whole = rf"-00|{_SIGN}(0|[1-9]\d{{0,17}}|[1-9]\d{{0,2}}([{DIGIT_GAPS}]\d{{3}}){{1,4}}|[1-9][eE]\+0\d)"
    iso_date = r"[1-9]\d{3}-\d\d-\d\d([ T]00:00(:00(\.0+)?)?Z?)?"
    tests = [
        (f"{cell} IS NULL", Syntax.NOTHING),
        (_matches(cell, whole), Syntax.WHOLE),
        (f"{_matches(cell, iso_date)} AND {_date(cell)} NOT NULL", Syntax.DATE),
        (_matches(cell, r"0\d+([.,]\d+)?|\d{19,}"), Syntax.PADDED),
        (_matches(cell, rf"{_SIGN}[1-9]\d{{0,2}}\.\d{{3}}"), Syntax.POINT_OR_GROUP),
        (_matches(cell, rf"{_SIGN}[1-9]\d{{0,2}},\d{{3}}"), Syntax.COMMA_OR_GROUP),
        (_matches(cell, rf"{_SIGN}(\d{{1,15}}\.0*|[1-9]\d{{0,2}}(,\d{{3}}){{2,4}})"), Syntax.POINT_WHOLE),
        (_matches(cell, rf"{_SIGN}(\d{{1,15}},0*|[1-9]\d{{0,2}}(\.\d{{3}}){{2,4}})"), Syntax.COMMA_WHOLE),
        (_matches(cell, number_regex(".")), Syntax.POINT),
        (_matches(cell, number_regex(",")), Syntax.COMMA),
        (_matches(cell, _DASH), Syntax.DASH),
    ]
    cases = " ".join(f"WHEN {test} THEN {syntax.value}" for test, syntax in tests)
    return f"CASE {cases} ELSE {Syntax.TEXT.value} END"


def _date(cell: str) -> str:
    return f"TRY_CAST(left({cell}, 10) AS DATE)"


def _bare_number(cell: str, mark: str) -> str:
    group = "," if mark == "." else "."
    ungrouped = f"regexp_replace({cell}, {literal(f'[{group}{DIGIT_GAPS}]')}, '', 'g')"
    return f"replace(replace({ungrouped}, ',', '.'), '\u2212', '-')"


def number_sql(cell: str, mark: str) -> str:
    """A cleaned cell as a DOUBLE, or NULL unless it is a number with this decimal mark."""
    return f"CASE WHEN {_matches(cell, number_regex(mark))} THEN TRY_CAST({_bare_number(cell, mark)} AS DOUBLE) END"


def evident_mark(syntaxes: Iterable[Syntax]) -> str | None:
    """The decimal mark that these columns prove, or None if they prove none or both."""
    marks = {mark for syntax in syntaxes for mark, proof in ((".", POINTS), (",", COMMAS)) if syntax & proof}
    return marks.pop() if len(marks) == 1 else None


def decimal_mark(syntax: Syntax, stated: str | None, elsewhere: str | None, points_may_group: bool) -> str | None:
    """A column's decimal mark: as stated, by its own cells, by the file's other columns, or None if in doubt."""
    if stated:
        return stated
    if syntax & (POINTS | COMMAS):
        return evident_mark([syntax])
    if not syntax & EITHER or (not syntax & Syntax.COMMA_OR_GROUP and not points_may_group):
        return "."
    return elsewhere


def type_of(syntax: Syntax, mark: str | None) -> str:
    """The type that holds every cell of a column."""
    syntax &= ~Syntax.DASH
    if syntax == Syntax.DATE:
        return "DATE"
    if not syntax or mark is None:
        return "VARCHAR"
    if mark == ".":
        whole, real = Syntax.POINT_WHOLE | Syntax.COMMA_OR_GROUP, Syntax.POINT | Syntax.POINT_OR_GROUP
    else:
        whole, real = Syntax.COMMA_WHOLE | Syntax.POINT_OR_GROUP, Syntax.COMMA | Syntax.COMMA_OR_GROUP
    syntax &= ~(Syntax.WHOLE | whole)
    return "BIGINT" if not syntax else "VARCHAR" if syntax & ~real else "DOUBLE"


def typed_sql(cell: str, type_: str, mark: str) -> str:
    """A cleaned cell in the type that `type_of` gave its column."""
    if type_ == "VARCHAR":
        return cell
    if type_ == "DATE":
        return _date(cell)
    return f"TRY_CAST(regexp_replace({_bare_number(cell, mark)}, '^[-.]+$', 'none') AS {type_})"


def exact_cast_sql(cell: str, cast: str, type_: str) -> str:
    """A cheap test that `cast`, DuckDB's lenient cast of a cell, lost nothing. Clean files pass it throughout."""
    if type_ == "BIGINT":
        # A sign, a space, a leading zero or a fraction makes the text longer than the number's digits.
        return f"{cast} >= {[0, *(10**digits for digits in range(1, 18))]}[strlen({cell})]"
    if type_ == "DATE":
        return f"strlen({cell}) = 10 AND {cast} >= DATE '1000-01-01'"
    unpadded = f"({cell} >= '1' OR {cell} < '00')"
    return f"abs({cast}) < 1e15 AND {unpadded} AND {cell} >= '-' AND NOT contains({cell}, '_')"


@dataclass(frozen=True)
class TextOptions:
    """How to read a table's text: its marks for a missing value, and its decimal mark."""

    missing: list[str]
    decimal: str | None
    points_may_group: bool
    mark_of_unread_columns: Callable[[], str | None]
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


def syntax_of(db: Database, relation: str, columns: list[str], missing: list[str]) -> dict[str, Syntax]:
    """The `Syntax` of each text column."""
    if not columns:
        return {}
    found = db.execute(
        f"""SELECT position, bit_or({syntax_sql("cell")}) FROM (
                SELECT position, {cleaned_sql("text", missing)} AS cell FROM (
                    SELECT unnest(range({len(columns)})) AS position, unnest([{", ".join(columns)}]) AS text
                    FROM {relation}))
            GROUP BY position"""
    ).fetchall()
    return dict.fromkeys(columns, Syntax.NOTHING) | {columns[position]: Syntax(flags) for position, flags in found}


def create_typed(
    db: Database,
    table: str,
    relation: str,
    rows: int,
    columns: dict[str, str],
    reading: TextOptions,
    ids: Collection[str] = (),
    as_text: Collection[str] = (),
) -> str | None:
    """Make TEMP `table` with the names of `columns`, from the relation's c0, c1, ... of those plain types.

    Text in `ids` becomes a number only if that loses nothing of how it is written, and text in `as_text` never does.
    Returns the decimal mark that the table's numbers show.
    """
    plan = _TypeInference(db, list(columns.values()), reading)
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
    return plan.evident_mark


def _create_in_slices(db: Database, table: str, relation: str, plan: "_TypeInference", names: dict[str, str]) -> None:
    """Cast a wide table some columns at a time: DuckDB's planning grows far faster than the number of columns."""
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


class _TypeInference:
    """The types found so far. The SQL for a column typed from a sample raises an error on a cell that does not fit."""

    def __init__(self, db: Database, types: list[str], reading: TextOptions) -> None:
        self.db, self.reading = db, reading
        self.types = {f"c{position}": type_ for position, type_ in enumerate(types)}
        self.guessed = [column for column, type_ in self.types.items() if type_ in ("VARCHAR", "DOUBLE")]
        self.syntaxes: dict[str, Syntax] = {}
        self.whole: dict[str, bool] = {}
        self.ids: set[str] = set()
        self.as_text: set[str] = set()
        self.evident_mark: str | None = None

    def survey(self, rows: str, columns: list[str]) -> None:
        text = [column for column in columns if self.types[column] == "VARCHAR"]
        self.syntaxes |= syntax_of(self.db, rows, [c for c in text if c not in self.ids], self.reading.missing)
        for column in self.ids.intersection(text):
            cells_of = f"(SELECT {cleaned_sql(column, self.reading.missing)} AS cell FROM {rows})"
            test = "bool_and(TRY_CAST(cell AS BIGINT)::VARCHAR IS NOT DISTINCT FROM cell)"
            (is_plain,) = one_row(self.db, f"SELECT {test} FROM {cells_of}")
            self.syntaxes[column] = Syntax.WHOLE if is_plain else Syntax.TEXT
        self.evident_mark = evident_mark(own for column, own in self.syntaxes.items() if not self.is_text(column))
        if self.evident_mark is None and any(own & EITHER and not self._mark(c) for c, own in self.syntaxes.items()):
            self.evident_mark = self.reading.mark_of_unread_columns()
        if reals := [column for column in columns if self.types[column] == "DOUBLE"]:
            tests = ", ".join(f"bool_and({_is_whole(column)}) IS NOT false" for column in reals)
            self.whole |= dict(zip(reals, one_row(self.db, f"SELECT {tests} FROM {rows}"), strict=True))

    def settle(self, relation: str, columns: list[str]) -> None:
        self.survey(relation, columns)
        self.guessed = [column for column in self.guessed if column not in columns]

    def is_text(self, column: str) -> bool:
        return bool(self.syntaxes.get(column, Syntax.NOTHING) & (Syntax.TEXT | Syntax.PADDED))

    def is_clean(self, column: str) -> bool:
        """Whether DuckDB's own cast is likely to suit the whole column."""
        syntax = self.syntaxes.get(column)
        if column in self.as_text:
            return False
        if syntax is None or syntax in (Syntax.NOTHING, Syntax.WHOLE, Syntax.DATE):
            return True
        return not syntax & ~_CLEAN_NUMBERS and self._mark(column) == "." and self._type(column) == "DOUBLE"

    def _mark(self, column: str) -> str | None:
        reading = self.reading
        return decimal_mark(self.syntaxes[column], reading.decimal, self.evident_mark, reading.points_may_group)

    def _type(self, column: str) -> str:
        return "VARCHAR" if column in self.as_text else type_of(self.syntaxes[column], self._mark(column))

    def select(self, relation: str, names: dict[str, str]) -> str:
        """`names` gives the name of each column that is to be selected."""
        casts = [
            f"TRY_CAST({c} AS {self._type(c)}) AS {c}_cast" for c in self.guessed if c in self.syntaxes and c in names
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
        if column not in self.syntaxes:
            return column
        type_, cleaned = self._type(column), cleaned_sql(column, self.reading.missing)
        if column not in self.guessed and column in self.ids:
            return f"({cleaned})::{type_}"
        if column not in self.guessed:
            return typed_sql(cleaned, type_, self._mark(column) or ".")
        cast = f"{column}_cast"
        exact = "false" if type_ == "VARCHAR" else exact_cast_sql(column, cast, type_)
        if column in self.ids:
            exact = f"{cast}::VARCHAR = {column}"
        negative = f"WHEN {cast} < 0 AND {cast}::VARCHAR = {column} THEN {cast}" if type_ == "BIGINT" else ""
        return f"CASE WHEN {exact} THEN {cast} {negative} WHEN {cleaned} NOT NULL THEN {misfit} END"


def _is_whole(column: str) -> str:
    return f"(isnan({column}) OR ({column} = trunc({column}) AND abs({column}) < 1e18))"
