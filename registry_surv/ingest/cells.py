"""What a cell of text looks like, and the type that follows for its column. All as SQL."""

import re
from collections.abc import Iterable
from enum import IntFlag, auto

from registry_surv.ingest.text import SPACES
from registry_surv.sql import literal


class Look(IntFlag):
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


POINTS = Look.POINT | Look.POINT_WHOLE
COMMAS = Look.COMMA | Look.COMMA_WHOLE
EITHER = Look.POINT_OR_GROUP | Look.COMMA_OR_GROUP

_SIGN = "[-+\u2212]?"
_GAPS = " '\u00a0\u202f\u2009\u2019"
_DASH = "-+|\u2013|\u2014|\\?+|\\.+|\\.[a-zA-Z_]|#[A-Z/0]+[!?]?|(?i:none|missing|unknown|n\\.a\\.?|nat)"


def _number_pattern(mark: str) -> str:
    decimal, group = re.escape(mark), "," if mark == "." else "."
    digits = rf"(\d+|[1-9]\d{{0,2}}([{group}{_GAPS}]\d{{3}})+)"
    return rf"{_SIGN}({digits}({decimal}\d*)?|{decimal}\d+)([eE][-+]?\d{{1,2}})?"


def _matches(cell: str, pattern: str) -> str:
    return f"regexp_full_match({cell}, {literal(pattern)})"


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


def look_sql(cell: str) -> str:
    """The `Look` of a cleaned cell."""
    tests = [
        (f"{cell} IS NULL", Look.NOTHING),
        (
            _matches(cell, rf"-00|{_SIGN}(0|[1-9]\d{{0,17}}|[1-9]\d{{0,2}}([{_GAPS}]\d{{3}}){{1,4}}|[1-9][eE]\+0\d)"),
            Look.WHOLE,
        ),
        (
            _matches(cell, r"[1-9]\d{3}-\d\d-\d\d([ T]00:00(:00(\.0+)?)?Z?)?") + f" AND {_date(cell)} NOT NULL",
            Look.DATE,
        ),
        (_matches(cell, r"0\d+([.,]\d+)?|\d{19,}"), Look.PADDED),
        (_matches(cell, rf"{_SIGN}[1-9]\d{{0,2}}\.\d{{3}}"), Look.POINT_OR_GROUP),
        (_matches(cell, rf"{_SIGN}[1-9]\d{{0,2}},\d{{3}}"), Look.COMMA_OR_GROUP),
        (_matches(cell, rf"{_SIGN}(\d{{1,15}}\.0*|[1-9]\d{{0,2}}(,\d{{3}}){{2,4}})"), Look.POINT_WHOLE),
        (_matches(cell, rf"{_SIGN}(\d{{1,15}},0*|[1-9]\d{{0,2}}(\.\d{{3}}){{2,4}})"), Look.COMMA_WHOLE),
        (_matches(cell, _number_pattern(".")), Look.POINT),
        (_matches(cell, _number_pattern(",")), Look.COMMA),
        (_matches(cell, _DASH), Look.DASH),
    ]
    return f"CASE {' '.join(f'WHEN {test} THEN {look.value}' for test, look in tests)} ELSE {Look.TEXT.value} END"


def _date(cell: str) -> str:
    return f"TRY_CAST(left({cell}, 10) AS DATE)"


def _bare_number(cell: str, mark: str) -> str:
    group = "," if mark == "." else "."
    ungrouped = f"regexp_replace({cell}, {literal(f'[{group}{_GAPS}]')}, '', 'g')"
    return f"replace(replace({ungrouped}, ',', '.'), '\u2212', '-')"


def number_sql(cell: str, mark: str) -> str:
    """A cleaned cell as a DOUBLE, or NULL unless it is a number with this decimal mark."""
    return f"CASE WHEN {_matches(cell, _number_pattern(mark))} THEN TRY_CAST({_bare_number(cell, mark)} AS DOUBLE) END"


def shown_mark(looks: Iterable[Look]) -> str | None:
    """The decimal mark that these columns leave no doubt about."""
    marks = {mark for look in looks for mark, proof in ((".", POINTS), (",", COMMAS)) if look & proof}
    return marks.pop() if len(marks) == 1 else None


def decimal_mark(look: Look, stated: str | None, elsewhere: str | None, points_may_group: bool) -> str | None:
    """A column's decimal mark: as stated, by its own cells, by the file's other columns, or None if in doubt."""
    if stated:
        return stated
    if look & (POINTS | COMMAS):
        return shown_mark([look])
    if not look & EITHER or (not look & Look.COMMA_OR_GROUP and not points_may_group):
        return "."
    return elsewhere


def type_of(look: Look, mark: str | None) -> str:
    """The type that holds every cell of a column."""
    look &= ~Look.DASH
    if look == Look.DATE:
        return "DATE"
    if not look or mark is None:
        return "VARCHAR"
    if mark == ".":
        whole, real = Look.POINT_WHOLE | Look.COMMA_OR_GROUP, Look.POINT | Look.POINT_OR_GROUP
    else:
        whole, real = Look.COMMA_WHOLE | Look.POINT_OR_GROUP, Look.COMMA | Look.COMMA_OR_GROUP
    look &= ~(Look.WHOLE | whole)
    return "BIGINT" if not look else "VARCHAR" if look & ~real else "DOUBLE"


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
