"""The `curve` kind."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from registry_surv.spec.analysis import Need, SurvivalAnalysis
from registry_surv.spec.base import OneOrMore, check_no_repeats
from registry_surv.spec.breaks import Time, Times
from registry_surv.stats.limits import TransformOrAuto


class Curve(SurvivalAnalysis):
    """Observed, relative and net survival in continuous time."""

    kind: Literal["curve"] = "curve"
    estimator: Literal["kaplan_meier", "breslow", "fleming_harrington"] = "kaplan_meier"
    """How deaths become survival. Breslow's is exp(-H) for the Nelson-Aalen H."""
    methods: OneOrMore[Literal["ederer2", "pohar_perme"]] = []
    """Default: observed survival alone."""
    times: Times | None = None
    """The times of the `summary` table. Default: up to ten round times that span the follow-up."""
    variance: Literal["greenwood", "aalen", "peto", "peto_remaining"] = "greenwood"
    """For observed survival. `peto` divides by the number at risk, `peto_remaining` by the number left afterwards."""
    robust: bool = False
    """Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id."""
    limits: TransformOrAuto = "auto"
    """The scale of confidence limits and bands. `auto` is log-log, except where relative or net survival is near 1."""
    bands: OneOrMore[Literal["hall_wellner", "equal_precision"]] = []
    """Confidence bands for the whole curve."""
    band_range: tuple[Time, Time] | None = None
    """The first and last time of the bands. Default: the first and last death."""
    quantiles: OneOrMore[Annotated[float, Field(gt=0, lt=1)]] = Field([0.25, 0.5, 0.75], min_length=1)
    """The shares of patients dead at which to give the time."""
    mean_to: OneOrMore[Literal["last_event", "last_exit"] | Time] = Field(["last_event"], min_length=1)
    """Where the area under the observed curve stops."""
    plot_cutoff: int | None = Field(None, ge=0)
    """Draw a curve only while more than this many patients remain. The tables are not affected."""

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        check_no_repeats(self, "methods", "bands", "quantiles", "mean_to")
        if self.methods and self.event != "dead":
            raise ValueError(
                f"population rates count deaths from all causes, so 'event: {self.event}' cannot go with 'methods'"
            )
        if self.bands and self.variance.startswith("peto"):
            raise ValueError("bands need a variance that accumulates over time: greenwood or aalen")
        if self.robust and (self.bands or self.variance != "greenwood" or self.estimator == "fleming_harrington"):
            raise ValueError("'robust' cannot go with 'bands', 'variance' or fleming_harrington, which count patients")
        if self.band_range and not self.bands:
            raise ValueError("'band_range' needs 'bands'")
        if self.band_range and self.band_range[1] <= self.band_range[0]:
            raise ValueError("'band_range' must end after it starts")
        named = [*(self.times or []), *(limit for limit in self.mean_to if not isinstance(limit, str))]
        if early := [time for time in named if time < (self.conditional_on or 0)]:
            raise ValueError(f"the time {early[0]} is before conditional_on; times count from diagnosis")
        return self

    def needs(self) -> set[Need]:
        return super().needs() | ({"popmort"} if self.methods else set())
