"""The headline table, and the full life tables."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.names import METHOD_NAMES
from registry_surv.analyses.life_table.report.results import Results, at_time, with_method
from registry_surv.language import day, in_a_sentence, listed, sentence_case, tr
from registry_surv.report.document import Block, Column, Estimate, ReportTable
from registry_surv.report.layout import MOST_PRINTED_ROWS
from registry_surv.report.stored import WINDOW, years_text
from registry_surv.report.view import CellSource, with_limits

LONGEST_SECONDARY = 40


def headline(results: Results) -> list[Block]:
    """Survival at the report's times in the latest period: a table for each method."""
    tables: list[Block] = []
    for method in results.methods:
        frame = results.without_lone_totals(results.latest(results.estimates.filter(pl.col("method") == method)))
        table = survival_table(results, frame, method)
        leads = results.first and method == results.methods[0]
        tables.append(table if leads or len(table.rows) <= LONGEST_SECONDARY else set_aside(results, table))
    return tables


def set_aside(results: Results, table: ReportTable) -> ReportTable:
    is_printed = results.is_chosen or "xlsx" not in results.view.run.report.formats
    return replace(table, place="appendix" if is_printed else "workbook")


def tab_name(results: Results, what: str, method: str | None = None) -> str:
    """A tab has 31 characters, so the first analysis and the first method go unnamed."""
    is_further = method in METHOD_NAMES and method != results.methods[0]
    what = f"{METHOD_NAMES[str(method)]} {in_a_sentence(what)}" if is_further else what
    return what if results.first else f"{what}, {results.view.title}"


def survival_table(results: Results, frame: pl.DataFrame, method: str, without: Sequence[str] = ()) -> ReportTable:
    """A row for each stratum, and a column for each of the report's times. The keys in `without` get no column."""
    view = results.view
    keys = [key for key in view.keys if key not in without and (key != results.period or frame[key].n_unique() > 1)]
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
        Column(results.patients_heading, "count"),
        *(Column(results.time_heading(time), "percent", over=over) for time in results.times),
    ]
    shown = frame.filter(pl.any_horizontal(at_time(time) for time in results.times))
    notes = [*design_notes(results, frame, counted=True), *_row_notes(results, shown), *_time_notes(results)]
    if method != "observed" and any(isinstance(c, Estimate) and (c.upper or 0) > 1 for row in rows for c in row):
        notes.append(above_100_note())
    title = results.title(with_method(results.name(method), method), frame)
    return ReportTable(title, columns, rows, notes, tab=tab_name(results, tr("Survival"), method))


def above_100_note() -> str:
    return tr(
        "An estimate or its limit can pass 100%, or rise with time, where patients die less often than the "
        "general population, by chance or otherwise."
    )


def design_notes(results: Results, frame: pl.DataFrame, *, counted: bool = False) -> list[str]:
    """What a reader must know of figures that do not follow one cohort from diagnosis, and of their patients."""
    notes, view, settings = [], results.view, results.view.settings
    periods = []
    if WINDOW in view.keys:
        windows = frame.filter(pl.col("design") == "period")[WINDOW].unique(maintain_order=True)
        periods = [view.run.label(WINDOW, window) for window in windows]
    elif (window := settings.get("window")) and settings["design"] != "cohort":
        is_whole_years = window[0].endswith("-01-01") and window[1].endswith("-12-31")
        days = tr("{first} to {last}", first=day(window[0]), last=day(window[1]))
        periods = [years_text(window[0][:4], window[1][:4]) if is_whole_years else days]
    if periods:
        notes.append(
            tr(
                "The figures for {periods} are period estimates: they use the follow-up that fell in that time, also "
                "of patients who were diagnosed earlier.",
                periods=listed(periods),
            )
        )
    if periods and counted and results.counts_the_diagnosed:
        recent = settings.get("recent_from")
        notes.append(
            tr("Patients are those diagnosed from {day}.", day=day(min(recent, settings["window"][0])))
            if recent
            else tr("Patients are those diagnosed in the period.")
        )
    if results.given:
        start = view.time_name(results.given)
        notes.append(tr("Among patients alive at {time}. Times are counted from diagnosis.", time=start))
    return notes


def _row_notes(results: Results, frame: pl.DataFrame) -> list[str]:
    remarks = frame.filter(pl.col(results.measure).is_not_null())["note"].drop_nulls().unique(maintain_order=True)
    return [tr("For some estimates: {remark}.", remark=remark.rstrip(".")) for remark in remarks[:3]]


def _time_notes(results: Results) -> list[str]:
    missed = [time for time in results.view.run.report.times if time not in results.times]
    missed = [time for time in missed if results.ends[0] < time < results.ends[-1]]
    times = listed([results.view.time_name(time) for time in missed], "or")
    return [tr("No interval ends at {times}.", times=times)] if missed else []


