"""A rectangle of a sheet with scales, on which lines, bands and ticks are drawn.

It stands in for matplotlib's Axes, whose tick machinery takes three times as long as everything else in a small panel.
A national report has over a hundred panels.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.cbook import contiguous_regions, pts_to_poststep
from matplotlib.patches import Polygon
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.transforms import Bbox, TransformedBbox
from numpy.typing import ArrayLike

from registry_surv.arrays import Floats
from registry_surv.publish.plots.sheet import FAINT, MUTED, TEXT, PlotSheet


@dataclass(frozen=True)
class AxisScale:
    low: float
    high: float
    log: bool = False

    def share(self, values: ArrayLike) -> Floats:
        """How far along the scale the values are, from 0 to 1."""
        along, ends = np.asarray(values, dtype=float), np.array([self.low, self.high])
        if self.log:
            along, ends = np.log(along), np.log(ends)
        return np.asarray((along - ends[0]) / (ends[1] - ends[0]))

    def ticks(self, most: int) -> dict[float, str]:
        """About `most` round values, with their labels."""
        ticks: list[float] = []
        for multiples in ((1, 2, 5), (1, 3), (1,)) if self.log else ():
            ticks = self._within(LogLocator(subs=multiples, numticks=99).tick_values(self.low, self.high))
            if len(ticks) <= most + 2:
                break
        if len(ticks) < 3:
            ticks = self._within(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(self.low, self.high))
        ticks = ticks[:: 1 + len(ticks) // (most + 3)]
        return {tick: f"{tick:z,.6g}".replace("-", "\N{MINUS SIGN}") for tick in ticks}

    def _within(self, values: ArrayLike) -> list[float]:
        ticks = np.asarray(values, dtype=float)
        ticks = ticks[ticks > 0] if self.log else ticks
        return [float(tick) for tick in ticks[np.abs(self.share(ticks) - 0.5) < 0.5 + 1e-9]]


def segments(first: ArrayLike, second: ArrayLike) -> Floats:
    """One coordinate of many separate segments, as that of a single line with gaps."""
    return np.column_stack(np.broadcast_arrays(first, second, np.nan)).ravel()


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
        return self.bottom - self.height * self.y.share(y)

    def _clip(self) -> TransformedBbox:
        """The panel, and room for a marker on its edge."""
        box = Bbox.from_bounds(self.left - 2, self.top - 2, self.width + 4, self.height + 4)
        return TransformedBbox(box, self.sheet.transform)

    def line(self, x: ArrayLike, y: ArrayLike, **look: Any) -> None:
        self.sheet.line(self.across(x), self.down(y), clip_box=self._clip(), **look)

    def band(self, x: Floats, lower: Floats, upper: Floats, colour: str, *, steps: bool) -> None:
        across, limits = self.across(x), np.clip(self.down([lower, upper]), self.top, self.bottom)
        for first, last in contiguous_regions(np.isfinite(limits).all(axis=0)):
            edges = np.vstack([across[first:last], limits[:, first:last]])
            at, low, high = pts_to_poststep(*edges) if steps else edges
            outline = np.column_stack([np.r_[at, at[::-1]], np.r_[low, high[::-1]]])
            look = {"facecolor": colour, "alpha": 0.17, "linewidth": 0, "transform": self.sheet.transform}
            self.sheet.figure.add_artist(Polygon(outline, closed=True, **look))

    def x_axis(self, ticks: Mapping[float, str], *, grid: bool = False, slanted: bool = False) -> None:
        at = self.across(list(ticks))
        if grid:
            self._rules(segments(at, at), segments(self.top, [self.bottom] * len(at)), FAINT)
        x = np.r_[segments(self.left, self.left + self.width), segments(at, at)]
        y = np.r_[segments(self.bottom, self.bottom), segments(self.bottom, [self.bottom + 2.5] * len(at))]
        self._rules(x, y, MUTED)
        for place, label in zip(at, ticks.values(), strict=True):
            if slanted:
                self.sheet.text(place + 3, self.bottom + 9, label, "right", color=MUTED, rotation=40)
            else:
                self.sheet.text(place, self.bottom + 3.5 + TEXT, label, "center", color=MUTED)

    def y_axis(self, ticks: Mapping[float, str]) -> None:
        at = self.down(list(ticks))
        self._rules(segments(self.left, [self.left + self.width] * len(at)), segments(at, at), FAINT)
        for place, label in zip(at, ticks.values(), strict=True):
            self.sheet.text(self.left - 3, place + 0.35 * TEXT, label, "right", color=MUTED)

    def _rules(self, x: Floats, y: Floats, colour: str) -> None:
        self.sheet.line(x, y, color=colour, linewidth=0.6, zorder=0 if colour == FAINT else 1)
