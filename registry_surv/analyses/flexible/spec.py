"""The `flexible` kind: its model, whom it predicts for, and what."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from registry_surv.analyses._shared.regression.spec import (
    ChangeValues,
    ImputeOrNames,
    ProfileModel,
    Terms,
    Value,
    check_names,
)
from registry_surv.analyses._shared.standards.spec import Over, StandardWeights, Weights
from registry_surv.analyses.flexible.form import (
    Centile,
    Df,
    FormChanges,
    Knots,
    ModelForm,
    VaryingTerms,
    df_of,
    ever_simpler,
)
from registry_surv.errors import suggest
from registry_surv.lexis.rates import LONGEST_FOLLOW_UP
from registry_surv.spec.analysis import Need
from registry_surv.spec.base import OneOrMore, Settings, check_no_repeats, from_flag
from registry_surv.spec.breaks import Time, Times
from registry_surv.spec.names import Spellings
from registry_surv.spec.popmort import ReferencePopulation
from registry_surv.spec.protocol import Keys, Situation
from registry_surv.stats.limits import Transform
from registry_surv.stats.regression.terms import INTERVAL, TIME, columns_of, parse_terms

EVERYONE = "all"

_NEED_NET = ("crude_probabilities", "avoidable_deaths", "life_lost", "reference_population")


class Averaged(StandardWeights):
    """Patients whose predictions are averaged."""

    where: str | None = None
    """A SQL condition that picks them from those of the model. Default: all."""
    set: dict[str, Value] = Field(default_factory=dict)
    """Covariates that all of them are given, in the model alone."""
    set_population: dict[str, Value] = Field(default_factory=dict)
    """The sex, age, diagnosis_year or `match` columns that all of them are given, in their population rates alone."""
    over: Over = "age"
    """What `weights` are for: `age`, a group or column, or a list of them, as in a life table."""
    weights: Weights | None = None
    """A standard to weight them to, as in a life table: icss1 to icss3, a map from label to weight, and the others."""

    @model_validator(mode="after")
    def _check_standard(self) -> Self:
        if self.weights is None and (self.over != "age" or self.weights_for or self.sparse):
            raise ValueError("`over`, `weights_for` and `sparse` need `weights`")
        return self

    @property
    def is_changed(self) -> bool:
        return bool(self.set or self.set_population)

    def unchanged(self) -> Self:
        """The same patients as they are."""
        return self.model_copy(update={"set": {}, "set_population": {}})


def _named_groups(value: Any) -> Any:
    """A standard alone, or the keys of one group as a life table has them, make a group of the standard's name."""
    value = {"weights": value} if isinstance(value, str) else value
    if isinstance(value, dict) and "weights" in value:
        return {value["weights"] if isinstance(value["weights"], str) else "standardised": value}
    if isinstance(value, dict) and (keys := set(value) & set(Averaged.model_fields)):
        raise ValueError(f"give each group a name, as in `standardise: {{my_group: {{{keys.pop()}: ...}}}}`")
    return {name: group or {} for name, group in value.items()} if isinstance(value, dict) else value


AveragedGroups = Annotated[
    dict[str, Averaged],
    BeforeValidator(_named_groups, json_schema_input_type=dict[str, Averaged | None] | Averaged | str),
]


class ProfileContrast(Settings):
    """Differences and ratios between profiles or standardised groups."""

    compare: OneOrMore[str] = Field(default_factory=list)
    """Their names. Default: all but the reference."""
    reference: str
    """The one that is subtracted, and divided by."""


