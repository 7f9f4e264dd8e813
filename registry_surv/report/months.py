"""Times in months, where years would print one month as 0.08."""

from collections.abc import Sequence
from dataclasses import replace

from registry_surv.language import tr
from registry_surv.report.document import Column, ReportTable


def are_months(years: Sequence[float]) -> bool:
    """Whether all are whole months, and some are not whole quarters. One month may have been typed as 0.083."""
    months = [12 * time for time in years if time != float("inf")]
    return all(abs(each - round(each)) < 0.01 for each in months) and any(round(each) % 3 for each in months)


def in_months(table: ReportTable) -> ReportTable:
    """The table with all its times, which are years, as months if they need it."""
    places = [place for place, column in enumerate(table.columns) if column.style == "time"]
    if not are_months([time for row in table.rows for place in places if isinstance(time := row[place], float)]):
        return table
    rows = [
        [
            round(12.0 * cell, 0) if place in places and isinstance(cell, float) else cell
            for place, cell in enumerate(row)
        ]
        for row in table.rows
    ]
    return replace(
        table, columns=[_headed(each) if each.style == "time" else each for each in table.columns], rows=rows
    )


def _headed(column: Column) -> Column:
    known = {tr("Years"): tr("Months"), tr("Years since diagnosis"): tr("Months since diagnosis")}
    if column.over in known:
        return replace(column, over=known[column.over])
    return replace(column, heading=known.get(column.heading) or tr("{heading}, months", heading=column.heading))
