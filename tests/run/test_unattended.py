"""What a scheduler sees: the status, the streams, the log and the failure summary."""

import json
import subprocess
import sys

import pytest

import registry_surv
from tests.run.child import command, posix
from tests.run.small_runs import cohort, workbook_rows, write

RUN = ("run", "pipeline.yaml", "--out", "runs/new")


def test_a_good_quiet_run_prints_nothing_and_removes_an_old_summary(tmp_path, pipeline):
    good = pipeline.read_text()
    pipeline.write_text(good.replace("breaks:", "braks:"))
    failed = command(tmp_path, *RUN, "--quiet", "--failure-summary", "logs/failure.txt")
    summary = (tmp_path / "logs" / "failure.txt").read_text()
    assert failed.status == 2 and failed.err == f"Error: {summary}"
    assert "pipeline.yaml failed" in summary.splitlines()[0] and "exit status 2" in summary.splitlines()[0]
    assert "Did you mean 'breaks'?" in summary

    pipeline.write_text(good)
    child = command(tmp_path, *RUN, "--quiet", "--failure-summary", "logs/failure.txt")
    assert (child.status, child.out, child.err) == (0, "", "")
    assert not (tmp_path / "logs" / "failure.txt").exists()
    assert (tmp_path / "runs" / "new" / "run.log").read_text().splitlines()[-1].endswith("info Finished")


def test_the_summary_never_replaces_another_file(tmp_path, pipeline):
    before = pipeline.read_text()
    assert command(tmp_path, *RUN, "--failure-summary", pipeline).status == 2
    assert pipeline.read_text() == before


def test_json_logs_are_one_object_a_line_and_end_with_the_status(tmp_path, pipeline):
    child = command(tmp_path, *RUN, "--log-format", "json")
    logged = [json.loads(line) for line in (tmp_path / "runs" / "new" / "run.log").read_text().splitlines()]
    assert [line["message"] for line in map(json.loads, child.err.splitlines())] == [line["message"] for line in logged]
    assert logged[1]["stage"] == "Estimating sites"

    cohort(a=(10, 2)).with_columns(time=-1).write_csv(tmp_path / "patients.csv")
    child = command(tmp_path, "run", "pipeline.yaml", "--log-format", "json", "--quiet")
    (line,) = map(json.loads, child.err.splitlines())
    assert (child.status, line["exit_status"], line["level"]) == (1, 1, "error")


def test_one_command_runs_compares_reports_and_holds_back(tmp_path, earlier):
    write(tmp_path, cohort(a=(100, 30), b=(50, 25)), report={"formats": "xlsx"})
    child = command(tmp_path, *RUN, "--quiet", "--compare-with", earlier, "--fail-on-change")
    assert child.status == 4
    assert "is held back" in child.err and "2 changes flagged" in child.err
    new = tmp_path / "runs" / "new"
    registry_surv.verify_run(new)
    row = ["Sites", "A", "Observed survival at 1 year"]
    assert row in [found[:3] for found in workbook_rows(new / "report.xlsx")]

    (new / "report.xlsx").unlink()
    assert command(tmp_path, "report", new).status == 0
    assert row in [found[:3] for found in workbook_rows(new / "report.xlsx")]

    shown = command(tmp_path, "compare", earlier, new)
    assert shown.status == 0 and shown.out.count("FLAGGED") == 2
    lenient = ("--threshold", "0.1", "--relative-threshold", "0.5", "--fail-on-change", "--format", "json")
    shown = command(tmp_path, "compare", earlier, new, *lenient)
    assert shown.status == 0 and {row["part"] for row in json.loads(shown.out)} >= {"input", "count", "estimate"}


@pytest.mark.parametrize("flags", [("--fail-on-change",), ("--compare-with", "absent"), ("--threshold", "0")])
def test_a_comparison_that_cannot_be_made_stops_the_run_before_any_work(tmp_path, pipeline, flags):
    assert command(tmp_path, *RUN, *flags).status == 2
    assert not (tmp_path / "runs").exists()


def test_a_bug_shows_where_it_happened_and_not_its_text(tmp_path, pipeline):
    child = command(
        tmp_path, *RUN, "--failure-summary", "failure.txt", at="Estimating sites", do=("fail", "010101-123N")
    )
    assert child.status == 70
    assert "ValueError" in child.err and "run/pipeline.py" in child.err
    assert "010101" not in child.err + child.out + (tmp_path / "failure.txt").read_text()


@posix
def test_a_closed_pipe_changes_neither_the_work_nor_the_status(tmp_path, earlier):
    write(tmp_path, cohort(a=(100, 30)))
    assert command(tmp_path, *RUN, "--compare-with", earlier, "--fail-on-change", do=("close_pipe",)).status == 4
    assert command(tmp_path, "query", earlier, "FROM range(100000)", "--format", "csv", do=("close_pipe",)).status == 0


@posix
def test_output_to_a_full_disk_is_the_machines_fault(tmp_path, earlier):
    child = command(tmp_path, "query", earlier, "FROM range(100000)", "--format", "csv", do=("fill_disk", 1000))
    assert child.status == 3 and "free space" in child.err


def test_output_is_utf_8_on_windows_and_elsewhere_a_lacking_character_gets_its_escape(tmp_path, earlier):
    query = ("query", earlier, "SELECT 'Łódź' AS place")
    child = command(tmp_path, *query, do=("use_encoding", "cp1252"))
    assert ("Łódź".encode() if sys.platform == "win32" else b"\\u0141") in (child.folder / "out").read_bytes()
    child = command(tmp_path, *query, "--format", "json", do=("use_encoding", "cp1252"))
    assert json.loads((child.folder / "out").read_bytes()) == [{"place": "Łódź"}]


def test_help_loads_no_library_but_typer():
    loaded = "import sys, registry_surv.cli; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", loaded], capture_output=True, text=True, check=True).stdout.split()
    assert not {"duckdb", "polars", "numpy", "pydantic", "yaml", "scipy", "matplotlib"} & set(modules)


def test_the_callers_log_level_holds_and_run_log_is_whole_all_the_same(tmp_path, pipeline):
    program = """if True:
        import logging, registry_surv
        logging.basicConfig()
        log = logging.getLogger("registry_surv")
        log.setLevel(logging.ERROR)
        registry_surv.run_pipeline("pipeline.yaml", "run")
        print(log.level)"""
    ended = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (ended.stdout, ended.stderr) == ("40\n", "")
    assert "Estimating sites" in (tmp_path / "run" / "run.log").read_text()
