"""The keys of every test between groups."""

from typing import Literal, Self

from pydantic import model_validator

from registry_surv.spec.analysis import SurvivalAnalysis
from registry_surv.spec.base import OneOrMore
from registry_surv.spec.breaks import Time
from registry_surv.spec.names import repeated_name


class GroupComparison(SurvivalAnalysis):
    """The keys of every test between groups."""

    compare: str
    """The column or group whose levels are compared."""
    strata: OneOrMore[str] = []
    """Risk sets are formed within these, and one test pools them. (`by` gives separate tests.)"""
    missing_strata: Literal["leave_out", "keep"] = "leave_out"
    """Whether patients with a missing value in `strata` are left out and counted, or form a stratum."""
    each_stratum: bool = False
    """Also give the test within each of the `strata`."""
    censor_at: Time | None = None
    """Compare the groups up to this time only."""

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if repeated := repeated_name([*self.by, self.compare, *self.strata]):
            raise ValueError(f"{repeated} may stand only once in 'by', 'compare' and 'strata'")
        if self.each_stratum and not self.strata:
            raise ValueError("'each_stratum' needs 'strata'")
        if self.censor_at is not None and self.censor_at <= (self.conditional_on or 0):
            raise ValueError("'censor_at' must be after the start of follow-up")
        return self

    def columns(self) -> list[str]:
        return [*super().columns(), self.compare, *self.strata]
