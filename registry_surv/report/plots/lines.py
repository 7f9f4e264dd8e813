"""Panels of curves and points, in a grid with one legend."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.language import tr
from registry_surv.report.document import Column, Plot, Series
from registry_surv.report.fonts import text_width, wrap
from registry_surv.report.plots.panel import AXIS, AxisScale, Panel, as_steps, round_step, segments
from registry_surv.report.plots.sheet import (
    LINE,
    MUTED,
    SMALL,
    TALLEST,
    TEXT,
    WIDE,
    FigureSize,
    LineStyle,
    PlotSheet,
    title_lines,
)
from registry_surv.report.printing import cell_text, one_line

_MOST_POINTS = 400
_LEFT, _RIGHT, _SWATCH = 36.0, 13.0, 16.0
_AT_RISK_LINE = 8.0
_BAND, _AREA = 0.17, 0.45  # their opacity
_LEAST_PERCENT_SPAN = 10
"""An axis of fewer percentage points would make chance look like change."""
_COUNT = Column("", "count")


@dataclass(frozen=True)
class _Grid:
    """The space that each panel of a figure gets."""

    columns: int
    width: float
    plot_height: float
    above: float
    tick_labels: float
    below: float

    @property
    def plot_width(self) -> float:
        return self.width - _LEFT - _RIGHT

    @property
    def height(self) -> float:
        return self.above + self.plot_height + self.tick_labels + self.below


def _grid(plots: Sequence[Plot], size: FigureSize, legend_height: float) -> _Grid:
    columns = {1: 1, 2: 2, 4: 2}.get(len(plots), 3) if size.width == WIDE else 1
    width = size.width / columns
    inner = width - _LEFT - _RIGHT
    grid = _Grid(
        columns,
        width,
        plot_height=170 if width == WIDE else 82 if columns == 3 else 110,
        above=6 + LINE * max(len(title_lines(plot.title, inner + _RIGHT)) for plot in plots),
        tick_labels=max(_named_ticks(plot, inner)[2] for plot in plots),
        below=4 + max(_below(plot, inner) for plot in plots),
    )
    if size.height is None:
        return replace(grid, below=grid.below + 4)
    return replace(grid, plot_height=max(60, grid.plot_height + size.height - legend_height - grid.height))


def _named_ticks(plot: Plot, width: float) -> tuple[dict[float, str], bool, float]:
    """The plot's own ticks made to fit, whether they are slanted, and their height."""
    ticks = {at: one_line(label) for at, label in plot.x_ticks.items()}
    if not ticks:
        return ticks, False, 12
    each = width / len(ticks) - 3

    def widest(labels: Mapping[float, str]) -> float:
        return max(text_width(line, TEXT) for label in labels.values() for line in label.split("\n"))

    if widest(ticks) <= each:
        return ticks, False, 12
    if all(label.isdigit() for label in ticks.values()):  # years: the reader can tell those between
        every = math.ceil((widest(ticks) + 3) / (each + 3))
        return {at: "" if n % every else label for n, (at, label) in enumerate(ticks.items())}, False, 12
    broken = {at: re.sub(r"(?<=[-\N{EN DASH}])(?=\w)| ", "\n", label, count=1) for at, label in ticks.items()}
    return (broken, False, 11 + LINE) if widest(broken) <= each else (ticks, True, 12 + 0.65 * widest(ticks))


def _x_label(plot: Plot, width: float) -> list[str]:
    return wrap(plot.x_label, width + 2 * _RIGHT, TEXT) if plot.x_label else []


def _at_risk_heading_drop(plot: Plot, width: float) -> float:
    """How far 'At risk' stands below the axis's label: on the same line if they do not meet."""
    label = _x_label(plot, width)
    is_free = label and text_width(tr("At risk"), SMALL) + 8 < _LEFT + (width - text_width(label[-1], TEXT)) / 2
    return 0 if is_free else _AT_RISK_LINE


def _below(plot: Plot, width: float) -> float:
    at_risk = _at_risk_heading_drop(plot, width) + 1.5 + _AT_RISK_LINE * len(plot.at_risk) if plot.at_risk else 0
    return LINE * len(_x_label(plot, width)) + at_risk


