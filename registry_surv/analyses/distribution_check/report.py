"""The report on a `distribution_check`: a plot for each distribution and stratum."""

import polars as pl

from registry_surv.analyses.distribution_check.scales import AGAINST_LOG_TIME
from registry_surv.analyses.distribution_check.tables import LINES, POINTS
from registry_surv.language import in_a_sentence, sentence_case, short_number, tr, tr_later, with_colon
from registry_surv.report.charts import figure
from registry_surv.report.document import Block, Plot, Series
from registry_surv.report.names import distribution_name
from registry_surv.report.rows import published, series, wide_rows
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView

_MOST_POINTS = 150
_Y_LABELS = {
    "exponential": "log S",
    "weibull": "log(-log S)",
    "lognormal": "-probit S",
    "log_logistic": "log((1 - S) / S)",
    "exponential_cure": tr_later("log(S - cure)"),
    "weibull_cure": tr_later("log(-log S of the uncured)"),
    "gompertz": tr_later("log(1 - log S / log cure)"),
}


def blocks(view: AnalysisView) -> list[Block]:
    points, lines = (
        wide_rows(view, each, published(view, each, name)) for each, name in ((POINTS, "observed"), (LINES, "slope"))
    )
    plots = []
    for (stratum, rows), (_, fitted) in zip(view.strata(points), view.strata(lines), strict=True):
        for (name,), own in rows.drop_nulls("y").group_by("distribution", maintain_order=True):
            drawn = [each for part in own.partition_by("trial_cure") for each in _series(part, fitted)]
            distribution = sentence_case(distribution_name(name))
            title = with_colon(stratum, distribution) if stratum else distribution
            x_label = f"log({in_a_sentence(view.time_label)})" if name in AGAINST_LOG_TIME else view.time_label
            plots.append(Plot(title, drawn, x_label, tr(_Y_LABELS[name])))
    alt = tr(
        "Transformed survival against time or log time. The points are near a straight line if the distribution fits."
    )
    return [
        *figure(tr("Checks of distributions"), alt, plots),
        *figures_tables(view, LINES, title=tr("Straight lines through the points")),
    ]


def _series(points: pl.DataFrame, lines: pl.DataFrame) -> list[Series]:
    name, cure = points["distribution"][0], points["trial_cure"][0]
    line = lines.filter(pl.col("distribution") == name, pl.col("trial_cure").eq_missing(cure)).row(0, named=True)
    label = "Kaplan-Meier" if cure is None else tr("Cure fraction {share}", share=short_number(cure))
    drawn = [series(label, points.gather_every(-(-points.height // _MOST_POINTS)), "x", "y", "points")]
    if line["slope"] is not None:
        ends = [points["x"][0], points["x"][-1]]
        drawn.append(
            Series(tr("Straight line"), ends, [line["intercept"] + line["slope"] * x for x in ends], draw="guide")
        )
    return drawn


def methods(view: AnalysisView) -> str:
    return tr(
        "The Kaplan-Meier estimate S at each time of an event is drawn on the scales on which a distribution is a "
        "straight line. Points at which a scale does not exist are left out, and lines are by least squares."
    )
