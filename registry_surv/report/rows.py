"""An analysis's published figures with their reasons and notes in words, and as the cells and series of a document."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal

import polars as pl

from registry_surv.disclosure.primary import OF_THE_COUNTS_BEHIND, reasons
from registry_surv.estimates.notes import WORDINGS, Note, distinct_cells, note_words, notes_in
from registry_surv.estimates.schema import ESTIMAND, ROW
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import tr
from registry_surv.report.document import Cell, Estimate, Series, Withheld
from registry_surv.report.names import band_name, key_words, note_fields
from registry_surv.report.view import AnalysisView

REASON, CAUTION, REMARK = "__reason", "__caution", "__remark"
"""In words: why a figure is not shown, why it is to be read with care, and any other note on it."""
STANDARD = "__standard"
"""The same only for figures that are weighted alike, band by band. Null for one that is not standardised."""
CellSource = str | tuple[str, str, str]
"""A column of a frame, or the columns of an estimate and its lower and upper limits."""
ESTIMATE = ("estimate", "lower", "upper")
_SAID_ELSEWHERE = ("partial_total", "for_rounded_patients", "not_reached")


def with_limits(name: str) -> tuple[str, str, str]:
    return name, f"{name}_lower", f"{name}_upper"


def at_time(*times: float) -> pl.Expr:
    # 1/12 can only be typed as 0.083.
    return pl.any_horizontal((pl.col("time") - time).abs() < 5e-4 for time in times)


def published(view: AnalysisView, table: ResultTable, *names: str) -> pl.DataFrame:
    """The named figures of a table, by default those that are listed, for the report's strata and in their order."""
    figures = view.run.suppressions[view.name].published(table)
    figures = view.chosen(figures.filter(pl.col(ESTIMAND).is_in(names or table.listed)))
    is_known, protects = pl.col("estimate").is_not_null(), bool(view.run.rules.min_count)

    def words(keep: Callable[[Note], bool], *, under_rules: bool) -> pl.Expr:
        return _in_words(view, figures["notes"], keep, under_rules=under_rules)

    def is_remark(note: Note) -> bool:
        return not (WORDINGS[note.code].is_caution or note.code in _SAID_ELSEWHERE)

    group = band_name(view) if "standard" in table.parts else ""
    why = reasons(view.run.rules, group, of_cases=table.has_cases(view.settings))
    compared = {
        code: tr("{reason}, here or in the reference", reason=text) if code in OF_THE_COUNTS_BEHIND else text
        for code, text in why.items()
    }
    code = pl.col("withheld")
    rule = pl.when(pl.col("reference").is_null()).then(code.replace(why)).otherwise(code.replace(compared))
    remark = words(is_remark, under_rules=protects or (bool(view.run.report.rules) and not table.leads))
    return figures.with_columns(
        pl.coalesce(rule, pl.when(~is_known).then(remark)).alias(REASON),
        pl.when(is_known).then(words(lambda note: WORDINGS[note.code].is_caution, under_rules=True)).alias(CAUTION),
        pl.when(is_known).then(remark).alias(REMARK),
        _weighting(view, table, figures).alias(STANDARD),
    )


def _weighting(view: AnalysisView, table: ResultTable, figures: pl.DataFrame) -> pl.Expr:
    """An internal standard is each stratum's own."""
    frame = view.analysis.rows(view.analysis.table(table.name)).frame
    bands = frame["standard_bands"].gather(figures[ROW]) if "standard_bands" in frame else pl.lit("")
    own = pl.concat_str(pl.lit(""), *view.keys, separator="|", ignore_nulls=True)
    return pl.concat_str("standard", bands, pl.when(standard="internal").then(own).otherwise(pl.lit("")), separator="|")


def _in_words(view: AnalysisView, cells: pl.Series, keep: Callable[[Note], bool], *, under_rules: bool) -> pl.Expr:
    words = {
        cell: note_words(list(filter(keep, notes_in(cell))), partial(note_fields, view), under_rules=under_rules)
        or None
        for cell in distinct_cells(cells)
    }
    return pl.lit(cells.replace_strict(words, default=None, return_dtype=pl.String) if words else cells.cast(pl.String))


