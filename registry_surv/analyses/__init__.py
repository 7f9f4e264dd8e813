"""The kinds of analysis. Each folder here is one, and its `__init__.py` holds a `Kind` called KIND."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:  # the list of kinds is needed long before their libraries are
    from registry_surv.cohort.selection import Selection
    from registry_surv.estimates.measures import Measure
    from registry_surv.estimates.tables import ResultTable, Table
    from registry_surv.spec.analysis import Analysis

Spec = TypeVar("Spec", bound="Analysis")


@dataclass(frozen=True)
class Kind(Generic[Spec]):
    spec: type[Spec]
    """Its keys in the pipeline file, which are also the keywords of its Python function."""
    run: Callable[[Spec, Selection], dict[str, Table]]
    tables: Sequence[ResultTable]
    """Every table that `run` can make."""
    reserve: Callable[[Spec, Selection], None]
    """Asks cohort/memory.py, from counts alone, for the memory that it will hold outside DuckDB."""
    prepare: Callable[[Spec, Selection], None] | None = None
    """Called before any analysis runs, to refuse early what can be refused."""
    export: Callable[[Spec, Selection, Mapping[str, Table], Path], None] | None = None
    """Writes further files into the run folder."""
    splits: bool = False
    """Whether follow-up is split at the spec's `breaks`. `trace` shows a patient's intervals in such a kind."""
    counts_rows: bool = False
    """Whether its counts of patients and deaths stay counts of rows under a `weight`, and are no sums of it."""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    """Those of its figures that are not in estimates/measures.py."""

    def table(self, name: str) -> ResultTable | None:
        return next((table for table in self.tables if table.name == name), None)

    @property
    def report(self) -> object:
        """The report.py beside its spec, if it has one. It loads when a report is first drawn."""
        name = f"{self.spec.__module__.rpartition('.')[0]}.report"
        return import_module(name) if find_spec(name) else None


class _Kinds(Mapping[str, Kind[Any]]):
    """A kind is imported when it is first looked up."""

    def __init__(self) -> None:
        self._names = [found.name for found in pkgutil.iter_modules(__path__) if not found.name.startswith("_")]

    def __getitem__(self, name: str) -> Kind[Any]:
        if name not in self._names:
            raise KeyError(name)
        kind: Kind[Any] = import_module(f"{__name__}.{name}").KIND
        return kind

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


KINDS: Mapping[str, Kind[Any]] = _Kinds()
