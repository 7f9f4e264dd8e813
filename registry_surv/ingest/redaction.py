"""The text of a patient file that may be repeated in a message, a log or a written pipeline: headers, and codes.

A reader takes a row as its header only if `is_header` says so, so the names of a table's columns may always be quoted.
A cell under them goes through `quoted` or `suggest_code`, which ask the `SharedCodes` in force; or, before there is a
table of patients, through `quotable`. What is not known to be a code is never shown.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from registry_surv.codes import code_key, code_label
from registry_surv.errors import did_you_mean, suggest
from registry_surv.spec.names import Spellings
from registry_surv.sql import Database, column_types, identifier, one_row

SHARED_BY = 20
"""Text that so many patients share is not about one of them."""
MOST_CODES = 15
"""The most values that a message lists."""
FEWEST_LONERS = 5
"""So few values that are each one patient's may be the codes of a small file."""
NOT_SHOWN = "(not shown)"

_MOST_ROWS_OF_A_PATIENT = 5000
_CODE = re.compile(r"[\w ()\[\]/+.,:;&%<>=≤≥*?'\N{EN DASH}-]{1,100}")
# In a large registry many share a day of birth.
_DATE_OR_NUMBER = re.compile(
    r"(?<![\d.])\d{6}|\d{1,4}([-/.])\d\d?\1\d{2,4}|\d\W?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W?\d\d",
    re.IGNORECASE,
)
# In a column of few values these could only be codes, so they say nothing about a patient however few rows have them.
_PLAIN_CODE = re.compile(
    r"-?\d\d?|[a-z]|i{2,3}|iv|(fe)?males?|(wo)?m[ae]n|alive|dead|died|deceased|lost|emigrated|censored|unknown|other"
    r"|yes|no|true|false",
    re.IGNORECASE | re.ASCII,
)


def may_quote(cell: object, rows: int) -> bool:
    """Whether a cell's text, or its value label, is known to be a code. `rows` rows of a column of codes hold it."""
    text = code_label(cell)
    is_shared = rows >= SHARED_BY and _CODE.fullmatch(text) and not _DATE_OR_NUMBER.search(text)
    return bool(is_shared or _PLAIN_CODE.fullmatch(text))


def quotable(counts: Mapping[object, int]) -> list[object]:
    """Those of a column's values that may be listed, given the rows of each. A column of many values has none."""
    cells = [cell for cell in counts if cell is not None]
    return [cell for cell in cells if may_quote(cell, counts[cell])] if len(cells) <= MOST_CODES else []


def id_columns(roles: Mapping[str, Any]) -> set[str]:
    """The names, in lower case, by which a pipeline can ask for the ids."""
    return {name.lower() for role in ("id", "patient_id") if roles.get(role) for name in (role, roles[role])}


@dataclass(frozen=True)
class ColumnCodes:
    patients: Mapping[str, int] = field(default_factory=dict)
    """The values that may be quoted, each with the patients who have it."""
    singles_out: bool = False
    """Whether its values tell patients apart, as ids, names and dates do."""


