"""The `life_table` kind."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import model_validator

from registry_surv.analyses._shared.standards.spec import Standardise
from registry_surv.spec.analysis import Need, SurvivalAnalysis
from registry_surv.spec.base import OneOrMore, Settings
from registry_surv.spec.breaks import Breaks, Times
from registry_surv.spec.patients import Patients
from registry_surv.spec.problems import Problem
from registry_surv.stats.limits import TransformOrAuto

Method = Literal["ederer1", "ederer2", "hakulinen", "pohar_perme"]


class Contrast(Settings):
    compare: str
    """The `by` column, or `calendar_window`, whose strata are compared."""
    reference: str | None = None
    """The value that the others are compared with. Default: the first."""
    times: Times
    """The breaks at which to compare."""


class LifeTable(SurvivalAnalysis):
    """Observed, relative and net survival by interval."""

    kind: Literal["life_table"] = "life_table"
    breaks: Breaks
    """The ends of the intervals, in years, such as `[0 to 1 by 1/12, 2 to 10 by 1]`."""
    methods: OneOrMore[Method] = []
    """Default: ederer2, or observed survival alone when there is no popmort or `event` is not `dead`."""
    interval_survival: Literal["actuarial", "hazard", "product_limit"] | None = None
    """`product_limit` does not depend on the breaks, and is the one to use unless old figures must be matched.
    Default: actuarial; hazard when anyone enters late; product_limit for a series of cohort and period windows."""
    expected_rates: Literal["interval", "exact"] | None = None
    """Take the population rate at each interval's start, or change it at every birthday and New Year.
    Default: exact for product_limit, and otherwise interval."""
    limits: TransformOrAuto = "auto"
    """The scale of the confidence limits. `auto` is log-log, except where relative or net survival is close to 1."""
    standardise: Standardise | None = None
    """Add survival that is standardised over a group, usually of age."""
    crude_probabilities: bool = False
    """Add the probabilities of death from cancer and from other causes."""
    contrasts: OneOrMore[Contrast] = []
    """Differences between strata."""
    export: OneOrMore[Literal["grouped", "individ"]] = []
    """Data sets with the variable names of survival.sas. `individ` has a row for each patient and interval."""

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if problems := [*self._method_problems(), *self._table_problems()]:
            raise ValueError("\n".join(problems))
        return self

    def _method_problems(self) -> list[str]:
        methods, problems = self.methods, []
        if len(set(methods)) < len(methods):
            problems.append("'methods' names a method twice")
        if self.export and self.weight:
            problems.append("the data sets of survival.sas have no weights, so 'export' cannot go with 'weight'")
        if "grouped" in self.export and "ederer2" not in (self.methods or ["ederer2"]):
            problems.append("the export 'grouped' is an Ederer II table, so add ederer2 to 'methods'")
        if "ederer1" in methods and self.late_entry:
            problems.append("ederer1 follows a whole cohort from diagnosis, so it is not valid under late entry")
        if self.interval_survival == "actuarial" and self.late_entry:
            problems.append("actuarial interval survival is not valid under late entry; use product_limit or hazard")
        if self.event != "dead" and "popmort" in self.needs():
            problems.append(
                f"population rates count deaths from all causes, so 'event: {self.event}' cannot go with "
                "'methods', 'crude_probabilities' or 'export'"
            )
        if self.conditional_on is not None and self.conditional_on not in self.breaks[:-1]:
            problems.append(f"conditional_on ({self.conditional_on}) must be one of the breaks, and not the last")
        return problems

    def _table_problems(self) -> list[str]:
        by, problems = [name.lower() for name in self.by], []
        if self.standardise:
            if self.standardise.over.lower() in by:
                problems.append(f"'{self.standardise.over}' cannot be both in 'by' and standardised over")
            problems += [
                f"'weights_for' names {name}, which 'by' does not"
                for name in self.standardise.weights_for
                if name.lower() not in by
            ]
        for contrast in self.contrasts:
            if contrast.compare == "calendar_window" and self.windows:
                if self.windows.rolling:
                    problems.append("rolling windows share patients, so they cannot be compared")
            elif contrast.compare.lower() not in by:
                problems.append(f"a contrast compares {contrast.compare}, which 'by' does not name")
            ends = [end for end in self.breaks if end > (self.conditional_on or 0)]
            problems += [
                f"the contrast time {t} is not the end of an interval" for t in contrast.times if t not in ends
            ]
        return problems

    def needs(self) -> set[Need]:
        needs = super().needs()
        if self.methods or self.crude_probabilities or self.export:
            needs.add("popmort")
        if "hakulinen" in self.methods:
            needs.add("potential_end")
        return needs

    def columns(self) -> list[str]:
        return [*super().columns(), *([self.standardise.over] if self.standardise else [])]

    def problems_with(self, patients: Patients) -> Iterator[Problem]:
        yield from super().problems_with(patients)
        if patients.columns.entry_time and "ederer1" in self.methods:
            yield Problem(("methods",), "ederer1 is not valid under late entry, and entry_time is mapped")

    def completed(self, patients: Patients) -> Self:
        # Cohorts would be actuarial and periods not, and the change of formula would look like a trend.
        mixed = len({window.design for window in self.series(patients.follow_up_end)}) > 1
        form = self.interval_survival or ("product_limit" if mixed else None)
        rates = self.expected_rates or ("exact" if form == "product_limit" else "interval")
        return self.model_copy(update={"interval_survival": form, "expected_rates": rates})

    def chosen_methods(self, *, has_popmort: bool) -> list[Method]:
        return self.methods or (["ederer2"] if has_popmort and self.event == "dead" else [])
