"""The `standardise` key."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from registry_surv.errors import suggest
from registry_surv.spec.base import Settings

AnyBands = Literal["icss1", "icss2", "icss3", "internal", "pooled"]
NamedStandard = Literal["icss", AnyBands, "nordcan", "nordcan1", "nordcan2", "nordcan3", "nordcan4", "nordcan5"]
BY_SITE = ("icss", "nordcan")
"""The standards that stand for another at each site."""


def _check_weights(labelled: Iterable[tuple[object, Any]]) -> None:
    weights = []
    for label, weight in labelled:
        if isinstance(weight, bool) or not isinstance(weight, int | float) or not 0 <= weight < 1e15:
            raise ValueError(f"the weight of '{label}' is {weight}; a weight is a number, 0 or more")
        weights.append(weight)
    if (total := sum(weights)) == 0:
        raise ValueError("the weights add up to 0")
    # Shares that miss their total are a slip of the pen, and rescaling would hide it.
    counts = all(weight == int(weight) for weight in weights)
    if not counts and abs(total / 10 ** round(math.log10(total)) - 1) > 0.005:
        raise ValueError(f"the weights add up to {total:g}; give shares of 1 or 100, or whole numbers of people")


class AgeBands(Settings):
    """A standard with age bands of its own."""

    breaks: list[float] = Field(min_length=1, max_length=100)
    """The lowest age of each band."""
    below: float | None = None
    """The age at which the last band ends. Default: it has no end."""
    weights: AnyBands | list[float]
    """One for each band; or icss1, icss2, icss3, internal or pooled."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(low >= high for low, high in pairwise(self.edges)):
            raise ValueError("'breaks' must rise, and 'below' must be above them")
        if isinstance(self.weights, list):
            if len(self.weights) != len(self.breaks):
                raise ValueError(f"there are {len(self.breaks)} bands and {len(self.weights)} weights")
            _check_weights(zip(self.breaks, self.weights, strict=True))
        return self

    @property
    def edges(self) -> list[float]:
        return [*self.breaks, math.inf if self.below is None else self.below]


def _as_standard(value: Any, info: ValidationInfo) -> "Standard":
    if not isinstance(value, dict):
        if value not in (names := get_args(NamedStandard)):
            raise ValueError(f"'{value}' is not a standard or a map of weights. {suggest(str(value), names)}")
        return str(value)
    if any(isinstance(each, list | tuple) for each in value.values()):
        return AgeBands.model_validate(value, context=info.context)
    _check_weights(value.items())
    return {str(label): float(weight) for label, weight in value.items()}


Standard = Annotated[
    str | dict[str, float] | AgeBands,
    PlainValidator(_as_standard, json_schema_input_type=NamedStandard | dict[str, float] | AgeBands),
    PlainSerializer(lambda standard: standard.model_dump() if isinstance(standard, AgeBands) else standard),
]


class Standardise(Settings):
    over: str
    """The group or column to standardise over, or `age` for a standard's own bands."""
    weights: Standard
    """icss1 to icss3, nordcan1 to nordcan5, icss or nordcan (each site's own), internal, pooled, a map from label to
    weight, or age bands with their weights."""
    weights_for: dict[str, dict[str, Standard]] = Field({}, max_length=1)
    """Another standard for some values of one `by` column, as in `{site: {melanoma: icss2}}`."""
    method: Literal["direct", "brenner"] = "direct"
    """Average the bands' estimates, or weight the patients in one life table."""
    sparse: Literal["merge"] | None = None
    """Join a band with too few patients to its neighbour, and carry on one that runs out."""
