"""The headline table, and the full life tables."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.names import METHOD_NAMES
from registry_surv.analyses.life_table.report.results import Results, at_time
from registry_surv.language import listed, sentence_case
from registry_surv.publish.document import Block, Column, Estimate, ReportTable
from registry_surv.publish.layout import MOST_PRINTED_ROWS
from registry_surv.publish.printing import time_text
from registry_surv.publish.stored import WINDOW
from registry_surv.publish.view import CellSource, with_limits

_LONGEST_SECONDARY = 40
_ABOVE_100 = (
    "An estimate or its limit can pass 100%, or rise with time, where patients die less often than the general "
    "population, by chance or otherwise."
)


def headline(results: Results) -> list[Block]:
    """Survival at the report's times in the latest period: a table for each method."""
    tables: list[Block] = []
    for method in results.methods:
        frame = results.without_lone_totals(results.latest(results.estimates.filter(pl.col("method") == method)))
        table = survival_table(results, frame, method)
        leads = results.first and method == results.methods[0]
        tables.append(table if leads or len(table.rows) <= _LONGEST_SECONDARY else replace(table, place="appendix"))
    return tables


def survival_table(results: Results, frame: pl.DataFrame, method: str) -> ReportTable:
    """A row for each stratum, and a column for each of the report's times."""
    view = results.view
    keys = [key for key in view.keys if key != results.period or frame[key].n_unique() > 1]
    cells = [results.cells_at(frame, time) for time in results.times]
    rows = [
        [
            *(view.run.label(key, row[key]) for key in keys),
            results.patients(row),
            *(at[results.stratum_of(row)] for at in cells),
        ]
        for row in results.one_row_each(frame).iter_rows(named=True)
    ]
    over = f"{sentence_case(results.name(method))}, % ({view.limits})"
    columns = [
        *(Column(view.run.heading(key)) for key in keys),
        Column("Patients", "count"),
        *(Column(sentence_case(results.time_name(time)), "percent", over=over) for time in results.times),
    ]
    what = results.name(method) + (f" ({METHOD_NAMES[method]})" if method in METHOD_NAMES else "")
    shown = frame.filter(pl.any_horizontal(at_time(time) for time in results.times))
    notes = [*design_notes(results, frame), *_row_notes(results, shown), *_time_notes(results)]
    if method != "observed" and any(isinstance(c, Estimate) and (c.upper or 0) > 1 for row in rows for c in row):
        notes.append(_ABOVE_100)
    return ReportTable(results.title(what, frame), columns, rows, notes)


def design_notes(results: Results, frame: pl.DataFrame) -> list[str]:
    """What a reader must know of figures that do not follow one cohort from diagnosis."""
    notes, settings = [], results.view.settings
    predicted = "survival as observed in that time. The patients are all those followed then, whenever diagnosed."
    if WINDOW in results.view.keys:
        windows = frame.filter(pl.col("design") == "period")[WINDOW].unique(maintain_order=True)
        if labels := [results.view.run.label(WINDOW, window) for window in windows]:
            notes.append(f"Period estimates for {listed(labels)}: {predicted}")
    elif settings.get("window"):
        notes.append(f"{settings['design'].title()} estimates for {' to '.join(settings['window'])}: {predicted}")
    if settings.get("conditional_on") not in (None, "0"):
        start = results.time_name(results.life_table["t_start"][0])
        notes.append(f"Among patients alive at {start}. Times are counted from diagnosis.")
    return notes


def _row_notes(results: Results, frame: pl.DataFrame) -> list[str]:
    remarks = frame.filter(pl.col(results.measure).is_not_null())["note"].drop_nulls().unique(maintain_order=True)
    return [f"For some estimates: {remark.rstrip('.')}." for remark in remarks[:3]]


def _time_notes(results: Results) -> list[str]:
    missed = [time for time in results.view.run.report.times if time not in results.times]
    missed = [time for time in missed if results.ends[0] < time < results.ends[-1]]
    return [f"No interval ends at {listed([time_text(time) for time in missed], 'or')}."] if missed else []


