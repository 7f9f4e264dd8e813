"""The report section of `excess_hazard`."""

import polars as pl

from registry_surv.analyses._shared.intervals.report import residual_figure
from registry_surv.analyses._shared.regression import imputation_report as imputation
from registry_surv.analyses._shared.regression import report as regression
from registry_surv.analyses.excess_hazard.tables import PREDICTIONS, STANDARDISED
from registry_surv.language import tr, tr_later
from registry_surv.report.charts import lines_chart
from registry_surv.report.document import Block
from registry_surv.report.rows import at_time
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView

_LIKELIHOODS = {
    "poisson": tr_later("a Poisson likelihood on exact person-time, pooled within each pattern of the covariates"),
    "poisson_grouped": tr_later("a Poisson likelihood on grouped life-table data"),
    "esteve": tr_later("the full likelihood of Estève and others (1990) on each patient's follow-up"),
    "hakulinen_tenkanen": tr_later(
        "the binomial likelihood of Hakulinen and Tenkanen (1987) on grouped life-table data"
    ),
}


def blocks(view: AnalysisView) -> list[Block]:
    blocks = regression.model_blocks(view)
    shown = at_time(*view.run.report.times) | (pl.col("time") == pl.max("time"))
    titles = tr("Predicted relative survival"), tr("Relative survival standardised over the patients")
    for table, title in zip((PREDICTIONS, STANDARDISED), titles, strict=True):
        blocks += lines_chart(view, table, "relative", title=title)
        blocks += figures_tables(view, table, "relative", title=title, where=shown)
    hazards = lines_chart(
        view,
        PREDICTIONS,
        "excess_hazard",
        title=tr("Predicted excess hazard"),
        y_label=tr("Excess deaths per person-year"),
    )
    return [*blocks, *hazards, *residual_figure(view), *imputation.blocks(view)]


def methods(view: AnalysisView) -> str:
    model = tr(
        "The log of the excess hazard, constant within each interval, was modelled on {terms}, by {likelihood}.",
        terms=regression.terms_text(view),
        likelihood=tr(_LIKELIHOODS[view.settings["likelihood"]]),
    )
    errors = [regression.errors_text(view), tr("Errors of predicted survival are by the delta method.")]
    return " ".join([model, *errors, imputation.methods(view)]).strip()
