"""Removing what is ours and no more, the names that Windows refuses, and the words for a fault of the disk."""

import errno
import os

import pytest

from registry_surv import PipelineError, disk
from registry_surv.run.folder import whole_or_nothing
from tests.run.child import posix


@posix
def test_removal_does_not_follow_a_link(tmp_path):
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs" / "file").touch(0o444)
    (tmp_path / "ours").mkdir()
    for link in ("link", "ours/link"):
        (tmp_path / link).symlink_to(tmp_path / "theirs")
    assert disk.remove_folder(tmp_path / "ours") and not disk.remove_folder(tmp_path / "link")
    assert (tmp_path / "theirs" / "file").stat().st_mode & 0o200 == 0


def test_what_no_program_holds_is_not_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(disk.time, "sleep", pytest.fail)
    assert disk.remove_folder(tmp_path / "absent")
    with pytest.raises(FileNotFoundError):
        disk.move(tmp_path / "absent", tmp_path / "other")


def test_the_names_that_windows_refuses():
    """From Microsoft's page Naming Files, Paths, and Namespaces."""
    refused = ["con", "NUL", "Aux.life_table.csv", "prn .x", "com1", "LPT9", "com²", "a:b", "a|b", "2013.", "a "]
    taken = ["cone", "control", "com10", "a.con", "aux_1", "..", "Åland 2013"]
    assert [name for name in (*refused, *taken) if disk.why_windows_refuses(name)] == refused


@pytest.mark.parametrize("out", ["aux/2013", "runs/12:00", "runs/v1."])
def test_a_folder_that_windows_cannot_make_is_refused_before_any_work(tmp_path, monkeypatch, out):
    monkeypatch.setattr(disk, "ON_WINDOWS", True)
    with pytest.raises(PipelineError, match="cannot be a folder: Windows"), whole_or_nothing(tmp_path / out):
        pass
    assert not any(tmp_path.iterdir())


def test_a_fault_is_named_with_its_place_and_without_a_librarys_text(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    full = os.strerror(errno.ENOSPC)
    of_a_library = RuntimeError(f"Could not write 'Smith': {full}")
    assert disk.is_full(of_a_library)
    assert str(disk.cannot("write", of_a_library, tmp_path / "run")) == (
        f"Cannot write {tmp_path / 'run'}: {full}. Check the free space and the permissions."
    )
    # A copy's error names its source first.
    of_a_copy = OSError(errno.ENOSPC, full, "font.ttf", None, str(tmp_path / "a" / "0.ttf"))
    assert f"in the temporary folder {tmp_path}: {full}" in str(disk.cannot("write", of_a_copy, tmp_path))


def test_a_path_too_long_for_windows_is_called_so(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "ON_WINDOWS", True)
    for length, is_too_long in ((259, False), (260, True)):
        error = OSError(errno.ENOENT, "No such file", str(tmp_path / ("a" * 300))[:length])
        assert ("too long" in str(disk.cannot("write", error))) == is_too_long
