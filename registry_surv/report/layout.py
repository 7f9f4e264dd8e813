"""A document made ready for the page: tables and figures numbered, cells as text and figures drawn."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

from registry_surv.language import tr
from registry_surv.report.document import (
    Block,
    Document,
    Figure,
    Findings,
    Forest,
    Gallery,
    KeyFigures,
    Paragraph,
    Plot,
    ReportTable,
    Section,
    Withheld,
)
from registry_surv.report.fonts import wrap
from registry_surv.report.plots.forest import forest_sheets
from registry_surv.report.plots.line_styles import styles_for
from registry_surv.report.plots.lines import plot_sheets
from registry_surv.report.plots.sheet import LINE, NARROW, TEXT, WIDE, FigureSize, LineStyle
from registry_surv.report.printing import DASH, PrintedTable, printed, run_together
from registry_surv.spec.report import Colours

MOST_PRINTED_ROWS = 3000
"""About 50 pages, which a report's long tables share, to bound Typst's memory. The rest is in the workbook."""
_MOST_ROWS_OF_A_SHORT_TABLE = 200
_GALLERY_HEIGHT, _TALLEST_SMALL_FIGURE = 486, 222
"""What a page leaves for the rows of a gallery, without their titles, under a paragraph and a short table."""


@dataclass(frozen=True)
class Picture:
    """`width` and `height` are in points."""

    svg: str
    width: float
    height: float


@dataclass(frozen=True)
class DrawnFigure:
    """`name` is the figure's title, after that of its page if it has no number."""

    figure: Figure
    name: str
    styles: Mapping[str, LineStyle]
    colours: Colours
    size: FigureSize

    @property
    def alt(self) -> str:
        return self.figure.alt.strip() or self.name.strip() or tr("Figure")

    @property
    def notes(self) -> list[str]:
        return [*_reasons([self.figure]), *run_together(self.figure.notes)]

    @cached_property
    def pictures(self) -> list[Picture]:
        """One for each page that it needs."""
        return self._drawn(self.size)

    @property
    def captioned(self) -> list[tuple[str, Picture]]:
        later = tr("{title} (continued)", title=self.figure.title)
        return [(later if index else self.figure.title, picture) for index, picture in enumerate(self.pictures)]

    @property
    def narrow_pictures(self) -> list[Picture]:
        """Its form for a phone, unless it is narrow already."""
        return self._drawn(FigureSize(NARROW)) if self.size.width == WIDE else []

    def _drawn(self, size: FigureSize) -> list[Picture]:
        panels: Sequence[Plot | Forest] = self.figure.panels
        subtitle: list[str] = []
        if size.height and len(panels) == 1 and panels[0].title:
            # In a gallery, a panel's title is a second line of the caption.
            subtitle = wrap(panels[0].title, size.width, TEXT)
            panels, size = ([replace(panels[0], title="")], replace(size, height=size.height - LINE * len(subtitle)))
        plots = [panel for panel in panels if isinstance(panel, Plot)]
        forests = [panel for panel in panels if isinstance(panel, Forest) and panel.rows]
        sheets = [
            *(plot_sheets(plots, self.styles, size) if plots else ()),
            *forest_sheets(forests, self.colours, size),
        ]
        for sheet in sheets if subtitle else ():
            sheet.put_under(subtitle)
        return [Picture(sheet.svg(), sheet.width, sheet.height) for sheet in sheets]


@dataclass(frozen=True)
class DrawnGallery:
    figures: list[DrawnFigure]
    notes: list[str]


Item = Paragraph | KeyFigures | Findings | PrintedTable | DrawnFigure | DrawnGallery


@dataclass(frozen=True)
class LaidOutSection:
    title: str
    items: list[Item]
    pages: list["LaidOutSection"]
    own_page: bool

    @property
    def shares_first_page(self) -> bool:
        """On paper, a heading with only a few words under it stands on the first of its pages."""
        return bool(self.pages) and all(isinstance(item, Paragraph) for item in self.items)

    @property
    def figures(self) -> Iterator[DrawnFigure]:
        """Every figure, also those in galleries and on its pages."""
        for item in self.items:
            yield from (
                item.figures if isinstance(item, DrawnGallery) else [item] if isinstance(item, DrawnFigure) else []
            )
        for page in self.pages:
            yield from page.figures


def numbered(document: Document) -> Document:
    """The document with 'Table 1.' and 'Figure 1.' in its titles, so that every format uses the same numbers."""
    tables, in_appendix, figures = count(1), count(1), count(1)

    def number(block: Block) -> Block:
        if isinstance(block, Figure):
            return replace(block, title=tr("Figure {number}. {title}", number=next(figures), title=block.title))
        if isinstance(block, ReportTable) and block.place != "workbook":
            place = f"A{next(in_appendix)}" if block.place == "appendix" else next(tables)
            title = tr("Table {number}. {title}", number=place, title=block.title)
            return replace(block, title=title, tab=block.tab or block.title)
        return block

    sections = [
        section if section.own_page else replace(section, blocks=[number(block) for block in section.blocks])
        for section in document.sections
    ]
    return replace(document, sections=sections)


