"""A rectangle of a sheet with scales, on which lines, bands and ticks are drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from registry_surv.arrays import Floats
from registry_surv.language import short_number
from registry_surv.report.plots.sheet import FAINT, LINE, MUTED, TEXT, LineStyle, PlotSheet

GRID, AXIS = LineStyle(FAINT), LineStyle(MUTED)


def round_step(span: float, most: int) -> float:
    """The least of 1, 2 or 5 times a power of ten that covers `span` in `most` steps."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(multiple * power for multiple in (1, 2, 5, 10) if multiple * power * most >= span * (1 - 1e-9))


@dataclass(frozen=True)
class AxisScale:
    low: float
    high: float
    log: bool = False
    least_step: float = 0
    """Between its ticks."""

    def share(self, values: ArrayLike) -> Floats:
        """How far along the scale the values are, from 0 to 1."""
        along, low, high = np.asarray(values, dtype=float), self.low, self.high
        if self.log:
            along, low, high = np.log(along), math.log(low), math.log(high)
        return np.asarray((along - low) / (high - low))

    def ticks(self, most: int) -> dict[float, str]:
        """About `most` round values, with their labels."""
        ticks: list[float] = []
        for multiples in ((1, 2, 5), (1, 3), (1,)) if self.log else ():
            powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            ticks = [tick for power in powers for m in multiples if self.low <= (tick := m * 10.0**power) <= self.high]
            if len(ticks) <= most + 2:
                break
        if len(ticks) < 3:
            step = max(self.least_step, round_step(self.high - self.low, most))
            steps = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
            ticks = [step * count for count in steps if count > 0 or not self.log]
        return {tick: short_number(tick) for tick in ticks[:: 1 + len(ticks) // (most + 3)]}


def segments(first: ArrayLike, second: ArrayLike) -> Floats:
    """One coordinate of many separate segments, as that of a single line with gaps."""
    return np.column_stack(np.broadcast_arrays(first, second, np.nan)).ravel()


def as_steps(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The corners of a line that keeps each value until the next x."""
    return np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]


@dataclass(frozen=True)
class Panel:
    sheet: PlotSheet
    left: float
    top: float
    width: float
    height: float
    x: AxisScale
    y: AxisScale

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def across(self, x: ArrayLike) -> Floats:
        return self.left + self.width * self.x.share(x)

    def down(self, y: ArrayLike) -> Floats:
        """A scale holds every estimate, but a limit beyond it stops at the edge."""
        return self.bottom - self.height * np.clip(self.y.share(y), 0, 1)

    def line(self, x: ArrayLike, y: ArrayLike, style: LineStyle) -> None:
        self.sheet.line(self.across(x), self.down(y), style)

    def band(self, x: Floats, lower: Floats, upper: Floats, colour: str, *, steps: bool, opacity: float) -> None:
        known = np.isfinite(lower + upper)
        for first, last in np.flatnonzero(np.diff(np.r_[False, known, False])).reshape(-1, 2):
            edges = [(x[first:last], limit[first:last]) for limit in (lower, upper)]
            (at, low), (_, high) = [as_steps(*edge) for edge in edges] if steps else edges
            self.sheet.shape(self.across(np.r_[at, at[::-1]]), self.down(np.r_[low, high[::-1]]), colour, opacity)

    def x_axis(self, ticks: Mapping[float, str], *, grid: bool = False, slanted: bool = False) -> None:
        """A label may have several lines."""
        at = self.across(list(ticks))
        if grid:
            self.sheet.line(segments(at, at), segments(self.top, [self.bottom] * len(at)), GRID)
        x = np.r_[segments(self.left, self.left + self.width), segments(at, at)]
        y = np.r_[segments(self.bottom, self.bottom), segments(self.bottom, [self.bottom + 2.5] * len(at))]
        self.sheet.line(x, y, AXIS)
        for place, label in zip(at, ticks.values(), strict=True):
            if slanted:
                self.sheet.text(place + 3, self.bottom + 9, label, "end", colour=MUTED, turn=40)
                continue
            for number, line in enumerate(label.split("\n")):
                self.sheet.text(place, self.bottom + 3.5 + TEXT + number * (LINE - 1), line, "middle", colour=MUTED)

    def y_axis(self, ticks: Mapping[float, str]) -> None:
        at = self.down(list(ticks))
        self.sheet.line(segments(self.left, [self.left + self.width] * len(at)), segments(at, at), GRID)
        for place, label in zip(at, ticks.values(), strict=True):
            self.sheet.text(self.left - 3, place + 0.35 * TEXT, label, "end", colour=MUTED)
