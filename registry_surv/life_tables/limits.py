"""Estimates by stratum and interval, with their confidence limits."""

from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.stats.limits import Transform, needs_log_scale, survival_limits


@dataclass(frozen=True)
class CellEstimates:
    """A figure for each stratum and interval, with its standard error and limits."""

    value: Floats
    se: Floats
    lower: Floats
    upper: Floats

    def over(self, expected: Floats) -> "CellEstimates":
        """The ratio to expected survival. Where all have died it is 0, though nothing more is expected."""
        parts = (self.value, self.se, self.lower, self.upper)
        return CellEstimates(*(np.where(self.value == 0, 0, part / expected) for part in parts))

    def columns(self, name: str) -> dict[str, Floats]:
        return {name: self.value, f"{name}_se": self.se, f"{name}_lower": self.lower, f"{name}_upper": self.upper}


@dataclass(frozen=True)
class Limits:
    level: float
    transform: Transform

    def around(self, value: Floats, se: Floats, *, may_exceed_one: bool = False) -> CellEstimates:
        ceiling = np.inf if may_exceed_one else 1.0
        return CellEstimates(value, se, *survival_limits(value, se, self.level, self.transform, ceiling=ceiling))

    def on_log_scale(self, estimate: CellEstimates) -> np.ndarray:
        return needs_log_scale(estimate.value, estimate.se, self.transform)
