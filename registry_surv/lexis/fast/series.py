"""The sum of many patients' weights for expected survival, at any time of a year, from a few sums.

While a patient's population rate r stays the same, their weight is a exp(r s) at s years from the middle of the year.
That is a polynomial in r to eleven digits. So the `terms`, the sums of a r^n, serve for every s.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from registry_surv.arrays import Floats

HIGHEST_RATE = 4
"""Above it, the polynomial would lose digits."""
_PRECISION = 1e-11


@dataclass(frozen=True)
class WeightSeries:
    highest_rate: float

    @cached_property
    def size(self) -> int:
        """By the error of interpolation at Chebyshev's points, with s within half a year."""
        rate = self.highest_rate
        return next(n for n in count(1) if 2 * math.exp(rate / 2) * (rate / 8) ** n / math.factorial(n) < _PRECISION)

    def coefficients(self, times: Floats) -> Floats:
        """For each time s, those of the powers of r in exp(r s)."""
        scale, powers = self.highest_rate or 1, np.arange(self.size)
        points = (1 + np.cos(np.pi * (powers + 0.5) / self.size)) / 2
        found = np.linalg.solve(points[:, None] ** powers, np.exp(np.outer(self.highest_rate * points, times)))
        return np.asarray(found.T / scale**powers)
