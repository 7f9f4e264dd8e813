"""A document's figure on ordinary matplotlib axes, in the user's own style, so that they can go on to alter it."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import matplotlib.figure
import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from registry_surv.arrays import Floats
from registry_surv.language import tr
from registry_surv.report.document import Column, Estimate, Figure, Forest, Plot, Series, Values, Withheld
from registry_surv.report.printing import DASH, cell_text

_MOST_COLUMNS = 3
_LETTERS_AN_INCH = 15
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For every label, which could hold dollars or backslashes."""


def drawn(figure: Figure) -> matplotlib.figure.Figure:
    panels: Sequence[Plot | Forest] = figure.panels
    notes = [*_reasons(figure), *figure.notes]
    columns = min(len(panels), 2 if len(panels) == 4 or isinstance(panels[0], Forest) else _MOST_COLUMNS)
    rows = math.ceil(len(panels) / columns)
    width = 7.0 if columns == 1 else 4.2 * columns + 2 * isinstance(panels[0], Forest)
    note = "\n".join(textwrap.fill(each, int(_LETTERS_AN_INCH * width)) for each in notes)
    height = rows * max(_height(panel, is_alone=columns == 1) for panel in panels) + 0.5 + 0.17 * len(note.splitlines())
    sheet = pyplot.figure(figsize=(width, height), layout="constrained")
    labels = (
        line.label for panel in panels if isinstance(panel, Plot) for line in panel.series if line.draw != "guide"
    )
    colours = {label: f"C{number}" for number, label in enumerate(dict.fromkeys(labels))}
    for place, panel in enumerate(panels, start=1):
        is_alike = place > 1 and isinstance(panel, Forest) and panel.x_label == panels[0].x_label
        axes = sheet.add_subplot(rows, columns, place, sharex=sheet.axes[0] if is_alike else None)
        axes.set_title(textwrap.fill(panel.title, 45), fontsize="medium", **_AS_TEXT)
        axes.set_xlabel(panel.x_label, **_AS_TEXT)
        if isinstance(panel, Plot) and not any(np.isfinite(_array(line.y)).any() for line in panel.series):
            axes.set_axis_off()
            axes.text(0.5, 0.5, DASH, ha="center")
        elif isinstance(panel, Plot):
            _plot(axes, panel, colours)
        else:
            _forest(axes, panel)
    sheet.suptitle(textwrap.fill(figure.title, int(10 * width)), **_AS_TEXT)
    if note:
        sheet.supxlabel(note, x=0.01, ha="left", fontsize="small", **_AS_TEXT)
    if "inline" in matplotlib.get_backend():
        pyplot.close(sheet)  # a notebook shows the value of a cell, and would show an open figure a second time
    return sheet


def _height(panel: Plot | Forest, *, is_alone: bool) -> float:
    if isinstance(panel, Forest):
        return 1.0 + 0.28 * len(panel.rows)
    return (4.0 if is_alone else 3.0) + 0.2 * (len(panel.at_risk) + bool(panel.at_risk))


def _reasons(figure: Figure) -> list[str]:
    reasons: list[str] = []
    for panel in figure.panels:
        if isinstance(panel, Plot):
            reasons += [reason for line in panel.series for reason in line.withheld]
        else:
            reasons += [cell.reason for _, cell in panel.rows if isinstance(cell, Withheld)]
    return [tr("Not shown: {reason}", reason=reason) for reason in dict.fromkeys(reasons)]


