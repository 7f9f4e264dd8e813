"""Each fault is really caused. It leaves earlier runs whole, nothing that looks finished, and no lasting scratch."""

import os
import signal
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

import registry_surv
from registry_surv import DataError, PipelineError
from registry_surv.commands.ending import run_to_the_end
from registry_surv.report.exports import write_stata
from registry_surv.run.folder import whole_or_nothing
from registry_surv.run.pipeline import Job
from registry_surv.scratch import clear_abandoned
from tests.run.child import command, posix, start
from tests.run.small_runs import cohort, contents, run

RUN = ("run", "pipeline.yaml", "--out", "runs/new", "--compare-with", "runs/earlier")
MOMENTS = [
    ("os.mkdir", "unfinished"),
    "Reading and validating",
    "Estimating sites",
    "Comparing with the earlier run",
    "Writing the tables",
    "Drawing the report",
    ("open", "report.xlsx"),
    "Finished",
]


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture
def untouched(earlier, pipeline, tmp_path):
    """A check that the earlier run is all there is, and is as it was."""
    before = contents(earlier)

    def check(*others):
        assert contents(earlier) == before
        assert names(earlier.parent) == ["earlier", *others]
        assert names(tmp_path / "temp") == []

    return check


@posix
def test_a_run_killed_at_any_stage_leaves_nothing_that_looks_finished(tmp_path, earlier, untouched):
    for moment in MOMENTS:
        child = start(tmp_path, *RUN, at=moment, do=("pause",)).until_paused()
        child.process.kill()
        assert child.wait().status == -signal.SIGKILL
        left = [path for path in earlier.parent.iterdir() if path != earlier]
        assert left and all(path.name.startswith(".") for path in left), moment
        for folder in left:
            with pytest.raises(PipelineError):
                registry_surv.query(folder, "SELECT 1")
    assert list(earlier.parent.glob(".*/private/staging.duckdb"))
    assert command(tmp_path, "run", "pipeline.yaml", "--out", "runs/next").status == 0
    untouched("next")


@posix
def test_the_next_run_clears_the_scratch_of_a_killed_check(tmp_path, untouched):
    child = start(tmp_path, "check", "pipeline.yaml", at=("open", "patients.csv"), do=("pause",)).until_paused()
    child.process.kill()
    child.wait()
    assert list((tmp_path / "temp").glob(".*/private"))
    assert command(tmp_path, *RUN).status == 0
    untouched("new")


@pytest.mark.parametrize(
    ("arguments", "file"),
    [(("init", "wide.csv"), "rows.csv"), (("report", "runs/earlier", "--pipeline", "pdf.yaml"), "families.json")],
)
def test_every_scratch_folder_of_a_killed_command_is_cleared_later(tmp_path, earlier, pipeline, arguments, file):
    (tmp_path / "wide.csv").write_text((tmp_path / "patients.csv").read_text(), encoding="utf-16")
    (tmp_path / "pdf.yaml").write_text(pipeline.read_text().replace("xlsx", "pdf"))
    child = start(tmp_path, *arguments, at=("open", file), do=("pause",)).until_paused()
    child.process.kill()
    child.wait()
    assert list((tmp_path / "temp").glob(".*/private/*"))
    clear_abandoned(tmp_path / "temp")
    assert names(tmp_path / "temp") == []


@posix
def test_a_full_temporary_folder_is_named(tmp_path, pipeline):
    (tmp_path / "wide.csv").write_text((tmp_path / "patients.csv").read_text(), encoding="utf-16")
    child = command(tmp_path, "init", "wide.csv", at=("open", "rows.csv"), do=("fill_disk", 1000))
    assert child.status == 3 and f"in the temporary folder {tmp_path / 'temp'}" in child.err


@posix
@pytest.mark.parametrize(
    ("name", "moment", "action"),
    [
        ("SIGTERM", "Estimating sites", "pause"),
        ("SIGINT", "Drawing the report", "pause"),
        ("SIGTERM", "Estimating sites", "hang"),
    ],
)
def test_a_stopped_run_clears_up_at_once(tmp_path, untouched, name, moment, action):
    child = start(tmp_path, *RUN, "--failure-summary", "failure.txt", at=moment, do=(action,)).until_paused()
    for _ in range(2):  # as `timeout` does
        os.kill(child.process.pid, getattr(signal, name))
    assert child.wait().status == 128 + getattr(signal, name)
    assert child.err == f"Error: Stopped by {name}.\n"
    assert "Reading and validating" in (tmp_path / "failure.txt").read_text()
    untouched()


