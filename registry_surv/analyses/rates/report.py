"""The report section of `rates`."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses.rates.tables import RATES
from registry_surv.language import number, short_number, tr
from registry_surv.report.document import Block, Column, Plot
from registry_surv.report.view import AnalysisView, CellSource, series, with_limits

_MOST_ROWS_ON_THE_PAGE = 60


def blocks(view: AnalysisView) -> list[Block]:
    frame = view.screened(RATES)
    per = view.settings.get("per", 1)
    label = _rate_label(view, per)
    columns: dict[CellSource, Column] = {
        "t_start": Column(tr("From"), "time"),
        "t_end": Column(tr("To"), "time"),
        "deaths": Column(tr("Events"), "count"),
        "person_years": Column(tr("Person-years") if view.in_years else tr("Units of person-time"), "number"),
        with_limits("rate"): Column(f"{label} ({view.limits})", "number", 1 if per >= 1000 else 4),
    }
    if view.run.rules.min_count:
        del columns["person_years"]  # with the rate, it would undo the rounding of the count
    table = view.tabulate(tr("Rates"), frame, columns)
    if frame.height > _MOST_ROWS_ON_THE_PAGE:
        table = replace(table, place="appendix", split_by=len(view.keys))
    frame = frame.with_columns(middle=(pl.col("t_start") + pl.col("t_end")) / 2)
    panels, lines = view.facets(frame)
    plots = [
        Plot(
            name,
            [series(line, part, "middle", with_limits("rate"), "joined") for line, part in view.strata(rows, lines)],
            view.time_label,
            label,
        )
        for name, rows in view.strata(frame, panels)
    ]
    return [*figure(tr("Rates"), tr("The rate in each interval, with confidence limits, against time."), plots), table]


def _rate_label(view: AnalysisView, per: float) -> str:
    amount = number(per) if per == int(per) else short_number(per)
    if view.in_years:
        return tr("Rate per person-year") if per == 1 else tr("Rate per {number} person-years", number=amount)
    return tr("Rate per unit of time") if per == 1 else tr("Rate per {number} units of person-time", number=amount)


def methods(view: AnalysisView) -> str:
    rate = tr(
        "A rate is the number of events over the person-time in an interval. Its limits are on the log scale, "
        "with the exact Poisson upper limit where there were no events."
    )
    return " ".join([rate, tr("Standard errors are robust (sandwich) ones.")]) if view.settings.get("robust") else rate
