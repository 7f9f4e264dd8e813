"""The section of a `life_table` analysis: what is read off its life tables. The chapters have its survival."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses.life_table.appendices import APPENDICES
from registry_surv.analyses.life_table.methods_text import methods
from registry_surv.analyses.life_table.tables import (
    ANNUAL_CHANGE,
    AVOIDABLE_DEATHS,
    CONTRASTS,
    CRUDE_PROBABILITIES,
    MEAN_SURVIVAL,
)
from registry_surv.estimates.schema import ESTIMAND, WINDOW
from registry_surv.language import tr
from registry_surv.report.chapters.conditional import FurtherSurvival
from registry_surv.report.chapters.curves import MOST_PANELS
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.charts import empty_plot, figure, forest_chart, from_the_start
from registry_surv.report.document import Block
from registry_surv.report.names import column_words
from registry_surv.report.rows import at_time, published
from registry_surv.report.tables import figures_table, figures_tables, placed
from registry_surv.report.view import AnalysisView

__all__ = ["APPENDICES", "blocks", "methods"]


def blocks(view: AnalysisView) -> list[Block]:
    results = SurvivalResults(view)
    if not results.methods:
        return []
    assumed = tr("What is lost after the follow-up rests on an assumption, which the methods state.")
    further = FurtherSurvival.of(results)
    return [
        *(further.blocks() if further else []),
        *(_contrasts(results) if view.has(CONTRASTS) else []),
        *(_crude_probabilities(results) if view.has(CRUDE_PROBABILITIES) else []),
        *figures_tables(
            view, MEAN_SURVIVAL, title=tr("Mean survival and life lost"), counts=["patients"], notes=[assumed]
        ),
        *forest_chart(view, MEAN_SURVIVAL, "life_lost"),
        *(_avoidable_deaths(results) if view.has(AVOIDABLE_DEATHS) else []),
        *(_annual_change(results) if view.has(ANNUAL_CHANGE) else []),
    ]


def _reference(view: AnalysisView, figures: pl.DataFrame) -> dict[str, str]:
    column, level = figures.select("term", "reference").row(0)
    return {"column": column_words(view, [column]), "level": view.label(column, level)}


def _contrasts(results: SurvivalResults) -> list[Block]:
    view, tables = results.view, list[Block]()
    headings = {"estimate": tr("Survival"), "reference_estimate": tr("Reference"), "difference": tr("Difference")}
    figures = published(view, CONTRASTS, *headings).filter(pl.col("standard").is_not_null() == results.standardised)
    for part in figures.partition_by("term", "reference", "method"):
        name = results.name(part["method"][0], with_method=True)
        title = tr("Differences in {measure} from {column} {level}", measure=name, **_reference(view, part))
        tables.append(figures_table(view, CONTRASTS, part, title, headings=headings))
    return tables


def _crude_probabilities(results: SurvivalResults) -> list[Block]:
    view = results.view
    figures = results.without_lone_totals(published(view, CRUDE_PROBABILITIES))
    note = tr("The chance of having died of the cancer, and of something else, when each can forestall the other.")
    at_times = figures.filter(at_time(*results.times))
    table = placed(figures_table(view, CRUDE_PROBABILITIES, at_times, tr("Crude probabilities of death"), notes=[note]))
    causes = {tr("Cancer"): "death_cancer", tr("Other causes"): "death_other"}
    plots = [
        replace(
            empty_plot(view, rows),
            title=title,
            y_label=tr("Dead (%)"),
            series=[
                from_the_start(view, cause, rows.filter(pl.col(ESTIMAND) == name)) for cause, name in causes.items()
            ],
        )
        for title, rows in view.strata(results.latest(figures).filter(pl.col("time").is_finite()))
    ]
    alt = tr("The probabilities of death from cancer and from other causes against time. The table above gives them.")
    notes = [tr("Bands are {limits}s.", limits=view.limits)]
    return [
        table,
        *figure(tr("Crude probabilities of death over time"), alt, plots * (len(plots) <= MOST_PANELS), notes),
    ]


def _avoidable_deaths(results: SurvivalResults) -> list[Block]:
    view = results.view
    figures = published(view, AVOIDABLE_DEATHS).filter(
        at_time(*results.times), pl.col("level").ne_missing(pl.col("reference"))
    )
    if figures.is_empty():
        return []
    is_yearly = view.settings["avoidable_deaths"]["years"] != 1
    deaths = tr("Avoidable deaths in one year's patients") if is_yearly else tr("Avoidable deaths")
    title = tr("{deaths}, with the survival of {column} {level}", deaths=deaths, **_reference(view, figures))
    note = tr("These deaths would be postponed beyond the time shown, not prevented. A negative number is a gain.")
    return [placed(figures_table(view, AVOIDABLE_DEATHS, figures, title, ["patients"], [note]))]


def _annual_change(results: SurvivalResults) -> list[Block]:
    figures = published(results.view, ANNUAL_CHANGE).filter(
        at_time(*results.times), pl.col("standard").is_not_null() == results.standardised, method=results.methods[0]
    )
    note = tr("Where p for a straight line is small, the change was not steady, and one figure describes it poorly.")
    figures = results.without_lone_totals(figures).drop(WINDOW)
    return [placed(figures_table(results.view, ANNUAL_CHANGE, figures, notes=[note]))] if figures.height else []
