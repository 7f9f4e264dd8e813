"""The part of the report on the model itself: which was used, its ratios, and its fit beside the data."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses._shared.names import hazard_ratio, survival_name, term_name
from registry_surv.analyses._shared.regression import imputation_report
from registry_surv.analyses._shared.regression.cautions import MOST_CHECKED
from registry_surv.analyses._shared.regression.report import (
    failure_blocks,
    fit_table,
    in_report_words,
    of_stratum,
    ratios,
    tests_table,
)
from registry_surv.analyses.flexible.tables import ATTEMPTS, CHECK, FIT, LEVELS, TERM_TESTS
from registry_surv.language import number, tr, with_semicolons
from registry_surv.report.document import Block, Column, Plot
from registry_surv.report.view import AnalysisView, series, with_limits


def blocks(view: AnalysisView) -> list[Block]:
    shown = [*failure_blocks(view), *_check(view), *_models_used(view)]
    if view.has(LEVELS):
        shown += ratios(view, hazard_ratio(excess=view.settings["net"]), proportional=True)
    details = [fit_table(view), *tests_table(view, TERM_TESTS, tr("Tests of terms"))]
    return [*shown, *(replace(table, place="appendix") for table in details), *imputation_report.blocks(view)]


def _models_used(view: AnalysisView) -> list[Block]:
    if not view.settings["fallback"]:
        return []
    used = in_report_words(view.screened(ATTEMPTS).filter("used"), {"form": lambda form: _form(view, form)})
    columns = {"model": Column(tr("Model"), "number", 0), "form": Column(tr("Its form"))}
    notes = [
        tr(
            "Model 1 is the one asked for. A later one was used where those before it had no estimates "
            "or too few deaths."
        )
    ]
    return [view.tabulate(tr("The model that was used"), used, columns, notes)]


def _form(view: AnalysisView, stored: str) -> str:
    """From such as '3 df; sex, linear(age); sex varies with 2 df'."""
    baseline, terms, *varying = stored.split("; ")
    parts = [tr("{df} df", df=baseline.split()[0]), tr("no terms") if terms == "no terms" else term_name(view, terms)]
    for term, _, size in (each.rpartition(" varies with ") for each in varying):
        parts.append(tr("{term} varies with {df} df", term=term_name(view, term), df=size.split()[0]))
    return with_semicolons(parts)


def _check(view: AnalysisView) -> list[Block]:
    if not view.has(CHECK):
        return []
    estimator, limits = "Pohar Perme" if view.settings["net"] else "Kaplan-Meier", with_limits("observed")
    seen, plots = dict(view.strata(view.screened(CHECK, *limits))), []
    for name, rows in view.strata(view.screened(CHECK)):
        lines = [series(tr("Model"), rows, "t", "fitted"), series(estimator, seen[name], "t", limits)]
        plots.append(Plot(name, lines, view.time_label, f"{survival_name(view)} (%)", percent=True, y_range=(0, 1)))
    far = view.screened(FIT).filter(pl.col("misfit").is_not_null(), pl.col("withheld").is_null())

    def how(rows: pl.DataFrame) -> str:
        """The details quote a level's own survival, which no rule has seen."""
        if view.run.report.rules:
            return tr("The model fits badly, as the run's warnings describe.")
        return tr("The model fits badly: {details}.", details=rows["misfit"][0])

    misfits = [of_stratum(name, how(rows)) for name, rows in view.strata(far) if rows.height]
    sampled = tr(
        "In a stratum of over {size}, {estimator}'s estimate is from a sample of that size.",
        size=number(MOST_CHECKED),
        estimator=estimator,
    )
    notes = [sampled] if (view.screened(FIT)["n"] > MOST_CHECKED).any() else []
    alt = tr("The model's mean curve beside {estimator}'s estimate, which has confidence limits.", estimator=estimator)
    return [*figure(tr("The model against {estimator}", estimator=estimator), alt, plots, notes), *misfits]
