"""The `parametric` kind."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from registry_surv.analyses._shared.censored_intervals import check_two_columns
from registry_surv.analyses._shared.regression.spec import ProfileModel, Terms
from registry_surv.analyses.parametric.distributions import (
    CURE,
    Distribution,
    DistributionName,
    Link,
    built_in,
    custom_distribution,
    with_cure,
)
from registry_surv.errors import suggest
from registry_surv.spec.analysis import Need
from registry_surv.spec.base import OneOrMore, Settings, check_no_repeats
from registry_surv.spec.breaks import Time, Times
from registry_surv.spec.names import Spellings
from registry_surv.stats.limits import Transform
from registry_surv.stats.regression.terms import INTERVAL, TIME, Term, parse_terms

MOST_CUTS = 20


def _from_python(value: Any) -> Any:
    if not callable(value):
        raise ValueError("this must be a Python function, so `custom` cannot be used in a pipeline file")
    return value


_Function = Annotated[Callable[..., Any], BeforeValidator(_from_python)]


class Custom(Settings):
    """A user's own distribution. Each function takes an array of times, then the parameters by name."""

    survival: _Function | None = Field(None, exclude=True)
    hazard: _Function | None = Field(None, exclude=True)
    start: dict[str, float] = Field(min_length=1, max_length=MOST_CUTS)
    """The parameters and their starting values. `terms` act on the first."""
    links: dict[str, Link] = Field(default_factory=dict)
    """The scale on which a parameter is estimated and covariates act. Default: identity."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.survival or self.hazard):
            raise ValueError("give a `survival` function, a `hazard` function, or both")
        _check_values("links", dict.fromkeys(self.links), [self.distribution()])
        _check_values("start", dict(self.start), [self.distribution()])
        return self

    def distribution(self) -> Distribution:
        return custom_distribution(self.survival, self.hazard, self.start, self.links)


def _check_values(key: str, given: dict[str, float | None], distributions: list[Distribution]) -> None:
    parameters = {each.name: each for distribution in distributions for each in distribution.parameters}
    for name, value in given.items():
        if name not in parameters:
            hint = "Set `cure: true`." if name == CURE else suggest(name, parameters)
            raise ValueError(f"`{key}` names '{name}', which is not a parameter of this model. {hint}")
        if value is not None and not parameters[name].allows(value):
            bounds = "above 0" if parameters[name].link == "log" else "between 0 and 1"
            raise ValueError(f"in `{key}`, {name} must be {bounds}")


class Parametric(ProfileModel):
    """Parametric survival and cure models, for observed or net survival."""

    kind: Literal["parametric"] = "parametric"
    distribution: OneOrMore[DistributionName] = ["weibull"]
    """Several are fitted side by side and compared."""
    custom: SkipJsonSchema[Custom | None] = None
    """From Python only: a distribution of the user's own."""
    cuts: Times = Field(default_factory=list)
    """The times at which a `piecewise` hazard changes. The last piece has no end."""
    cure: bool = False
    """Fit a mixture in which a share of patients never have the event."""
    net: bool = False
    """Add the population's rates to the hazard, so that the model describes net survival."""
    terms: Terms = Field(default_factory=list)
    """Terms on the first parameter: `location`, or `rate` for gompertz and piecewise."""
    parameter_terms: dict[str, Terms] = Field(default_factory=dict)
    """Terms on the other parameters, such as scale, shape and cure."""
    fixed: dict[str, float] = Field(default_factory=dict)
    """Parameters to hold at a value, which is then tested."""
    lower: str | None = None
    """For censored intervals: the column with the last time known to be before the event. Empty or 0 if none."""
    upper: str | None = None
    """The column with the first time known to be at or after the event. Empty if it was not seen."""
    censor_at: Time | None = None
    """Censor everyone at this time."""
    compare: str | None = None
    """A column whose groups are fitted separately, and tested against one fit for all."""
    term_tests: OneOrMore[Literal["wald", "likelihood_ratio"]] = Field(["wald"], min_length=1)
    """The tests of each term. The likelihood-ratio test fits the model again for every term."""
    times: Times = Field(default_factory=list)
    """The times of the `summary` table."""
    quantiles: OneOrMore[Annotated[float, Field(gt=0, lt=1)]] = Field([0.25, 0.5, 0.75], min_length=1, max_length=200)
    """The shares of patients with the event at which to give the time."""
    limits: Transform = "log-log"
    """The scale of limits for survival and cure. `plain` also gives plain limits to every other prediction."""

    def with_columns_resolved(self, columns: Spellings) -> dict[str, Any]:
        known = self.term_columns()
        terms = {name: list(map(str, parse_terms(own, known))) for name, own in self.parameter_terms.items()}
        return super().with_columns_resolved(columns) | {"parameter_terms": terms}

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        check_no_repeats(self, "distribution", "term_tests", "quantiles")
        if not (self.distribution or self.custom):
            raise ValueError("`distribution` is empty")
        if ("piecewise" in self.distribution) != bool(self.cuts):
            raise ValueError("`distribution: piecewise` and `cuts` go together")
        if 0 in self.cuts or len(self.cuts) > MOST_CUTS:
            raise ValueError(f"`cuts` takes up to {MOST_CUTS} times above 0; the first piece starts at 0 by itself")
        if self.cure and self.custom and CURE in self.custom.start:
            raise ValueError("`custom` has its own parameter named cure, so leave out `cure: true`")
        distributions = self.distributions()
        _check_values("fixed", dict(self.fixed), distributions)
        _check_values("parameter_terms", dict.fromkeys(self.parameter_terms), distributions)
        for each in distributions:
            if each.names[0] in self.parameter_terms:
                raise ValueError(f"the terms on {each.names[0]} go under `terms`")
            if held := [name for name, terms in self.terms_on(each).items() if terms and name in self.fixed]:
                raise ValueError(f"{held[0]} is `fixed`, so it cannot have terms")
        if {TIME, INTERVAL} & set(self.term_columns()):
            raise ValueError("a term cannot hold time; for an effect that changes, put terms on scale or shape")
        if self.compare and self.compare in Spellings([*self.by, *self.term_columns()]):
            raise ValueError(f"`compare` names {self.compare}, which is also in `by` or in a term")
        if self.compare and self.robust:
            raise ValueError(
                "`compare` is a likelihood-ratio test, which does not hold where robust errors are needed; "
                f"put {self.compare} in `terms` and `parameter_terms`, and read their Wald tests"
            )
        return self

    @model_validator(mode="after")
    def _check_follow_up(self) -> Self:
        if (self.lower is None) != (self.upper is None):
            raise ValueError("`lower` and `upper` go together")
        if self.lower and self.upper:
            check_two_columns(self.lower, self.upper, "leave both out")
        if self.lower and (self.net or self.late_entry or self.censor_at is not None or self.event != "dead"):
            raise ValueError("with `lower` and `upper`, leave out net, event, censor_at, conditional_on and windows")
        if self.net and self.event != "dead":
            raise ValueError(f"population rates count all deaths, so `event: {self.event}` cannot go with `net`")
        if self.censor_at is not None and self.censor_at <= max([self.conditional_on or 0, *self.cuts]):
            raise ValueError("`censor_at` must be above 0, and after `conditional_on` and `cuts`")
        if early := [time for time in self.times if time < (self.conditional_on or 0)]:
            raise ValueError(f"the time {early[0]} is before conditional_on; times count from diagnosis")
        return self

    @model_validator(mode="before")
    @classmethod
    def _custom_replaces_the_default(cls, data: Any) -> Any:
        return {"distribution": [], **data} if isinstance(data, dict) and data.get("custom") else data

    def distributions(self, span: float = 1.0, *, cure: bool = True) -> list[Distribution]:
        """`span` is a long time in the data's unit. Without `cure`, they are the distributions of the uncured."""
        plain = [built_in(name, [float(cut) for cut in self.cuts], span) for name in self.distribution]
        plain += [self.custom.distribution()] if self.custom else []
        return [with_cure(each) if self.cure and cure else each for each in plain]

    def terms_on(self, distribution: Distribution) -> dict[str, list[Term]]:
        written = {**self.parameter_terms, distribution.names[0]: self.terms}
        return {name: parse_terms(written.get(name, [])) for name in distribution.names}

    @property
    def parsed_terms(self) -> list[Term]:
        """The terms on any parameter."""
        lists = [self.terms, *self.parameter_terms.values()]
        return list(dict.fromkeys(term for texts in lists for term in parse_terms(texts)))

    @property
    def horizon(self) -> float | None:
        return None if self.censor_at is None else float(self.censor_at)

    def needs(self) -> set[Need]:
        if self.lower:
            return set()
        return super().needs() | ({"popmort"} if self.net else set())

    def columns(self) -> list[str]:
        return [*super().columns(), *filter(None, [self.lower, self.upper, self.compare])]
