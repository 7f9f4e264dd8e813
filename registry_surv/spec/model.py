"""The keys that every regression model shares."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from registry_surv.errors import suggest
from registry_surv.models.terms import Term, columns_of, parse_terms, rejoin_split_terms
from registry_surv.spec.base import Settings

Value = bool | int | float | str
"""A level or a number, as a profile or `reference` gives it."""


def _rejoined(value: Any) -> list[str]:
    return rejoin_split_terms(value if isinstance(value, list | tuple) else [value])


def _canonical(texts: list[str]) -> list[str]:
    return [str(term) for term in parse_terms(texts)]


Terms = Annotated[list[str], BeforeValidator(_rejoined), AfterValidator(_canonical)]
"""Terms, checked and written in their standard form."""


def check_names(key: str, given: Any, valid: list[str]) -> None:
    """Refuse a name under `key` that is not among the `valid` ones, in any letter case."""
    for name in given:
        if name.lower() not in (each.lower() for each in valid):
            raise ValueError(f"`{key}` names '{name}', which the model does not have. {suggest(name, valid)}")


class Model(Settings):
    """Mixed into the spec of each kind that has `terms`."""

    terms: Terms = Field(default_factory=list)
    """A bare name is categorical; also a:b, linear(x), log(x), spline(x, df) and step(x, cuts)."""
    reference: dict[str, Value] = Field(default_factory=dict)
    """The reference level of a categorical column, where it is not the first."""

    @property
    def parsed_terms(self) -> list[Term]:
        return parse_terms(self.terms)

    def term_columns(self) -> list[str]:
        return columns_of(self.parsed_terms)

    @model_validator(mode="after")
    def _references_are_categorical(self) -> Self:
        factors = [factor for term in self.parsed_terms for factor in term.factors]
        check_names("reference", self.reference, [each.column for each in factors if each.shape == "categorical"])
        return self
