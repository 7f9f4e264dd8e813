"""Codes: when two spellings are the same one, in Python and in SQL, and how one is written as text."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeVar

from registry_surv.sql import literal

if TYPE_CHECKING:
    import polars as pl

T = TypeVar("T")

_TRUTHS = {"true": 1, "false": 0}
# Python alone gives a dotted capital I two small characters, and a sigma another form at the end of a word.
_DOTTED_I = "\N{LATIN CAPITAL LETTER I WITH DOT ABOVE}"
_FINAL_SIGMA, _SIGMA = "\N{GREEK SMALL LETTER FINAL SIGMA}", "\N{GREEK SMALL LETTER SIGMA}"


def code_label(value: object) -> str:
    """A value as a pipeline file would write it, and as results show it: 2, not 2.0."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def code_labels(values: "pl.Series") -> "pl.Series":
    """`code_label` for a whole column, in which a missing value stays missing. Polars chooses any exponent."""
    text = values.cast(str)
    return text.str.strip_suffix(".0") if values.dtype.is_float() else text


def code_key(code: object) -> float | str:
    """What two spellings of one code share: 1, 1.0, '01' and True; 'Dead' and ' dead'."""
    text = _folded(str(code).strip())
    try:
        number = float(_TRUTHS.get(text, text.replace(",", ".")))
    except ValueError:
        return text
    return number if math.isfinite(number) and "_" not in text else text


def matching(code: object, values: Iterable[T], *, by_key: bool = True) -> list[T]:
    """Those of `values` that a user's code names, the closest first.

    A column of text may hold both '1.1' and '1.10'. So the key counts only if no value is spelt as the code is.
    """
    label, values = code_label(code), list(values)
    if alike := [value for value in values if _folded(code_label(value)) == _folded(label)]:
        return sorted(alike, key=lambda value: code_label(value) != label)
    return [value for value in values if by_key and code_key(value) == code_key(code)]


def code_named(value: str, known: Iterable[str], labels: Mapping[str, str]) -> str | None:
    """The one of the `known` codes that another table's value names, or else the code that has it as its label."""
    by_label = (code for code, label in labels.items() if matching(value, [label]))
    return next(iter(matching(value, known) or by_label), None)


def code_key_sql(cell: str) -> str:
    """SQL for `code_key`, as text, of a cell that was trimmed on reading. Its only digits are 0 to 9."""
    word, number, is_number = _parts_sql(cell)
    truths = " ".join(f"WHEN {word} = '{truth}' THEN {key}" for truth, key in _TRUTHS.items())
    # Adding 0 turns -0 into 0.
    return f"coalesce((CASE WHEN {is_number} THEN {number} + 0.0 {truths} END)::VARCHAR, {word})"


def is_code_sql(cell: str, type_: str, codes: Iterable[object]) -> str:
    """SQL that is true where a cell has the key of one of the codes. It runs on every row, so it builds no key."""
    keys = [code_key(code) for code in codes]
    numbers = [int(key) if key.is_integer() and abs(key) < 1e18 else key for key in keys if isinstance(key, float)]
    listed = ", ".join(map(literal, numbers))
    if type_ in ("BIGINT", "DOUBLE"):
        return f"{cell} IN ({listed})" if numbers else "false"
    word, number, is_number = _parts_sql(cell)
    words = [key for key in keys if isinstance(key, str)] + [truth for truth, key in _TRUTHS.items() if key in numbers]
    tests = [f"{word} IN ({', '.join(map(literal, words))})"] if words else []
    tests += [f"({number} IN ({listed}) AND {is_number})"] if numbers else []
    return f"({' OR '.join(tests) or 'false'})"


def _parts_sql(cell: str) -> tuple[str, str, str]:
    """The cell as a word, as a number, and whether it is a number. The cast alone would take 1_0 and +-1."""
    text = f"{cell}::VARCHAR"
    number = f"TRY_CAST(replace({text}, ',', '.') AS DOUBLE)"
    is_number = f"isfinite({number}) AND NOT contains({text}, '_') AND NOT contains({text}, '+-')"
    return f"replace(lower({text}), '{_FINAL_SIGMA}', '{_SIGMA}')", number, is_number


def _folded(text: str) -> str:
    return text.replace(_DOTTED_I, "i").lower().replace(_FINAL_SIGMA, _SIGMA)
