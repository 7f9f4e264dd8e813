"""The `distribution_check` kind."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from registry_surv.analyses.distribution_check.scales import NEED_CURE, Checked
from registry_surv.spec.analysis import SurvivalAnalysis
from registry_surv.spec.base import OneOrMore, check_no_repeats


class DistributionCheck(SurvivalAnalysis):
    """Kaplan-Meier's estimate on the scales on which each distribution is a straight line."""

    kind: Literal["distribution_check"] = "distribution_check"
    distribution: OneOrMore[Checked] = Field(["exponential", "weibull", "lognormal", "log_logistic"], min_length=1)
    """The distributions to check."""
    trial_cure: OneOrMore[Annotated[float, Field(gt=0, lt=1)]] = Field(default_factory=list, max_length=8)
    """Cure fractions to try, for exponential_cure, weibull_cure and gompertz. Each gives a line."""

    @model_validator(mode="after")
    def _check_cure(self) -> Self:
        check_no_repeats(self, "distribution", "trial_cure")
        if any(name in NEED_CURE for name in self.distribution) != bool(self.trial_cure):
            raise ValueError(f"`trial_cure` goes with a `distribution` that has cure: {', '.join(NEED_CURE)}")
        return self
