"""From the file's columns to the roles: the schema of a valid row, parsed values, and a patient's time."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, ClassVar, get_args

from pydantic import Field, create_model

from registry_surv.errors import PipelineError
from registry_surv.ingest.dates.imputation import read_dates
from registry_surv.ingest.dates.precision import Unit
from registry_surv.ingest.raw_table import RawTable
from registry_surv.spec.patients import DateRole, Patients
from registry_surv.spec.problems import Problem
from registry_surv.spec.source import Sex, names_in, sex_mapping
from registry_surv.sql import TOLERANCE, Database, enum_type, identifier, literal, one_row
from registry_surv.validate.causes import cause_sql
from registry_surv.validate.code_checks import disproved_sex_codes, sexes_of_labels
from registry_surv.validate.exits import (
    DEATHS,
    DIED_OF,
    EXIT_BETWEEN,
    Outcome,
    censored_exit,
    died_of_sql,
    exit_bounds,
    exit_steps,
    is_dead_sql,
    needed_exits,
    status_sql,
)
from registry_surv.validate.records import Check, Fault, Record, reasons_sql, sql_checks

OLDEST_AGE = 120
_MOST_CODED_DATES = 20
DIAGNOSED_BETWEEN = ("__diagnosed_from", "__diagnosed_to")
"""The hidden columns with the first and the last day that a diagnosis_date allows, for ordering tumours."""

_FIELDS: dict[str, tuple[Any, dict[str, Any]]] = {
    "id": (str, {}),
    "patient_id": (str, {}),
    "sex": (Sex, {}),
    "age": (float, {"ge": 0, "le": OLDEST_AGE}),
    "birth_date": (date, {}),
    "diagnosis_date": (date, {"ge": date(1800, 1, 1), "le": date(2200, 12, 31)}),
    "diagnosis_year": (float, {"ge": 1800, "lt": 2201}),
    "death_date": (date, {}),
    "last_contact_date": (date, {}),
    "exit_date": (date, {}),
    "death_time": (float, {}),
    "last_contact_time": (float, {}),
    "survival_time": (float, {"ge": 0}),
    "entry_time": (float, {"ge": 0}),
    "potential_end_date": (date, {}),
    "status": (Outcome, {}),
    "outcome": (Outcome, {}),
    # Catches the codes for an unknown time, such as 9999 months, which would otherwise count as long survival.
    "years_followed": (float, {"le": OLDEST_AGE}),
}

SEXES = ["male", "female"]

# A birthday on 29 February falls on 1 March in other years.
_MACROS = """
CREATE OR REPLACE TEMP MACRO birthday_in(y, born) AS make_date(y, month(born), 1) + (day(born) - 1)::INT;
"""

_ONWARDS = r"(?:years *)?(?:\+|(?:and|or) (?:over|older|above|more))"
_OPEN = rf"(?i)^(?:(?:>=|≥) *(\d\d?\d?)|(\d\d?\d?) *{_ONWARDS})[a-z ]*$"


class PatientRecord(Record):
    in_order: ClassVar[tuple[tuple[str, str], ...]] = (
        ("birth_date", "diagnosis_date"),
        ("diagnosis_date", "exit_date"),
        ("diagnosis_date", "potential_end_date"),
        ("entry_time", "survival_time"),
    )


def patient_schema(patients: Patients, *, with_popmort: bool) -> type[Record]:
    """The schema for the roles that are mapped. A role that another one overrules, or that is derived, may be empty."""
    roles = patients.columns
    mapped = {role for role, column in roles if column is not None}
    derived = {"age"} - mapped if patients.has_age else set()
    derived |= {"years_followed"} if patients.has_time and with_popmort else set()
    needed = needed_exits(patients)
    if roles.potential_end_date and (roles.status or roles.death_and_contact) and not patients.follow_up_end:
        needed["potential_end_date"] = DEATHS
    derived |= {"outcome"} if needed else set()
    derived |= {roles.exit} if roles.death_and_contact else set()
    overruled = {"birth_date": roles.age, "exit_date": roles.survival_time, "status": roles.death_and_contact}
    optional = derived | {"potential_end_date", *needed} | {role for role, other in overruled.items() if other}
    fields: dict[str, Any] = {
        name: (kind | None, Field(None, **bounds)) if name in optional else (kind, Field(**bounds))
        for name, (kind, bounds) in _FIELDS.items()
        if name in mapped | derived
    }
    schema: type[Record] = create_model("PatientRecord", __base__=PatientRecord, **fields)
    schema.needed_if = tuple((name, "outcome", outcomes) for name, outcomes in needed.items())
    return schema


def unknown_columns(raw: RawTable, patients: Patients) -> Iterator[Problem]:
    for place, columns in {
        ("columns",): dict(patients.columns),
        ("cause_of_death", "seer"): patients.seer_columns,
    }.items():
        for key, name in ((key, name) for key, column in columns.items() for name in names_in(column)):
            try:
                raw.find(name)
            except PipelineError as error:
                yield Problem(("patients", *place, key), str(error))


def create_roles_view(
    db: Database, raw: RawTable, patients: Patients, own: Mapping[str, str], *, with_popmort: bool
) -> tuple[list[Check], dict[str, Unit]]:
    """Make the view `with_roles`: the roles, the file's `own` columns, and these, which are hidden from users.

    __row: the row's place in the files. __rejected: all the reasons, or NULL. __outcome and __time: the status and
    the years to exit, censored at follow_up_end. __entry: the years to a late entry. __year: fractional calendar time
    at diagnosis. __imputed: whether a day or a month was imputed. __ended: the outcome before that censoring.
    __stated: what the status alone says. __cause: the name of the recorded cause of death, or NULL.

    Returns the checks that the reasons come from, and the date roles that are known only to a month or a year.
    """
    db.execute(_MACROS)
    _check_durations(raw, patients)
    values, sources, of_dates, units = _parsed(db, raw, patients)
    # The file's columns travel under their positions, so that none can clash with a role.
    kept = {name: f"__file_{position}" for position, name in enumerate(own)}
    selected = [f"{sql} AS {role}" for role, sql in values.items()]
    selected += [f"{sql} AS __source_{role}" for role, sql in sources.items()]
    selected += [f"{own[name]} AS {alias}" for name, alias in kept.items()]
    selected += [f"{sql} AS {name}" for name, sql in of_dates.items()]
    if patients.cause_names and not patients.cause_of_death:
        selected.append(f"{cause_sql(raw, patients)} AS __status_cause")
    query = f"SELECT rowid AS __row, {', '.join(selected)} FROM {identifier(raw.name)}"
    for step in (*(f"*, {step}" for step in _age_steps(patients)), *exit_steps(patients)):
        query = f"SELECT {step} FROM ({query})"

    schema = patient_schema(patients, with_popmort=with_popmort)
    checks = sql_checks(schema, {role: f"__source_{role}" for role in sources})
    checks += _future_exits(db, query, patients)
    if patients.columns.age and raw.columns[raw.find(patients.columns.age)] == "VARCHAR":
        checks.append(Check("age", Fault.OPEN, f"{lowest_age_sql('__source_age')} IS NOT NULL"))
    if patients.columns.id and _has_repeated_ids(db, raw, values["id"]):
        checks.append(Check("id", Fault.REPEATED, "id IN (FROM repeated_ids)"))

    shown = _shown_roles(raw, patients, list(values)) | kept
    shown |= {
        "__row": "__row",
        "__rejected": reasons_sql(checks),
        **{name: f"{name}[2 - ({is_dead_sql('outcome')})::INT]" if name in EXIT_BETWEEN else name for name in of_dates},
        **_times(patients),
    }
    listed = ", ".join(f"{sql} AS {identifier(name)}" for name, sql in shown.items())
    db.execute(f"CREATE OR REPLACE TEMP VIEW with_roles AS SELECT {listed} FROM ({query})")
    return checks, units


def _parsed(
    db: Database, raw: RawTable, patients: Patients
) -> tuple[dict[str, str], dict[str, str], dict[str, str], dict[str, Unit]]:
    """By role, the SQL of the parsed value and of its cell; the hidden columns about dates; and the dates' units."""
    mapped = {role: column for role, column in patients.columns if column is not None}
    date_roles = {role: mapped[role] for role in get_args(DateRole) if role in mapped}
    formats = patients.date_format
    by_role = {str(role): text for role, text in formats.items()} if isinstance(formats, dict) else formats
    dates = read_dates(db, raw, date_roles, by_role, patients.century or None, doubt_heaps=patients.spread_exits)
    values, sources = dict(dates.sql), dict(dates.source)
    for role, column in mapped.items():
        if role in date_roles:
            continue
        sources[role] = identifier(raw.find(column))
        if role == "sex":
            values[role] = sex_sql(raw, patients)
        elif role == "status" and patients.status:
            values[role] = status_sql(raw, column, patients.status)
        elif role == "cause_of_death":
            values[role] = cause_sql(raw, patients) if patients.cause_of_death else "NULL"
        elif role in ("id", "patient_id"):
            values[role] = sources[role]
        elif role == "diagnosis_year" and raw.columns[raw.find(column)] == "DATE":  # SAS may show a date as its year
            values[role] = f"year({sources[role]})::DOUBLE"
        else:
            values[role] = raw.number_sql(column)
            if role == "age" and raw.columns[raw.find(column)] == "VARCHAR":
                values[role] = f"coalesce({values[role]}, {lowest_age_sql(sources[role])})"
    if "diagnosis_year" in values and patients.century:
        year = values["diagnosis_year"]  # beside dates with two digits, it may have all four
        values["diagnosis_year"] = f"({year}) + CASE WHEN ({year}) < 1000 THEN {patients.century} ELSE 0 END"
    of_dates = {"__imputed": f"({' OR '.join(dates.imputed.values()) or 'false'})"}
    if "patient_id" in mapped and len(set(bounds := dates.bounds.get("diagnosis_date", ()))) > 1:
        of_dates |= dict(zip(DIAGNOSED_BETWEEN, bounds, strict=True))
    return values, sources, of_dates | exit_bounds(patients, dates.bounds), dates.units


