"""A national report on paper, on a phone and in Word, with a registry's own logo, colours and footer."""

import io
import re

import docx
import pypdf
import pytest
from PIL import Image
from pydantic import ValidationError

from registry_surv.errors import PipelineError
from registry_surv.language import Language, use_language
from registry_surv.report.checks import check_report
from registry_surv.report.document import Document, Gallery, Paragraph, Section
from registry_surv.report.files import write_document
from registry_surv.spec.report import Report
from registry_surv.spec.yaml_file import read_yaml
from tests.report.browser import chromium
from tests.report.national import CANCERS, national
from tests.report.reports import html_text, pdf_pages, word_text, workbook

SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 10">{}<circle cx="5" cy="5" r="4"/></svg>'
FOOTER = "Official statistics <b>#1</b>"
HEADINGS = ["Key findings", "Summary", "Cancer by cancer", "Testis", "Thyroid", "Methods"]
PHONE, DESKTOP = (390, 664), (1280, 720)
"""What a browser's own bars leave of the screen."""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("national")
    (folder / "logo.svg").write_text(SVG.format(""))
    formats = ["html", "pdf", "xlsx", "docx", "svg"]
    settings = Report(formats=formats, logo=folder / "logo.svg", colours={"main": "#7A1F3D"}, footer=FOOTER)
    with use_language(Language("de_DE")):
        write_document(national(), folder, settings)
    return folder


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as page:
        yield page


def test_a_colour_without_quotes_is_pointed_out(tmp_path):
    (tmp_path / "a.yaml").write_text("report:\n  colours: {main: #7a1f3d}\n  paper: a4\n")
    with pytest.raises(PipelineError, match='line 2: # starts a comment, so put the colour in quotes: "#7a1f3d"'):
        read_yaml(tmp_path / "a.yaml")


def test_the_key_findings_and_each_cancer_have_one_page_which_the_contents_give(report):
    cover, contents, key, _summary, _its_end, testis, thyroid, _methods = pdf_pages(report)
    assert all(line in cover for line in (*national().scope, national().notice))
    assert re.findall(r"([A-Z][a-z ]+) [. ]+(\d)", contents) == list(zip(HEADINGS, "346678", strict=True))
    assert all(words in key for words in ("65.2%", "Finding 5", *CANCERS))
    assert all(words in page for page in (testis, thyroid) for words in ("At risk", "Region 11", "Bands and bars"))


@pytest.mark.parametrize("figures", [6, 8])
def test_on_the_shorter_letter_paper_figures_shrink_to_keep_a_cancer_on_its_page(tmp_path, figures):
    *opening, gallery = national(1).sections[2].pages[0].blocks
    full = Section("Testis", [*opening, Gallery([*gallery.figures, *gallery.figures][:figures])])
    write_document(Document("Title", [Section("Cancers", [], [full])]), tmp_path, Report(formats="pdf", paper="letter"))
    _cover, _contents, only = pypdf.PdfReader(tmp_path / "report.pdf").pages
    assert (only.mediabox.width, only.mediabox.height) == (8.5 * 72, 11 * 72)


def tags(element):
    element = element.get_object()
    if isinstance(element, list):
        yield from (tag for child in element for tag in tags(child))
    elif isinstance(element, dict):
        yield element
        yield from tags(element.get("/K", pypdf.generic.NullObject()))


def test_the_pdf_is_tagged_and_has_a_language_bookmarks_alternative_texts_and_a_footer(report):
    pdf = pypdf.PdfReader(report / "report.pdf")
    assert pdf.root_object["/Lang"] == "de-DE"
    assert b"<pdfuaid:part>1<" in pdf.root_object["/Metadata"].get_data()
    marks = [mark.title for entry in pdf.outline for mark in (entry if isinstance(entry, list) else [entry])]
    assert marks == ["Contents", *HEADINGS]
    alts = [tag["/Alt"] for tag in tags(pdf.root_object["/StructTreeRoot"]) if tag.get("/S") == "/Figure"]
    assert len(alts) == 1 + 1 + 2 * 6 and alts[:2] == ["Logo", "Cancers ranked by survival"]
    assert all(page.endswith(f"{FOOTER} {number}") for number, page in enumerate(pdf_pages(report)[1:], start=2))


