"""The `mantel_byar` kind."""

from typing import Literal, Self

from pydantic import Field, model_validator

from registry_surv.analyses._shared.groups.spec import GroupComparison
from registry_surv.spec.analysis import Need
from registry_surv.spec.base import OneOrMore, Settings


class Changes(Settings):
    """A file with one row for each time that a patient enters a state, and a last row for death or censoring."""

    patient: str
    """The column that identifies the patient."""
    time: str
    """The column with the time of the change, in any unit."""
    dead: OneOrMore[str] = Field(min_length=1)
    """The values of `compare` that mean death."""
    censored: OneOrMore[str] = []
    """The values of `compare` that mean that follow-up ended alive."""


class MantelByar(GroupComparison):
    """The log-rank test between states that patients move between, such as before and after a transplant."""

    kind: Literal["mantel_byar"] = "mantel_byar"
    changes: Changes | None = None
    """Default: each row is a stay in one state, from `entry_time` to its exit."""

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        if self.changes and (self.late_entry or self.windows or self.event != "dead"):
            raise ValueError("with 'changes' the rows give times and deaths, so a design or 'event' does not apply")
        if self.changes and set(self.changes.dead) & set(self.changes.censored):
            raise ValueError("a value cannot mean both dead and censored")
        return self

    def needs(self) -> set[Need]:
        return set() if self.changes else super().needs()

    def id_columns(self) -> list[str]:
        return [self.changes.patient] if self.changes else []

    def columns(self) -> list[str]:
        return [*super().columns(), *([self.changes.patient, self.changes.time] if self.changes else [])]