@dataclass
class SharedCodes:
    """The values of each patient column that enough patients share to be quoted. Columns are counted on demand."""

    db: Database
    relation: str
    stated: Collection[str] = ()
    """The columns whose values are the pipeline's words and not the file's. All names here are in lower case."""
    ids: Collection[str] = ()
    person: str | None = None
    """The column that tells which rows are of one patient."""
    _columns: dict[str, ColumnCodes] = field(default_factory=dict)
    _keys: dict[str, set[float | str]] = field(default_factory=dict)

    def of(self, column: str) -> ColumnCodes:
        if (name := column.lower()) not in self._columns:
            self._columns[name] = ColumnCodes(singles_out=True) if name in self.ids else self._count(name)
            self._keys[name] = set(map(code_key, self._columns[name].patients))
        return self._columns[name]

    def allows(self, column: str, value: object) -> bool:
        if column.lower() in self.stated:
            return True
        return bool(self.of(column).patients) and code_key(value) in self._keys[column.lower()]

    def singles_out(self, column: str) -> bool:
        return column.lower() not in self.stated and self.of(column).singles_out

    def labels(self, column: str, labels: Mapping[str, str]) -> dict[str, str]:
        """Those value labels that may be quoted, by their codes."""
        patients = {code_key(code): count for code, count in self.of(column).patients.items()}
        return {code: label for code, label in labels.items() if may_quote(label, patients.get(code_key(code), 0))}

    def _count(self, name: str) -> ColumnCodes:
        kind = Spellings([name]).of_keys(column_types(self.db, self.relation)).get(name)
        if kind is None or kind.startswith(("DATE", "TIME")):
            return ColumnCodes(singles_out=kind is not None)
        cells = f"(SELECT {identifier(name)} AS value, {self.person or 'NULL'} AS person FROM {self.relation})"
        counts = f"SELECT value, count(*) AS n FROM {cells} WHERE value IS NOT NULL GROUP BY 1"
        if self.person:
            counts = f"""
                WITH counts AS MATERIALIZED ({counts})
                FROM counts WHERE n > {_MOST_ROWS_OF_A_PATIENT} UNION ALL
                SELECT value, count(DISTINCT person) + count(*) FILTER (person IS NULL) FROM {cells}
                WHERE value IN (SELECT value FROM counts WHERE n <= {_MOST_ROWS_OF_A_PATIENT}) GROUP BY 1"""
        pair = "{'value': value, 'n': n}"
        values, everyone, alone, shared, some = one_row(
            self.db,
            f"""SELECT count(*), coalesce(sum(n), 0), count(*) FILTER (n = 1), list({pair}) FILTER (n >= {SHARED_BY}),
                    min({pair}, {MOST_CODES}) FROM ({counts})""",
        )
        if alone >= FEWEST_LONERS and 2 * alone > everyone:
            return ColumnCodes(singles_out=True)
        found = {code_label(each["value"]): each["n"] for each in (some if values <= MOST_CODES else shared) or ()}
        if values > MOST_CODES and 2 * sum(found.values()) < everyone:  # the commonest surnames are no codes
            return ColumnCodes()
        return ColumnCodes({code: count for code, count in sorted(found.items()) if may_quote(code, count)})


_in_force: ContextVar[SharedCodes | None] = ContextVar("shared codes", default=None)


@contextmanager
def quoting_from(codes: SharedCodes) -> Iterator[None]:
    token = _in_force.set(codes)
    try:
        yield
    finally:
        _in_force.reset(token)


def is_shown(column: str, value: object) -> bool:
    """Whether a message may name a value of a column of the patients."""
    codes = _in_force.get()
    return value is None or (codes.allows(column, value) if codes else may_quote(value, 0))


def quoted(column: str, value: object) -> str:
    """A value of a column of the patients, as a message may have it."""
    return NOT_SHOWN if not is_shown(column, value) else "missing" if value is None else code_label(value)


def listed(column: str, values: Iterable[object]) -> str:
    """Such as 'colon, lung and 2 more'."""
    values = list(values)
    shown = [quoted(column, value) for value in values if is_shown(column, value)][:MOST_CODES]
    more = f" and {len(values) - len(shown):,} more" * (len(shown) < len(values))
    return ", ".join(shown) + more if shown else NOT_SHOWN


def suggest_code(column: str, given: object, values: Iterable[object]) -> str:
    """`suggest`, among the values of a column of the patients."""
    values = [value for value in values if value is not None]
    shown = [code_label(value) for value in values if is_shown(column, value)]
    return _suggestion(code_label(given), shown, len(values))


def suggest_label(column: str, given: str, labels: Mapping[str, str]) -> str:
    """`suggest`, among the value labels of a column of the patients."""
    shown = codes.labels(column, labels) if (codes := _in_force.get()) else {}
    return _suggestion(given, list(shown.values()), len(labels))


def _suggestion(given: str, shown: list[str], among: int) -> str:
    hint = suggest(given, shown) if shown else ""
    if len(shown) == among or did_you_mean(given, shown):
        return hint
    return f"{hint} Those that few patients have are not listed.".lstrip()
