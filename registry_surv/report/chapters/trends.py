"""Survival over calendar periods."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from registry_surv.language import sentence_case, tr
from registry_surv.report.chapters.curves import MOST_PANELS, bands_note, too_many
from registry_surv.report.chapters.headline import LONGEST_SECONDARY, set_aside, survival_table, tab_name
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.document import Block, Cell, Column, Figure, Plot, ReportTable
from registry_surv.report.rows import at_time, series

_FEW_PANELS = 6
_MOST_TICKS = 8
_MOST_PERIOD_COLUMNS = 6


def over_periods(results: SurvivalResults, frame: pl.DataFrame) -> tuple[pl.DataFrame, list[object]]:
    """The rows of single periods, and those periods in order. There is a trend only if they are two or more."""
    if not (period := results.period):
        return frame, []
    frame = frame.filter(~results.view.is_total(period), pl.col(period).is_not_null())
    present = set(frame[period].unique())
    return frame, [value for value in results.periods if value in present]


def trends(results: SurvivalResults) -> list[Block]:
    frame, order = over_periods(results, results.without_lone_totals(results.main))
    if len(order) < 2:
        return []
    every_time = survival_table(results, frame, results.methods[0])
    title = tr("{table}, in every period", table=every_time.title)
    every_time = replace(every_time, title=title, tab=tab_name(results, tr("Periods")))
    in_headline = "headline" in (results.view.run.report.sections or ["headline"])
    if in_headline and results.latest(results.main).height == results.main.height:
        tables = []
    elif len(every_time.rows) <= LONGEST_SECONDARY:
        tables = [every_time]
    elif len(order) <= _MOST_PERIOD_COLUMNS:
        tables = [_periods_across(results, frame, order), replace(every_time, place="workbook")]
    else:
        tables = [set_aside(results, every_time)]
    return [*_figure(results, frame, order), *tables]


def _figure(results: SurvivalResults, frame: pl.DataFrame, order: list[object]) -> list[Block]:
    """A few strata get a panel each, with a line for each time. Many get a line each, at one time."""
    view = results.view
    keys = [key for key in view.keys if key != results.period]
    times, line_keys, what = results.times, [], results.name()
    if len(list(view.strata(frame, keys))) > _FEW_PANELS:
        line_keys = view.facets(frame, keys)[1]
    if line_keys:
        times, what = [results.compare_at], results.name_at(results.compare_at)
        frame = view.sexes_apart(frame) if line_keys == ["sex"] else frame
    panel_keys = [key for key in keys if key not in line_keys]
    panels = dict(view.strata(frame, panel_keys))
    if len(panels) > MOST_PANELS:
        return too_many(results)
    # The stored order of the strata: one may be absent from the first period.
    titles = (title for title, _ in view.strata(results.main, panel_keys) if title in panels)
    plots = [trend_plot(results, title, panels[title], order, line_keys, times) for title in titles]
    notes = [bands_note(results), axis_note(), *results.design_notes(frame)]
    return [Figure(results.title(tr("trends in {survival}", survival=what)), trend_alt(what), plots, notes)]


def trend_plot(
    results: SurvivalResults,
    title: str,
    frame: pl.DataFrame,
    order: list[object],
    line_keys: Sequence[str],
    times: Sequence[float],
) -> Plot:
    view, period = results.view, str(results.period)
    frame = frame.with_columns(pl.col(period).replace_strict(order, range(len(order))).alias("__x"))
    every = 1 + (len(order) - 1) // _MOST_TICKS
    ticks = {float(x): view.label(period, order[x]) for x in range((len(order) - 1) % every, len(order), every)}
    lines = [
        series(
            label or sentence_case(view.time_name(time)) * (len(times) > 1),
            part.filter(at_time(time)).sort("__x"),
            "__x",
            draw="joined",
        )
        for label, part in view.strata(frame, line_keys)
        for time in times
    ]
    return Plot(title, lines, "", results.axis_label, percent=True, x_ticks=ticks)


def trend_alt(what: str) -> str:
    return tr(
        "{survival} in each period, with confidence limits. The tables of survival give the same estimates.",
        survival=sentence_case(what),
    )


def axis_note() -> str:
    return tr("The axis of a trend need not start at 0.")


def _periods_across(results: SurvivalResults, frame: pl.DataFrame, order: list[object]) -> ReportTable:
    view, period = results.view, str(results.period)
    place = view.keys.index(period)
    keys = [key for key in view.keys if key != period]
    rows: dict[tuple[object, ...], list[Cell]] = {}
    for stratum, estimate in results.cells_at(frame, results.compare_at).items():
        row = rows.setdefault(stratum[:place] + stratum[place + 1 :], [None] * len(order))
        row[order.index(stratum[place])] = estimate
    what = results.name_at(results.compare_at)
    over = f"{sentence_case(what)}, % ({view.limits})"
    return ReportTable(
        results.title(tr("{survival} by period", survival=what)),
        [
            *(Column(view.run.heading(key)) for key in keys),
            *(Column(view.label(period, value), "percent", over=over, level=view.level) for value in order),
        ],
        [[*map(view.label, keys, stratum), *estimates] for stratum, estimates in rows.items()],
        results.design_notes(frame),
        tab=tab_name(results, tr("Trend")),
    )
