"""A column that the pipeline does not map, and that has deaths later than the exits that it does."""

from collections.abc import Iterator

from registry_surv.errors import RegistrySurvError
from registry_surv.ingest.dates.imputation import read_dates
from registry_surv.ingest.raw_table import RawTable
from registry_surv.spec.names import simplified
from registry_surv.spec.patients import Patients, Roles
from registry_surv.spec.problems import Origin
from registry_surv.spec.source import names_in
from registry_surv.sql import Database, identifier, literal
from registry_surv.validate.columns import wanted_for
from registry_surv.validate.contradictions import IF_IMPUTED, Contradiction, check_contradiction
from registry_surv.validate.derivations import Derivations
from registry_surv.validate.exits import is_dead_sql
from registry_surv.validate.extract import read_extract
from registry_surv.validate.role_names import is_a_last_contact, is_named_for, unit_in_name

_TABLE = "unused deaths"


def later_deaths(
    db: Database, raw: RawTable, patients: Patients, derivations: Derivations, origin: Origin, frame: object
) -> Iterator[str]:
    roles = patients.columns
    if not (patients.has_time and (found := _candidate(raw, patients, derivations))):
        return
    role, name = found
    alone = patients.model_copy(update={"columns": Roles(id=roles.id, patient_id=roles.patient_id, **{role: name})})
    try:  # it is read apart, since a column that the pipeline does not use is no reason to stop
        again = read_extract(db, alone, derivations, wanted_for(alone, {}), origin, frame, _TABLE).raw
        cell = _earliest_death(again, patients, role, name)
    except RegistrySurvError:
        return
    exit = names_in(roles.survival_time or roles.exit_date)[0]
    slack = 0.1 + (1 / patients.units_per_year if roles.survival_time else 0)
    later = Contradiction(
        f"__death > __time + {slack} + {IF_IMPUTED}",
        f"the unused column '{name}' has a death that is later than the exit from '{exit}'",
        f"If '{exit}' is the last contact, map the two as {' and '.join(alone.columns.death_and_contact or ())}.",
        stops_the_run=is_a_last_contact(exit),  # another exit may be meant to come before death, as a relapse does
        among=is_dead_sql("__outcome"),
    )
    years = f"__cell / {literal(patients.units_per_year)}"
    years = f"(__cell - diagnosis_date) / {literal(patients.days_per_year)}" if role == "death_date" else years
    cells = f"SELECT rowid AS __row, {cell} AS __cell FROM {identifier(again.name)}"
    yield from check_contradiction(
        db, raw, later, f"(SELECT *, {years} AS __death FROM patients JOIN ({cells}) USING (__row))"
    )
    db.execute(f"DROP TABLE {identifier(again.name)}")


def _candidate(raw: RawTable, patients: Patients, derivations: Derivations) -> tuple[str, str] | None:
    """The first unmapped column that is named like a death, with the role that it would have."""
    roles, mapped = patients.columns, patients.named_columns()
    mapped += [column for name in derivations.needed_for(mapped) for column in derivations.inputs[name]]
    taken = {simplified(name) for name in mapped} | {simplified(own) for name in mapped for own in raw.matches(name)}
    for name in () if roles.death_and_contact or patients.time_unit == "as_is" else raw.every_name:
        if simplified(name) in taken:
            continue
        if roles.diagnosis_date and is_named_for("death_date", name):
            return "death_date", name
        if (
            roles.survival_time
            and is_named_for("death_time", name)
            and unit_in_name(name) in (None, patients.time_unit)
        ):
            return "death_time", name
    return None


def _earliest_death(raw: RawTable, patients: Patients, role: str, name: str) -> str:
    if role == "death_time":
        return raw.number_sql(name)
    given = patients.date_format
    pattern = given.get("exit_date") if isinstance(given, dict) else given
    return read_dates(raw.db, raw, {role: name}, pattern, patients.century or None).bounds[role][0]
