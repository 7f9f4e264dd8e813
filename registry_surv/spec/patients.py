"""The `patients` section: the file, the role of each column, and how to count a patient's time."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from registry_surv.codes import code_key
from registry_surv.spec.base import InputPath, IsoDate, OneOrMore, Settings
from registry_surv.spec.icd10 import icd10_keys
from registry_surv.spec.icd_o3 import TumourColumns
from registry_surv.spec.source import DateFormat, DateParts, SexCodes, Source, names_in
from registry_surv.sql import literal

DateRole = Literal["birth_date", "diagnosis_date", "last_contact_date", "death_date", "exit_date", "potential_end_date"]
"""In the order of time."""
WholeRole = Literal["age", "diagnosis_year"]
WHOLE_ROLES: tuple[WholeRole, ...] = get_args(WholeRole)
TIME_ROLES = ("survival_time", "entry_time", "death_time", "last_contact_time")
CANCER_DEATH, OTHER_DEATH, UNKNOWN_DEATH = "cancer_death", "other_death", "unknown_death"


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
    death_date: str | DateParts | None = None
    """With last_contact_date, in place of exit_date. It is empty for the living."""
    last_contact_date: str | DateParts | None = None
    """When the patient was last known to be alive."""
    death_time: str | None = None
    """Time from diagnosis to death, in time_unit. With last_contact_time, in place of survival_time."""
    last_contact_time: str | None = None
    """Time from diagnosis to the last contact, in time_unit."""
    entry_time: str | None = None
    """Time from diagnosis to a late entry, in time_unit."""
    potential_end_date: str | DateParts | None = None
    """For Hakulinen's method, the date to which a patient who died would have been followed."""
    status: str | None = None
    """Vital status at exit. It is optional beside death_date or death_time."""
    cause_of_death: str | None = None
    """The underlying cause, as ICD-10 or in the file's own codes."""

    @property
    def death_and_contact(self) -> tuple[str, str] | None:
        """The two roles that the exit is taken from, if it is not in one column."""
        if self.death_date:
            return "death_date", "last_contact_date"
        return ("death_time", "last_contact_time") if self.death_time else None

    @property
    def exit_is_date(self) -> bool:
        return bool(self.exit_date or self.death_date)

    @property
    def exit_is_time(self) -> bool:
        """A time wins over a date."""
        return bool(self.survival_time or self.death_time)

    @property
    def exit(self) -> str:
        """The role that has the exit, whether it is mapped or is made from two."""
        return "survival_time" if self.exit_is_time else "exit_date"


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


def icd10_ranges(codes: list[str]) -> list[str]:
    """Those of a list of causes that are ICD-10 codes or ranges."""
    return [code for code in codes if re.match(r"(?i)(not )?([a-z]\w\w *[-\u2013] *)?[a-z]\d\d", code)]


def _with_sound_ranges(codes: list[str]) -> list[str]:
    if numbers := [code for code in codes if re.fullmatch(r"[\d.]+ *[-\u2013] *[\d.]+", code)]:
        raise ValueError(f"ranges such as {numbers[0]} are for ICD-10. List the codes, or use 'derive'")
    icd10_keys(icd10_ranges(codes))
    return codes


CauseCodes = Annotated[OneOrMore[str], AfterValidator(_with_sound_ranges)]


class SeerColumns(Settings):
    """The columns that SEER's classification reads beside the cause."""

    sequence: str
    """The tumour's sequence number: 0 for a patient's only tumour, and 1 to 59 for one of several."""
    icd_revision: str | None = None
    """The revision that each cause is coded in: 8, 9, and 10 or NAACCR's 1. Default: all are ICD-10."""
    topography: str | None = None
    """The tumour's ICD-O-3 site. Default: that of patients.icd_o3, which a layout sets."""
    morphology: str | None = None
    """Its ICD-O-3 type, with the same default."""


class CauseOfDeath(Settings):
    """Which causes mean death from the cancer."""

    cancer: CauseCodes = []
    """Codes, value labels or ICD-10 ranges, such as C18-C20."""
    seer: SeerColumns | None = None
    """In place of `cancer`, SEER's cause-specific death classification."""
    if_missing: Literal["cancer", "other", "unknown"] | None = None
    """What a death with no known cause counts as. Left unset, it is `unknown`, a cause of its own, and many such
    deaths stop a run that would censor them."""

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if bool(self.cancer) == bool(self.seer):
            raise ValueError("this needs exactly one of 'cancer', which lists its codes, and 'seer'")
        return self

    @property
    def is_only_icd10(self) -> bool:
        """Whether other text is no cause."""
        return bool(self.cancer) and icd10_ranges(self.cancer) == self.cancer


