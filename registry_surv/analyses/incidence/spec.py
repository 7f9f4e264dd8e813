"""The keys of an `incidence` analysis."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from registry_surv.spec.base import OneOrMore, Settings, check_no_repeats, from_flag
from registry_surv.spec.cases import YearlyCases
from registry_surv.spec.patients import Patients
from registry_surv.spec.problems import Problem
from registry_surv.stats.rates import GammaLimits, Standard


class StandardPopulations(Settings):
    """The standard populations. Their names may stand alone, and `false` gives crude rates only."""

    over: Literal["age"] = "age"
    """Rates are standardised over age alone, in five-year bands to 85+."""
    weights: OneOrMore[Standard] = Field(["european_2013"], min_length=1)
    """One standard population, or several."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_no_repeats(self, "weights")
        return self


def _from_names(value: Any) -> Any:
    return {"weights": value} if isinstance(value, str | list | tuple) else from_flag(value)


_Standardise = Annotated[
    StandardPopulations | None,
    BeforeValidator(_from_names, json_schema_input_type=StandardPopulations | list[Standard] | Standard | bool | None),
]


class Incidence(YearlyCases):
    """Cases and deaths per 100,000 person-years: crude, by age and standardised, for periods and for years."""

    kind: Literal["incidence"] = "incidence"
    standardise: _Standardise = Field(default_factory=StandardPopulations)
    limits: GammaLimits = "tiwari"
    """The gamma limits of standardised rates. Fay and Feuer's upper limit is the higher."""
    deaths: Literal["table", "patients", False] | None = None
    """`table` gives mortality from the pipeline's `deaths`, and is the default if there is one. `patients` gives
    incidence-based mortality from the patient file. In Python, the table itself may be given, as `population` is."""
    cumulative_risk_to: int = Field(74, ge=4, le=84)
    """The last age of the cumulative risk, which must end a five-year band."""
    annual_change: Literal["weighted", "unweighted", False] = "weighted"
    """How the line through the yearly log rates is fitted: with weights (rate / SE)^2, or with none."""
    by_age: bool = True
    """Whether to give the rate of each band of age."""

    @field_validator("annual_change", mode="before")
    @classmethod
    def _weighted_by_default(cls, value: Any) -> Any:
        return "weighted" if value is True else value

    @field_validator("deaths", mode="before")
    @classmethod
    def _is_no_table(cls, value: Any) -> Any:
        if value not in ("table", "patients", False, None):
            raise ValueError(
                "write patients, table or false. A table goes in the pipeline's own section, `deaths: FILE`"
            )
        return value

    @field_validator("cumulative_risk_to")
    @classmethod
    def _ends_a_band(cls, age: int) -> int:
        if age % 5 != 4:
            raise ValueError("give the last age of a five-year band, such as 64, 74 or 84")
        return age

    def problems_with(self, patients: Patients) -> Iterator[Problem]:
        roles = patients.columns
        if roles.entry_time and roles.patient_id:
            yield Problem((), "each row is counted as a case, and with entry_time a patient may have several rows")
        if self.deaths == "patients" and not (patients.has_time and ("cancer_death" in patients.events)):
            needed = "follow-up, and patients.status.cancer_death or patients.cause_of_death"
            yield Problem(("deaths",), f"deaths from the cancer need {needed}")
        elif self.deaths == "patients" and (
            patients.time_unit == "as_is" or not (roles.exit_is_date or roles.diagnosis_date)
        ):
            yield Problem(("deaths",), "the year of a death needs exit_date, or diagnosis_date and a time with a unit")
