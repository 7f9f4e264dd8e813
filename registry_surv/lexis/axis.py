"""The follow-up axis in SQL: which interval a time is in, and when the population's rate is looked up."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from registry_surv.spec.breaks import uniform_runs
from registry_surv.sql import TOLERANCE, literal


@dataclass(frozen=True)
class Axis:
    """Intervals count from 0 here."""

    breaks: tuple[Fraction, ...]
    exact_rates: bool = False
    rates_until: Fraction | None = None
    """If set, a patient needs a rate only while they are followed, up to this time. Otherwise they need one for the
    whole of each interval that they are in."""

    @classmethod
    def of(cls, spec: object, breaks: Sequence[Fraction]) -> "Axis":
        """With the rates that an analysis's keys ask for, if its kind has those keys."""
        by_product_limit = getattr(spec, "interval_survival", None) == "product_limit"
        until = getattr(spec, "breaks", breaks)[-1] if by_product_limit else None
        return cls(tuple(breaks), getattr(spec, "expected_rates", None) == "exact", until)

    @property
    def intervals(self) -> int:
        return len(self.breaks) - 1

    @property
    def years(self) -> int:
        return math.ceil(self.breaks[-1])

    @property
    def rate_changes_inside_intervals(self) -> bool:
        return self.exact_rates or any(end - start > 1 for start, end in pairwise(self.breaks))

    @property
    def has_every_year_end(self) -> bool:
        return set(range(self.years)) <= set(self.breaks)

    def look_ups(self) -> list[Fraction]:
        """When a rate is taken, unless rates are exact: at each interval's start, and each year into a wide one."""
        return [start + year for start, end in pairwise(self.breaks) for year in range(math.ceil(end - start))]

    @property
    def changes_of_width(self) -> list[Fraction]:
        """Where each stretch of equally wide intervals starts."""
        return [start for start, _, _ in uniform_runs(list(self.breaks))]

    @property
    def most_intervals_with_one_rate(self) -> int:
        """A rate lasts for a year at most, and a piece ends where the width changes."""
        runs = uniform_runs(list(self.breaks))
        counts = [math.ceil(min(end - start, Fraction(1)) / width) for start, end, width in runs]
        return max(counts)

    def interval_sql(self, time: str) -> str:
        """The interval that holds a time from 0 on; one past the last for a later time."""
        formula = _by_stretch(
            self.breaks, f"{time} + {TOLERANCE}", lambda first, _, __, steps: f"{first} + floor({steps})"
        )
        return f"least({formula}, {self.intervals})::SMALLINT"

    def turn_sql(self, time: str) -> str:
        """The time to the first birthday or New Year, put off as far as it can be without changing any look-up.

        With monthly breaks this leaves 12 values, so a registry has only 144 ways in which its rates can change.
        """
        if self.exact_rates:
            return time
        phases = sorted({look_up % 1 for look_up in self.look_ups()} | {Fraction(1)})
        return _by_stretch(
            phases, f"{time} - {TOLERANCE}", lambda _, start, width, steps: f"{start} + (floor({steps}) + 1) * {width}"
        )


def _by_stretch(points: Sequence[Fraction], time: str, formula: Callable[[int, str, str, str], str]) -> str:
    """SQL that finds the stretch of evenly spaced points that holds `time`, by bisection, and applies a formula.

    The formula gets the stretch's first point's index, its start and spacing, and how many spacings in `time` is.
    """
    index = {point: position for position, point in enumerate(points)}

    def pick(stretches: list[tuple[Fraction, Fraction, Fraction]]) -> str:
        if len(stretches) > 1:
            half = len(stretches) // 2
            earlier = f"{time} < {literal(float(stretches[half][0]))}"
            return f"CASE WHEN {earlier} THEN {pick(stretches[:half])} ELSE {pick(stretches[half:])} END"
        start, _, width = stretches[0]
        steps = f"({time} - {literal(float(start))}) * {literal(float(1 / width))}"
        return formula(index[start], literal(float(start)), literal(float(width)), steps)

    return pick(uniform_runs(list(points)))
