"""The one kind of scratch folder. It is locked while its process lives, and any later run clears it once that has died.

A run is built in such a folder, which then takes the run's name. If it is complete and cannot, it is marked, and a
later run gives it its name and does not clear it.
"""

import os
import sqlite3
import stat
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from registry_surv.disk import move, remove_file, remove_folder, temporary_folder, writing_in
from registry_surv.errors import MachineError, PipelineError
from registry_surv.journal import EVEN_IF_QUIET, log

UNFINISHED = ".registry-surv-unfinished"
PRIVATE, SPILL = "private", "private/spill"
_LOCK = ".lock"
_COMPLETE = ".complete"
"""The mark of a complete folder. It lists those of its own folders that must still go."""
_NOT_PRIVATE = "{} cannot be made private, since {}. Whoever can open the folder around it can read patients' rows."
_KEEPS_ACCESS_LISTS = 8  # Windows' FILE_PERSISTENT_ACLS
_in_progress: set[Path] = set()


@contextmanager
def locked(name: Path, in_use: str, wait: float = 0.5) -> Iterator[None]:
    """Hold a name, or fail with `in_use`. SQLite's lock works on every system, and ends when the process does."""
    path = name.with_name(name.name + _LOCK)
    with closing(_acquire(path, in_use, wait)) as lock:
        try:
            yield
        finally:
            try:
                path.unlink()  # while it is held, or the next holder would lose its file
            except OSError:
                lock.close()  # Windows removes only a file that nobody has open
                with suppress(OSError):
                    path.unlink()


def _acquire(path: Path, in_use: str, wait: float) -> sqlite3.Connection:
    while True:
        path.touch()
        identity = _identity(path)
        lock = None
        try:
            lock = sqlite3.connect(path, timeout=wait, isolation_level=None)
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
            if identity is not None and _identity(path) == identity:
                return lock
        except sqlite3.Error as error:
            if lock:
                lock.close()
            if _identity(path) == identity:
                raise (PipelineError(in_use) if "locked" in str(error) else OSError(str(error))) from None
        else:
            lock.close()  # the last holder removed this file, so a lock on it keeps nobody out


