"""The report's section for a `turnbull` analysis."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.figures import MOST_PANELS, panels_note, survival_plot
from registry_surv.analyses._shared.names import limits_words
from registry_surv.analyses.turnbull.tables import CURVE
from registry_surv.language import tr
from registry_surv.report.document import Block, Column, Figure, Series
from registry_surv.report.view import AnalysisView, series, with_limits


def methods(view: AnalysisView) -> str:
    return tr(
        "Each event is known only to lie in an interval, open at its start and closed at its end. Survival is "
        "Turnbull's maximum-likelihood estimate, with standard errors from the observed information and confidence "
        "limits on {scale}.",
        scale=limits_words(view.settings["limits"], net=False),
    )


def blocks(view: AnalysisView) -> list[Block]:
    curve = view.screened(CURVE)
    panel_keys, line_keys = view.facets(curve)
    panels = list(view.strata(curve, panel_keys))
    plots = []
    for name, rows in panels[:MOST_PANELS]:
        lines = [_line(label, part, shaded=not line_keys) for label, part in view.strata(rows, line_keys)]
        plots.append(replace(survival_plot(view, name, lines), x_label=tr("Time")))
    notes = [tr("The data do not tell where within a sloping part the curve falls."), *panels_note(len(panels))]
    columns = {
        "t_start": Column(tr("From"), "time"),
        "t_end": Column(tr("To"), "time"),
        with_limits("observed"): Column(tr("Survival, % ({limits})", limits=view.limits), "percent"),
    }
    # The times of a withheld row are those of a few patients' visits.
    shown = curve.filter(pl.col("withheld").is_null())
    reasons = [
        tr("Stretches are left out for: {reason}.", reason=reason)
        for reason in curve["withheld"].drop_nulls().unique().sort()
    ]
    table = view.tabulate(tr("Survival where it is defined"), shown, columns, reasons)
    return [
        Figure(tr("Turnbull's survival curve"), tr("Survival against time"), plots, notes),
        replace(table, place="appendix" if len(shown) > 40 else "page"),
    ]


def _line(label: str, stretches: pl.DataFrame, *, shaded: bool) -> Series:
    ends = pl.concat(stretches.with_row_index().with_columns(t=end) for end in ("t_start", "t_end"))
    ends = ends.filter(pl.col("withheld").is_null()).sort("index", "t")
    return series(label, ends, "t", with_limits("observed") if shaded else "observed")
