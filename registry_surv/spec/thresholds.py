"""How far a figure may move between two runs before the change is flagged."""

import math
from dataclasses import dataclass
from typing import Literal

from registry_surv.errors import PipelineError

Scale = Literal["proportion", "relative", "count", "p_value"]
_ROUNDING = 1e-12  # a change of exactly the threshold is not beyond it


@dataclass(frozen=True)
class Thresholds:
    threshold: float = 0.02
    """For survival and other proportions, the largest difference."""
    relative_threshold: float = 0.1
    """For counts, rates, ratios and times, the largest change as a share of the earlier value."""
    standard_errors: float = 0.0
    """A change must also be larger than this many standard errors, where the figure has one."""

    def __post_init__(self) -> None:
        if not 0 <= self.threshold <= 1:
            raise PipelineError("The threshold is a proportion from 0 to 1: 0.02 is two percentage points.")
        if not (0 <= self.relative_threshold < math.inf and 0 <= self.standard_errors < math.inf):
            raise PipelineError("The relative threshold and the standard errors are numbers, 0 or more.")

    def exceeded(self, scale: Scale, old: float, new: float, se: float | None = None, level: float = 0.95) -> bool:
        """`se` is the larger of the two figures' standard errors. A count is taken as Poisson."""
        if scale == "p_value":
            return (old < 1 - level) != (new < 1 - level)
        allowed = self.threshold if scale == "proportion" else self.relative_threshold * abs(old)
        noise = math.sqrt(max(old, new)) if scale == "count" else se or 0
        return abs(new - old) > max(allowed, self.standard_errors * noise) + _ROUNDING

    def describe(self) -> str:
        errors = f"{self.standard_errors:g} standard error{'s' * (self.standard_errors != 1)}"
        return (
            f"Survival is flagged if it moved by more than {100 * self.threshold:g} percentage points, and another "
            f"figure if it moved by more than {100 * self.relative_threshold:g}%"
            + (f", provided that the move is more than {errors}" if self.standard_errors else "")
            + ". So is a stratum that came or went, an estimate that was lost, and a test that changed its verdict."
        )
