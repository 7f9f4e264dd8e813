"""The `poisson` kind."""

from typing import Literal

from registry_surv.analyses._shared.intervals.spec import IntervalModel


class Poisson(IntervalModel):
    """Poisson regression of the rate of an event."""

    kind: Literal["poisson"] = "poisson"
