"""A label that `where` has cut down is not published under its name, and a whole one is left alone."""

import duckdb
import polars as pl
import pytest
import yaml

import registry_surv
from registry_surv.run.headline import headlines
from registry_surv.run.manifest import read_manifest
from registry_surv.run.report import stored_run, write_report
from registry_surv.run.results import opened_results
from tests.report.reports import html_text
from tests.run.small_runs import workbook_rows

PATIENTS = {
    "columns": {"survival_time": "time", "status": "dead", "sex": "gender", "age": "age"},
    "status": {"dead": 1, "alive": 0},
    "time_unit": "years",
}
SITES = {"Colon": "C18", "Rectum": "C19-C20", "Lung": "C34", "Large bowel": "C18-C20", "Any cancer": "C00-C97"}
GROUPS = {
    "site": {"from": "icd", "icd10": SITES},
    "organ": {"from": "icd", "codes": {"gut": ["C18", "C19", "C20"], "chest": "C34"}},
    "band": {"from": "age", "breaks": [0, 50, 70]},
}
FRAME = pl.DataFrame(
    [
        (icd, gender, age, county, "north" if county < 3 else "south", 0.31 + 0.53 * county, county % 2)
        for icd in ("C18", "C19", "C20", "C34")
        for gender in (1, 2)
        for age in (40, 55, 65, 75, 95)
        for county in (1, 2, 3, 4)
    ],
    ["icd", "gender", "age", "county", "region", "time", "dead"],
    orient="row",
)


def marked(frame=FRAME, **keys):
    tables = registry_surv.rates(frame, **PATIENTS, groups=GROUPS, breaks=[0, 1], **keys)
    table = tables["rates"]
    labels = set(table.filter("cut_by_where")[keys["by"]]) if "cut_by_where" in table else set()
    assert bool(labels) == any("'where'" in message for message in tables["warnings"]["message"])
    return labels


@pytest.mark.parametrize(
    ("by", "where", "cut"),
    [
        ("site", "site = 'Colon'", {"Large bowel", "Any cancer", "all"}),
        ("site", "site <> 'Lung' and age < 60", {"Any cancer", "all"}),
        ("site", "ICD <> 'C19'", {"Rectum", "Large bowel", "Any cancer", "all"}),
        ("site", "organ = 'gut'", {"Any cancer", "all"}),
        ("site", "site = 'Lung' or age < 60", {"Any cancer", "all"}),
        ("site", "age < 60 and sex = 'male'", set()),
        ("site", "icd like 'C%' and age < 60", set()),
        ("organ", "site <> 'Rectum'", {"gut", "all"}),
        ("sex", "sex = 'male'", {"all"}),
        ("sex", "gender = 2 -- women", {"all"}),
        ("sex", "site = 'Lung'", set()),
        ("band", "age >= 50", {"all"}),
        ("band", "age between 60 and 90", {"50-69", "70+", "all"}),
        ("region", "county > 2", {"all"}),
        ("region", "age > 50", set()),
        ("county", "region = 'north'", {"all"}),
    ],
)
def test_the_labels_that_a_condition_cuts(by, where, cut):
    assert marked(by=by, totals=by, where=where) == cut


def test_a_cancer_of_one_sex_has_all_its_patients_in_both_sexes():
    frame = FRAME.filter((pl.col("icd") != "C34") | (pl.col("gender") == 1))
    assert not marked(frame, by="sex", totals="sex", where="site = 'Lung' and sex = 'male'")


def test_an_open_band_may_lose_a_few_and_a_total_may_say_that_it_is_selected():
    frame = pl.concat([FRAME, FRAME, FRAME.head(1).with_columns(age=pl.lit(101, pl.Int64))])
    assert not marked(frame, by="band", where="age < 100")
    assert not marked(by="region", totals={"region": "Selected regions"}, where="region = 'north'")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cut")
    common = {"where": "icd in ('C18', 'C19') and sex = 'male'", "by": ["site", "sex"], "totals": {"sex": "everybody"}}
    kinds = {
        "life_table": {"breaks": [0, 1], "contrasts": {"compare": "site", "times": 1}},
        "curve": {"times": 1},
        "rates": {"breaks": [0, 1]},
        "rank_test": {"compare": "region"},
        "cox": {"terms": "linear(age)"},
        "data_quality": {},
    }
    pipeline = {
        "patients": {"path": "patients.csv", **PATIENTS},
        "groups": GROUPS,
        "analyses": {kind: {"kind": kind, **common, **keys} for kind, keys in kinds.items()},
        "report": {"formats": ["html", "xlsx"]},
    }
    (folder / "pipeline.yaml").write_text(yaml.safe_dump(pipeline, sort_keys=False))
    FRAME.write_csv(folder / "patients.csv")
    earlier = registry_surv.run_pipeline(folder / "pipeline.yaml", folder / "earlier")
    pl.concat([FRAME] * 2).write_csv(folder / "patients.csv")
    return registry_surv.run_pipeline(folder / "pipeline.yaml", folder / "run", compare_with=earlier)


def false_names(text):
    return [name for name in ("large bowel", "any cancer", "everybody") if name in text.lower()]


def test_no_format_and_no_headline_has_a_false_name_and_the_tables_keep_their_rows(run):
    printed = str([(each.title, each.frame.rows()) for each in headlines(run)])
    for text in (html_text(run), str(workbook_rows(run / "report.xlsx")), printed):
        assert not false_names(text)
        assert "all selected" in text.lower() and "part of rectum" in text.lower()
    table = pl.read_parquet(run / "tables/rates.rates.parquet")
    assert table.height == 4 * 2
    assert table.filter(~pl.col("cut_by_where")).select("site", "sex").rows() == [("Colon", "male")]


def test_a_run_that_recorded_no_cuts_is_drawn_without_the_false_totals(run, tmp_path):
    (tmp_path / "results.duckdb").write_bytes((run / "results.duckdb").read_bytes())
    with duckdb.connect(tmp_path / "results.duckdb") as db:
        db.execute("DROP TABLE run.cut_labels")
    with opened_results(tmp_path, read_manifest(run)) as results:
        write_report(stored_run(results), tmp_path)
    assert not false_names(html_text(tmp_path)) and "All selected" in html_text(tmp_path)
