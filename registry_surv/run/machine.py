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
from registry_surv.sql import Database, connect

STAGING = "staging.duckdb"
DEFAULT_MEMORY = "3GB"
_LEAST_BYTES = 500e6
_TOLERATED = 1.1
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

    def warn_if_exceeded(self) -> None:
        """For a process that made one run. Life tables and some models are not refused for their size beforehand."""
        if self.memory and (peak := _peak_bytes()) > _TOLERATED * self.memory_bytes:
            log.warning(
                "The run took %.1fGB, which is more than --memory %s. Very many strata, times without ties and Cox "
                "models are not held to it. The results are complete; allow the next run that much.",
                peak / 1e9,
                self.memory,
            )

    def open(self, private: Path, *, staged: bool) -> Database:
        """A database that spills under `private`. With `staged`, its tables are kept there."""
        # DuckDB overshoots its limit while it reads and compresses, so it gets only part of what is left.
        settings = {"memory_limit": f"{int(0.75 * (self.memory_bytes - _OUTSIDE_DUCKDB))}B"}
        settings["perfect_ht_threshold"] = "17"  # see _key_type in lexis/fast/series.py
        settings |= {"threads": str(self.threads)} if self.threads else {}
        path = private / STAGING if staged else None
        return connect(path, read_only=False, temp_directory=str(private / "spill"), **settings)


def _peak_bytes() -> float:
    """0 where the system does not say. getrusage would count the memory of the process that started this one."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+) kB", status.read_text(errors="replace")) if status.exists() else None
    return 1024.0 * int(found[1]) if found else 0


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
