"""The `competing_risks` kind."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from registry_surv.analyses._shared.regression.spec import ProfileModel
from registry_surv.analyses._shared.standards.spec import StandardWeights
from registry_surv.errors import suggest
from registry_surv.spec.analysis import NO_CAUSES
from registry_surv.spec.base import OneOrMore, check_no_repeats
from registry_surv.spec.breaks import Time, Times
from registry_surv.spec.names import Spellings, repeated_name
from registry_surv.spec.patients import Patients
from registry_surv.spec.problems import Problem


class CompetingRisks(ProfileModel):
    """The cumulative incidence of each cause of death, with Gray's test and regression models."""

    kind: Literal["competing_risks"] = "competing_risks"
    times: Times = [Fraction(1), Fraction(5), Fraction(10)]
    """The times of the estimates and predictions. Default: those of 1, 5 and 10 years that the other keys allow."""
    standardise: StandardWeights | None = None
    """Give `cumulative_incidence` as the weighted mean of the groups of a standard."""
    compare: str | None = None
    """The column or group whose levels Gray's test compares. It joins `by`, with a total that has the test."""
    strata: OneOrMore[str] = []
    """Gray's test compares within these, and pools the results."""
    model: Literal["cause_specific", "fine_gray"] = "cause_specific"
    """With `terms`: a Cox model of each cause's hazard, or Fine and Gray's model of its cumulative incidence."""
    cause: OneOrMore[str] = []
    """The causes that get a Fine-Gray model. Default: all."""
    censor_at: Time | None = None
    """The test and the models use follow-up up to this time only."""
    event: str = "dead"
    """It stays `dead`, since every cause is an event."""
    robust: bool = False
    """Not for this kind, whose weights are frequencies."""
    cluster: str | None = None
    """Not for this kind."""

    allows_robust: ClassVar[bool] = False

    @model_validator(mode="before")
    @classmethod
    def _point_to_patients(cls, data: Any) -> Any:
        if isinstance(data, dict) and "causes" in data:
            raise ValueError("'causes' goes under 'patients', so that every analysis means the same by them")
        return data

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        check_no_repeats(self, "cause")
        if self.compare:
            compare = Spellings(self.by).of(self.compare)
            by, totals = list(dict.fromkeys([*self.by, compare])), {**self.totals}
            totals.setdefault(compare, "all")
            self._resolve(compare=compare, by=by, totals=totals)
        self._resolve(standardise=self.standardise and self.standardise.resolved(self.by))
        start, end = self.survived, self.censor_at
        if "times" not in self.model_fields_set:
            self._resolve(times=[time for time in self.times if start < time and (end is None or time <= end)])
        is_timed = self.times and start <= self.times[0] and start < self.times[-1]
        is_cohort = not (self.window or (self.windows and self.windows.design != "cohort"))
        rules = {
            "every cause is an event here, so leave out 'event'; 'cause' picks those of a Fine-Gray model": (
                self.event != "dead"
            ),
            "this kind has no robust errors. For those of hazard ratios, use `kind: cox` with a cause as `event`": (
                self.robust
            ),
            "set 'times' from conditional_on to censor_at, with one after the start; they count from diagnosis": (
                not is_timed or (end is not None and self.times[-1] > end)
            ),
            "'strata' is for Gray's test, which needs 'compare'": self.strata and not self.compare,
            "a column may stand only once in 'by', 'compare' and 'strata'": repeated_name([*self.by, *self.strata]),
            "'model: fine_gray' and 'profiles' need 'terms'": (self.is_fine_gray or self.profiles) and not self.terms,
            "'cause' is for 'model: fine_gray'; predictions from Cox models need every cause": (
                self.cause and not self.is_fine_gray
            ),
            "terms cannot change with time here. For such hazard ratios, use `kind: cox` with a cause as its `event`": (
                self.term_columns() != self.patient_columns()
            ),
            "Gray's test and Fine and Gray's model need a cohort. In a period or hybrid design, use 'by', or 'terms' "
            "with the cause-specific models": (self.compare or self.is_fine_gray) and not is_cohort,
        }
        problems = [message for message, broken in rules.items() if broken]
        if problems := problems + (self.standardise.problems_with(self.by) if self.standardise else []):
            raise ValueError("\n".join(problems))
        return self

    @property
    def is_fine_gray(self) -> bool:
        return self.model == "fine_gray"

    def problems_with(self, patients: Patients) -> Iterator[Problem]:
        yield from super().problems_with(patients)
        if not (names := patients.cause_names):
            yield Problem((), f"this analysis needs causes of death, but {NO_CAUSES}")
        for name in (name for name in self.cause if names and name not in names):
            yield Problem(("cause",), f"there is no cause '{name}'. {suggest(name, names)}")
        if patients.time_unit == "as_is" and "times" not in self.model_fields_set:
            yield Problem((), "set 'times', since the default is in years")

    def columns(self) -> list[str]:
        return [*super().columns(), *self.strata, *(self.standardise.columns if self.standardise else [])]

    @property
    def horizon(self) -> float | None:
        """A model uses all the follow-up that it is given. The shared checks ask before `times` is checked."""
        last = self.censor_at if self.terms else max(self.times, default=None)
        return float(last) if last and last > self.survived else None