@posix
@pytest.mark.parametrize(
    ("moment", "most_bytes"),
    [
        (None, 5_000),  # the staging database cannot be made
        ("Estimating sites", 20_000),  # nor filled
        ("Comparing with the earlier run", 120),  # the log
        ("Writing the tables", 1_000),  # a Parquet file
        ("Writing the tables", 100_000),  # results.duckdb
        ("Drawing the report", 1_000),  # the manifest
        (("open", "report.xlsx"), 1_000),  # the workbook
    ],
)
def test_a_full_disk_is_the_machines_fault(tmp_path, untouched, moment, most_bytes):
    child = command(tmp_path, *RUN, at=moment, do=("fill_disk", most_bytes))
    assert child.status == 3, child.err
    assert "free space" in child.err and "Traceback" not in child.err
    untouched()


@pytest.mark.skipif(sys.platform != "linux", reason="gives up root's capabilities as Linux does")
def test_an_unwritable_folder_is_refused(tmp_path, earlier, untouched):
    for folder, arguments in ((earlier.parent, RUN), (earlier, ("report", earlier))):
        folder.chmod(0o555)
        child = command(tmp_path, *arguments, do=("obey_permissions",))
        folder.chmod(0o755)
        assert child.status == 3
        assert "Permission denied" in child.err
        untouched()


@pytest.mark.skipif(sys.platform != "linux", reason="gives up root's capabilities as Linux does")
def test_an_unreadable_input_is_the_machines_fault(tmp_path, untouched):
    (tmp_path / "patients.csv").chmod(0)
    child = command(tmp_path, *RUN, do=("obey_permissions",))
    assert child.status == 3 and f"Cannot read {tmp_path / 'patients.csv'}: Permission denied" in child.err
    untouched()


def test_a_processor_without_avx2_is_the_machines_fault_before_duckdb_can_die_of_it(tmp_path, pipeline):
    program = """if True:
        import os, sys
        def old_processor(event, details):
            if event == "import" and details[0] == "_duckdb":
                os._exit(132)
            if event == "import" and details[0].startswith("_polars_runtime"):
                sys.modules["polars._cpu_check"]._read_cpu_flags = lambda: {"avx2": False}
                sys.modules["polars._cpu_check"].check_cpu_flags("+avx2")
        sys.addaudithook(old_processor)
        import registry_surv.__main__"""
    arguments = [sys.executable, "-c", program, "run", pipeline, "--failure-summary", tmp_path / "failure.txt"]
    assert subprocess.run(arguments, cwd=tmp_path, capture_output=True).returncode == 3
    assert "This processor lacks AVX2" in (tmp_path / "failure.txt").read_text()


@pytest.mark.parametrize(("module", "status"), [("_duckdb", 3), ("registry_surv.gone", 70)])
def test_a_library_that_cannot_be_loaded_is_the_machines_fault(module, status):
    def load():
        raise ImportError("DLL load failed", name=module)

    assert run_to_the_end(load) == status


def test_a_file_in_place_of_the_folder_is_refused(pipeline):
    with pytest.raises(registry_surv.MachineError, match="Cannot write"):
        registry_surv.run_pipeline(pipeline, pipeline / "run")


def rewrite_in_place(path):
    """The same size and date, as a copy that keeps dates leaves it."""
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b"0.5,1", b"0.6,1"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize(
    ("moment", "name", "change"),
    [
        pytest.param("Estimating sites", "patients.csv", rewrite_in_place, marks=posix),
        (("open", "patients.csv"), "patients.csv", lambda path: path.write_text("site,ye")),
        ("Estimating sites", "patients.csv", lambda path: path.unlink()),
        ("Reading and validating", "pipeline.yaml", lambda path: path.write_text("name: other")),
    ],
)
def test_an_input_that_changes_mid_run_stops_it(tmp_path, untouched, moment, name, change):
    child = start(tmp_path, *RUN, at=moment, do=("pause",)).until_paused()
    change(tmp_path / name)
    assert child.resume().status == 1
    assert f"{name} changed during the run" in child.err
    untouched()


def test_an_input_that_is_touched_but_not_changed_does_not_stop_the_run(tmp_path, pipeline, monkeypatch):
    patients, study, analyse = tmp_path / "patients.csv", Job.study, registry_surv.run.pipeline.run_analysis

    def link_then_read(*arguments):
        for path in (patients, pipeline):
            os.link(path, path.with_suffix(".link"))
        return study(*arguments)

    monkeypatch.setattr(Job, "study", link_then_read)
    monkeypatch.setattr("registry_surv.run.pipeline.run_analysis", lambda s: os.utime(patients, (1, 1)) or analyse(s))
    assert set(registry_surv.verify_run(registry_surv.run_pipeline(pipeline, tmp_path / "run"))["status"]) == {"ok"}


