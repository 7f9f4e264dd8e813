"""The keys of a `prevalence` analysis."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from registry_surv.spec.analysis import Need
from registry_surv.spec.base import IsoDate, OneOrMore, check_no_repeats
from registry_surv.spec.cases import CaseAnalysis
from registry_surv.spec.patients import Patients
from registry_surv.spec.problems import Problem


class Prevalence(CaseAnalysis):
    """The people who are alive on a day and were diagnosed in the years before it, allowing for those lost."""

    kind: Literal["prevalence"] = "prevalence"
    date: IsoDate | None = None
    """The day on which people are counted. Default: patients.follow_up_end."""
    years: OneOrMore[Annotated[int, Field(ge=1, le=150)]] | None = Field(None, min_length=1)
    """How many years back a diagnosis counts. Default: those of 1, 5 and 10 that the registry covers."""
    registered: tuple[IsoDate, IsoDate] | None = None
    """The first and last day of complete registration. Default: judged from the dates of diagnosis."""
    proportions: bool = True
    """Give the prevalence per 100,000 too, if the pipeline has a `population`."""

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        check_no_repeats(self, *["years"] * bool(self.years))
        if self.date and self.date.year < 1800:
            raise ValueError("'date' is before 1800")
        return self

    def needs(self) -> set[Need]:
        return {"time", "diagnosis_date"}

    def problems_with(self, patients: Patients) -> Iterator[Problem]:
        if not (self.date or patients.follow_up_end):
            yield Problem((), "set 'date', the day on which people are counted, or patients.follow_up_end")
        if patients.time_unit == "as_is":
            yield Problem((), "this needs time in days, months or years, not 'time_unit: as_is'")
        if patients.columns.entry_time:
            yield Problem((), "this needs every case from its diagnosis, so it cannot go with entry_time")

    def completed(self, patients: Patients) -> Self:
        return self.model_copy(update={"date": self.date or patients.follow_up_end})
