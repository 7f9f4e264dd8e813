"""Forest plots: a label, an estimate with its limits, and the same in figures, on each row."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from registry_surv.publish.document import Cell, Column, Estimate, Forest
from registry_surv.publish.fonts import Fonts
from registry_surv.publish.plots.panel import AxisScale, Panel, segments
from registry_surv.publish.plots.sheet import (
    COLOURS,
    FAINT,
    LINE,
    MUTED,
    TALLEST,
    TEXT,
    WIDTH,
    PlotSheet,
    title_lines,
)
from registry_surv.publish.printing import cell_text, finite

_WIDEST_LABEL = 170
_BELOW = 34


@dataclass(frozen=True)
class _Strip:
    """Some rows of one forest, or of two with the same labels, side by side. `labels` are wrapped."""

    forests: list[Forest]
    first: int
    labels: list[list[str]]
    label_width: float
    titles: list[list[str]]

    @property
    def row_height(self) -> float:
        return 3 + LINE * max(map(len, self.labels))

    @property
    def above(self) -> float:
        return 6 + LINE * max(map(len, self.titles))

    @property
    def height(self) -> float:
        return self.above + self.row_height * len(self.labels) + _BELOW


def _strips(forests: Sequence[Forest], fonts: Fonts) -> Iterator[_Strip]:
    groups: list[list[Forest]] = []
    for forest in forests:
        if groups and len(groups[-1]) == 1 and _labels(groups[-1][0]) == _labels(forest):
            groups[-1].append(forest)
        else:
            groups.append([forest])
    for group in groups:
        labels = [fonts.wrap(label, _WIDEST_LABEL, TEXT) for label in _labels(group[0])]
        label_width = 10 + max(fonts.width(line, TEXT) for lines in labels for line in lines)
        titles = [title_lines(fonts, forest.title, (WIDTH - label_width) / len(group) - 8) for forest in group]
        whole = _Strip(group, 0, labels, label_width, titles)
        most = max(1, int((TALLEST - whole.above - _BELOW) // whole.row_height))
        rows = math.ceil(len(labels) / math.ceil(len(labels) / most))
        for first in range(0, len(labels), rows):
            yield _Strip(group, first, labels[first : first + rows], label_width, titles)


def _labels(forest: Forest) -> list[str]:
    return [label for label, _ in forest.rows]


def forest_sheets(forests: Sequence[Forest], fonts: Fonts) -> Iterator[PlotSheet]:
    pages: list[list[_Strip]] = []
    for strip in _strips(forests, fonts):
        if not pages or sum(other.height for other in pages[-1]) + strip.height > TALLEST:
            pages.append([])
        pages[-1].append(strip)
    for strips in pages:
        sheet, top = PlotSheet(sum(strip.height for strip in strips), fonts), 0.0
        for strip in strips:
            _draw_strip(sheet, strip, top + strip.above, fonts, one_pair=len(forests) == 2)
            top += strip.height
        yield sheet


def _draw_strip(sheet: PlotSheet, strip: _Strip, top: float, fonts: Fonts, *, one_pair: bool) -> None:
    """One pair, such as men and women, is there to be compared: it shares a scale, and has two colours."""
    rows = len(strip.labels)
    middles = [top + strip.row_height * (row + 0.5) + 0.35 * TEXT for row in range(rows)]
    for lines, middle in zip(strip.labels, middles, strict=True):
        for number, line in enumerate(lines):
            sheet.text(1, middle + LINE * (number - (len(lines) - 1) / 2), line)
    width = (WIDTH - strip.label_width) / len(strip.forests)
    for index, forest in enumerate(strip.forests):
        cells = [cell for _, cell in forest.rows[strip.first : strip.first + rows]]
        column = Column("", "percent", 1) if forest.percent else Column("", "number", forest.digits)
        texts = [cell_text(cell, column) for cell in cells]
        left = strip.label_width + index * width
        plot_width = max(width / 3, width - 20 - max(fonts.width(text, TEXT) for text in texts))
        sheet.title(left, top - 4, strip.titles[index])
        for text, middle in zip(texts, middles, strict=True):
            sheet.text(left + width - 10, middle, text, "right")
        scale = _scale(strip.forests if one_pair else [forest])
        panel = Panel(sheet, left, top, plot_width, strip.row_height * rows, scale, AxisScale(rows - 0.5, -0.5))
        panel.x_axis(scale.ticks(max(3, min(6, int(plot_width // 20)))), grid=True)
        _draw_estimates(panel, forest, cells, COLOURS[index if one_pair else 0])
        sheet.text(left + plot_width / 2, panel.bottom + 22, forest.x_label, "center", color=MUTED)


def _scaled(cell: Cell, forest: Forest) -> list[float]:
    """The estimate and its limits on the plotted scale, with NaN for what cannot be drawn."""
    if isinstance(cell, int | float):
        cell = Estimate(cell)
    values = (cell.value, cell.lower, cell.upper) if isinstance(cell, Estimate) else (None, None, None)
    known = [finite(value) for value in values]
    return [math.nan if v is None or (forest.log_x and v <= 0) else v * (100 if forest.percent else 1) for v in known]


def _scale(forests: Sequence[Forest]) -> AxisScale:
    cells = [(cell, forest) for forest in forests for cell in [forest.reference, *(cell for _, cell in forest.rows)]]
    values = [value for cell, forest in cells for value in _scaled(cell, forest) if not math.isnan(value)] or [1.0]
    low, high = min(values), max(values)
    if forests[0].log_x:
        return AxisScale(low / 1.15, high * 1.15, log=True)
    margin = 0.05 * (high - low) or 0.5
    return AxisScale(low - margin, high + margin)


def _draw_estimates(panel: Panel, forest: Forest, cells: Sequence[Cell], colour: str) -> None:
    values, lower, upper = zip(*(_scaled(cell, forest) for cell in cells), strict=True)
    rows = range(len(cells))
    level = segments(rows, rows)
    panel.line(segments(panel.x.low, [panel.x.high] * len(rows)), level, color=FAINT, linewidth=0.4, zorder=0)
    if forest.reference is not None:
        panel.line([_scaled(forest.reference, forest)[0]] * 2, [panel.y.low, panel.y.high], color=MUTED, linewidth=0.7)
    panel.line(segments(lower, upper), level, color=colour, linewidth=1.1)
    panel.line(values, rows, color=colour, linestyle="", marker="o", markersize=4, markeredgewidth=0)
