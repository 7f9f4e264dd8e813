import logging
import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from registry_surv.errors import PipelineError
from registry_surv.publish.document import (
    Column,
    Document,
    Estimate,
    Figure,
    Forest,
    Paragraph,
    Plot,
    ReportTable,
    Section,
    Series,
    Withheld,
)
from registry_surv.publish.printing import cell_text
from registry_surv.publish.report import write_document
from registry_surv.spec.report import Report
from tests.publish.reports import html_text, pdf_pages, pdf_text, sheet_rows, workbook

AWKWARD = [
    "<script>alert(1)</script>",
    "=1+1",
    "$x$",
    r"$\frac{$",
    '"><b>&amp;',
    "_first",
    "{=A1}",
    "Łódź Ελλάς Київ",
]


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
    with matplotlib.rc_context({"text.usetex": True}):  # as a user's matplotlibrc might say
        write_document(Document(AWKWARD[0], sections, AWKWARD[1], AWKWARD[4], [AWKWARD[:2]]), folder, Report())
    return folder


def test_labels_stay_text_in_html(awkward):
    assert not re.search(r"<script|<b>", (awkward / "report.html").read_text(encoding="utf-8"))
    assert all(html_text(awkward).count(label) >= 18 for label in AWKWARD)


def test_labels_stay_text_in_the_pdf(awkward):
    text = pdf_text(awkward)
    assert all(text.count(label) >= 18 for label in AWKWARD)


def test_labels_stay_text_in_the_workbook(awkward):
    cells = [cell for sheet in workbook(awkward) for row in sheet.iter_rows() for cell in row if cell.value]
    assert {cell.data_type for cell in cells} == {"s"}
    assert set(AWKWARD) <= {cell.value for cell in cells}


def test_labels_stay_text_in_figure_files_and_stay_out_of_their_names(awkward):
    files = list((awkward / "figures").iterdir())
    texts = [text for file in files for text in ElementTree.parse(file).getroot().itertext()]
    # Title, legend, point and two axes in one figure; title, row and axis in the other.
    assert [texts.count(label) for label in AWKWARD] == [8] * len(AWKWARD)
    assert all(re.fullmatch(r"figure-\d+[a-z0-9-]*\.svg", file.name) for file in files)


def test_control_characters_in_a_label_break_no_format(tmp_path):
    write_document(document(*everywhere("a\x00b\x1b\nc")), tmp_path, Report())
    for file in (tmp_path / "figures").iterdir():
        assert "a b c" in ElementTree.parse(file).getroot().itertext()
    assert "a b c" in pdf_text(tmp_path)


def test_a_character_that_no_font_has_is_replaced_with_a_warning(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("registry_surv.publish.typesetting.installed_fonts", list)
    with caplog.at_level(logging.WARNING):
        write_document(document(*everywhere("Lung 肺")), tmp_path, Report())
    assert "肺 (U+80BA)" in caplog.text and "report.font" in caplog.text
    assert "Lung \N{REPLACEMENT CHARACTER}" in pdf_text(tmp_path) and "Lung 肺" in html_text(tmp_path)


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
    table = ReportTable("Survival", [Column("Site"), Column("Net (95% CI)", "percent")], rows)
    write_document(document(table), tmp_path, Report(formats="xlsx", rules=rules))
    shown, withheld = sheet_rows(tmp_path, "Survival")
    assert list(shown) == ["Site", "Net", "Net, lower 95% limit", "Net, upper 95% limit", "Why not shown"]
    assert list(shown.values()) == ["a", pytest.approx(value), 50, 60, None]
    assert list(withheld.values()) == ["b", *["\N{EN DASH}"] * 3, "too few"]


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
    settings = Report(formats=["html", "pdf", "xlsx", "svg", "png"])
    write_document(document(*everywhere("Colon")), tmp_path, settings)
    first = contents(tmp_path)
    write_document(document(*everywhere("Colon")), tmp_path, settings)
    assert contents(tmp_path) == first
    assert first[Path("figures/figure-1-colon.png")].startswith(b"\x89PNG")
