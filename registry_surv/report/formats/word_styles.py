"""The styles of the Word file. All of its look is in them, so that an editor can change it in one place."""

from typing import Any

from docx.document import Document as WordDocument
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt, RGBColor

from registry_surv.language import current_language
from registry_surv.report.formats.columns import PAD
from registry_surv.report.plots.sheet import FAINT, INK, MUTED, tint

TABLE, PLAIN_TABLE = "Report Table", "Layout Table"
TABLE_TEXT_SIZE = 8.5
_SERIF, _SANS = "Cambria", "Calibri"


def element(tag: str, *children: Any, **attributes: object) -> Any:
    """An element of WordprocessingML that python-docx has no function for."""
    made = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    made.extend(children)
    return made


def add_styles(word: WordDocument, main: str) -> None:
    # Font, size, colour, bold, and the space before and after.
    paragraphs = {
        "Normal": (_SANS, 10.5, INK, False, 0, 6),
        "Title": (_SERIF, 32, main, True, 130, 12),
        "Subtitle": (_SERIF, 16, MUTED, False, 0, 28),
        "Heading 1": (_SERIF, 19, main, True, 20, 8),
        "Heading 2": (_SERIF, 15, main, True, 8, 5),
        "Topic Heading": (_SERIF, 11, main, True, 10, 3),
        "TOC Heading": (_SERIF, 19, main, True, 0, 8),
        "toc 1": (_SANS, 11, INK, True, 5, 1),
        "toc 2": (_SANS, 10.5, INK, False, 0, 1),
        "List Bullet": (_SANS, 10.5, INK, False, 0, 4),
        "Caption": (_SANS, 9.5, INK, True, 8, 3),
        "Picture": (_SANS, 10.5, INK, False, 0, 2),
        "Note": (_SANS, 7.5, MUTED, False, 2, 0),
        "Notice": (_SANS, 9.5, "#8a4b00", False, 28, 6),
        "Footer": (_SANS, 8, MUTED, False, 0, 0),
        "Table Text": (_SANS, TABLE_TEXT_SIZE, INK, False, 1, 1),
        "Table Number": (_SANS, TABLE_TEXT_SIZE, INK, False, 1, 1),
        "Table Part": (_SANS, TABLE_TEXT_SIZE, main, True, 5, 1),
        "Key Figure": (_SERIF, 20, main, True, 0, 0),
    }
    styles: Any = word.styles
    for name, (font, size, colour, bold, before, after) in paragraphs.items():
        if name not in styles:
            added = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name.startswith("toc"))
            added.base_style, added.quick_style = styles["Normal"], True
        style = styles[name]
        style.element._remove_rPr()  # the template's theme fonts and colours would win over ours
        style.font.name, style.font.size, style.font.color.rgb = (
            font,
            Pt(size),
            RGBColor.from_string(colour[1:].upper()),
        )
        style.font.bold = bold or None  # 'not bold' would overrule a table's heading row
        look = style.paragraph_format
        look.space_before, look.space_after, look.line_spacing = Pt(before), Pt(after), 1
    for name in ("Topic Heading", "Caption", "Table Part"):
        styles[name].paragraph_format.keep_with_next = True
    styles["TOC Heading"].paragraph_format.page_break_before = True
    styles["toc 2"].paragraph_format.left_indent = Pt(14)
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    styles["Footer"].paragraph_format.tab_stops.clear_all()
    for spacing in styles["List Bullet"].element.xpath(".//w:contextualSpacing"):
        spacing.getparent().remove(spacing)
    for border in styles["Title"].element.xpath(".//w:pBdr/w:bottom"):
        border.attrib.clear()
        border.attrib.update(_rule("bottom", main, 18, space=10).attrib)
    styles.add_style("Limits", WD_STYLE_TYPE.CHARACTER).font.color.rgb = RGBColor.from_string(MUTED[1:].upper())
    _add_table_styles(styles, main)
    _set_language(styles)


def shading(main: str) -> Any:
    return element("shd", val="clear", color="auto", fill=tint(main, 0.07)[1:])


def _rule(side: str, colour: str, eighths: int, space: int = 0) -> Any:
    return element(side, val="single", sz=eighths, space=space, color=colour[1:])


def _add_table_styles(styles: Any, main: str) -> None:
    def margins(points: float) -> Any:
        return element("tblCellMar", *(element(side, w=round(20 * points), type="dxa") for side in ("left", "right")))

    rules = element("tblBorders", _rule("top", main, 8), _rule("bottom", main, 6), _rule("insideH", FAINT, 4))
    heading = element("tblStylePr", element("rPr", element("b")), element("tcPr", shading(main)), type="firstRow")
    styles.add_style(TABLE, WD_STYLE_TYPE.TABLE).element.extend([element("tblPr", rules, margins(PAD)), heading])
    styles.add_style(PLAIN_TABLE, WD_STYLE_TYPE.TABLE).element.append(element("tblPr", margins(PAD)))


def _set_language(styles: Any) -> None:
    language = current_language()
    for default in styles.element.xpath("w:docDefaults//w:lang"):
        default.set(qn("w:val"), language.tag)
        if language.direction == "rtl":
            default.set(qn("w:bidi"), language.tag)
    if language.direction == "rtl":
        styles["Normal"].element.pPr.insert_element_before(element("bidi"), "w:spacing")
