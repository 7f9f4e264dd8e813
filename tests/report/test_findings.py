"""Key findings and the cancers' pages, on registries whose survival is a plain share."""

from datetime import date
from itertools import product

import polars as pl
import pytest

from registry_surv import query, run_pipeline
from registry_surv.errors import PipelineError
from registry_surv.report.cautions import report_warnings
from registry_surv.report.contents import build_document
from registry_surv.report.document import Findings, Gallery
from tests.report.planted import stored

# Survivors and patients of 1995, then of 2005. Nobody is censored within five years.
SITES = {
    "Colon": ((400, 1000), (600, 1000)),
    "Lung": ((300, 1000), (200, 1000)),
    "Skin": ((800, 1000), (838, 1000)),  # z = 0.038 / 0.0172 = 2.21, so p = 0.027 if it were the only one
    "Kidney": ((500, 1000), (500, 1000)),
    "Eye": ((1, 8), (7, 8)),
}
PIPELINE = """
patients:
  path: patients.csv
  columns: {sex: sex, age: age, diagnosis_year: year, survival_time: time, status: dead}
  status: {dead: [1], alive: [0]}
  time_unit: years
popmort: {path: immortal.csv}
groups:
  period: {from: diagnosis_year, breaks: [1990, 2000], labels: [1990-1999, 2000-2009]}
  age_group: {from: age, breaks: [15, 65]}
analyses:
  sites: &sites {kind: life_table, by: [site, period], breaks: 0 to 5 by 1}
  with_totals: {<<: *sites, by: [site, sex, period], totals: {site: all sites, sex: both sexes}}
  ages: {<<: *sites, by: [site, age_group]}
  young: {<<: *sites, by: [site, sex], where: age < 65, title: The young}
  later: {<<: *sites, by: site, conditional_on: 1}
  lost_years: {kind: life_table, by: site, breaks: 0 to 5 by 1, mean_survival: true}
  colon: {<<: *sites, by: age_group, where: site = 'Colon', totals: {age_group: all ages}}
  eye: {<<: *sites, by: age_group, where: site <> 'Eye'}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("findings")
    rows = [
        {"site": site, "year": year, "dead": int(n >= alive), "time": 6.0 if n < alive else 0.5 + n % 2}
        | {"sex": 1 + n % 2, "age": 50 if n % 4 < 2 else 70}
        for site, periods in SITES.items()
        for year, (alive, patients) in zip((1995, 2005), periods, strict=True)
        for n in range(patients)
    ]
    pl.DataFrame(rows).write_csv(folder / "patients.csv")
    cells = product((1, 2), range(1990, 2020), range(100))
    pl.DataFrame(list(cells), ["sex", "year", "age"], orient="row").with_columns(rate=1e-12).write_csv(
        folder / "immortal.csv"
    )
    (folder / "pipeline.yaml").write_text(PIPELINE)
    return run_pipeline(folder / "pipeline.yaml", folder / "run")


def sections_of(run, **report):
    return {section.title: section for section in build_document(stored(run, **report)).sections}


def findings_of(run, **report):
    block = next(block for block in sections_of(run, **report)["Key findings"].blocks if isinstance(block, Findings))
    return {item.heading: item.text for item in block.items}


def page_of(run, cancer, **report):
    return next(page for page in sections_of(run, **report)["Cancer by cancer"].pages if page.title == cancer)


def test_the_overall_figure_is_that_of_the_last_period(run):
    # 2,145 of 4,008 are alive: 1,073 of 2,004 men and 1,072 women.
    overall = findings_of(run, analyses="with_totals")["All sites"]
    assert overall.startswith("In 2000-2009, 5-year relative survival was 53.5% (95% CI 52.0 to 55.0).")
    assert overall.endswith("It was 53.5% for men and 53.5% for women.")
    tiles = sections_of(run, analyses="with_totals", rules={"min_count": 5})["Key findings"].blocks[0].figures
    assert [(tile.value, tile.detail) for tile in tiles[-1:]] == [("4,010", "diagnosed in 2000-2009")]


def test_without_a_total_no_overall_figure_is_made_up(run):
    assert list(findings_of(run, analyses="sites")) == ["Highest and lowest", "Change over time", "What is measured"]


def test_a_withheld_figure_is_in_no_sentence_and_takes_no_rank(run):
    assert (
        "highest for Eye (87.5%), and lowest for Lung (20.0%)"
        in findings_of(run, analyses="sites")["Highest and lowest"]
    )
    sections = sections_of(run, analyses="sites", rules="standard")
    extremes = findings_of(run, analyses="sites", rules="standard")["Highest and lowest"]
    assert "highest for Skin (83.8%), and lowest for Lung (20.0%)" in extremes and "1 other has no figure" in extremes
    assert not any(figure in repr(sections) for figure in ("87.5", "12.5", "0.875", "0.125"))
    labels = [label for label, _ in sections["Key findings"].blocks[-1].panels[0].rows]
    assert labels == ["Skin", "Colon", "Kidney", "Lung", "Eye"]


def test_a_change_is_beyond_chance_only_after_allowing_for_the_other_cancers(run):
    changes = findings_of(run, analyses="sites", rules="standard")["Change over time"]
    assert "4 cancers could be compared" in changes
    assert "rose by more than chance would explain for Colon (from 40.0% to 60.0%)" in changes
    assert "fell by more than chance would explain for Lung (from 30.0% to 20.0%)" in changes
    assert (
        "from 80.0% to 83.8%, which could be chance"
        in page_of(run, "Skin", analyses="sites", rules="standard").blocks[0].text
    )
    alone = findings_of(run, analyses="sites", strata={"site": "Skin"})["Change over time"]
    assert "rose from 80.0% to 83.8%, which is more than chance would explain" in alone


def test_a_page_has_each_view_of_its_cancer_and_of_no_other(run):
    (gallery,) = (block for block in page_of(run, "Lung").blocks if isinstance(block, Gallery))
    panels = {figure.title: figure.panels[0] for figure in gallery.figures}
    assert list(panels) == [
        "After diagnosis",
        "Over time",
        "By age group",
        "For those who have survived so far",
        "Life lost",
    ]
    assert panels["After diagnosis"].series[0].y[-1] == pytest.approx(0.2)
    assert panels["Over time"].series[0].y == pytest.approx([0.3, 0.2]) and panels["Over time"].y_range is None
    assert [(label, cell.value) for label, cell in panels["By age group"].rows] == [
        ("15-64", pytest.approx(0.25)),
        ("65+", pytest.approx(0.25)),
    ]
    assert [label for label, _ in panels["For those who have survived so far"].rows] == ["From 1 year to 5 years"]
    lost = query(run, "SELECT life_lost FROM lost_years.mean_survival WHERE site = 'Lung'").item()
    assert panels["Life lost"].rows[0][1].value == lost


def test_counts_on_a_page_are_rounded(run):
    _, table, gallery = page_of(run, "Skin", analyses="sites", rules="standard").blocks
    at_risk = dict(gallery.figures[0].panels[0].at_risk[""])
    assert (table.rows[0][0], at_risk[1], at_risk[2]) == (1000, 920, 840)  # 919 and 838


def test_findings_about_some_of_the_patients_say_so(run):
    assert "from “The young”, whose patients were selected by" in findings_of(run, analyses="young")["What is measured"]
    assert "from “Colon”, whose patients were selected by" in findings_of(run, analyses="colon")["What is measured"]


def test_a_report_on_one_cancer_ranks_its_other_columns_and_warns_of_chance(run):
    assert "These differences could be chance" in findings_of(run, analyses="colon")["By age group"]
    assert sections_of(run, analyses="colon")["Survival at a glance"].own_page


@pytest.mark.parametrize("report", [{"analyses": ["colon", "sites"]}, {"analyses": ["young", "sites"]}])
def test_the_trend_of_other_patients_is_not_taken_for_the_leads(run, report):
    assert "Change over time" not in findings_of(run, **report)


def test_conditional_survival_alone_gives_no_findings(run):
    assert "Key findings" not in sections_of(run, analyses="later")


def test_life_tables_are_printed_only_if_asked_for(run):
    assert {table.place for table in sections_of(run, analyses="sites")["Life tables"].blocks} == {"workbook"}
    assert sections_of(run, analyses="sites", sections="life_tables")["Life tables"].blocks[0].place == "appendix"


def test_the_report_says_who_was_studied_and_when(run):
    document = build_document(stored(run, analyses="colon"))
    assert list(document.scope) == [
        "Drawn from the records of 2,000 patients.",
        "Years of diagnosis: 1995-2005.",
        "Patients were selected by the condition “site = 'Colon'”.",
    ]
    assert sections_of(run, analyses="colon")["Survival tables"].blocks[0].title.endswith(", 1995-2005")


def test_no_rejected_record_is_not_a_small_count(run):
    (flow,) = sections_of(run, analyses="sites", rules="standard")["Patient flow"].blocks
    assert "Rejected" not in [row[1] for row in flow.rows] and "No record was rejected" in flow.notes[0]


def test_the_column_of_cancers_can_be_named(run):
    pages = sections_of(run, analyses="ages", cancer="age_group")["Cancer by cancer"].pages
    assert [page.title for page in pages] == ["Age group 15-64", "Age group 65+"]
    with pytest.raises(PipelineError, match="cancer: no analysis has 'sit'"):
        sections_of(run, cancer="sit")


@pytest.mark.parametrize(
    ("keys", "heading", "patients"),
    [
        ("design: period, window: [2003-01-01, 2004-12-31]", "Patients", 7 + 11),
        (
            "design: period, window: [2003-01-01, 2004-12-31], standardise: {over: age, weights: internal}",
            "Patients",
            18,
        ),
        ("design: hybrid, window: [2004-01-01, 2004-12-31], recent_from: 2003-01-01", "Patients", 18),
        ("design: period, window: [2003-01-01, 2004-12-31], conditional_on: 1", "Patients followed", 30 + 7),
    ],
)
def test_patients_under_a_period_are_those_diagnosed_in_it(tmp_path, keys, heading, patients):
    diagnosed = [date(2002, 7, 1)] * 30 + [date(2003, 1, 1)] * 7 + [date(2004, 7, 1)] * 11
    pl.DataFrame({"dx": diagnosed}).with_columns(exit=date(2004, 12, 31), dead=0, age=60).write_csv(tmp_path / "a.csv")
    (tmp_path / "a.yaml").write_text(
        "patients: {path: a.csv, columns: {diagnosis_date: dx, exit_date: exit, status: dead, age: age}, "
        "status: {dead: 1, alive: 0}}\n"
        f"analyses: {{all: {{kind: life_table, breaks: 0 to 2 by 1, {keys}}}}}"
    )
    run = run_pipeline(tmp_path / "a.yaml", tmp_path / "run")
    (table,) = sections_of(run, sections="headline")["Survival tables"].blocks
    assert (table.columns[0].heading, table.rows[0][0]) == (heading, patients)
    assert list(build_document(stored(run)).scope)[-1] == "Follow-up runs to 2004."


def test_a_subgroup_that_strata_pick_is_named_wherever_its_figures_stand(run):
    report = {"analyses": "with_totals", "strata": {"sex": "female"}}
    findings = findings_of(run, **report)
    assert "survival (Female) was highest for" in findings["Highest and lowest"]
    assert (
        "(All sites, Female)" in findings["Change over time"] and "Colon, Female (from" in findings["Change over time"]
    )
    tiles, _, chart = sections_of(run, **report)["Key findings"].blocks
    assert all("Female" in tile.label for tile in tiles.figures) and "(Female)" in chart.title
    tiles = sections_of(run, analyses="ages", strata={"age_group": "65+"})["Key findings"].blocks[0]
    assert [tile.label.split("(")[1] for tile in tiles.figures] == ["Skin, Age group 65+)", "Lung, Age group 65+)"]


def test_a_ranking_of_some_cancers_says_that_it_is_only_of_those(run):
    some = findings_of(run, analyses="sites", strata={"site": ["Colon", "Kidney"]})["Highest and lowest"]
    assert "compares only the 2 that are shown here" in some
    assert "shown here" not in findings_of(run, analyses="sites", strata={"site": list(SITES)})["Highest and lowest"]


def test_survival_that_stayed_the_same_is_not_said_to_have_gone_anywhere(run):
    text = page_of(run, "Kidney", analyses="sites").blocks[0].text
    assert "In both 1990-1999 and 2000-2009, 5-year relative survival was 50.0%." in text


def test_a_cancer_with_nothing_to_show_is_listed_and_has_no_page(run):
    section = sections_of(run, analyses="sites", rules="standard")["Cancer by cancer"]
    assert [page.title for page in section.pages] == ["Colon", "Kidney", "Lung", "Skin"]
    assert section.blocks[0].text.endswith("no relative survival that can be shown: Eye.")


def test_a_table_of_conditional_survival_names_both_ends(run):
    (table,) = sections_of(run, analyses="later", sections="headline")["Survival tables"].blocks
    assert table.columns[-1].heading == "From 1 year to 5 years"


def test_a_where_is_on_the_cover_and_in_the_explorer(run):
    said = "Patients were selected by the condition “site = 'Colon'”."
    document = build_document(stored(run, analyses="colon", rules="standard", formats="explorer"))
    lines = document.explorable[0].quantities[0].lines.values()
    assert said in document.scope and {line.notes[0] for line in lines} == {said}


@pytest.mark.parametrize(("title", "warned"), [({}, ["eye"]), ({"title": "All but the eye"}, [])])
def test_a_where_that_cannot_be_quoted_asks_for_a_title(run, title, warned):
    found = report_warnings(stored(run, rules="standard", analyses=["young", "colon", "eye"], **title))
    assert [name for name, message in found if "does not say who its patients are" in message] == warned


def test_those_followed_only_after_the_last_break_are_not_on_the_cover(tmp_path):
    diagnosed = [date(1995, 7, 1)] * 30 + [date(2002, 7, 1)] * 7 + [date(2004, 7, 1)] * 11
    pl.DataFrame({"dx": diagnosed}).with_columns(exit=date(2004, 12, 31), dead=0).write_csv(tmp_path / "a.csv")
    (tmp_path / "a.yaml").write_text(
        "patients: {path: a.csv, columns: {diagnosis_date: dx, exit_date: exit, status: dead}, "
        "status: {dead: 1, alive: 0}}\n"
        "analyses: {all: {kind: life_table, breaks: 0 to 2 by 1, design: period, window: [2003-01-01, 2004-12-31]}}"
    )
    run = run_pipeline(tmp_path / "a.yaml", tmp_path / "run")
    assert build_document(stored(run)).scope[:2] == [
        "Drawn from the records of 18 patients.",
        "Years of diagnosis: 2002-2004.",
    ]
    (flow,) = sections_of(run)["Patient flow"].blocks
    assert [(row[1], row[3]) for row in flow.rows[-2:]] == [("Excluded", 30), ("Analysed", 18)]


def test_a_few_men_with_breast_cancer_leave_the_curve_and_trend_of_both_sexes(tmp_path):
    groups = [("Breast", 1, 3), ("Breast", 2, 397), ("Colon", 1, 200), ("Colon", 2, 200)]
    rows = [
        {"site": site, "sex": sex, "year": year, "time": 0.5 if n % 4 == 0 else 6.0, "dead": int(n % 4 == 0)}
        for (site, sex, patients), year in product(groups, (1995, 2005))
        for n in range(patients)
    ]
    pl.DataFrame(rows).write_csv(tmp_path / "a.csv")
    (tmp_path / "a.yaml").write_text(
        "patients: {path: a.csv, columns: {sex: sex, diagnosis_year: year, survival_time: time, status: dead}, "
        "status: {dead: 1, alive: 0}, time_unit: years}\n"
        "analyses: {all: {kind: life_table, breaks: 0 to 5 by 1, by: [site, sex, diagnosis_year], totals: {sex: both}}}"
    )
    run = run_pipeline(tmp_path / "a.yaml", tmp_path / "run")
    curve, trend = (each.panels[0] for each in page_of(run, "Breast", rules="standard").blocks[-1].figures)
    assert [line.y[-1] for line in curve.series] == [pytest.approx(299 / 400)]
    assert [line.y for line in trend.series] == [pytest.approx([299 / 400] * 2)]
    colon = page_of(run, "Colon", rules="standard").blocks[-1].figures[0].panels[0]
    assert [line.label for line in colon.series] == ["Male", "Female"]
