"""The `excess_hazard` kind."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from registry_surv.analyses._shared.intervals.spec import IntervalModel
from registry_surv.analyses._shared.regression.spec import ImputeOrNames, ProfileModel, check_names
from registry_surv.spec.analysis import Need
from registry_surv.spec.base import OneOrMore
from registry_surv.spec.names import Spellings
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

    def with_columns_resolved(self, columns: Spellings) -> dict[str, Any]:
        return super().with_columns_resolved(columns) | {"standardise_for": columns.of_each(self.standardise_for)}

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
        if "interval" in self.standardise_for:
            raise ValueError("`standardise_for` takes the patients' columns, and not `interval`")
        return self

    def needs(self) -> set[Need]:
        return super().needs() | {"popmort"}
