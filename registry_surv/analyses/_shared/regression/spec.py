"""The keys that every regression model shares, and `impute`, which some of them and life tables have."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from registry_surv.errors import suggest
from registry_surv.spec.analysis import SurvivalAnalysis
from registry_surv.spec.base import OneOrMore, Settings
from registry_surv.spec.names import Spellings
from registry_surv.stats.regression.terms import (
    INTERVAL,
    TIME,
    Factor,
    Term,
    columns_of,
    parse_terms,
    rejoin_split_terms,
)

Value = bool | int | float | str
"""A level or a number, as a profile or `reference` gives it."""
ChangeValues = Callable[[str, dict[str, Value]], dict[str, Value]]
"""Takes the place of a key in the pipeline, and the value that it gives each column."""

# The chance that a death was from the cancer depends on these, whether or not the model has them.
_POPULATION_KEYS = (Factor("age", "linear"), Factor("sex"))


def _rejoined(value: Any) -> list[str]:
    return rejoin_split_terms(value if isinstance(value, list | tuple) else [value])


def _canonical(texts: list[str]) -> list[str]:
    return [str(term) for term in parse_terms(texts)]


Terms = Annotated[
    list[str], BeforeValidator(_rejoined, json_schema_input_type=list[str] | str), AfterValidator(_canonical)
]
"""Terms, checked and written in their standard form."""


def check_names(key: str, given: Iterable[str], valid: list[str]) -> None:
    """Refuse a name under `key` that is not among the `valid` ones."""
    for name in given:
        if name not in valid:
            raise ValueError(f"`{key}` names '{name}', which the model does not have. {suggest(name, valid)}")


class Model(SurvivalAnalysis):
    """The base of each kind that has `terms`."""

    terms: Terms = Field(default_factory=list)
    """A bare name is categorical; also a:b, linear(x), log(x), spline(x, df) and step(x, cuts)."""
    reference: dict[str, Value] = Field(default_factory=dict)
    """The reference level of a categorical column, where it is not the first."""
    robust: bool = False
    """Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id."""
    cluster: str | None = None
    """A column within whose values rows may be correlated. It implies `robust`. Default: patient_id or the row."""

    allows_robust: ClassVar[bool] = True

    @model_validator(mode="before")
    @classmethod
    def _cluster_implies_robust(cls, data: Any) -> Any:
        return {"robust": True, **data} if isinstance(data, dict) and data.get("cluster") else data

    @model_validator(mode="after")
    def _resolve_names(self) -> Self:
        """Resolve column names. This runs before the checks, so they and the estimation compare names with ==."""
        columns = Spellings(self.term_columns())
        self._resolve(**self.with_values(lambda _, own: columns.of_keys(own)), **self.with_columns_resolved(columns))
        return self

    def with_columns_resolved(self, columns: Spellings) -> dict[str, Any]:
        """The keys that name columns of the terms, spelt as the terms spell them."""
        keys: dict[str, Any] = {"cluster": self.cluster and Spellings(self.patient_columns()).of(self.cluster)}
        if impute := self.imputation:
            names = {"variables": columns.of_each(impute.variables), "supplied": columns.of_keys(impute.supplied)}
            keys["impute"] = impute.model_copy(update=names)
        return keys

    def with_values(self, change: ChangeValues) -> dict[str, Any]:
        """The keys that give columns a value, such as `reference`, with each mapping passed through `change`."""
        return {"reference": change("reference", self.reference)}

    @model_validator(mode="after")
    def _check_terms_and_errors(self) -> Self:
        if self.cluster is not None and not (self.cluster and self.robust):
            raise ValueError(
                "`cluster` names the column for robust errors, so it cannot be empty or go with `robust: false`"
            )
        if self.robust and set(getattr(self, "term_tests", ())) - {"wald"}:
            raise ValueError(
                "likelihood-ratio and score tests do not hold where robust errors are needed; use `term_tests: wald`"
            )
        check_names("reference", self.reference, self.categorical_columns())
        if impute := self.imputation:
            impute.check(self.parsed_terms, self.weight)
        return self

    @property
    def imputation(self) -> "Impute | None":
        """The key `impute`, in the kinds that have it."""
        return getattr(self, "impute", None)

    def imputation_columns(self) -> list[str]:
        """The patient columns that imputation reads, beyond those of the terms."""
        if not (impute := self.imputation):
            return []
        supplied = [column for columns in impute.supplied.values() for column in columns]
        return [*(each.column for each in impute.predictors("popmort" in self.needs())), *supplied]

    def columns(self) -> list[str]:
        return [*super().columns(), *self.patient_columns(), *self.cluster_columns(), *self.imputation_columns()]

    def cluster_columns(self) -> list[str]:
        return [self.cluster] if self.cluster else []

    @property
    def parsed_terms(self) -> list[Term]:
        return parse_terms(self.terms)

    def term_columns(self) -> list[str]:
        return columns_of(self.parsed_terms)

    def categorical_columns(self) -> list[str]:
        factors = (factor for term in self.parsed_terms for factor in term.factors)
        return list(dict.fromkeys(factor.column for factor in factors if factor.shape == "categorical"))

    def numeric_columns(self) -> list[str]:
        terms = [*self.parsed_terms, *parse_terms(self.imputation.auxiliary if self.imputation else [])]
        return [factor.column for term in terms for factor in term.factors if factor.shape != "categorical"]

    def patient_columns(self) -> list[str]:
        """The columns that the terms read from the patients."""
        return [column for column in self.term_columns() if column not in (TIME, INTERVAL)]

    def check_profile(self, key: str, profile: Mapping[str, Value], set_elsewhere: Collection[str] = ()) -> None:
        """Refuse a profile that lacks a value for a column of the model, or a number where a term needs one."""
        wanted = [column for column in self.patient_columns() if column not in set_elsewhere]
        check_names(key, profile, wanted)
        if missing := [column for column in wanted if column not in profile]:
            raise ValueError(f"`{key}` needs a value for {', '.join(missing)}")
        for factor in (factor for term in self.parsed_terms for factor in term.factors):
            value = profile.get(factor.column, 1)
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

    def with_values(self, change: ChangeValues) -> dict[str, Any]:
        profiles = {name: change(f"profiles.{name}", own) for name, own in self.profiles.items()}
        return super().with_values(change) | {"profiles": profiles}


class Impute(Settings):
    """Multiple imputation of missing covariates. `impute: stage` is short for `impute: {variables: [stage]}`."""

    variables: OneOrMore[str] = Field(min_length=1)
    """The columns whose missing values are filled."""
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
            if set(map(str.lower, self.supplied)) != set(map(str.lower, self.variables)):
                raise ValueError("`supplied` must have columns for each of `variables`, and for no other")
            if any(len(columns) != self.imputations for columns in self.supplied.values()):
                raise ValueError(f"`supplied` needs {self.imputations} columns for every variable, one for each copy")
            if self.auxiliary:
                raise ValueError("`auxiliary` has no effect on imputations that are `supplied`")
        return self

    def predictors(self, population: bool) -> list[Factor]:
        """The predictors beyond the model's terms: the auxiliary ones and, with `population`, age and sex."""
        auxiliary = [term.factors[0] for term in parse_terms(self.auxiliary)]
        return [*auxiliary, *_POPULATION_KEYS] if population and not self.supplied else auxiliary

    def check(self, terms: Sequence[Term], weight: str | None) -> None:
        """Raise a ValueError if the model does not suit imputation."""
        check_names("impute", self.variables, [name for name in columns_of(terms) if name not in (TIME, INTERVAL)])
        if weight and not self.supplied:
            raise ValueError("`impute` draws one value for each row, so it cannot go with `weight`")


def _from_names(value: Any) -> Any:
    return {"variables": value} if isinstance(value, str | list | tuple) else value


ImputeOrNames = Annotated[Impute, BeforeValidator(_from_names, json_schema_input_type=Impute | list[str] | str)]