def life_tables(results: Results) -> list[Block]:
    """Every interval. If that is too long to print, the latest period is printed and the workbook has the rest."""
    tables: list[Block] = []
    printable = results.life_table.height <= MOST_PRINTED_ROWS // (1 if results.first else 6)
    for method in results.methods:
        frame = results.without_lone_totals(results.life_table.filter(pl.col("method") == method))
        latest = results.latest(frame, always=True)
        excerpt = results.first and method == results.methods[0] and latest.height <= MOST_PRINTED_ROWS
        if printable or (excerpt and latest.height == frame.height):
            tables.append(_life_table(results, frame, method, printed=True))
            continue
        if excerpt:
            tables.append(_life_table(results, latest, method, printed=True))
        tables.append(_life_table(results, frame, method, printed=False))
    if results.standardised:
        tables += [_standardised(results), *_bands(results)]
    return tables


def _life_table(results: Results, frame: pl.DataFrame, method: str, *, printed: bool) -> ReportTable:
    view = results.view
    interval, cumulative = "In the interval, %", f"Cumulative, % ({view.limits})"
    years = "Years" if view.in_years else "Time"
    relative = "Net" if method == "pohar_perme" else "Relative"
    columns: dict[CellSource, Column] = {
        "t_start": Column("From", "time", over=years),
        "t_end": Column("To", "time", over=years),
        "at_risk": Column("At risk", "count"),
        "deaths": Column("Deaths", "count"),
        "withdrawn": Column("Censored", "count"),
        "interval_observed": Column("Observed", "percent", over=interval),
        "interval_relative": Column(relative, "percent", over=interval),
        with_limits("observed"): Column("Observed", "percent", over=cumulative),
        "expected": Column("Expected", "percent", over=cumulative),
        with_limits("relative"): Column(relative, "percent", over=cumulative),
    }
    unused = {"observed": ("interval_relative", "expected", with_limits("relative")), "pohar_perme": ("expected",)}
    columns = {source: column for source, column in columns.items() if source not in unused.get(method, ())}
    if view.run.rules.min_count:  # the share who survive an interval, times those at risk, would give its deaths
        columns = {source: column for source, column in columns.items() if column.over != interval}
    if not printed and method != results.methods[0]:  # a long table does not repeat those of the first method
        shared = ("at_risk", "deaths", "withdrawn", "interval_observed", with_limits("observed"))
        columns = {source: column for source, column in columns.items() if source not in shared}
    what = "life tables" + (f" ({METHOD_NAMES[method]})" if method in METHOD_NAMES else "")
    notes = [*(["Not standardised."] if results.standardised else []), *design_notes(results, frame)]
    title, notes = results.title(what, frame), [*notes, *_row_notes(results, frame)]
    if results.period and frame[results.period].n_unique() == 1:
        frame = frame.drop(results.period)  # it is in the title
    table = view.tabulate(title, frame, columns, notes)
    return replace(table, split_by=len(table.columns) - len(columns), place="appendix" if printed else "workbook")


def _bands(results: Results) -> list[ReportTable]:
    """The strata that have other bands than most do."""
    if "standard_bands" not in results.main:
        return []
    usual = usual_bands(results)
    shown = results.one_row_each(results.without_lone_totals(results.main).filter(pl.col("withheld").is_null()))
    if (others := shown.filter(pl.col("standard_bands") != usual)).is_empty():
        return []
    title, note = results.title("bands of the standard"), f"Every other stratum has the bands {usual}."
    table = results.view.tabulate(title, others, {"standard_bands": Column("Bands")}, [note])
    return [replace(table, place="appendix" if others.height <= MOST_PRINTED_ROWS else "workbook")]


def usual_bands(results: Results) -> str:
    return str(results.main["standard_bands"].value_counts().sort("count", "standard_bands")[-1, 0])


def _standardised(results: Results) -> ReportTable:
    view = results.view
    frame = results.without_lone_totals(results.main)
    columns: dict[CellSource, Column] = {
        "t_end": Column("Years" if view.in_years else "Time", "time"),
        with_limits(results.measure): Column(f"Survival, % ({view.limits})", "percent"),
    }
    return replace(
        view.tabulate(results.title(f"{results.name()} at every interval"), frame, columns), place="workbook"
    )
