"""How far a figure may move between two runs before the change is flagged."""

import math
from dataclasses import dataclass
from typing import Literal

from registry_surv.errors import PipelineError
from registry_surv.language import percent, short_number, tr, tr_count

Scale = Literal["proportion", "relative", "count", "p_value"]
_ROUNDING = 1e-12  # a change of exactly the threshold is not beyond it
_FOR_MOVED_PERIODS = 3.0


@dataclass(frozen=True)
class Thresholds:
    threshold: float = 0.02
    """For survival and other proportions, the largest difference."""
    relative_threshold: float = 0.1
    """For counts, rates, ratios and times, the largest change as a share of the earlier value."""
    standard_errors: float | None = None
    """A change must also be larger than this many standard errors, where the figure has one.

    None allows for chance only where a period has moved on, and so holds other patients.
    """

    def __post_init__(self) -> None:
        if not 0 <= self.threshold <= 1:
            raise PipelineError("The threshold is a proportion from 0 to 1: 0.02 is two percentage points.")
        if not (0 <= self.relative_threshold < math.inf and 0 <= (self.standard_errors or 0) < math.inf):
            raise PipelineError("The relative threshold and the standard errors are numbers, 0 or more.")

    def errors(self, moved: bool) -> float:
        return _FOR_MOVED_PERIODS * moved if self.standard_errors is None else self.standard_errors

    def exceeded(
        self, scale: Scale, old: float, new: float, se: float | None = None, level: float = 0.95, *, moved: bool = False
    ) -> bool:
        """Whether a change is to be flagged. `se` is the larger of the two standard errors; a count is Poisson."""
        if scale == "p_value":
            return (old < 1 - level) != (new < 1 - level)
        allowed = self.threshold if scale == "proportion" else self.relative_threshold * abs(old)
        noise = math.sqrt(max(old, new)) if scale == "count" else se or 0
        return abs(new - old) > max(allowed, self.errors(moved) * noise) + _ROUNDING

    def is_too_many_to_lose(self, patients: float | None, *, moved: bool = False) -> bool:
        """Whether a stratum of this size in one run, and empty in the other, is more than chance explains."""
        return patients is None or math.sqrt(patients) > self.errors(moved) or not self.errors(moved)

    def describe(self) -> str:
        flagged = tr(
            "Survival is flagged if it moved by more than {points} percentage points, and another figure if it moved "
            "by more than {share}. So is a stratum that came or went, an estimate that was lost, and a test that "
            "changed its verdict.",
            points=short_number(100 * self.threshold),
            share=percent(self.relative_threshold),
        )
        if not (errors := self.errors(moved=True)):
            return flagged
        size = tr_count("{count} standard error", "{count} standard errors", errors)
        fields = {"errors": size, "patients": short_number(errors**2)}
        if self.standard_errors is None:
            chance = tr(
                "Where a period has moved on, the move must also be more than {errors}, and what was lost must have "
                "rested on more than {patients} patients.",
                **fields,
            )
        else:
            chance = tr(
                "The move must also be more than {errors}, and what was lost must have rested on more than "
                "{patients} patients.",
                **fields,
            )
        return f"{flagged} {chance}"
