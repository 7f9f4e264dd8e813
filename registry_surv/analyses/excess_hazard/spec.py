"""The `excess_hazard` kind."""

from typing import Literal, Self

from pydantic import Field, model_validator

from registry_surv.analyses._shared.intervals.spec import IntervalModel
from registry_surv.analyses._shared.regression.imputation_spec import ImputeOrNames
from registry_surv.analyses._shared.regression.spec import ProfileModel, check_names
from registry_surv.spec.analysis import Need
from registry_surv.spec.base import OneOrMore
from registry_surv.stats.regression.cell_fit import ACTUARIAL

LikelihoodName = Literal["poisson", "poisson_grouped", "esteve", "hakulinen_tenkanen"]


class ExcessHazard(IntervalModel, ProfileModel):
    """Regression of the mortality that patients have beyond that of the population."""

    kind: Literal["excess_hazard"] = "excess_hazard"
    likelihood: LikelihoodName = "poisson"
    """How the model is fitted."""
    expected_rates: Literal["interval", "exact"] = "interval"
    """Take the population rate at each interval's start, or change it at every birthday and New Year."""
    standardise_for: OneOrMore[str] = Field(default_factory=list)
    """Categorical columns for each of whose levels survival is standardised, as if every patient had that level."""
    impute: ImputeOrNames | None = None
    """Fill missing covariates by multiple imputation, instead of leaving those patients out."""

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        if self.likelihood in ACTUARIAL and self.late_entry:
            raise ValueError(
                f"the {self.likelihood} likelihood counts patients at the start of each interval, so it cannot take "
                "late entry (a period or hybrid design, or conditional_on); use poisson or esteve"
            )
        if self.event != "dead":
            raise ValueError("an excess hazard is that of all deaths; for one cause use `kind: poisson` or `cox`")
        check_names("standardise_for", self.standardise_for, self.categorical_columns())
        if "interval" in map(str.lower, self.standardise_for):
            raise ValueError("`standardise_for` takes the patients' columns, and not `interval`")
        if self.impute:
            self.impute.check(self.parsed_terms, self.weight)
        return self

    def needs(self) -> set[Need]:
        return super().needs() | {"popmort"}

    def columns(self) -> list[str]:
        return [*super().columns(), *(self.impute.columns(population=True) if self.impute else [])]
