"""The keys that every regression model shares."""

from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from registry_surv.errors import suggest
from registry_surv.spec.base import Settings
from registry_surv.stats.regression.terms import INTERVAL, TIME, Term, columns_of, parse_terms, rejoin_split_terms

Value = bool | int | float | str
"""A level or a number, as a profile or `reference` gives it."""
Respell = Callable[[Mapping[str, Value]], dict[str, Value]]


def _rejoined(value: Any) -> list[str]:
    return rejoin_split_terms(value if isinstance(value, list | tuple) else [value])


def _canonical(texts: list[str]) -> list[str]:
    return [str(term) for term in parse_terms(texts)]


Terms = Annotated[
    list[str], BeforeValidator(_rejoined, json_schema_input_type=list[str] | str), AfterValidator(_canonical)
]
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
    robust: bool = False
    """Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id."""
    cluster: str | None = None
    """A column within whose values rows may be correlated. It implies `robust`. Default: patient_id or the row."""

    @model_validator(mode="before")
    @classmethod
    def _cluster_implies_robust(cls, data: Any) -> Any:
        return {"robust": True, **data} if isinstance(data, dict) and data.get("cluster") else data

    @model_validator(mode="after")
    def _check_cluster(self) -> Self:
        if self.cluster is not None and not (self.cluster and self.robust):
            raise ValueError(
                "`cluster` names the column for robust errors, so it cannot be empty or go with `robust: false`"
            )
        if self.robust and set(getattr(self, "term_tests", ())) - {"wald"}:
            raise ValueError(
                "likelihood-ratio and score tests do not hold where robust errors are needed; use `term_tests: wald`"
            )
        return self

    def cluster_columns(self) -> list[str]:
        return [self.cluster] if self.cluster else []

    @property
    def parsed_terms(self) -> list[Term]:
        return parse_terms(self.terms)

    def term_columns(self) -> list[str]:
        return columns_of(self.parsed_terms)

    @model_validator(mode="after")
    def _references_are_categorical(self) -> Self:
        check_names("reference", self.reference, self.categorical_columns())
        return self

    def categorical_columns(self) -> list[str]:
        factors = (factor for term in self.parsed_terms for factor in term.factors)
        return list(dict.fromkeys(factor.column for factor in factors if factor.shape == "categorical"))

    def numeric_columns(self) -> list[str]:
        impute = getattr(self, "impute", None)
        terms = [*self.parsed_terms, *parse_terms(impute.auxiliary if impute else [])]
        return [factor.column for term in terms for factor in term.factors if factor.shape != "categorical"]

    def with_levels(self, respelt: Respell) -> Self:
        """A copy in which every mapping from columns to values has been through `respelt`."""
        return self.model_copy(update={"reference": respelt(self.reference)})

    def patient_columns(self) -> list[str]:
        """The columns that the terms read from the patients."""
        return [column for column in self.term_columns() if column not in (TIME, INTERVAL)]

    def check_profile(self, key: str, profile: Mapping[str, Value], set_elsewhere: Collection[str] = ()) -> None:
        """A profile gives each of the model's columns a value, and a number wherever the term needs one."""
        wanted = [column for column in self.patient_columns() if column not in set_elsewhere]
        check_names(key, profile, wanted)
        values = {name.lower(): value for name, value in profile.items()}
        if missing := [column for column in wanted if column.lower() not in values]:
            raise ValueError(f"`{key}` needs a value for {', '.join(missing)}")
        for factor in (factor for term in self.parsed_terms for factor in term.factors):
            value = values.get(factor.column.lower(), 1)
            if factor.shape != "categorical" and (isinstance(value, str) or (factor.logged and value <= 0)):
                raise ValueError(f"`{key}` needs a number that suits '{factor}', not '{value}'")


class ProfileModel(Model):
    """A model that predicts survival."""

    profiles: dict[str, dict[str, Value]] = Field(default_factory=dict)
    """Named sets of covariate values, for each of which survival is predicted."""

    @model_validator(mode="after")
    def _profiles_are_complete(self) -> Self:
        for name, profile in self.profiles.items():
            self.check_profile(f"profiles.{name}", profile)
        return self

    def with_levels(self, respelt: Respell) -> Self:
        profiles = {name: respelt(profile) for name, profile in self.profiles.items()}
        return super().with_levels(respelt).model_copy(update={"profiles": profiles})
