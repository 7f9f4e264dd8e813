"""Times from a column that an analysis names, which the checks on patient roles have not seen."""

import numpy as np
import polars as pl

from registry_surv.arrays import Integers
from registry_surv.errors import DataError, count_of


def as_times(column: pl.Series, row: Integers, *, infinite: bool = False) -> pl.Series:
    """Numbers of 0 or more, null where the cell is empty. `row` tells apart patients who are in several strata."""
    times = column.cast(pl.Float64, strict=False) if column.dtype.is_numeric() else _from_text(column)
    times = times.fill_nan(None)
    unreadable = times.is_null() & column.is_not_null() & (not column.dtype.is_float())
    wrong = unreadable | ((times < 0) | (times.is_infinite() & (not infinite))).fill_null(False)
    if count := len(np.unique(row[wrong.to_numpy()])):
        raise DataError(
            f"{column.name} is not a number of 0 or more in {count_of(count, 'row')}. "
            "Give it as the time since the start of follow-up, or exclude these rows."
        )
    return times


def _from_text(column: pl.Series) -> pl.Series:
    """By way of text, so that a date is refused and not read as its count of days."""
    return column.cast(pl.String).cast(pl.Float64, strict=False)
