"""The report as a Word file, for a registry that edits before it publishes."""

import io
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.shared import Inches, Mm, Pt

from registry_surv.language import current_language, tr
from registry_surv.report.document import Document, Findings, KeyFigures, Paragraph
from registry_surv.report.formats.columns import fit_columns
from registry_surv.report.formats.office_zip import NO_TIME, repacked
from registry_surv.report.formats.word_styles import PLAIN_TABLE, TABLE, TABLE_TEXT_SIZE, add_styles, element, shading
from registry_surv.report.layout import DrawnFigure, DrawnGallery, Item, LaidOutSection, Picture, with_appendix
from registry_surv.report.logo import Logo
from registry_surv.report.plots.sheet import WIDE
from registry_surv.report.printing import PrintedTable, one_line
from registry_surv.spec.report import Report

_PAPERS = {"a4": (Mm(210), Mm(297)), "letter": (Inches(8.5), Inches(11))}
_NARROWER_FONT = 1.2
"""Calibri at this many times the size takes no more room than DejaVu Sans, in which columns are measured."""
_GALLERY_SCALE = 0.86
"""Word cannot shrink figures to keep a cancer on its page, as Typst does, so they leave some room."""


def write_word(
    document: Document,
    sections: Sequence[LaidOutSection],
    path: Path,
    settings: Report,
    logo: Logo | None,
    pngs: Mapping[Picture, bytes],
) -> None:
    writer, sections = _Writer(settings, pngs), with_appendix(sections)
    writer.cover(document, logo)
    writer.footer(settings.footer or document.title)
    writer.contents(sections)
    writer.sections(sections)
    writer.about(document)
    buffer = io.BytesIO()
    writer.word.save(buffer)
    path.write_bytes(repacked(buffer))


def _field_start(paragraph: Any, instruction: str) -> None:
    code = element("instrText")
    code.text = instruction
    for part in (element("fldChar", fldCharType="begin"), code, element("fldChar", fldCharType="separate")):
        paragraph.add_run()._r.append(part)


def _field_end(paragraph: Any) -> None:
    paragraph.add_run()._r.append(element("fldChar", fldCharType="end"))


def _headings(sections: Sequence[LaidOutSection]) -> list[tuple[int, LaidOutSection]]:
    return [pair for section in sections for pair in ((1, section), *((2, page) for page in section.pages))]


