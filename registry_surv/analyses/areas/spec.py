"""The `areas` kind."""

from fractions import Fraction
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from registry_surv.analyses._shared.intervals.spec import IntervalModel
from registry_surv.analyses._shared.regression.spec import Terms
from registry_surv.analyses._shared.standards.spec import StandardWeights
from registry_surv.spec.analysis import Need
from registry_surv.spec.breaks import Breaks, Times, parse_breaks
from registry_surv.spec.names import Spellings
from registry_surv.stats.regression.terms import INTERVAL, TIME, Term, parse_terms

_NEAR = 5e-4  # 1/12 can only be typed as 0.083


class Areas(IntervalModel):
    """Each area's or hospital's excess hazard ratio and net survival, raw and shrunk, and a funnel of them."""

    kind: Literal["areas"] = "areas"
    unit: str = Field(min_length=1)
    """The column or group whose values are compared, such as district or hospital."""
    terms: Terms = Field(default_factory=list)
    """What to adjust for, as in `excess_hazard`. `interval` is added unless a term of time alone is there."""
    breaks: Breaks = parse_breaks(["0 to 1 by 1/4", "2 to 5 by 1"])
    """The limits of the intervals. Follow-up ends at the last."""
    times: Times = []
    """The breaks at which survival is given. Default: the last."""
    standardise: StandardWeights | None = None
    """Weight the patients to a standard. By default every unit is given the patients of the whole stratum."""
    shrunk_limits: Literal["full", "plug_in"] = "full"
    """`plug_in` takes the fitted model as known, as mexhaz does, which makes all limits too narrow."""
    expected_rates: Literal["interval", "exact"] = "exact"
    """Change the population rate at every birthday and New Year, or take it at each interval's start."""
    event: str = "dead"
    """It stays `dead`, since population rates count all deaths."""
    robust: bool = False
    """Not for this kind, whose weights are frequencies."""
    cluster: str | None = None
    """Not for this kind."""

    allows_robust: ClassVar[bool] = False
    needs_no_rate_after_exit: ClassVar[bool] = True

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        self._resolve(standardise=self.standardise and self.standardise.resolved(self.by))
        later = [edge for edge in self.breaks if edge > self.survived]
        times = [next((edge for edge in later if abs(edge - time) < _NEAR), None) for time in self.times or later[-1:]]
        self._resolve(times=[time for time in times if isinstance(time, Fraction)])
        over = self.standardise.columns if self.standardise else []
        rules = {
            f"{self.unit} is the unit, so leave it out of 'by', 'terms' and 'standardise'": (
                self.unit in Spellings([*self.by, *self.term_columns(), *over])
            ),
            "each of 'times' must be one of the 'breaks', after the start of follow-up": None in times,
            "population rates count deaths from all causes, so leave out 'event'": self.event != "dead",
            "this kind has no robust errors: its random intercept allows for the likeness of a unit's patients": (
                self.robust
            ),
        }
        problems = [text for text, is_broken in rules.items() if is_broken]
        if problems := problems + (self.standardise.problems_with(self.by) if self.standardise else []):
            raise ValueError("\n".join(problems))
        return self

    @property
    def parsed_terms(self) -> list[Term]:
        terms = parse_terms(self.terms)
        has_baseline = len(self.breaks) == 2 or any(term.columns <= {INTERVAL, TIME} for term in terms)
        return terms if has_baseline else parse_terms([INTERVAL, *self.terms])

    def needs(self) -> set[Need]:
        return super().needs() | {"popmort"}

    def columns(self) -> list[str]:
        return [*super().columns(), self.unit, *(self.standardise.columns if self.standardise else [])]
