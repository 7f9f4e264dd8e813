"""query, verify and report on finished runs, and on one that an earlier release wrote."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import duckdb
import polars as pl
import pytest

import registry_surv
from registry_surv import DataError, PipelineError
from registry_surv.commands.output import text_table
from registry_surv.run.manifest import FORMAT_VERSION
from registry_surv.run.query import as_plain_values
from registry_surv.run.redraw import redraw
from registry_surv.run.trace import trace
from tests.run.child import command
from tests.run.small_runs import cohort, contents, run, workbook_rows

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize(
    "sql",
    [
        "COPY (SELECT 1) TO '{folder}/out.csv'",
        "FROM '{folder}/patients.csv'",
        "FROM read_text('{folder}/pipeline.yaml')",
        "FROM glob('{folder}/*')",
        "FROM read_blob('{folder}/runs/earlier/private/staging.duckdb')",
        "ATTACH '{folder}/runs/earlier/private/staging.duckdb'",
        "FROM enable_logging(storage = 'file', storage_path = '{folder}/log')",
        "FROM enable_profiling(save_location = '{folder}/profile.json', format = 'json')",
        "EXPORT DATABASE '{folder}/copy'",
        "DELETE FROM sites.life_table",
        "SELECT 1; DROP TABLE sites.life_table",
        "SET enable_external_access = true",
    ],
)
def test_a_query_reaches_no_other_file_and_changes_nothing(tmp_path, earlier, pipeline, sql):
    before = contents(tmp_path)
    with pytest.raises(PipelineError):
        registry_surv.query(earlier, sql.format(folder=tmp_path.as_posix()))
    assert contents(tmp_path) == before


def test_a_query_may_give_any_type_and_repeat_a_name(earlier):
    rows = registry_surv.query(earlier, "SELECT 1 AS a, 2 AS a, INTERVAL 3 DAY AS b, [4] AS c")
    assert as_plain_values(rows).rows() == [(1, 2, "3 days", "[4]")]
    assert "life_table" in registry_surv.query(earlier, "SHOW ALL TABLES")["name"]
    assert {"sites.life_table", "run.inputs"} <= set(registry_surv.query(earlier, "show tables;")["name"])
    assert text_table(rows.select("c")) == "c\n[4]"
    with pytest.raises(PipelineError, match=r"sites\.life_table"):
        registry_surv.query(earlier, "FROM absent")


def test_verify_names_every_file_that_differs(tmp_path):
    folder = run(tmp_path, cohort(a=(10, 2)))
    shutil.rmtree(folder / "private")
    (folder / "notes.txt").write_text("approved")
    checked = registry_surv.verify_run(folder)
    assert checked.filter(pl.col("status") != "ok").rows() == [("result", "notes.txt", "unlisted")]
    assert checked.filter(pl.col("role") != "result")["role"].to_list() == ["pipeline", "patients"]

    (folder / "tables" / "sites.life_table.csv").write_text("edited")
    (folder / "tables" / "run.inputs.parquet").unlink()
    with duckdb.connect(folder / "results.duckdb") as db:
        db.execute("UPDATE sites.life_table SET observed = 1")
    (folder / "manifest.json").write_text((folder / "manifest.json").read_text().replace('"read": 10', '"read": 11'))
    cohort(a=(10, 3)).write_csv(tmp_path / "patients.csv")
    with pytest.raises(DataError, match="in 5 files") as error:
        registry_surv.verify_run(folder)
    for line in ("changed: manifest.json", "changed: results.duckdb", "missing: tables/run.inputs", ".csv (patients)"):
        assert line in str(error.value)


def test_verify_follows_inputs_that_moved(tmp_path):
    run(tmp_path / "first", cohort(a=(10, 2)))
    moved = (tmp_path / "first").rename(tmp_path / "second")
    child = command(tmp_path, "verify", moved / "run")
    assert child.status == 1 and "--inputs" in child.err
    assert command(tmp_path, "verify", moved / "run", "--inputs", moved).out.endswith(" and 2 inputs.\n")
    assert set(registry_surv.verify_run(moved / "run", skip_inputs=True)["role"]) == {"result"}


def test_a_report_redrawn_from_the_edited_pipeline_verifies_and_keeps_its_settings(tmp_path, caplog):
    folder, pipeline = run(tmp_path, cohort(a=(10, 2)), parameters={"year": 2000}), tmp_path / "pipeline.yaml"
    pipeline.write_text(pipeline.read_text() + "report:\n  formats: xlsx\n  title: Survival to ${year}\n")
    redraw(folder, pipeline)
    redraw(folder)
    assert ["Survival to 2000"] in workbook_rows(folder / "report.xlsx")
    assert ("result", "report.xlsx", "ok") in registry_surv.verify_run(folder).rows()

    # A redraw must not vouch for an edited table, nor for a pipeline file that now describes another run.
    (folder / "tables" / "sites.life_table.csv").write_text("edited")
    pipeline.write_text(pipeline.read_text().replace("by: site", "by: year"))
    redraw(folder, pipeline)
    assert "analyses.sites.by" in caplog.text
    with pytest.raises(DataError, match="in 2 files"):
        registry_surv.verify_run(folder)


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        (json.dumps({"format_version": FORMAT_VERSION + 1}), PipelineError, "Upgrade"),
        ('{"format_version": 1}', DataError, "damaged"),
        ('{"format_ver', DataError, "damaged"),
        ("[]", DataError, "damaged"),
    ],
)
def test_a_manifest_that_cannot_be_understood_is_refused(earlier, text, error, message):
    (earlier / "manifest.json").write_text(text)
    for reader in (registry_surv.verify_run, redraw, lambda folder: registry_surv.compare_runs(folder, folder)):
        with pytest.raises(error, match=message):
            reader(earlier)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_run_of_every_format_version_still_opens(tmp_path, version):
    with zipfile.ZipFile(FIXTURES / f"run-format-{version}.zip") as archive:
        archive.extractall(tmp_path)
    old = tmp_path / "run"
    assert set(registry_surv.verify_run(old, inputs=tmp_path)["status"]) == {"ok"}

    patients = pl.read_csv(tmp_path / "patients.csv", try_parse_dates=True)
    sizes = registry_surv.query(old, "SELECT DISTINCT sex, patients FROM by_sex.life_table ORDER BY sex DESC")
    assert sizes["patients"].to_list() == [(patients["sex"] == code).sum() for code in (1, 2)]

    first = patients.row(0, named=True)
    intervals = next(frame for title, frame in trace(old, str(first["tumour_id"])) if title == "by_sex")
    years = min(5, (first["exit_date"] - first["diagnosis_date"]).days / 365.25)
    assert intervals["person_years"].sum() == pytest.approx(years)

    new = registry_surv.run_pipeline(tmp_path / "pipeline.yaml", tmp_path / "again", compare_with=old)
    assert registry_surv.compare_runs(old, new).filter(pl.col("part") != "setting").is_empty()

    redraw(old)
    assert ["parameters.year", "2012", "2013"] in workbook_rows(old / "report.xlsx")
    registry_surv.verify_run(old, inputs=tmp_path)


def test_the_fixtures_name_no_folder_of_a_machine():
    folders = {
        os.fsencode(path) + b"/" for path in (Path.home(), FIXTURES.resolve().parents[1], "/tmp", "site-packages")
    }
    for fixture in FIXTURES.glob("*.zip"):
        with zipfile.ZipFile(fixture) as archive:
            assert not [name for name in archive.namelist() for folder in folders if folder in archive.read(name)]
