"""The jobs of the commands, from Python, and each kind of analysis on a frame in memory."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from registry_surv.analyses import KINDS
from registry_surv.errors import PipelineError
from registry_surv.run.analyses import patient_flow, run_analysis, select_all
from registry_surv.run.comparison import Baseline
from registry_surv.run.machine import Machine
from registry_surv.run.pipeline import Job, check_job, run_job, study_in_memory
from registry_surv.run.results import query_results
from registry_surv.run.verify import verify_files
from registry_surv.spec import load
from registry_surv.spec.patients import Patients
from registry_surv.spec.popmort import bundled_tables
from registry_surv.spec.problems import Origin
from registry_surv.spec.yaml_file import YamlDocument

PathText = str | PathLike[str]


def run_pipeline(
    pipeline: PathText,
    out: PathText | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    memory: str | None = None,
    threads: int | None = None,
    compare_with: PathText | None = None,
    threshold: float | None = None,
    relative_threshold: float | None = None,
    standard_errors: float | None = None,
) -> Path:
    """Run a pipeline file, as `registry-surv run` does, and return the run folder.

    With `compare_with`, an earlier run folder, the table run.changes holds what `compare_runs` would return.
    """
    thresholds = (threshold, relative_threshold, standard_errors)
    if compare_with is None and any(value is not None for value in thresholds):
        raise PipelineError("The thresholds need compare_with.")
    job = Job.from_file(Path(pipeline), parameters, Machine(memory, threads))
    baseline = None if compare_with is None else Baseline.open(Path(compare_with), *thresholds)
    return run_job(job, None if out is None else Path(out), baseline=baseline)


def check_pipeline(pipeline: PathText, *, parameters: Mapping[str, Any] | None = None) -> pl.DataFrame:
    """Validate a pipeline file and its data, as `registry-surv check` does, and return the patient flow."""
    return check_job(Job.from_file(Path(pipeline), parameters, Machine())).frame


def query(run: PathText, sql: str) -> pl.DataFrame:
    """The rows of a read-only query on a run folder's results.duckdb."""
    return query_results(Path(run), sql)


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


def verify_run(run: PathText, *, inputs: PathText | None = None, skip_inputs: bool = False) -> pl.DataFrame:
    """Check a run against its manifest, as `registry-surv verify` does. Returns the files, or raises DataError."""
    return verify_files(Path(run), None if inputs is None else Path(inputs), skip_inputs=skip_inputs)


class _AnalysisFunction(Protocol):
    def __call__(self, patients: Any, popmort: Any = None, **keys: Any) -> dict[str, pl.DataFrame]: ...


_HOW_TO_CALL = """

`patients` is a Polars, Arrow or pandas frame, or a path. So is `popmort`, which may also be a bundled table's name.
The keywords are those of a pipeline file: the keys of `patients` (columns, status, time_unit, ...), `groups`,
`study_rules`, `exclusions`, `first_tumour`, `popmort_keys` (the keys of `popmort`) and the keys of the analysis; also
`memory` and `threads`.

Returns the analysis's tables by name, with `patient_flow`, `warnings` and, if any row was rejected, `rejected`."""


def _function_for(kind: str, summary: str) -> _AnalysisFunction:
    def analyse(patients: Any, popmort: Any = None, **keys: Any) -> dict[str, pl.DataFrame]:
        with study_in_memory(_job_on_frames(kind, patients, popmort, keys)) as study:
            (selection,) = select_all(study)
            tables = run_analysis(selection) | {"patient_flow": patient_flow(study, [selection])}
            frames = {name: table.frame for name, table in tables.items()}
            frames["warnings"] = pl.DataFrame({"message": [text for _, text in study.warnings]}, {"message": pl.String})
            return frames if study.patients.rejects is None else frames | {"rejected": study.patients.rejects}

    analyse.__name__ = analyse.__qualname__ = kind
    analyse.__doc__ = summary + _HOW_TO_CALL
    return analyse


def _job_on_frames(kind: str, patients: Any, popmort: Any, keys: dict[str, Any]) -> Job:
    machine = Machine(keys.pop("memory", None), keys.pop("threads", None))
    sections = ("groups", "study_rules", "exclusions", "first_tumour")
    content: dict[str, Any] = {"name": kind, **{key: keys.pop(key) for key in sections if key in keys}}
    for_patients = (set(Patients.model_fields) - set(KINDS[kind].spec.model_fields)) & set(keys)
    content["patients"] = {key: keys.pop(key) for key in for_patients}
    if isinstance(patients, str | PathLike):
        content["patients"]["path"], patients = patients, None
    if popmort is not None or "popmort_keys" in keys:
        content["popmort"] = dict(keys.pop("popmort_keys", {}))
    if isinstance(popmort, str | PathLike):
        content["popmort"]["table" if popmort in bundled_tables() else "path"], popmort = popmort, None
    content["analyses"] = {kind: {**keys, "kind": kind}}
    document = YamlDocument(Origin(f"The call of {kind}()"), content)
    pipeline = load.check_pipeline(document, KINDS, Path.cwd())
    if getattr(pipeline.analyses[kind], "export", None):
        raise document.origin.error(("export",), "exports are files in a run folder, so they need a pipeline file")
    return Job(pipeline, document.origin, machine, patients=patients, popmort=popmort)


life_table = _function_for("life_table", "Observed, relative, net and standardised survival by interval.")
data_quality = _function_for("data_quality", "Exclusions and signs of poor follow-up, by stratum.")
rates = _function_for("rates", "Mortality rates by interval.")
curve = _function_for("curve", "Survival curves in continuous time.")
rank_test = _function_for("rank_test", "Log-rank and related tests.")
excess_hazard = _function_for("excess_hazard", "Regression of the excess hazard.")
poisson = _function_for("poisson", "Poisson regression of mortality.")
cox = _function_for("cox", "Cox regression.")
years_lost = _function_for("years_lost", "Expected time to the event, and time lost, by exposure.")
parametric = _function_for("parametric", "Parametric survival and cure models.")
distribution_check = _function_for("distribution_check", "Points that lie on a line if a distribution fits.")
turnbull = _function_for("turnbull", "Turnbull's estimate for interval-censored times.")
mantel_byar = _function_for("mantel_byar", "The Mantel-Byar test for groups that change over time.")
