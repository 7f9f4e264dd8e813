"""The `reference_adjusted` kind."""

from fractions import Fraction
from typing import Literal, Self

from pydantic import model_validator

from registry_surv.analyses._shared.standards.spec import StandardWeights
from registry_surv.lexis.rates import LONGEST_FOLLOW_UP
from registry_surv.spec.analysis import Need, SurvivalAnalysis
from registry_surv.spec.breaks import Times
from registry_surv.spec.popmort import ReferencePopulation
from registry_surv.stats.limits import TransformOrAuto


class ReferenceAdjusted(SurvivalAnalysis):
    """Survival and crude probabilities of death, had the patients a reference population's other mortality."""

    kind: Literal["reference_adjusted"] = "reference_adjusted"
    reference_population: ReferencePopulation
    """The second table: a bundled table's name, a path, or the keys of `popmort`. From Python, also a frame."""
    times: Times
    """The times of the `summary` table, in years."""
    standardise: StandardWeights | None = None
    """Weight each patient by their group's share of a standard, over its share of the stratum."""
    limits: TransformOrAuto = "auto"
    """The scale of the confidence limits. `auto` is log-log, except where the index is close to 1."""
    robust: bool = False
    """Robust (sandwich) standard errors, for sampling weights and for several rows of one patient_id."""

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        self._resolve(standardise=self.standardise and self.standardise.resolved(self.by))
        problems = self.standardise.problems_with(self.by) if self.standardise else []
        if self.event != "dead":
            problems.append(f"population rates count deaths from all causes, so 'event' cannot be {self.event}")
        if not self.times or self.times[0] <= (self.conditional_on or Fraction(0)):
            problems.append("'times' must be after 0, and after conditional_on; they count from diagnosis")
        elif self.times[-1] > LONGEST_FOLLOW_UP:
            problems.append(f"'times' are in years, and may be at most {LONGEST_FOLLOW_UP}")
        if problems:
            raise ValueError("\n".join(problems))
        return self

    def needs(self) -> set[Need]:
        return super().needs() | {"popmort"}

    def columns(self) -> list[str]:
        return [*super().columns(), *(self.standardise.columns if self.standardise else [])]

    @property
    def horizon(self) -> float | None:
        return float(self.times[-1]) if self.times else None
