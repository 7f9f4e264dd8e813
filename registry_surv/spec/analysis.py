"""The keys that every kind of analysis has, and those of every analysis that follows patients."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from registry_surv.errors import suggest
from registry_surv.spec.base import IsoDate, OneOrMore, Settings
from registry_surv.spec.breaks import Time
from registry_surv.spec.names import Spellings, repeated_name
from registry_surv.spec.patients import CANCER_DEATH, OTHER_DEATH, Patients
from registry_surv.spec.popmort import PopmortOrName, ReferenceTable
from registry_surv.spec.problems import Problem
from registry_surv.spec.protocol import Keys, Situation
from registry_surv.spec.windows import Window, WindowDesign, Windows

Need = Literal[
    "time", "popmort", "age", "diagnosis_date", "diagnosis_year", "follow_up_end", "potential_end", "population"
]
NO_CAUSES = "patients.status lists no codes for cancer_death, and patients.cause_of_death no causes"


def _with_default_labels(totals: Any) -> Any:
    names = [totals] if isinstance(totals, str) else totals
    return dict.fromkeys(map(str, names), "all") if isinstance(names, list) else names


class Analysis(Settings):
    kind: str
    title: str | None = None
    """The heading in the report. Default: the analysis's name."""
    where: str | None = None
    """A SQL condition that picks the patients."""
    by: OneOrMore[str] = []
    """Roles, groups or columns that make the strata."""
    totals: Annotated[
        dict[str, str], BeforeValidator(_with_default_labels, json_schema_input_type=dict[str, str] | list[str] | str)
    ] = {}
    """The `by` columns that also get a total, each with the total's label (in a plain list, `all`)."""
    level: float = Field(0.95, gt=0, lt=1)
    """The confidence level of limits."""
    popmort: PopmortOrName | None = None
    """A population table for this analysis, in place of the pipeline's."""

    @model_validator(mode="after")
    def _check_strata(self) -> Self:
        self._resolve(totals=Spellings(self.by).of_keys(self.totals))
        if repeated_name(self.by):
            raise ValueError("'by' names a column twice")
        if unknown := [name for name in self.totals if name not in self.by]:
            raise ValueError(f"'totals' names {', '.join(unknown)}, which 'by' does not")
        return self

    @classmethod
    def suited(cls, offered: Keys, own: Keys, situation: Situation) -> tuple[Keys, dict[str, str]]:
        """Those of a protocol's keys that suit an analysis with its `own`, and why each of the others does not."""
        if situation.in_years or "breaks" not in offered:
            return offered, {}
        return {key: offered[key] for key in offered if key != "breaks"}, {"breaks": "the times are not in years"}

    def needs(self) -> set[Need]:
        """The roles and sections that the pipeline must have for this analysis."""
        return set()

    def columns(self) -> list[str]:
        """The patient columns that this analysis names."""
        return list(self.by)

    def conditions(self) -> dict[tuple[str, ...], str]:
        """Its SQL conditions, by their place among its keys."""
        return {("where",): self.where} if self.where else {}

    def numeric_columns(self) -> list[str]:
        """Those of `columns` that must be numbers, other than a weight. A column of padded numbers becomes one."""
        return []

    def id_columns(self) -> list[str]:
        """Those of `columns` that name patients, and so are compared as they are written."""
        return []

    def problems_with(self, patients: Patients) -> Iterator[Problem]:
        """The keys that the `patients` section rules out."""
        return iter(())

    def completed(self, patients: Patients) -> Self:
        """With the defaults that depend on the `patients` section filled in."""
        return self

    @property
    def reference_table(self) -> ReferenceTable | None:
        """For the kinds that have the key `reference_population`."""
        return getattr(self, "reference_population", None)

    @property
    def late_entry(self) -> bool:
        """Whether the design can start a patient's follow-up after diagnosis."""
        return False


class SurvivalAnalysis(Analysis):
    event: str = "dead"
    """dead, lost, or a cause: cancer_death, other_death or a name from patients.causes. Other exits are censored."""
    weight: str | None = None
    """A column with a weight, 0 or more, for each patient."""
    design: WindowDesign = "cohort"
    """When patients enter and leave."""
    window: tuple[IsoDate, IsoDate] | None = None
    """The first and last day of a period or hybrid design."""
    recent_from: IsoDate | None = None
    """In a hybrid design, those diagnosed on or after this day enter at diagnosis."""
    windows: Windows | None = None
    """A series of windows, in place of `design` and `window`."""
    conditional_on: Time | None = None
    """Follow only those alive at this time, from this time."""

    @model_validator(mode="after")
    def _check_design(self) -> Self:
        if self.windows and (self.window or self.design != "cohort"):
            raise ValueError("'windows' replaces 'design' and 'window'; set the design inside 'windows'")
        if self.design == "cohort" and self.window:
            raise ValueError("'window' needs 'design: period' or 'hybrid'; pick a cohort with 'where'")
        if self.design != "cohort" and not self.window:
            raise ValueError(f"the {self.design} design needs 'window: [first day, last day]'")
        if self.window and self.window[1] <= self.window[0]:
            raise ValueError("the window must end after it starts")
        if (self.design == "hybrid") != (self.recent_from is not None):
            raise ValueError("'design: hybrid' and 'recent_from' go together")
        if self.window and self.recent_from and self.recent_from > self.window[0]:
            raise ValueError("'recent_from' is after the window opens, which is the period design; move it earlier")
        if self.horizon and self.survived >= self.horizon:
            raise ValueError("'conditional_on' must be before the last break")
        if self.windows and self.windows.design == "auto" and not (self.windows.complete_at or self.horizon):
            raise ValueError("set 'complete_at' in 'windows': the years of follow-up that make a cohort complete")
        return self

    def needs(self) -> set[Need]:
        needs: set[Need] = {"time"}
        if self.window or (self.windows and self.windows.design != "cohort"):
            needs.add("diagnosis_date")
        if self.windows:
            needs.add("follow_up_end" if self.windows.design == "auto" else "diagnosis_year")
        return needs

    def columns(self) -> list[str]:
        return [*self.by, *([self.weight] if self.weight else [])]

    def problems_with(self, patients: Patients) -> Iterator[Problem]:
        if patients.has_time and self.event not in patients.events:
            lacks = {
                "lost": "patients.status lists no codes for lost",
                **dict.fromkeys([CANCER_DEATH, OTHER_DEATH], NO_CAUSES),
            }
            unknown = f"there is no event '{self.event}'. {suggest(self.event, patients.events)}"
            yield Problem(("event",), lacks.get(self.event, unknown))
        if patients.time_unit == "as_is" and (self.window or self.windows):
            yield Problem((), "calendar windows need time in days, months or years, not 'time_unit: as_is'")

    @property
    def late_entry(self) -> bool:
        return bool(self.window or self.survived or (self.windows and self.windows.design != "cohort"))

    @property
    def survived(self) -> Fraction:
        """The time from which patients are followed."""
        return self.conditional_on if isinstance(self.conditional_on, Fraction) else Fraction(0)

    @property
    def horizon(self) -> float | None:
        """The last break, for the kinds that have breaks."""
        breaks = getattr(self, "breaks", None)
        return float(breaks[-1]) if breaks else None

    def series(self, follow_up_end: date | None) -> list[Window]:
        """The analysis's windows: one, unless it has `windows`."""
        if self.windows:
            return self.windows.series(follow_up_end, self.horizon)
        first, last = self.window or (None, None)
        return [Window(self.design, first, last, self.recent_from)]
