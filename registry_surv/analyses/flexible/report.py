"""The report on a `flexible` analysis: predictions first, then the model and how well it fits."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.regression import imputation_report
from registry_surv.analyses._shared.regression.cautions import MOST_CHECKED
from registry_surv.analyses._shared.regression.report import details, failures, fits, of_stratum, ratios
from registry_surv.analyses.flexible import tables
from registry_surv.analyses.flexible.methods_text import methods
from registry_surv.language import number, short_number, tr
from registry_surv.report.charts import empty_plot, figure, lines_chart
from registry_surv.report.document import Block, Column
from registry_surv.report.rows import REASON, REMARK, published, series, wide_rows
from registry_surv.report.tables import figures_tables, tabulate
from registry_surv.report.view import AnalysisView

__all__ = ["blocks", "methods"]
_BY_THE_SPLINE = pl.col("detail").fill_null("extrapolation=spline") == "extrapolation=spline"


def blocks(view: AnalysisView) -> list[Block]:
    return [
        *_survival(view),
        *(_life_lost(view) if view.has(tables.LIFE_LOST) else []),
        *(_avoidable_deaths(view) if view.has(tables.AVOIDABLE_DEATHS) else []),
        *_contrasts(view),
        *failures(view),
        *(_check(view) if view.has(tables.CHECK) else []),
        *(_models_used(view) if view.settings["fallback"] else []),
        *ratios(view),
        *(replace(table, place="appendix") for table in details(view)),
        *imputation_report.blocks(view),
    ]


def _survival(view: AnalysisView) -> list[Block]:
    settings = view.settings
    fates = {
        "all_cause_survival": tr("Alive"),
        "death_cancer": tr("Died of the cancer"),
        "death_other": tr("Died of other causes"),
    }
    crude = tr("Crude probabilities of death")
    if settings["reference_population"]:
        crude = tr("Crude probabilities of death, with the reference population's rates")
    has_causes = view.has(tables.SUMMARY) and published(view, tables.SUMMARY, "death_cancer").height
    has_own_curves = (
        list(settings["standardise"]) != ["all"] or settings["profiles"]
    )  # else that of the fit is the same
    curves = tr("Predicted net survival") if settings["net"] else tr("Predicted survival")
    return [
        *figures_tables(view, tables.SUMMARY, "survival", "uncured_survival"),
        *(figures_tables(view, tables.SUMMARY, *fates, title=crude, headings=fates) if has_causes else []),
        *figures_tables(view, tables.CURE, title=tr("Cure fractions")),
        *figures_tables(view, tables.MEANS, title=tr("Restricted means")),
        *figures_tables(view, tables.QUANTILES, title=tr("Quantiles")),
        *(lines_chart(view, tables.CURVE, "survival", title=curves) if has_own_curves else []),
    ]


def _life_lost(view: AnalysisView) -> list[Block]:
    table, is_group = tables.LIFE_LOST, pl.col("level").is_in(list(view.settings["standardise"]))
    each, totals = (
        ("without_cancer", "with_cancer", "life_lost", "proportion_lost"),
        ("total_life_lost", "total_life_gained"),
    )
    rates = published(view, table, "life_lost")[REMARK].drop_nulls().unique().to_list()
    return [
        *figures_tables(view, table, *each, title=tr("Loss in life expectancy"), where=_BY_THE_SPLINE, notes=rates),
        *figures_tables(
            view,
            table,
            *totals,
            title=tr("Years of life lost in all"),
            where=_BY_THE_SPLINE & is_group,
            counts=["patients"],
        ),
        *figures_tables(
            view, table, "life_lost", "life_lost_in_follow_up", title=tr("Years lost under each way of extrapolating")
        ),
    ]


def _avoidable_deaths(view: AnalysisView) -> list[Block]:
    notes = [tr("These deaths are postponed: with time the figure falls to 0.")]
    if (years := view.settings["avoidable_deaths"]["years"]) != 1:
        notes.append(
            tr(
                "Deaths are for one year of diagnosis, and the patients are those of all {years}.",
                years=short_number(years),
            )
        )
    names = ("avoidable_deaths", "deaths", "share_of_excess")
    return [*figures_tables(view, tables.AVOIDABLE_DEATHS, *names, counts=["patients"], notes=notes)]


def _contrasts(view: AnalysisView) -> list[Block]:
    hazard = "excess_hazard" if view.settings["net"] else "hazard"
    is_hazard = pl.col("of_measure") == hazard
    over_time = tr("{ratios} over time", ratios=tr(view.analysis.measures[f"{hazard}_ratio"].plural))
    is_usual = pl.col("measure").is_in(["difference", "restricted_mean_difference"]) | (
        pl.col("of_measure") == "life_lost"
    )
    shown = figures_tables(view, tables.CONTRASTS, "difference", where=is_usual & _BY_THE_SPLINE)
    shown += figures_tables(view, tables.CONTRASTS, "ratio", title=over_time, where=is_hazard)
    return [
        *shown[:1],
        *(replace(table, place="appendix") for table in shown[1:]),
        *lines_chart(view, tables.CONTRAST_CURVE, "ratio", title=over_time, where=is_hazard),
    ]


def _models_used(view: AnalysisView) -> list[Block]:
    used = wide_rows(view, tables.ATTEMPTS, published(view, tables.ATTEMPTS, "model")).filter("used")
    note = tr(
        "Model 1 is the one asked for. A later one was used where those before it had no estimates or too few deaths."
    )
    columns = {"model": Column(tr("Model"), "number", 0), "form": Column(tr("Its form"))}
    return [tabulate(view, tr("The model that was used"), used, columns, [note])]


def _check(view: AnalysisView) -> list[Block]:
    estimator = "Pohar Perme" if view.settings["net"] else "Kaplan-Meier"
    fitted, seen = (dict(view.strata(published(view, tables.CHECK, name))) for name in ("fitted", "observed"))
    plots = [
        replace(
            empty_plot(view, rows),
            title=name,
            series=[series(tr("Model"), rows, y="estimate"), series(estimator, seen[name])],
        )
        for name, rows in fitted.items()
        if rows.height
    ]
    models = fits(view)
    misfits = [
        of_stratum(name, tr("The model fits badly: {details}.", details=rows["misfit"][0]))
        for name, rows in view.strata(models.filter(pl.col("misfit").is_not_null(), pl.col(REASON).is_null()))
        if rows.height
    ]
    sampled = tr(
        "In a stratum of over {size}, {estimator}'s estimate is from a sample of that size.",
        size=number(MOST_CHECKED),
        estimator=estimator,
    )
    notes = [sampled] if (models["n"] > MOST_CHECKED).any() else []
    alt = tr("The model's mean curve beside {estimator}'s estimate, which has confidence limits.", estimator=estimator)
    return [*figure(tr("The model against {estimator}", estimator=estimator), alt, plots, notes), *misfits]
