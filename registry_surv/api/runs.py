"""The jobs of the commands, from Python."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from registry_surv.errors import PipelineError
from registry_surv.python_values import python_value
from registry_surv.run.comparison import Baseline
from registry_surv.run.machine import Machine
from registry_surv.run.pipeline import Job, check_job, run_job
from registry_surv.run.query import query_results
from registry_surv.run.verify import verify_files

PathText = str | PathLike[str]


def run_pipeline(
    pipeline: PathText,
    out: PathText | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    only: str | Sequence[str] | None = None,
    memory: str | None = None,
    threads: int | None = None,
    compare_with: PathText | None = None,
    threshold: float | None = None,
    relative_threshold: float | None = None,
    standard_errors: float | None = None,
) -> Path:
    """Run a pipeline file, as `registry-surv run` does, and return the run folder.

    With `compare_with`, an earlier run folder, the table run.changes holds what `compare_runs` would return.
    With `only`, the names of some analyses, the run is partial: it has those alone, and nothing to publish.
    """
    thresholds = (threshold, relative_threshold, standard_errors)
    if compare_with is None and any(value is not None for value in thresholds):
        raise PipelineError("The thresholds need compare_with.")
    job = Job.from_file(Path(pipeline), python_value(parameters), Machine(memory, python_value(threads)), _names(only))
    baseline = None if compare_with is None else Baseline.open(Path(compare_with), *thresholds)
    return run_job(job, None if out is None else Path(out), baseline=baseline)


def check_pipeline(
    pipeline: PathText,
    *,
    parameters: Mapping[str, Any] | None = None,
    only: str | Sequence[str] | None = None,
    memory: str | None = None,
) -> pl.DataFrame:
    """Find whatever would stop a run, as `registry-surv check` does, and return the patient flow."""
    return check_job(Job.from_file(Path(pipeline), python_value(parameters), Machine(memory), _names(only)))[0].frame


def _names(only: str | Sequence[str] | None) -> list[str]:
    if only is None:
        return []
    if not (names := [only] if isinstance(only, str) else list(map(str, only))):
        raise PipelineError("`only` names no analysis. For a whole run, leave it out.")
    return names


def query(run: PathText | Sequence[PathText], sql: str) -> pl.DataFrame:
    """The rows of a read-only query on a run folder's tables.

    With a list of folders, or a pattern such as "runs/*", their tables are stacked with a column `run`.
    """
    if isinstance(run, str | PathLike):
        return query_results([Path(run)], sql)
    return query_results([Path(each) for each in run], sql, stacked=True)


def compare_runs(
    old: PathText,
    new: PathText,
    *,
    threshold: float | None = None,
    relative_threshold: float | None = None,
    standard_errors: float | None = None,
    out: PathText | None = None,
) -> pl.DataFrame:
    """One row for each change between two run folders, as `registry-surv compare` finds them. See `flagged`."""
    baseline = Baseline.open(Path(old), threshold, relative_threshold, standard_errors)
    return baseline.compare_with_stored(Path(new), None if out is None else Path(out))


def combine_runs(
    folders: Mapping[str, PathText],
    out: PathText,
    *,
    weights: str | Mapping[str, float] | None = None,
    column: str = "registry",
    accept: str | Sequence[str] = (),
    **report: Any,
) -> Path:
    """Combine published/ folders, given by name, as `registry-surv combine` does, and return `out`.

    `weights`, "patients" or a number for each name, adds a weighted mean. `report` takes the report's keys title,
    subtitle, language, formats, times, compare_at, paper, logo, colours, footer and font.
    """
    from registry_surv.run.combine import combine

    if not isinstance(folders, Mapping):
        raise PipelineError('Give each folder a name, as in {"North": "north/published", "South": "south/published"}.')
    paths, topics = (
        {name: Path(path) for name, path in folders.items()},
        [accept] if isinstance(accept, str) else accept,
    )
    return combine(paths, Path(out), python_value(weights), column, topics, python_value(report))


def verify_run(run: PathText, *, inputs: PathText | None = None, skip_inputs: bool = False) -> pl.DataFrame:
    """Check a run against its manifest, as `registry-surv verify` does. Returns the files, or raises DataError."""
    return verify_files(Path(run), None if inputs is None else Path(inputs), skip_inputs=skip_inputs)
