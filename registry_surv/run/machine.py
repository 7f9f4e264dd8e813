"""What a run may use of the machine, and plain messages for when the machine fails it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl

from registry_surv.disk import cannot
from registry_surv.errors import MachineError, PipelineError
from registry_surv.journal import log
from registry_surv.run.system_memory import installed_bytes, peak_bytes
from registry_surv.sql import Database, connect

STAGING = "staging.duckdb"
DEFAULT_MEMORY = "3GB"
_LEAST_BYTES = 500e6
_TOLERATED = 1.1
_SHARE_OF_THE_MACHINE = 0.8
_OUTSIDE_DUCKDB = 250e6  # Python, its libraries and the result frames


@dataclass(frozen=True)
class Machine:
    memory: str | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.memory_bytes < _LEAST_BYTES:
            raise PipelineError(f"A run needs at least {_LEAST_BYTES / 1e6:.0f}MB of memory.")
        if self.threads is not None and self.threads < 1:
            raise PipelineError("A run needs at least 1 thread.")

    @property
    def memory_bytes(self) -> float:
        found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([MGT])(I?)B?", (self.memory or DEFAULT_MEMORY).strip().upper())
        if not found:
            raise PipelineError(f"'{self.memory}' is not an amount of memory, such as 4GB or 800MB.")
        return float(float(found[1]) * (1024 if found[3] else 1000) ** ("MGT".index(found[2]) + 2))

    @property
    def bytes_at_most(self) -> float:
        """The default gives way to an analysis that needs more, as far as the machine allows. A stated size holds."""
        return self.memory_bytes if self.memory else _SHARE_OF_THE_MACHINE * installed_bytes()

    def warn_if_exceeded(self) -> None:
        """For a process that made one run. What is reserved beforehand is an estimate."""
        if self.memory and (peak := peak_bytes()) > _TOLERATED * self.memory_bytes:
            log.warning(
                "The run took %.1fGB, which is more than --memory %s. The results are complete; allow the next run "
                "that much.",
                peak / 1e9,
                self.memory,
            )

    def open(self, private: Path, *, staged: bool) -> Database:
        """A database that spills under `private`. With `staged`, its tables are kept there."""
        # DuckDB overshoots its limit while it reads and compresses, so it gets only part of what is left.
        settings = {"memory_limit": f"{int(0.75 * (self.memory_bytes - _OUTSIDE_DUCKDB))}B"}
        settings |= {"threads": str(self.threads)} if self.threads else {}
        path = private / STAGING if staged else None
        return connect(path, read_only=False, temp_directory=str(private / "spill"), **settings)


@contextmanager
def explaining_machine_faults(folder: Path | None) -> Iterator[None]:
    """`folder` is where the work writes."""
    try:
        yield
    except (duckdb.OutOfMemoryException, MemoryError):
        raise MachineError("The run needs more memory or disk space. Raise --memory, or lower --threads.") from None
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise cannot("write", error, folder) from None
    except pl.exceptions.ComputeError as error:
        if not re.search("underlying IO error|transport error", str(error)):  # how Polars words a failed write
            raise
        raise cannot("write", error, folder) from None
