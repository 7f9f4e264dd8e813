"""Each kind's declarations are true of the tables that it writes, and are all that the rest needs to know of it."""

import ast
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
import yaml

import registry_surv
from registry_surv.analyses import KINDS
from registry_surv.analyses._shared.regression.tables import COVARIANCE
from registry_surv.estimates.counts import Rows
from registry_surv.estimates.schema import COUNTS, VALUES
from registry_surv.report.rows import published, wide_rows
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView
from registry_surv.run.manifest import read_manifest
from registry_surv.run.results import read_results
from registry_surv.spec.report import Report
from tests.report.reports import html_text
from tests.run.test_every_kind import write_data

# With the analyses of every_kind.yaml, these ask for every table that there is.
FURTHER = yaml.safe_load("""
contrasts: {kind: life_table, by: sex, breaks: 0 to 5, contrasts: {compare: sex, times: 5},
            standardise: {over: age_group, weights: icss1}}
trend: {kind: life_table, breaks: 0 to 2, windows: {from: 2004, to: 2013}, annual_change: true}
bands: {kind: curve, where: tumour_id <= 200, bands: hall_wellner}
permuted: {kind: rank_test, where: tumour_id <= 200, compare: sex, strata: region, each_stratum: true,
           permutation: random, replicates: 9}
selected: {kind: cox, terms: [sex, "spline(age, 3)"], selection: {method: forward}, residuals: true}
subsets: {kind: cox, terms: [sex, linear(age)], selection: {method: best_subsets}}
imputed: {kind: cox, terms: linear(seen_ill), impute: {variables: seen_ill, imputations: 2}}
registered: {kind: incidence, years: [2004, 2013], deaths: table}
grouped: {kind: parametric, compare: sex, terms: age_group}
""")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("declared")
    file = write_data(folder / "data", 3000, 1)
    pipeline = yaml.safe_load(file.read_text())
    pipeline["analyses"] |= FURTHER
    file.write_text(yaml.safe_dump(pipeline, sort_keys=False))
    return registry_surv.run_pipeline(file, folder / "run")


def written(run):
    """Each analysis's name, a table's declaration (or its name, if it has none), and its file."""
    for name, settings in read_manifest(run)["pipeline"]["analyses"].items():
        for file in run.glob(f"*/{name}.*.parquet"):
            table = file.stem.split(".")[1]
            yield name, KINDS[settings["kind"]].table(table) or table, file


def test_every_table_that_is_written_is_declared_and_every_declared_one_can_be_written(run):
    assert not [table for _, table, _ in written(run) if isinstance(table, str)]
    # Kinds that share a declaration share its comment.
    declared = {table.comment for kind in KINDS.values() for table in kind.tables}
    assert {table.comment for _, table, _ in written(run)} == declared


def test_the_keys_identify_a_row_and_what_it_rests_on_is_there(run):
    analyses = read_manifest(run)["pipeline"]["analyses"]
    for name, table, file in written(run):
        frame, strata = pl.read_parquet(file), analyses[name]["by"]
        strata = [*strata, *["calendar_window"] * bool(analyses[name].get("windows"))]
        assert not frame.select(*strata, *table.key_columns, __any=pl.repeat(0, pl.len())).is_duplicated().any(), (
            file.stem
        )
        assert {key.column for key in table.labels} <= set(frame.columns), file.stem
        assert (file.parent.name == "private") == (table.private is True), file.stem
        if table.counts_behind and frame.height:
            own = {each.name: pl.read_parquet(path) for its, each, path in written(run) if its == name}
            sizes = table.counts_behind(Rows(frame, strata, own.get, analyses[name], tables=list(own)))
            assert sizes.height == frame.height and "patients" in sizes, file.stem
            assert all(column.count() for column in sizes if column.name != "sources"), file.stem


def test_too_few_patients_leave_no_figure_in_any_table(run):
    stored = StoredRun(read_results(run), Report(rules={"min_patients": 10**6}), KINDS)
    for name, suppression in stored.suppressions.items():
        for table in suppression.analysis.tables:
            figures = suppression.published(table)
            assert figures.height and not any(figures[column].count() for column in (*VALUES, *COUNTS)), table.name
            wide = wide_rows(
                AnalysisView(stored, name), table, published(AnalysisView(stored, name), table, *table.figures)
            )
            numbers = wide.drop(*suppression.analysis.keys, *(key.column for key in (*table.keys, *table.labels)))
            assert not any(column.count() for column in numbers if column.dtype.is_numeric()), table.name


def test_a_table_has_no_figures_unless_it_says_what_counts_are_behind_them():
    with pytest.raises(ValueError, match="does not say what counts"):
        replace(COVARIANCE, figures={"covariance": "coefficient"})


def test_every_wide_column_that_has_limits_is_in_the_long_table(run):
    """But for whole curves, and a life table's workings within an interval."""
    estimates, missing = registry_surv.query(run, "FROM run.estimates"), set()
    for name, table, file in written(run):
        frame, own = pl.read_parquet(file), estimates.filter(analysis=name, table_name=table.name)
        frame = frame.filter(pl.col("conditional_on") > 0) if table.is_conditional else frame  # the rest are repeats
        for column in (each.removesuffix("_lower") for each in frame.columns if each.endswith("_lower")):
            if column not in frame:
                continue
            rows = frame.select(column, f"{column}_lower", f"{column}_upper").fill_nan(None).drop_nulls().rows()
            if table.is_listed and not set(rows) <= set(own.select("estimate", "lower", "upper").rows()):
                missing.add((table.name, column))
    assert missing == {("life_table", "interval_observed"), ("life_table", "interval_relative")}
    assert set(estimates["analysis"]) == set(read_manifest(run)["pipeline"]["analyses"])


