"""The follow-up axis in SQL: which interval a time is in, and when the population's rate is looked up."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from registry_surv.spec.breaks import uniform_runs
from registry_surv.sql import TOLERANCE, literal


@dataclass(frozen=True)
class EqualWidthSegment:
    """Intervals of one width, whose breaks fall at the same times in each year from the segment's start."""

    start: Fraction
    end: Fraction
    width: Fraction
    spacing: Fraction
    """The time between two look-ups of a rate, unless rates are exact."""

    @property
    def has_one_look_up(self) -> bool:
        """Whether the rate that is looked up at the start of each of its years serves for all of it."""
        return self.spacing >= min(self.end - self.start, Fraction(1))

    @property
    def is_wide(self) -> bool:
        """Whether any of its intervals spans two of its years."""
        return self.end - self.start > 1 and self.width.numerator > 1


@dataclass(frozen=True)
class Axis:
    """The breaks of follow-up time, and when rates are looked up along it. Intervals count from 0 here."""

    breaks: tuple[Fraction, ...]
    exact_rates: bool = False
    rates_until: Fraction | None = None
    """If set, a patient needs a rate only while they are followed, up to this time. Otherwise they need one for the
    whole of each interval that they are in."""
    rate_breaks: tuple[Fraction, ...] = ()
    """If the intervals are equal steps of wider ones, at whose starts the rates are taken: the breaks of those."""

    @classmethod
    def of(cls, spec: object, breaks: Sequence[Fraction]) -> "Axis":
        """With the rates that an analysis's keys ask for, if its kind has those keys."""
        by_product_limit = getattr(spec, "interval_survival", None) == "product_limit"
        exact, own = getattr(spec, "expected_rates", None) == "exact", getattr(spec, "breaks", breaks)
        rate_breaks = (*own, *(edge for edge in breaks if edge > own[-1])) if by_product_limit and not exact else ()
        ends_at_exit = by_product_limit or getattr(spec, "needs_no_rate_after_exit", False)
        return cls(tuple(breaks), exact, own[-1] if ends_at_exit else None, rate_breaks)

    def is_start_of(self, other: "Axis") -> bool:
        """Whether a split on the other axis has all the sums of one on this, in its first intervals.

        The product-limit form's last step only serves to find who is there at its start, so it may be of any width.
        """
        ours, until = self.breaks[: self.intervals_of_the_table + 1], self.rates_until or self.breaks[-1]
        look_ups = ([edge for edge in axis.rate_breaks if edge < until] for axis in (self, other))
        return (
            (self.exact_rates, self.rates_until is None) == (other.exact_rates, other.rates_until is None)
            and self.intervals <= other.intervals
            and ours == other.breaks[: len(ours)]
            and next(look_ups) == next(look_ups)
        )

    @property
    def intervals(self) -> int:
        return len(self.breaks) - 1

    @property
    def intervals_of_the_table(self) -> int:
        """Without the product-limit form's step past the last break."""
        return self.intervals if self.rates_until is None else bisect_left(self.breaks, self.rates_until)

    @property
    def years(self) -> int:
        return math.ceil(self.breaks[-1])

    @property
    def has_wide_intervals(self) -> bool:
        return any(segment.is_wide for segment in self.segments())

    @property
    def rate_changes_inside_intervals(self) -> bool:
        return self.exact_rates or self.has_wide_intervals

    def segments(self) -> list[EqualWidthSegment]:
        """Monthly or yearly breaks are one segment."""
        segments = []
        for start, end, width in uniform_runs(list(self.rate_breaks or self.breaks)):
            step = self.breaks[bisect_right(self.breaks, start)] - start
            repeats = 1 in (width.numerator, width.denominator)
            length = end - start if repeats else width * max(math.floor(1 / width), 1)
            starts = (start + index * length for index in range(math.ceil((end - start) / length)))
            segments += [EqualWidthSegment(at, min(at + length, end), step, min(width, Fraction(1))) for at in starts]
        return segments

    def last_look_up(self, start: Fraction, end: Fraction) -> float:
        """The last moment of an interval at which a patient in it needs a rate."""
        return float(end) - 2 * TOLERANCE if self.exact_rates else float(start + math.ceil(end - start) - 1)

    def interval_sql(self, time: str) -> str:
        """The interval that holds a time from 0 on; one past the last for a later time."""
        first = {point: place for place, point in enumerate(self.breaks)}
        time = f"{time} + {TOLERANCE}"

        def among(stretches: list[tuple[Fraction, Fraction, Fraction]]) -> str:
            """By bisection over the stretches of equally wide intervals."""
            if len(stretches) > 1:
                half = len(stretches) // 2
                earlier = f"{time} < {literal(float(stretches[half][0]))}"
                return f"CASE WHEN {earlier} THEN {among(stretches[:half])} ELSE {among(stretches[half:])} END"
            start, _, width = stretches[0]
            return f"{first[start]} + floor(({time} - {literal(float(start))}) * {literal(float(1 / width))})"

        return f"least({among(uniform_runs(list(self.breaks)))}, {self.intervals})::SMALLINT"
