"""The input files' checksums, and the proof that they did not change while the run read them."""

import hashlib
import time
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, NamedTuple

from registry_surv.errors import DataError


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class FileState(NamedTuple):
    size: int
    modified: int
    touched: int
    """Unlike `modified`, a copy that keeps the file's date cannot set this back (except on Windows)."""
    identity: int


def state_of(path: Path) -> FileState | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return FileState(found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino)


def changed_during_run(paths: Iterable[Path]) -> DataError:
    names = ", ".join(path.name for path in paths)
    return DataError(f"{names} changed during the run. Run again when the file is complete.")


class Inputs:
    """Files are hashed beside the run's own work."""

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool
        self._started = time.time_ns()
        self._files: dict[tuple[str, Path], tuple[FileState | None, Future[str]]] = {}

    def watch(self, role: str, path: Path, state: FileState | None) -> None:
        """`state` is the file's from before it was read."""
        self._files[role, path] = state, self._pool.submit(sha256, path)

    def watch_read(self, role: str, paths: Iterable[Path]) -> None:
        """Add the files that only the reader could name, such as the data behind a dictionary."""
        for path in (path for path in paths if (role, path) not in self._files):
            state = state_of(path)
            if state is None or self._started < max(state.modified, state.touched) <= time.time_ns():
                raise changed_during_run([path])
            self.watch(role, path, state)

    def check_unchanged(self) -> None:
        if changed := [path for (_, path), (state, _) in self._files.items() if state_of(path) != state]:
            raise changed_during_run(changed)

    def records(self) -> list[dict[str, Any]]:
        wait([digest for _, digest in self._files.values()])
        self.check_unchanged()
        return [
            {"role": role, "path": str(path), "bytes": state and state.size, "sha256": digest.result()}
            for (role, path), (state, digest) in self._files.items()
        ]
