"""The single ages within an open top band such as 85+, and each one's share of the band's person-years."""

import numpy as np
import polars as pl

from registry_surv.arrays import Floats

_BEYOND_THE_MEAN = 30  # years; those who are older still are too few to count
_STEEPEST, _HALVINGS = 50.0, 60


def ages_within(bands: pl.DataFrame) -> Floats:
    """The bands have one first `age` and one `mean_age`."""
    return np.arange(bands["age"][0], bands["mean_age"][0] + _BEYOND_THE_MEAN, dtype=float)


def shares_of_ages(rates: Floats, ages: Floats, mean_age: float) -> Floats:
    """By band and age, like `rates`: the years that the survivors of those rates live at each age.

    Earlier generations were smaller, or died sooner. So the years fall away by a further constant factor for each year
    of age, as in a stable population: the factor that gives the band its known mean age.
    """
    log_years = np.log(-np.expm1(-rates) / rates) - (np.cumsum(rates, axis=1) - rates)
    growth = np.zeros((len(rates), 1))
    for halving in range(1, _HALVINGS):
        tilted = log_years - growth * (ages - ages[0])
        shares = np.exp(tilted - tilted.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
        growth += np.sign(shares @ ages - mean_age)[:, None] * _STEEPEST / 2**halving
    return np.asarray(shares)
