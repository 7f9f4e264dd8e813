"""The `life_table` kind."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from registry_surv.analyses._shared.regression.spec import ImputeOrNames
from registry_surv.analyses._shared.standards.spec import Standardise
from registry_surv.analyses.life_table.protocol import fitted
from registry_surv.lexis.rates import LONGEST_FOLLOW_UP
from registry_surv.spec.analysis import Need, SurvivalAnalysis
from registry_surv.spec.base import OneOrMore, Settings, from_flag
from registry_surv.spec.breaks import Breaks, Time, TimeOrTimes, Times
from registry_surv.spec.names import Spellings
from registry_surv.spec.patients import Patients
from registry_surv.spec.problems import Problem
from registry_surv.spec.protocol import Keys, Situation
from registry_surv.stats.limits import Scale
from registry_surv.stats.regression.terms import Factor

Method = Literal["ederer1", "ederer2", "hakulinen", "pohar_perme", "observed"]


class Compared(Settings):
    called: ClassVar[str] = "a contrast"
    compare: str
    """The `by` column, or `calendar_window`, whose strata are compared."""
    reference: str | None = None
    """The value that the others are compared with. Default: the first."""


class Contrast(Compared):
    times: Times
    """The breaks at which to compare."""


class AvoidableDeaths(Compared):
    called: ClassVar[str] = "avoidable_deaths"
    reference: str
    """The value whose relative survival the others are given."""
    years: Annotated[float, Field(gt=0)] | Literal["window"] = 1.0
    """Divide the counts by this number of years of diagnosis, or by each window's length, for a typical year."""