def test_only_printed_tables_are_numbered_and_a_workbook_table_leaves_no_trace(report):
    for text in (html_text(report), " ".join(pdf_pages(report)), word_text(report)):
        assert re.findall(r"(?:Table|Figure) \d+\.", text) == ["Table 1."]
        assert "Life tables" not in text and "Every interval" not in text
        assert text.count("Bands and bars") == 2  # once under each gallery
    assert workbook(report).sheetnames == ["Contents", "Notes", "Survival", "Every interval"]


def test_figure_files_are_named_for_their_page(report):
    names = {file.name for file in (report / "figures").iterdir()}
    assert len(names) == 1 + 2 * 6 and "thyroid-years-of-life-lost.svg" in names


def test_the_word_file_has_styles_real_tables_and_described_pictures(report):
    word = docx.Document(report / "report.docx")
    assert [line.text for line in word.paragraphs if line.style.name in ("Heading 1", "Heading 2")] == HEADINGS
    assert [line.text for line in word.paragraphs if line.style.name.startswith("toc ")] == HEADINGS
    assert word.element.xpath("//w:hyperlink/@w:anchor") == word.element.xpath("//w:bookmarkStart/@w:name")
    assert str(word.styles["Heading 1"].font.color.rgb) == "7A1F3D"
    assert word.styles.element.xpath("w:docDefaults//w:lang/@w:val") == ["de-DE"]
    assert word.sections[0].footer.paragraphs[0].text.startswith(FOOTER)
    summary = next(table for table in word.tables if table.style.name == "Report Table")
    assert len(summary._tbl.xpath(".//w:tblHeader")) == 2 and len(summary.rows) == 2 + 3 * len(CANCERS)
    assert [summary.cell(2, column).text for column in (0, 1, 2, 4)] == [
        "Testis",
        "Men",
        "123.450",
        "96,0 (93,9\N{EN DASH}97,9)",
    ]
    alts = word.element.xpath("//wp:docPr/@descr")
    assert len(alts) == len(word.inline_shapes) == 1 + 1 + 2 * 6 and alts[1] == "Cancers ranked by survival"


def boxes(page, selector):
    """Of the elements that are displayed."""
    found = f"[...document.querySelectorAll('{selector}')].filter(e => e.getClientRects().length)"
    return page.evaluate(f"{found}.map(e => e.getBoundingClientRect().toJSON())")


@pytest.mark.parametrize("screen", [PHONE, DESKTOP])
def test_in_chromium_the_key_figures_are_in_view_and_all_can_be_read(report, browser, screen):
    width, height = screen
    browser.resize(width, height)
    browser.open(report / "report.html")
    assert (browser.requests, browser.console) == ([(report / "report.html").as_uri()], [])
    tiles = boxes(browser, ".tiles > div")
    assert len(tiles) == 4 and all(tile["bottom"] <= height and tile["right"] <= width for tile in tiles)
    assert browser.evaluate("document.documentElement.scrollWidth") <= width
    five_years = boxes(browser, "#section-2 tbody td:nth-child(5)")
    assert len(five_years) == 3 * len(CANCERS) and all(cell["right"] <= width - 12 for cell in five_years)
    shown = "[...document.querySelectorAll('svg text')].filter(text => text.getClientRects().length)"
    pixels = f"{shown}.map(text => parseFloat(getComputedStyle(text).fontSize) * text.ownerSVGElement.getScreenCTM().a)"
    assert min(browser.evaluate(pixels)) >= 9.5
    assert len({box["left"] for box in boxes(browser, ".gallery figure")}) == (1 if screen == PHONE else 2)
    assert len(boxes(browser, "#section-1 svg")) == 1  # the wide form or the narrow one


@pytest.mark.parametrize("width", [320, 390, 800])
def test_on_a_small_screen_the_contents_are_one_tap_from_anywhere(report, browser, width):
    browser.resize(width, PHONE[1])
    browser.open(report / "report.html", "#section-3-2")
    (button,) = boxes(browser, ".up")
    assert browser.evaluate("scrollY") > PHONE[1] and 0 < button["top"] < button["bottom"] <= PHONE[1]
    browser.evaluate(f"document.elementFromPoint({button['x'] + 9}, {button['y'] + 9}).click()")
    links = boxes(browser, "nav a")
    assert len(links) == len(HEADINGS) and all(0 <= link["top"] < PHONE[1] for link in links)