@dataclass(frozen=True)
class _LegendEntry:
    """`series` is None for the name of the vertical axis, which a narrow figure has here."""

    x: float
    baseline: float
    lines: list[str]
    series: Series | None


def _legend(plots: Sequence[Plot], axis_name: str, width: float) -> Iterator[_LegendEntry]:
    """Where each label goes, left to right and then down."""
    firsts: dict[str, Series] = {}
    for series in (series for plot in plots for series in plot.series if series.label):
        firsts.setdefault(series.label, series)
    entries: list[tuple[str, Series | None]] = [(axis_name, None)] if axis_name else []
    start = _LEFT if width == WIDE else 0
    x, baseline = start, 8.0
    keys = sum(_SWATCH + 12 + text_width(label, TEXT) for label in firsts)
    for label, key in [*entries, *firsts.items()]:
        indent = _SWATCH + 3 if key else 0
        lines = wrap(label, width - start - indent, TEXT)
        needed = indent + max(text_width(line, TEXT) for line in lines)
        if x > start and (x + needed > width or len(lines) > 1):
            x, baseline = start, baseline + LINE
        yield _LegendEntry(x, baseline, lines, key)
        ends_line = len(lines) > 1 or (key is None and needed + keys > width)  # the keys stay together
        x, baseline = x + needed + 9 + width * ends_line, baseline + LINE * (len(lines) - 1)


def _swatch(sheet: PlotSheet, left: float, baseline: float, style: LineStyle, draw: str) -> None:
    level = baseline - 0.33 * TEXT
    if draw == "area":
        level -= 2.5
        sheet.shape(
            [left, left + _SWATCH, left + _SWATCH, left], [level, level, level + 5, level + 5], style.colour, _AREA
        )
    if draw != "points":
        sheet.line([left, left + _SWATCH], [level, level], style)
    if draw in ("points", "joined"):
        sheet.markers([left + _SWATCH / 2], [level], style)


