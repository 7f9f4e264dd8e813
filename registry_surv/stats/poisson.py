"""Exact limits for the mean of a Poisson count."""

import polars as pl

from registry_surv.stats.rates import weighted_counts

MOST_EXPECTED_IF_NONE_SEEN = 10  # a Poisson count with this mean is 0 once in 22,000 times


def poisson_limits(counts: pl.Series, level: float) -> tuple[pl.Series, pl.Series]:
    """They cover at least `level`, and more for a small mean. The count need not be whole."""
    found = weighted_counts(counts.to_frame("count").with_row_index(), ["index"], pl.lit(1.0), "n", "tiwari", level)
    return found["n_lower"], found["n_upper"]
