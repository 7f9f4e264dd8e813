"""The `turnbull` kind."""

from typing import Literal, Self

from pydantic import model_validator

from registry_surv.analyses._shared.censored_intervals import check_two_columns
from registry_surv.spec.analysis import Analysis
from registry_surv.stats.limits import Transform


class Turnbull(Analysis):
    """Survival from times that are known only to lie in an interval (lower, upper]."""

    kind: Literal["turnbull"] = "turnbull"
    lower: str
    """The column with the last time known to be before the event. Empty or 0 if there is none."""
    upper: str
    """The column with the first time known to be at or after it. Empty if the event was not seen."""
    weight: str | None = None
    """A column with the number of patients that each row stands for."""
    limits: Transform = "log-log"
    """The scale of the confidence limits."""

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        check_two_columns(self.lower, self.upper, "use `kind: curve`")
        return self

    def columns(self) -> list[str]:
        return [*self.by, self.lower, self.upper, *([self.weight] if self.weight else [])]
