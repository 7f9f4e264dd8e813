"""Reports of real runs on a registry small enough to work out on paper."""

import re

import polars as pl
import pytest

from registry_surv import query, run_pipeline
from registry_surv.analyses import KINDS
from registry_surv.errors import PipelineError
from registry_surv.report.contents import build_document
from registry_surv.report.document import Withheld
from registry_surv.report.stored import StoredRun
from registry_surv.run.manifest import read_manifest
from registry_surv.run.report import stored_run, write_report
from registry_surv.run.results import opened_results, read_results
from registry_surv.spec.report import Report
from tests.report.browser import chromium
from tests.report.reports import html_text, pdf_text, sheet_rows, workbook

SCRIPT = "<script>console.error(1)</script><img src=missing.png>"
# Deaths in each of three years, then survivors. Nobody is censored before the end, so survival is a plain share.
SITES = {
    "Colon": (203, 101, 3, 700),  # 804, 703 and 700 of 1,007: 79.8%, 69.8% and 69.5%
    "Pancreas": (31, 7, 2, 1),  # 10, 3 and 1 of 41: 24.4%, 7.3% and 2.4%
    "Eye": (1, 0, 0, 2),  # 2 of 3: 66.7%
    SCRIPT: (20, 10, 40, 30),  # 70% at two years and 30% at three, so the median is 2.5
}
PIPELINE = """
patients:
  path: patients.csv
  columns: {sex: sex, age: age, diagnosis_year: year, survival_time: time, status: dead}
  status: {dead: [1], alive: [0]}
  time_unit: years
exclusions: {child: age < 15}
groups:
  age_group: {from: age, breaks: [15, 65]}
analyses:
  by_site:
    kind: life_table
    by: site
    totals: {site: all sites}
    breaks: 0 to 3 by 1
    contrasts: [{compare: site, reference: Eye, times: 1}]
  standardised:
    kind: life_table
    where: site = 'Pancreas'
    breaks: 0 to 1 by 1
    limits: plain
    level: 0.9
    standardise: {over: age_group, weights: {15-64: 0.25, 65+: 0.75}}
report: {times: [1, 2, 3], compare_at: 1, rules: standard, sections: [key_findings, cancers, headline, curves, analyses,
  life_tables, patient_flow]}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    rows = [
        {"site": site, "time": year + 0.5, "dead": int(year < 3), "age": 40 if number == 0 and year < 2 else 70}
        for site, fates in SITES.items()
        for year, count in enumerate(fates)
        for number in range(count)
    ]
    children = [{"site": "Colon", "time": 1.0, "dead": 0, "age": 9}] * 2
    pl.DataFrame(rows + children).with_columns(sex=1, year=2000).write_csv(folder / "patients.csv")
    (folder / "pipeline.yaml").write_text(PIPELINE)
    return run_pipeline(folder / "pipeline.yaml", folder / "run")


def blocks_of(run, **settings):
    document = build_document(StoredRun(read_results(run), Report(**{"times": [1, 2, 3], **settings}), KINDS))
    return [block for section in document.sections for block in section.blocks]


# Exact counts need no cover, so these withhold only what breaks a rule itself.
RELIABLE = "reliability"


def titled(blocks, title):
    return next(block for block in blocks if title in getattr(block, "title", ""))


def test_the_headline_has_survival_at_the_chosen_times(run):
    headline = blocks_of(run, sections="headline")[0]
    _, patients, *estimates = next(row for row in headline.rows if row[0] == "Colon")
    assert [column.heading for column in headline.columns] == ["Site", "Patients", "1 year", "2 years", "3 years"]
    assert patients == 1007
    assert [estimate.value for estimate in estimates] == pytest.approx([804 / 1007, 703 / 1007, 700 / 1007])


def test_rules_apply_at_each_time_point_and_give_their_reason(run):
    rows = {row[0]: row[1:] for row in blocks_of(run, rules=RELIABLE, sections="headline")[0].rows}
    patients, one, two, three = rows["Pancreas"]
    assert (patients, one.value) == (41, pytest.approx(10 / 41))
    assert two == three == Withheld("fewer than 10 patients at risk")
    assert rows["Eye"] == [Withheld("fewer than 10 patients")] * 4


def test_a_standardised_estimate_needs_patients_in_every_age_group(run):
    # Both of the young die, one in the first year, and 9 of the 39 old survive that year.
    shown = titled(blocks_of(run, rules={"min_group_patients": 2}), "age-standardised").rows[0][1]
    assert shown.value == pytest.approx(0.25 * 1 / 2 + 0.75 * 9 / 39)
    withheld = titled(blocks_of(run, rules={"min_group_patients": 3}), "age-standardised").rows[0][1]
    assert withheld == Withheld("fewer than 3 patients in one age group")


def test_withheld_figures_are_in_no_file_but_stay_in_the_database(run):
    numbers = {cell for sheet in workbook(run) for row in sheet.iter_rows(values_only=True) for cell in row}
    for text in (html_text(run), pdf_text(run)):
        assert "79.8 (" in text and "it would give away one that is withheld" in text and "Eye" not in text
        assert not re.search(r"\b(66\.7|2\.4) \(", text)
    assert 79.8 in numbers and not {66.7, 2.4, "Eye"} & numbers
    kept = query(run, "SELECT observed FROM by_site.life_table WHERE site = 'Eye'")["observed"]
    assert kept.to_list() == pytest.approx([2 / 3] * 3)


def test_withheld_figures_are_in_no_plot(run):
    lines = {
        line.label: line
        for line in titled(blocks_of(run, rules=RELIABLE, sections="curves"), "By site").panels[0].series
    }
    assert lines["Pancreas"].y == [1, pytest.approx(10 / 41), None, None]
    assert {*lines["Eye"].y, *lines["Eye"].lower, *lines["Eye"].upper} == {None}
    # Under the run's own rules, of five lines one is left out and one covers it.
    svg = next((run / "figures").glob("figure-1-*")).read_text(encoding="utf-8")
    paths = re.findall(r'<path d="([^"]*)"[^>]*stroke-width="1.3"', svg)
    corners = [len(re.findall("[ML]", path)) for path in paths]
    assert sorted(count for count in corners if count > 2) == [3, 4, 4]  # the legend's lines have two
    forest = titled(blocks_of(run, rules=RELIABLE, sections="comparison"), "by site").panels[0]
    assert dict(forest.rows)["Eye"] == Withheld("fewer than 10 patients")


def test_a_contrast_or_a_median_does_not_stand_in_for_a_withheld_figure(run):
    blocks = blocks_of(run, rules=RELIABLE, strata={"site": ["Colon"]})
    (row,) = titled(blocks, "Differences").rows
    assert row[2:] == [Withheld("fewer than 10 patients, here or in the reference")] * 4
    assert titled(blocks_of(run, strata={"site": "Colon"}), "Differences").rows[0][4].value == pytest.approx(
        804 / 1007 - 2 / 3
    )
    medians = dict(titled(blocks_of(run, rules={"min_patients": 50, "min_count": 0}), "median").rows)
    assert medians["Pancreas"] == Withheld("fewer than 50 patients")
    assert medians[SCRIPT].value == pytest.approx(2.5)


def test_subtraction_gives_no_small_count(run):
    sites = {row["Site"]: row["Patients"] for row in sheet_rows(run, "observed survival")}
    # Exact counts would give 1,151 - 1,007 - 41 - 100 = 3 patients with cancer of the eye.
    assert sites == {"Colon": 1010, "Pancreas": "\N{EN DASH}", SCRIPT: 100, "All sites": 1150}
    # They would give 1,153 - 1,151 = 2 children.
    assert [row["Records"] for row in sheet_rows(run, "records read")][:3] == [1150, "<5", 1150]
    # And 703 - 700 = 3 deaths in the third year.
    colon = [row for row in sheet_rows(run, "life tables") if row["Site"] == "Colon"]
    assert [(row["At risk"], row["Deaths"]) for row in colon] == [(1010, 200), (800, 100), (700, "<5")]
    assert not any("interval" in heading for heading in colon[0])
    assert not re.search(r"\b(1,?007|1,?151|1,?153|804|703)\b", html_text(run) + pdf_text(run))


def test_a_report_without_rules_says_so(run, tmp_path):
    for name in ("results.duckdb", "manifest.json"):
        (tmp_path / name).write_bytes((run / name).read_bytes())
    manifest = read_manifest(run)
    manifest["pipeline"]["report"] = {"formats": "html", "sections": "headline"}
    with opened_results(tmp_path, manifest) as results:
        write_report(stored_run(results), tmp_path)
    assert "No publication rules were applied" in html_text(tmp_path) and "1,007" in html_text(tmp_path)
    assert "No publication rules" not in html_text(run)


def test_sections_strata_and_labels_follow_the_settings(run):
    blocks = blocks_of(
        run,
        sections=["patient_flow", "headline"],
        analyses="by_site",
        strata={"site": ["pancreas", "Large bowel"]},
        labels={"site": {"Colon": "Large bowel"}},
        headings={"site": "Cancer"},
        times=2,
    )
    flow, headline = blocks
    assert [row[-1] for row in flow.rows] == [1153, 2, 1151, 1151]
    assert [column.heading for column in headline.columns] == ["Cancer", "Patients", "2 years"]
    assert [row[0] for row in headline.rows] == ["Pancreas", "Large bowel"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"analyses": "by_sight"}, "Did you mean 'by_site'"),
        ({"strata": {"sites": "Colon"}}, "Did you mean 'site'"),
        ({"strata": {"site": "Colin"}}, "Did you mean 'Colon'"),
        ({"funnel": "region"}, "no analysis has 'region'"),
        ({"font": "absent.ttf"}, "there is no file"),
    ],
)
def test_a_misspelt_setting_is_refused(run, settings, message):
    with pytest.raises(PipelineError, match=message):
        blocks_of(run, **settings)


def test_the_methods_come_from_the_settings(run):
    data, by_site, standardised, rules = (block.text for block in blocks_of(run, sections="methods", rules="nordcan"))
    assert "The exclusions, in order, were: child." in data and "population" not in data
    assert "yearly intervals to 3 years" in by_site and "(95% CI) are on the log-log scale" in by_site
    assert "0.25 for 15-64 and 0.75 for 65+" in standardised and "(90% CI) are on the plain scale" in standardised
    assert "site = 'Pancreas'" in standardised and "standardised" not in by_site
    assert "fewer than 30 patients in the stratum" in rules and "standard error" not in rules


def test_the_methods_do_not_quote_a_condition_that_names_a_patient(run):
    manifest = read_manifest(run)
    manifest["pipeline"]["patients"]["columns"]["id"] = "Record"
    manifest["pipeline"]["analyses"]["by_site"]["where"] = "record <> 771234"
    with opened_results(run, manifest) as results:
        document = build_document(StoredRun(results, Report(sections="methods"), KINDS))
    assert "771234" not in repr(document) and "is not shown" in repr(document)


def test_a_funnel_sets_each_estimate_against_its_precision_around_the_total(run):
    (plot,) = titled(blocks_of(run, funnel="site", compare_at=1, rules=RELIABLE), "funnel").panels
    points, lower, upper = plot.series[:3]
    colon, total = points.names.index("Colon"), 896 / 1151
    assert plot.reference == pytest.approx(total)
    assert points.x[colon] == pytest.approx(1007 / (100**2 * total * (1 - total)))
    assert len(points.x) == 3
    # The limits allow for whole patients, so they are a little wider than the normal ones.
    width = 1.959964 * lower.x[-1] ** -0.5 / 100
    assert width < total - lower.y[-1] < 1.1 * width and width < upper.y[-1] - total < 1.1 * width


def test_in_chromium_the_report_makes_no_request_and_logs_nothing(run, tmp_path):
    (tmp_path / "faulty.html").write_text(SCRIPT)
    with chromium(tmp_path / "profile") as page:
        page.open(run / "report.html")
        assert (page.requests, page.console) == ([(run / "report.html").as_uri()], [])
        assert SCRIPT in page.evaluate("[...document.querySelectorAll('table')].map(t => t.innerText).join()")
        assert page.evaluate("document.querySelectorAll('script, img').length") == 0
        figures = "[...document.querySelectorAll('[role=img]')].map(s => [s.offsetWidth, s.ariaLabel])"
        assert page.evaluate(figures) and all(width > 300 and alt for width, alt in page.evaluate(figures))

        page.open(tmp_path / "faulty.html")  # the same watch does notice a request and an error
        assert len(page.requests) == 2 and page.console