def sex_meanings(raw: RawTable, patients: Patients) -> dict[int | str, str]:
    """Each code and value label, with the SQL for its sex."""
    disproved = disproved_sex_codes(raw, patients)
    codes = {code: sql for code, sql in sex_mapping(patients.sex).items() if code not in disproved}
    return codes | {label: literal(sex) for label, sex in sexes_of_labels(raw, patients).items()}


def sex_sql(raw: RawTable, patients: Patients) -> str:
    mapping = {code: f"{sql}::{enum_type(SEXES)}" for code, sql in sex_meanings(raw, patients).items()}
    return raw.code_sql(patients.columns.sex or "", mapping)


def _check_durations(raw: RawTable, patients: Patients) -> None:
    time = patients.columns.survival_time or patients.columns.death_time
    if not (patients.completed_units and patients.time_unit != "days" and time):
        return
    for file, column in raw.origins[raw.find(time)].present():
        if column.position in file.part.durations:
            raise PipelineError(
                f"{file.part.name}: column '{column.name}' holds durations, which are exact, so they are not "
                f"completed {patients.time_unit}. Leave out patients.completed_units."
            )


def _age_steps(patients: Patients) -> Iterator[str]:
    roles = patients.columns
    if patients.has_age and not roles.age:
        # Out-of-range years are rejected; clamping them only keeps make_date from failing first.
        yield "least(greatest(year(diagnosis_date), 1), 9999) AS __this_year"
        yield "birthday_in(__this_year, birth_date) AS __birthday"
        yield "CASE WHEN __birthday <= diagnosis_date THEN 1 ELSE -1 END AS __side"
        yield "birthday_in(__this_year + __side, birth_date) AS __other_birthday"
        part = "(diagnosis_date - __birthday) / abs(__other_birthday - __birthday)"
        yield f"__this_year - year(birth_date) + {part} AS age"


