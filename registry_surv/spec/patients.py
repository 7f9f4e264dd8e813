"""The `patients` section: the file, the role of each column, and how to count a patient's time."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from registry_surv.codes import code_key
from registry_surv.spec.base import IsoDate, OneOrMore, Settings
from registry_surv.spec.icd_o3 import TumourColumns
from registry_surv.spec.source import DateFormat, DateParts, SexCodes, Source, names_in

DateRole = Literal["birth_date", "diagnosis_date", "exit_date", "potential_end_date"]


class Roles(Settings):
    """Role: the column in the file."""

    id: str | None = None
    """Names a row, and is unique."""
    patient_id: str | None = None
    """Names a person, who may have several tumours or several start-stop rows."""
    sex: str | None = None
    age: str | None = None
    """Age at diagnosis in years, whole or fractional. It wins over birth_date."""
    birth_date: str | DateParts | None = None
    diagnosis_date: str | DateParts | None = None
    diagnosis_year: str | None = None
    """The calendar time at which population rates start. It wins over diagnosis_date."""
    exit_date: str | DateParts | None = None
    """The date of death or last contact."""
    survival_time: str | None = None
    """Time from diagnosis to exit, in time_unit. It wins over exit_date."""
    entry_time: str | None = None
    """Time from diagnosis to a late entry, in time_unit."""
    potential_end_date: str | DateParts | None = None
    """For Hakulinen's method, the date to which a patient who died would have been followed."""
    status: str | None = None
    """Vital status at exit."""


def _listed(keys: set[float | str]) -> str:
    return ", ".join(sorted(f"{key:g}" if isinstance(key, float) else key for key in keys))


class Status(Settings):
    """What the status codes mean. A row with any other code is rejected."""

    dead: OneOrMore[int | str] = Field(min_length=1)
    alive: OneOrMore[int | str] = []
    lost: OneOrMore[int | str] = []
    """Lost to follow-up or emigrated: censored at exit."""
    cancer_death: OneOrMore[int | str] = []
    """Those of the `dead` codes that mean death from the cancer."""

    @model_validator(mode="after")
    def _check_meanings(self) -> Self:
        dead, alive, lost = ({code_key(code) for code in codes} for codes in (self.dead, self.alive, self.lost))
        if twice := (dead & alive) | (dead & lost) | (alive & lost):
            raise ValueError(f"the code {_listed(twice)} is in more than one of dead, alive and lost")
        if unknown := {code_key(code) for code in self.cancer_death} - dead:
            raise ValueError(f"cancer_death is part of dead, so add {_listed(unknown)} to dead")
        return self


class Patients(Source):
    """The patient file."""

    layout: str | None = None
    """A bundled layout's name, or a layout file, which fills in the keys that are not set here."""
    columns: Roles = Roles.model_construct()
    """The column that holds each role, such as {survival_time: months}."""
    icd_o3: TumourColumns | None = Field(None, exclude=True)  # a resolved pipeline names them where they are used
    """The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them."""
    status: Status | None = None
    sex: SexCodes | None = None
    time_unit: Literal["days", "months", "years", "as_is"] | None = None
    """The unit of survival_time and entry_time. `as_is` keeps results in the file's unit, without popmort."""
    completed_units: bool = False
    """survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning."""
    days_per_year: float = Field(365.25, ge=360, le=366)
    """The length of a year, for times that come from dates or are in days."""
    century: int = Field(0, ge=0, le=2100)
    """For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie in."""
    date_format: DateFormat | dict[DateRole, DateFormat] | None = None
    """A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data."""
    follow_up_end: IsoDate | None = None
    """Everyone is censored on this day, and later diagnoses are excluded."""
    max_rejected: float = Field(0.01, ge=0, le=1)
    """The share of rows that may be rejected before the run stops."""

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        roles = self.columns
        rules = {
            "set 'time_unit' (days, months, years or as_is) for the mapped times": (
                (roles.survival_time or roles.entry_time) and not self.time_unit
            ),
            "set 'status' to say which codes mean dead and alive; they are never guessed": (
                roles.status and not self.status
            ),
            "'status' lists codes, but 'columns' maps no status column": self.status and not roles.status,
            "'completed_units' is for survival_time, which 'columns' does not map": (
                self.completed_units and not roles.survival_time
            ),
            "'century' is for diagnosis_year and for dates, which 'columns' does not map": self.century
            and not (roles.diagnosis_year or any(getattr(roles, role) for role in get_args(DateRole))),
            "'follow_up_end' needs diagnosis_date in 'columns', to tell whose follow-up passes it": (
                self.follow_up_end and not roles.diagnosis_date
            ),
            "potential_end_date needs diagnosis_date in 'columns'": (
                roles.potential_end_date and not roles.diagnosis_date
            ),
            "'time_unit: as_is' cannot go with follow_up_end, or with times that come from dates": (
                self.time_unit == "as_is" and (self.follow_up_end or (roles.exit_date and not roles.survival_time))
            ),
        }
        if problems := [message for message, broken in rules.items() if broken]:
            raise ValueError("\n".join(problems))
        return self

    def named_columns(self) -> list[str]:
        return names_in(*dict(self.columns).values())

    @property
    def has_time(self) -> bool:
        roles = self.columns
        return bool(roles.status and (roles.survival_time or (roles.diagnosis_date and roles.exit_date)))

    @property
    def has_age(self) -> bool:
        return bool(self.columns.age or (self.columns.birth_date and self.columns.diagnosis_date))

    @property
    def has_year(self) -> bool:
        return bool(self.columns.diagnosis_year or self.columns.diagnosis_date)

    @property
    def units_per_year(self) -> float:
        return {"days": self.days_per_year, "months": 12.0}.get(self.time_unit or "", 1.0)
