"""The plot of residuals that Poisson and excess-hazard models share."""

from registry_surv.analyses._shared.intervals.tables import RESIDUALS
from registry_surv.language import tr
from registry_surv.report.charts import figure
from registry_surv.report.document import Block, Plot, Series
from registry_surv.report.rows import published
from registry_surv.report.view import AnalysisView

_MOST_POINTS = 2000


def residual_figure(view: AnalysisView) -> list[Block]:
    """A cell's residual and its fitted value give its deaths, so the plot is left out under any rule on counts.

    Where robust errors are needed, residuals have no known scale.
    """
    if not view.has(RESIDUALS) or view.run.rules.min_count or view.settings.get("robust"):
        return []
    frame = published(view, RESIDUALS, "deviance_residual")
    plots = []
    for name, rows in view.strata(frame.drop_nulls("estimate")):
        if 0 < rows.height <= _MOST_POINTS:
            middle = ((rows["time_start"] + rows["time"]) / 2).to_list()
            points = Series(tr("Cells"), middle, rows["estimate"].to_list(), draw="points")
            plots.append(Plot(name, [points], view.time_label, tr("Deviance residual"), reference=0))
    alt = tr("The deviance residual of each cell against time. In a model that fits, most lie between -2 and 2.")
    return figure(tr("Residuals"), alt, plots)
