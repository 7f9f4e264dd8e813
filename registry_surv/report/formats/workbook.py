"""The report's tables as an Excel workbook: contents, notes, then a sheet for each table, with numbers as numbers."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import count
from pathlib import Path
from typing import Any

import xlsxwriter

from registry_surv.language import tr
from registry_surv.report.document import Cell, Column, Document, Estimate, Paragraph, ReportTable, Withheld
from registry_surv.report.formats.office_zip import NO_TIME, repacked
from registry_surv.report.formats.workbook_rows import SheetColumn, with_rows
from registry_surv.report.printing import DASH, one_line
from registry_surv.spec.report import Report

_MOST_ROWS = 1_000_000
_HEADER_ROW = 2
_HEADING = {"bold": True, "text_wrap": True, "valign": "bottom", "bg_color": "#F1F5F9", "bottom": 1}
_LONGEST_TAB = 31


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


@dataclass(frozen=True)
class _Tab:
    name: str
    section: str
    table: ReportTable


def write_workbook(document: Document, path: Path, settings: Report) -> None:
    # Protected counts could be worked back from an estimate's later digits.
    printed_digits_only = bool(settings.rules and settings.rules.min_count)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": document.title, "created": NO_TIME})
        style = cache(lambda **look: book.add_format(look))
        title = style(bold=True, font_size=13, font_color=settings.colours.main)
        taken = {"history"}  # Excel keeps this name for itself

        def add_sheet(name: str, heading: str) -> Any:
            sheet = book.add_worksheet(name)
            sheet.write_string(0, 0, heading, title)
            return sheet

        contents = add_sheet(_tab_name(tr("Contents"), taken), document.title)
        notes = add_sheet(_tab_name(tr("Notes"), taken), tr("Notes"))
        tabs = list(_tabs(document, taken))
        values = {}
        for tab in tabs:
            sheet = add_sheet(tab.name, tab.table.title)
            part = f"xl/worksheets/sheet{len(book.worksheets())}.xml"
            values[part] = _prepare_table(sheet, tab.table, style, printed_digits_only)
        _write_contents(contents, document, tabs, notes.name, style)
        _write_notes(notes, document, tabs, settings.footer, style)
    path.write_bytes(repacked(buffer, lambda name, xml: with_rows(xml, values[name]) if name in values else xml))


def _tabs(document: Document, taken: set[str]) -> Iterator[_Tab]:
    for section in document.sections:
        for part in (section, *section.pages):
            for table in part.blocks:
                if isinstance(table, ReportTable) and table.place != "page_only":
                    for first in range(0, len(table.rows), _MOST_ROWS):
                        rows = replace(table, rows=table.rows[first : first + _MOST_ROWS])
                        yield _Tab(_tab_name(table.tab or table.title, taken), part.title, rows)


def _tab_name(wanted: str, taken: set[str]) -> str:
    """The nearest name that Excel allows and that is not taken, which it then is."""
    legal = " ".join(re.sub(r"[\[\]:*?/\\]", " ", one_line(wanted)).split()).strip("' ") or tr("Table")
    names = (_shortened(legal, f" ({number})" if number > 1 else "") for number in count(1))
    name = next(name for name in names if name.casefold() not in taken)
    taken.add(name.casefold())
    return name


def _shortened(name: str, ending: str) -> str:
    """Cut after a word if that keeps half of it. Excel counts in UTF-16."""
    room = _LONGEST_TAB - len(ending)
    start = name.encode("utf-16-le")[: 2 * room].decode("utf-16-le", errors="ignore")
    if start != name and (space := name.rfind(" ", 0, len(start) + 1)) > room // 2:
        start = start[:space].rstrip(",;")
    return start.rstrip("' ") + ending


def _write_contents(sheet: Any, document: Document, tabs: list[_Tab], notes: str, style: Any) -> None:
    sheet.hide_gridlines(2)
    for column, width in enumerate((34, 100, 30)):
        sheet.set_column(column, column, width)
    opening = [line for line in (document.subtitle, *document.scope, document.notice) if line]
    for row, line in enumerate(opening, start=1):
        sheet.write_string(row, 0, line)
    for column, heading in enumerate((tr("Sheet"), tr("Table"), tr("Section"))):
        sheet.write_string(len(opening) + 2, column, heading, style(**_HEADING))
    lines = [(tab.name, tab.table.title, tab.section) for tab in tabs]
    lines.append((notes, tr("How to read the tables, their notes and the methods"), ""))
    link = style(font_color="#0563C1", underline=1, valign="top")
    for row, (name, *texts) in enumerate(lines, start=len(opening) + 3):
        quoted = name.replace("'", "''")
        sheet.write_url(row, 0, f"internal:'{quoted}'!A1", link, name)
        for column, text in enumerate(texts, start=1):
            sheet.write_string(row, column, text, style(valign="top", text_wrap=True))


def _write_notes(sheet: Any, document: Document, tabs: list[_Tab], footer: str, style: Any) -> None:
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 34, style(valign="top", text_wrap=True))
    sheet.set_column(1, 1, 120, style(valign="top", text_wrap=True))
    reading = tr(
        "Percentages are numbers from 0 to 100. {dash} marks a figure that is not shown; "
        "the last column of its row gives the reason.",
        dash=DASH,
    )
    lines = [
        (tr("Reading the tables"), reading),
        *((b.heading or s.title, b.text) for s in document.sections for b in s.blocks if isinstance(b, Paragraph)),
        *((tab.name, note) for tab in tabs for note in tab.table.notes),
        *document.about,
        *([("", footer)] if footer else []),
    ]
    for row, (term, text) in enumerate(lines, start=2):
        sheet.write_string(row, 0, term, style(bold=True, valign="top", text_wrap=True))
        sheet.write_string(row, 1, text)


def _fields(table: ReportTable) -> Iterator[_Field]:
    for index, column in enumerate(table.columns):
        heading = f"{column.over}: {column.heading}" if column.over else column.heading
        if not any(isinstance(row[index], Estimate) for row in table.rows):
            yield _Field(heading, index, column)
            continue
        if level := column.level:  # it moves from the estimate's heading to those of its limits
            heading = heading.replace(f" ({tr('{level} CI', level=level)})", "")
            lower = tr("{heading}, lower {level} limit", heading=heading, level=level)
            upper = tr("{heading}, upper {level} limit", heading=heading, level=level)
        else:
            lower, upper = tr("{heading}, lower limit", heading=heading), tr("{heading}, upper limit", heading=heading)
        yield _Field(heading, index, column)
        yield _Field(lower, index, column, "lower")
        yield _Field(upper, index, column, "upper")


def _prepare_table(sheet: Any, table: ReportTable, style: Any, printed_digits_only: bool) -> list[SheetColumn]:
    """Write the headings and a row of formats, and return the values that are to go under them."""
    fields = list(_fields(table))
    cells = list(zip(*table.rows, strict=True))
    columns: list[SheetColumn] = [_values(cells[field.index], field, printed_digits_only) for field in fields]
    sheet.set_row(_HEADER_ROW, min(90, 15 * (1 + max(len(field.heading) for field in fields) // 14)))
    for place, field in enumerate(fields):
        align = "left" if field.column.style == "text" else "right"
        sheet.write_string(_HEADER_ROW, place, field.heading, style(**_HEADING, align=align))
        sheet.write_blank(_HEADER_ROW + 1, place, None, style(num_format=field.number_format, align=align))
        texts = (len(str(value)) for value in set(columns[place])) if field.column.style == "text" else ()
        sheet.set_column(place, place, min(60, max([14, *texts]) + 2))
    if any(remarks := [_remarks(row) for row in table.rows]):
        sheet.write_string(_HEADER_ROW, len(fields), tr("Remarks"), style(**_HEADING, indent=1))
        sheet.write_blank(_HEADER_ROW + 1, len(fields), None, style(indent=1))
        sheet.set_column(len(fields), len(fields), 50)
        columns.append(remarks)
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(table.rows), len(columns) - 1)
    return columns


def _remarks(row: Sequence[Cell]) -> str | None:
    reasons = [cell.reason for cell in row if type(cell) is Withheld]
    cautions = [tr("read with care: {reason}", reason=c.caution) for c in row if type(c) is Estimate and c.caution]
    return "; ".join(dict.fromkeys(reasons + cautions)) or None


def _values(cells: Sequence[Cell], field: _Field, printed_digits_only: bool) -> SheetColumn:
    unit = 100 if field.column.style == "percent" else 1
    part, digits, is_rounded = field.part, field.digits, printed_digits_only and field.column.style != "text"

    def value(cell: Cell) -> str | float | None:
        if isinstance(cell, Withheld):
            return cell.mark or DASH
        if isinstance(cell, Estimate):
            cell = getattr(cell, part)
        elif part != "value":
            return None
        if isinstance(cell, bool):
            return tr("yes") if cell else tr("no")
        if not isinstance(cell, (float, int)):
            return cell if isinstance(cell, str) else None
        if not math.isfinite(cell):
            return None if math.isnan(cell) else str(cell)
        return round(unit * cell, digits) if is_rounded else unit * cell

    return [value(cell) for cell in cells]
