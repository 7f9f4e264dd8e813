"""Survival against time since diagnosis: the estimate with its limits, and beside observed and expected survival."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from registry_surv.estimates.schema import ESTIMAND, ROW
from registry_surv.language import sentence_case, tr
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.charts import empty_plot, from_the_start
from registry_surv.report.document import Block, Figure, Paragraph, Plot, Withheld
from registry_surv.report.names import METHOD_NAMES
from registry_surv.report.rows import ESTIMATE, published

MOST_PANELS = 48
_AT_RISK_STEPS = (1 / 12, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)


def too_many(results: SurvivalResults) -> list[Block]:
    """Why a section that was asked for has no figure."""
    text = tr(
        "“{analysis}” has too many strata to draw each. The tables give its figures.", analysis=results.view.title
    )
    return [Paragraph(text)] * results.is_chosen


def bands_note(results: SurvivalResults) -> str:
    return tr("Shading and thin lines show the {limits}.", limits=results.view.limits)


def at_risk_note() -> str:
    return tr("At risk: patients who are alive and still followed at that time.")


def _drawable(results: SurvivalResults, frame: pl.DataFrame) -> pl.DataFrame:
    """The latest period, without an open last interval."""
    return results.latest(frame).filter(pl.col("time").is_finite())


def _panel_keys(results: SurvivalResults, frame: pl.DataFrame, keys: list[str]) -> list[str]:
    """A single period is named in the title instead."""
    return [key for key in keys if key != results.period or frame[key].n_unique() > 1]


def _at_risk(results: SurvivalResults, frame: pl.DataFrame) -> list[tuple[float, float | Withheld | None]]:
    """The numbers at risk at round times."""
    ends, view = [end for end in results.ends if end < float("inf")], results.view
    step = next((step for step in _AT_RISK_STEPS if ends[-1] / step <= 5.001), ends[-1])
    times = frame.select("time", ROW).rows()
    counts = [(time, results.at_risk[row]) for time, row in times if abs(time / step - round(time / step)) < 1e-6]
    # Under late entry, the patients are not all there at the start.
    if results.counts_the_diagnosed and not view.run.pipeline["patients"]["columns"].get("entry_time"):
        counts.insert(0, (view.given, results.patients(frame.row(0, named=True))))
    return [(time, count if isinstance(count, int | float | Withheld) else None) for time, count in counts]


def curves(results: SurvivalResults) -> list[Block]:
    if results.place and not results.first:
        return []
    view, frame = results.view, _drawable(results, results.main)
    if frame.is_empty():
        return []
    panel_keys, line_keys = view.facets(frame)
    frame = view.sexes_apart(frame) if line_keys == ["sex"] else frame
    panel_keys = _panel_keys(results, frame, panel_keys)
    if len(list(view.strata(frame, panel_keys))) > MOST_PANELS:
        return too_many(results)
    plots = [curve_plot(results, title, rows, line_keys) for title, rows in view.strata(frame, panel_keys)]
    notes = [bands_note(results), at_risk_note(), *results.design_notes(frame)]
    return [Figure(results.title(results.name(), frame), curve_alt(results), plots, notes)]


def curve_plot(results: SurvivalResults, title: str, frame: pl.DataFrame, line_keys: Sequence[str]) -> Plot:
    lines = list(results.view.strata(frame.filter(pl.col("time").is_finite()), line_keys))
    drawn = [from_the_start(results.view, label, part) for label, part in lines]
    at_risk = {label: _at_risk(results, part) for label, part in lines}
    time_label = results.view.time_label
    return Plot(title, drawn, time_label, results.axis_label, percent=True, y_range=(0, 1), at_risk=at_risk)


def curve_alt(results: SurvivalResults) -> str:
    return tr(
        "{survival} against time since diagnosis, with confidence bands and numbers at risk. The tables of survival "
        "give the same estimates.",
        survival=sentence_case(results.name()),
    )


def components(results: SurvivalResults) -> list[Block]:
    """Observed, expected and relative survival together. Pohar Perme's method has no expected survival."""
    if results.methods == ["observed"] or (results.place and not results.first):
        return []
    view = results.view
    method = next((method for method in results.methods if method != "pohar_perme"), "pohar_perme")
    figures = published(view, results.tables[-1], "survival", "observed", "expected")
    frame = _drawable(results, figures.filter(pl.col("method").is_in([method, "observed"])))
    if results.one_row_each(frame).height > 12:
        frame = view.totals_of(frame, ["sex"] if "sex" in view.keys else view.keys[-1:])
    if results.one_row_each(frame).height > MOST_PANELS:
        return too_many(results)
    if frame.is_empty():
        return []
    lines = {tr("Net"): "survival", tr("Observed"): "observed"}
    what = tr("observed and net survival")
    note = tr("Observed survival counts all deaths. Net survival is that if the cancer were the only cause of death.")
    if method != "pohar_perme":
        lines = {tr("Relative"): "survival", tr("Observed"): "observed", tr("Expected"): "expected"}
        what = tr("observed, expected and relative survival")
        note = tr(
            "Observed survival counts all deaths. Expected survival is that of people like the patients in the general "
            "population ({method}). Relative survival is their ratio.",
            method=METHOD_NAMES[method],
        )
    fixed = [key for key in view.keys if key != results.period and frame[key].n_unique() == 1]
    keys = [key for key in _panel_keys(results, frame, view.keys) if key not in fixed]
    plots = []
    for title, rows in view.strata(frame, keys):
        own = ((label, rows.filter(pl.col(ESTIMAND) == name), name == "survival") for label, name in lines.items())
        drawn = [from_the_start(view, label, part, ESTIMATE if is_main else "estimate") for label, part, is_main in own]
        plots.append(replace(empty_plot(view, rows), title=title, series=drawn, y_label=tr("Survival (%)")))
    alt = tr("{what} against time since diagnosis. The life tables give the same figures.", what=sentence_case(what))
    among = f" ({next(view.strata(frame, fixed))[0]})" if fixed else ""
    notes = [" ".join([note, bands_note(results), *[tr("Not standardised.")] * results.standardised])]
    return [Figure(results.title(what + among, frame), alt, plots, [*notes, *results.design_notes(frame)])]
