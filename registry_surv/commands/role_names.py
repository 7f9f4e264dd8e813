"""Proposing roles from the names that registries give their columns."""

import re
from collections.abc import Mapping
from itertools import chain

from registry_surv.spec.source import DateColumn, DateParts

_DIAGNOSIS = "(dx|diag|diagnosis|diagnose|incidence|inci?)"
_EXIT = "(exit|ex|end|last(contact|seen|followup|fu)|endoffollowup|followup(end)?|fu|vitalstatus|status)"
_TIME_UNITS = {"days": "days?|dd|tage", "months": "months?|mm|mos?|monate", "years": "years?|yy|yrs?|jahre"}
_UNIT = f"({'|'.join(_TIME_UNITS.values())})"
_DATE = "(date|dat|datum|dt)"
_EVENTS = {"birth_date": "(birth|b|bth|geburts?)", "diagnosis_date": _DIAGNOSIS, "exit_date": _EXIT}


def _of(what: str, event: str) -> str:
    return f"{what}(of|at)?{event}|{event}{what}"


# For each role, patterns of a name without its spaces and underscores, the likeliest first.
_PATTERNS = {
    "id": ["(tumou?r|case|record)(id|no|nr|number)", "id|ident"],
    "patient_id": ["(patient|person|pat)(id|no|nr|number|idnumber)?|pid|lopnr"],
    "sex": ["sex|sexe|sexo|sesso|gender|geschlecht|geslacht|sukupuoli|kon|kön|kjonn"],
    "birth_date": [_of(_DATE, _EVENTS["birth_date"]) + "|dob|born|birthd?"],
    "age": [_of("(age|alter)", _DIAGNOSIS), "age(years)?|alter|edad"],
    "diagnosis_date": [_of(_DATE, _DIAGNOSIS), f"{_DIAGNOSIS}|incid|doi"],
    "diagnosis_year": [_of("(year|yy|yr|y|jahr)", _DIAGNOSIS) + "|yoi", "year"],
    "exit_date": [_of(_DATE, _EXIT), "exit|dox|dlc|eof|last(contact|seen)|endoffollowup"],
    "survival_time": [f"(surv|survival|followup|fu|os)(time)?({unit})" for unit in _TIME_UNITS.values()]
    + [f"(surv|survival|followup|fu|os)time|survival|time{_UNIT}?|{_UNIT}followed"],
    "status": [
        "vit(al)?(status|stat|sta)",
        "vitalstatus(recode|at).*",
        "status|stat",
        "dead|died|death|event|verstorben|outcome",
    ],
}


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def may_hold_a_role(name: str) -> bool:
    parts = (_of("(year|yy|yr|month|mm|mon|day|dd)", event) for event in _EVENTS.values())
    return any(re.fullmatch(pattern, _bare(name)) for pattern in chain(*_PATTERNS.values(), parts))


def propose_roles(columns: Mapping[str, str]) -> dict[str, DateColumn]:
    """A column for each role that has a likely one. `columns` gives each name's type."""
    free = dict(columns)

    def take(pattern: str, *, dates: bool = False) -> str | None:
        name = next(
            (n for n, type_ in free.items() if re.fullmatch(pattern, _bare(n)) and (dates or type_ != "DATE")), None
        )
        free.pop(name or "", None)
        return name

    roles: dict[str, DateColumn] = {}
    for role, patterns in _PATTERNS.items():
        if name := next(filter(None, (take(pattern, dates=role in _EVENTS) for pattern in patterns)), None):
            roles[role] = name
        elif role in _EVENTS:
            month = take(_of("(month|mm|mon)", _EVENTS[role]))
            if month and (year := take(_of("(year|yy|yr)", _EVENTS[role]))):
                roles[role] = DateParts(year=year, month=month, day=take(_of("(day|dd)", _EVENTS[role])))
    return roles


def unit_in_name(name: str) -> str | None:
    return next(
        (unit for unit, pattern in _TIME_UNITS.items() if re.search(f"({pattern})(followed)?$", _bare(name))), None
    )