def _with_own_names(keys: Any) -> Any:
    names = [keys] if isinstance(keys, str) else keys
    return {str(name): name for name in names} if isinstance(names, list) else names


class Link(Source):
    """A further file, whose columns are joined to the patients' rows by a key."""

    path: OneOrMore[InputPath] = Field(min_length=1)
    """A file, a glob or a list of them, read as one table."""
    by: Annotated[
        dict[str, str], BeforeValidator(_with_own_names, json_schema_input_type=dict[str, str] | list[str] | str)
    ] = Field(min_length=1)
    """The key's column or columns. Where their names differ, the patients' and then this file's: {person: pnr}."""

    def named_columns(self) -> list[str]:
        return list(self.by.values())


class Patients(Source):
    """The patient file."""

    layout: str | None = None
    """A bundled layout's name, or a layout file, which fills in the keys that are not set here."""
    columns: Roles = Roles.model_construct()
    """The column that holds each role, such as {survival_time: months}."""
    icd_o3: TumourColumns | None = Field(None, exclude=True)  # a resolved pipeline names them where they are used
    """The columns that hold ICD-O-3, for groups and `first_tumour`. A layout sets them."""
    link: OneOrMore[Link] = Field([], max_length=20)
    """Further files to join by a key, such as [{path: deaths.csv, by: person_id}]."""
    status: Status | None = None
    cause_of_death: CauseOfDeath | None = None
    causes: dict[str, CauseCodes] = Field({}, max_length=20)
    """Further causes of death, such as {heart_disease: I00-I52}, in the codes of cause_of_death or, without that key,
    of status. A death has the first that fits, after the cancer. Each name can be an `event`."""
    sex: SexCodes | None = None
    time_unit: Literal["days", "months", "years", "as_is"] | None = None
    """The unit of the roles that are times. `as_is` keeps results in the file's unit, without popmort."""
    completed_units: bool = False
    """survival_time is rounded down, so add half a unit. Left unset, whole months or years get a warning."""
    completed_years: bool | WholeRole = False
    """Whole values of age and diagnosis_year, or of the one named, are rounded down, so population rates start half a
    year on. Left unset, they get a warning."""
    spread_exits: bool = False
    """Spread the exits that are known only to the month or year over it, and take a day on which dates heap for
    unknown. Left unset, such dates get a warning."""
    days_per_year: float = Field(365.25, ge=360, le=366)
    """The length of a year, for times that come from dates or are in days."""
    century: int = Field(0, ge=0, le=2100)
    """For two-digit years: it is added to diagnosis_year, and is the first of the hundred years that dates lie in."""
    date_format: DateFormat | dict[DateRole, DateFormat] | None = None
    """A pattern such as %d/%m/%Y, or stata, sas or excel for day numbers. Default: decided from the data."""
    follow_up_end: IsoDate | None = None
    """Everyone is censored on this day, and later diagnoses are excluded."""
    presumed_alive: bool = False
    """Follow those who are neither dead nor lost to follow_up_end, whenever they were last seen."""
    max_rejected: float = Field(0.01, ge=0, le=1)
    """The share of rows that may be rejected before the run stops."""

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        roles = self.columns
        _, contact = roles.death_and_contact or ("", "")
        rules = {
            "set 'time_unit' (days, months, years or as_is) for the mapped times": (
                any(getattr(roles, role) for role in TIME_ROLES) and not self.time_unit
            ),
            "set 'status' to say which codes mean dead and alive; they are never guessed": (
                roles.status and not self.status
            ),
            "'status' lists codes, but 'columns' maps no status column": self.status and not roles.status,
            "'completed_units' is for survival_time, which 'columns' does not map": (
                self.completed_units and not roles.exit_is_time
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
                self.time_unit == "as_is" and (self.follow_up_end or (roles.exit_is_date and not roles.exit_is_time))
            ),
            "map the exit in one way: as exit_date or survival_time, as death_date with last_contact_date, or as "
            "death_time with last_contact_time": (
                sum(map(bool, (roles.exit_date or roles.survival_time, roles.death_date, roles.death_time))) > 1
            ),
            "last_contact_date needs death_date. If it is the date of death for the dead, map it as exit_date": (
                roles.last_contact_date and not roles.death_date
            ),
            "last_contact_time needs death_time. If it is the time of death for the dead, map it as survival_time": (
                roles.last_contact_time and not roles.death_time
            ),
            f"say how long the living were followed: map {contact}, or set 'presumed_alive' and 'follow_up_end'": (
                contact and not (getattr(roles, contact) or self.presumed_alive)
            ),
            "'presumed_alive' needs 'follow_up_end', the day to which deaths are completely registered": (
                self.presumed_alive and not self.follow_up_end
            ),
            "'cause_of_death' lists causes, but 'columns' maps no cause_of_death column": (
                self.cause_of_death and not roles.cause_of_death
            ),
            "list the deaths from the cancer under 'cause_of_death' or under 'status', and not both": (
                self.cause_of_death and self.status and self.status.cancer_death
            ),
        }
        if problems := [message for message, broken in rules.items() if broken]:
            raise ValueError("\n".join(problems))
        return self

    @model_validator(mode="after")
    def _check_causes(self) -> Self:
        if (recorded := self.cause_of_death) and recorded.seer:
            usual = self.icd_o3.model_dump(exclude={"behaviour"}) if self.icd_o3 else {}
            seer = SeerColumns(**usual | recorded.seer.model_dump(exclude_none=True))
            if not (seer.topography and seer.morphology):
                raise ValueError("name the columns of 'topography' and 'morphology' under cause_of_death.seer")
            self._resolve(cause_of_death=recorded.model_copy(update={"seer": seer}))
        dead, cancer = (self.status.dead, self.status.cancer_death) if self.status else ([], [])
        free = set(map(code_key, dead)) - set(map(code_key, cancer))
        for name, codes in self.causes.items():
            if not name.strip() or name.lower() in ("dead", "alive", "lost", CANCER_DEATH, OTHER_DEATH):
                raise ValueError(
                    f"'causes' cannot have the name '{name}'. The cancer's codes go under 'status' or "
                    f"'cause_of_death', and {OTHER_DEATH} is every death that is not listed"
                )
            if not codes:
                raise ValueError(f"'causes' lists no codes for {name}")
            if not recorded and (odd := set(map(code_key, codes)) - free):
                raise ValueError(
                    f"'causes' gives {name} the code {_listed(odd)}, which is not under status.dead or has another "
                    "cause. For codes of a cause_of_death column, set 'cause_of_death' too, as in {cancer: C18-C20}"
                )
            free -= set(map(code_key, codes))
        return self

    def named_columns(self) -> list[str]:
        return [*names_in(*dict(self.columns).values()), *self.seer_columns.values()]

    @property
    def seer_columns(self) -> dict[str, str]:
        seer = self.cause_of_death and self.cause_of_death.seer
        return seer.model_dump(exclude_none=True) if seer else {}

    @property
    def cause_names(self) -> list[str]:
        """Every death has exactly one of these. There are none if the file does not tell causes apart."""
        has_cancer = bool(self.cause_of_death or (self.status and self.status.cancer_death))
        named = [*[CANCER_DEATH] * has_cancer, *(name for name in self.causes if name != UNKNOWN_DEATH)]
        return [*named, OTHER_DEATH, UNKNOWN_DEATH] if named else []

    @property
    def events(self) -> list[str]:
        """Those that the file can show."""
        return ["dead", *self.cause_names, *["lost"] * bool(self.status and self.status.lost)]

    @property
    def has_time(self) -> bool:
        roles = self.columns
        has_exit = roles.exit_is_time or (roles.diagnosis_date and roles.exit_is_date)
        return bool(has_exit and (roles.status or roles.death_and_contact))

    def is_completed(self, role: WholeRole) -> bool:
        return self.completed_years in (True, role)

    @property
    def age_sql(self) -> str:
        """The age at which population rates start. Conditions, groups and terms see the age as it is given."""
        return "age + 0.5::DOUBLE * (age = floor(age))::INT" if self.is_completed("age") else "age::DOUBLE"

    def date_at_sql(self, years: str) -> str:
        """The date that lies so many years after diagnosis."""
        return f"diagnosis_date + round({years} * {literal(self.days_per_year)})::INT"

    @property
    def spreads_times(self) -> bool:
        """Without ages, all who have one time would be moved to the same place."""
        return self.spread_exits and self.completed_units and self.has_age

    @property
    def has_age(self) -> bool:
        return bool(self.columns.age or (self.columns.birth_date and self.columns.diagnosis_date))

    @property
    def has_year(self) -> bool:
        return bool(self.columns.diagnosis_year or self.columns.diagnosis_date)

    @property
    def units_per_year(self) -> float:
        return {"days": self.days_per_year, "months": 12.0}.get(self.time_unit or "", 1.0)
