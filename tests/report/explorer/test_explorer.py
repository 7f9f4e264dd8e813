"""The figures of explorer.html: on the page, in the download and in the file."""

import csv
import io
import json
import logging
import re

import polars as pl
import pytest

import registry_surv
from tests.report import planted as planted_run
from tests.report.explorer.reader import data_of, downloaded, each, estimates, redrawn, show, table, text, use
from tests.run import small_runs

SCRIPT = '</script><img src=missing.png onerror="console.error(1)">'
FORMULA = '=HYPERLINK("a,b";1)'
# Patients, and their deaths in the first and the second year. Nobody is lost, so survival is a plain share.
COHORTS = {
    ("Colon", "male", 2000): (203, 41, 20),  # 162 and 142 of 203: 79.8% and 70.0%
    ("Colon", "female", 2000): (101, 11, 30),  # 90 and 60 of 101: 89.1% and 59.4%
    ("Colon", "male", 2005): (1604, 400, 4),  # 1,204 and 1,200 of 1,604: 75.1% and 74.8%
    ("Colon", "female", 2005): (80, 8, 12),  # 90% and 75%
    ("Lung", "male", 2005): (47, 33, 7),  # 14 of 47 is 29.8%. The 7 who are left are too few for 14.9% to be shown
    ("Lung", "female", 2005): (50, 20, 10),
    (SCRIPT, "male", 2005): (40, 20, 10),
    (FORMULA, "male", 2005): (60, 6, 6),
    ("Qzrare", "male", 2005): (3, 1, 0),
}
ANALYSIS = {"kind": "life_table", "by": ["site", "sex", "diagnosis_year"], "breaks": [0, 1, 2]}
REPORT = {"formats": "explorer", "rules": "standard", "times": [1, 2], "compare_at": 1, "title": SCRIPT}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    rows = [
        (*stratum, 0.5 if n < first else 1.5 if n < first + second else 3.0, int(n < first + second))
        for stratum, (patients, first, second) in COHORTS.items()
        for n in range(patients)
    ]
    frame = pl.DataFrame(rows, ["site", "sex", "year", "time", "dead"], orient="row")
    patients = small_runs.PATIENTS | {"columns": small_runs.PATIENTS["columns"] | {"sex": "sex"}}
    report = REPORT | {"strata": {"site": ["Colon", "Lung", SCRIPT, FORMULA]}}
    return small_runs.run(tmp_path_factory.mktemp("explorer"), frame, ANALYSIS, patients=patients, report=report)


@pytest.fixture
def page(browser, run):
    show(browser, run)
    yield browser
    assert browser.console == [] and len([url for url in browser.requests if not url.startswith("blob:")]) == 1


def test_it_opens_on_the_latest_period_with_the_figures_of_the_result_table(page, run):
    query = "FROM sites.life_table WHERE site = 'Colon' AND diagnosis_year = 2005 ORDER BY sex = 'female', t_end"
    stored = registry_surv.query(run, query).select("observed_lower", "observed_upper").rows()
    limits = [f"({100 * lower:.1f}\N{EN DASH}{100 * upper:.1f})" for lower, upper in stored]
    assert table(page) == [
        ["Male", "1 year", "1,600", f"75.1 {limits[0]}"],
        ["Male", "2 years", "1,600", f"74.8 {limits[1]}"],
        ["Female", "1 year", "80", f"90.0 {limits[2]}"],
        ["Female", "2 years", "80", f"75.0 {limits[3]}"],
    ]
    assert text(page, "#title") == "Observed survival" and text(page, "#about").startswith("Colon · Diagnosed in 2005")


def test_the_chart_puts_each_figure_at_its_height(page):
    heights = "[...document.querySelectorAll('#chart {}')].map(each => each.getBBox().y + each.getBBox().height / 2)"
    bottom, *_, top = page.evaluate(heights.format(".grid"))
    labels = page.evaluate("[...document.querySelectorAll('#chart [text-anchor=end]')].map(t => t.textContent)")
    low, high = (float(label.rstrip("%")) for label in (labels[0], labels[-1]))
    drawn = [low + (high - low) * (bottom - y) / (bottom - top) for y in page.evaluate(heights.format(".dot"))]
    assert drawn == pytest.approx([75.1, 74.8, 90, 75], abs=0.05)


