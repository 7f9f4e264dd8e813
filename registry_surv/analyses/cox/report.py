"""The report section of `cox`."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.names import level_name, term_name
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
from registry_surv.publish.document import Block, Column, Plot
from registry_surv.publish.view import AnalysisView, series, with_limits
from registry_surv.tables import ResultTable


def blocks(view: AnalysisView) -> list[Block]:
    small_p = ["A small p-value says that the hazard ratio changes with time."]
    return [
        *regression.ratio_blocks(view, "Hazard ratio"),
        *regression.tests_table(view, SELECTION, "Selection of terms"),
        *regression.tests_table(view, SUBSETS, "Best subsets, by the score statistic"),
        *regression.tests_table(view, TESTS, "Tests of the whole model"),
        *regression.tests_table(view, TERM_TESTS, "Tests of each term"),
        regression.fit_table(view),
        *regression.tests_table(view, PROPORTIONAL_HAZARDS, "Tests of proportional hazards", small_p),
        *_effects_over_time(view),
        *_curves(view),
        *imputation.blocks(view),
    ]


def time_label(view: AnalysisView) -> str:
    return "Age" if view.settings["time_scale"] == "age" else view.time_label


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
                plots.append(Plot(title, [line], time_label(view), "Hazard ratio", log_y=True, reference=1))
    alt = "Each hazard ratio in successive shares of the events. Under proportional hazards the points are level."
    return figure("Hazard ratios over time", alt, plots, ["Means of scaled Schoenfeld residuals."])


def _curves(view: AnalysisView) -> list[Block]:
    def screened(table: ResultTable) -> pl.DataFrame:
        line = pl.concat_str("profile", "baseline_stratum", separator=", ", ignore_nulls=True)
        return view.screened(table).with_columns(line=line)

    found: list[Block] = []
    if view.has(CURVE):
        template = Plot("", [], time_label(view), "Survival (%)", percent=True)
        plots = regression.curve_plots(view, screened(CURVE), "t", "survival", "steps", template)
        found += figure("Predicted survival", "Each profile's survival against time, with limits.", plots)
    if view.has(SUMMARY):
        columns = {
            "line": Column("Profile"),
            "t": Column(time_label(view), "time"),
            with_limits("survival"): Column(f"Survival, % ({view.limits})", "percent"),
        }
        found.append(replace(view.tabulate("Predicted survival", screened(SUMMARY), columns), split_by=len(view.keys)))
    return found


def methods(view: AnalysisView) -> str:
    settings = view.settings
    sentences = [model_text(view, regression.terms_text(view)), regression.errors_text(view)]
    if settings.get("strata"):
        sentences.append(f"Each combination of {', '.join(settings['strata'])} had its own baseline hazard.")
    if (selection := settings.get("selection")) and selection["method"] != "best_subsets":
        sentences.append(
            f"Terms were chosen by {selection['method']} selection (entry level {selection['entry_level']:g}, stay "
            f"level {selection['stay_level']:g}); the limits and p-values do not allow for that choice."
        )
    if view.has(PROPORTIONAL_HAZARDS):
        sentences.append("Proportional hazards were tested by the method of Grambsch and Therneau (1994).")
    if settings.get("profiles"):
        sentences.append(baseline_text(view))
    return " ".join([*sentences, imputation.methods(view)]).strip()
