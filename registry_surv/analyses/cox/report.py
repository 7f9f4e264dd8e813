"""The report section of `cox`."""

from dataclasses import replace
from functools import partial

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.names import (
    column_words,
    hazard_ratio,
    level_name,
    profile_name,
    strata_name,
    term_name,
)
from registry_surv.analyses._shared.partial_likelihood.report import baseline_text, model_text
from registry_surv.analyses._shared.regression import imputation_report as imputation
from registry_surv.analyses._shared.regression import report as regression
from registry_surv.analyses._shared.regression.tables import TERM_TESTS
from registry_surv.analyses.cox.tables import (
    CURVE,
    EFFECTS_OVER_TIME,
    PROPORTIONAL_HAZARDS,
    SELECTION,
    SUBSETS,
    SUMMARY,
    TESTS,
)
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import short_number, tr, tr_later
from registry_surv.report.document import Block, Column, Plot
from registry_surv.report.view import AnalysisView, series, with_limits

_SELECTIONS = {
    "forward": tr_later("forward selection"),
    "backward": tr_later("backward selection"),
    "stepwise": tr_later("stepwise selection"),
}


def blocks(view: AnalysisView) -> list[Block]:
    small_p = [tr("A small p-value says that the hazard ratio changes with time.")]
    return [
        *regression.ratio_blocks(view, hazard_ratio()),
        *regression.tests_table(view, SELECTION, tr("Selection of terms")),
        *regression.tests_table(view, SUBSETS, tr("Best subsets, by the score statistic")),
        *regression.tests_table(view, TESTS, tr("Tests of the whole model")),
        *regression.tests_table(view, TERM_TESTS, tr("Tests of each term")),
        regression.fit_table(view),
        *regression.tests_table(view, PROPORTIONAL_HAZARDS, tr("Tests of proportional hazards"), small_p),
        *_effects_over_time(view),
        *_curves(view),
        *imputation.blocks(view),
    ]


def time_label(view: AnalysisView) -> str:
    return tr("Age") if view.settings["time_scale"] == "age" else view.time_label


def _effects_over_time(view: AnalysisView) -> list[Block]:
    if not view.has(EFFECTS_OVER_TIME):
        return []
    frame = view.screened(EFFECTS_OVER_TIME).filter(~pl.col("term").str.contains("spline(", literal=True))
    plots = []
    for name, rows in view.strata(frame.with_columns(middle=(pl.col("t_start") + pl.col("t_end")) / 2)):
        for (term, level), part in rows.partition_by("term", "level", as_dict=True).items():
            if part["ratio"].count() > 1:
                title = ", ".join(filter(None, [name, term_name(view, term), level_name(view, term, level)]))
                line = series("", part, "middle", with_limits("ratio"), "joined")
                plots.append(Plot(title, [line], time_label(view), tr("Hazard ratio"), log_y=True, reference=1))
    alt = tr("Each hazard ratio in successive shares of the events. Under proportional hazards the points are level.")
    return figure(tr("Hazard ratios over time"), alt, plots, [tr("Means of scaled Schoenfeld residuals.")])


def _curves(view: AnalysisView) -> list[Block]:
    def screened(table: ResultTable) -> pl.DataFrame:
        line = pl.concat_str("profile", "baseline_stratum", separator=", ", ignore_nulls=True)
        words: regression.Wording = {"profile": profile_name, "baseline_stratum": partial(strata_name, view)}
        return regression.in_report_words(view.screened(table), words).with_columns(line=line)

    found: list[Block] = []
    if view.has(CURVE):
        template = Plot("", [], time_label(view), tr("Survival (%)"), percent=True)
        plots = regression.curve_plots(view, screened(CURVE), "t", "survival", "steps", template)
        found += figure(tr("Predicted survival"), tr("Each profile's survival against time, with limits."), plots)
    if view.has(SUMMARY):
        columns = {
            "line": Column(tr("Profile")),
            "t": Column(time_label(view), "time"),
            with_limits("survival"): Column(tr("Survival, % ({limits})", limits=view.limits), "percent"),
        }
        found.append(
            replace(view.tabulate(tr("Predicted survival"), screened(SUMMARY), columns), split_by=len(view.keys))
        )
    return found


def methods(view: AnalysisView) -> str:
    settings = view.settings
    sentences = [model_text(view, regression.terms_text(view)), regression.errors_text(view)]
    if settings.get("strata"):
        sentences.append(
            tr(
                "Each combination of {columns} had its own baseline hazard.",
                columns=column_words(view, settings["strata"]),
            )
        )
    if (selection := settings.get("selection")) and selection["method"] != "best_subsets":
        sentences.append(
            tr(
                "Terms were chosen by {method} (entry level {entry}, stay level {stay}); the limits and p-values do "
                "not allow for that choice.",
                method=tr(_SELECTIONS[selection["method"]]),
                entry=short_number(selection["entry_level"]),
                stay=short_number(selection["stay_level"]),
            )
        )
    if view.has(PROPORTIONAL_HAZARDS):
        sentences.append(tr("Proportional hazards were tested by the method of Grambsch and Therneau (1994)."))
    if settings.get("profiles"):
        sentences.append(baseline_text(view))
    return " ".join([*sentences, imputation.methods(view)]).strip()