def test_every_control_works_by_keyboard(page):
    use(page, "Year of diagnosis", "Home")
    assert estimates(page) == [("Male", "79.8"), ("Male", "70.0"), ("Female", "89.1"), ("Female", "59.4")]
    use(page, "Male", " ")
    assert estimates(page) == [("Female", "89.1"), ("Female", "59.4")]
    use(page, "By time since diagnosis", "ArrowRight")
    assert [(row[1], row[3][:4]) for row in table(page)] == [("2000", "89.1"), ("2005", "90.0")]
    use(page, "Time since diagnosis", "ArrowDown")
    assert estimates(page) == [("Female", "59.4"), ("Female", "75.0")]
    use(page, "Compare by", "End")
    assert [value for _, value in estimates(page)] == ["89.1", "90.0", "59.4", "75.0"]
    use(page, "By calendar period", "ArrowRight")
    use(page, "Compare by", "Home")
    use(page, "Sex", "Home")
    use(page, "Year of diagnosis", "End")
    use(page, "Time since diagnosis", "Home")
    assert estimates(page) == [(FORMULA, "90.0"), ("Colon", "75.1"), (SCRIPT, "50.0"), ("Lung", "29.8")]


def test_a_withheld_figure_gives_its_reason_and_is_not_drawn(page):
    use(page, "Site", "ArrowDown")
    assert estimates(page)[:2] == [("Male", "29.8"), ("Male", "\N{EN DASH}a")]
    assert "a Not shown: fewer than 10 patients at risk" in text(page, "#notes")
    assert page.evaluate("document.querySelectorAll('#chart .dot').length") == 3
    assert each(page, "#chart-notes p")[-1].endswith("being followed at that time for a reliable figure.")
    use(page, "By time since diagnosis", "ArrowRight")
    assert "Year of diagnosis" in text(page, "thead") and "There are no figures for this choice" in text(page, "#notes")


def test_the_download_has_the_table_and_labels_stay_text(page, tmp_path):
    use(page, "Compare by", "Home")
    use(page, "By time since diagnosis", "ArrowRight", "ArrowRight")
    assert page.evaluate("document.title") == SCRIPT and SCRIPT in text(page, "#chart")
    assert page.evaluate("document.querySelectorAll('img').length") == 0
    _, content = downloaded(page, tmp_path)
    assert content.startswith("\ufeff")
    rows = list(csv.DictReader(io.StringIO(content[1:])))
    assert [(row["Site"], row["Patients"], row["Estimate, %"]) for row in rows] == [
        (f"'{FORMULA}", "60", "90.0"),
        ("Colon", "1600", "75.1"),
        (SCRIPT, "40", "50.0"),
        ("Lung", "50", "29.8"),
    ]
    printed = [f"{row['Estimate, %']} ({row['Lower limit, % (95% CI)']}\N{EN DASH}" for row in rows]
    assert all(row[-1].startswith(start) for row, start in zip(table(page), printed, strict=True))


def test_numbers_follow_the_language_on_the_page_and_in_the_download(browser, run, tmp_path):
    show(browser, redrawn(run, tmp_path, language="de"))
    assert (table(browser)[0][2], table(browser)[0][3][:4]) == ("1.600", "75,1")
    assert browser.evaluate("document.documentElement.lang").startswith("de")
    assert ";1600;75,1;" in downloaded(browser, tmp_path)[1]