class MeanSurvival(Settings):
    later_survival: float | None = Field(None, gt=0, le=1)
    """Yearly relative survival after the last break. Default: 1, which is no more excess mortality."""
    last_intervals: int | None = Field(None, ge=1)
    """In its place, take the mean yearly relative survival of this many last intervals, or 1 if that is less."""
    horizon: Time = Fraction(100)
    """The years since diagnosis at which the areas end."""
    by_age: bool | None = None
    """Estimate within age bands, and average over the patients. Default: true for product_limit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.later_survival and self.last_intervals:
            raise ValueError("give only one of 'later_survival' and 'last_intervals'")
        if self.horizon > LONGEST_FOLLOW_UP:
            raise ValueError(f"'horizon' is in years, and may be at most {LONGEST_FOLLOW_UP}")
        return self


class LifeTable(SurvivalAnalysis):
    """Observed, relative and net survival by interval."""

    kind: Literal["life_table"] = "life_table"
    breaks: Breaks
    """The ends of the intervals, in years, such as `[0 to 1 by 1/12, 2 to 10 by 1]`."""
    conditional_on: TimeOrTimes | None = None  # type: ignore[assignment]
    """Follow only those alive at this time, from this time. A list, such as `0 to 5 by 1`, leaves the tables as from
    diagnosis, and adds the survival from each of its times."""
    methods: OneOrMore[Method] = []
    """Default: ederer2, or observed survival alone when there is no popmort or `event` is not `dead`."""
    interval_survival: Literal["actuarial", "hazard", "product_limit"] | None = None
    """`product_limit` does not depend on the breaks, and is the one to use unless old figures must be matched.
    Default: actuarial; hazard when anyone enters late; product_limit for a series of cohort and period windows."""
    expected_rates: Literal["interval", "exact"] | None = None
    """Take the population rate at each interval's start, or change it at every birthday and New Year.
    Default: exact for product_limit, and otherwise interval."""
    limits: Scale = "auto"
    """The scale of the confidence limits. `auto` is log-log, except where relative or net survival is close to 1.
    `cube-root` keeps its level better in small strata."""
    standardise: Standardise | None = None
    """Add survival that is standardised over a group, usually of age, or over several for an index."""
    crude_probabilities: bool = False
    """Add the probabilities of death from cancer and from other causes."""
    contrasts: OneOrMore[Contrast] = []
    """Differences between strata."""
    annual_change: bool = False
    """Add the average annual change in survival over the `windows`."""
    mean_survival: Annotated[
        MeanSurvival | None, BeforeValidator(from_flag, json_schema_input_type=MeanSurvival | bool | None)
    ] = None
    """Add the expectation of life with and without the cancer, and the life lost. `true` takes the defaults."""
    avoidable_deaths: AvoidableDeaths | None = None
    """Add the deaths that each stratum would be spared with the relative survival of another."""
    impute: ImputeOrNames | None = None
    """Fill the missing values of a `by` column, such as stage, by multiple imputation."""
    export: OneOrMore[Literal["grouped", "individ"]] = []
    """Data sets with the variable names of survival.sas. `individ` has a row for each patient and interval."""

    @model_validator(mode="after")
    def _resolve_names(self) -> Self:
        def resolved(compared: Compared) -> Compared:
            return compared.model_copy(update={"compare": Spellings(self.by).of(compared.compare)})

        if self.impute:
            names = Spellings(self._grouping)
            renamed = {
                "variables": list(map(names.of, self.impute.variables)),
                "supplied": names.of_keys(self.impute.supplied),
            }
            self._resolve(impute=self.impute.model_copy(update=renamed))
        self._resolve(
            methods=[own for own in self.methods if own != "observed"] or self.methods,  # every table has it anyway
            standardise=self.standardise and self.standardise.resolved(self.by),
            contrasts=list(map(resolved, self.contrasts)),
            avoidable_deaths=self.avoidable_deaths and resolved(self.avoidable_deaths),
        )
        return self

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if problems := [
            *self._method_problems(),
            *self._table_problems(),
            *self._measure_problems(),
            *self._imputation_problems(),
        ]:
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
        if "ederer1" in methods and (self.late_entry or any(self.times_survived)):
            problems.append("ederer1 follows a whole cohort from diagnosis, so it is not valid under late entry")
        if self.interval_survival == "actuarial" and self.late_entry:
            problems.append("actuarial interval survival is not valid under late entry; use product_limit or hazard")
        if self.event != "dead" and "popmort" in self.needs():
            problems.append(
                f"population rates count deaths from all causes, so 'event: {self.event}' cannot go with "
                "'methods', 'crude_probabilities', 'mean_survival', 'avoidable_deaths' or 'export'"
            )
        for start in (start for start in (self.survived, *self.times_survived) if start not in self.breaks[:-1]):
            problems.append(f"conditional_on ({start}) must be one of the breaks, and not the last")
        return problems

    def _table_problems(self) -> list[str]:
        problems = self.standardise.problems_with(self.by) if self.standardise else []
        for compared in [*self.contrasts, *filter(None, [self.avoidable_deaths])]:
            if compared.compare == "calendar_window" and self.windows:
                if self.windows.rolling:
                    problems.append("rolling windows share patients, so they cannot be compared")
            elif compared.compare not in self.by:
                problems.append(f"{compared.called} compares {compared.compare}, which 'by' does not name")
        for contrast in self.contrasts:
            ends = [end for end in self.breaks if end > self.survived]
            problems += [
                f"the contrast time {t} is not the end of an interval" for t in contrast.times if t not in ends
            ]
        return problems

    def _measure_problems(self) -> Iterator[str]:
        if self.annual_change:
            if not self.windows or len(self.windows.years()) < 2:
                yield "'annual_change' needs 'windows', and at least two of them"
            elif self.windows.rolling:
                yield "rolling windows share patients, so they have no annual change; leave out 'step'"
        if self.avoidable_deaths and self.avoidable_deaths.years == "window" and not (self.window or self.windows):
            yield "'years: window' needs 'window' or 'windows'; give the number of years of diagnosis"
        if mean := self.mean_survival:
            ends = [end for end in self.breaks if end > self.survived]
            if mean.horizon < self.breaks[-1] and mean.horizon not in ends:
                yield "a 'horizon' before the last break must be the end of an interval"
            if (mean.last_intervals or 0) > len(ends):
                yield f"'last_intervals' is {mean.last_intervals}, and there are only {len(ends)}"

    def _imputation_problems(self) -> Iterator[str]:
        for name in (name for name in self.impute.variables if name not in self._grouping) if self.impute else ():
            yield f"'impute' names {name}, which is not in 'by' and is not standardised over"
        for key in ("annual_change", "avoidable_deaths", "export") if self.impute else ():
            yield from [f"'{key}' cannot go with 'impute'"] * bool(getattr(self, key))
        if self.impute and self.weight and not self.impute.supplied:
            yield "'impute' draws one value for each row, so it cannot go with 'weight'"

    @property
    def _grouping(self) -> list[str]:
        return [*self.by, *(self.standardise.columns if self.standardise else [])]

    def imputation_predictors(self, patients: Patients) -> list[Factor]:
        """The variables, and what else predicts them. The other `by` columns have an imputation model each."""
        assert self.impute
        usual = {
            Factor("age", "spline"): patients.has_age,
            Factor("sex"): patients.columns.sex,
            Factor("diagnosis_year", "linear"): patients.has_year,
        }
        own = [factor for factor, is_known in usual.items() if is_known and factor.column not in Spellings(self.by)]
        return [*map(Factor, self.impute.variables), *own * (not self.impute.supplied), *self.impute.predictors(False)]

    @classmethod
    def suited(cls, offered: Keys, own: Keys, situation: Situation) -> tuple[Keys, dict[str, str]]:
        in_general, reasons = super().suited(offered, own, situation)
        keys, further = fitted(in_general, own, situation)
        return keys, reasons | further

    @property
    def times_survived(self) -> list[Fraction]:
        """Those of a list under `conditional_on`."""
        return self.conditional_on if isinstance(self.conditional_on, list) else []

    def needs(self) -> set[Need]:
        needs = super().needs()
        compares = set(self.methods) - {"observed"}
        if compares or self.crude_probabilities or self.export or self.mean_survival or self.avoidable_deaths:
            needs.add("popmort")
        if "hakulinen" in self.methods:
            needs.add("potential_end")
        return needs

    def columns(self) -> list[str]:
        columns = [*super().columns(), *self._grouping]
        if self.impute:
            columns += [factor.column for factor in self.impute.predictors(False)]
            columns += [name for names in self.impute.supplied.values() for name in names]
        return list(dict.fromkeys(columns))

    def problems_with(self, patients: Patients) -> Iterator[Problem]:
        yield from super().problems_with(patients)
        if patients.columns.entry_time and "ederer1" in self.methods:
            yield Problem(("methods",), "ederer1 is not valid under late entry, and entry_time is mapped")

    def completed(self, patients: Patients) -> Self:
        # Cohorts would be actuarial and periods not, and the change of formula would look like a trend.
        mixed = len({window.design == "cohort" for window in self.series(patients.follow_up_end)}) > 1
        form = self.interval_survival or ("product_limit" if mixed else None)
        rates = self.expected_rates or ("exact" if form == "product_limit" else "interval")
        if (mean := self.mean_survival) and mean.by_age is None:
            mean = mean.model_copy(update={"by_age": form == "product_limit"})
        return self.model_copy(update={"interval_survival": form, "expected_rates": rates, "mean_survival": mean})

    def chosen_methods(self, *, has_popmort: bool) -> list[Method]:
        return self.methods or (["ederer2"] if has_popmort and self.event == "dead" else [])
