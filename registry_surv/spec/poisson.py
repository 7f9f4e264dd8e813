"""The `poisson` kind, and what it shares with `excess_hazard`."""

from typing import Literal

from registry_surv.spec.analysis import SurvivalAnalysis
from registry_surv.spec.breaks import Breaks
from registry_surv.spec.model import Model, Terms


class IntervalModel(Model, SurvivalAnalysis):
    """A model of a hazard that is constant within each interval."""

    breaks: Breaks
    """The limits of the intervals, such as `0 to 5 by 1`. Follow-up ends at the last."""
    terms: Terms
    """The terms. `interval` is the interval's number and `time` its midpoint; an intercept is always added."""

    def columns(self) -> list[str]:
        return [*super().columns(), *self.patient_columns()]


class Poisson(IntervalModel):
    """Poisson regression of the rate of an event."""

    kind: Literal["poisson"] = "poisson"
