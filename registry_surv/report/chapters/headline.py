"""The tables of survival at the report's times."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from registry_surv.language import in_a_sentence, listed, sentence_case, tr
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.document import Block, Column, Estimate, ReportTable
from registry_surv.report.names import METHOD_NAMES
from registry_surv.report.rows import REMARK, STANDARD, at_time, patients_heading

LONGEST_SECONDARY = 40


def headline(results: SurvivalResults) -> list[Block]:
    """Survival at the report's times in the latest period: a table for each method."""
    tables: list[Block] = []
    for method in results.methods:
        frame = results.without_lone_totals(results.latest(results.estimates.filter(pl.col("method") == method)))
        table = survival_table(results, frame, method)
        leads = results.first and method == results.methods[0]
        tables.append(table if leads or len(table.rows) <= LONGEST_SECONDARY else set_aside(results, table))
    return tables


def set_aside(results: SurvivalResults, table: ReportTable) -> ReportTable:
    is_printed = results.is_chosen or "xlsx" not in results.view.run.report.formats
    return replace(table, place="appendix" if is_printed else "workbook")


def tab_name(results: SurvivalResults, what: str, method: str | None = None) -> str:
    """A tab has 31 characters, so the first analysis and the first method go unnamed."""
    is_further = method in METHOD_NAMES and method != results.methods[0]
    what = f"{METHOD_NAMES[str(method)]} {in_a_sentence(what)}" if is_further else what
    return what if results.first else f"{what}, {results.view.title}"


def survival_table(
    results: SurvivalResults, frame: pl.DataFrame, method: str, without: Sequence[str] = ()
) -> ReportTable:
    """A row for each stratum, and a column for each of the report's times. The keys in `without` get no column."""
    view = results.view
    keys = [key for key in view.keys if key not in without and (key != results.period or frame[key].n_unique() > 1)]
    cells = [results.cells_at(frame, time) for time in results.times]
    rows = [
        [
            *(view.label(key, row[key]) for key in keys),
            results.patients(row),
            *(at[results.stratum_of(row)] for at in cells),
        ]
        for row in results.one_row_each(frame).iter_rows(named=True)
    ]
    over = f"{sentence_case(results.name(method))}, % ({view.limits})"
    columns = [
        *(Column(view.run.heading(key)) for key in keys),
        Column(patients_heading(results.counts_the_diagnosed), "count"),
        *(Column(results.time_heading(time), "percent", over=over, level=view.level) for time in results.times),
    ]
    shown = frame.filter(at_time(*results.times))
    notes = [
        *results.design_notes(frame, counted=True),
        *remarks(shown),
        *weighting_notes(shown),
        *_time_notes(results),
    ]
    if method != "observed" and any(isinstance(c, Estimate) and (c.upper or 0) > 1 for row in rows for c in row):
        notes.append(above_100_note())
    title = results.title(results.name(method, with_method=True), frame)
    return ReportTable(title, columns, rows, notes, tab=tab_name(results, tr("Survival"), method))


def above_100_note() -> str:
    return tr(
        "An estimate or its limit can pass 100%, or rise with time, where patients die less often than the "
        "general population, by chance or otherwise."
    )


def weighting_notes(figures: pl.DataFrame) -> list[str]:
    if figures.drop_nulls("estimate")[STANDARD].n_unique() <= 1:
        return []
    return [
        tr(
            "Not all the figures are standardised with the same weights and groups. That may play a part in their "
            "differences, and a total need not lie between its parts."
        )
    ]


def remarks(figures: pl.DataFrame) -> list[str]:
    some = figures[REMARK].drop_nulls().unique(maintain_order=True)[:3]
    return [tr("For some estimates: {remark}.", remark=remark.rstrip(".")) for remark in some]


def _time_notes(results: SurvivalResults) -> list[str]:
    missed = [time for time in results.view.run.report.times if time not in results.times]
    missed = [time for time in missed if results.ends[0] < time < results.ends[-1]]
    times = listed([results.view.time_name(time) for time in missed], "or")
    return [tr("No interval ends at {times}.", times=times)] if missed else []
