"""Codes: when two spellings are the same one, and how one is written as text."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


def code_key(code: object) -> float | str:
    """What two spellings of one code share: 1, 1.0, '01' and True; 'Dead' and ' dead'."""
    text = str(code).strip().lower()
    try:
        number = float({"true": "1", "false": "0"}.get(text, text.replace(",", ".")))
    except ValueError:
        return text
    return number if math.isfinite(number) and "_" not in text else text


def code_label(value: object) -> str:
    """A value as a pipeline file would write it, and as results show it: 2, not 2.0."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def code_labels(values: "pl.Series") -> "pl.Series":
    """`code_label` for a whole column. A missing value stays missing."""
    text = values.cast(str)
    return text.str.strip_suffix(".0") if values.dtype.is_float() else text
