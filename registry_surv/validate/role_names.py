"""What registries call the columns of each role."""

import re
from itertools import chain

_DIAGNOSIS = "(dx|diag|diagnosis|diagnose|incidence|inci?)"
_CONTACT = "(last(contact|seen|followup|fu|(known)?alive|visit)|letzterkontakt)"
_EXIT = f"(exit|ex|end|{_CONTACT}|endoffollowup|followup(end)?|fu|vitalstatus|status)"
_DEATH = "(death|died|sterbe|todes?|deces|décès|defuncion|defunción|muerte|obito|óbito|overlijden|dods?|døds?|döds?)"
_TIME_UNITS = {"days": "days?|dd|tage", "months": "months?|mm|mos?|monate", "years": "years?|yy|yrs?|jahre"}
_UNIT = f"({'|'.join(_TIME_UNITS.values())})"
_DATE = "(date|dat|datum|dt|dato|fecha)"
EVENTS = {
    "birth_date": "(birth|b|bth|geburts?)",
    "diagnosis_date": _DIAGNOSIS,
    "death_date": _DEATH,
    "exit_date": _EXIT,
}


def of_event(what: str, event: str) -> str:
    return f"{what}(of|at|de)?{event}|{event}{what}"


def _time_to(event: str) -> str:
    return f"(time|{_UNIT})(to|until){event}{_UNIT}?|{event}({_UNIT}to|time{_UNIT}?|days|months|years)"


PATTERNS = {
    "id": ["(tumou?r|case|record)(id|no|nr|number)", "id|ident"],
    "patient_id": ["(patient|person|pat)(id|no|nr|number|idnumber)?|pid|lopnr"],
    "sex": ["sex|sexe|sexo|sesso|gender|geschlecht|geslacht|sukupuoli|kon|kön|kjonn"],
    "birth_date": [of_event(_DATE, EVENTS["birth_date"]) + "|dob|born|birthd?"],
    "age": [of_event("(age|alter)", _DIAGNOSIS), "age(years)?|alter|edad"],
    "diagnosis_date": [of_event(_DATE, _DIAGNOSIS), f"{_DIAGNOSIS}|incid|doi"],
    "diagnosis_year": [of_event("(year|yy|yr|y|jahr)", _DIAGNOSIS) + "|yoi", "year"],
    "death_date": [of_event(_DATE, _DEATH) + "|dod"],
    "exit_date": [of_event(_DATE, _EXIT), f"exit|dox|dlc|eof|{_CONTACT}|endoffollowup"],
    "death_time": [_time_to(_DEATH)],
    "last_contact_time": [_time_to(_CONTACT)],
    "survival_time": [f"(surv|survival|followup|fu|os)(time)?({unit})" for unit in _TIME_UNITS.values()]
    + [f"(surv|survival|followup|fu|os)time|survival|time{_UNIT}?|{_UNIT}followed"],
    "status": [
        "vit(al)?(status|stat|sta)",
        "vitalstatus(recode|at).*",
        "(os)?status|stat",
        "dead|died|death|event|verstorben|outcome",
    ],
    "cause_of_death": ["(underlying)?(causeofdeath|deathcause)(icd(10)?|code)?|u?cod|underlyingcause|todesursache"],
}
"""For each role, patterns of a `bare` name, the likeliest first. A last contact's date is among the exits."""


def bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def is_named_for(role: str, name: str) -> bool:
    return any(re.fullmatch(pattern, bare(name)) for pattern in PATTERNS[role])


def is_a_last_contact(name: str) -> bool:
    return bool(re.search(f"{_CONTACT}|^dlc$", bare(name)))


def may_hold_a_role(name: str) -> bool:
    parts = (of_event("(year|yy|yr|month|mm|mon|day|dd)", event) for event in EVENTS.values())
    return any(re.fullmatch(pattern, bare(name)) for pattern in chain(*PATTERNS.values(), parts))


def unit_in_name(name: str) -> str | None:
    units = (
        unit for unit, word in _TIME_UNITS.items() if re.search(f"({word})(followed|to)?$|^({word})to", bare(name))
    )
    return next(units, None)
