"""A query of several runs. Deaths are at half a year and nobody is lost, so one-year survival is 1 - d/n."""

import zipfile

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import registry_surv
from registry_surv import PipelineError, query
from registry_surv.run.redraw import redraw
from tests.run.child import command
from tests.run.small_runs import BY_SITE, cohort, contents, write
from tests.run.test_stored_runs import FIXTURES

REPORT = {"report": {"rules": "standard", "formats": "xlsx", "times": 1}}
SURVIVAL = "SELECT run, site, estimate FROM run.{} WHERE measure = 'observed_survival' ORDER BY ALL"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("releases")
    releases = {
        "2011": (cohort(a=(40, 10)), BY_SITE, {}),
        "2012": (cohort(a=(40, 20), b=(8, 2)), BY_SITE, REPORT),
        "2013": (cohort(a=(40, 30)), BY_SITE | {"by": ["site", "year"]}, REPORT),
    }
    for name, (frame, analysis, sections) in releases.items():
        registry_surv.run_pipeline(write(folder / name, frame, analysis, **sections), folder / "runs" / name)
    (folder / "runs" / "notes.txt").write_text("not a run")
    return folder / "runs"


def test_a_pattern_a_list_and_the_shells_expansion_stack_the_same_rows(runs):
    wanted = [("2011", "a", 0.75), ("2012", "a", 0.5), ("2012", "b", 0.75), ("2013", "a", 0.25)]
    sql = SURVIVAL.format("estimates")
    for given in (runs / "*", sorted(runs.iterdir()), runs.parent / "run?"):
        assert query(given, sql).rows() == wanted
    printed = command(runs, "query", *sorted(runs.iterdir()), sql, "--format", "csv").out
    assert printed.splitlines()[1:] == [",".join(map(str, row)) for row in wanted]
    assert query([runs / "2011"], sql).rows() == wanted[:1]


def test_published_rows_have_each_runs_rules_and_a_run_without_them_is_named(runs, caplog):
    rows = query(runs / "*", SURVIVAL.format("published")).rows()
    assert rows == [("2012", "a", 0.5), ("2012", "b", None), ("2013", "a", 0.25)]
    assert "run.published has no rows from 1 run: 2011" in caplog.text


def test_a_wide_table_is_stacked_and_a_column_that_a_run_lacks_is_null(runs):
    rows = query(runs / "*", "SELECT run, year, deaths FROM sites.life_table WHERE site = 'a' ORDER BY run").rows()
    assert rows == [("2011", None, 10), ("2012", None, 20), ("2013", 2000, 30)]


@pytest.mark.parametrize(
    "sql", ["FROM '{runs}/2012/published/estimates.csv'", "COPY (SELECT 1) TO '{runs}/out.csv'", "DROP SCHEMA sites"]
)
def test_it_reaches_no_other_file_and_changes_nothing(runs, sql):
    before = contents(runs)
    with pytest.raises(PipelineError):
        query(runs / "*", sql.format(runs=runs.as_posix()))
    assert contents(runs) == before


def test_a_pattern_that_matches_no_run_is_refused(runs):
    with pytest.raises(PipelineError, match="no run folder"):
        query(runs / "19*", "SELECT 1")


def test_a_run_of_format_1_gets_the_long_tables_of_a_new_run_of_its_pipeline(tmp_path):
    with zipfile.ZipFile(FIXTURES / "run-format-1.zip") as archive:
        archive.extractall(tmp_path)
    old, new = tmp_path / "run", registry_surv.run_pipeline(tmp_path / "pipeline.yaml", tmp_path / "new")
    before = contents(old)
    for table in ("estimates", "published"):
        # That release had no count of the diagnosed or of those censored just before a break, and other limits.
        rows = query([old, new], f"SELECT * EXCLUDE (lower, upper, notes, at_risk) FROM run.{table}")
        rows = rows.filter(pl.col("measure") != "patients_diagnosed")
        assert_frame_equal(*rows.partition_by("run", include_key=False))
    assert contents(old) == before
    read = query(old, "FROM run.published")
    redraw(old)
    assert_frame_equal(pl.read_parquet(old / "published" / "estimates.parquet"), read)
