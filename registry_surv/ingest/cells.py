"""What a cell of text looks like, and the type that follows for its column. All as SQL."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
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
MISFIT = "a cell does not fit its column's type"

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
    # Trimming Unicode is slow, so only cells with a space or a byte beyond ASCII at either end pay for it.
    plain = f"{cell} >= '!' AND {cell} < '~' AND right({cell}, 1) BETWEEN '!' AND '~'"
    trimmed = f"CASE WHEN {plain} THEN {cell} ELSE trim({cell}, {literal(SPACES)}) END"
    marks = ", ".join(literal(mark.strip().lower()) for mark in ("", *missing))
    return f"CASE WHEN lower({trimmed}) NOT IN ({marks}) THEN {trimmed} END"


def look_sql(cell: str) -> str:
    """The `Look` of a cleaned cell."""
    tests = [
        (f"{cell} IS NULL", Look.NOTHING),
        (
            _matches(cell, rf"{_SIGN}(0|[1-9]\d{{0,17}}|[1-9]\d{{0,2}}([{_GAPS}]\d{{3}}){{1,4}}|[1-9][eE]\+0\d)"),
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
    return f"translate({cell}, {literal(mark + chr(0x2212) + group + _GAPS)}, '.-')"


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


@dataclass(frozen=True)
class Typing:
    """How a column of text becomes a typed one."""

    type: str
    fits: Look = ~Look.NOTHING
    mark: str = "."

    @staticmethod
    def of(look: Look, mark: str | None) -> "Typing":
        if not look:
            return Typing("VARCHAR", Look.NOTHING)
        if look & ~Look.DASH == Look.DATE:
            return Typing("DATE", Look.DATE | Look.DASH)
        if mark is not None and look != Look.DASH:
            point = mark == "."
            whole = Look.WHOLE | Look.DASH
            if look & ~whole:
                whole |= Look.POINT_WHOLE | Look.COMMA_OR_GROUP if point else Look.COMMA_WHOLE | Look.POINT_OR_GROUP
                # In a file with commas between cells, 1.0 does not prove what "1,234" means further down.
                whole &= look | ~EITHER
            if not look & ~whole:
                return Typing("BIGINT", whole, mark)
            real = whole | (POINTS | Look.POINT_OR_GROUP if point else COMMAS | Look.COMMA_OR_GROUP)
            if not look & ~real:
                return Typing("DOUBLE", real, mark)
        return Typing("VARCHAR")

    def sql(self, cell: str, cleaned: str) -> str:
        """The typed value. A cell that does not fit raises MISFIT, so a type guessed from a sample is safe to try."""
        if self.type == "VARCHAR":
            return cleaned if self.fits else f"CASE WHEN {cleaned} NOT NULL THEN error({literal(MISFIT)})::VARCHAR END"
        exact = _date("cell") if self.type == "DATE" else f"TRY_CAST({_bare_number('cell', self.mark)} AS {self.type})"
        careful = (
            f"CASE WHEN ({look_sql('cell')}) & {(~self.fits).value} <> 0 THEN error({literal(MISFIT)}) "
            f"WHEN NOT {_matches('cell', _DASH)} THEN {exact} END"
        )
        return f"list_transform([{cleaned}], lambda cell: {careful})[1]"

    def shortcut(self, cell: str, cast: str) -> str | None:
        """A cheap test that `cast`, DuckDB's lenient cast of the cell, is exact. Clean files pass it throughout."""
        if self.type == "BIGINT":
            # A sign, a space, a leading zero or a fraction makes the text longer than the number's digits.
            least = ", ".join(["0", *(str(10**digits) for digits in range(1, 18))])
            return f"{cast} >= [{least}][strlen({cell})]"
        if self.type == "DATE":
            return f"strlen({cell}) = 10 AND {cast} >= DATE '1000-01-01' AND {cell} LIKE '____-__-__'"
        if self.type == "DOUBLE" and self.mark == ".":
            plain = f"({cell} >= '1' OR {cell} = '0' OR starts_with({cell}, '0.')) AND NOT contains({cell}, '_')"
            return f"abs({cast}) < 1e15 AND {plain}"
        return None
