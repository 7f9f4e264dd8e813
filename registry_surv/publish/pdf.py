"""The report as a PDF, with bookmarks. Text is drawn as it is: none passes through reportlab's markup parser."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from reportlab import rl_config
from reportlab.lib import pagesizes
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, CondPageBreak, Flowable, Frame, HRFlowable, PageBreak, PageTemplate

from registry_surv.publish.document import Document, Paragraph
from registry_surv.publish.fonts import Fonts
from registry_surv.publish.layout import DrawnFigure, LaidOutSection
from registry_surv.publish.pdf_table import table_flowables
from registry_surv.publish.plots.onto_pdf import draw_sheet
from registry_surv.publish.plots.sheet import INK, MUTED, WIDTH, PlotSheet
from registry_surv.publish.printing import PrintedTable

rl_config.useA85 = 0  # binary streams: the ASCII encoder is slow, and makes the file a quarter larger

_ACCENT = "#0b4f7c"
_TOP, _BOTTOM = 46, 52
# size, bold, colour, space before, space after
_STYLES = {
    "title": (20, True, _ACCENT, 0, 2),
    "subtitle": (11, False, MUTED, 0, 2),
    "notice": (7.5, False, "#8a4b00", 4, 2),
    "heading": (13, True, _ACCENT, 20, 4),
    "caption": (8.5, True, INK, 10, 2),
    "body": (8.5, False, INK, 3, 4),
    "note": (6.8, False, MUTED, 1, 0),
}


class _Text(Flowable):  # type: ignore[misc]
    def __init__(self, text: str | list[str], style: str, fonts: Fonts) -> None:
        """`text` is a paragraph, or its lines."""
        super().__init__()
        self._style, self._fonts = style, fonts
        self._size, self._bold, self._colour, self.spaceBefore, self.spaceAfter = _STYLES[style]
        self._lines = fonts.wrap(text, WIDTH, self._size, self._bold) if isinstance(text, str) else text
        self._leading = self._size * (1.5 if style == "body" else 1.35)
        self.width, self.height = WIDTH, self._leading * len(self._lines)

    def split(self, _width: float, height: float) -> list[Flowable]:
        fits = min(int(height // self._leading), len(self._lines) - 2)
        parts = (self._lines[:fits], self._lines[fits:]) if fits >= 2 else ()
        return [_Text(lines, self._style, self._fonts) for lines in parts]

    def draw(self) -> None:
        self.canv.setFillColor(self._colour)
        for number, line in enumerate(self._lines):
            y = self.height - self._size - number * self._leading
            self._fonts.draw(self.canv, 0, y, line, self._size, self._bold)
        if self._style == "heading":
            key = f"heading{id(self)}"
            self.canv.bookmarkHorizontal(key, 0, self.height + 6)
            self.canv.addOutlineEntry(" ".join(self._lines), key)


class _Picture(Flowable):  # type: ignore[misc]
    def __init__(self, sheet: PlotSheet, fonts: Fonts) -> None:
        super().__init__()
        self._sheet, self._fonts = sheet, fonts
        self.width, self.height = WIDTH, sheet.height

    def draw(self) -> None:
        draw_sheet(self._sheet, self.canv, self._fonts)


def write_pdf(document: Document, sections: Sequence[LaidOutSection], path: Path, paper: str, fonts: Fonts) -> None:
    width, height = pagesizes.A4 if paper == "a4" else pagesizes.LETTER
    margin = (width - WIDTH) / 2
    running_title = fonts.wrap(document.title, WIDTH - 40, 7)[0]

    def footer(canvas: Canvas, _template: BaseDocTemplate) -> None:
        canvas.setFillColor(MUTED)
        page = str(canvas.getPageNumber())
        fonts.draw(canvas, margin, 30, running_title, 7)
        fonts.draw(canvas, margin + WIDTH - fonts.width(page, 7), 30, page, 7)

    frame = Frame(margin, _BOTTOM, WIDTH, height - _TOP - _BOTTOM, 0, 0, 0, 0)
    BaseDocTemplate(
        str(path),
        pagesize=(width, height),
        pageTemplates=[PageTemplate(frames=[frame], onPage=footer)],
        title=document.title,
        author="",
        subject=document.subtitle,
        creator="registry-surv",
        lang="en",
        invariant=True,  # no time stamp: the same run gives the same bytes
        initialFontName=fonts.runs("")[0][0],
    ).build(list(_story(document, sections, fonts)))
    fonts.warn_of_unprintable()


def _story(document: Document, sections: Sequence[LaidOutSection], fonts: Fonts) -> Iterator[Flowable]:
    for style in ("title", "subtitle", "notice"):
        if text := getattr(document, style):
            yield _Text(text, style, fonts)
    yield HRFlowable(width="100%", thickness=2, color=_ACCENT, lineCap="butt", spaceBefore=6)
    appendix: list[PrintedTable] = []
    for section in sections:
        later = [item for item in section.items if isinstance(item, PrintedTable) and item.appendix]
        appendix += later
        if len(later) < len(section.items):
            body = [flowable for item in section.items for flowable in _flowables(item, fonts)]
            yield CondPageBreak(min(_opening_height(body), 690))
            yield _Text(section.title, "heading", fonts)
            yield from body
    if document.about:
        yield CondPageBreak(110)
        yield _Text("About this report", "heading", fonts)
        yield from (_Text(f"{term}: {text}", "note", fonts) for term, text in document.about)
    if appendix:
        yield PageBreak()
        yield _Text("Appendix", "heading", fonts)
        for table in appendix:
            yield from _table(table, fonts)


def _opening_height(body: Sequence[Flowable]) -> float:
    """The room that a section needs so as not to leave its heading behind: up to its first picture or first rows."""
    needed = 45.0
    for flowable in body[:5]:
        if isinstance(flowable, _Text):
            needed += min(flowable.height, 60) + 12
        elif not isinstance(flowable, CondPageBreak):
            splits = not isinstance(flowable, _Picture) and flowable.height >= 260
            return float(needed + (120 if splits else flowable.height + 10))
    return 100


def _flowables(item: Paragraph | PrintedTable | DrawnFigure, fonts: Fonts) -> Iterator[Flowable]:
    if isinstance(item, Paragraph):
        if item.heading:
            yield from (CondPageBreak(55), _Text(item.heading, "caption", fonts))
        yield _Text(item.text, "body", fonts)
    elif isinstance(item, PrintedTable):
        yield from [_Text(f"{item.title}: see the appendix.", "body", fonts)] if item.appendix else _table(item, fonts)
    else:
        for number, sheet in enumerate(item.sheets):
            caption = _Text(item.title + (" (continued)" if number else ""), "caption", fonts)
            notes = [_Text(note, "note", fonts) for note in item.notes if sheet is item.sheets[-1]]
            yield CondPageBreak(min(690, 12 + caption.height + sheet.height + sum(note.height + 1 for note in notes)))
            yield from (caption, _Picture(sheet, fonts), *notes)


def _table(table: PrintedTable, fonts: Fonts) -> Iterator[Flowable]:
    yield from table_flowables(table, WIDTH, fonts)
    yield from (_Text(note, "note", fonts) for note in table.notes)
