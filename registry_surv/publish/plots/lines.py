"""Panels of curves and points, in a grid with one legend."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.publish.document import Column, Plot, Series
from registry_surv.publish.fonts import Fonts
from registry_surv.publish.plots.panel import AxisScale, Panel, segments
from registry_surv.publish.plots.sheet import (
    COLOURS,
    LINE,
    MUTED,
    TALLEST,
    TEXT,
    WIDTH,
    PlotSheet,
    title_lines,
)
from registry_surv.publish.printing import cell_text

# Dashes and markers differ as well as colours, for printing in grey.
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)))
_MARKERS = "osD^vPX*"
_MOST_POINTS = 400
_LEFT, _RIGHT, _SWATCH = 38.0, 10.0, 18.0
_COUNT = Column("", "count")

LineStyle = dict[str, Any]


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
        plot_height={1: 170, 2: 110, 3: 82}[columns],
        above=8 + LINE * titles,
        tick_labels=12 + (0.65 * widest if crowded else 0),
        below=6 + LINE * (any(plot.x_label for plot in plots) + (at_risk + 1 if at_risk else 0)),
    )


def _as_drawn(look: LineStyle, series: Series) -> LineStyle:
    """A label's look without the line or the markers that this series does not have."""
    without = {"points": {"linestyle": ""}, "joined": {}}.get(series.draw, {"marker": ""})
    return look | without


def _looks(plots: Sequence[Plot]) -> dict[str, LineStyle]:
    """Each label's colour, dashes and marker."""
    looks: dict[str, LineStyle] = {}
    coloured = guides = 0
    for series in (series for plot in plots for series in plot.series):
        if series.label in looks:
            continue
        if series.draw == "guide":
            looks[series.label] = {"color": MUTED, "linestyle": _DASHES[(guides + 1) % len(_DASHES)], "linewidth": 0.7}
            guides += 1
            continue
        look: LineStyle = {"color": COLOURS[coloured % len(COLOURS)], "linestyle": _DASHES[coloured % len(_DASHES)]}
        look |= {"linewidth": 1.2, "marker": _MARKERS[coloured % len(_MARKERS)], "markersize": 3, "markeredgewidth": 0}
        looks[series.label] = look
        coloured += 1
    return looks


def _legend(looks: dict[str, LineStyle], fonts: Fonts) -> Iterator[tuple[float, float, str, list[str]]]:
    """Where each label goes, left to right and then down, with its lines of text."""
    x, baseline = _LEFT, 10.0
    for label in filter(None, looks):
        lines = fonts.wrap(label, WIDTH - _LEFT - _SWATCH - 4, TEXT)
        width = _SWATCH + 4 + max(fonts.width(line, TEXT) for line in lines)
        if x > _LEFT and (x + width > WIDTH or len(lines) > 1):
            x, baseline = _LEFT, baseline + LINE
        yield x, baseline, label, lines
        x, baseline = x + width + 14 + WIDTH * (len(lines) > 1), baseline + LINE * (len(lines) - 1)


def _swatch(sheet: PlotSheet, left: float, baseline: float, look: LineStyle) -> None:
    sheet.line([left, left + _SWATCH / 2, left + _SWATCH], [baseline - 0.33 * TEXT] * 3, markevery=[1], **look)


