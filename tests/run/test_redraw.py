"""A redrawn report and its manifest change together, wherever the redraw is cut off."""

import errno
import itertools
import os
import shutil
import signal

import pytest

import registry_surv
from registry_surv import MachineError
from registry_surv.run.inputs import sha256
from registry_surv.run.manifest import read_manifest, write_manifest
from registry_surv.run.redraw import redraw
from registry_surv.run.swap import replacing
from tests.run.child import command, posix, start
from tests.run.small_runs import contents, workbook_rows

NAMES = ("report.html", "report.pdf", "figures")


class Cut(BaseException):
    pass


def write_version(folder, version, files):
    for file in files:
        (folder / file).parent.mkdir(exist_ok=True)
        (folder / file).write_text(version)
    parts = {"format_version": 1, "pipeline": {"version": version}, "inputs": [], "counts": {}}
    write_manifest(folder, parts | {"files": {file: sha256(folder / file) for file in files}})


def versions(folder):
    """Of the manifest, and of the report files that are in sight."""
    files = [path for pattern in ("report.*", "figures/*") for path in folder.glob(pattern)]
    return {read_manifest(folder)["pipeline"]["version"], *(path.read_text() for path in files)}


@pytest.mark.parametrize("fault", ["kill", Cut(), OSError(errno.ENOSPC, "No space left on device")], ids=repr)
def test_a_swap_cut_before_any_change_to_the_folder_ends_as_one_version(tmp_path, monkeypatch, fault):
    """A kill leaves the folder as it is at that moment, so a copy made then stands for it."""
    outcomes = set()
    for moment in itertools.count():
        folder, calls = tmp_path / str(moment), itertools.count()
        folder.mkdir()
        write_version(folder, "old", ["report.html", "report.pdf", "figures/a.svg"])

        def cutting(original, folder=folder, moment=moment, calls=calls):
            def change(*arguments, **keys):
                if next(calls) == moment:
                    if fault != "kill":
                        raise fault
                    shutil.copytree(folder, f"{folder}-killed")
                return original(*arguments, **keys)

            return change

        with monkeypatch.context() as patch:
            for name in ("rename", "replace", "mkdir", "rmdir", "unlink"):
                patch.setattr(os, name, cutting(getattr(os, name)))
            try:
                with replacing(folder, NAMES) as new:
                    write_version(new, "new", ["report.html", "figures/b.svg"])
            except (Cut, OSError, MachineError):
                pass
        if next(calls) <= moment:
            break
        left = tmp_path / f"{moment}-killed" if fault == "kill" else folder
        (version,) = versions(left)
        if fault != "kill":
            assert all((left / file).exists() for file in read_manifest(left)["files"])
        assert set(registry_surv.verify_run(left)["status"]) == {"ok"}
        assert versions(left) == {version} and not list(left.glob(".report-*"))
        outcomes.add(version)
    assert outcomes == {"old", "new"}


@pytest.fixture
def with_rules(pipeline):
    pipeline.write_text(pipeline.read_text() + "  rules: {min_patients: 60}\n")
    return pipeline


def has_rules(run):
    return not any("No publication rules" in str(cell) for row in workbook_rows(run / "report.xlsx") for cell in row)


@posix
@pytest.mark.parametrize("number", ["SIGTERM", "SIGKILL"])
@pytest.mark.parametrize(("moment", "is_new"), [("new/manifest.json", False), ("new/report.xlsx", True)])
def test_a_plain_report_after_a_signal_keeps_the_rules_that_the_folder_showed(
    tmp_path, earlier, with_rules, number, moment, is_new
):
    child = start(tmp_path, "report", earlier, "--pipeline", with_rules, at=("os.rename", moment), do=("pause",))
    os.kill(child.until_paused().process.pid, getattr(signal, number))
    assert child.wait().status in (-signal.SIGKILL, 128 + signal.SIGTERM)
    assert bool(read_manifest(earlier)["pipeline"]["report"]["rules"]) == is_new
    assert number == "SIGKILL" or has_rules(earlier) == is_new
    redraw(earlier)
    assert has_rules(earlier) == is_new
    registry_surv.verify_run(earlier, skip_inputs=True)


@posix
@pytest.mark.parametrize("file", ["report.xlsx", "manifest.json.draft"])
def test_a_full_disk_leaves_the_old_report_and_manifest(tmp_path, earlier, with_rules, file):
    before = contents(earlier)
    child = command(tmp_path, "report", earlier, "--pipeline", with_rules, at=("open", file), do=("fill_disk", 1000))
    assert child.status == 3 and contents(earlier) == before


def test_dropping_the_rules_gets_a_warning_and_other_formats_go(earlier, with_rules, caplog):
    (earlier / "report.pdf").write_text("without rules")
    assert redraw(earlier, with_rules) == [earlier / "report.xlsx", earlier / "published"]
    assert not (earlier / "report.pdf").exists() and "nothing is withheld" not in caplog.text
    with_rules.write_text(with_rules.read_text().replace("rules:", "#"))
    redraw(earlier, with_rules)
    assert "nothing is withheld" in caplog.text
