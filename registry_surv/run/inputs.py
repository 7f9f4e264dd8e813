"""The input files' checksums, and the proof that they did not change while the run read them."""

import hashlib
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from registry_surv.disk import patiently
from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.files import find_files
from registry_surv.spec.popmort import bundled_tables


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class FileStamp(NamedTuple):
    size: int
    modified: int
    touched: int
    """Unlike `modified`, a copy that keeps the file's date cannot set this back (except on Windows)."""
    identity: int


class FileState(NamedTuple):
    stamp: FileStamp
    sha256: str


def _stamp_of(path: Path) -> FileStamp | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return FileStamp(found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino)


def state_of(path: Path) -> FileState | None:
    """None for a pipe, which can be read only once, and for what cannot be read. Its reader says why."""
    with suppress(OSError):
        if path.is_file() and (stamp := _stamp_of(path)):
            return FileState(stamp, patiently(lambda: sha256(path), path))
    return None


def changed_during_run(paths: Iterable[Path]) -> DataError:
    names = ", ".join(path.name for path in paths)
    return DataError(f"{names} changed during the run. Run again when the file is complete.")


def _paths_in(settings: object) -> Iterator[Path]:
    if isinstance(settings, Path):
        yield settings
    elif isinstance(settings, BaseModel | dict | list | tuple):
        for value in settings.values() if isinstance(settings, dict) else settings:
            yield from _paths_in(value)


class Inputs:
    """A file is hashed before it is read, so that its checksum can tell a new permission or link from new bytes."""

    def __init__(self, pipeline: BaseModel, file: tuple[Path, FileState | None] | None) -> None:
        """`file` is the pipeline file, and its state before it was read."""
        self._started = time.time_ns()
        self._states: dict[Path, FileState | None] = dict([file] if file else [])
        self._read: dict[tuple[str, Path], None] = {("pipeline", file[0]): None} if file and file[1] else {}
        for named in {*_paths_in(pipeline), *bundled_tables().values()}:
            with suppress(PipelineError):  # the reader says what is wrong with a path
                self._states |= {path: state_of(path) for path in find_files([named]) if path not in self._states}

    def watch(self, role: str, paths: Iterable[Path]) -> None:
        """A file that only the reader could name, such as the data behind a dictionary, must be older than the run."""
        for path in paths:
            if path not in self._states:
                self._states[path] = state = state_of(path)
                if state is None or self._started < max(state.stamp.modified, state.stamp.touched) <= time.time_ns():
                    raise changed_during_run([path])
            self._read[role, path] = None

    def check_unchanged(self, *, while_reading: bool) -> None:
        """A file that was written while it was read may have been incomplete then, even if it is the same now."""
        changed = []
        for path in dict.fromkeys(path for _, path in self._read):
            before = self._states[path]
            if before is None or _stamp_of(path) == before.stamp:
                continue
            now = state_of(path)
            if (
                now
                and now.sha256 == before.sha256
                and not (while_reading and now.stamp.modified != before.stamp.modified)
            ):
                self._states[path] = now
            else:
                changed.append(path)
        if changed:
            raise changed_during_run(changed)

    def records(self) -> list[dict[str, Any]]:
        self.check_unchanged(while_reading=False)
        records = []
        for role, path in self._read:
            if (state := self._states[path]) is None:  # it could not be hashed, and then it could be read
                raise changed_during_run([path])
            records.append({"role": role, "path": str(path), "bytes": state.stamp.size, "sha256": state.sha256})
        return records
