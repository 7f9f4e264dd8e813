"""Every kind of analysis is compared, and gives the same tables on any number of threads."""

import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import registry_surv
from registry_surv.analyses import KINDS
from registry_surv.estimates.comparison import compared_figures
from registry_surv.report.sections import changes as section
from registry_surv.report.stored import StoredRun
from registry_surv.run.comparison import Baseline
from registry_surv.run.headline import headlines
from registry_surv.run.results import read_results
from registry_surv.simulate import write_registry
from registry_surv.spec.report import Report, Rules

EVERY_KIND = Path(__file__).with_name("every_kind.yaml")


def write_data(folder, patients, seed):
    write_registry(folder, patients, seed)
    frame = pl.read_csv(folder / "patients.csv", try_parse_dates=True)
    years = (pl.col("exit_date") - pl.col("diagnosis_date")).dt.total_days() // 730 * 2
    visits = {"seen_well": years, "seen_ill": pl.when(pl.col("status").is_in([1, 2])).then(years + 2)}
    frame.with_columns(**visits).filter(pl.col("seen_well") + pl.col("status") > 0).write_csv(folder / "patients.csv")
    return shutil.copyfile(EVERY_KIND, folder / "pipeline.yaml")


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds")
    return registry_surv.run_pipeline(write_data(folder / "data", 4000, 1), folder / "run", threads=4)


def test_a_large_table_is_named_and_not_printed(first, monkeypatch):
    monkeypatch.setattr("registry_surv.run.headline._LARGEST_TABLE", 1)
    large = next(headline for headline in headlines(first) if headline.analysis == "life_table")
    assert large.frame is None and "life_table" in large.tables


def test_a_finished_run_prints_figures_for_every_kind(first):
    shown = {headline.analysis: headline.frame for headline in headlines(first)}
    assert set(shown) == set(KINDS)
    assert all(frame.height and frame.width > 1 for frame in shown.values())
    assert "Excess hazard ratio (95% CI)" in shown["excess_hazard"] and "Parameter" in shown["parametric"]
    texts = [text for frame in shown.values() for row in (frame.columns, *frame.rows()) for text in row]
    assert not [text for text in texts if isinstance(text, str) and ("_" in text or "linear(" in text)]


def test_the_declarations_compare_only_figures_that_runs_have(first):
    results = Baseline.open(first, None, None, None).results
    for name, kind in KINDS.items():
        analysis = results.analyses[name]
        strata = compared_figures(analysis, analysis.keys, analysis)
        found = {(p.table, p.measure): (p, figure) for places in strata.values() for p, figure in places.items()}
        for table in (table for table in kind.tables if results.has(name, table.name)):
            assert {(table.name, count) for count in (*table.counted, *table.summed)} <= set(found)
            for measure, is_reported in (
                dict.fromkeys(table.listed, True) if table.compared is None else table.compared
            ).items():
                if (name, measure) not in (("mantel_byar", "trend_p_value"), ("life_table", "annual_change")):
                    place, figure = found[table.name, measure]
                    assert list(dict(place.keys)) == (["t"] if table.steps else table.key_columns), (name, table.name)
                    assert bool(figure.counts) == is_reported, (name, table.name)


@pytest.fixture(scope="module")
def second(first):
    pipeline = write_data(first.with_name("other data"), 3000, 2)
    everything = {"threshold": 0, "relative_threshold": 0}
    return registry_surv.run_pipeline(pipeline, first.with_name("second"), compare_with=first, **everything)


results_of = cache(read_results)


@cache
def shown(run, **rules):
    """The section's flagged estimates, by analysis and name."""
    tables = section.blocks(StoredRun(results_of(run), Report(rules=rules or None), KINDS))[3:-1]
    return {(row[0], row[2]): row[3:5] for table in tables for row in table.rows}


def test_other_patients_change_every_kind(first, second):
    changes = registry_surv.query(second, "FROM run.changes WHERE stratum IS NOT NULL AND status = 'changed'")
    assert set(changes.filter(part="count")["analysis"]) == set(KINDS)
    assert set(changes.filter(part="estimate")["analysis"]) == set(KINDS) - {"data_quality"}
    ratio = "SELECT ratio FROM cox.coefficients WHERE term = 'sex'"
    ratios = [registry_surv.query(run, ratio).item() for run in (first, second)]
    assert shown(second)["Cox", "Hazard ratio, Sex, Female"] == ratios


_ALL_SHOWN = {"Life table", "Curve", "Rates", "Cox", "Poisson", "Excess hazard", "Years lost", "Parametric", "Flexible"}
_REACH = {
    "min_patients": _ALL_SHOWN,
    "min_deaths": _ALL_SHOWN,
    "min_count": _ALL_SHOWN,
    "min_at_risk": {"Life table", "Curve", "Rates"},
    "min_interval_deaths": {"Life table", "Rates"},
    "min_group_patients": {"Life table"},
    "max_se": {"Life table", "Curve", "Parametric"},
}


@pytest.mark.parametrize("rule", [name for name in Rules.model_fields if name.startswith("min_") or name == "max_se"])
def test_each_publication_rule_reaches_the_section(second, rule):
    """A new rule fails here until the table of changes holds the quantity that it tests."""
    strict = {rule: 10**6 if rule.startswith("min_") else 1e-6}
    assert _REACH[rule] <= {analysis for analysis, _ in shown(second)}
    assert not _REACH[rule] & {analysis for analysis, _ in shown(second, **strict)}


def assert_same_tables(one, other):
    for path in (one / "tables").glob("*.parquet"):
        tables = pl.read_parquet(path), pl.read_parquet(other / "tables" / path.name)
        assert_frame_equal(*tables, rel_tol=1e-9, abs_tol=1e-9)


def test_one_thread_gives_the_same_tables_for_every_kind(first, tmp_path):
    # A process of its own, because Polars and BLAS size their pools once.
    arguments = ["run", first.parent / "data" / "pipeline.yaml", "--out", tmp_path / "run", "--threads", "1", "--quiet"]
    subprocess.run([sys.executable, "-m", "registry_surv", *arguments], check=True)
    assert_same_tables(first, tmp_path / "run")


def test_sums_shared_among_threads_give_the_same_life_tables(tmp_path):
    # DuckDB shares out work in groups of 122,880 rows.
    pipeline = write_registry(tmp_path / "data", 260_000, 1, "parquet")
    pipeline.write_text(pipeline.read_text().replace("0 to 10 by 1/12", "0 to 3") + "keep_private: false\n")
    assert_same_tables(*(registry_surv.run_pipeline(pipeline, tmp_path / str(n), threads=n) for n in (1, 3)))
