"""A run folder that appears whole or not at all, and scratch folders that a killed run cannot leave for long."""

import shutil
import sqlite3
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from registry_surv.errors import PipelineError
from registry_surv.spec.base import ordinary_path

UNFINISHED = ".registry-surv-unfinished"
_LOCK = ".lock"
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
    """Remove the unfinished folders and the locks of runs that are no longer alive."""
    for name in {path.name.removesuffix(_LOCK) for path in parent.glob(f".*{UNFINISHED}*")}:
        with suppress(PipelineError, OSError), locked(parent / name, "in use", wait=0):
            shutil.rmtree(parent / name)


@contextmanager
def _unfinished(parent: Path, name: str) -> Iterator[Path]:
    for place in {parent, Path(tempfile.gettempdir())}:
        clear_abandoned(place)
    folder = parent / f".{name}{UNFINISHED}"
    with locked(folder, f"Another run is writing {parent / name}. Choose another --out."):
        try:
            _in_progress.add(folder)
            shutil.rmtree(folder, ignore_errors=True)  # of a run that died while this one waited
            folder.mkdir()
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            _in_progress.discard(folder)


def discard_in_progress() -> None:
    """Remove this process's unfinished folders, when it is about to exit without unwinding."""
    for folder in list(_in_progress):
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            folder.with_name(folder.name + _LOCK).unlink()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for patient-level scratch files, for work that writes no run folder."""
    with _unfinished(Path(tempfile.gettempdir()), uuid.uuid4().hex) as folder:
        yield make_private(folder)


def make_private(folder: Path) -> Path:
    """Make `folder`/private, for its owner alone. On Windows, Python sets an access list for this mode from 3.11.10."""
    (folder / "private").mkdir(mode=0o700)
    return folder / "private"


def default_folder(name: str) -> Path:
    stamp = datetime.now().strftime("%Y%m%d-%H%M%S")
    choices = (Path("runs", name, stamp + (f"-{number}" if number > 1 else "")) for number in count(1))
    return next(c for c in choices if not c.exists() and not c.with_name(f".{c.name}{UNFINISHED}").exists())


def run_folder(out: Path | None, name: str) -> Path:
    """Where a run of the pipeline `name` is to go, as a path that DuckDB can use."""
    target = ordinary_path(out or default_folder(name))
    # DuckDB takes the rest for the query of a URL, and misplaces its files.
    if "?" in str(whole := ordinary_path(target.resolve())):
        raise PipelineError(f"The path of a run folder cannot have a '?', as {whole} has. Choose another --out.")
    return target


@contextmanager
def whole_or_nothing(target: Path) -> Iterator[Path]:
    """Give a hidden folder beside `target`, and rename it to `target` if nothing fails."""
    refuse_existing(target)
    target.absolute().parent.mkdir(parents=True, exist_ok=True)
    with _unfinished(target.absolute().parent, target.name) as folder:
        refuse_existing(target)
        yield folder
        refuse_existing(target)
        _rename(folder, target)


def refuse_existing(target: Path) -> None:
    if target.exists() or target.is_symlink():
        raise PipelineError(f"{target} exists, and a run never overwrites. Choose another --out.")


def _rename(folder: Path, target: Path) -> None:
    # On Windows a virus scanner holds new files open for a moment, and their folder cannot move meanwhile.
    for pause in (0.1, 0.5, 2.0):
        with suppress(PermissionError):
            folder.rename(target)
            return
        time.sleep(pause)
    folder.rename(target)
