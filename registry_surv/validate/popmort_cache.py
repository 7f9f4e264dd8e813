"""The population tables that this process has checked, so that a further call need not check them again."""

import hashlib
from collections.abc import Callable, Hashable
from copy import deepcopy
from threading import Lock
from typing import Generic, TypeVar

import polars as pl

from registry_surv.errors import RegistrySurvError
from registry_surv.ingest.files import find_files, format_of
from registry_surv.ingest.formats.seerstat import dictionary_of
from registry_surv.spec.popmort import POPMORT, Popmort, bundled_tables
from registry_surv.sql import Database, column_types, fetch, identifier, one_row, registered

T = TypeVar("T")

_MOST_TABLES, _MOST_ROWS, _MOST_BYTES = 8, 200_000, 20e6
_SELF_CONTAINED = ("text", "parquet", "stata", "spss", "workbook")


class PopmortCache(Generic[T]):
    """It knows a table by its settings and all its bytes, never by a name or a date, so it cannot be out of date."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[T, pl.DataFrame, dict[str, str]]] = {}
        self._lock = Lock()

    def load(self, db: Database, spec: Popmort, frame: object, read: Callable[[], T]) -> T:
        """Make the table `popmort` as `read` does, and return what that returns."""
        key = _identity(spec, frame)
        if kept := self._kept.get(key):
            found, rates, types = kept
            columns = ", ".join(f"{identifier(name)}::{type_} AS {identifier(name)}" for name, type_ in types.items())
            with registered(db, "kept rates", rates) as relation:
                db.execute(f"CREATE OR REPLACE TABLE {POPMORT} AS SELECT {columns} FROM {relation}")
            return deepcopy(found)
        found = read()
        # A file may have changed while it was read.
        if key and one_row(db, f"SELECT count(*) FROM {POPMORT}")[0] <= _MOST_ROWS and key == _identity(spec, frame):
            kept = deepcopy(found), fetch(db, f"FROM {POPMORT}"), column_types(db, POPMORT)
            with self._lock:
                self._kept = dict([*self._kept.items(), (key, kept)][-_MOST_TABLES:])
        return found


def _identity(spec: Popmort, frame: object) -> Hashable:
    """None for a table that is large, or whose content is not all in sight, as when another file holds its labels."""
    if frame is not None:
        if type(frame) is not pl.DataFrame or pl.Object in frame.dtypes or frame.estimated_size() > _MOST_BYTES:
            return None
        return repr(spec), hashlib.sha256(frame.write_ipc(None).getvalue()).digest()
    paths = [*spec.files.male, *spec.files.female] if spec.files else spec.path
    try:
        files = [bundled_tables()[spec.table]] if spec.table else find_files(paths)
        if sum(file.stat().st_size for file in files) > _MOST_BYTES:
            return None
        if any(format_of(file) not in _SELF_CONTAINED or dictionary_of(file) for file in files):
            return None
        return repr(spec), *((file, hashlib.sha256(file.read_bytes()).digest()) for file in files)
    except (RegistrySurvError, OSError):  # the reader says what is wrong
        return None
