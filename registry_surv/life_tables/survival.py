"""From survival through each interval to survival from diagnosis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from registry_surv.arrays import Floats, Integers


@dataclass(frozen=True)
class Survival:
    """Interval survival, and each interval's term in the variance of log survival. NaN is undefined."""

    interval: Floats
    variance_term: Floats

    @property
    def interval_se(self) -> Floats:
        return np.where(self.interval == 0, 0, self.interval * np.sqrt(self.variance_term))

    @cached_property
    def cumulative(self) -> Floats:
        """The running product: 0 for ever once it is 0, and undefined for ever after a gap."""
        product = np.cumprod(self.interval, axis=1)
        return np.where(np.logical_or.accumulate(product == 0, axis=1), 0, product)

    @property
    def at_start(self) -> Floats:
        return np.pad(self.cumulative[:, :-1], ((0, 0), (1, 0)), constant_values=1)

    @property
    def se(self) -> Floats:
        return np.where(self.cumulative == 0, 0, self.cumulative * np.sqrt(np.cumsum(self.variance_term, axis=1)))

    def over(self, expected: Floats) -> "Survival":
        """The ratio to expected survival. Where all die it is 0, though nothing more is expected."""
        return Survival(np.where(self.interval == 0, 0, self.interval / expected), self.variance_term)

    def joined(self, starts: Integers) -> "Survival":
        """Over wider intervals, which open at the columns `starts`. What follows a 0 in one of them does not matter."""
        zeros = np.cumsum(self.interval == 0, axis=1) - (self.interval == 0)
        opened = np.repeat(starts, np.diff(starts, append=self.interval.shape[1]))
        over = zeros > zeros[:, opened]
        return Survival(
            np.multiply.reduceat(np.where(over, 1, self.interval), starts, axis=1),
            np.add.reduceat(np.where(over, 0, self.variance_term), starts, axis=1),
        )
