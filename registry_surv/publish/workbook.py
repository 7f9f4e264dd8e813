"""The report's tables as an Excel workbook: a sheet of notes, then a sheet for each table, with numbers as numbers."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import xlsxwriter

from registry_surv.publish.document import Cell, Column, Document, Estimate, Paragraph, ReportTable, Withheld
from registry_surv.publish.printing import DASH, finite

_MOST_ROWS = 1_000_000
_HEADER_ROW = 2
_HEADING = {"bold": True, "text_wrap": True, "valign": "bottom", "bg_color": "#F1F5F9", "bottom": 1}
_TITLE = {"bold": True, "font_size": 13, "font_color": "#0B4F7C"}


@dataclass(frozen=True)
class _Field:
    """A column of a sheet: a table's column, or the `value`, `lower` or `upper` of its estimates."""

    heading: str
    index: int
    column: Column
    part: str = "value"

    @cached_property
    def digits(self) -> int:
        return {"count": 1, "time": 4, "p_value": 4}.get(self.column.style, self.column.digits)

    @property
    def number_format(self) -> str:
        if self.column.style in ("text", "time"):
            return "General"
        return "#,##0" if self.column.style == "count" else "#,##0" + ("." + "0" * self.digits if self.digits else "")


def write_workbook(document: Document, path: Path, *, printed_digits_only: bool) -> None:
    """`printed_digits_only` is for protected counts, which could be worked back from an estimate's later digits."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": document.title, "created": datetime(2000, 1, 1)})  # the same run, the same bytes
        style = cache(lambda **look: book.add_format(look))
        notes = book.add_worksheet("Notes")
        blocks = (block for section in document.sections for block in section.blocks)
        tables = dict(_named(block for block in blocks if isinstance(block, ReportTable)))
        for name, table in tables.items():
            _write_table(book.add_worksheet(name), table, style, printed_digits_only)
        _write_notes(notes, document, tables, style)
    path.write_bytes(buffer.getvalue())


def _named(tables: Iterator[ReportTable]) -> Iterator[tuple[str, ReportTable]]:
    for number, table in enumerate(tables, start=1):
        for part, first in enumerate(range(0, len(table.rows), _MOST_ROWS), start=1):
            name = f"Table {number}" if part == 1 else f"Table {number} part {part}"
            yield name, replace(table, rows=table.rows[first : first + _MOST_ROWS])


def _write_notes(sheet: Any, document: Document, tables: dict[str, ReportTable], style: Any) -> None:
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 24, style(valign="top", text_wrap=True))
    sheet.set_column(1, 1, 120, style(valign="top", text_wrap=True))
    sheet.write_string(0, 0, document.title, style(**_TITLE))
    sheet.write_string(1, 0, document.subtitle, style())
    for row, (name, table) in enumerate(tables.items(), start=3):
        sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
        sheet.write_string(row, 1, re.sub(r"^Table \d+\. ", "", table.title))
    lines = [
        *([("Notice", document.notice)] if document.notice else []),
        ("Reading the tables", f"Percentages are numbers from 0 to 100. {DASH} marks a figure that is not shown; "
         "the last column of its row gives the reason."),
        *((b.heading or s.title, b.text) for s in document.sections for b in s.blocks if isinstance(b, Paragraph)),
        *((name, note) for name, table in tables.items() for note in table.notes),
        *document.about,
    ]  # fmt: skip
    for row, (term, text) in enumerate(lines, start=len(tables) + 4):
        sheet.write_string(row, 0, term, style(bold=True, valign="top", text_wrap=True))
        sheet.write_string(row, 1, text)


def _fields(table: ReportTable) -> Iterator[_Field]:
    for index, column in enumerate(table.columns):
        heading = f"{column.over}: {column.heading}" if column.over else column.heading
        if not any(isinstance(row[index], Estimate) for row in table.rows):
            yield _Field(heading, index, column)
            continue
        level = re.search(r" \(([\d.]+%) CI\)", heading)
        heading, limit = (heading.replace(level[0], ""), f"{level[1]} limit") if level else (heading, "limit")
        yield _Field(heading, index, column)
        yield from (_Field(f"{heading}, {side} {limit}", index, column, side) for side in ("lower", "upper"))


def _write_table(sheet: Any, table: ReportTable, style: Any, printed_digits_only: bool) -> None:
    fields = list(_fields(table))
    looks = [style(num_format=field.number_format, align=_align(field.column)) for field in fields]
    sheet.write_string(0, 0, table.title, style(**_TITLE))
    sheet.set_row(_HEADER_ROW, min(90, 15 * (1 + max(len(field.heading) for field in fields) // 14)))
    for place, field in enumerate(fields):
        sheet.write_string(_HEADER_ROW, place, field.heading, style(**_HEADING, align=_align(field.column)))
        texts = (len(str(row[field.index])) for row in table.rows) if field.column.style == "text" else ()
        sheet.set_column(place, place, min(60, max([14, *texts]) + 2))
    explained = cautioned = False
    for number, row in enumerate(table.rows, start=_HEADER_ROW + 1):
        for place, field in enumerate(fields):
            value = _value(row[field.index], field, printed_digits_only)
            # Never `write`, which would take '=1+1' for a formula.
            if isinstance(value, str):
                sheet.write_string(number, place, value, looks[place])
            elif value is not None:
                sheet.write_number(number, place, value, looks[place])
        cautions = [f"read with care: {cell.caution}" for cell in row if isinstance(cell, Estimate) and cell.caution]
        cautioned |= bool(cautions)
        if reasons := dict.fromkeys([*(cell.reason for cell in row if isinstance(cell, Withheld)), *cautions]):
            sheet.write_string(number, len(fields), "; ".join(reasons), style(indent=1))
            explained = True
    if explained:
        sheet.write_string(
            _HEADER_ROW, len(fields), "Remarks" if cautioned else "Why not shown", style(**_HEADING, indent=1)
        )
        sheet.set_column(len(fields), len(fields), 50)
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(table.rows), len(fields) - 1 + explained)


def _align(column: Column) -> str:
    return "left" if column.style == "text" else "right"


def _value(cell: Cell, field: _Field, printed_digits_only: bool) -> str | float | None:
    if isinstance(cell, Withheld):
        return cell.mark or DASH
    if isinstance(cell, Estimate):
        cell = getattr(cell, field.part)
    elif field.part != "value":
        return None
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if not isinstance(cell, int | float):
        return cell if isinstance(cell, str) else None
    if finite(cell) is None:
        return None if cell != cell else str(cell)
    value = 100 * cell if field.column.style == "percent" else cell
    return round(value, field.digits) if printed_digits_only and field.column.style != "text" else value