def _identity(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None


def clear_abandoned(parent: Path) -> None:
    """Remove the unfinished folders and the locks of runs that are no longer alive, and name the complete ones."""
    for name in {path.name.removesuffix(_LOCK) for path in parent.glob(f".*{UNFINISHED}*")}:
        with suppress(PipelineError, OSError), locked(folder := parent / name, "in use", wait=0):
            if not (folder / _COMPLETE).exists():
                _discard(folder, wait=False)
                continue
            try:
                _give_name(folder, (folder / _COMPLETE).read_text(encoding="utf-8").splitlines(), wait=False)
                log.warning("%s was complete but could not take its name. It now has.", _named(folder))
            except MachineError as error:
                _warn_once(str(error))


@contextmanager
def unfinished(parent: Path, name: str) -> Iterator[Path]:
    """A scratch folder in `parent`, which `complete` can rename to `name`."""
    for place in {parent, temporary_folder()}:
        clear_abandoned(place)
    folder = parent / f".{name}{UNFINISHED}"
    with locked(folder, f"Another run is writing {parent / name}. Choose another --out."):
        # A run may have died while this one waited.
        if (folder / _COMPLETE).exists() or not remove_folder(folder):
            raise MachineError(f"An earlier run is still in {folder}. Close any of its files, or choose another --out.")
        try:
            _in_progress.add(folder)
            folder.mkdir()
            yield folder
        finally:
            if folder in _in_progress:
                _discard(folder, wait=True)
            _in_progress.discard(folder)


def complete(folder: Path, scratch: Sequence[str] = ()) -> None:
    """Remove these folders from an unfinished one, and give it its name. From now on nothing throws it away."""
    (folder / _COMPLETE).write_text("\n".join(scratch), encoding="utf-8")
    _in_progress.discard(folder)
    try:
        _give_name(folder, scratch, wait=True)
    except BaseException as error:
        if not isinstance(error, MachineError) and folder.exists():  # stopped while it waited
            _warn_once(f"The results are complete, and are kept in {folder}. Patients' rows may be there too.")
        raise


def _named(folder: Path) -> Path:
    return folder.with_name(folder.name.removesuffix(UNFINISHED)[1:])


def _give_name(folder: Path, scratch: Sequence[str], *, wait: bool) -> None:
    target, kept = _named(folder), f"The results are complete, and are kept in {folder}"
    later = f"The next run into {folder.parent} tries that too."
    # The mark is a file that others may be able to write, so it can name only what is in private/.
    for part in (folder / name for name in scratch if name in (PRIVATE, SPILL)):
        if not remove_folder(part, wait=wait):
            raise MachineError(
                f"{kept}, but patients' rows remain in {part}, which cannot be removed. Close any program that has "
                f"one of its files open, delete it, and rename {folder.name} to {target.name}. {later}"
            )
    if os.path.lexists(target):
        raise MachineError(f"{kept}, since {target} exists. Give that folder another name, or delete it.")
    try:
        move(folder, target, wait=wait)
    except OSError as error:
        raise MachineError(
            f"{kept}, which cannot be renamed: {error.strerror}. Close any program that has one of its files open, "
            f"and rename it to {target.name}. {later}"
        ) from None
    with suppress(OSError):
        remove_file(target / _COMPLETE)


def _discard(folder: Path, *, wait: bool) -> None:
    if not remove_folder(folder, wait=wait) and folder.is_dir():
        _warn_once(
            f"Patients' rows may remain in {folder}, which cannot be removed. Close any program that has one of its "
            "files open, and delete it. A later run tries that too."
        )


def discard_in_progress() -> None:
    """Remove this process's unfinished folders, when it is about to exit without unwinding."""
    for folder in list(_in_progress):
        _discard(folder, wait=False)
        with suppress(OSError):
            folder.with_name(folder.name + _LOCK).unlink()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private folder under the system's temporary folder, for work that is not in a run folder."""
    # Python passes over a folder that it cannot write, though it may have been chosen for its encryption.
    if (wished := os.environ.get("TMPDIR")) and not (Path(wished).is_dir() and os.access(wished, os.W_OK)):
        _warn_once(f"TMPDIR names {wished}, which cannot be used, so scratch files go to {temporary_folder()}.")
    with writing_in(temporary_folder()), unfinished(temporary_folder(), uuid.uuid4().hex) as folder:
        private, reason = _private_in(folder)
        if reason:
            _warn_once(_NOT_PRIVATE.format(f"A scratch folder in {temporary_folder()}", reason))
        yield private


def make_private(folder: Path) -> Path:
    """Make `folder`/private for its owner alone, or say that it is not."""
    private, reason = _private_in(folder)
    if reason:
        log.warning(_NOT_PRIVATE.format("The run's private/", reason), extra=EVEN_IF_QUIET)
    return private


def _private_in(folder: Path) -> tuple[Path, str | None]:
    """The new folder, and the reason if it is not for its owner alone."""
    (private := folder / PRIVATE).mkdir(mode=0o700)
    if sys.platform == "win32":
        return private, why_windows_cannot_protect(sys.version_info[:3], _volume_flags(private))
    is_open = private.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    return private, "its disk ignores permissions" if is_open else None


def why_windows_cannot_protect(python: tuple[int, ...], volume_flags: int) -> str | None:
    if not volume_flags & _KEEPS_ACCESS_LISTS:
        return "its disk does not say that it keeps access lists"
    if python < (3, 11, 10) or (3, 12) <= python < (3, 12, 4):
        return "Python sets an access list only from 3.11.10 and 3.12.4"
    return None


if sys.platform == "win32":

    def _volume_flags(path: Path) -> int:
        import ctypes

        windows, root, flags = ctypes.windll.kernel32, ctypes.create_unicode_buffer(32_768), ctypes.c_uint32()
        if windows.GetVolumePathNameW(str(path), root, len(root)):
            windows.GetVolumeInformationW(root, None, 0, None, None, ctypes.byref(flags), None, 0)
        return flags.value


@cache
def _warn_once(message: str) -> None:
    """One command may make several scratch folders, and meet the same trouble with each."""
    log.warning("%s", message, extra=EVEN_IF_QUIET)
