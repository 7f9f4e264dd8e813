"""The keys of a model that is fitted by partial likelihood."""

from typing import Literal, Self

from pydantic import model_validator

from registry_surv.analyses._shared.regression.spec import Model
from registry_surv.spec.analysis import Need
from registry_surv.stats.regression.terms import INTERVAL, TIME


class PartialLikelihoodModel(Model):
    ties: Literal["breslow", "efron", "discrete"] = "breslow"
    """The likelihood for tied event times. SAS and Stata default to breslow, and R to efron."""
    time_scale: Literal["follow_up", "age"] = "follow_up"
    """With `age`, patients enter at their age at diagnosis, and every time in the analysis is an age."""
    baseline: Literal["breslow", "product_limit"] = "breslow"
    """The estimator of baseline survival."""

    @model_validator(mode="after")
    def _check_terms_and_ties(self) -> Self:
        for term in self.parsed_terms:
            if INTERVAL in term.columns:
                raise ValueError(f"a Cox model has no intervals; in '{term}' write step(time, cuts) instead")
            if term.columns == {TIME}:
                raise ValueError(f"the baseline hazard takes up '{term}'; use it in an interaction, as in sex:{term}")
        if self.robust and self.ties == "discrete":
            raise ValueError("`ties: discrete` has no score for each row, and so no robust errors; use `ties: efron`")
        return self

    def needs(self) -> set[Need]:
        return super().needs() | ({"age"} if self.time_scale == "age" else set())
