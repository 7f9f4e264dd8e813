"""When and how each patient's follow-up ended, from the roles that a registry has for it.

The steps make `outcome`, and `exit_date` or `survival_time` where the file has them in two columns.
"""

from collections.abc import Iterator, Mapping
from typing import Literal, get_args

from registry_surv.ingest.raw_table import RawTable
from registry_surv.spec.patients import OTHER_DEATH, UNKNOWN_DEATH, Patients, Status
from registry_surv.sql import ELIGIBLE, TOLERANCE, Database, enum_type, literal

Outcome = Literal["alive", "lost", "dead", "cancer_death"]
DEATHS = ("dead", "cancer_death")
EXIT_BETWEEN = ("__exit_from", "__exit_to")
"""The hidden columns with the first and the last day that the date of exit allows."""
DIED_OF = "__died_of"
"""The hidden column with the place of a death's cause among `Patients.cause_names`. It means nothing for the living."""
_OUTCOME = enum_type(get_args(Outcome))


def is_dead_sql(outcome: str) -> str:
    return f"{outcome} IN {DEATHS}"


def event_sql(patients: Patients, event: str) -> str:
    """Whether a row of `patients` ends in an analysis's `event`."""
    if event == "dead":
        return is_dead_sql("__outcome")
    if event in get_args(Outcome):
        return f"__outcome = {literal(event)}"
    return f"({is_dead_sql('__outcome')} AND {DIED_OF} = {patients.cause_names.index(event)})"


def has_event(db: Database, patients: Patients, event: str) -> bool:
    """Whether any analysed row ends in it."""
    return bool(db.execute(f"FROM patients WHERE {ELIGIBLE} AND {event_sql(patients, event)} LIMIT 1").fetchall())


def died_of_sql(patients: Patients, recorded: str) -> str:
    """`DIED_OF`, from the outcome and the name of the `recorded` cause."""
    as_other = patients.cause_of_death and patients.cause_of_death.if_missing == "other"
    name = f"CASE outcome WHEN 'cancer_death' THEN 'cancer_death' ELSE coalesce({recorded}, "
    name += f"{literal(OTHER_DEATH if as_other else UNKNOWN_DEATH)}) END"
    return f"enum_code(({name})::{enum_type(patients.cause_names)})"


def status_sql(raw: RawTable, column: str, status: Status) -> str:
    # cancer_death comes last, so that it overrules dead.
    return raw.code_sql(column, {code: f"'{outcome}'::{_OUTCOME}" for outcome, codes in status for code in codes})


def exit_steps(patients: Patients) -> Iterator[str]:
    """Select lists, each over the one before, from the parsed roles and their `__source_` cells."""
    roles = patients.columns
    if not (roles.status or roles.death_and_contact):
        return
    outcome = "status" if roles.status else f"NULL::{_OUTCOME}"
    if roles.death_and_contact:
        death, contact = roles.death_and_contact
        # Deaths abroad are known only in part, so one who was lost stays censored.
        was_lost = f"{outcome} = 'lost' AND {contact} < {death}" if getattr(roles, contact) else "false"
        is_unreadable = f"{death} IS NULL AND __source_{death} NOT NULL"  # it may as well be a code for alive
        outcome = f"""CASE WHEN {is_dead_sql(outcome)} OR {was_lost} OR {is_unreadable} THEN {outcome}
            WHEN {death} NOT NULL THEN 'dead' ELSE coalesce({outcome}, 'alive') END"""
    if causes := patients.cause_of_death:
        of_cancer = f"coalesce(cause_of_death = 'cancer_death', {causes.if_missing == 'cancer'})"
        outcome = f"CASE WHEN ({outcome}) = 'dead' AND {of_cancer} THEN 'cancer_death' ELSE {outcome} END"
    yield f"*, ({outcome})::{_OUTCOME} AS outcome"
    if roles.death_and_contact:
        end = (
            f"CASE WHEN {is_dead_sql('outcome')} THEN {death} ELSE {contact if getattr(roles, contact) else 'NULL'} END"
        )
        yield f"*, {end} AS {roles.exit}"
        if getattr(roles, contact):  # a last contact that is not used need not be readable
            is_used = "outcome = 'lost'" if patients.presumed_alive else f"NOT {is_dead_sql('outcome')}"
            yield f"* REPLACE (CASE WHEN {is_used} THEN __source_{contact} END AS __source_{contact})"
    if not patients.has_time:
        return
    if patients.presumed_alive:
        yield f"* REPLACE ({', '.join(_presumed(patients))})"
    if roles.exit_is_time:
        half = drawn_share_sql(patients) if patients.spreads_times else literal(0.5 * patients.completed_units)
        half = f"CASE WHEN outcome = 'alive' THEN 0 ELSE {half} END" if patients.presumed_alive else half
        yield f"*, (survival_time + {half}) / {literal(patients.units_per_year)} AS years_followed"
    else:
        yield f"*, (exit_date - diagnosis_date) / {literal(patients.days_per_year)} AS years_followed"


