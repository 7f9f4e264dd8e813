"""Exact limits for the mean of a Poisson count."""

import numpy as np
from numpy.typing import ArrayLike

from registry_surv.arrays import Floats


def poisson_limits(count: ArrayLike, level: float) -> tuple[Floats, Floats]:
    """Garwood's (1936). They cover at least `level`, and more for a small mean. The count need not be whole."""
    from scipy.special import gammaincinv

    counts, tail = np.asarray(count, dtype=float), (1 - level) / 2
    return np.where(counts > 0, gammaincinv(counts, tail), 0), gammaincinv(counts + 1, 1 - tail)
