"""Panels of curves and points, in a grid with one legend."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from registry_surv.publish.document import Column, Plot, Series
from registry_surv.publish.fonts import Fonts
from registry_surv.publish.plots.sheet import (
    COLOURS,
    LINE,
    MUTED,
    TALLEST,
    TEXT,
    WIDTH,
    Sheet,
    nice_ticks,
    set_ticks,
    title_lines,
)
from registry_surv.publish.printing import cell_text

# Dashes and markers differ as well as colours, for printing in grey.
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)))
_MARKERS = "osD^vPX*"
_MOST_POINTS = 400
_LEFT, _RIGHT = 38, 12
_COUNT = Column("", "count")

Floats = NDArray[np.float64]
Look = dict[str, Any]


@dataclass(frozen=True)
class _Grid:
    """The room that each panel of a figure gets."""

    columns: int
    plot_height: float
    above: float
    tick_labels: float
    below: float

    @property
    def width(self) -> float:
        return WIDTH / self.columns

    @property
    def plot_width(self) -> float:
        return self.width - _LEFT - _RIGHT

    @property
    def height(self) -> float:
        return self.above + self.plot_height + self.tick_labels + self.below


def _grid(plots: Sequence[Plot], fonts: Fonts) -> _Grid:
    columns = {1: 1, 2: 2, 4: 2}.get(len(plots), 3)
    width = WIDTH / columns - _LEFT - _RIGHT
    titles = max(len(title_lines(fonts, plot.title, width + _RIGHT)) for plot in plots)
    widest = max((fonts.width(label, TEXT) for plot in plots for label in plot.x_ticks.values()), default=0)
    crowded = (widest + 4) * max(len(plot.x_ticks) for plot in plots) > width
    at_risk = max(len(plot.at_risk) for plot in plots)
    return _Grid(
        columns,
        plot_height={1: 200, 2: 140, 3: 82}[columns],
        above=8 + LINE * titles,
        tick_labels=12 + (0.65 * widest if crowded else 0),
        below=6 + LINE * (any(plot.x_label for plot in plots) + (at_risk + 1 if at_risk else 0)),
    )


def _looks(plots: Sequence[Plot]) -> dict[str, Look]:
    looks: dict[str, Look] = {}
    coloured = guides = 0
    for series in (series for plot in plots for series in plot.series):
        if series.label in looks:
            continue
        if series.draw == "guide":
            looks[series.label] = {"color": MUTED, "linestyle": _DASHES[(guides + 1) % len(_DASHES)], "linewidth": 0.7}
            guides += 1
            continue
        look: Look = {"color": COLOURS[coloured % len(COLOURS)], "linestyle": _DASHES[coloured % len(_DASHES)]}
        if series.draw in ("points", "joined"):
            look |= {"marker": _MARKERS[coloured % len(_MARKERS)], "markersize": 3, "markeredgewidth": 0}
        looks[series.label] = {**look, "linewidth": 1.2, **({"linestyle": ""} if series.draw == "points" else {})}
        coloured += 1
    return looks


def plot_sheets(plots: Sequence[Plot], fonts: Fonts) -> Iterator[Sheet]:
    grid, looks = _grid(plots, fonts), _looks(plots)
    legend = [label for label in looks if label]
    across = max(
        1, min(len(legend), int((WIDTH - _LEFT) // (40 + max((fonts.width(s, TEXT) for s in legend), default=0))))
    )
    top = 6 + math.ceil(len(legend) / across) * (LINE + 2) if legend else 0
    per_sheet = grid.columns * max(1, int((TALLEST - top) // grid.height))
    for first in range(0, len(plots), per_sheet):
        shown = plots[first : first + per_sheet]
        sheet = Sheet(top + grid.height * math.ceil(len(shown) / grid.columns), fonts)
        if legend:
            handles = [Line2D([], [], **looks[label]) for label in legend]
            corner = sheet.place(_LEFT, 0)
            key = sheet.figure.legend(
                handles, [""] * len(legend), ncols=across, loc="upper left", bbox_to_anchor=corner, handlelength=3,
                borderpad=0, borderaxespad=0.3,
            )  # fmt: skip
            for text, label in zip(key.get_texts(), legend, strict=True):
                text.set_text(label)  # a legend would drop a label that starts with an underscore
        for index, plot in enumerate(shown):
            row, column = divmod(index, grid.columns)
            left, upper = column * grid.width + _LEFT, top + row * grid.height + grid.above
            sheet.title(left, upper - 6, title_lines(fonts, plot.title, grid.plot_width + _RIGHT))
            if column == 0 or plot.y_label != shown[index - 1].y_label:
                middle = upper + grid.plot_height / 2
                sheet.text(left - 30, middle, plot.y_label, "center", rotation=90, rotation_mode="anchor", color=MUTED)
            _draw_panel(sheet, plot, looks, grid, left, upper)
        yield sheet


def _draw_panel(sheet: Sheet, plot: Plot, looks: dict[str, Look], grid: _Grid, left: float, top: float) -> None:
    drawn = [(series, _points(series, plot)) for series in plot.series]
    known = [points[:, np.isfinite(points[1])] for _, points in drawn]
    if not any(points.size for points in known):
        sheet.text(
            left + grid.plot_width / 2, top + grid.plot_height / 2, "No estimates to show", "center", color=MUTED
        )
        return
    axes = sheet.axes(left, top, grid.plot_width, grid.plot_height)
    for series, points in drawn:
        _draw_series(axes, series, points, looks[series.label])
    scale = 100 if plot.percent else 1
    if plot.reference is not None:
        axes.axhline(plot.reference * scale, color=MUTED, linewidth=0.7, zorder=1)
    _set_x(axes, plot, np.concatenate([points[0] for _, points in drawn]), grid)
    _set_y(axes, plot, np.concatenate(known, axis=1), scale)
    baseline = top + grid.plot_height + grid.tick_labels
    if plot.x_label:
        baseline += LINE
        sheet.text(left + grid.plot_width / 2, baseline, plot.x_label, "center", color=MUTED)
    if plot.at_risk:
        sheet.text(left - _LEFT + 2, baseline + LINE, "At risk", color=MUTED, fontsize=TEXT - 1)
    low, high = axes.get_xlim()
    for row, (label, numbers) in enumerate(plot.at_risk.items(), start=2):
        y = baseline + row * LINE - 1
        if label and label in looks:
            ends = zip(sheet.place(left - _LEFT + 2, y - 2), sheet.place(left - 20, y - 2), strict=True)
            sheet.figure.add_artist(Line2D(*ends, **looks[label]))
        free_from = -math.inf
        room = 4.2 * max((len(cell_text(n, _COUNT)) for all_ in plot.at_risk.values() for _, n in all_), default=0)
        for time, count in numbers:
            x = left + grid.plot_width * (time - low) / (high - low)
            if low <= time <= high and x >= free_from:
                sheet.text(x, y, cell_text(count, _COUNT), "center", fontsize=TEXT - 1)
                free_from = x + room


def _points(series: Series, plot: Plot) -> Floats:
    """Rows x, y, lower and upper, on the plotted scale, with NaN for what cannot be drawn."""
    nothing = [None] * len(series.x)
    limits = [nothing if limit is None else limit for limit in (series.lower, series.upper)]
    points = np.array([series.x, series.y, *limits], dtype=float)
    points[1:] *= 100 if plot.percent else 1
    points[~np.isfinite(points)] = np.nan
    if plot.log_y:
        points[1:][points[1:] <= 0] = np.nan
    points[1:, np.isnan(points[:2]).any(axis=0)] = np.nan
    return points if series.names else _thinned(points)


def _thinned(points: Floats) -> Floats:
    """No more points than can be seen: those on both sides of a visible move, or of a gap."""
    if points.shape[1] <= _MOST_POINTS or np.isnan(points[1]).all():
        return points
    spans = np.nanmax(points[:2], axis=1, keepdims=True) - np.nanmin(points[:2], axis=1, keepdims=True)
    cells = np.nan_to_num(np.floor(points[:2] / np.where(spans > 0, spans, 1) * _MOST_POINTS), nan=-0.5)
    moved = (np.diff(cells) != 0).any(axis=0)
    gap_follows = np.diff(np.isnan(points[1]))
    return points[:, np.r_[True, moved] | np.r_[gap_follows, True]]


def _draw_series(axes: Axes, series: Series, points: Floats, look: Look) -> None:
    x, y, lower, upper = points
    steps = series.draw == "steps"
    if np.isfinite(lower).any():
        if series.draw in ("points", "joined"):
            bars = np.column_stack([lower, upper, np.full_like(x, np.nan)]).ravel()
            axes.add_line(Line2D(np.repeat(x, 3), bars, color=look["color"], linewidth=0.7))
        else:
            step: Any = "post" if steps else None
            axes.fill_between(x, lower, upper, step=step, color=look["color"], alpha=0.17, linewidth=0)
    axes.add_line(Line2D(x, y, drawstyle="steps-post" if steps else "default", zorder=3, **look))
    for name, at_x, at_y in zip(series.names, x, y, strict=False):
        if name and np.isfinite(at_y):
            right = bool(at_x > 0.7 * np.nanmax(x))
            offset, align = ((-3, 2), "right") if right else ((3, 2), "left")
            axes.annotate(name, (at_x, at_y), offset, textcoords="offset points", ha=align, fontsize=TEXT - 1)


def _set_x(axes: Axes, plot: Plot, x: Floats, grid: _Grid) -> None:
    low, high = float(np.nanmin(x)), float(np.nanmax(x))
    if plot.x_ticks:
        axes.set_xlim(min(low, *plot.x_ticks) - 0.4, max(high, *plot.x_ticks) + 0.4)
        set_ticks(axes.xaxis, list(plot.x_ticks), list(plot.x_ticks.values()))
        if grid.tick_labels > 12:
            for label in axes.get_xticklabels():
                label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor", fontsize=TEXT - 0.5)
        return
    times = sorted({time for numbers in plot.at_risk.values() for time, _ in numbers})
    high = max([high, *times])
    bare_points = all(series.draw in ("points", "joined") for series in plot.series)
    margin = (0.04 * bare_points * (high - low)) if high > low else 0.5
    axes.set_xlim(low - margin, high + margin)
    most = 8 if grid.columns == 1 else 5 if high < 1000 else 3
    set_ticks(axes.xaxis, nice_ticks(low - margin, high + margin, most=most))


def _set_y(axes: Axes, plot: Plot, points: Floats, scale: float) -> None:
    values = np.append(points[1:].ravel(), np.nan if plot.reference is None else plot.reference * scale)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if plot.log_y:
        axes.set_yscale("log")
        low, high = low / 1.15, high * 1.15
    elif plot.y_range:
        # Relative survival can pass 100%: the range grows to show every estimate, though not every limit.
        low = min(plot.y_range[0] * scale, float(points[1].min()))
        high = max(plot.y_range[1] * scale, float(points[1].max()))
        high += 0.02 * (high - low)
    else:
        margin = 0.06 * (high - low) or 0.5
        low, high = (max(0, low - margin) if low >= 0 else low - margin), high + margin
    axes.set_ylim(low, high)
    set_ticks(axes.yaxis, nice_ticks(low, high, log=plot.log_y, most=6 if plot.y_range else 5))
    axes.yaxis.grid(visible=True)