def _array(values: Values, scale: float = 1.0) -> Floats:
    """A gap, or an endless limit, is NaN."""
    numbers = scale * np.array(values, dtype=float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _plot(axes: Axes, plot: Plot, colours: Mapping[str, str]) -> None:
    scale, in_legend = 100.0 if plot.percent else 1.0, dict[str, Line2D]()
    for series in plot.series:
        line = _series(axes, series, scale, "grey" if series.draw == "guide" else colours[series.label])
        if series.draw == "guide":
            guides = list(dict.fromkeys(each.label for each in plot.series if each.draw == "guide"))
            line.set(linewidth=1, linestyle=("--", ":", "-.")[guides.index(series.label) % 3])
        if series.label:
            in_legend.setdefault(series.label, line)
    axes.set_ylabel(plot.y_label, **_AS_TEXT)
    if plot.reference is not None:
        axes.axhline(scale * plot.reference, color="grey", linewidth=1)
    if plot.log_y:
        axes.set_yscale("log")
        _plain_ticks(axes.yaxis)
    elif plot.y_range:
        values = np.concatenate([scale * np.array(plot.y_range), *(_array(each.y, scale) for each in plot.series)])
        axes.set_ylim(np.nanmin(values), 1.02 * np.nanmax(values))
    if plot.x_ticks:
        axes.set_xticks(list(plot.x_ticks), list(plot.x_ticks.values()), **_AS_TEXT)
    if in_legend:
        for text in axes.legend(in_legend.values(), in_legend, frameon=False, fontsize="small").get_texts():
            text.set(**_AS_TEXT)
    if plot.at_risk:
        _at_risk(axes, plot, colours)


def _series(axes: Axes, series: Series, scale: float, colour: str) -> Line2D:
    x, y = _array(series.x), _array(series.y, scale)
    is_marked, is_steps = series.draw in ("points", "joined"), series.draw == "steps"
    (line,) = axes.plot(x, y, color=colour, label=series.label, drawstyle="steps-post" if is_steps else "default")
    if is_marked:
        line.set(marker="o", markersize=4, linestyle="none" if series.draw == "points" else "-")
    if series.lower is not None and series.upper is not None:
        lower, upper = _array(series.lower, scale), _array(series.upper, scale)
        if is_marked:
            axes.vlines(x, lower, upper, color=colour, linewidth=1)
        else:
            alpha = 0.45 if series.draw == "area" else 0.15
            axes.fill_between(
                x, lower, upper, step="post" if is_steps else None, color=colour, alpha=alpha, linewidth=0
            )
    for name, point in zip(series.names, zip(x, y, strict=True), strict=False):
        if name:
            axes.annotate(name, point, (4, 4), textcoords="offset points", fontsize="small", **_AS_TEXT)
    return line


def _at_risk(axes: Axes, plot: Plot, colours: Mapping[str, str]) -> None:
    """Under the axis, in the colours of the lines."""
    look: dict[str, Any] = {"textcoords": "offset points", "va": "top", "fontsize": "small", **_AS_TEXT}
    axes.annotate(tr("At risk"), (0, 0), (0, -36), xycoords="axes fraction", **look)
    for row, (label, numbers) in enumerate(plot.at_risk.items(), start=1):
        look |= {"xycoords": ("data", "axes fraction"), "ha": "center", "color": colours.get(label)}
        for time, count in numbers:
            if time <= axes.get_xlim()[1]:
                text = cell_text(count, Column("", "count"))
                axes.annotate(text, (time, 0), (0, -36 - 12 * row), annotation_clip=False, **look)


def _forest(axes: Axes, forest: Forest) -> None:
    scale, places = 100.0 if forest.percent else 1.0, range(len(forest.rows))
    cells: Sequence[Estimate | None] = [
        cell if isinstance(cell, Estimate) else Estimate(cell) if isinstance(cell, float) else None
        for _, cell in forest.rows
    ]
    value, lower, upper = (
        _array([getattr(cell, part, None) for cell in cells], scale) for part in ("value", "lower", "upper")
    )
    axes.plot(value, places, "o", color="C0")
    axes.hlines(places, lower, upper, color="C0")
    if forest.reference is not None:
        axes.axvline(scale * forest.reference, color="grey", linewidth=1)
    if forest.log_x:
        axes.set_xscale("log")
        _plain_ticks(axes.xaxis)
    axes.set_yticks(places, [textwrap.fill(label, 40) for label, _ in forest.rows], **_AS_TEXT)
    axes.set_ylim(len(places) - 0.5, -0.5)
    column = Column("", "percent") if forest.percent else Column("", "number", forest.digits)
    look: dict[str, Any] = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points", **_AS_TEXT}
    for place, (_, cell) in enumerate(forest.rows):
        axes.annotate(cell_text(cell, column), (1, place), (6, 0), va="center", fontsize="small", **look)


def _plain_ticks(axis: Any) -> None:
    """0.5, 1 and 2 on a log scale, and not powers of ten."""
    low, high = axis.get_view_interval()
    wide = LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,))
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]) if high < 5 * low else wide)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
