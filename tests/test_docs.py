"""The manual's examples run, and its links lead somewhere."""

import json
import os
import re
import shutil
import subprocess
from collections import Counter
from contextlib import chdir
from pathlib import Path

import duckdb
import polars as pl
import pytest
import yaml

import registry_surv
from registry_surv.analyses import KINDS
from registry_surv.disclosure.primary import reasons
from registry_surv.estimates.measures import MEASURES
from registry_surv.estimates.schema import FIXED
from registry_surv.simulate import write_registry
from registry_surv.spec.load import load_pipeline
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.report import Rules
from registry_surv.spec.yaml_file import read_yaml

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def pages_with(language):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, language)], ids=lambda page: page.name)


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert len(names) > 1


@pages_with("yaml")
def test_pipeline_examples_are_valid(page, tmp_path):
    for block in blocks(page, "yaml"):
        (tmp_path / "example.yaml").write_text(block, encoding="utf-8")
        document = read_yaml(tmp_path / "example.yaml")
        assert not document.problems
        if "patients" in document.content:
            load_pipeline(tmp_path / "example.yaml", KINDS)
        else:
            # A fragment has no patient file to check it against.
            own = {key: document.content[key] for key in ("analyses", "popmort", "report") if document.content.get(key)}
            if page.name == "choosing.md":  # they need the protocol, and are run below
                continue
            Pipeline.model_validate(
                {"name": "example", "patients": {}, **own}, context={"folder": tmp_path, "kinds": KINDS}
            )


@pytest.fixture(scope="module")
def annual_run(tmp_path_factory):
    """The demo's analysis by site, and every analysis of choosing.md, on a small synthetic registry."""
    folder = tmp_path_factory.mktemp("manual")
    write_registry(folder / "data", 2000, 1)
    pipeline = read_yaml(ROOT / "pipelines" / "annual.yaml").content
    pipeline["report"] |= {"formats": "xlsx", "sections": ["methods"]}
    # Fewer intervals and one standard are quicker, and leave the rows that the queries ask for.
    quick = {"breaks": "0 to 5", "standardise": {"over": "age", "weights": "icss1"}, "interval_survival": "hazard"}
    by_site = {"kind": "life_table", "by": ["site", "sex"], "totals": {"site": "all sites", "sex": "both sexes"}}
    by_site |= {"windows": {"from": 1999, "to": 2013}, "methods": ["pohar_perme", "ederer2"]}
    pipeline["analyses"] = {"by_site": by_site | quick, **analyses_to_choose_from()}
    (folder / "annual.yaml").write_text(json.dumps(pipeline, default=str), encoding="utf-8")
    return registry_surv.run_pipeline(folder / "annual.yaml", folder / "run", threads=1)


def analyses_to_choose_from():
    examples = [yaml.safe_load(block)["analyses"] for block in blocks(ROOT / "docs" / "choosing.md", "yaml")]
    return {name: analysis for example in examples for name, analysis in example.items()}


def test_every_analysis_to_choose_from_gives_an_estimate(annual_run):
    figures = {"rank_test": ("test", "p_value"), "excess_hazard": ("coefficients", "ratio")}
    for name, analysis in analyses_to_choose_from().items():
        usual = ("life_table" if name == "real_world" else "standardised", "relative")
        table, column = figures.get(analysis["kind"], usual)
        assert registry_surv.query(annual_run, f"SELECT count({column}) FROM {name}.{table}").item(), name


def test_the_bands_of_a_standard_over_exact_ages_are_not_called_patient_level(annual_run):
    assert registry_surv.query(annual_run, "FROM run.warnings WHERE message LIKE '%patient-level%'").is_empty()


def test_queries_give_one_row_for_each_value_of_their_first_column(annual_run):
    queries = re.findall(r'query RUN "([^"]+)"', "".join(blocks(ROOT / "docs" / "results.md", "sh")))
    assert len(queries) == 5
    for sql in queries:
        first = registry_surv.query(annual_run, sql).to_series()
        assert first.n_unique() == len(first) > 1, sql


def test_both_queries_of_several_releases_give_one_row_for_each_run_site_sex_and_period(annual_run, tmp_path):
    for year in ("2012", "2013"):
        shutil.copytree(annual_run, tmp_path / "runs" / year)
    page = ROOT / "docs" / "results.md"
    (ours,) = re.findall(r'query "runs/\*" "([^"]+)"', "".join(blocks(page, "sh")))
    (dashboard,) = blocks(page, "sql")
    with chdir(tmp_path):
        stacked, read = registry_surv.query("runs/*", ours), duckdb.sql(dashboard).pl()
    assert stacked["run"].unique().sort().to_list() == ["2012", "2013"]
    assert stacked.select("run", "site", "sex", "period").is_unique().all()
    assert Counter(stacked.drop("run").rows()) == Counter(read.drop("filename").rows())


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_r_example_runs(annual_run):
    (example,) = blocks(ROOT / "docs" / "results.md", "r")
    script = f"cat(nrow({{{example}}}))"
    printed = subprocess.run(
        ["Rscript", "-e", script],
        cwd=annual_run,
        capture_output=True,
        check=True,
        env=os.environ | {"LC_ALL": "C.UTF-8"},
    ).stdout
    rows = pl.read_parquet(annual_run / "published" / "estimates.parquet").drop_nulls("standard")
    assert int(printed) == rows.filter(analysis="by_site", measure="net_survival", time=5).height > 0


def test_the_page_of_results_has_every_column_and_reason_and_no_unknown_measure():
    text = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    every_rule = Rules(name="all", max_se=0.1, **{name: 5 for name in Rules.model_fields if name.startswith("min_")})
    assert [name for name in (*FIXED, *reasons(every_rule)) if f"`{name}`" not in text] == []
    listed = re.findall(r"`(\w+)`", text.partition("### Measures")[2].partition("These are")[0])
    assert listed and set(listed) <= MEASURES.keys()


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