def lay_out(document: Document, colours: Colours, *, has_workbook: bool) -> list[LaidOutSection]:
    """The sections that have something to print."""
    parts = (part for section in document.sections for part in (section, *section.pages))
    galleries = (block for part in parts for block in part.blocks if isinstance(block, Gallery))
    gallery_styles = styles_for((_plots(gallery.figures) for gallery in galleries), colours)
    rows_left = MOST_PRINTED_ROWS

    def table_of(table: ReportTable) -> PrintedTable | Paragraph:
        nonlocal rows_left
        if len(table.rows) > _MOST_ROWS_OF_A_SHORT_TABLE:
            if len(table.rows) > rows_left:
                return _pointer(table, has_workbook)
            rows_left -= len(table.rows)
        return printed(table)

    def item_of(block: Block, page_title: str) -> Item:
        def drawn(figure: Figure, styles: Mapping[str, LineStyle], size: FigureSize) -> DrawnFigure:
            name = f"{page_title}: {figure.title}" if page_title else figure.title
            return DrawnFigure(figure, name, styles, colours, size)

        if isinstance(block, Figure):
            return drawn(block, styles_for([_plots([block])], colours), FigureSize())
        if isinstance(block, Gallery):
            size = FigureSize(NARROW, min(_TALLEST_SMALL_FIGURE, _GALLERY_HEIGHT / math.ceil(len(block.figures) / 2)))
            notes = [note for figure in block.figures for note in figure.notes]
            figures = [drawn(figure, gallery_styles, size) for figure in block.figures]
            return DrawnGallery(figures, [*_reasons(block.figures), *run_together(notes)])
        return table_of(block) if isinstance(block, ReportTable) else block

    def laid_out(sections: Sequence[Section], are_pages: bool) -> Iterator[LaidOutSection]:
        for section in sections:
            own_page = are_pages or section.own_page
            items = [item_of(block, section.title * own_page) for block in section.blocks if _is_printed(block)]
            if (pages := list(laid_out(section.pages, True))) or items:
                yield LaidOutSection(section.title, items, pages, own_page)

    return list(laid_out(document.sections, False))


def with_appendix(sections: Sequence[LaidOutSection]) -> list[LaidOutSection]:
    """For paper: the tables that HTML folds away are moved to the end, and a section of nothing else goes with them."""
    later: list[Item] = []
    kept = []
    for section in sections:
        items = list(section.items)
        moved = {n: item for n, item in enumerate(items) if isinstance(item, PrintedTable) and item.appendix}
        later += moved.values()
        for index, table in moved.items():
            items[index] = Paragraph(tr("{title}: see the appendix.", title=table.title))
        if len(moved) < len(items) or section.pages:
            kept.append(replace(section, items=items))
    return [*kept, LaidOutSection(tr("Appendix"), later, [], own_page=True)] if later else kept


def _is_printed(block: Block) -> bool:
    if isinstance(block, ReportTable):
        return block.place != "workbook" and bool(block.rows)
    if isinstance(block, Gallery | KeyFigures):
        return bool(block.figures)
    return not isinstance(block, Findings) or bool(block.items)


def _pointer(table: ReportTable, has_workbook: bool) -> Paragraph:
    if has_workbook:
        return Paragraph(tr("{title}: see the workbook, report.xlsx.", title=table.title))
    return Paragraph(tr("{title}: see the workbook, which was not written with this report.", title=table.title))


def _plots(figures: Iterable[Figure]) -> list[Plot]:
    return [panel for figure in figures for panel in figure.panels if isinstance(panel, Plot)]


def _reasons(figures: Sequence[Figure]) -> Iterator[str]:
    """A note on the rows of forests that have no estimate, and the points of series that have none."""
    forests = [panel for figure in figures for panel in figure.panels if isinstance(panel, Forest)]
    rows = [cell.reason for forest in forests for _, cell in forest.rows if isinstance(cell, Withheld)]
    points = [reason for plot in _plots(figures) for series in plot.series for reason in series.withheld]
    if rows:
        yield f"{DASH} " + tr("Not shown: {reason}", reason=_any_of(rows)) + "."
    if points:
        yield tr("Some estimates are not drawn: {reason}.", reason=_any_of(points))


def _any_of(reasons: Sequence[str]) -> str:
    """Reasons have commas of their own, so they are not listed as words are."""
    text, *others = dict.fromkeys(reasons)
    for other in others:
        text = tr("{reason}; or {other}", reason=text, other=other)
    return text