def drawn_share_sql(patients: Patients) -> str:
    """A number from 0 to 1 that looks random. It comes from the patient's own roles, and not from the row's place."""
    roles = patients.columns
    numbers = ["age"] * patients.has_age + ["diagnosis_year"] * bool(roles.diagnosis_year)
    parts = [f"try_cast(floor({role} + {TOLERANCE}) AS BIGINT)" for role in numbers]
    parts += [role for role in ("sex", "diagnosis_date") if getattr(roles, role)]
    parts.append("survival_time::DOUBLE" if roles.exit_is_time else "exit_date")
    return f"((md5_number_lower(concat_ws('|', {', '.join(parts)})) >> 11) / {literal(2.0**53)})"


def exit_bounds(patients: Patients, bounds: Mapping[str, tuple[str, str]]) -> dict[str, str]:
    """For each of `EXIT_BETWEEN`, a list of the bound if dead and if not. None unless exit dates are to be spread."""
    roles = [role for role in ("exit_date", "death_date", "last_contact_date") if role in bounds]
    is_rough = any(bounds[role][0] != bounds[role][1] for role in roles)
    if not (patients.spread_exits and patients.has_time and is_rough) or patients.columns.exit_is_time:
        return {}
    own, contact = bounds[roles[0]], bounds[roles[-1]]
    return {name: f"[{own[side]}, {contact[side]}]" for side, name in enumerate(EXIT_BETWEEN)}


def _presumed(patients: Patients) -> Iterator[str]:
    """The exits of the living, whatever their cells hold. One who is diagnosed later is excluded, and not rejected."""
    roles, end = patients.columns, f"greatest({literal(patients.follow_up_end)}, diagnosis_date)"
    in_units = f"({end} - diagnosis_date) / {literal(patients.days_per_year / patients.units_per_year)}"
    ends = {"exit_date": end} if roles.exit_is_date else {}
    ends |= {"survival_time": in_units} if roles.exit_is_time else {}
    ends |= {f"__source_{role}": "NULL" for role in ends if getattr(roles, role)}
    return (f"CASE WHEN outcome = 'alive' THEN {value} ELSE {name} END AS {name}" for name, value in ends.items())


def needed_exits(patients: Patients) -> dict[str, tuple[str, ...]]:
    """The roles that only some patients need, each with their outcomes."""
    roles, censored = patients.columns, ("lost",) if patients.presumed_alive else ("alive", "lost")
    if pair := roles.death_and_contact:
        # Without a last contact, the role of one who was lost is the exit itself.
        return {pair[0]: DEATHS, pair[1] if getattr(roles, pair[1]) else roles.exit: censored}
    if patients.presumed_alive and patients.has_time:
        return {roles.exit: (*DEATHS, *censored)}
    return {}


def censored_exit(patients: Patients) -> dict[str, str]:
    """`__time` and `__outcome`, which end at follow_up_end, and `__ended`, the outcome whenever it came."""
    if not patients.follow_up_end:
        return {"__time": "years_followed", "__outcome": "outcome", "__ended": "outcome"}
    end = literal(patients.follow_up_end)
    closes = f"({end} - diagnosis_date) / {literal(patients.days_per_year)}"
    by_time = f"years_followed > {closes} + {TOLERANCE}"
    # Where there is a date, it decides: a rounded survival_time can pass the end though the exit did not.
    passes = f"coalesce(exit_date > {end}, {by_time})" if patients.columns.exit_is_date else by_time
    return {
        "__time": f"CASE WHEN {passes} THEN least(years_followed, {closes}) ELSE years_followed END",
        "__outcome": f"CASE WHEN {passes} THEN 'alive'::{_OUTCOME} ELSE outcome END",
        "__ended": "outcome",
    }
