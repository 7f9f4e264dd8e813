"""The keys of a model that is fitted to intervals."""

from registry_surv.analyses._shared.regression.spec import Model, Terms
from registry_surv.spec.breaks import Breaks


class IntervalModel(Model):
    """A model of a hazard that is constant within each interval."""

    breaks: Breaks
    """The limits of the intervals, such as `0 to 5 by 1`. Follow-up ends at the last."""
    terms: Terms
    """The terms. `interval` is the interval's number and `time` its midpoint; an intercept is always added."""
