"""The tables at the report's end: the full life tables, the medians, and the bands of the standards."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses.life_table.tables import LIFE_TABLE, MEDIANS, STANDARDISED
from registry_surv.language import number, tr, tr_later
from registry_surv.report.chapters.headline import LONGEST_SECONDARY, remarks, set_aside, tab_name
from registry_surv.report.chapters.survival import FEW_STRATA, SurvivalResults
from registry_surv.report.document import Block, Column, Paragraph, ReportTable
from registry_surv.report.layout import MOST_PRINTED_ROWS
from registry_surv.report.names import METHOD_NAMES
from registry_surv.report.rows import ESTIMATE, REASON, CellSource, published, wide_rows, with_limits
from registry_surv.report.tables import figures_table, tabulate, time_heading


def life_tables(results: SurvivalResults) -> list[Block]:
    """Every interval, in the workbook. Where they are asked for they are printed, or if long their latest period."""
    tables: list[Block] = []
    figures = published(results.view, LIFE_TABLE, "survival")
    printable = figures.height <= MOST_PRINTED_ROWS // (1 if results.first else 6)
    for method in results.methods:
        frame = results.without_lone_totals(figures.filter(method=method))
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
    tables += [_standardised(results)] if results.standardised else []
    return [*tables, *([_medians(results)] if results.view.has(MEDIANS) else [])]


def _life_table(results: SurvivalResults, frame: pl.DataFrame, method: str, *, printed: bool) -> ReportTable:
    view = results.view
    interval, cumulative = tr("In the interval, %"), tr("Cumulative, % ({limits})", limits=view.limits)
    years = time_heading(view)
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
    what = tr("life tables") + (f" ({METHOD_NAMES[method]})" if method in METHOD_NAMES else "")
    notes = [*([tr("Not standardised.")] if results.standardised else []), *results.design_notes(frame)]
    title, notes = results.title(what, frame), [*notes, *remarks(frame)]
    frame = wide_rows(view, LIFE_TABLE, frame)
    if results.period and frame[results.period].n_unique() == 1:
        frame = frame.drop(results.period)  # it is in the title
    table = tabulate(view, title, frame, columns, notes)
    table = replace(table, split_by=len(table.columns) - len(columns), tab=tab_name(results, tr("Life table"), method))
    return replace(table, place="appendix" if printed else "workbook")


def other_bands(results: SurvivalResults) -> list[Block]:
    """The strata that have other bands than most do."""
    if not results.standardised:
        return []
    every = wide_rows(results.view, STANDARDISED, results.main.drop_nulls("estimate"))
    if "standard_bands" not in every or every["standard_bands"].n_unique() <= 1:
        return []
    shown = results.one_row_each(every)
    usual = shown["standard_bands"].value_counts().sort("count", "standard_bands")[-1, 0]
    others, title = shown.filter(pl.col("standard_bands") != usual), results.title(tr("bands of the standard"))
    fields = {"analysis": results.view.title, "bands": usual}
    note = tr("In “{analysis}”, every other stratum with a figure has the bands {bands}.", **fields)
    table = tabulate(results.view, title, others, {"standard_bands": Column(tr("Bands"))}, [note])
    table = replace(table, tab=tab_name(results, tr("Bands")))
    if others.height > LONGEST_SECONDARY:
        table = set_aside(results, table) if others.height <= MOST_PRINTED_ROWS else replace(table, place="workbook")
    said = tr("In “{analysis}”, {count} strata have other bands than {bands}.", count=number(others.height), **fields)
    return [*[Paragraph(said)] * (table.place == "workbook"), table]


def _standardised(results: SurvivalResults) -> ReportTable:
    view = results.view
    frame = results.without_lone_totals(results.main)
    columns: dict[CellSource, Column] = {
        "time": Column(time_heading(view), "time"),
        ESTIMATE: Column(tr("Survival, % ({limits})", limits=view.limits), "percent"),
    }
    table = tabulate(view, results.title(tr("{survival} at every interval", survival=results.name())), frame, columns)
    return replace(table, place="workbook", tab=tab_name(results, tr("Standardised")))


def _medians(results: SurvivalResults) -> ReportTable:
    figures = published(results.view, MEDIANS).filter(pl.col("method").is_in([results.methods[0], "observed"]))
    unreached = pl.when(pl.col("estimate").is_null(), pl.col("withheld").is_null())
    reason = unreached.then(pl.lit(tr("survival stays above 50% for as long as it is shown"))).otherwise(REASON)
    figures = results.without_lone_totals(figures.with_columns(reason.alias(REASON), __is_estimated=True))
    note = tr("The time at which survival, not standardised, falls to 50%. A dash for a limit means that it does not.")
    table = figures_table(results.view, MEDIANS, figures, results.title(tr("median survival")), notes=[note])
    if len(table.rows) > FEW_STRATA:
        return replace(table, place="workbook")
    return set_aside(results, table)


APPENDICES = {
    "methods": (tr_later("Bands of the standards"), other_bands),
    "life_tables": (tr_later("Life tables"), life_tables),
}