def test_no_two_rows_of_the_long_table_are_described_alike(run):
    estimates = registry_surv.query(run, "FROM run.estimates")
    twins = estimates.filter(estimates.drop(*VALUES, *COUNTS, "notes", "table_name").is_duplicated())
    assert twins.select("analysis", "table_name", "measure").unique().rows() == []


@pytest.mark.parametrize("stage", ["run", "report", "disclosure", "estimates"])
def test_running_and_publishing_name_no_kind(stage):
    files = list((Path(registry_surv.__file__).parent / stage).rglob("*.py"))
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
    texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
    # These are also a table of the run, a measure, and a chart of the explorer.
    assert files and texts & set(KINDS) <= {"data_quality", "excess_hazard", "curve"}


NEW_KIND = {
    "__init__.py": """
from registry_surv.analyses import Kind
from registry_surv.analyses.fatality import spec, tables
from registry_surv.cohort.subjects import subjects_of
import polars as pl

def run(spec, selection):
    subjects = subjects_of(selection)
    rows = pl.DataFrame({"stratum": subjects.stratum, "died": subjects.event})
    shares = rows.group_by("stratum").agg(people=pl.len(), share=pl.mean("died"), t=1.0)
    return selection.tables([tables.SHARES], {"shares": shares})

KIND = Kind(spec.Fatality, run, [tables.SHARES], reserve=lambda spec, selection: None, measures=tables.MEASURES)
""",
    "spec.py": """
from typing import Literal
from registry_surv.spec.analysis import SurvivalAnalysis

class Fatality(SurvivalAnalysis):
    "The share who died."
    kind: Literal["fatality"] = "fatality"
""",
    "tables.py": """
from registry_surv.estimates.counts import whole_follow_up
from registry_surv.estimates.measures import Measure
from registry_surv.estimates.tables import Key, ResultTable

SHARES = ResultTable(
    "shares", "One row a stratum", {"people": "Patients", "t": "Years", "share": "The share who died"},
    keys=[Key("t", "time", "Time")], figures={"share": "fatality"}, counted=["people"],
    counts_behind=whole_follow_up("people", deaths=None),
)
MEASURES = {"fatality": Measure("fatality", "proportion", 3, "The share who died.", start=0.0)}
""",
}
WITH_NEW_KIND = """
from registry_surv import analyses
analyses.__path__.append("kinds")
analyses.KINDS.__init__()  # the folders were listed on import
from registry_surv.cli import main
main()
"""
PIPELINE = """
patients:
  {path: patients.csv, columns: {survival_time: years, status: dead}, status: {dead: 1, alive: 0}, time_unit: years}
analyses: {died: {kind: fatality, by: site}}
report: {rules: standard, formats: [html, explorer]}
"""


def test_a_new_kind_gets_its_tables_charts_rules_explorer_and_comparison_by_giving_its_rows(tmp_path):
    (tmp_path / "kinds" / "fatality").mkdir(parents=True)
    for name, text in NEW_KIND.items():
        (tmp_path / "kinds" / "fatality" / name).write_text(text)
    (tmp_path / "pipeline.yaml").write_text(PIPELINE)

    def run_with(large, small, *options):
        """So many of 80 patients with the common site die, and so many of 8 with the rare one."""
        rows = [
            f"{site},1,{int(n < deaths)}"
            for site, deaths, of in (("common", large, 80), ("rare", small, 8))
            for n in range(of)
        ]
        (tmp_path / "patients.csv").write_text("\n".join(["site,years,dead", *rows]))
        command = [sys.executable, "-c", WITH_NEW_KIND, "run", "pipeline.yaml", *options]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout

    printed = run_with(20, 1, "--out", "old")
    assert "died.shares" in printed and "25.0" in printed
    run_with(30, 7, "--out", "new", "--compare-with", "old")
    changes = pl.read_parquet(tmp_path / "new" / "tables" / "run.changes.parquet").filter(part="estimate")
    assert changes.select("item", "old", "new").rows() == [
        ("common, t = 1", 20 / 80, 30 / 80),
        ("rare, t = 1", 1 / 8, 7 / 8),
    ]
    page = html_text(tmp_path / "new")
    assert "Common 1 80 37.5" in page and "Common Fatality at 1 year 25.0 37.5" in page and "Figure 1" in page
    assert "fewer than 10 patients" in page.lower() and "87.5" not in page
    shared = pl.read_parquet(tmp_path / "new" / "published" / "estimates.parquet")
    assert shared.select("site", "estimate", "withheld").rows() == [
        ("common", 0.375, None),
        ("rare", None, "min_patients"),
    ]
    explorer = (tmp_path / "new" / "explorer.html").read_text(encoding="utf-8")
    assert '"Fatality"' in explorer and "37.5" in explorer and "87.5" not in explorer
