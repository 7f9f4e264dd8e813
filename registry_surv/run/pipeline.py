"""The order of the stages, from a checked pipeline to a run folder."""

import shutil
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from registry_surv.errors import PipelineError, RegistrySurvError
from registry_surv.ingest.files import find_files
from registry_surv.run.analyses import check_analysis, patient_flow, run_analysis, select_all
from registry_surv.run.folder import default_folder, make_private, scratch_folder, whole_or_nothing
from registry_surv.run.inputs import Inputs
from registry_surv.run.journal import Stages, log, logging_to, now
from registry_surv.run.machine import Machine, explaining_machine_faults
from registry_surv.run.manifest import FORMAT_VERSION, LOG, checksums, resolved, versions, write_manifest
from registry_surv.run.run_tables import run_tables
from registry_surv.run.store import write_results
from registry_surv.run.study import Study
from registry_surv.spec.load import load_pipeline
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.problems import Origin
from registry_surv.sql import Database
from registry_surv.tables import Table


@dataclass(frozen=True)
class Job:
    pipeline: Pipeline
    origin: Origin
    machine: Machine
    file: Path | None = None
    """The pipeline file, if there is one."""
    patients: object = None
    popmort: object = None
    """Frames that take the place of the pipeline's files."""

    @classmethod
    def from_file(cls, path: Path, parameters: Mapping[str, Any] | None, machine: Machine) -> "Job":
        return cls(*load_pipeline(path, parameters), machine, path)

    def study(self, db: Database) -> Study:
        if self.pipeline.report:
            from registry_surv.publish.checks import check_report

            check_report(self.pipeline.report, {name: spec.by for name, spec in self.pipeline.analyses.items()})
        return Study.load(db, self.pipeline, self.origin, self.patients, self.popmort)


@contextmanager
def study_in_memory(job: Job) -> Iterator[Study]:
    with explaining_machine_faults(), scratch_folder() as private, job.machine.open(private, staged=False) as db:
        yield job.study(db)


def check_job(job: Job) -> Table:
    """Validate the pipeline and the data, and give the patient flow."""
    with study_in_memory(job) as study:
        selections = select_all(study)
        for selection in selections:
            check_analysis(selection)
        return patient_flow(study, selections)


def run_job(job: Job, out: Path | None, *, json_log: bool = False) -> Path:
    """Write a run folder, and return its path."""
    if not job.pipeline.analyses:
        raise job.origin.error(("analyses",), "there is nothing to run; add an analysis")
    target = out or default_folder(job.pipeline.name)
    with explaining_machine_faults(), whole_or_nothing(target) as folder, logging_to(folder / LOG, as_json=json_log):
        stages, started = Stages(), now()
        manifest = {"format_version": FORMAT_VERSION, "started": started, "pipeline": resolved(job.pipeline)}
        manifest |= _estimate(job, folder, stages)
        if job.pipeline.report:
            with stages("Drawing the report"):
                from registry_surv.publish.report import write_report

                write_manifest(folder, manifest | {"versions": versions()})
                write_report(folder, job.pipeline.report)
        closing = {"finished": now(), "versions": versions(), "timings": stages.seconds, "files": checksums(folder)}
        write_manifest(folder, manifest | closing)
        log.info("Finished")
    return target


def _estimate(job: Job, folder: Path, stages: Stages) -> dict[str, Any]:
    """Write the tables and private/, and return the manifest's inputs and counts."""
    private, keep_private = make_private(folder), job.pipeline.keep_private
    with ThreadPoolExecutor(1) as pool, job.machine.open(private, staged=keep_private) as db:
        inputs = Inputs(pool)
        with stages("Reading and validating"):
            study = _read_watched(job, db, inputs)
            selections = select_all(study)
        schemas = {}
        for selection in selections:
            with stages(f"Estimating {selection.name}"):
                schemas[selection.name] = run_analysis(selection)
                if getattr(selection.spec, "export", None):
                    from registry_surv.run.sas_exports import write_sas_exports

                    write_sas_exports(selection, schemas[selection.name], folder)
        with stages("Writing the tables"):
            records = inputs.records()
            schemas["run"] = run_tables(study, selections, records)
            write_results(folder, schemas, keep_private=keep_private)
            if keep_private:
                study.keep_rejects(private)
                db.execute("CHECKPOINT")
    shutil.rmtree(private / "spill" if keep_private else private, ignore_errors=keep_private)
    patients = study.patients
    counts = {"read": patients.rows, "rejected": patients.rejected, "excluded": sum(patients.excluded.values())}
    return {"inputs": records, "counts": counts | {"analysed": patients.analysed, "warnings": len(study.warnings)}}


def _read_watched(job: Job, db: Database, inputs: Inputs) -> Study:
    inputs.watch("pipeline", [job.file] if job.file else [])
    for role, source, frame in (
        ("patients", job.pipeline.patients, job.patients),
        ("popmort", job.pipeline.popmort, job.popmort),
    ):
        if source and frame is None:
            with suppress(PipelineError):  # the reader says what is wrong with a path
                inputs.watch(role, find_files(source.path))
    try:
        study = job.study(db)
    except RegistrySurvError:
        inputs.check_unchanged()  # a file that is still being written looks damaged
        raise
    inputs.watch("patients", study.patients.files)
    inputs.watch("popmort", study.popmort.files if study.popmort else [])
    return study
