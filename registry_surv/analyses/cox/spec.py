"""The `cox` kind."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from registry_surv.analyses._shared.partial_likelihood.spec import PartialLikelihoodModel
from registry_surv.analyses._shared.regression.spec import ImputeOrNames, ProfileModel, Terms, check_names
from registry_surv.spec.base import OneOrMore, Settings
from registry_surv.spec.breaks import Time
from registry_surv.spec.names import Spellings

MOST_SUBSET_TERMS = 15


class TermSelection(Settings):
    method: Literal["forward", "backward", "stepwise", "best_subsets"]
    """How terms are chosen."""
    entry_level: float = Field(0.05, gt=0, le=1)
    """A term enters when the p-value of its score test is at most this."""
    stay_level: float = Field(0.05, gt=0, le=1)
    """A term is removed when the p-value of its Wald test is above this."""
    keep: Terms = Field(default_factory=list)
    """Terms that are in every model."""


class Cox(PartialLikelihoodModel, ProfileModel):
    """Cox's proportional-hazards regression."""

    kind: Literal["cox"] = "cox"
    terms: Terms = Field(min_length=1)
    """The terms. In an interaction, `time` is the running time, as in `sex:log(time)`."""
    strata: OneOrMore[str] = Field(default_factory=list)
    """Columns whose combinations each have a baseline hazard of their own, with common coefficients."""
    term_tests: OneOrMore[Literal["wald", "score", "likelihood_ratio"]] = Field(["wald"], min_length=1)
    """The tests of each term. The score and likelihood-ratio tests fit the model again for every term."""
    ph_transform: Literal["km", "identity", "log"] = "km"
    """The function of time in the test of proportional hazards."""
    selection: TermSelection | None = None
    """Choose among the terms."""
    times: OneOrMore[Time] = Field(default_factory=list)
    """Times at which the profiles' survival is tabulated."""
    predict_from: Time | None = None
    """Predict survival for those alive at this time or age."""
    residuals: bool = False
    """Write each row's residuals under private/."""
    impute: ImputeOrNames | None = None
    """Fill missing covariates by multiple imputation, instead of leaving those patients out."""

    def with_columns_resolved(self, columns: Spellings) -> dict[str, Any]:
        keys = super().with_columns_resolved(columns)
        keys["strata"] = Spellings(self.patient_columns()).of_each(self.strata)
        if own := self.selection:
            keys["selection"] = own.model_copy(update={"keep": Spellings(self.terms).of_each(own.keep)})
        return keys

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if (self.times or self.predict_from is not None) and not self.profiles:
            raise ValueError("`times` and `predict_from` need `profiles`")
        if self.impute and (self.selection or self.profiles or self.residuals or self.term_tests != ["wald"]):
            raise ValueError(
                "`impute` pools coefficients and Wald tests: drop selection, profiles, residuals, term_tests"
            )
        if self.selection and self.robust:
            raise ValueError("`selection` uses score tests, which do not hold where robust errors are needed; drop it")
        if self.selection:
            check_names("selection.keep", self.selection.keep, self.terms)
            if self.selection.method == "best_subsets" and len(self.terms) > MOST_SUBSET_TERMS:
                raise ValueError(f"best_subsets takes at most {MOST_SUBSET_TERMS} terms; use stepwise")
        return self

    def columns(self) -> list[str]:
        return [*super().columns(), *self.strata]
