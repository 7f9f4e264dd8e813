"""Calendar windows: one for a period design, or a series for trends."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from registry_surv.spec.base import Settings

WindowDesign = Literal["cohort", "period", "hybrid"]


@dataclass(frozen=True)
class Window:
    """A design with its dates. A cohort's dates bound the diagnoses, and a period's bound the follow-up."""

    design: WindowDesign = "cohort"
    first: date | None = None
    last: date | None = None
    recent_from: date | None = None


class Windows(Settings):
    """A series of windows of whole calendar years."""

    first_year: int = Field(alias="from", ge=1800, le=2200)
    """The first year of the series."""
    last_year: int = Field(alias="to", ge=1800, le=2200)
    """The last year of the series."""
    length: int = Field(5, ge=1, le=200)
    """Years in a window."""
    step: int | None = Field(None, ge=1)
    """Years from one window to the next; less than `length` makes them roll. Default: `length`."""
    align: Literal["start", "end"] = "start"
    """Count the windows forward from `from`, or back from `to`."""
    design: Literal["cohort", "period", "hybrid", "auto"] = "auto"
    """`auto` is the cohort design where follow-up is complete, and the period design after that."""
    last_diagnosis: int | None = Field(None, ge=1800, le=2200)
    """The last year of diagnosis. A period that ends later becomes hybrid. Default for `hybrid`: that in the file."""
    complete_at: float | None = Field(None, gt=0)
    """For `auto`, the years of follow-up that a cohort must have. Default: the last break."""

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.last_year < self.first_year:
            raise ValueError("'to' is before 'from'")
        if self.last_diagnosis and self.design in ("cohort", "period"):
            raise ValueError("'last_diagnosis' is for the designs hybrid and auto")
        if not self.years():
            raise ValueError(f"no window of {self.length} years fits between 'from' and 'to'")
        return self

    @property
    def rolling(self) -> bool:
        return (self.step or self.length) < self.length

    def years(self) -> list[tuple[int, int]]:
        """The first and last year of each window. Only a series that does not roll keeps a short one."""
        span = self.last_year - self.first_year + 1
        offsets = [(at, min(at + self.length, span) - 1) for at in range(0, span, self.step or self.length)]
        offsets = [(first, last) for first, last in offsets if not self.rolling or last - first + 1 == self.length]
        if self.align == "end":
            return sorted((self.last_year - last, self.last_year - first) for first, last in offsets)
        return [(self.first_year + first, self.first_year + last) for first, last in offsets]

    def series(self, follow_up_end: date | None, horizon: float | None) -> list[Window]:
        """The windows, each with the design that it uses. `horizon` is the default of `complete_at`."""

        def design(last: int) -> WindowDesign:
            if self.design != "auto":
                return self.design
            needed = self.complete_at or horizon
            assert follow_up_end is not None and needed is not None, "checked with the pipeline file"
            year_after = follow_up_end.year + follow_up_end.timetuple().tm_yday / _days_in(follow_up_end.year)
            return "cohort" if last + 1 + needed <= year_after else "period"

        def window(first: int, last: int) -> Window:
            days, lag = (date(first, 1, 1), date(last, 12, 31)), last - (self.last_diagnosis or last)
            if design(last) == "cohort":
                return Window("cohort", *days)
            # The years without diagnoses are made up by as many before the window (Brenner and Rachet 2004).
            return Window("hybrid", *days, date(first - lag, 1, 1)) if lag > 0 else Window("period", *days)

        return [window(*years) for years in self.years()]


def _days_in(year: int) -> int:
    return date(year, 12, 31).timetuple().tm_yday
