"""The keys of a `data_quality` analysis."""

from typing import Literal

from pydantic import Field

from registry_surv.spec.analysis import Analysis


class DataQuality(Analysis):
    """Exclusions and signs of poor follow-up, by stratum."""

    kind: Literal["data_quality"]
    old_age: int = Field(100, ge=1, le=130)
    """Patients last known alive at this age or older are counted, as a sign of missed deaths."""
