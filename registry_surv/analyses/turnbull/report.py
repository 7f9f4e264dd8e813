"""The report's section for a `turnbull` analysis."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses.turnbull.tables import CURVE
from registry_surv.estimates.schema import ROW
from registry_surv.language import tr
from registry_surv.report.charts import empty_plot, figure
from registry_surv.report.document import Block, Series
from registry_surv.report.names import limits_words
from registry_surv.report.rows import ESTIMATE, REASON, published, series
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView


def methods(view: AnalysisView) -> str:
    return tr(
        "Each event is known only to lie in an interval, open at its start and closed at its end. Survival is "
        "Turnbull's maximum-likelihood estimate, with standard errors from the observed information and confidence "
        "limits on {scale}.",
        scale=limits_words(view.settings["limits"], net=False),
    )


def blocks(view: AnalysisView) -> list[Block]:
    figures = published(view, CURVE)
    if figures.is_empty():
        return []
    panel_keys, line_keys = view.facets(figures)
    plots = [
        replace(
            empty_plot(view, figures),
            title=name,
            series=[_line(label, part, shaded=not line_keys) for label, part in view.strata(rows, line_keys)],
        )
        for name, rows in view.strata(figures, panel_keys)
    ]
    notes = [tr("The data do not tell where within a sloping part the curve falls.")]
    reasons = figures.drop_nulls("withheld")[REASON].unique().sort()
    left_out = [tr("Stretches are left out for: {reason}.", reason=reason) for reason in reasons]
    title, is_shown = tr("Survival where it is defined"), pl.col("withheld").is_null()
    return [
        *figure(tr("Turnbull's survival curve"), tr("Survival against time"), plots, [*notes, *left_out]),
        *figures_tables(view, CURVE, title=title, where=is_shown, notes=left_out),
    ]


def _line(label: str, stretches: pl.DataFrame, *, shaded: bool) -> Series:
    ends = pl.concat(stretches.with_columns(time=end) for end in ("time_start", "time"))
    return series(
        label, ends.filter(pl.col("withheld").is_null()).sort(ROW, "time"), y=ESTIMATE if shaded else "estimate"
    )
