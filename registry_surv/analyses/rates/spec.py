"""The `rates` kind."""

from typing import Literal

from pydantic import Field

from registry_surv.spec.analysis import SurvivalAnalysis
from registry_surv.spec.breaks import Breaks


class Rates(SurvivalAnalysis):
    """Events, person-time and their ratio in each interval of follow-up."""

    kind: Literal["rates"] = "rates"
    breaks: Breaks
    """The limits of the intervals, such as `0 to 10 by 1`."""
    per: float = Field(1, gt=0)
    """The person-time that a rate refers to, such as 1000."""
    robust: bool = False
    """Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id."""
