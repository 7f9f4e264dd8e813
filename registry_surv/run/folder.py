"""A run folder, which appears whole or not at all."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path

from registry_surv import disk
from registry_surv.errors import PipelineError
from registry_surv.scratch import UNFINISHED, complete, unfinished
from registry_surv.spec.base import ordinary_path

RUNS = Path("runs")


def default_folder(name: str) -> Path:
    stamp = datetime.now().strftime("%Y%m%d-%H%M%S")
    choices = (Path(RUNS, name, stamp + (f"-{number}" if number > 1 else "")) for number in count(1))
    return next(c for c in choices if not c.exists() and not c.with_name(f".{c.name}{UNFINISHED}").exists())


def run_folder(out: Path | None, name: str) -> Path:
    """Where a run of the pipeline `name` is to go, as a path that DuckDB can use."""
    target = ordinary_path(out or default_folder(name))
    # DuckDB takes the rest for the query of a URL, and misplaces its files.
    if "?" in str(whole := ordinary_path(target.resolve())):
        raise PipelineError(f"The path of a run folder cannot have a '?', as {whole} has. Choose another --out.")
    return target


@contextmanager
def whole_or_nothing(target: Path, scratch: Sequence[str] = ()) -> Iterator[Path]:
    """Give a folder beside `target`, which loses its `scratch` folders and becomes `target` if nothing fails."""
    refuse_unusable(target)
    target.absolute().parent.mkdir(parents=True, exist_ok=True)
    with unfinished(target.absolute().parent, target.name) as folder:
        refuse_unusable(target)
        yield folder
        complete(folder, scratch)


def refuse_unusable(target: Path) -> None:
    """Before any work, refuse a folder that exists, or that this system cannot make."""
    names = ordinary_path(target).parts[bool(target.anchor) :] if disk.ON_WINDOWS else ()
    for reason in filter(None, map(disk.why_windows_refuses, names)):
        raise PipelineError(f"{target} cannot be a folder: {reason}. Choose another --out.")
    if target.exists() or target.is_symlink():
        raise PipelineError(f"{target} exists, and a run never overwrites. Choose another --out.")
