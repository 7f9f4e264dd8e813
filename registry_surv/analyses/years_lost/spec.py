"""The `years_lost` kind."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from registry_surv.analyses._shared.partial_likelihood.spec import PartialLikelihoodModel
from registry_surv.analyses._shared.regression.spec import ChangeValues, Value
from registry_surv.spec.base import OneOrMore
from registry_surv.spec.breaks import Time
from registry_surv.spec.names import Spellings
from registry_surv.stats.regression.terms import TIME, Term, parse_terms


class YearsLost(PartialLikelihoodModel):
    """Expected time to the event, and time lost, between two times or ages for each level of an exposure."""

    kind: Literal["years_lost"] = "years_lost"
    exposure: OneOrMore[str] = Field(min_length=1)
    """A categorical column, or a set of indicator columns. It is added to `terms`."""
    at: dict[str, Value] = Field(default_factory=dict)
    """The value of each other column in `terms` at which the results are computed."""
    start: Time
    """The time or age from which to count, for those still free of the event."""
    end: Time
    """The time or age up to which to count."""
    after_last_event: Literal["stop", "flat"] = "stop"
    """When `end` is later than the last event: stop at that event, or carry survival flat to `end`."""
    replicates: int = Field(500, ge=0, le=100_000)
    """The number of bootstrap samples; 0 gives no limits."""
    seed: int = Field(123456789, ge=0)
    """The seed of the bootstrap."""

    @property
    def parsed_terms(self) -> list[Term]:
        shaped = Spellings(term.factors[0].column for term in parse_terms(self.terms) if len(term.factors) == 1)
        return parse_terms([*(name for name in self.exposure if name not in shaped), *self.terms])

    def with_columns_resolved(self, columns: Spellings) -> dict[str, Any]:
        return super().with_columns_resolved(columns) | {"exposure": columns.of_each(self.exposure)}

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if not set(self.exposure) <= set(self.patient_columns()):
            raise ValueError(f"`exposure` takes the bare names of columns, other than {TIME}")
        if self.end <= self.start:
            raise ValueError("`end` must be after `start`")
        if self.conditional_on and self.time_scale == "follow_up" and self.start < self.conditional_on:
            raise ValueError("`start` is before `conditional_on`, when nobody is followed")
        self.check_profile("at", self.at, self.exposure)
        return self

    def with_values(self, change: ChangeValues) -> dict[str, Any]:
        return super().with_values(change) | {"at": change("at", self.at)}
