"""The `impute` key of `cox`, `excess_hazard` and `flexible`."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from registry_surv.analyses._shared.regression.spec import Terms, check_names
from registry_surv.spec.base import OneOrMore, Settings
from registry_surv.stats.regression.terms import INTERVAL, TIME, Factor, Term, columns_of, parse_terms

# The chance that a death was from the cancer depends on these, whether or not the model has them.
_POPULATION_KEYS = (Factor("age", "linear"), Factor("sex"))


class Impute(Settings):
    """Multiple imputation of missing covariates. `impute: stage` is short for `impute: {variables: [stage]}`."""

    variables: OneOrMore[str] = Field(min_length=1)
    """The columns of the model whose missing values are filled."""
    auxiliary: Terms = Field(default_factory=list)
    """Further predictors, written as terms. The model's own terms, the event and the cumulative hazard always are."""
    imputations: int = Field(20, ge=2, le=1000)
    """The number of completed copies of the data."""
    seed: int = Field(1, ge=0)
    """The same seed and data give the same figures."""
    numeric: Literal["matching", "normal"] = "matching"
    """A missing number is taken from a patient with a like prediction, or drawn from a normal regression."""
    cycles: int = Field(10, ge=1, le=1000)
    """Rounds of the chained equations for each copy, when several columns have missing values."""
    supplied: dict[str, list[str]] = Field(default_factory=dict)
    """Imputations made elsewhere: for each variable, the columns that hold its value in each copy."""

    @model_validator(mode="before")
    @classmethod
    def _complete_from_supplied(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(supplied := data.get("supplied"), dict) and supplied:
            first = next(iter(supplied.values()))
            return {
                "variables": list(supplied),
                **({"imputations": len(first)} if isinstance(first, list) else {}),
                **data,
            }
        return data

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        for term in parse_terms(self.auxiliary):
            if len(term.factors) > 1 or term.columns & {TIME, INTERVAL}:
                raise ValueError(f"an auxiliary predictor is one column of the patients, which '{term}' is not")
        if self.supplied:
            if {name.lower() for name in self.supplied} != {name.lower() for name in self.variables}:
                raise ValueError("`supplied` must have columns for each of `variables`, and for no other")
            if any(len(columns) != self.imputations for columns in self.supplied.values()):
                raise ValueError(f"`supplied` needs {self.imputations} columns for every variable, one for each copy")
            if self.auxiliary:
                raise ValueError("`auxiliary` has no effect on imputations that are `supplied`")
        return self

    def predictors(self, population: bool) -> list[Factor]:
        """Those beyond the model's terms."""
        auxiliary = [term.factors[0] for term in parse_terms(self.auxiliary)]
        return [*auxiliary, *_POPULATION_KEYS] if population and not self.supplied else auxiliary

    def columns(self, population: bool = False) -> list[str]:
        """The patient columns that imputation reads, beyond those of the model."""
        supplied = [column for columns in self.supplied.values() for column in columns]
        return list(dict.fromkeys([*(each.column for each in self.predictors(population)), *supplied]))

    def check(self, terms: Sequence[Term], weight: str | None) -> None:
        """Raise a ValueError if the model does not suit imputation."""
        check_names("impute", self.variables, [name for name in columns_of(terms) if name not in (TIME, INTERVAL)])
        if weight and not self.supplied:
            raise ValueError("`impute` draws one value for each row, so it cannot go with `weight`")


def _from_names(value: Any) -> Any:
    return {"variables": value} if isinstance(value, str | list | tuple) else value


ImputeOrNames = Annotated[Impute, BeforeValidator(_from_names, json_schema_input_type=Impute | list[str] | str)]