class _Writer:
    def __init__(self, settings: Report, pngs: Mapping[Picture, bytes]) -> None:
        self.word: Any = docx.Document()
        self._main, self._pngs = settings.colours.main, pngs
        add_styles(self.word, self._main)
        # python-docx searches all styles for each paragraph that names one.
        self._style_id = cache(lambda name: self.word.styles[name].style_id)
        page = self.word.sections[0]
        page.page_width, page.page_height = _PAPERS[settings.paper]
        page.left_margin = page.right_margin = Pt((page.page_width.pt - WIDE) / 2)
        page.top_margin, page.bottom_margin, page.footer_distance = Pt(44), Pt(52), Pt(26)
        page.different_first_page_header_footer = True
        for mode in self.word.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']"):
            mode.attrib.update(element("compatSetting", val=15).attrib)  # or Word opens it as a file of 2010

    def _write(self, paragraph: Any, text: str, style: str) -> Any:
        paragraph._p.style = self._style_id(style)
        if text:
            paragraph.add_run(one_line(text))
        return paragraph

    def _add(self, text: str, style: str = "Normal") -> Any:
        return self._write(self.word.add_paragraph(), text, style)

    def _picture(self, paragraph: Any, png: bytes, width: float, alt: str) -> None:
        shape = self._write(paragraph, "", "Picture").add_run().add_picture(io.BytesIO(png), width=Pt(width))
        shape._inline.docPr.set("descr", one_line(alt))

    def cover(self, document: Document, logo: Logo | None) -> None:
        about = self.word.core_properties
        about.title, about.subject = one_line(document.title)[:255], one_line(document.subtitle)[:255]
        about.author = about.comments = about.last_modified_by = ""
        about.created = about.modified = NO_TIME
        about.language = current_language().tag
        if logo:
            width, height = logo.size
            self._picture(self.word.add_paragraph(), logo.png, min(230, 62 * width / height), tr("Logo"))
        self._add(document.title, "Title")
        lines = [
            (document.subtitle, "Subtitle"),
            *((line, "Normal") for line in document.scope),
            (document.notice, "Notice"),
        ]
        for text, style in lines:
            if text:
                self._add(text, style)

    def footer(self, text: str) -> None:
        self.word.styles["Footer"].paragraph_format.tab_stops.add_tab_stop(Pt(WIDE), WD_TAB_ALIGNMENT.RIGHT)
        paragraph = self._write(self.word.sections[0].footer.paragraphs[0], text, "Footer")
        paragraph.add_run("\t")
        _field_start(paragraph, "PAGE")
        _field_end(paragraph)

    def contents(self, sections: Sequence[LaidOutSection]) -> None:
        """A field that holds links to the headings. Only Word knows their pages, so it is asked to fill them in."""
        self._add(tr("Contents"), "TOC Heading")
        for level in (1, 2):
            stops = self.word.styles[f"toc {level}"].paragraph_format.tab_stops
            stops.add_tab_stop(Pt(WIDE), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS)
        headings = _headings(sections)
        for index, (level, section) in enumerate(headings):
            entry = self._add("", f"toc {level}")
            if index == 0:
                _field_start(entry, r'TOC \o "1-2" \h \z')
            entry._p.append(element("hyperlink", entry.add_run(one_line(section.title))._r, anchor=f"_Toc{index}"))
            if index == len(headings) - 1:
                _field_end(entry)
        self.word.settings.element.insert_element_before(element("updateFields", val="true"), "w:compat")

    def sections(self, sections: Sequence[LaidOutSection]) -> None:
        above = None
        for index, (level, section) in enumerate(_headings(sections)):
            heading = self._add("", f"Heading {level}")
            heading._p.append(element("bookmarkStart", id=index, name=f"_Toc{index}"))
            heading.add_run(one_line(section.title))
            heading._p.append(element("bookmarkEnd", id=index))
            joins_heading = above is not None and above.shares_first_page and section is above.pages[0]
            if above is None or (
                (above.own_page or section.own_page or section.shares_first_page) and not joins_heading
            ):
                heading.paragraph_format.page_break_before = True
            for item in section.items:
                self._item(item)
            above = section

    def about(self, document: Document) -> None:
        if document.about:
            self._add(tr("About this report"), "Topic Heading")
        for term, text in document.about:
            self._add(f"{term}: {text}", "Note")

    def _item(self, item: Item) -> None:
        match item:
            case Paragraph():
                if item.heading:
                    self._add(item.heading, "Topic Heading")
                self._add(item.text)
            case Findings():
                for finding in item.items:
                    line = self._add(finding.heading and f"{finding.heading}\N{EN SPACE}", "List Bullet")
                    for run in line.runs:
                        run.style = "Strong"
                    line.add_run(one_line(finding.text))
            case KeyFigures():
                self._tiles(item)
            case PrintedTable():
                self._table(item)
            case DrawnFigure():
                for title, picture in item.captioned:
                    self._add(title, "Caption")
                    self._picture(self.word.add_paragraph(), self._pngs[picture], picture.width, item.alt)
            case DrawnGallery():
                self._gallery(item)
        if isinstance(item, PrintedTable | DrawnFigure | DrawnGallery):
            for note in item.notes or [""]:  # Word joins two tables that have no paragraph between them
                self._add(note, "Note")

    def _grid(self, widths: Sequence[float], style: str) -> Any:
        table = self.word.add_table(0, len(widths), style)
        table.autofit = False
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Pt(width)
        if current_language().direction == "rtl":
            table._tbl.bidiVisual_val = True
        return table

    def _row(self, table: Any, *, is_heading: bool = False) -> Any:
        row = table.add_row()
        row._tr.get_or_add_trPr().extend([element("cantSplit"), *([element("tblHeader")] if is_heading else [])])
        return row.cells

    def _tiles(self, tiles: KeyFigures) -> None:
        table = self._grid([WIDE / len(tiles.figures)] * len(tiles.figures), PLAIN_TABLE)
        for part, style in (("label", "Table Text"), ("value", "Key Figure"), ("detail", "Note")):
            for cell, tile in zip(self._row(table), tiles.figures, strict=True):
                cell._tc.get_or_add_tcPr().append(shading(self._main))
                self._write(cell.paragraphs[0], getattr(tile, part), style)
        self._add("", "Note")

    def _gallery(self, gallery: DrawnGallery) -> None:
        table = self._grid([WIDE / 2] * 2, PLAIN_TABLE)
        pictures = [(figure.alt, *captioned) for figure in gallery.figures for captioned in figure.captioned]
        for first in range(0, len(pictures), 2):
            for cell, (alt, title, picture) in zip(self._row(table), pictures[first : first + 2], strict=False):
                # In a table's cell, 'keep with next' would chain the rows together.
                self._write(cell.paragraphs[0], title, "Caption").paragraph_format.keep_with_next = False
                self._picture(cell.add_paragraph(), self._pngs[picture], _GALLERY_SCALE * picture.width, alt)

    def _table(self, printed: PrintedTable) -> None:
        if printed.title:
            self._add(printed.title, "Caption")
        fit = fit_columns(printed, WIDE)
        table = self._grid(fit.widths, TABLE)
        styles = ["Table Text" if column.style == "text" else "Table Number" for column in printed.columns]
        if printed.spans:
            cells, first = self._row(table, is_heading=True), 0
            for over, span in printed.spans:
                cell = cells[first].merge(cells[first + span - 1])
                self._write(cell.paragraphs[0], over, "Table Text").alignment = WD_ALIGN_PARAGRAPH.CENTER
                first += span
        for cell, column, style in zip(self._row(table, is_heading=True), printed.columns, styles, strict=True):
            self._write(cell.paragraphs[0], column.heading, style).paragraph_format.keep_with_next = True
        for heading, rows in printed.parts:
            if heading:
                cells = self._row(table)
                self._write(cells[0].merge(cells[-1]).paragraphs[0], heading, "Table Part")
            for row in rows:
                # Every row keeps its labels, since an editor may sort the rows or delete some.
                for cell, (text, limits), style in zip(self._row(table), row.cells, styles, strict=True):
                    paragraph = self._write(cell.paragraphs[0], text, style)
                    if limits:
                        between = "\n" if fit.is_stacked else " "
                        paragraph.add_run(between + limits)._r.style = self._style_id("Limits")
        if (size := _NARROWER_FONT * fit.size) < TABLE_TEXT_SIZE:
            for run in table._tbl.xpath(".//w:r"):
                run.get_or_add_rPr().sz_val = Pt(size)
