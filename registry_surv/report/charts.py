"""Charts of published figures: lines over time, or a forest plot where the figures have no time."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from registry_surv.estimates.schema import DECIMALS
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import number, sentence_case, tr
from registry_surv.report.design import alive_at_note
from registry_surv.report.document import Block, Figure, Forest, Plot, Series
from registry_surv.report.names import measure_name
from registry_surv.report.rows import ESTIMATE, CellSource, Drawing, cell, own_labels, published, series
from registry_surv.report.tables import title_of
from registry_surv.report.view import MOST_SERIES, AnalysisView

MOST_PANELS = 60
MOST_FOREST_ROWS = 40


def figure(title: str, alt: str, panels: Sequence[Plot] | Sequence[Forest], notes: Sequence[str] = ()) -> list[Block]:
    """The panels as a figure, if there are any."""
    if len(panels) > MOST_PANELS:
        notes = [*notes, tr("The first {drawn} of {all} panels are drawn.", drawn=MOST_PANELS, all=number(len(panels)))]
    return [Figure(title, alt, panels[:MOST_PANELS], notes)] if panels else []


def axis_label(view: AnalysisView, figures: pl.DataFrame) -> str:
    name = sentence_case(measure_name(view, figures.row(0, named=True) | {"standard": None}))
    measure = view.analysis.measures[figures["measure"][0]]
    unit = "%" if measure.is_percent else tr("years") * (measure.unit == "years" and view.in_years)
    return f"{name} ({unit})" if unit else name


def empty_plot(view: AnalysisView, figures: pl.DataFrame) -> Plot:
    """The axes for a measure against time."""
    measure = view.analysis.measures[figures["measure"][0]]
    plot = Plot("", [], view.time_label, axis_label(view, figures), percent=measure.is_percent)
    if measure.unit == "ratio":
        return replace(plot, log_y=True, reference=1)
    return replace(
        plot, y_range=(0, 1) if measure.unit == "proportion" else None, log_y=figures["measure"][0] == "excess_hazard"
    )


def from_the_start(view: AnalysisView, label: str, figures: pl.DataFrame, y: CellSource = ESTIMATE) -> Series:
    """A line with its known value where follow-up starts, unless its first figure is not shown."""
    line, start = series(label, figures, "time", y), view.analysis.measures[figures["measure"][0]].start
    if start is None or line.x[0] == (first := figures["time_start"][0]):
        return line
    known = [None if line.y[0] is None else start]
    lower, upper = (None if limit is None else [*known, *limit] for limit in (line.lower, line.upper))
    return replace(line, x=[first, *line.x], y=[*known, *line.y], lower=lower, upper=upper)


def lines_chart(
    view: AnalysisView,
    table: ResultTable,
    name: str,
    *,
    title: str = "",
    where: pl.Expr | bool = True,
    draw: Drawing = "line",
    notes: Sequence[str] = (),
    one_line_a_panel: bool = False,
    y_label: str = "",
) -> list[Block]:
    """A figure against time, or the middle of its span. Lines are the table's own keys, or else strata."""
    if not view.has(table) or (figures := published(view, table, name).filter(where)).is_empty():
        return []
    figures = figures.with_columns(__line=own_labels(view, table, figures)).filter(pl.col("time").is_finite())
    measure = view.analysis.measures[figures["measure"][0]]
    is_of_a_span = measure.unit in ("rate", "ratio") and (figures["time_start"] != figures["time_start"][0]).any()
    if is_of_a_span:
        figures = figures.with_columns(time=(pl.col("time_start") + pl.col("time")) / 2)
    panel_keys, line_keys = (view.keys, []) if (figures["__line"] != "").any() else view.facets(figures)
    template, plots = empty_plot(view, figures), []
    template = replace(template, y_label=y_label or template.y_label)
    for panel, rows in view.strata(figures, panel_keys):
        parts = (
            view.strata(rows, line_keys)
            if line_keys
            else ((own["__line"][0], own) for own in rows.partition_by("__line"))
        )
        lines = [
            from_the_start(view, label, own) if draw == "line" else series(label, own, draw=draw)
            for label, own in parts
        ]
        if one_line_a_panel:
            titles = (", ".join(filter(None, [panel, line.label])) for line in lines)
            plots += [
                replace(template, title=name, series=[replace(line, label="")])
                for name, line in zip(titles, lines, strict=True)
            ]
        else:
            plots += [
                replace(template, title=panel, series=lines[n : n + MOST_SERIES])
                for n in range(0, len(lines), MOST_SERIES)
            ]
    title, notes = title or title_of(view, figures), [*notes, *alive_at_note(view, figures) * bool(measure.start)]
    return figure(title, tr("{measure} against time, with confidence limits.", measure=title), plots, notes)


def stacked_chart(view: AnalysisView, table: ResultTable, name: str) -> list[Block]:
    """Shares against time, in a panel for each stratum. The table's own keys are layers, which have the same times."""
    if not view.has(table) or (figures := published(view, table, name)).is_empty():
        return []
    figures = figures.with_columns(__layer=own_labels(view, table, figures))
    # A layer that is not shown takes no room, since the gap would give it away.
    top = pl.col("estimate").cum_sum().over(*view.keys, "time")
    figures = figures.with_columns(estimate=top, lower=top - pl.col("estimate"), upper=top)
    plots = []
    for panel, rows in view.strata(figures):
        layers = [replace(series(own["__layer"][0], own), draw="area") for own in rows.partition_by("__layer")]
        plots.append(replace(empty_plot(view, figures), title=panel, series=layers))
    title = title_of(view, figures)
    notes = [tr("The layers are stacked: each one's thickness is its figure. One that is not shown takes no room.")]
    return figure(title, tr("{measure} against time.", measure=title), plots, [*notes, *alive_at_note(view, figures)])


def forest_chart(
    view: AnalysisView,
    table: ResultTable,
    name: str,
    *,
    title: str = "",
    reference: float | None = None,
    x_label: str = "",
) -> list[Block]:
    """A row for each of the table's own keys, in a panel for each stratum; or else a row for each stratum."""
    if not view.has(table) or (figures := published(view, table, name)).is_empty():
        return []
    figures = figures.with_columns(__line=own_labels(view, table, figures))
    if (figures["__line"] != "").any():
        panels = [
            (panel, [(row["__line"], cell(row)) for row in rows.to_dicts()]) for panel, rows in view.strata(figures)
        ]
    else:
        panels = [("", [(stratum, cell(rows.row(0, named=True))) for stratum, rows in view.strata(figures)])]
    measure, label = view.analysis.measures[figures["measure"][0]], x_label or axis_label(view, figures)
    is_ratio, title = measure.unit == "ratio", title or title_of(view, figures)
    forests = [
        Forest(panel, rows, label, measure.is_percent, is_ratio, 1 if is_ratio else reference, figures[DECIMALS][0])
        for panel, rows in panels
        if 1 < len(rows) <= MOST_FOREST_ROWS
    ]
    return figure(title, forest_alt(title), forests)


def forest_alt(what: str) -> str:
    return tr("Chart of {what}. Each estimate and its limits are printed beside it.", what=what)
