"""Proposals for a first pipeline file: roles from the columns' names."""

import re
from collections.abc import Mapping

from registry_surv.spec.source import DateColumn, DateParts, names_in
from registry_surv.validate.role_names import EVENTS, PATTERNS, bare, is_a_last_contact, of_event


def propose_roles(columns: Mapping[str, str]) -> dict[str, DateColumn]:
    """A column for each role that has a likely one. `columns` gives each name's type."""
    free = dict(columns)

    def take(pattern: str, *, dates: bool = False) -> str | None:
        name = next(
            (n for n, type_ in free.items() if re.fullmatch(pattern, bare(n)) and (dates or type_ != "DATE")), None
        )
        free.pop(name or "", None)
        return name

    roles: dict[str, DateColumn] = {}
    for role, patterns in PATTERNS.items():
        if name := next(filter(None, (take(pattern, dates=role in EVENTS) for pattern in patterns)), None):
            roles[role] = name
        elif role in EVENTS:
            month = take(of_event("(month|mm|mon)", EVENTS[role]))
            if month and (year := take(of_event("(year|yy|yr)", EVENTS[role]))):
                roles[role] = DateParts(year=year, month=month, day=take(of_event("(day|dd)", EVENTS[role])))
    return _with_one_exit(roles)


def _with_one_exit(roles: dict[str, DateColumn]) -> dict[str, DateColumn]:
    """Keep a death's date or time only where the file has no column that is the exit of the dead too."""
    exit = roles.get("exit_date")
    is_contact = exit is not None and is_a_last_contact(names_in(exit)[0])
    dates, times = ["death_date", "exit_date"], ["death_time", "last_contact_time"]
    if "death_date" in roles and "diagnosis_date" in roles and is_contact:
        dropped = [*times, "survival_time"]
        roles = {"last_contact_date" if role == "exit_date" else role: column for role, column in roles.items()}
    elif "survival_time" in roles or (exit and "diagnosis_date" in roles and not set(times) <= set(roles)):
        dropped = ["death_date", *times]
    elif "death_time" in roles:
        dropped = dates
    else:
        dropped = times + ["death_date"] * bool(exit)
    return {role: column for role, column in roles.items() if role not in dropped}