class LifeLost(Settings):
    """Loss in life expectancy. `life_lost: true` takes the defaults."""

    horizon: Times = Field(default_factory=lambda: [Fraction(100)])
    """The years after diagnosis up to which life is counted: one or several. Default: 100."""
    after: Time | None = None
    """When the excess hazard ends, or stays constant, in those ways of extrapolating. Default: when follow-up ends."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.horizon or self.horizon[0] <= 0 or self.horizon[-1] > LONGEST_FOLLOW_UP:
            raise ValueError(f"a `horizon` is above 0 and at most {LONGEST_FOLLOW_UP} years")
        if self.after == 0:
            raise ValueError("`after` must be above 0")
        return self


class AvoidableByModel(Settings):
    """Avoidable deaths. `avoidable_deaths: true` takes the default."""

    years: float = Field(1, gt=0)
    """Deaths are divided by this number of years of diagnosis, for a typical year."""


AvoidableOrFlag = Annotated[
    AvoidableByModel | None, BeforeValidator(from_flag, json_schema_input_type=AvoidableByModel | bool | None)
]
LifeLostOrFlag = Annotated[LifeLost | None, BeforeValidator(from_flag, json_schema_input_type=LifeLost | bool | None)]


class Flexible(ProfileModel):
    """Flexible parametric (Royston-Parmar) models, with standardised survival, life lost and avoidable deaths."""

    kind: Literal["flexible"] = "flexible"
    df: Df | None = None
    """Degrees of freedom of the baseline, a spline of log time. 1 is a Weibull model. Default: 5."""
    knots: Knots = "stpm3"
    """stpm3 puts the knots of time at even centiles of the deaths, and stpm2 rounds those. Or the baseline's own."""
    time_varying: VaryingTerms = Field(default_factory=dict)
    """The terms whose effects change with time, each with its degrees of freedom or its knots, as in `{age: 2}`."""
    winsorise: dict[str, tuple[Centile, Centile]] = Field(default_factory=dict)
    """Numbers that the model holds between two of their centiles, as in `{age: [2, 98]}`."""
    origin: dict[str, Literal["mean", "lowest", "highest"] | float] = Field(default_factory=dict)
    """Where a number's columns are 0, which matters if its effect varies. Default: a spline is centred on its mean."""
    net: bool = False
    """Add the population's rates to the hazard, so that the model describes net survival."""
    cure: bool = False
    """Make the hazard 0 from the last knot, which gives a cure fraction."""
    censor_at: Time | None = None
    """Censor everyone at this time."""
    fallback: Literal["auto"] | list[FormChanges] = Field(default_factory=list)
    """Ever simpler models. A stratum uses the first that has estimates and deaths enough. `auto` makes such a list."""
    impute: ImputeOrNames | None = None
    """Columns whose missing values are filled by multiple imputation."""
    profiles: dict[str, dict[str, Value]] = Field(default_factory=dict)
    """Named sets of covariate values to predict for, with sex, age and diagnosis_year where rates are needed."""
    standardise: AveragedGroups = Field({EVERYONE: {}}, validate_default=True)
    """Named groups of patients whose predictions are averaged, or a standard such as icss1. Default: all patients."""
    contrasts: OneOrMore[ProfileContrast] = Field(default_factory=list)
    """Differences and ratios between profiles or standardised groups, in every measure."""
    times: Times = Field(default_factory=list)
    """The times of `summary`. Default: those of 1, 5 and 10 that are within the follow-up."""
    given: Times = Field(default_factory=list)
    """Also predict for those who have survived to each of these times."""
    quantiles: OneOrMore[Annotated[float, Field(gt=0, lt=1)]] = Field([0.5], max_length=200)
    """The shares of patients with the event at which to give the time."""
    mean_to: Times = Field(default_factory=list)
    """The times up to which to give the restricted mean."""
    crude_probabilities: bool = False
    """Add all-cause survival, and the probabilities of death from the cancer and from other causes."""
    avoidable_deaths: AvoidableOrFlag = None
    """For each standardised group that sets a value: the deaths that this avoids by each of `times`."""
    life_lost: LifeLostOrFlag = None
    """Add life expectancy and its loss, under three ways of extrapolating."""
    reference_population: ReferencePopulation | None = None
    """A second population table, whose rates take the place of the patients' own in every prediction."""
    limits: Transform = "log-log"
    """The scale of limits for probabilities. `plain` also gives plain limits to every other prediction."""

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        if {TIME, INTERVAL} & set(self.term_columns()):
            raise ValueError("a term cannot hold time; for an effect that changes, name the term in `time_varying`")
        first, *simpler = forms = self.forms()
        for form in simpler:
            if added := set(columns_of(form.terms)) - set(columns_of(first.terms)):
                raise ValueError(f"a model in `fallback` has {added.pop()}, which the first model lacks")
        splines = [spline for form in forms for spline in (form.baseline, *dict(form.varying).values())]
        if self.cure and min(map(df_of, splines)) < 2:
            raise ValueError("with `cure`, every spline of time needs 2 degrees of freedom or more")
        factors = [factor for form in forms for term in form.terms for factor in term.factors]
        numbers = [factor.column for factor in factors if factor.shape in ("linear", "spline")]
        for key in ("winsorise", "origin"):
            for name in getattr(self, key):
                if name not in numbers:
                    raise ValueError(f"`{key}` names '{name}', which is in no spline(), linear() or log() of `terms`")
        if any(low >= high for low, high in self.winsorise.values()):
            raise ValueError("`winsorise` takes a lower and then a higher centile, as in [2, 98]")
        if any(high <= 1 for _, high in self.winsorise.values()):
            raise ValueError("`winsorise` takes centiles from 0 to 100 and not shares, as in [2, 98]")
        return self

    @model_validator(mode="after")
    def _check_follow_up(self) -> Self:
        if self.net and self.event != "dead":
            raise ValueError(f"population rates count all deaths, so `event: {self.event}` cannot go with `net`")
        if not self.net and (keys := [key for key in _NEED_NET if getattr(self, key)]):
            raise ValueError(f"`{keys[0]}` needs `net: true`")
        start = self.conditional_on or 0
        if self.censor_at is not None and self.censor_at <= start:
            raise ValueError("`censor_at` must be above 0, and after `conditional_on`")
        lost = [*self.life_lost.horizon, *filter(None, [self.life_lost.after])] if self.life_lost else []
        if early := [time for time in self.times if time < start] + [t for t in (*self.mean_to, *lost) if t <= start]:
            raise ValueError(f"the time {early[0]} is not after {start}, where follow-up starts")
        if early := [time for time in self.given if time < start]:
            raise ValueError(f"`given` has {early[0]}, which is before conditional_on; times count from diagnosis")
        return self

    @model_validator(mode="after")
    def _check_predictions(self) -> Self:
        self._resolve(standardise={name: group.resolved(self.by) for name, group in self.standardise.items()})
        check_no_repeats(self, "quantiles")
        if both := set(self.profiles) & set(self.standardise):
            raise ValueError(f"'{both.pop()}' is the name of a profile and of a standardised group; rename one")
        for name, group in self.standardise.items():
            check_names(f"standardise.{name}.set", group.set, self.patient_columns())
            super().check_profile(f"standardise.{name}.set", group.set, set(self.patient_columns()) - set(group.set))
            if group.weights is not None and (problems := group.problems_with(self.by)):
                raise ValueError(f"in `standardise.{name}`, {problems[0]}")
            if group.set_population and not self.uses_population:
                raise ValueError("`set_population` needs crude_probabilities, avoidable_deaths or life_lost")
        if self.avoidable_deaths and not any(group.is_changed for group in self.standardise.values()):
            raise ValueError("`avoidable_deaths` needs a group in `standardise` with `set`, as in {set: {stage: 1}}")
        names = [*self.profiles, *self.standardise]
        for name in (name for pair in self.pairs() for name in pair if name not in names):
            raise ValueError(f"`contrasts` names '{name}', which is no profile or group. {suggest(name, names)}")
        if any(name == reference for name, reference in self.pairs()):
            raise ValueError("a contrast compares a profile with itself")
        return self

    @classmethod
    def suited(cls, offered: Keys, own: Keys, situation: Situation) -> tuple[Keys, dict[str, str]]:
        numbers: set[str] = set()
        with suppress(ValueError, TypeError):
            terms = parse_terms(TypeAdapter(Terms).validate_python(own.get("terms", offered.get("terms", []))))
            numbers = {each.column for term in terms for each in term.factors if each.shape in ("linear", "spline")}
        reasons: dict[str, str] = {
            key: "the terms do not have its columns as numbers"
            for key in ("time_varying", "winsorise")
            if key in offered and not numbers.issuperset(offered[key] or ())
        }
        if "df" in offered and isinstance(own.get("knots"), list | tuple | dict):
            reasons["df"] = "the knots are given"
        return {key: value for key, value in offered.items() if key not in reasons}, reasons

    def check_profile(self, key: str, profile: Mapping[str, Value], set_elsewhere: Collection[str] = ()) -> None:
        """As for any model, but a net model's profile may also have keys of the rates, which are checked later."""
        kept = {name: value for name, value in profile.items() if not self.net or name in self.patient_columns()}
        super().check_profile(key, kept, set_elsewhere)

    def with_values(self, change: ChangeValues) -> dict[str, Any]:
        groups = {
            name: group.model_copy(update={"set": change(f"standardise.{name}.set", group.set)})
            for name, group in self.standardise.items()
        }
        return super().with_values(change) | {"standardise": groups}

    def with_columns_resolved(self, columns: Spellings) -> dict[str, Any]:
        for name, profile in self.profiles.items() if self.net else ():
            values = columns.of_keys(profile)
            if twice := [column for column, value in profile.items() if values[columns.of(column)] != value]:
                raise ValueError(f"in `profiles.{name}`, {twice[0]} is given twice, with different values")
        numbers = {"winsorise": columns.of_keys(self.winsorise), "origin": columns.of_keys(self.origin)}
        return super().with_columns_resolved(columns) | numbers

    def forms(self) -> list[ModelForm]:
        """The model, and then those to fall back on."""
        own = FormChanges(df=self.df, knots=self.knots, terms=self.terms, time_varying=self.time_varying)
        forms = [ModelForm().changed(own)]
        if isinstance(self.fallback, str):
            return [*forms, *ever_simpler(forms[0], cure=self.cure)]
        for changes in self.fallback:
            forms.append(forms[-1].changed(changes))
        return forms

    def pairs(self) -> list[tuple[str, str]]:
        """Each contrast's profile and reference."""
        names = [*self.profiles, *self.standardise]
        pairs = (
            (name, each.reference)
            for each in self.contrasts
            for name in each.compare or [other for other in names if other != each.reference]
        )
        return list(dict.fromkeys(pairs))

    @property
    def all_causes(self) -> bool:
        """Whether survival from all causes is predicted at `times`."""
        return bool(self.crude_probabilities or self.avoidable_deaths or self.reference_population)

    @property
    def uses_population(self) -> bool:
        """Whether any prediction needs population rates."""
        return self.all_causes or self.life_lost is not None

    @property
    def start(self) -> float:
        return float(self.conditional_on or 0)

    @property
    def horizon(self) -> float | None:
        return None if self.censor_at is None else float(self.censor_at)

    def needs(self) -> set[Need]:
        return super().needs() | ({"popmort"} if self.net else set())

    def columns(self) -> list[str]:
        over = [name for group in self.standardise.values() if group.weights is not None for name in group.columns]
        return [*super().columns(), *over]

    def conditions(self) -> dict[tuple[str, ...], str]:
        groups = self.standardise.items()
        return super().conditions() | {("standardise", name, "where"): own.where for name, own in groups if own.where}