def test_in_chromium_no_text_is_cut_off_by_its_figure(report, browser):
    for screen in (PHONE, DESKTOP):
        browser.resize(*screen)
        browser.open(report / "report.html")
        cut = """[...document.querySelectorAll('svg text')].filter(text => {
            const a = text.getBoundingClientRect(), b = text.ownerSVGElement.getBoundingClientRect();
            return a.left < b.left - 2 || a.right > b.right + 2 || a.top < b.top - 2 || a.bottom > b.bottom + 2;
        }).map(text => text.textContent)"""
        assert browser.evaluate(cut) == []


def test_in_chromium_the_page_has_its_logo_colour_footer_and_language(report, browser, tmp_path):
    browser.open(report / "report.html")
    assert browser.evaluate("[document.scripts.length, document.images[0].naturalWidth > 0]") == [0, True]
    assert browser.evaluate("getComputedStyle(document.querySelector('h2')).color") == "rgb(122, 31, 61)"
    assert browser.evaluate("document.querySelector('footer p').innerText") == FOOTER
    language = "[document.documentElement.lang, document.dir]"
    assert browser.evaluate(language) == ["de-DE", "ltr"]
    with use_language(Language("he")):
        write_document(national(1), tmp_path, Report(formats="html"))
    browser.resize(*PHONE)
    browser.open(tmp_path / "report.html")
    assert browser.evaluate(language) == ["he", "rtl"]
    assert browser.evaluate("document.documentElement.scrollWidth") == PHONE[0]


def picture(kind):
    buffer = io.BytesIO()
    Image.new("RGB", (40, 10), "red").save(buffer, kind)
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["png", "jpeg"])
def test_a_logo_may_be_a_bitmap_and_keeps_its_shape(tmp_path, kind):
    (tmp_path / "logo").write_bytes(picture(kind))
    settings = Report(formats=["html", "pdf", "docx"], logo=tmp_path / "logo")
    write_document(Document("Title", [Section("Section", [Paragraph("Text")])]), tmp_path, settings)
    assert f'src="data:image/{kind};base64,' in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert [logo.image.size for logo in pypdf.PdfReader(tmp_path / "report.pdf").pages[0].images] == [(40, 10)]
    (logo,) = docx.Document(tmp_path / "report.docx").inline_shapes
    assert logo.width / logo.height == pytest.approx(4, rel=0.01)


BAD_LOGOS = {
    "there is no file": None,
    "is not a PNG, JPEG or SVG": picture("gif"),
    "is not a PNG": b"<html></html>",
    "cannot be drawn": picture("png")[:40],
    "at most 2 MB": picture("png") + bytes(2_000_000),
    "holds a script": SVG.format("<script>alert(1)</script>").encode(),
    "a script": SVG.format('<g onload="alert(1)"/>').encode(),
    "links to another file": SVG.format('<image href="other.png"/>').encode(),
}


@pytest.mark.parametrize("message", BAD_LOGOS)
def test_a_logo_that_cannot_be_used_is_refused_before_any_work(tmp_path, message):
    if BAD_LOGOS[message]:
        (tmp_path / "logo").write_bytes(BAD_LOGOS[message])
    with pytest.raises(PipelineError, match=f"report.logo: .*{message}"):
        check_report(Report(logo=tmp_path / "logo"), {})


@pytest.mark.parametrize(
    ("colours", "message"),
    [
        ({"main": None}, "with the quotes"),
        ({"main": "red; }"}, "write a colour as"),
        ({"series": ["#0072b2", "blue"]}, "write a colour as"),
        ({"series": []}, "at least 1"),
        ({"main": "#ff0"}, "1.07 to 1"),  # 1.05 / (0.2126 + 0.7152 + 0.05)
    ],
)
def test_a_colour_that_cannot_be_used_is_refused(colours, message):
    with pytest.raises(ValidationError, match=message):
        Report(colours=colours)
