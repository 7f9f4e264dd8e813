"""Tables on the PDF's pages.

reportlab's own Table takes one font a cell and measures all remaining rows again at each page break, which is too slow
for fifty pages of life tables. Here rows are measured once. Lengths are points.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from reportlab.pdfgen.canvas import Canvas
from reportlab.pdfgen.textobject import PDFTextObject
from reportlab.platypus import Flowable

from registry_surv.publish.fonts import Fonts
from registry_surv.publish.plots.sheet import INK, MUTED
from registry_surv.publish.printing import PrintedRow, PrintedTable

_PAD = 3.5
_LEAST_ROWS = 6
_NARROWEST_TEXT = 60


@dataclass(frozen=True)
class _Row:
    lines: list[list[str]]
    repeated: int
    height: float


class _Geometry:
    """The type size and the column widths at which a table fits the page."""

    def __init__(self, table: PrintedTable, width: float, fonts: Fonts) -> None:
        self.table, self.width, self.fonts = table, width, fonts
        columns = table.columns
        texts = [{row.cells[index] for _, rows in table.parts for row in rows} for index in range(len(columns))]
        cells = [max(fonts.width(text, 1) for text in column) for column in texts]
        words = [max(fonts.width(word, 1, True) for word in column.heading.split(" ")) for column in columns]
        whole = [max(cell, fonts.width(column.heading, 1, True)) for cell, column in zip(cells, columns, strict=True)]
        least = [
            max(word, min(cell, _NARROWEST_TEXT / 7) if column.style == "text" else cell)
            for cell, word, column in zip(cells, words, columns, strict=True)
        ]
        room = width - 2 * _PAD * len(columns) - 0.1
        self.size = min(7.5, room / sum(least))
        self.leading = 1.3 * self.size
        # Spare room goes first to unwrap the cells, then the headings, and what is left is shared.
        widths = [self.size * unit for unit in least]
        for wanted in (cells, whole):
            short = [max(0, self.size * unit - has) for unit, has in zip(wanted, widths, strict=True)]
            share = min(1, (room - sum(widths)) / sum(short)) if any(short) else 0
            widths = [has + share * more for has, more in zip(widths, short, strict=True)]
        self.widths = [has + 2 * _PAD + (room + 0.1 - sum(widths)) / len(widths) for has in widths]
        self.lefts = [sum(self.widths[:index]) for index in range(len(columns) + 1)]
        self.headings = self.row(PrintedRow([column.heading for column in columns], 0), bold=True)
        self.spans = list(self._spans())
        over = max((len(lines) for lines, _, _ in self.spans), default=0)
        self.over_height = over * self.leading + 4 if over else 0
        self.head_height = self.over_height + self.headings.height + 2

    def _spans(self) -> Iterator[tuple[list[str], float, float]]:
        first = 0
        for over, span in self.table.spans:
            left, right = self.lefts[first], self.lefts[first + span]
            if over:
                yield self.fonts.wrap(over, right - left - 2 * _PAD, self.size, True), left, right
            first += span

    def row(self, row: PrintedRow, bold: bool = False) -> _Row:
        lines = [
            self.fonts.wrap(text, width - 2 * _PAD, self.size, bold) if bold or column.style == "text" else [text]
            for text, width, column in zip(row.cells, self.widths, self.table.columns, strict=True)
        ]
        return self.measured(lines, row.repeated)

    def measured(self, lines: list[list[str]], repeated: int) -> _Row:
        return _Row(lines, repeated, max(map(len, lines[repeated:])) * self.leading + 1.5)


class _Rows(Flowable):  # type: ignore[misc]
    """A caption, the headings and some rows. It splits between rows, and a later page repeats what is above them."""

    def __init__(self, geometry: _Geometry, caption: list[str], again: str, rows: Sequence[_Row]) -> None:
        super().__init__()
        rows = [geometry.measured(rows[0].lines, 0), *rows[1:]]  # the first row on a page repeats its labels
        self._geometry, self._caption, self._again, self._rows = geometry, caption, again, rows
        self._captions = [line for text in caption for line in geometry.fonts.wrap(text, geometry.width, 8.5, True)]
        self._above = 12 * len(self._captions) + 3 + geometry.head_height
        self.width, self.height = geometry.width, self._above + sum(row.height for row in rows) + 2
        self.spaceBefore, self.spaceAfter = 10, 3

    def split(self, _width: float, height: float) -> list[Flowable]:
        if self.height < 260:  # a short table moves whole to the next page
            return []
        fits, used = 0, self._above + 2
        while fits < len(self._rows) and (used := used + self._rows[fits].height) <= height:
            fits += 1
        fits = min(fits, max(1, len(self._rows) - 2))
        fits = next((n for n in range(fits, max(fits - 4, 0), -1) if not self._rows[n].repeated), fits)
        if fits < _LEAST_ROWS and height < 500:
            return []
        return [
            _Rows(self._geometry, self._caption, self._again, self._rows[:fits]),
            _Rows(self._geometry, [self._again], self._again, self._rows[fits:]),
        ]

    def draw(self) -> None:
        canvas, geometry, fonts = self.canv, self._geometry, self._geometry.fonts
        top = self.height - self._above + geometry.head_height
        canvas.setFillColor("#f1f5f9")
        canvas.rect(0, top - geometry.head_height, self.width, geometry.head_height, stroke=0, fill=1)
        canvas.setFillColor(INK)
        for number, line in enumerate(self._captions):
            fonts.draw(canvas, 0, self.height - 9 - 12 * number, line, 8.5, True)
        for lines, left, right in geometry.spans:
            for number, line in enumerate(reversed(lines)):
                x = (left + right - fonts.width(line, geometry.size, True)) / 2
                fonts.draw(
                    canvas, x, top - geometry.over_height + 3.5 + number * geometry.leading, line, geometry.size, True
                )
            _rule(canvas, left + _PAD, right - _PAD, top - geometry.over_height, MUTED)
        top -= geometry.head_height
        _rule(canvas, 0, self.width, top, MUTED)
        _rule(canvas, 0, self.width, 0, MUTED)
        text = canvas.beginText()
        for column, lines in enumerate(geometry.headings.lines):
            self._write(text, column, lines, top + 2 + len(lines) * geometry.leading, bold=True)
        top -= 1
        for number, row in enumerate(self._rows):
            if number and not row.repeated and geometry.table.grouped:
                _rule(canvas, 0, self.width, top, "#d5dbe1")
            for column in range(row.repeated, len(row.lines)):
                self._write(text, column, row.lines[column], top - 0.75)
            top -= row.height
        canvas.drawText(text)

    def _write(self, text: PDFTextObject, column: int, lines: list[str], top: float, bold: bool = False) -> None:
        geometry = self._geometry
        for number, line in enumerate(lines):
            x = geometry.lefts[column] + _PAD
            if geometry.table.columns[column].style != "text":
                x = geometry.lefts[column + 1] - _PAD - geometry.fonts.width(line, geometry.size, bold)
            y = top - geometry.size - number * geometry.leading
            geometry.fonts.write(text, x, y, line, geometry.size, bold)


def _rule(canvas: Canvas, left: float, right: float, y: float, colour: str) -> None:
    canvas.setStrokeColor(colour)
    canvas.setLineWidth(0.4)
    canvas.line(left, y, right, y)


def table_flowables(table: PrintedTable, width: float, fonts: Fonts) -> Iterator[Flowable]:
    geometry = _Geometry(table, width, fonts)
    for number, (heading, rows) in enumerate(table.parts):
        caption = [text for text in ("" if number else table.title, heading) if text]
        yield _Rows(geometry, caption, f"{heading or table.title} (continued)", [geometry.row(row) for row in rows])