def test_an_input_that_is_written_again_while_it_is_read_stops_the_run(tmp_path, pipeline, monkeypatch):
    """Its checksum is the same before and after, but the run read only half of it."""
    patients, study = tmp_path / "patients.csv", Job.study

    def read_half(*arguments):
        whole = patients.read_bytes()
        patients.write_bytes(b"".join(whole.splitlines(keepends=True)[:75]))
        found = study(*arguments)
        patients.write_bytes(whole)
        return found

    os.utime(patients, (1, 1))
    monkeypatch.setattr(Job, "study", read_half)
    with pytest.raises(DataError, match=r"patients\.csv changed during the run"):
        registry_surv.run_pipeline(pipeline, tmp_path / "run")


def test_the_second_of_two_runs_to_one_folder_is_refused(tmp_path, untouched):
    first = start(tmp_path, *RUN, at="Writing the tables", do=("pause",)).until_paused()
    second = command(tmp_path, *RUN)
    assert second.status == 2 and "Another run is writing" in second.err
    assert first.resume().status == 0
    registry_surv.verify_run(tmp_path / "runs" / "new")
    third = command(tmp_path, *RUN)
    assert third.status == 2 and "never overwrites" in third.err
    untouched("new")


def test_racing_writers_never_share_or_clear_each_others_folder(tmp_path):
    def attempt(number):
        try:
            with whole_or_nothing(tmp_path / str(number // 4)) as folder:
                (folder / str(number)).touch()
        except PipelineError:
            return 0
        return 1

    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(attempt, range(80))) == 20
    assert [len(names(tmp_path / str(target))) for target in range(20)] == [1] * 20


@pytest.mark.parametrize("read_only", [True, False])
def test_an_analyst_with_last_years_database_open_holds_nothing_up(tmp_path, earlier, pipeline, read_only):
    before = contents(earlier)
    holding = ("hold_database", str(earlier / "results.duckdb"), read_only)
    analyst = start(tmp_path, "--version", do=holding).until_paused()
    try:
        new = registry_surv.run_pipeline(pipeline, tmp_path / "runs" / "new", compare_with=earlier)
        assert registry_surv.query(earlier, "SELECT observed FROM sites.life_table")["observed"].to_list() == [0.8, 0.5]
        assert registry_surv.query(new, "FROM run.changes WHERE part <> 'setting'").is_empty()
        with pytest.raises(PipelineError, match="disabled"):
            registry_surv.query(earlier, f"FROM '{pipeline.parent / 'patients.csv'}'")
    finally:
        analyst.resume()
    assert contents(earlier) == before


@posix
def test_private_is_for_its_owner_alone(tmp_path):
    before = os.umask(0)
    try:
        folder = run(tmp_path, cohort(a=(10, 2)))
    finally:
        os.umask(before)
    assert stat.S_IMODE((folder / "private").stat().st_mode) == 0o700
    assert names(folder / "private") == ["staging.duckdb"]


def test_keep_private_false_leaves_no_patient(tmp_path):
    patients = cohort(a=(200, 20))
    patients[0, "time"] = -1.0  # a rejected row
    folder = run(tmp_path, patients, keep_private=False)
    assert names(folder) == ["manifest.json", "results.duckdb", "run.log", "tables"]
    assert names(tmp_path) == ["patients.csv", "pipeline.yaml", "run"]


def test_a_failed_run_leaves_no_folder(tmp_path):
    with pytest.raises(DataError):
        run(tmp_path, cohort(a=(10, 2)).with_columns(time=-1))
    assert names(tmp_path) == ["patients.csv", "pipeline.yaml"]


@posix
@pytest.mark.parametrize(("rows", "most_bytes"), [(1, 100), (5000, 10_000)])
def test_a_stata_file_that_a_full_disk_cuts_short_is_the_machines_fault(tmp_path, rows, most_bytes):
    """The library reports a failure in the larger file, and is silent about the smaller."""
    import resource

    limits, frame = resource.getrlimit(resource.RLIMIT_FSIZE), pl.DataFrame({"a": [1.0] * rows})
    write_stata(frame, tmp_path / "whole.dta", {})
    with pytest.raises(registry_surv.MachineError, match="free space"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
        try:
            write_stata(frame, tmp_path / "cut.dta", {})
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@posix
@pytest.mark.parametrize("out", ["runs/what?", "which?/new"])
def test_a_question_mark_in_the_folder_is_refused_as_such(tmp_path, pipeline, out):
    with pytest.raises(PipelineError, match=r"cannot have a '\?'"):
        registry_surv.run_pipeline(pipeline, tmp_path / out)
    assert names(tmp_path) == ["patients.csv", "pipeline.yaml"]
