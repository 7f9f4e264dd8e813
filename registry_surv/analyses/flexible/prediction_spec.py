"""The keys that say whom a flexible model predicts for, and what."""

from fractions import Fraction
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from registry_surv.analyses._shared.regression.spec import Value
from registry_surv.analyses._shared.standards.spec import Over, StandardWeights, Weights
from registry_surv.lexis.rates import LONGEST_FOLLOW_UP
from registry_surv.spec.base import OneOrMore, Settings
from registry_surv.spec.breaks import Time, Times

EVERYONE = "all"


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


def _from_flag(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


AvoidableOrFlag = Annotated[
    AvoidableByModel | None, BeforeValidator(_from_flag, json_schema_input_type=AvoidableByModel | bool | None)
]
LifeLostOrFlag = Annotated[LifeLost | None, BeforeValidator(_from_flag, json_schema_input_type=LifeLost | bool | None)]
