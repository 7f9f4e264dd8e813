"""Forest plots: a label, an estimate with its limits, and the same in figures, on each row.

Percentages with no reference to be compared with are bars from zero, as a chart of survival is usually drawn.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.report.document import Cell, Column, Estimate, Forest
from registry_surv.report.fonts import text_width, wrap
from registry_surv.report.plots.panel import AXIS, AxisScale, Panel, segments
from registry_surv.report.plots.sheet import (
    FAINT,
    INK,
    LINE,
    MUTED,
    SMALL,
    TALLEST,
    TEXT,
    WIDE,
    FigureSize,
    LineStyle,
    PlotSheet,
    tint,
    title_lines,
)
from registry_surv.report.printing import cell_parts, finite
from registry_surv.spec.report import Colours

_ROW, _LEAST_ROW, _MOST_ROW = 13.5, 8.6, 24.0
_NEXT_LINE = 7.8
_FEW_ROWS = 7
_LEAST_PLOT = 80
"""Where the limits in figures would leave the plot less than this, they are only drawn."""


@dataclass(frozen=True)
class _Strip:
    """Some rows of one forest, or of two with the same labels, side by side. `labels` are wrapped."""

    forests: list[Forest]
    first: int
    labels: list[list[str]]
    label_width: float
    titles: list[list[str]]
    x_labels: list[list[str]]
    row: float = _ROW

    @property
    def row_heights(self) -> list[float]:
        return [max(self.row, 2 + _NEXT_LINE * len(lines) if len(lines) > 1 else 0) for lines in self.labels]

    @property
    def above(self) -> float:
        return 4 + LINE * max(map(len, self.titles))

    @property
    def margins(self) -> float:
        return self.above + 16 + LINE * max(map(len, self.x_labels))

    @property
    def height(self) -> float:
        return self.margins + sum(self.row_heights)


def _strips(forests: Sequence[Forest], size: FigureSize) -> Iterator[_Strip]:
    groups: list[list[Forest]] = []
    for forest in forests:
        if size.width == WIDE and groups and len(groups[-1]) == 1 and _labels(groups[-1][0]) == _labels(forest):
            groups[-1].append(forest)
        else:
            groups.append([forest])
    for group in groups:
        labels = [wrap(label, _widest_label(group[0], size), TEXT) for label in _labels(group[0])]
        label_width = 8 + max(text_width(line, TEXT) for lines in labels for line in lines)
        width = (size.width - label_width) / len(group) - 4
        titles = [title_lines(forest.title, width) for forest in group]
        x_labels = [wrap(forest.x_label, width, TEXT) if forest.x_label else [] for forest in group]
        whole = _Strip(group, 0, labels, label_width, titles, x_labels)
        if size.height:
            whole = replace(whole, row=min(_MOST_ROW, max(_LEAST_ROW, (size.height - whole.margins) / len(labels))))
        elif len(forests) == 1 and len(labels) <= _FEW_ROWS:
            whole = replace(whole, row=1.4 * _ROW)
        most = len(labels) if whole.height <= TALLEST else int((TALLEST - whole.margins) // max(whole.row_heights))
        rows = math.ceil(len(labels) / math.ceil(len(labels) / max(1, most)))
        for first in range(0, len(labels), rows):
            yield replace(whole, first=first, labels=labels[first : first + rows])


def _widest_label(forest: Forest, size: FigureSize) -> float:
    """A few rows have the height for second lines, which leaves a narrow figure the width for its limits."""
    return 170 if size.width == WIDE else 74 if len(forest.rows) <= _FEW_ROWS else 104


def _labels(forest: Forest) -> list[str]:
    return [label for label, _ in forest.rows]


def forest_sheets(forests: Sequence[Forest], colours: Colours, size: FigureSize) -> Iterator[PlotSheet]:
    gap = 8
    pages: list[list[_Strip]] = []
    for strip in _strips(forests, size):
        if not pages or sum(other.height + gap for other in pages[-1]) + strip.height > TALLEST:
            pages.append([])
        pages[-1].append(strip)
    # One pair, such as men and women, is there to be compared: it shares a scale, and has two colours.
    pair = list(forests) if len(forests) == 2 and _labels(forests[0]) == _labels(forests[1]) else []
    for strips in pages:
        sheet, top = PlotSheet(size.width, sum(strip.height + gap for strip in strips) - gap), 0.0
        for strip in strips:
            _draw_strip(sheet, strip, top + strip.above, pair, colours)
            top += strip.height + gap
        yield sheet


def _draw_strip(sheet: PlotSheet, strip: _Strip, top: float, pair: list[Forest], colours: Colours) -> None:
    heights = np.array(strip.row_heights)
    middles = top + np.cumsum(heights) - heights / 2
    for lines, middle in zip(strip.labels, middles, strict=True):
        for number, line in enumerate(lines):
            sheet.text(0.5, middle + 0.35 * TEXT + _NEXT_LINE * (number - (len(lines) - 1) / 2), line)
    width = (sheet.width - strip.label_width) / len(strip.forests)
    for index, forest in enumerate(strip.forests):
        cells = [cell for _, cell in forest.rows[strip.first : strip.first + len(middles)]]
        left, inner = strip.label_width + index * width, width - (14 if index + 1 < len(strip.forests) else 0.5)
        sheet.title(left, top - 4, strip.titles[index])
        plot_width = max(inner / 3, inner - 10 - _draw_figures(sheet, forest, cells, left, inner, middles))
        has_bars = all(map(_has_bars, pair or [forest]))
        scale = _scale(pair or [forest], has_bars)
        panel = Panel(sheet, left, top, plot_width, float(heights.sum()), scale, AxisScale(0, 1))
        panel.x_axis(_ticks(scale, plot_width), grid=True)
        colour = colours.series[(forest is pair[1]) % len(colours.series)] if pair else colours.main
        values = panel.across([_scaled(cell, forest) for cell in cells]).T
        if has_bars:
            _draw_bars(panel, values, middles, min(13, 0.7 * strip.row), colour)
        else:
            _draw_points(panel, forest, values, middles, colour)
        for number, line in enumerate(strip.x_labels[index]):
            middle = left + max(plot_width, text_width(line, TEXT)) / 2
            sheet.text(middle, panel.bottom + 21 + number * LINE, line, "middle", colour=MUTED)


def _ticks(scale: AxisScale, width: float) -> dict[float, str]:
    """As many as have room for their labels."""
    for most in range(min(10, max(3, int(width // 30) + 3)), 1, -1):
        ticks = scale.ticks(most)
        places = width * scale.share(list(ticks))
        if len(ticks) < 2 or np.diff(places).min() >= 3 + max(text_width(label, TEXT) for label in ticks.values()):
            break
    return ticks


def _draw_figures(
    sheet: PlotSheet, forest: Forest, cells: Sequence[Cell], left: float, width: float, middles: Floats
) -> float:
    """The estimates in one column and their limits in another, at the right. Returns the width that they take."""
    column = Column("", "percent", 1) if forest.percent else Column("", "number", forest.digits)
    parts = [cell_parts(cell, column) for cell in cells]
    words = max((text_width(cell, TEXT) for cell in cells if isinstance(cell, str)), default=0)
    numbers = (value for cell, (value, _) in zip(cells, parts, strict=True) if not isinstance(cell, str))
    values = max((text_width(value, TEXT) for value in numbers), default=0)
    limits = max(3 + text_width(text, SMALL) if text else 0 for _, text in parts)
    limits *= width - 10 - values - limits >= _LEAST_PLOT or not forest.percent
    for cell, (value, its_limits), middle in zip(cells, parts, middles + 0.35 * TEXT, strict=True):
        sheet.text(left + width - (0 if isinstance(cell, str) else limits), middle, value, "end")
        if limits:
            sheet.text(left + width - limits + 3, middle, its_limits, colour=MUTED, size=SMALL)
    return max(words, values + limits)


def _scaled(cell: Cell, forest: Forest) -> list[float]:
    """The estimate and its limits on the plotted scale, with NaN for what cannot be drawn."""
    if isinstance(cell, int | float):
        cell = Estimate(cell)
    values = (cell.value, cell.lower, cell.upper) if isinstance(cell, Estimate) else (None, None, None)
    known = [finite(value) for value in values]
    return [math.nan if v is None or (forest.log_x and v <= 0) else v * (100 if forest.percent else 1) for v in known]


def _has_bars(forest: Forest) -> bool:
    is_plain = forest.percent and forest.reference is None and not forest.log_x
    return is_plain and not any(value < 0 for _, cell in forest.rows for value in _scaled(cell, forest))


def _scale(forests: Sequence[Forest], has_bars: bool) -> AxisScale:
    cells = [(cell, forest) for forest in forests for cell in [forest.reference, *(cell for _, cell in forest.rows)]]
    values = [value for cell, forest in cells for value in _scaled(cell, forest) if not math.isnan(value)] or [1.0]
    low, high = min(values), max(values)
    if has_bars:
        return AxisScale(0, max(100, high))
    if forests[0].log_x:
        return AxisScale(low / 1.15, high * 1.15, log=True)
    margin = 0.05 * (high - low) or 0.5
    return AxisScale(low - margin, high + margin)


def _draw_bars(panel: Panel, places: Floats, middles: Floats, thickness: float, colour: str) -> None:
    ends, lower, upper = places
    for end, middle in zip(ends, middles, strict=True):
        if math.isfinite(end):
            top, bottom = middle - thickness / 2, middle + thickness / 2
            panel.sheet.shape([panel.left, end, end, panel.left], [top, top, bottom, bottom], tint(colour, 0.6))
    panel.sheet.line(segments(lower, upper), segments(middles, middles), LineStyle(INK, 0.8))


def _draw_points(panel: Panel, forest: Forest, places: Floats, middles: Floats, colour: str) -> None:
    values, lower, upper = places
    sheet, level = panel.sheet, segments(middles, middles)
    sheet.line(segments(panel.left, [panel.left + panel.width] * len(middles)), level, LineStyle(FAINT, 0.4))
    if forest.reference is not None:
        sheet.line(panel.across([_scaled(forest.reference, forest)[0]] * 2), [panel.top, panel.bottom], AXIS)
    sheet.line(segments(lower, upper), level, LineStyle(colour, 1.1))
    sheet.markers(values, middles, LineStyle(colour))