def plot_sheets(plots: Sequence[Plot], fonts: Fonts) -> Iterator[PlotSheet]:
    grid, looks = _grid(plots, fonts), _looks(plots)
    firsts = {series.label: series for plot in reversed(plots) for series in reversed(plot.series)}
    keys = {label: _as_drawn(look, firsts[label]) for label, look in looks.items()}
    legend = list(_legend(looks, fonts))
    top = max((baseline + LINE * (len(lines) - 1) + 3 for _, baseline, _, lines in legend), default=0)
    per_sheet = grid.columns * max(1, int((TALLEST - top) // grid.height))
    for first in range(0, len(plots), per_sheet):
        shown = plots[first : first + per_sheet]
        sheet = PlotSheet(top + grid.height * math.ceil(len(shown) / grid.columns), fonts)
        for x, baseline, label, lines in legend:
            _swatch(sheet, x, baseline, keys[label])
            for number, line in enumerate(lines):
                sheet.text(x + _SWATCH + 4, baseline + number * LINE, line)
        for index, plot in enumerate(shown):
            row, column = divmod(index, grid.columns)
            left, upper = column * grid.width + _LEFT, top + row * grid.height + grid.above
            sheet.title(left, upper - 6, title_lines(fonts, plot.title, grid.plot_width + _RIGHT))
            if column == 0 or plot.y_label != shown[index - 1].y_label:
                sheet.text(left - 29, upper + grid.plot_height / 2, plot.y_label, "center", rotation=90, color=MUTED)
            _draw_panel(sheet, plot, looks, grid, left, upper)
        yield sheet


def _draw_panel(
    sheet: PlotSheet, plot: Plot, looks: dict[str, LineStyle], grid: _Grid, left: float, top: float
) -> None:
    drawn = [(series, _points(series, plot)) for series in plot.series]
    points = np.concatenate([np.empty((4, 0)), *(points for _, points in drawn)], axis=1)
    known, middle = points[:, np.isfinite(points[1])], left + grid.plot_width / 2
    if not known.size:
        reason = next((reason for series in plot.series for reason in series.withheld), "there are no estimates")
        for number, line in enumerate(sheet.fonts.wrap(f"Not shown: {reason}", grid.plot_width, TEXT)):
            sheet.text(left, top + LINE * (number + 1), line, color=MUTED)
        return
    panel = Panel(sheet, left, top, grid.plot_width, grid.plot_height, _x_scale(plot, points[0]), _y_scale(plot, known))
    most = 10 if grid.columns == 1 else 5 if panel.x.high < 1000 else 3
    panel.x_axis(plot.x_ticks or panel.x.ticks(most), slanted=bool(plot.x_ticks) and grid.tick_labels > 12)
    panel.y_axis(panel.y.ticks(8 if grid.columns == 1 else 6))
    if plot.reference is not None:
        panel.line([panel.x.low, panel.x.high], [plot.reference * _unit(plot)] * 2, color=MUTED, linewidth=0.7)
    for series, its_points in drawn:
        _draw_series(panel, series, its_points, _as_drawn(looks[series.label], series))
    baseline = panel.bottom + grid.tick_labels + LINE * bool(plot.x_label)
    sheet.text(middle, baseline, plot.x_label, "center", color=MUTED)
    if plot.at_risk:
        _draw_at_risk(panel, plot, looks, baseline + LINE - 1)


def _draw_at_risk(panel: Panel, plot: Plot, looks: dict[str, LineStyle], baseline: float) -> None:
    sheet, size, edge = panel.sheet, TEXT - 1.2, panel.left - _LEFT + 2
    rows = {label: [(t, cell_text(n, _COUNT)) for t, n in numbers] for label, numbers in plot.at_risk.items()}
    room = 2.5 + max((sheet.fonts.width(text, size) for row in rows.values() for _, text in row), default=0)
    sheet.text(edge, baseline, "At risk", color=MUTED, fontsize=size)
    for label, row in rows.items():
        if label and label in looks:
            baseline += LINE - 1.5
            _swatch(sheet, edge, baseline, looks[label] | {"marker": ""})
        free_from = -math.inf
        for time, text in row:
            if panel.x.low <= time <= panel.x.high and (x := float(panel.across(time))) >= free_from:
                sheet.text(x, baseline, text, "center", fontsize=size)
                free_from = x + room


def _unit(plot: Plot) -> float:
    return 100 if plot.percent else 1


def _points(series: Series, plot: Plot) -> Floats:
    """Rows x, y, lower and upper, on the plotted scale, with NaN for what cannot be drawn."""
    nothing = [None] * len(series.x)
    limits = [nothing if limit is None else limit for limit in (series.lower, series.upper)]
    points = np.array([series.x, series.y, *limits], dtype=float)
    points[1:] *= _unit(plot)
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


def _draw_series(panel: Panel, series: Series, points: Floats, look: LineStyle) -> None:
    x, y, lower, upper = points
    steps = series.draw == "steps"
    if series.draw not in ("points", "joined"):
        panel.band(x, lower, upper, look["color"], steps=steps)
    elif np.isfinite(lower).any():
        panel.line(segments(x, x), segments(lower, upper), color=look["color"], linewidth=0.7)
    panel.line(x, y, drawstyle="steps-post" if steps else "default", zorder=2.5, **look)
    taken: list[tuple[float, float, float]] = []
    for name, across, down in zip(series.names, panel.across(x), panel.down(y), strict=False):
        if name and np.isfinite(down):
            _name_point(panel, name, across, down, taken)


def _name_point(panel: Panel, name: str, x: float, y: float, taken: list[tuple[float, float, float]]) -> None:
    """Put a name at the first corner of its point where it meets neither another name nor the panel's side."""
    size = TEXT - 1
    width = panel.sheet.fonts.width(name, size)
    corners = [(left, left + width, y + shift) for shift in (-2, size) for left in (x + 2.5, x - 2.5 - width)]

    def faults(corner: tuple[float, float, float]) -> int:
        left, right, baseline = corner
        meets = sum(left < end and start < right and abs(baseline - other) < size for start, end, other in taken)
        return meets + 2 * (left < panel.left or right > panel.left + panel.width + _RIGHT)

    taken.append(best := min(corners, key=faults))
    panel.sheet.text(best[0], best[2], name, fontsize=size)


def _x_scale(plot: Plot, x: Floats) -> AxisScale:
    low, high = float(np.nanmin(x)), float(np.nanmax(x))
    if plot.x_ticks:
        return AxisScale(min(low, *plot.x_ticks) - 0.4, max(high, *plot.x_ticks) + 0.4)
    high = max([high, *(time for numbers in plot.at_risk.values() for time, _ in numbers)])
    bare_points = all(series.draw in ("points", "joined") for series in plot.series)
    margin = 0.04 * bare_points * (high - low) if high > low else 0.5
    return AxisScale(low - margin, high + margin)


def _y_scale(plot: Plot, points: Floats) -> AxisScale:
    values = np.append(points[1:].ravel(), np.nan if plot.reference is None else plot.reference * _unit(plot))
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if plot.log_y:
        return AxisScale(low / 1.15, high * 1.15, log=True)
    if plot.y_range:
        # Relative survival can pass 100%: the range grows to show every estimate, though not every limit.
        low, high = (end * _unit(plot) for end in plot.y_range)
        return AxisScale(min(low, float(points[1].min())), max(high, float(points[1].max())))
    margin = 0.06 * (high - low) or 0.5
    return AxisScale(max(0, low - margin) if low >= 0 else low - margin, high + margin)
