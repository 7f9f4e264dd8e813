"""Ages such as 90+. No analysis can use one, but an exclusion can tell that it is meant."""

from registry_surv.sql import literal

_ONWARDS = r"(?:years *)?(?:\+|(?:and|or) (?:over|older|above|more))"
_OPEN = rf"(?i)^(?:(?:>=|≥) *(\d\d?\d?)|(\d\d?\d?) *{_ONWARDS})[a-z ]*$"


def lowest_age_sql(cell: str) -> str:
    """The age at which a cell of text is open, or NULL."""
    parts = (f"nullif(regexp_extract({cell}, {literal(_OPEN)}, {group}), '')" for group in (1, 2))
    return f"coalesce({', '.join(parts)})::DOUBLE"
