"""When each patient enters and leaves an analysis, under its design."""

from dataclasses import dataclass, replace
from typing import Literal

from registry_surv.spec.analysis import Analysis, SurvivalAnalysis
from registry_surv.spec.cases import YearlyCases
from registry_surv.spec.patients import Patients
from registry_surv.spec.windows import Window
from registry_surv.sql import ELIGIBLE, TOLERANCE, identifier, literal
from registry_surv.validate.conditions import condition_sql
from registry_surv.validate.exits import event_sql

SLICE = "__slice"

Until = Literal["exit", "potential_end", "for_ever"]
"""Where follow-up ends: at the real exit, where Hakulinen's method ends it, or where Ederer I does."""


def mark_name(place: int) -> str:
    return f"__mark{place}"


@dataclass(frozen=True)
class FollowUp:
    """An analysis's patients, window, event and weight. It is hashable, so that analyses can share a split."""

    where: str | None = None
    window: Window = Window()  # noqa: RUF009 (frozen)
    conditional_on: float = 0.0
    event: str = "dead"
    weight: str | None = None
    until: Until = "exit"
    timed: bool = True
    """False for a method that takes its times from other columns."""
    diagnosed_in: tuple[int, int] | None = None
    """The first and last year of diagnosis, beside what the window asks."""
    slice_sql: str | None = None
    """With it, each row has the column SLICE: its place among the slices that a standard's bands are made of."""
    marks: tuple[str, ...] = ()
    """Further values in SQL, each of which a row has in the column `mark_name` of its place."""
    eligible: str = ELIGIBLE
    """The condition for a row to be analysed. That of an analysis of cases lets more rows in."""

    def picked_sql(self) -> str:
        """The condition for a row of `patients` to be eligible and to meet `where`."""
        # CASE, because the user's condition must not be tried on a rejected row.
        if not self.where:
            return self.eligible
        return f"CASE WHEN {self.eligible} THEN {condition_sql(self.where)} ELSE false END"

    def may_enter_late(self, patients: Patients) -> bool:
        return bool(self.window.design != "cohort" or self.conditional_on or patients.columns.entry_time)

    def newly_diagnosed_sql(self) -> str:
        """The condition for one who is followed to have been diagnosed in the window, and not before it."""
        if self.window.design == "cohort":
            return "true"
        return f"diagnosis_date >= {literal(min(filter(None, [self.window.first, self.window.recent_from])))}"

    def sql(self, patients: Patients) -> str:
        """The rows that contribute, with `__enters`, `__leaves`, `__event`, `__weight`, `__new`, `__age`."""
        if not self.timed:
            times, contributes = "0::DOUBLE AS __enters, NULL::DOUBLE AS __leaves, false AS __event", "true"
        else:
            times = self._times_sql(patients)
            contributes = f"CASE WHEN __enters > 0 THEN __enters < __leaves - {TOLERANCE} ELSE __leaves >= 0 END"
        if self.window.design == "cohort" and self.window.first and self.window.last:
            contributes += f" AND diagnosis_year BETWEEN {self.window.first.year} AND {self.window.last.year}"
        if self.diagnosed_in:
            contributes += f" AND diagnosis_year BETWEEN {self.diagnosed_in[0]} AND {self.diagnosed_in[1]}"
        if self.slice_sql:
            times += f", {self.slice_sql} AS {SLICE}"
        times += "".join(f", {sql} AS {mark_name(place)}" for place, sql in enumerate(self.marks))
        times += f", {self.newly_diagnosed_sql()} AS __new"
        times += f", {patients.age_sql} AS __age" * patients.has_age
        weight = identifier(self.weight) if self.weight else "1"
        return f"""
            SELECT * FROM (SELECT *, {times}, {weight}::DOUBLE AS __weight FROM patients WHERE {self.picked_sql()})
            WHERE {contributes}"""

    def _times_sql(self, patients: Patients) -> str:
        def time_of(day: str) -> str:
            return f"({day} - diagnosis_date) / {literal(patients.days_per_year)}"

        enters = [literal(self.conditional_on), *(["__entry"] if patients.columns.entry_time else [])]
        leaves, event = "__time", event_sql(patients, self.event)
        if self.until == "potential_end":
            ends = [literal(patients.follow_up_end) + "::DATE"]
            ends += [literal(self.window.last)] if self.window.design != "cohort" else []
            ends += ["potential_end_date"] if patients.columns.potential_end_date else []
            closing = time_of(f"least({', '.join(ends)})") if patients.columns.diagnosis_date else "NULL"
            potential = f"greatest(__time, {closing})"
            leaves, event = f"CASE WHEN {event_sql(patients, 'dead')} THEN {potential} ELSE __time END", "false"
        elif self.until == "for_ever":
            leaves, event = literal(1e6), "false"
        if self.window.design != "cohort":
            opens, closes = time_of(literal(self.window.first)), time_of(literal(self.window.last))
            if self.window.design == "hybrid":
                opens = f"CASE WHEN diagnosis_date < {literal(self.window.recent_from)} THEN {opens} END"
            enters.append(opens)
            leaves, event = f"least({leaves}, {closes})", f"{event} AND __time <= {closes} + {TOLERANCE}"
        return f"greatest({', '.join(enters)}) AS __enters, {leaves} AS __leaves, {event} AS __event"


def follow_ups_of(spec: Analysis, patients: Patients, eligible: str = ELIGIBLE) -> list[FollowUp]:
    """One for each of the analysis's windows."""
    common = FollowUp(spec.where, weight=getattr(spec, "weight", None), timed="time" in spec.needs(), eligible=eligible)
    if isinstance(spec, YearlyCases):
        return [replace(common, window=window) for window in spec.series()]
    if not isinstance(spec, SurvivalAnalysis):
        return [common]
    common = replace(common, conditional_on=float(spec.survived), event=spec.event)
    return [replace(common, window=window) for window in spec.series(patients.follow_up_end)]