def plot_sheets(plots: Sequence[Plot], styles: Mapping[str, LineStyle], size: FigureSize) -> Iterator[PlotSheet]:
    axis_name = plots[0].y_label if size.width < WIDE and len({plot.y_label for plot in plots}) == 1 else ""
    legend = list(_legend(plots, axis_name, size.width))
    top = max((entry.baseline + LINE * (len(entry.lines) - 1) + 3 for entry in legend), default=0)
    grid = _grid(plots, size, top)
    per_sheet = grid.columns * max(1, int((TALLEST - top) // grid.height))
    for first in range(0, len(plots), per_sheet):
        shown = plots[first : first + per_sheet]
        sheet = PlotSheet(size.width, top + grid.height * math.ceil(len(shown) / grid.columns))
        for entry in legend:
            _draw_legend_entry(sheet, entry, styles)
        for index, plot in enumerate(shown):
            row, column = divmod(index, grid.columns)
            left, upper = column * grid.width + _LEFT, top + row * grid.height + grid.above
            sheet.title(left, upper - 6, title_lines(plot.title, grid.plot_width + _RIGHT))
            if not axis_name and (column == 0 or plot.y_label != shown[index - 1].y_label):
                _name_y_axis(sheet, plot.y_label, left - _LEFT, upper, grid.plot_height)
            _draw_panel(sheet, plot, styles, grid, left, upper)
        yield sheet


def _draw_legend_entry(sheet: PlotSheet, entry: _LegendEntry, styles: Mapping[str, LineStyle]) -> None:
    if entry.series:
        _swatch(sheet, entry.x, entry.baseline, styles[entry.series.label], entry.series.draw)
    for number, line in enumerate(entry.lines):
        if entry.series:
            sheet.text(entry.x + _SWATCH + 3, entry.baseline + number * LINE, line)
        else:
            sheet.text(entry.x, entry.baseline + number * LINE, line, colour=MUTED)


def _name_y_axis(sheet: PlotSheet, name: str, edge: float, top: float, height: float) -> None:
    lines = wrap(name, max(height + 24, 0.65 * text_width(name, TEXT)), TEXT)
    for number, line in enumerate(lines):
        x = edge + (9 if len(lines) == 1 else 6 + 7.5 * number)
        sheet.text(x, top + height / 2, line, "middle", colour=MUTED, turn=90)


def _draw_panel(
    sheet: PlotSheet, plot: Plot, styles: Mapping[str, LineStyle], grid: _Grid, left: float, top: float
) -> None:
    drawn = [(series, _points(series, plot)) for series in plot.series]
    points = np.concatenate([np.empty((4, 0)), *(points for _, points in drawn)], axis=1)
    known = points[:, np.isfinite(points[1])]
    if not known.size:
        reason = next((reason for series in plot.series for reason in series.withheld), tr("there are no estimates"))
        for number, line in enumerate(wrap(tr("Not shown: {reason}", reason=reason), grid.plot_width, TEXT)):
            sheet.text(left, top + LINE * (number + 1), line, colour=MUTED)
        return
    y_steps = 8 if grid.plot_height > 150 else 6
    scales = _x_scale(plot, points[0]), _y_scale(plot, known, y_steps)
    panel = Panel(sheet, left, top, grid.plot_width, grid.plot_height, *scales)
    panel.y_axis(panel.y.ticks(y_steps))
    ticks, slanted, _ = _named_ticks(plot, grid.plot_width)
    most = 10 if grid.width == WIDE else 5 if panel.x.high < 1000 or grid.columns < 3 else 3
    panel.x_axis(ticks or panel.x.ticks(most), slanted=slanted)
    if plot.reference is not None and panel.y.low <= (level := plot.reference * _unit(plot)) <= panel.y.high:
        panel.line([panel.x.low, panel.x.high], [level, level], AXIS)
    placed = list(zip(_side_by_side(panel, plot), drawn, strict=True))
    for draw in (_draw_limits, _draw_series):
        for its_panel, (series, its_points) in placed:
            draw(its_panel, series, its_points, styles[series.label])
    baseline = panel.bottom + grid.tick_labels
    for line in _x_label(plot, grid.plot_width):
        baseline += LINE
        sheet.text(left + grid.plot_width / 2, baseline, line, "middle", colour=MUTED)
    if plot.at_risk:
        _draw_at_risk(panel, plot, styles, baseline + _at_risk_heading_drop(plot, grid.plot_width))


def _side_by_side(panel: Panel, plot: Plot) -> list[Panel]:
    """The panel for each series: moved a little over named ticks, so that one's limits do not hide another's."""
    count = len(plot.series)
    if not plot.x_ticks or not all(s.draw in ("points", "joined") and s.lower is not None for s in plot.series):
        return [panel] * count
    step = min(3.5, 0.4 * panel.width / len(plot.x_ticks) / count)
    return [replace(panel, left=panel.left + step * (index - (count - 1) / 2)) for index in range(count)]


def _draw_at_risk(panel: Panel, plot: Plot, styles: Mapping[str, LineStyle], baseline: float) -> None:
    sheet, edge = panel.sheet, panel.left - _LEFT + 1
    rows = {label: [(t, cell_text(n, _COUNT)) for t, n in numbers] for label, numbers in plot.at_risk.items()}
    spacing = 2.5 + max((text_width(text, SMALL) for row in rows.values() for _, text in row), default=0)
    sheet.text(edge, baseline, tr("At risk"), colour=MUTED, size=SMALL)
    baseline += 1.5
    for label, row in rows.items():
        baseline += _AT_RISK_LINE
        if label and label in styles:
            _swatch(sheet, edge, baseline, styles[label], "line")
        free_from = -math.inf
        for time, text in row:
            if panel.x.low <= time <= panel.x.high and (x := float(panel.across(time))) >= free_from:
                sheet.text(min(x, sheet.width - text_width(text, SMALL) / 2), baseline, text, "middle", size=SMALL)
                free_from = x + spacing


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


def _draw_limits(panel: Panel, series: Series, points: Floats, style: LineStyle) -> None:
    x, _, lower, upper = points
    if series.draw not in ("points", "joined"):
        opacity = _AREA if series.draw == "area" else _BAND
        panel.band(x, lower, upper, style.colour, steps=series.draw == "steps", opacity=opacity)
    elif np.isfinite(lower).any():
        panel.line(segments(x, x), segments(lower, upper), LineStyle(style.colour, 0.7))


def _draw_series(panel: Panel, series: Series, points: Floats, style: LineStyle) -> None:
    x, y = points[:2]
    if series.draw != "points":
        corners = as_steps(x, y) if series.draw == "steps" else (x, y)
        panel.line(corners[0], corners[1], style)
    if series.draw in ("points", "joined"):
        panel.sheet.markers(panel.across(x), panel.down(y), style)
    elif series.draw == "line":  # a figure between two that are withheld has no line to show it
        known = np.r_[False, np.isfinite(y), False]
        if (is_alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
            panel.sheet.markers(panel.across(x[is_alone]), panel.down(y[is_alone]), style)
    taken: list[tuple[float, float, float]] = []
    for name, across, down in zip(series.names, panel.across(x), panel.down(y), strict=False):
        if name and np.isfinite(down):
            _name_point(panel, name, across, down, taken)


def _name_point(panel: Panel, name: str, x: float, y: float, taken: list[tuple[float, float, float]]) -> None:
    """Put a name at the first corner of its point where it meets neither another name nor the panel's side."""
    size = SMALL
    width = text_width(name, size)
    corners = [(left, left + width, y + shift) for shift in (-2, size) for left in (x + 2.5, x - 2.5 - width)]

    def faults(corner: tuple[float, float, float]) -> int:
        left, right, baseline = corner
        meets = sum(left < end and start < right and abs(baseline - other) < size for start, end, other in taken)
        return meets + 2 * (left < panel.left or right > panel.left + panel.width + _RIGHT)

    taken.append(best := min(corners, key=faults))
    panel.sheet.text(best[0], best[2], name, size=size)


def _x_scale(plot: Plot, x: Floats) -> AxisScale:
    low, high = float(np.nanmin(x)), float(np.nanmax(x))
    if plot.x_ticks:
        return AxisScale(min(low, *plot.x_ticks) - 0.4, max(high, *plot.x_ticks) + 0.4)
    high = max([high, *(time for numbers in plot.at_risk.values() for time, _ in numbers)])
    bare_points = all(series.draw in ("points", "joined") for series in plot.series)
    margin = 0.04 * bare_points * (high - low) if high > low else 0.5
    are_whole = not np.nan_to_num(x % 1).any()  # as years are, which get no tick at 2012.5
    return AxisScale(low - margin, high + margin, least_step=are_whole)


def _y_scale(plot: Plot, points: Floats, steps: int) -> AxisScale:
    reference = np.nan if plot.reference is None or (plot.log_y and plot.reference <= 0) else plot.reference
    values = np.append(points[1:].ravel(), reference * _unit(plot))
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    least, most = float(points[1].min()), float(points[1].max())
    if plot.log_y:
        return AxisScale(low / 1.15, high * 1.15, log=True)
    if plot.y_range:
        # Relative survival can pass 100%: the range grows to show every estimate, though not every limit.
        low, high = (end * _unit(plot) for end in plot.y_range)
        return AxisScale(min(low, least), max(high, most))
    if plot.percent:
        return _percent_scale(low, min(high, 100) if most <= 100 else high, steps)
    margin = 0.06 * (high - low) or 0.5
    return AxisScale(max(0, low - margin) if low >= 0 else low - margin, high + margin)


def _percent_scale(low: float, high: float, steps: int) -> AxisScale:
    """A scale that begins and ends on a tick, and passes 0 or 100 only if the values do."""
    if (short := _LEAST_PERCENT_SPAN - (high - low)) > 0 and (high > _LEAST_PERCENT_SPAN or high == low):
        start = min(low - short / 2, max(100, high) - _LEAST_PERCENT_SPAN)
        low = max(start, min(low, 0))
        high = low + _LEAST_PERCENT_SPAN
    step = round_step(high - low, steps)
    while (last := math.ceil(high / step - 1e-9)) - (first := math.floor(low / step + 1e-9)) > steps:
        step = round_step(1.5 * step, 1)
    return AxisScale(first * step, last * step, least_step=step)
