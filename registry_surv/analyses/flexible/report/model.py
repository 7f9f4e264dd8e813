"""The part of the report on the model itself: which was used, its ratios, and its fit beside the data."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.regression import imputation_report
from registry_surv.analyses._shared.regression.cautions import MOST_CHECKED
from registry_surv.analyses._shared.regression.report import failure_blocks, fit_table, ratios, tests_table
from registry_surv.analyses.flexible.report.words import estimator_name, hazard_name, survival_name
from registry_surv.analyses.flexible.tables import ATTEMPTS, CHECK, FIT, LEVELS, TERM_TESTS
from registry_surv.publish.document import Block, Column, Paragraph, Plot
from registry_surv.publish.view import AnalysisView, series, with_limits


def blocks(view: AnalysisView) -> list[Block]:
    shown = [*failure_blocks(view), *_check(view), *_models_used(view)]
    if view.has(LEVELS):
        shown += ratios(view, f"{hazard_name(view)} ratio", proportional=True)
    details = [fit_table(view), *tests_table(view, TERM_TESTS, "Tests of terms")]
    return [*shown, *(replace(table, place="appendix") for table in details), *imputation_report.blocks(view)]


def _models_used(view: AnalysisView) -> list[Block]:
    if not view.settings["fallback"]:
        return []
    used = view.screened(ATTEMPTS).filter("used")
    columns = {"model": Column("Model", "number", 0), "form": Column("Its form")}
    notes = ["Model 1 is the one asked for. A later one was used where those before it had no estimates."]
    return [view.tabulate("The model that was used", used, columns, notes)]


def _check(view: AnalysisView) -> list[Block]:
    if not view.has(CHECK):
        return []
    estimator, limits = estimator_name(view), with_limits("observed")
    seen, plots = dict(view.strata(view.screened(CHECK, *limits))), []
    for name, rows in view.strata(view.screened(CHECK)):
        lines = [series("Model", rows, "t", "fitted"), series(estimator, seen[name], "t", limits)]
        plots.append(Plot(name, lines, view.time_label, f"{survival_name(view)} (%)", percent=True, y_range=(0, 1)))
    far = view.screened(FIT).filter(pl.col("misfit").is_not_null(), pl.col("withheld").is_null())

    def how(rows: pl.DataFrame) -> str:
        """The details quote a level's own survival, which no rule has seen."""
        return ", as the run's warnings describe" if view.run.report.rules else f": {rows['misfit'][0]}"

    misfits = [
        Paragraph(f"{name + ': the' if name else 'The'} model fits badly{how(rows)}.")
        for name, rows in view.strata(far)
        if rows.height
    ]
    large = bool((view.screened(FIT)["n"] > MOST_CHECKED).any())
    notes = [f"In a stratum of over {MOST_CHECKED:,}, {estimator}'s estimate is from a sample of that size."] * large
    alt = f"The model's mean curve beside {estimator}'s estimate, which has confidence limits."
    return [*figure(f"The model against {estimator}", alt, plots, notes), *misfits]
