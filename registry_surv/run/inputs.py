"""The input files' checksums, and the proof that they did not change while the run read them."""

import hashlib
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from registry_surv.errors import DataError


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _state(path: Path) -> tuple[int, ...] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino


class Inputs:
    """Files are hashed beside the run's own work."""

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool
        self._files: dict[tuple[str, Path], tuple[tuple[int, ...] | None, Future[str]]] = {}

    def watch(self, role: str, paths: Iterable[Path]) -> None:
        """Call it before the files are read, where they are known by then."""
        for path in paths:
            if (role, path.resolve()) not in self._files:
                self._files[role, path.resolve()] = _state(path), self._pool.submit(sha256, path)

    def check_unchanged(self) -> None:
        if changed := [path.name for (_, path), (state, _) in self._files.items() if _state(path) != state]:
            raise DataError(f"{', '.join(changed)} changed during the run. Run again when the file is complete.")

    def records(self) -> list[dict[str, Any]]:
        self.check_unchanged()
        records = [
            {"role": role, "path": str(path), "bytes": state and state[0], "sha256": digest.result()}
            for (role, path), (state, digest) in self._files.items()
        ]
        self.check_unchanged()
        return records
