"""What a valid patient row is."""

from datetime import date
from typing import Any, ClassVar, Literal

from pydantic import Field, create_model

from registry_surv.spec.patients import Patients
from registry_surv.spec.sex import Sex
from registry_surv.validate.records import Record

Outcome = Literal["alive", "lost", "dead", "cancer_death"]
OLDEST_AGE = 120

_FIELDS: dict[str, tuple[Any, dict[str, Any]]] = {
    "id": (str, {}),
    "patient_id": (str, {}),
    "sex": (Sex, {}),
    "age": (float, {"ge": 0, "le": OLDEST_AGE}),
    "birth_date": (date, {}),
    "diagnosis_date": (date, {"ge": date(1800, 1, 1), "le": date(2200, 12, 31)}),
    "diagnosis_year": (float, {"ge": 1800, "lt": 2201}),
    "exit_date": (date, {}),
    "survival_time": (float, {"ge": 0}),
    "entry_time": (float, {"ge": 0}),
    "potential_end_date": (date, {}),
    "status": (Outcome, {}),
    # Catches the codes for an unknown time, such as 9999 months, which would otherwise count as long survival.
    "years_followed": (float, {"le": OLDEST_AGE}),
}


class PatientRecord(Record):
    in_order: ClassVar[tuple[tuple[str, str], ...]] = (
        ("birth_date", "diagnosis_date"),
        ("diagnosis_date", "exit_date"),
        ("diagnosis_date", "potential_end_date"),
        ("entry_time", "survival_time"),
    )


class _RecordWithOwnClosingDate(PatientRecord):
    """Only those who died would have been followed for longer than they were."""

    needed_if = (("potential_end_date", "status", ("dead", "cancer_death")),)


def patient_schema(patients: Patients, *, with_popmort: bool) -> type[Record]:
    """The schema for the roles that are mapped. A role that another one overrules, or that is derived, may be empty."""
    roles = patients.columns
    mapped = {role for role, column in roles if column is not None}
    derived = {"age"} - mapped if patients.has_age else set()
    derived |= {"years_followed"} if patients.has_time and with_popmort else set()
    overruled = {"birth_date": roles.age, "exit_date": roles.survival_time}
    optional = derived | {"potential_end_date"} | {role for role, other in overruled.items() if other}
    fields: dict[str, Any] = {
        name: (kind | None, Field(None, **bounds)) if name in optional else (kind, Field(**bounds))
        for name, (kind, bounds) in _FIELDS.items()
        if name in mapped | derived
    }
    closes_each = roles.potential_end_date and roles.status and not patients.follow_up_end
    return create_model("PatientRecord", __base__=_RecordWithOwnClosingDate if closes_each else PatientRecord, **fields)
