"""Record schemas as the only statement of a valid row, and the SQL checks that are made from them."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic.fields import FieldInfo

from registry_surv.sql import identifier, literal


class Fault(Enum):
    """What can be wrong with a field. Each value is the words for it."""

    MISSING = "is missing"
    UNREADABLE = "cannot be read"
    UNKNOWN_CODE = "is not a known code"
    NOT_WHOLE = "is not a whole number"
    OPEN = "is open-ended"
    REPEATED = "is repeated"
    BEFORE = "is before"
    FUTURE = "is in the future"
    BELOW = "is below"
    NOT_ABOVE = "is not above"
    ABOVE = "is above"
    NOT_BELOW = "is not below"

    def reason(self, field: str, bound: object = None) -> str:
        return f"{field} {self.value}" + ("" if bound is None else f" {bound}")


# constraint name: the SQL operator that breaks it, and the fault
_BOUNDS = {
    "ge": ("<", Fault.BELOW),
    "gt": ("<=", Fault.NOT_ABOVE),
    "le": (">", Fault.ABOVE),
    "lt": (">=", Fault.NOT_BELOW),
}


class Record(BaseModel):
    """A row whose rules are field types, field bounds, `in_order` and `needed_if`, so that SQL can apply them."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    in_order: ClassVar[tuple[tuple[str, str], ...]] = ()
    """Pairs of fields in which the second may not come before the first."""
    needed_if: ClassVar[tuple[tuple[str, str, tuple[str, ...]], ...]] = ()
    """A field that may be empty, except where a second field has one of these codes."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for first, second in self.in_order:
            earlier, later = getattr(self, first, None), getattr(self, second, None)
            if earlier is not None and later is not None and later < earlier:
                raise ValueError(Fault.BEFORE.reason(second, first))
        return self

    @model_validator(mode="after")
    def _check_needed(self) -> Self:
        for name, other, codes in self.needed_if:
            if getattr(self, name) is None and getattr(self, other) in codes:
                raise ValueError(Fault.MISSING.reason(name))
        return self


@dataclass(frozen=True)
class Check:
    field: str
    fault: Fault
    fails: str
    """A SQL condition that is true for a row that breaks the rule. It may be NULL for one that does not."""
    bound: object = None
    """The limit, or the other field, that the value is held against."""

    @property
    def reason(self) -> str:
        return self.fault.reason(self.field, self.bound)


def sql_checks(schema: type[Record], sources: dict[str, str] | None = None) -> list[Check]:
    """The checks of a schema, over columns named as its fields.

    `sources` gives the SQL of a field before it was parsed, which tells a value that could not be read
    from one that is missing.
    """
    checks: list[Check] = []
    for name, field in schema.model_fields.items():
        checks += _field_checks(name, field, (sources or {}).get(name))
    checks += [
        Check(second, Fault.BEFORE, f"{identifier(second)} < {identifier(first)}", first)
        for first, second in schema.in_order
        if first in schema.model_fields and second in schema.model_fields
    ]
    for name, other, codes in schema.needed_if:
        cell, listed = (sources or {}).get(name, identifier(name)), ", ".join(map(literal, codes))
        checks.append(Check(name, Fault.MISSING, f"{cell} IS NULL AND {identifier(other)} IN ({listed})"))
    return checks


def reasons_sql(checks: list[Check]) -> str:
    """SQL for all the reasons that a row fails, joined by '; ', or NULL for a valid row."""
    any_fails = " OR ".join(f"({check.fails})" for check in checks) or "false"
    reasons = ", ".join(f"CASE WHEN {check.fails} THEN {literal(check.reason)} END" for check in checks) or "NULL"
    return f"CASE WHEN {any_fails} THEN concat_ws('; ', {reasons}) END"


def lists_reason_sql(reasons: str, check: Check) -> str:
    """SQL for whether a check is among those that `reasons_sql` joined in the column `reasons`."""
    return f"list_contains(string_split({reasons}, '; '), {literal(check.reason)})"


def lists_only_sql(reasons: str, allowed: Iterable[str]) -> str:
    """The same, for whether all of them are among the reasons `allowed`."""
    return f"list_has_all([{', '.join(map(literal, allowed))}]::VARCHAR[], string_split({reasons}, '; '))"


def _field_checks(name: str, field: FieldInfo, source: str | None) -> list[Check]:
    column = identifier(name)
    kinds: tuple[Any, ...] = get_args(field.annotation) if type(None) in get_args(field.annotation) else ()
    kind = next((kind for kind in kinds if kind is not type(None)), field.annotation)
    checks = []
    if not kinds:
        checks.append(Check(name, Fault.MISSING, f"{source or column} IS NULL"))
    is_code = get_origin(kind) is Literal
    unusable = [f"({column} IS NULL AND {source} IS NOT NULL)"] if source else []
    if is_code:
        unusable.append(f"{column} NOT IN ({', '.join(map(literal, get_args(kind)))})")
    elif kind is float:
        unusable.append(f"NOT isfinite({column})")
    if unusable:
        checks.append(Check(name, Fault.UNKNOWN_CODE if is_code else Fault.UNREADABLE, " OR ".join(unusable)))
    if kind is int:
        checks.append(Check(name, Fault.NOT_WHOLE, f"{column} <> floor({column})"))
    for constraint in field.metadata:
        for key, (breaks, fault) in _BOUNDS.items():
            if (bound := getattr(constraint, key, None)) is not None:
                checks.append(Check(name, fault, f"{column} {breaks} {literal(bound)}", bound))
    return checks