def wide_rows(view: AnalysisView, table: ResultTable, figures: pl.DataFrame) -> pl.DataFrame:
    """The wide row of each published figure, for the workings that it does not list. A withheld one has no numbers."""
    table = view.analysis.table(table.name)
    frame, is_shown = view.analysis.rows(table).frame[figures[ROW]], figures["withheld"].is_null()
    labels = {*view.keys, *(key.column for key in (*table.keys, *table.labels) if not key.is_from_data)}
    numbers = (name for name, dtype in frame.schema.items() if dtype.is_numeric() and name not in labels)
    worded = (
        _in_words(view, cells[figures[ROW]], lambda note: True, under_rules=bool(view.run.report.rules)).alias(name)
        for name, cells in view.analysis.notes(table.name).items()
    )
    blanked = (pl.when(is_shown).then(name).alias(name) for name in numbers)
    return frame.with_columns(*blanked, *worded, *figures.select(REASON, CAUTION))


def own_labels(view: AnalysisView, table: ResultTable, figures: pl.DataFrame) -> pl.Series:
    """For each figure, the words of its keys other than the stratum and the time, such as a profile's name."""
    frame = view.analysis.rows(table).frame
    keys = [key for key in table.keys if key.heading and key.column in frame and not key.becomes.startswith("time")]
    if not keys:
        return pl.repeat("", figures.height, dtype=pl.String, eager=True)
    own = wide_rows(view, table, figures).select(
        key.column for key in table.keys if key.column != table.time and key.column in frame
    )
    distinct = own.unique()
    words = [", ".join(filter(None, (key_words(view, key, row) for key in keys))) for row in distinct.to_dicts()]
    named = distinct.with_columns(__words=pl.Series(words, dtype=pl.String))
    return own.join(named, own.columns, "left", nulls_equal=True, maintain_order="left")["__words"]


def stratum_sizes(view: AnalysisView, table: ResultTable) -> tuple[dict[tuple[Any, ...], Cell], bool]:
    """Each stratum's patients, and whether they are those diagnosed in its period and not all who were followed."""
    names = [name for name in ("diagnosed", "patients") if name in table.figures]
    rows = published(view, table, *names or table.listed[:1])
    has_periods = (rows["design"] != "cohort").any()
    # A run of an earlier release has no count of the diagnosed.
    by_diagnosis = "diagnosed" in rows[ESTIMAND] and not view.given
    if names:
        rows = rows.filter((pl.col(ESTIMAND) == "diagnosed") == by_diagnosis)
    last = rows.sort(pl.col(REASON).is_null(), maintain_order=True).to_dicts()  # a shown row comes last
    sizes = {tuple(row[key] for key in view.keys): cell(row, "estimate" if names else "patients") for row in last}
    return sizes, by_diagnosis or not has_periods


def patients_heading(by_diagnosis: bool) -> str:
    return tr("Patients") if by_diagnosis else tr("Patients followed")


def cell(row: Mapping[str, Any], source: CellSource = ESTIMATE) -> Cell:
    value: Cell = row[source if isinstance(source, str) else source[0]]
    if value is None or value != value:
        return Withheld(row[REASON]) if row[REASON] else None
    if isinstance(source, str):
        return value
    estimate, lower, upper = (row[name] for name in source)
    return Estimate(estimate, lower, upper, row[CAUTION] or "")


Drawing = Literal["line", "steps", "points", "joined"]


def series(
    label: str, frame: pl.DataFrame, x: str = "time", y: CellSource = ESTIMATE, draw: Drawing = "line"
) -> Series:
    values = [frame[name].to_list() for name in ([y] if isinstance(y, str) else y)]
    lower, upper = values[1:] or (None, None)
    why = frame[REASON].drop_nulls().unique(maintain_order=True).to_list()
    return Series(label, frame[x].to_list(), values[0], lower, upper, draw, withheld=why)
