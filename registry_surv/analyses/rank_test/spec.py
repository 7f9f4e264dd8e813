"""The `rank_test` kind."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from registry_surv.analyses._shared.groups.spec import GroupComparison
from registry_surv.spec.analysis import Need
from registry_surv.spec.base import OneOrMore, check_no_repeats

Method = Literal["log_rank", "gehan", "tarone_ware", "harrington_fleming", "graffeo"]
Trend = Literal["ranks", "values"] | list[float] | None


def _true_means_ranks(value: Any) -> Any:
    return ("ranks" if value else None) if isinstance(value, bool) else value


class RankTest(GroupComparison):
    """Tests of equal survival, or equal net survival, between groups."""

    kind: Literal["rank_test"] = "rank_test"
    methods: OneOrMore[Method] = Field(["log_rank"], min_length=1)
    """The tests. `graffeo` compares net survival, and needs population mortality."""
    rho: float = Field(1, ge=-10, le=10)
    """The power of pooled survival that is the weight of `harrington_fleming`."""
    trend: Annotated[Trend, BeforeValidator(_true_means_ranks, json_schema_input_type=Trend | bool)] = None
    """Add a test for trend, with scores 1, 2, ... (`ranks` or true), the levels' own `values`, or a list."""
    tie_correction: bool = True
    """Whether the variance has the factor (n - d) / (n - 1) for d tied deaths among n at risk."""
    permutation: Literal["exact", "random"] | None = None
    """Add a p-value from every assignment of patients to the groups (a million at most), or from a sample."""
    replicates: int = Field(10_000, ge=1, le=1_000_000)
    """The size of the sample of assignments."""
    seed: int = Field(1, ge=0)
    """Fixes the sample of assignments."""

    def numeric_columns(self) -> list[str]:
        return [self.compare] if self.trend == "values" else []

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        check_no_repeats(self, "methods")
        if "graffeo" in self.methods and self.event != "dead":
            raise ValueError(
                f"population rates count deaths from all causes, so 'event: {self.event}' cannot go with graffeo"
            )
        if self.rho != 1 and "harrington_fleming" not in self.methods:
            raise ValueError("'rho' needs harrington_fleming among the 'methods'")
        if isinstance(self.trend, list) and len(set(self.trend)) < 2:
            raise ValueError("the scores of 'trend' must differ")
        if self.permutation and self.weight:
            raise ValueError("a permutation test moves single patients, so it cannot go with 'weight'")
        if self.permutation and "graffeo" in self.methods:
            raise ValueError("graffeo has no permutation test: groups with equal net survival still differ in age")
        return self

    def needs(self) -> set[Need]:
        return super().needs() | ({"popmort"} if "graffeo" in self.methods else set())
