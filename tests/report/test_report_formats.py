import logging
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pypdf
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from registry_surv.errors import PipelineError
from registry_surv.language import Language, use_language
from registry_surv.report.document import (
    Column,
    Document,
    Estimate,
    Figure,
    Forest,
    Gallery,
    Paragraph,
    Plot,
    ReportTable,
    Section,
    Series,
    Withheld,
)
from registry_surv.report.files import write_document
from registry_surv.report.printing import cell_text
from registry_surv.spec.report import Report
from tests.report.reports import html_text, pdf_pages, pdf_text, sheet_rows, word_text, workbook

AWKWARD = [
    "<script>alert(1)</script>",
    "=1+1",
    "$x$",
    r"$\frac{$",
    '"><b>&amp;',
    "_first",
    "{=A1}",
    "Łódź Ελλάς Київ",
    '#read("a") *b* @c',
]

EVERY_FORMAT = Report(formats=["html", "pdf", "xlsx", "docx", "svg", "png"])


def document(*blocks, title="Title"):
    return Document(title, [Section("Section", blocks)])


def everywhere(label):
    line = Series(label, [0, 1], [1, 0.5], names=["", label])
    return [
        Paragraph(label),
        ReportTable(label, [Column(label), Column(label, "count", over=label)], [[label, Withheld(label)]], [label]),
        Figure(label, label, [Plot(label, [line], label, label)], [label]),
        Figure(label, label, [Forest(label, [(label, Estimate(1, 0.5, 2))], label)]),
    ]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    sections = [Section(label, everywhere(label)) for label in AWKWARD]
    write_document(Document(AWKWARD[0], sections, AWKWARD[1], AWKWARD[4], [AWKWARD[:2]]), folder, EVERY_FORMAT)
    return folder


def test_labels_stay_text_in_html(awkward):
    assert not re.search(r"<script|<b>", (awkward / "report.html").read_text(encoding="utf-8"))
    assert all(html_text(awkward).count(label) >= 18 for label in AWKWARD)


def test_labels_stay_text_in_the_pdf(awkward):
    text = pdf_text(awkward)
    assert all(text.count(label) >= 18 for label in AWKWARD)


def test_labels_stay_text_in_the_word_file(awkward):
    text = word_text(awkward)
    assert all(text.count(label) >= 12 for label in AWKWARD)  # its figures are pictures


def test_labels_stay_text_in_the_workbook(awkward):
    cells = [cell for sheet in workbook(awkward) for row in sheet.iter_rows() for cell in row if cell.value]
    assert {cell.data_type for cell in cells} == {"s"}
    assert set(AWKWARD) <= {cell.value for cell in cells}


def test_labels_stay_text_in_figure_files_and_stay_out_of_their_names(awkward):
    files = list((awkward / "figures").glob("*.svg"))
    texts = [text for file in files for text in ElementTree.parse(file).getroot().itertext()]
    # Title, legend, point and two axes in one figure; title, row and axis in the other.
    assert [texts.count(label) for label in AWKWARD] == [8] * len(AWKWARD)
    assert all(re.fullmatch(r"figure-\d+[a-z0-9-]*\.svg", file.name) for file in files)


def test_control_characters_in_a_label_break_no_format(tmp_path):
    write_document(document(*everywhere("a\x00b\x1b\n\ufeffc")), tmp_path, EVERY_FORMAT)
    for file in (tmp_path / "figures").glob("*.svg"):
        assert "a b c" in ElementTree.parse(file).getroot().itertext()
    assert "a b c" in pdf_text(tmp_path) and "a b c" in word_text(tmp_path)
    assert sheet_rows(tmp_path, "Table 1")[0]["Remarks"] == "a b c"


