"""Survival over calendar periods."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses.life_table.report.curves import MOST_PANELS, too_many
from registry_surv.analyses.life_table.report.results import Results, at_time
from registry_surv.analyses.life_table.report.tables import design_notes, survival_table
from registry_surv.language import sentence_case
from registry_surv.publish.document import Block, Cell, Column, Figure, Plot, ReportTable
from registry_surv.publish.view import series, with_limits

_FEW_PANELS = 6
_MOST_TICKS = 8
_MOST_PERIOD_COLUMNS = 6


def trends(results: Results) -> list[Block]:
    if not (period := results.period):
        return []
    frame = results.without_lone_totals(results.main).filter(~results.is_total(period), pl.col(period).is_not_null())
    order = [value for value in results.periods if value in set(frame[period].unique())]
    if len(order) < 2:
        return []
    every_time = survival_table(results, frame, results.methods[0])
    every_time = replace(every_time, title=f"{every_time.title} in every period")
    in_headline = "headline" in (results.view.run.report.sections or ["headline"])
    if in_headline and results.latest(results.main).height == results.main.height:
        tables = []
    elif len(every_time.rows) <= 40:
        tables = [every_time]
    elif len(order) <= _MOST_PERIOD_COLUMNS:
        tables = [_periods_across(results, frame, period, order), replace(every_time, place="workbook")]
    else:
        tables = [replace(every_time, place="appendix")]
    return [*_figure(results, frame, period, order), *tables]


def _figure(results: Results, frame: pl.DataFrame, period: str, order: list[object]) -> list[Block]:
    """A few strata get a panel each, with a line for each time. Many get a line each, at one time."""
    view = results.view
    keys = [key for key in view.keys if key != period]
    frame = frame.with_columns(pl.col(period).replace_strict(order, range(len(order))).alias("__x"))
    frame = frame.sort("__x", maintain_order=True)
    times, line_keys, what = results.times, [], results.name()
    if len(list(view.strata(frame, keys))) > _FEW_PANELS:
        line_keys = view.facets(frame, keys)[1]
    if line_keys:
        times, what = [results.compare_at], f"{results.time_name(results.compare_at, adjective=True)} {what}"
        if line_keys == ["sex"] and frame["sex"].n_unique() > 2:
            frame = frame.filter(~results.is_total("sex"))
    panel_keys = [key for key in keys if key not in line_keys]
    panels = dict(view.strata(frame, panel_keys))
    if len(panels) > MOST_PANELS:
        return too_many(results, "a trend")
    every = 1 + (len(order) - 1) // _MOST_TICKS
    ticks = {float(x): view.run.label(period, order[x]) for x in range((len(order) - 1) % every, len(order), every)}
    plots = []
    # The stored order of the strata: one may be absent from the first period.
    for title in (title for title, _ in view.strata(results.main, panel_keys) if title in panels):
        lines = [
            series(
                label or sentence_case(results.time_name(time)),
                part.filter(at_time(time)),
                "__x",
                with_limits(results.measure),
                "joined",
            )
            for label, part in view.strata(panels[title], line_keys)
            for time in times
        ]
        plots.append(Plot(title, lines, "", results.axis_label, percent=True, y_range=(0, 1), x_ticks=ticks))
    alt = (
        f"{sentence_case(what)} in each period, with confidence limits. The tables of survival give the same estimates."
    )
    notes = [f"Bars are {view.limits}s.", *design_notes(results, frame)]
    return [Figure(results.title(f"trends in {what}"), alt, plots, notes)]


def _periods_across(results: Results, frame: pl.DataFrame, period: str, order: list[object]) -> ReportTable:
    view = results.view
    place = view.keys.index(period)
    keys = [key for key in view.keys if key != period]
    rows: dict[tuple[object, ...], list[Cell]] = {}
    for stratum, estimate in results.cells_at(frame, results.compare_at).items():
        row = rows.setdefault(stratum[:place] + stratum[place + 1 :], [None] * len(order))
        row[order.index(stratum[place])] = estimate
    what = f"{results.time_name(results.compare_at, adjective=True)} {results.name()}"
    over = f"{sentence_case(what)}, % ({view.limits})"
    return ReportTable(
        results.title(f"{what} by period"),
        [
            *(Column(view.run.heading(key)) for key in keys),
            *(Column(view.run.label(period, value), "percent", over=over) for value in order),
        ],
        [[*map(view.run.label, keys, stratum), *estimates] for stratum, estimates in rows.items()],
        design_notes(results, frame),
    )