def test_it_has_the_reports_colours_logo_and_footer(browser, run, tmp_path):
    (tmp_path / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="40" height="20"/>')
    colours = {"main": "#660000", "series": ["#000080", "#008000"]}
    show(browser, redrawn(run, tmp_path, colours=colours, logo=str(tmp_path / "logo.svg"), footer=SCRIPT))
    style = "getComputedStyle(document.querySelector('{}')).{}".format
    assert browser.evaluate(style("h1", "color")) == "rgb(102, 0, 0)"
    assert browser.evaluate(style("#chart .series-1 .line", "stroke")) == "rgb(0, 128, 0)"
    assert browser.evaluate("[...document.images].map(image => image.naturalWidth)") == [40]
    assert SCRIPT in text(browser, "footer") and browser.console == []


def test_the_file_holds_no_withheld_figure_no_rare_label_and_no_exact_count(run, tmp_path):
    def contents(data):
        lines = [line for measure in data["analyses"][0]["measures"] for line in measure["lines"]]
        figures = [cell[:3] for line in lines for cell in line[3] if isinstance(cell, list)]
        assert all(value == round(value, 1) for cell in figures for value in cell)
        return {cell[0] for cell in figures}, {line[1][1] for line in lines}, json.dumps(data)

    values, counts, whole = contents(data_of(redrawn(run, tmp_path, strata={}, rules=None)))
    assert 14.9 in values and {"203", "47"} <= counts and "Qzrare" in whole
    values, counts, whole = contents(data_of(redrawn(run, tmp_path, strata={})))
    assert counts == {"200", "100", "1600", "80", "50", "40", "60"}
    assert 29.8 in values and not re.search(r"\b14\.9\b|Qzrare", whole)


def test_it_has_only_the_reports_strata(run, tmp_path):
    data = data_of(redrawn(run, tmp_path, strata={"site": ["Lung"]}))
    assert "Colon" not in json.dumps(data) and len(data["analyses"][0]["measures"][0]["lines"]) == 2


def test_every_kind_that_offers_figures_opens_and_has_those_of_its_tables(browser, planted, tmp_path):
    kinds = ["life_table", "reference_adjusted", "curve", "flexible", "cox"]
    show(browser, redrawn(planted, tmp_path, formats=["explorer"], rules="standard", analyses=["rates", *kinds]))
    data = data_of(tmp_path)
    assert len(data["analyses"]) == len(kinds) and planted_run.MARK not in json.dumps(data).lower()
    sources = [
        ("life_table.standardised WHERE method = 'pohar_perme'", "relative"),
        ("reference_adjusted.summary", "all_cause_survival"),
        ("curve.summary", "relative"),
        ("flexible.summary", "survival"),
        ("cox.summary", "survival"),
    ]
    for analysis, (source, column) in zip(data["analyses"], sources, strict=True):
        stored = registry_surv.query(planted, f"FROM {source}").select(column, f"{column}_lower", f"{column}_upper")
        figures = {tuple(round(100 * value, 1) for value in row) for row in stored.drop_nulls().rows()}
        cells = [cell for line in analysis["measures"][0]["lines"] for cell in line[3] if isinstance(cell, list)]
        assert cells and {tuple(cell[:3]) for cell in cells if None not in cell[:3]} <= figures
        assert analysis["title"] in text(browser, "#about") and table(browser)
        use(browser, "Analysis", "ArrowDown")
    assert browser.console == []


def test_a_run_with_nothing_to_explore_says_so(planted, tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "registry_surv"):
        page = (redrawn(planted, tmp_path, formats=["explorer"], analyses=["rank_test"]) / "explorer.html").read_text()
    assert "nothing to explore" in caplog.text and "nothing to explore" in page and "<script" not in page


def test_a_period_estimate_says_so_and_counts_those_diagnosed_in_its_period(tmp_path):
    frame = pl.concat([small_runs.cohort(2000, a=(30, 5)), small_runs.cohort(2001, a=(20, 5))]).with_columns(
        dx=pl.date("year", 7, 1), exit=pl.date("year", 7, 1) + pl.duration(days=(365 * pl.col("time")).cast(int))
    )
    columns = {"diagnosis_date": "dx", "exit_date": "exit", "status": "dead"}
    patients = {"path": "patients.csv", "columns": columns, "status": small_runs.PATIENTS["status"]}
    design = {"design": "period", "window": ["2001-01-01", "2001-12-31"]}
    analyses = {"a": {"kind": "life_table", "breaks": [0, 1], **design}, "b": {"kind": "curve", "times": 1, **design}}
    data = data_of(
        small_runs.run(tmp_path, frame, patients=patients, analyses=analyses, report={"formats": "explorer"})
    )
    counted = []
    for analysis in data["analyses"]:
        ((_, (count, _), notes, *_),) = analysis["measures"][0]["lines"]
        assert "period estimates" in data["remarks"][notes[0]]
        counted.append((analysis["patients"], count))
    # Five of the 30 from 2000 died on 30 December, before the period began.
    assert counted == [("Patients", "20"), ("Patients followed", "45")]


def test_where_neither_sex_may_be_shown_the_reader_gets_both_together(browser, tmp_path):
    rows = [
        (sex, 2005, 0.5 if n % 4 == 0 else 3.0, int(n % 4 == 0))
        for sex, size in ((1, 4), (2, 396))
        for n in range(size)
    ]
    frame = pl.DataFrame(rows, ["sex", "year", "time", "dead"], orient="row")
    patients = small_runs.PATIENTS | {"columns": small_runs.PATIENTS["columns"] | {"sex": "sex"}}
    analysis = ANALYSIS | {"by": "sex", "totals": {"sex": "both"}}
    show(browser, small_runs.run(tmp_path, frame, analysis, patients=patients, report=REPORT))
    assert [row for row in estimates(browser) if row[1][0].isdigit()] == [("Both", "75.0")] * 2