def test_a_character_that_no_font_has_is_replaced_with_a_warning(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("registry_surv.report.typesetting.installed_fonts", list)
    with caplog.at_level(logging.WARNING):
        write_document(document(*everywhere("Lung 肺")), tmp_path, Report())
    assert "肺 (U+80BA)" in caplog.text and "report.font" in caplog.text
    assert "Lung \N{REPLACEMENT CHARACTER}" in pdf_text(tmp_path) and "Lung 肺" in html_text(tmp_path)


def font_with(character, path):
    """A font whose only letter is a triangle."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((500, 800))
    pen.lineTo((1000, 0))
    pen.closePath()
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder([".notdef", "letter"])
    font.setupCharacterMap({ord(character): "letter"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "letter": pen.glyph()})
    font.setupHorizontalMetrics(dict.fromkeys([".notdef", "letter"], (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangle", "styleName": "Regular", "psName": "Triangle"})
    font.setupOS2(fsType=0)
    font.setupPost()
    font.save(path)
    return path


@pytest.mark.parametrize("is_installed", [False, True])
def test_the_given_font_or_an_installed_one_sets_another_script(tmp_path, caplog, monkeypatch, is_installed):
    font = font_with("肺", tmp_path / "font.ttf")
    monkeypatch.setattr("registry_surv.report.typesetting.installed_fonts", lambda: [font] * is_installed)
    write_document(document(*everywhere("肺")), tmp_path, Report(formats="pdf", font=None if is_installed else font))
    assert pdf_text(tmp_path).count("肺") >= 18 and not caplog.text


def test_hebrew_runs_from_right_to_left_in_the_pdf(tmp_path, caplog):
    write_document(document(Paragraph("א 1 ב 2")), tmp_path, Report(formats="pdf"))
    drawn = {}

    def note(text, matrix, text_matrix, *_):
        drawn.update({digit: matrix[4] + text_matrix[4] for digit in "12" if text.strip() == digit})

    pypdf.PdfReader(tmp_path / "report.pdf").pages[2].extract_text(visitor_text=note)
    assert drawn["2"] < drawn["1"] and not caplog.text


def test_text_that_rules_out_pdf_ua_still_gives_a_pdf(tmp_path, caplog):
    write_document(document(Paragraph("Lung \N{ARABIC NUMBER SIGN}")), tmp_path, Report(formats="pdf"))
    assert "does not meet PDF/UA" in caplog.text and "Lung" in pdf_text(tmp_path)


def test_a_font_that_is_not_truetype_is_refused(tmp_path):
    (tmp_path / "font.ttf").write_text("not a font")
    with pytest.raises(PipelineError, match="TrueType"):
        write_document(document(Paragraph("x")), tmp_path, Report(font=tmp_path / "font.ttf"))


@pytest.mark.parametrize(
    ("cell", "column", "text"),
    [
        (Estimate(0.54321, 0.5, 0.58), Column("", "percent"), "54.3 (50.0\N{EN DASH}58.0)"),
        (Estimate(0.2, -0.1, 0.5), Column("", "number"), "0.2 (\N{MINUS SIGN}0.1 to 0.5)"),
        (Estimate(3.0, 2.0, None), Column("", "time"), "3 (2 to \N{EN DASH})"),
        (-0.0001, Column("", "percent"), "0.0"),
        (1 / 12, Column("", "time"), "0.08"),
        (15564, Column("", "count"), "15,564"),
        (0.0004, Column("", "p_value"), "<0.001"),
    ],
)
def test_cells_print_as_statisticians_write_them(cell, column, text):
    assert cell_text(cell, column) == text


@pytest.mark.parametrize(("rules", "value"), [(None, 54.321), ("standard", 54.3)])
def test_the_workbook_has_numbers_with_only_the_printed_digits_when_counts_are_protected(tmp_path, rules, value):
    rows = [["a", Estimate(0.54321, 0.5, 0.6)], ["b", Withheld("too few")]]
    table = ReportTable("Survival", [Column("Site"), Column("Net (95% CI)", "percent", level="95%")], rows)
    write_document(document(table), tmp_path, Report(formats="xlsx", rules=rules))
    shown, withheld = sheet_rows(tmp_path, "Survival")
    assert list(shown) == ["Site", "Net", "Net, lower 95% limit", "Net, upper 95% limit", "Remarks"]
    assert list(shown.values()) == ["a", pytest.approx(value), 50, 60, None]
    assert list(withheld.values()) == ["b", *["\N{EN DASH}"] * 3, "too few"]


def test_tabs_have_legal_names_of_their_own_and_the_contents_link_to_them(tmp_path):
    wanted = ["Survival: men/women?", "survival men women", "History", "'Quoted'", "Crohn's", "[]", "notes"]
    wanted += ["Age-standardised net survival by region", "Age-standardised net survival by stage"]
    tables = [ReportTable(title, [Column("A")], [["x"]]) for title in wanted]
    tables += [ReportTable("A long title", [Column("A")], [["x"]], tab="Short", place="workbook")]
    tables += [ReportTable("A repeat", [Column("A")], [["x"]], place="page_only")]
    write_document(document(*tables), tmp_path, Report(formats="xlsx"))
    book = workbook(tmp_path)
    names = ["Survival men women", "survival men women (2)", "History (2)", "Quoted", "Crohn's", "Table", "notes (2)"]
    names += ["Age-standardised net survival", "Age-standardised net (2)", "Short"]
    assert book.sheetnames == ["Contents", "Notes", *names]
    links = [cell.hyperlink.location for cell in book["Contents"]["A"] if cell.hyperlink]
    assert links == ["'{}'!A1".format(name.replace("'", "''")) for name in [*names, "Notes"]]


@pytest.mark.parametrize("level", ["95%", "99,5 %"])
def test_the_workbook_moves_the_confidence_level_to_the_limits(tmp_path, level):
    column = Column(f"Net ({level} CI)", "percent", level=level)
    write_document(
        document(ReportTable("Survival", [column], [[Estimate(0.5, 0.4, 0.6)]])), tmp_path, Report(formats="xlsx")
    )
    assert sheet_rows(tmp_path, "Survival") == [
        {"Net": 50, f"Net, lower {level} limit": 40, f"Net, upper {level} limit": 60}
    ]


def test_long_tables_are_printed_until_their_rows_are_used_up_and_then_say_where_they_are(tmp_path):
    tables = [
        ReportTable(name, [Column("A")], [[name]] * rows) for name, rows in (("Aa", 2900), ("Bb", 201), ("Cc", 200))
    ]
    write_document(document(*tables), tmp_path, Report(formats=["html", "xlsx"]))
    text = html_text(tmp_path)
    assert [text.count(name) for name in ("Aa", "Bb", "Cc")] == [2901, 1, 201]
    assert "Table 2. Bb: see the workbook, report.xlsx." in text and len(sheet_rows(tmp_path, "Bb")) == 201


def tick_labels(folder, anchor):
    texts = ElementTree.parse(next((folder / "figures").iterdir())).getroot().findall("{*}text")
    return [text.text for text in texts if text.get("text-anchor") == anchor]


@pytest.mark.parametrize(
    ("values", "ends"),
    [
        ([0.583, 0.741], ("55", "75")),
        ([0.621, 0.629], ("56", "68")),  # ten points about the middle, and out to the next ticks
        ([0.97, 0.99], ("90", "100")),
        ([0.002, 0.009], ("0.2", "0.9")),
        ([0.5, 0.5], ("44", "56")),
    ],
)
def test_an_axis_of_percentages_begins_and_ends_on_round_ticks(tmp_path, values, ends):
    plot = Plot("", [Series("", [2012, 2013], values, draw="joined")], percent=True)
    write_document(document(Gallery([Figure("Trend", "", [plot])])), tmp_path, Report(formats="svg"))
    ticks = tick_labels(tmp_path, "end")
    assert (ticks[0], ticks[-1]) == ends
    assert tick_labels(tmp_path, "middle") == ["2012", "2013"]


def test_ticks_are_in_the_language_of_the_report(tmp_path):
    with use_language(Language("de")):
        plot = Plot("", [Series("", [0, 0.5], [0, 1])], y_range=(0, 1))
        write_document(document(Figure("Curve", "", [plot])), tmp_path, Report(formats="svg"))
    assert tick_labels(tmp_path, "end") == ["0", "0,2", "0,4", "0,6", "0,8", "1"]


def test_a_bar_is_as_long_as_its_estimate_and_a_withheld_one_has_none(tmp_path):
    rows = [("A", Estimate(0.8, 0.7, 0.9)), ("B", Withheld("too few")), ("C", Estimate(0.2, 0.1, 0.3))]
    write_document(document(Figure("Ranked", "", [Forest("", rows, percent=True)])), tmp_path, Report(formats="svg"))
    svg = (tmp_path / "figures" / "figure-1-ranked.svg").read_text(encoding="utf-8")
    zero, hundred = (float(re.search(rf'<text x="([\d.]+)"[^>]*>{tick}<', svg)[1]) for tick in (0, 100))
    bars = np.array(re.findall(r'<path d="M([\d.]+) [\d.]+L([\d.]+)[^"]*z"', svg), dtype=float)
    assert (bars - zero) / (hundred - zero) == pytest.approx(np.array([[0, 0.8], [0, 0.2]]), abs=1e-3)


def test_a_label_keeps_its_colour_from_page_to_page(tmp_path):
    def page(title, labels):
        plot = Plot("", [Series(label, [0, 1], [1, 0.5]) for label in labels])
        return Section(title, [Gallery([Figure("Curve", "", [plot])])])

    pages = [page("Ovary", ["Women"]), page("Testis", ["Men"]), page("Lung", ["Men", "Women"])]
    settings = Report(formats="svg", colours={"series": ["#111111", "#222222"]})
    write_document(Document("Title", [Section("Cancers", [], pages)]), tmp_path, settings)
    used = {file.stem: set(re.findall("#(?:111111|222222)", file.read_text())) for file in tmp_path.glob("figures/*")}
    assert used == {"ovary-curve": {"#111111"}, "testis-curve": {"#222222"}, "lung-curve": {"#111111", "#222222"}}


def test_a_long_table_loses_no_row_in_the_pdf_and_repeats_its_headings(tmp_path):
    rows = [["Colon", f"row{number}x", number] for number in range(200)]
    table = ReportTable("Long", [Column("Site"), Column("Name"), Column("Patients", "count")], rows)
    write_document(document(table), tmp_path, Report(formats="pdf"))
    _cover, _contents, *pages = pdf_pages(tmp_path)
    assert re.findall(r"row(\d+)x", " ".join(pages)) == [str(number) for number in range(200)]
    assert len(pages) > 1 and all("Patients" in page and "Colon" in page for page in pages)


def test_a_curve_of_many_steps_stays_small_and_keeps_its_gap(tmp_path):
    x = np.linspace(0, 10, 50_000)
    y = [None if 4 < at < 4.001 else float(np.exp(-at / 5)) for at in x]
    plot = Plot("", [Series("", x.tolist(), y, y, y, "steps")])
    write_document(document(Figure("Curve", "", [plot])), tmp_path, Report(formats="svg"))
    svg = (tmp_path / "figures" / "figure-1-curve.svg").read_text()
    assert len(svg) < 150_000
    assert re.search(r'<path d="([^"]*)"[^>]*stroke="#0b4f7c"', svg)[1].count("M") == 2


def test_marks_on_a_curve_take_its_colour_but_not_its_line(tmp_path):
    lines = [Series("Men", [0, 1, 2], [1, 0.5, 0.4], draw="steps"), Series("Men", [0.5, 1.5], [1, 0.5], draw="points")]
    write_document(document(Figure("Curve", "", [Plot("", lines)])), tmp_path, Report(formats="svg"))
    svg = (tmp_path / "figures" / "figure-1-curve.svg").read_text()
    lines = re.findall('<path d="([^"]*)"[^>]*stroke="#0072b2"', svg)
    assert [line.count("L") for line in lines] == [1, 4]  # the legend's, and two steps
    assert re.search('<path d="([^"]*)" fill="#0072b2"', svg)[1].count("M") == 2


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_same_document_gives_the_same_bytes(tmp_path):
    write_document(document(*everywhere("Colon")), tmp_path, EVERY_FORMAT)
    first = contents(tmp_path)
    write_document(document(*everywhere("Colon")), tmp_path, EVERY_FORMAT)
    assert contents(tmp_path) == first
    # A clock that did not move between the two would hide a date.
    assert "/CreationDate" not in pypdf.PdfReader(tmp_path / "report.pdf").metadata
    for name in ("report.docx", "report.xlsx"):
        assert {part.date_time[0] for part in zipfile.ZipFile(tmp_path / name).infolist()} == {2000}
    assert first[Path("figures/figure-1-colon.png")].startswith(b"\x89PNG")
