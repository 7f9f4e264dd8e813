"""The report section of `cox`."""

import polars as pl

from registry_surv.analyses._shared.partial_likelihood.report import baseline_text, model_text
from registry_surv.analyses._shared.regression import imputation_report as imputation
from registry_surv.analyses._shared.regression import report as regression
from registry_surv.analyses.cox import tables
from registry_surv.language import short_number, tr, tr_later
from registry_surv.report.charts import lines_chart
from registry_surv.report.document import Block
from registry_surv.report.names import column_words
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView

_SELECTIONS = {
    "forward": tr_later("forward selection"),
    "backward": tr_later("backward selection"),
    "stepwise": tr_later("stepwise selection"),
}


def blocks(view: AnalysisView) -> list[Block]:
    small_p = [tr("A small p-value says that the hazard ratio changes with time.")]
    can_be_drawn = ~pl.col("term").str.contains("spline(", literal=True) & (
        pl.count("estimate").over(*view.keys, "term", "level") > 1
    )
    return [
        *regression.model_blocks(view),
        *figures_tables(view, tables.SELECTION, title=tr("Selection of terms")),
        *figures_tables(view, tables.SUBSETS, title=tr("Best subsets, by the score statistic")),
        *figures_tables(view, tables.TESTS, title=tr("Tests of the whole model")),
        *figures_tables(view, tables.PROPORTIONAL_HAZARDS, title=tr("Tests of proportional hazards"), notes=small_p),
        *lines_chart(
            view,
            tables.EFFECTS_OVER_TIME,
            "ratio",
            title=tr("Hazard ratios over time"),
            where=can_be_drawn,
            draw="joined",
            notes=[tr("Means of scaled Schoenfeld residuals.")],
            one_line_a_panel=True,
        ),
        *lines_chart(view, tables.CURVE, "survival", title=tr("Predicted survival"), draw="steps"),
        *figures_tables(view, tables.SUMMARY, title=tr("Predicted survival")),
        *imputation.blocks(view),
    ]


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
    if view.has(tables.PROPORTIONAL_HAZARDS):
        sentences.append(tr("Proportional hazards were tested by the method of Grambsch and Therneau (1994)."))
    if settings.get("profiles"):
        sentences.append(baseline_text(view))
    return " ".join([*sentences, imputation.methods(view)]).strip()
