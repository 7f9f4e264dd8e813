"""Counts and digits as they may be published."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from registry_surv.estimates.notes import joined, note
from registry_surv.estimates.schema import COUNTS, DECIMALS
from registry_surv.spec.report import Rules

ROUNDED_TO = 10
TIME_DECIMALS = 2
_P_VALUE_DECIMALS = 3


def smallest_count_shown(rules: Rules) -> int:
    """`min_count`, raised to where the rounding changes: 5, 15, 25, ...

    Every published count then stands for a range that starts on a multiple of 5 and ends on an even number that is
    not one. The bounds that a sum puts on one of its terms can therefore never meet.
    """
    half = ROUNDED_TO // 2
    return math.ceil((rules.min_count - half) / ROUNDED_TO) * ROUNDED_TO + half


def rounded_count(count: float, rules: Rules) -> float | None:
    """None for a small count. A zero is withheld like any other, or the others would be known as 1 or more."""
    if not rules.min_count:
        return count
    return None if count < smallest_count_shown(rules) else math.floor(count / ROUNDED_TO + 0.5) * ROUNDED_TO


def rounded_counts(counts: pl.Series, rules: Rules) -> pl.Series:
    exact = counts.to_list()  # Series.replace takes a millisecond, however few the rows
    public = {count: rounded_count(count, rules) for count in set(exact) - {None}}
    return pl.Series(counts.name, [public.get(count) for count in exact], pl.Float64)


def possible_counts(count: float, rules: Rules) -> tuple[float, float]:
    """The least and the most that a reader of the published count could take it for."""
    if not rules.min_count:
        return count, count
    if (public := rounded_count(count, rules)) is None:
        return 0, smallest_count_shown(rules) - 1
    return public - ROUNDED_TO / 2, public + ROUNDED_TO / 2 - 1


def rounded(
    figures: pl.DataFrame, is_count: pl.Series, is_percent: pl.Series, rules: Rules, times: Sequence[str] = ()
) -> pl.DataFrame:
    """Figures with their counts rounded, and with no more digits than are printed, since those give counts back.

    `times` are the columns that may hold a patient's own time, whose digits would give the day.
    """
    if not rules.min_count:
        return figures
    decimals, percent = figures[DECIMALS].to_numpy(), is_percent.to_numpy()
    own = {
        name: rounded_counts(figures[name].set(~is_count, None), rules).zip_with(
            is_count, _printed(figures[name], decimals, percent)
        )
        for name in ("estimate", "lower", "upper")
    }
    # An error is not printed. It keeps two significant digits, or that of a large stratum would be 0.
    second_digit = (1 - figures["se"].log10().floor()).clip(0, 12).fill_null(0).to_numpy()
    own["se"] = _printed(figures["se"], np.maximum(decimals, second_digit), np.zeros_like(percent))
    own["p_value"] = figures["p_value"].round(_P_VALUE_DECIMALS)
    own |= {name: rounded_counts(figures[name], rules) for name in COUNTS}
    is_small = is_count & own["estimate"].is_null() & figures["estimate"].is_not_null()
    has_small = pl.any_horizontal(own[name].is_null() & figures[name].is_not_null() & ~is_small for name in COUNTS)
    return figures.with_columns(
        *(pl.col(name).round(TIME_DECIMALS) for name in times),
        **{name: values.set(is_small, None) for name, values in own.items()},
        withheld=pl.when(is_small).then(pl.lit("min_count")).otherwise("withheld"),
        notes=joined(pl.col("notes"), pl.when(has_small).then(pl.lit(note("small_count")))),
    )


def _printed(values: pl.Series, decimals: np.ndarray, is_percent: np.ndarray) -> pl.Series:
    """Rounded as Python prints them, a proportion as its percentage. NumPy alone differs from that close to a half."""
    given, unit = values.to_numpy(), 10.0 ** decimals.astype(np.float64)
    units = np.rint(given * unit)
    with np.errstate(invalid="ignore"):
        close = np.flatnonzero(np.abs(np.abs(given * unit - units) - 0.5) < 1e-6)
    for row in close:
        shift = 2 * int(is_percent[row])
        units[row] = round(round(float(given[row]) * 10**shift, int(decimals[row]) - shift) * unit[row] / 10**shift)
    return pl.Series(values.name, units / unit + 0.0, nan_to_null=True)  # the sum turns -0.0 into 0.0
