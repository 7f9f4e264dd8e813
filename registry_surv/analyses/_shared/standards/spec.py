"""The `standardise` key."""

import math
from collections.abc import Iterable
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from registry_surv.errors import suggest
from registry_surv.spec.base import Settings, beside_pipeline_file
from registry_surv.spec.names import Spellings, repeated_name

AnyBands = Literal["icss1", "icss2", "icss3", "internal", "pooled"]
NamedStandard = Literal["icss", AnyBands, "nordcan", "nordcan1", "nordcan2", "nordcan3", "nordcan4", "nordcan5"]
BY_SITE = ("icss", "nordcan")
"""The standards that stand for another at each site."""
WEIGHT = "weight"


def check_weights(labelled: Iterable[tuple[object, Any]]) -> None:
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
            check_weights(zip(self.breaks, self.weights, strict=True))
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
    check_weights(value.items())
    return {str(label): float(weight) for label, weight in value.items()}


Standard = str | dict[str, float] | AgeBands
_StandardInput = NamedStandard | dict[str, float] | AgeBands


class Factors(dict[str, Standard]):
    """Over several columns: the standard of each. A cell's weight is their product."""


class CellRows(list[dict[str, Any]]):
    """Over several columns: a row for each cell, with its value of each column and its weight."""


def _by_column(value: dict[Any, Any], names: list[str], where: str) -> dict[str, Any]:
    """The map with its keys spelt as in `names`. Any other key is a ValueError."""
    resolved = Spellings(names).of_keys({str(key): each for key, each in value.items()})
    for key in resolved:
        if key not in names:
            raise ValueError(f"{where} names '{key}', which is no column of 'over'. {suggest(key, names)}")
    return resolved


def _as_factors(value: Any, info: ValidationInfo) -> Factors:
    over = info.data["over"]
    if not isinstance(value, dict):
        raise ValueError(f"over several columns, name the column of each standard, as in {{{over[-1]}: {value}}}")
    return Factors({name: _as_standard(each, info) for name, each in _by_column(value, over, "it").items()})


def _as_rows(value: Any, over: list[str]) -> CellRows:
    names = [*over, WEIGHT]
    rows = CellRows(_by_column(row, names, "a row") if isinstance(row, dict) else {} for row in value)
    if short := [number for number, row in enumerate(rows, 1) if len(row) < len(names) or None in row.values()]:
        raise ValueError(f"each row needs {', '.join(names)}, and row {short[0]} lacks one")
    check_weights((", ".join(str(row[name]) for name in over), row[WEIGHT]) for row in rows)
    return rows


def _as_weights(value: Any, info: ValidationInfo) -> Standard | Factors | CellRows | Path | None:
    if "over" not in info.data:  # it has a mistake of its own
        return None
    if isinstance(over := info.data["over"], str):
        return _as_standard(value, info)
    if isinstance(value, str) and value in ("internal", "pooled"):
        return Factors(dict.fromkeys(over, value))
    if isinstance(value, PathLike) or (isinstance(value, str) and "." in value):
        return beside_pipeline_file(Path(value), info)
    if hasattr(value, "__arrow_c_stream__"):  # a frame
        import polars as pl

        value = pl.DataFrame(value).to_dicts()
    if isinstance(value, list | tuple):
        return _as_rows(value, over)
    factors = _as_factors(value, info)
    if lacking := [name for name in over if name not in factors]:
        raise ValueError(f"there are no weights for {', '.join(lacking)}")
    return factors


def _as_other_weights(value: Any, info: ValidationInfo) -> Standard | Factors:
    return _as_factors(value, info) if isinstance(info.data.get("over"), list) else _as_standard(value, info)


def _plain(weights: Any) -> Any:
    if isinstance(weights, Factors):
        return {name: _plain(standard) for name, standard in weights.items()}
    if isinstance(weights, AgeBands):
        return weights.model_dump()
    return str(weights) if isinstance(weights, Path) else list(weights) if isinstance(weights, CellRows) else weights


def _one_alone(over: Any) -> Any:
    return over[0] if isinstance(over, list | tuple) and len(over) == 1 else over


Over = Annotated[str | list[str], BeforeValidator(_one_alone), Field(min_length=1)]
_OtherInput = _StandardInput | dict[str, _StandardInput]
Weights = Annotated[
    Any,
    PlainValidator(_as_weights, json_schema_input_type=_OtherInput | list[dict[str, str | float]] | Path),
    PlainSerializer(_plain),
]
OtherWeights = Annotated[
    Any, PlainValidator(_as_other_weights, json_schema_input_type=_OtherInput), PlainSerializer(_plain)
]


class StandardWeights(Settings):
    over: Over
    """The group or column to standardise over, or `age` for a standard's own bands; or a list, with age last."""
    weights: Weights
    """icss1 to icss3, nordcan1 to nordcan5, icss or nordcan (each site's own), internal, pooled, a map from label to
    weight, or age bands with their weights. Over several columns: a map from each column to one of those, or a table
    of cells with their `weight`, as a list of rows or a file."""
    weights_for: dict[str, dict[str, OtherWeights]] = Field({}, max_length=1)
    """Another standard for some values of one column, as in `{site: {melanoma: icss2}}`; over several columns,
    as in `{site: {melanoma: {age_group: icss2}}}`."""
    sparse: Literal["merge"] | None = None
    """Join a band with too few patients to its neighbour, and carry on one that runs out."""

    @property
    def columns(self) -> list[str]:
        return [self.over] if isinstance(self.over, str) else self.over

    def resolved(self, by: list[str]) -> Self:
        """With the column of `weights_for` spelt as in `over` or `by`."""
        return self.model_copy(update={"weights_for": Spellings([*self.columns, *by]).of_keys(self.weights_for)})

    def problems_with(self, by: list[str]) -> list[str]:
        over = self.columns
        problems = [f"'{name}' cannot be both in 'by' and standardised over" for name in over if name in Spellings(by)]
        if repeated_name(over):
            problems.append("'over' names a column twice")
        if self.weights_for and isinstance(self.weights, CellRows | Path):
            return [*problems, "a table of cells has every weight, so leave out 'weights_for'"]
        for name, values in self.weights_for.items():
            if name in over[:-1]:
                earlier = over[: over.index(name) + 1]
                if changed := [key for factors in values.values() for key in factors if key in earlier]:
                    problems.append(f"'weights_for' cannot change {changed[0]}, which is not after {name} in 'over'")
            elif name not in by:
                nor = ", nor 'over' before its last column" * (len(over) > 1)
                problems.append(f"'weights_for' names {name}, which 'by' does not{nor}")
        return problems


class Standardise(StandardWeights):
    method: Literal["direct", "brenner"] = "direct"
    """Average the bands' estimates, or weight the patients in one life table."""
