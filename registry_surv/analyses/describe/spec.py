"""The keys of a `describe` analysis."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from registry_surv.ingest.redaction import id_columns
from registry_surv.spec.analysis import Analysis
from registry_surv.spec.base import OneOrMore
from registry_surv.spec.names import Spellings, repeated_name
from registry_surv.spec.patients import Patients
from registry_surv.spec.problems import Problem

FOLLOW_UP = "follow_up"
"""The variable that stands for the time followed."""


class Describe(Analysis):
    """The patients' characteristics: counts of each level, medians or means of numbers, follow-up and deaths."""

    kind: Literal["describe"] = "describe"
    variables: OneOrMore[str] | None = Field(None, max_length=200)
    """The roles, groups or columns to describe, in order. Default: sex, age and every group, unless it is in `by`."""
    numbers: OneOrMore[str] = []
    """The variables to summarise as numbers. By default, so are those with over ten numeric values and no labels."""
    categories: OneOrMore[str] = []
    """The variables to count by level, however many numeric values they have."""
    summary: OneOrMore[Literal["median", "mean"]] = Field(["median"], min_length=1)
    """For numbers: the median with the quartiles, the mean with the standard deviation, or both."""
    follow_up: bool = True
    """Add the time followed and the deaths, if the file has them."""

    @model_validator(mode="after")
    def _check_variables(self) -> Self:
        if name := repeated_name(self.variables or []) or repeated_name([*self.numbers, *self.categories]):
            raise ValueError(f"{name} is named twice: once in 'variables' will do, and as a number or a category")
        if self.follow_up and FOLLOW_UP in Spellings(self.columns()[len(self.by) :]):
            raise ValueError(f"the name {FOLLOW_UP} is taken by the time followed; set 'follow_up: false'")
        return self

    def columns(self) -> list[str]:
        return [*self.by, *(self.variables or []), *self.numbers, *self.categories]

    def numeric_columns(self) -> list[str]:
        return self.numbers

    def categorical_columns(self) -> list[str]:
        return [name for name in self.columns() if name not in Spellings(self.numbers)]

    def problems_with(self, patients: Patients) -> Iterator[Problem]:
        for key in ("variables", "numbers", "categories"):
            for name in getattr(self, key) or []:
                if name.lower() in id_columns(dict(patients.columns)):
                    yield Problem((key,), f"{name} names patients, so it cannot be described; leave it out")

    def completed(self, patients: Patients) -> Self:
        """Such a table has a column for everyone, unless `totals` says otherwise."""
        totals = self.totals if "totals" in self.model_fields_set else dict.fromkeys(self.by, "all")
        return self.model_copy(update={"totals": totals, "follow_up": self.follow_up and patients.has_time})
