"""Cells and tables as text, the same in every format that has pages."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from registry_surv.language import MINUS, number, short_number, tr
from registry_surv.report.document import Cell, Column, Estimate, ReportTable, Withheld

DASH = "\N{EN DASH}"
_FOOTNOTE_MARKS = "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"


def one_line(text: str) -> str:
    """Line breaks and control characters, which XML forbids, as single spaces."""
    return (
        text
        if text.isprintable()
        else re.sub(r"[\x00-\x20\x7f-\x9f\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]+", " ", text)
    )


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def time_text(time: float) -> str:
    """A time with as few decimals as it needs."""
    if time == math.inf:
        return "∞"
    return short_number(round(time, 3 if abs(time) < 0.05 else 2))


def number_text(value: float | None, column: Column) -> str:
    if value is None or math.isnan(value):
        return DASH
    if column.style == "time":
        return time_text(value)
    if column.style == "p_value":
        return f"<{number(0.001, 3)}" if value < 0.001 else number(value, 3)
    if column.style == "text":
        return f"{value:.10g}"
    if math.isinf(value):
        return "∞" if value > 0 else f"{MINUS}∞"
    if column.style == "count":
        return number(value, 0 if round(value, 1) == round(value) else 1)  # case weights make counts fractional
    return number(value * (100 if column.style == "percent" else 1), column.digits)


def cell_parts(cell: Cell, column: Column) -> tuple[str, str]:
    """A cell's text, and its limits in brackets if it has any."""
    if cell is None or isinstance(cell, str):
        return cell or "", ""
    if isinstance(cell, bool):
        return tr("yes") if cell else tr("no"), ""
    if isinstance(cell, Withheld):
        return cell.mark or DASH, ""
    if not isinstance(cell, Estimate):
        return number_text(cell, column), ""
    value = number_text(cell.value, column)
    if finite(cell.lower) is None and finite(cell.upper) is None:
        return value, ""
    lower, upper = number_text(cell.lower, column), number_text(cell.upper, column)
    if finite(cell.lower) is not None and finite(cell.upper) is not None and (cell.lower or 0) >= 0:
        return value, f"({lower}{DASH}{upper})"
    return value, tr("({lower} to {upper})", lower=lower, upper=upper)


def cell_text(cell: Cell, column: Column) -> str:
    value, limits = cell_parts(cell, column)
    return f"{value} {limits}" if limits else value


@dataclass(frozen=True)
class PrintedRow:
    """Each cell is its text and its limits.

    The first `repeated` cells say the same as the row above, and need not be printed again.
    """

    cells: list[tuple[str, str]]
    repeated: int


@dataclass(frozen=True)
class PrintedTable:
    """`labels` is the number of text columns at the left, which name the rows. `parts` are (heading, rows)."""

    title: str
    columns: Sequence[Column]
    labels: int
    parts: list[tuple[str, list[PrintedRow]]]
    notes: list[str]
    appendix: bool

    @cached_property
    def grouped(self) -> bool:
        """Whether rows come in groups, which a rule then separates."""
        return any(row.repeated for _, rows in self.parts for row in rows)

    @property
    def spans(self) -> list[tuple[str, int]]:
        """The upper row of headings, with the number of columns under each; empty if there is none."""
        spans = [(over, len(list(under))) for over, under in groupby(column.over for column in self.columns)]
        return spans if any(over for over, _ in spans) else []


def run_together(notes: Sequence[str]) -> list[str]:
    """Notes as one paragraph, each said once: a line for each would take a tenth of a page."""
    return [" ".join(dict.fromkeys(notes))] if notes else []


def printed(table: ReportTable) -> PrintedTable:
    """The table as text, with a lettered footnote for each reason that a figure is withheld or marked."""
    marks: dict[str, str] = {}

    def mark(footnote: str) -> str:
        rounds, letter = divmod(len(marks), len(_FOOTNOTE_MARKS))
        return marks.setdefault(footnote, _FOOTNOTE_MARKS[letter] * (rounds + 1))

    def text(cell: Cell, column: Column) -> tuple[str, str]:
        if isinstance(cell, Withheld) and not cell.mark:
            return DASH + mark(tr("Not shown: {reason}", reason=cell.reason)), ""
        value, limits = cell_parts(cell, column)
        if not (isinstance(cell, Estimate) and cell.caution):
            return value, limits
        caution = mark(tr("Read with care: {reason}", reason=cell.caution))
        return (value, limits + caution) if limits else (value + caution, "")

    rows = [[text(cell, column) for cell, column in zip(row, table.columns, strict=True)] for row in table.rows]
    columns = table.columns[table.split_by :]
    labels = next((index for index, column in enumerate(columns) if column.style != "text"), len(columns) - 1)
    repeatable = labels if columns[labels].style == "time" else labels - 1
    parts = [
        (_part_heading(key, table.columns), _mark_repeats([row[table.split_by :] for row in part], repeatable))
        for key, part in groupby(rows, key=lambda row: [label for label, _ in row[: table.split_by]])
    ]
    footnotes = [f"{letter} {footnote.rstrip('.')}." for footnote, letter in marks.items()]
    return PrintedTable(
        table.title, columns, labels, parts, [*footnotes, *run_together(table.notes)], table.place == "appendix"
    )


def _part_heading(key: list[str], columns: Sequence[Column]) -> str:
    return " · ".join(
        label if any(letter.isalpha() for letter in label) else f"{column.heading} {label}"
        for label, column in zip(key, columns, strict=False)
    )


def _mark_repeats(rows: list[list[tuple[str, str]]], repeatable: int) -> list[PrintedRow]:
    marked = []
    for above, row in zip([None, *rows], rows, strict=False):
        repeated = 0
        while above and repeated < repeatable and row[repeated] == above[repeated]:
            repeated += 1
        marked.append(PrintedRow(row, repeated))
    return marked