def life_tables(results: Results) -> list[Block]:
    """Every interval, in the workbook. Where they are asked for they are printed, or if long their latest period."""
    tables: list[Block] = []
    printable = results.life_table.height <= MOST_PRINTED_ROWS // (1 if results.first else 6)
    for method in results.methods:
        frame = results.without_lone_totals(results.life_table.filter(pl.col("method") == method))
        if not results.is_chosen:
            tables.append(_life_table(results, frame, method, printed=False))
            continue
        latest = results.latest(frame, always=True)
        excerpt = results.first and method == results.methods[0] and latest.height <= MOST_PRINTED_ROWS
        if printable or (excerpt and latest.height == frame.height):
            tables.append(_life_table(results, frame, method, printed=True))
            continue
        if excerpt:
            tables.append(_life_table(results, latest, method, printed=True))
        tables.append(_life_table(results, frame, method, printed=False))
    return [*tables, _standardised(results)] if results.standardised else tables


def _life_table(results: Results, frame: pl.DataFrame, method: str, *, printed: bool) -> ReportTable:
    view = results.view
    interval, cumulative = tr("In the interval, %"), tr("Cumulative, % ({limits})", limits=view.limits)
    years = tr("Years") if view.in_years else tr("Time")
    relative = tr("Net") if method == "pohar_perme" else tr("Relative")
    columns: dict[CellSource, Column] = {
        "t_start": Column(tr("From"), "time", over=years),
        "t_end": Column(tr("To"), "time", over=years),
        "at_risk": Column(tr("At risk"), "count"),
        "deaths": Column(tr("Deaths"), "count"),
        "withdrawn": Column(tr("Censored"), "count"),
        "interval_observed": Column(tr("Observed"), "percent", over=interval),
        "interval_relative": Column(relative, "percent", over=interval),
        with_limits("observed"): Column(tr("Observed"), "percent", over=cumulative),
        "expected": Column(tr("Expected"), "percent", over=cumulative),
        with_limits("relative"): Column(relative, "percent", over=cumulative),
    }
    unused = {"observed": ("interval_relative", "expected", with_limits("relative")), "pohar_perme": ("expected",)}
    columns = {source: column for source, column in columns.items() if source not in unused.get(method, ())}
    if view.run.rules.min_count:  # the share who survive an interval, times those at risk, would give its deaths
        columns = {source: column for source, column in columns.items() if column.over != interval}
    if not printed and method != results.methods[0]:  # a long table does not repeat those of the first method
        shared = ("at_risk", "deaths", "withdrawn", "interval_observed", with_limits("observed"))
        columns = {source: column for source, column in columns.items() if source not in shared}
    what = with_method(tr("life tables"), method)
    notes = [*([tr("Not standardised.")] if results.standardised else []), *design_notes(results, frame)]
    title, notes = results.title(what, frame), [*notes, *_row_notes(results, frame)]
    if results.period and frame[results.period].n_unique() == 1:
        frame = frame.drop(results.period)  # it is in the title
    table = view.tabulate(title, frame, columns, notes)
    table = replace(table, split_by=len(table.columns) - len(columns), tab=tab_name(results, tr("Life table"), method))
    return replace(table, place="appendix" if printed else "workbook")


def other_bands(results: Results) -> list[ReportTable]:
    """The strata that have other bands than most do."""
    if "standard_bands" not in results.main:
        return []
    usual = usual_bands(results)
    shown = results.one_row_each(results.without_lone_totals(results.main).filter(pl.col("withheld").is_null()))
    if (others := shown.filter(pl.col("standard_bands") != usual)).is_empty():
        return []
    title, note = (
        results.title(tr("bands of the standard")),
        tr("Every other stratum has the bands {bands}.", bands=usual),
    )
    table = results.view.tabulate(title, others, {"standard_bands": Column(tr("Bands"))}, [note])
    table = replace(table, tab=tab_name(results, tr("Bands")))
    if others.height <= LONGEST_SECONDARY:
        return [table]
    return [set_aside(results, table) if others.height <= MOST_PRINTED_ROWS else replace(table, place="workbook")]


def usual_bands(results: Results) -> str:
    return str(results.main["standard_bands"].value_counts().sort("count", "standard_bands")[-1, 0])


def _standardised(results: Results) -> ReportTable:
    view = results.view
    frame = results.without_lone_totals(results.main)
    columns: dict[CellSource, Column] = {
        "t_end": Column(tr("Years") if view.in_years else tr("Time"), "time"),
        with_limits(results.measure): Column(tr("Survival, % ({limits})", limits=view.limits), "percent"),
    }
    table = view.tabulate(results.title(tr("{survival} at every interval", survival=results.name())), frame, columns)
    return replace(table, place="workbook", tab=tab_name(results, tr("Standardised")))
