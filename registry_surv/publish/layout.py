"""A document made ready for the page: tables and figures numbered, cells as text and figures drawn."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

from registry_surv.publish.document import Block, Document, Figure, Forest, Paragraph, Plot, Withheld
from registry_surv.publish.fonts import Fonts
from registry_surv.publish.plots.forest import forest_sheets
from registry_surv.publish.plots.lines import plot_sheets
from registry_surv.publish.plots.sheet import PlotSheet
from registry_surv.publish.printing import DASH, PrintedTable, printed

MOST_PRINTED_ROWS = 3000
"""About 50 pages. A longer table is only in the workbook."""


def numbered(document: Document) -> Document:
    """The document with 'Table 1.' and 'Figure 1.' in its titles, so that every format uses the same numbers."""
    numbers = {"Table": count(1), "Figure": count(1)}

    def number(block: Block) -> Block:
        if isinstance(block, Paragraph):
            return block
        what = "Figure" if isinstance(block, Figure) else "Table"
        return replace(block, title=f"{what} {next(numbers[what])}. {block.title}")

    sections = [replace(section, blocks=[number(block) for block in section.blocks]) for section in document.sections]
    return replace(document, sections=sections)


@dataclass(frozen=True)
class DrawnFigure:
    title: str
    alt: str
    sheets: list[PlotSheet]
    notes: list[str]

    @cached_property
    def svgs(self) -> list[str]:
        return [sheet.svg() for sheet in self.sheets]


@dataclass(frozen=True)
class LaidOutSection:
    title: str
    items: list[Paragraph | PrintedTable | DrawnFigure]


def lay_out(document: Document, fonts: Fonts, *, has_workbook: bool) -> list[LaidOutSection]:
    return [
        LaidOutSection(section.title, [_lay_out(block, fonts, has_workbook) for block in section.blocks])
        for section in document.sections
    ]


def _lay_out(block: Block, fonts: Fonts, has_workbook: bool) -> Paragraph | PrintedTable | DrawnFigure:
    if isinstance(block, Figure):
        return DrawnFigure(block.title, block.alt, list(_sheets(block, fonts)), [*_reasons(block), *block.notes])
    if isinstance(block, Paragraph):
        return block
    if block.place == "workbook" or len(block.rows) > MOST_PRINTED_ROWS:
        where = "the workbook, report.xlsx" if has_workbook else "the workbook, which was not written with this report"
        return Paragraph(f"{block.title}: see {where}.")
    return printed(block)


def _sheets(figure: Figure, fonts: Fonts) -> Iterator[PlotSheet]:
    if plots := [panel for panel in figure.panels if isinstance(panel, Plot)]:
        yield from plot_sheets(plots, fonts)
    yield from forest_sheets([panel for panel in figure.panels if isinstance(panel, Forest) and panel.rows], fonts)


def _reasons(figure: Figure) -> list[str]:
    """A note on the rows of forests that have no estimate, and the points of series that have none."""
    cells = [cell for panel in figure.panels if isinstance(panel, Forest) for _, cell in panel.rows]
    rows = dict.fromkeys(cell.reason for cell in cells if isinstance(cell, Withheld))
    lines = [series for panel in figure.panels if isinstance(panel, Plot) for series in panel.series]
    points = dict.fromkeys(reason for series in lines for reason in series.withheld)
    notes = ((f"{DASH} Not shown", rows), ("Some estimates are not drawn", points))
    return [f"{opening}: {'; or '.join(reasons)}." for opening, reasons in notes if reasons]