def _has_repeated_ids(db: Database, raw: RawTable, column: str) -> bool:
    table = identifier(raw.name)
    if db.sql(f"SELECT {column} FROM {table}").types[0] == "BIGINT":
        # Most ids are running numbers, and a bit for each is far quicker than a hash table.
        low, high, count = one_row(db, f"SELECT min({column}), max({column}), count({column}) FROM {table}")
        bits = f"SELECT bit_count(bitstring_agg({column}, {low}, {high})) FROM {table}"
        if count and high - low < min(50 * count, 500_000_000) and one_row(db, bits)[0] == count:
            return False
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE repeated_ids AS
        SELECT {column} FROM {table} WHERE {column} IS NOT NULL GROUP BY ALL HAVING count(*) > 1""")
    return bool(db.execute("FROM repeated_ids LIMIT 1").fetchall())


def _shown_roles(raw: RawTable, patients: Patients, mapped: list[str]) -> dict[str, str]:
    """The SQL of each role as users see it in `patients`. An integer age stays an integer."""
    roles, shown = patients.columns, {role: role for role in mapped}
    if patients.has_age:
        shown["age"] = "age::BIGINT" if roles.age and raw.columns[raw.find(roles.age)] == "BIGINT" else "age"
    if roles.death_and_contact:
        shown[roles.exit] = roles.exit
    if patients.has_year:
        year = f"floor(diagnosis_year + {TOLERANCE})" if roles.diagnosis_year else "year(diagnosis_date)"
        shown["diagnosis_year"] = f"try_cast({year} AS INT)"
    return shown


def _times(patients: Patients) -> dict[str, str]:
    roles, times = patients.columns, {}
    if roles.diagnosis_year:
        times["__year"] = "diagnosis_year"
    elif roles.diagnosis_date:
        year = "year(diagnosis_date)"
        leap = f"({year} % 4 = 0 AND ({year} % 100 <> 0 OR {year} % 400 = 0))::INT"
        times["__year"] = f"{year} + (dayofyear(diagnosis_date) - 1) / (365 + {leap})"
    if roles.entry_time:
        times["__entry"] = f"entry_time / {literal(patients.units_per_year)}"
    times |= {"__stated": "status"} if roles.status and roles.death_and_contact else {}
    times |= {"__cause": "cause_of_death"} if patients.cause_of_death else {}
    if patients.cause_names and patients.has_time:
        times[DIED_OF] = died_of_sql(patients, "cause_of_death" if patients.cause_of_death else "__status_cause")
    return times | censored_exit(patients) if patients.has_time else times


def _future_exits(db: Database, rows: str, patients: Patients) -> Iterator[Check]:
    """A date such as 2099-12-31 is a code for unknown. Among the living it is harmless if follow-up is closed.

    Many different ones are of a file whose dates were shifted or simulated, which gets a warning instead.
    """
    roles, today = patients.columns, date.today()
    if patients.has_time and not roles.exit_is_time:
        is_later = f"exit_date > {literal(max(today, patients.follow_up_end or today))} + 1"  # in any time zone
        (dates,) = one_row(db, f"SELECT count(DISTINCT exit_date) FROM ({rows}) WHERE {is_later}")
        if not 0 < dates <= _MOST_CODED_DATES:
            return
        dead = is_dead_sql("outcome")
        whose = {"death_date": dead} if roles.death_date else {"exit_date": dead}
        if not patients.follow_up_end:
            whose |= {"last_contact_date": f"NOT {dead}"} if roles.death_date else {"exit_date": "true"}
        yield from (Check(role, Fault.FUTURE, f"{is_later} AND {rows}") for role, rows in whose.items())


def lowest_age_sql(cell: str) -> str:
    """SQL for the lower bound of an open age such as 90+, or NULL. An exclusion can use it, and no analysis."""
    parts = (f"nullif(regexp_extract({cell}, {literal(_OPEN)}, {group}), '')" for group in (1, 2))
    return f"coalesce({', '.join(parts)})::DOUBLE"
