"""Whether the rejected rows differ in outcome from the rest, so that the figures are biased without them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from registry_surv.errors import count_of
from registry_surv.spec.patients import Patients
from registry_surv.sql import Database, one_row
from registry_surv.validate.exits import is_dead_sql

_ALPHA = 0.001
_WIDEST_GAP, _WIDEST_GAP_IF_ALLOWED = 0.1, 0.5
"""Between the shares of the dead and of the living that are rejected. The second is for one who sets max_rejected."""


@dataclass(frozen=True)
class RejectedOutcomes:
    patients: Patients
    dead: int = 0
    rejected_dead: int = 0
    living: int = 0
    rejected_living: int = 0
    unknown: int = 0
    without_exit: int = 0

    @classmethod
    def of(cls, db: Database, patients: Patients) -> Self:
        if not patients.has_time:
            return cls(patients)
        dead, rejected = is_dead_sql("__ended"), "__rejected NOT NULL"
        tests = [each for rows in (dead, f"NOT {dead}") for each in (rows, f"{rows} AND {rejected}")]
        tests += ["__ended IS NULL", f"{patients.columns.exit} IS NULL"]
        counted = ", ".join(f"count(*) FILTER ({test})" for test in tests)
        return cls(patients, *one_row(db, f"SELECT {counted} FROM patients WHERE __excluded IS NULL"))

    @property
    def gap(self) -> float:
        return self.rejected_dead / self.dead - self.rejected_living / self.living if self.dead and self.living else 0

    @cached_property
    def differ(self) -> bool:
        """By a binomial test of the deaths among the rejected, which errs toward chance."""
        from scipy.special import betainc

        if not self.gap:
            return False
        own, other, share = self.rejected_dead, self.rejected_living, self.dead / (self.dead + self.living)
        tail = betainc(own, other + 1, share) if self.gap > 0 else betainc(other, own + 1, 1 - share)
        return bool(2 * tail < _ALPHA)

    @property
    def falsify(self) -> bool:
        is_allowed = "max_rejected" in self.patients.model_fields_set
        return self.differ and abs(self.gap) > (_WIDEST_GAP_IF_ALLOWED if is_allowed else _WIDEST_GAP)

    def against_leaving_out(self) -> str:
        """Why the rows must be corrected, and how. Empty if nothing shows that the figures would be biased."""
        if self.unknown > self.rejected_dead + self.rejected_living:
            return "Correct the rows. Their outcome is not known, so the figures could be biased without them."
        if not (self.differ or abs(self.gap) > _WIDEST_GAP_IF_ALLOWED):
            return ""
        return (
            f"The rejected rows hold {self.rejected_dead:,} of the {count_of(self.dead, 'death')} and "
            f"{self.rejected_living:,} of the {self.living:,} living, so survival is too "
            f"{'high' if self.gap > 0 else 'low'} without them. Correct the rows.{self._remedy()}"
        )

    def _remedy(self) -> str:
        roles, kind = self.patients.columns, "time" if self.patients.columns.exit_is_time else "date"
        if 2 * self.without_exit < self.rejected_dead + self.rejected_living:
            return ""
        remedies = [f" If death and last contact are in two columns, map death_{kind} and last_contact_{kind}."]
        remedies *= not roles.death_and_contact
        if self.gap < 0:
            remedies.append(" If all deaths are registered up to follow_up_end, set patients.presumed_alive.")
        return "".join(remedies)
