"""A run folder that appears whole or not at all, and scratch folders that a killed run cannot leave for long."""

import shutil
import sqlite3
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from registry_surv.errors import PipelineError

_UNFINISHED = ".registry-surv-unfinished"


class _InUse(Exception):
    pass


@contextmanager
def _locked(folder: Path, wait: float) -> Iterator[None]:
    """Hold a folder's name. SQLite's lock works on every system, and ends with the process however that ends."""
    path = folder.with_name(folder.name + ".lock")
    path.touch()
    with closing(sqlite3.connect(path, timeout=wait, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            raise (_InUse() if "locked" in str(error) else OSError(str(error))) from None
        try:
            yield
        finally:
            lock.close()
            with suppress(OSError):
                path.unlink()


def clear_abandoned(parent: Path) -> None:
    """Remove the unfinished folders of runs that are no longer alive."""
    for folder in parent.glob(f".*{_UNFINISHED}"):
        with suppress(_InUse, OSError), _locked(folder, wait=0):
            shutil.rmtree(folder)


@contextmanager
def _unfinished(parent: Path, name: str) -> Iterator[Path]:
    for place in {parent, Path(tempfile.gettempdir())}:
        clear_abandoned(place)
    folder = parent / f".{name}{_UNFINISHED}"
    with ExitStack() as stack:
        try:
            stack.enter_context(_locked(folder, wait=0.5))
        except _InUse:
            raise PipelineError(f"Another run is writing {parent / name}. Choose another --out.") from None
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        folder.mkdir()
        yield folder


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
    return next(c for c in choices if not c.exists() and not c.with_name(f".{c.name}{_UNFINISHED}").exists())


@contextmanager
def whole_or_nothing(target: Path) -> Iterator[Path]:
    """Give a hidden folder beside `target`, and rename it to `target` if nothing fails."""

    def refuse_existing() -> None:
        if target.exists() or target.is_symlink():
            raise PipelineError(f"{target} exists, and a run never overwrites. Choose another --out.")

    refuse_existing()
    target.absolute().parent.mkdir(parents=True, exist_ok=True)
    with _unfinished(target.absolute().parent, target.name) as folder:
        yield folder
        refuse_existing()
        folder.rename(target)
