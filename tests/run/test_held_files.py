"""A file that another program holds is tried again, never costs a finished run, and leaves no patients unmentioned."""

import logging
from contextlib import ExitStack
from pathlib import Path

import pytest

import registry_surv.run.pipeline
from registry_surv import DataError, MachineError, PipelineError, disk
from registry_surv.commands.output import _is_shown_when_quiet
from registry_surv.run.folder import whole_or_nothing
from registry_surv.run.manifest import read_manifest
from registry_surv.run.swap import replacing
from registry_surv.scratch import clear_abandoned, make_private, scratch_folder, why_windows_cannot_protect
from tests.held import held, read_only_as_on_windows
from tests.run.child import posix
from tests.run.small_runs import cohort, contents, write
from tests.run.test_faults import names
from tests.run.test_redraw import NAMES, versions, write_version


@pytest.fixture
def scanner(monkeypatch):
    """Holds files until it is closed. Nothing waits for it."""
    monkeypatch.setattr(disk, "PATIENCE", 0)
    with ExitStack() as stack:
        yield stack


def patient_file_in(folder):
    (file := make_private(folder) / "rows.csv").write_text("a patient")
    return file


def test_a_held_file_is_tried_again_until_it_is_let_go(tmp_path, scanner, monkeypatch):
    pauses = []
    monkeypatch.setattr(disk, "PATIENCE", 600)
    monkeypatch.setattr(
        disk.time, "sleep", lambda pause: pauses.append(pause) or (len(pauses) == 3 and scanner.close())
    )
    with whole_or_nothing(tmp_path / "run", ["private"]) as folder:
        (folder / "results").touch()
        scanner.enter_context(held(patient_file_in(folder)))
    assert len(pauses) == 3 and names(tmp_path) == ["run"] and names(tmp_path / "run") == ["results"]


def test_patients_that_cannot_be_removed_are_named_and_a_later_run_finishes_the_job(tmp_path, scanner, monkeypatch):
    analyse, waiting = registry_surv.run.pipeline.run_analysis, tmp_path / "runs" / ".new.registry-surv-unfinished"

    def scanned(selection):
        for name in ("held.csv", "other.csv"):
            (waiting / "private" / name).write_text("a patient")
        scanner.enter_context(held(waiting / "private" / "held.csv"))
        return analyse(selection)

    monkeypatch.setattr("registry_surv.run.pipeline.run_analysis", scanned)
    with pytest.raises(MachineError, match="results are complete") as refusal:
        registry_surv.run_pipeline(write(tmp_path, cohort(a=(10, 2)), keep_private=False), waiting.with_name("new"))
    assert f"patients' rows remain in {waiting / 'private'}" in str(refusal.value)
    assert names(waiting / "private") == ["held.csv"]
    scanner.close()
    with whole_or_nothing(waiting.with_name("next")):
        pass
    assert names(waiting.parent) == ["new", "next"]
    assert names(waiting.with_name("new")) == ["manifest.json", "results.duckdb", "run.log", "tables"]
    assert set(registry_surv.verify_run(waiting.with_name("new"))["status"]) == {"ok"}


def test_a_complete_run_that_cannot_be_renamed_outlives_other_runs_to_its_folder(tmp_path, scanner):
    with pytest.raises(MachineError, match="cannot be renamed"), whole_or_nothing(tmp_path / "run") as folder:
        (folder / "run.log").write_text("Finished")
        scanner.enter_context(held(folder / "run.log"))
    with pytest.raises(MachineError, match="An earlier run is still in"), whole_or_nothing(tmp_path / "run"):
        pass
    scanner.close()
    with pytest.raises(PipelineError, match="never overwrites"), whole_or_nothing(tmp_path / "run"):
        pass
    assert names(tmp_path) == ["run"] and names(tmp_path / "run") == ["run.log"]


def test_a_complete_run_whose_name_was_taken_meanwhile_is_kept(tmp_path):
    with pytest.raises(MachineError, match="results are complete"), whole_or_nothing(tmp_path / "run") as folder:
        (folder / "results").touch()
        (tmp_path / "run").mkdir()
    clear_abandoned(tmp_path)
    assert (folder / "results").exists() and names(tmp_path / "run") == []


def test_a_failed_run_says_where_it_left_patients_even_when_quiet(tmp_path, scanner, caplog):
    with pytest.raises(DataError), whole_or_nothing(tmp_path / "run") as folder:
        scanner.enter_context(held(patient_file_in(folder)))
        raise DataError("no")
    (warning,) = (record for record in caplog.records if record.levelno == logging.WARNING)
    assert f"Patients' rows may remain in {folder}" in warning.getMessage() and _is_shown_when_quiet(warning)
    scanner.close()
    clear_abandoned(tmp_path)
    assert names(tmp_path) == []


@pytest.fixture
def drawn(tmp_path):
    write_version(tmp_path, "old", ["report.html", "report.pdf", "figures/a.svg"])
    return tmp_path


def redraw_as(version, run):
    with replacing(run, NAMES) as new:
        write_version(new, version, ["report.html"])


def test_a_read_only_report_is_drawn_again(drawn):
    for version in ("new", "newer"):
        for file in contents(drawn):
            file.chmod(0o444)
        with read_only_as_on_windows():
            redraw_as(version, drawn)
        assert versions(drawn) == {version} and names(drawn) == ["manifest.json", "report.html"]


def test_a_report_that_is_open_stays_as_it_was(drawn, scanner):
    before = contents(drawn)
    scanner.enter_context(held(drawn / "report.pdf"))
    with pytest.raises(MachineError, match="Close any program that has it open"):
        redraw_as("new", drawn)
    assert contents(drawn) == before


def test_an_old_report_that_cannot_be_removed_is_named_and_holds_back_only_the_next(drawn, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr("registry_surv.run.swap.remove_folder", lambda _: False)
        redraw_as("new", drawn)
        assert "The old report may remain in" in caplog.text
        with pytest.raises(MachineError, match="Cannot remove"):
            redraw_as("newer", drawn)
    assert read_manifest(drawn)["pipeline"]["version"] == "new"
    redraw_as("newer", drawn)
    assert versions(drawn) == {"newer"} and names(drawn) == ["manifest.json", "report.html"]


def test_a_temporary_folder_that_is_passed_over_gets_a_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(gone := tmp_path / "encrypted"))
    with scratch_folder():
        assert f"TMPDIR names {gone}, which cannot be used, so scratch files go to {tmp_path}." in caplog.messages


@posix
def test_a_disk_that_ignores_permissions_gets_a_warning(tmp_path, monkeypatch, caplog):
    make = Path.mkdir
    monkeypatch.setattr(Path, "mkdir", lambda path, **_: make(path) or path.chmod(0o755))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    make_private(tmp_path)
    for _ in range(2):
        with scratch_folder():
            pass
    assert [message.partition(" cannot be made private")[0] for message in caplog.messages] == [
        "The run's private/",
        f"A scratch folder in {tmp_path}",
    ]
    assert all(map(_is_shown_when_quiet, caplog.records))


def test_windows_protects_private_only_with_access_lists_and_a_python_that_sets_one():
    """The versions are those of the mend of CVE-2024-4030."""
    pythons = [(3, 11, 9), (3, 11, 10), (3, 12, 3), (3, 12, 4), (3, 13, 0)]
    assert [python for python in pythons if why_windows_cannot_protect(python, 8)] == [(3, 11, 9), (3, 12, 3)]
    assert "disk" in why_windows_cannot_protect((3, 13, 0), 0x7)
