"""The report section of `rates`."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.figures import figure
from registry_surv.analyses.rates.tables import RATES
from registry_surv.publish.document import Block, Column, Plot
from registry_surv.publish.view import AnalysisView, CellSource, series, with_limits

_MOST_ROWS_ON_THE_PAGE = 60


def blocks(view: AnalysisView) -> list[Block]:
    frame = view.screened(RATES)
    per = view.settings.get("per", 1)
    unit = "person-years" if view.in_years else "units of person-time"
    label = (
        f"Rate per {per:,.10g} {unit}" if per != 1 else f"Rate per {'person-year' if view.in_years else 'unit of time'}"
    )
    columns: dict[CellSource, Column] = {
        "t_start": Column("From", "time"),
        "t_end": Column("To", "time"),
        "deaths": Column("Events", "count"),
        "person_years": Column(unit.capitalize(), "number"),
        with_limits("rate"): Column(f"{label} ({view.limits})", "number", 1 if per >= 1000 else 4),
    }
    if view.run.rules.min_count:
        del columns["person_years"]  # with the rate, it would undo the rounding of the count
    table = view.tabulate("Rates", frame, columns)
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
    return [*figure("Rates", "The rate in each interval, with confidence limits, against time.", plots), table]


def methods(view: AnalysisView) -> str:
    robust = " Standard errors are robust (sandwich) ones." if view.settings.get("robust") else ""
    return (
        "A rate is the number of events over the person-time in an interval. Its limits are on the log scale, "
        f"with the exact Poisson upper limit where there were no events.{robust}"
    )
