"""The order of the stages, from a checked pipeline to a run folder."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from registry_surv.analyses import KINDS
from registry_surv.background import in_background
from registry_surv.cohort.memory import making_room
from registry_surv.cohort.study import Study
from registry_surv.disk import remove_folder, temporary_folder
from registry_surv.errors import PipelineError
from registry_surv.estimates.results import RunResults, notes_table
from registry_surv.estimates.tables import Table
from registry_surv.ingest.files import find_files
from registry_surv.journal import log, logging_to, now
from registry_surv.progress import Stages, in_steps
from registry_surv.report.exports import write_csv
from registry_surv.run.analyses import run_analysis, select_all, with_years
from registry_surv.run.folder import RUNS, run_folder, whole_or_nothing
from registry_surv.run.inputs import FileState, Inputs, state_of
from registry_surv.run.machine import Machine, explaining_machine_faults
from registry_surv.run.manifest import (
    FORMAT_VERSION,
    LOG,
    checksums,
    read_manifest,
    resolved,
    run_files,
    versions,
    write_manifest,
)
from registry_surv.run.partial import check_names, is_partial_in_words, narrowed
from registry_surv.run.protocol import columns_found, is_looked_for, with_last_diagnosis, with_patients
from registry_surv.run.run_tables import described, run_tables
from registry_surv.run.store import write_results
from registry_surv.scratch import PRIVATE, SPILL, make_private, scratch_folder
from registry_surv.spec.load import Draft
from registry_surv.spec.names import simplified
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.popmort import POPMORT
from registry_surv.spec.problems import Origin
from registry_surv.spec.protocol import FromTheData
from registry_surv.sql import Database
from registry_surv.validate.patients import read_patients

if TYPE_CHECKING:
    from registry_surv.run.comparison import Baseline


@dataclass(frozen=True)
class Job:
    pipeline: Pipeline
    origin: Origin
    machine: Machine
    file: tuple[Path, FileState | None] | None = None
    """The pipeline file, if there is one, and its state before it was read."""
    patients: object = None
    popmort: object = None
    reference_population: object = None
    counts: Mapping[str, object] = field(default_factory=dict)
    """Frames that take the place of the pipeline's files."""
    dry_run: bool = False
    """Whether the results will be thrown away, as they are by `check`."""
    draft: Draft | None = None
    """What `pipeline` was made from. With a protocol, it is made again once the data are known."""
    only: Sequence[str] = ()
    """The analyses of a partial run."""

    @classmethod
    def of(cls, draft: Draft, machine: Machine, **more: Any) -> "Job":
        return cls(draft.checked()[0], draft.document.origin, machine, draft=draft, **more)

    @classmethod
    def from_file(
        cls, path: Path, parameters: Mapping[str, Any] | None, machine: Machine, only: Sequence[str] = ()
    ) -> "Job":
        file, draft = (path.absolute(), state_of(path)), Draft.read(path, KINDS, parameters)
        job = cls.of(draft, machine, file=file, only=list(dict.fromkeys(only)))
        if job.pipeline.analyses and not draft.is_national:  # a protocol's names depend on the data
            check_names(job.only, job.pipeline.analyses)
        return job

    def study(self, db: Database) -> Study:
        pipeline, draft, findings, extract = self.pipeline, self.draft, FromTheData(), None
        if draft and draft.protocol and draft.is_national:
            looked_for, matched = (
                partial(is_looked_for, draft.protocol),
                set(map(simplified, pipeline.matched_columns())),
            )
            extract = read_patients(
                db, pipeline, self.origin, self.patients, lambda name: looked_for(name) or simplified(name) in matched
            )
            findings = columns_found(draft.protocol, pipeline, extract.raw)
            findings = replace(findings, has_population=bool(pipeline.population))
            pipeline = draft.checked(findings)[0]
        if pipeline.report:
            from registry_surv.report.checks import check_report

            check_report(pipeline.report, {name: spec.by for name, spec in pipeline.analyses.items()})
        study, decisions = Study.load(db, pipeline, self.origin, self.patients, self.popmort, extract), None
        if draft and draft.protocol:
            pipeline, decisions = draft.checked(with_patients(findings, draft.protocol, study))
        check_names(self.only, pipeline.analyses)
        study = replace(study, stated=with_years(with_last_diagnosis(pipeline, study), study), decisions=decisions)
        for message in decisions.warnings if decisions else []:
            study.warn(None, message)
        study.load_references(self.reference_population)
        study.load_counts(self.counts)
        study.dry_run, study.memory = self.dry_run, self.machine.memory_bytes
        study.memory_at_most = self.machine.bytes_at_most
        return study


@contextmanager
def scratch_database(machine: Machine) -> Iterator[Database]:
    with (
        scratch_folder() as private,
        explaining_machine_faults(temporary_folder()),
        machine.open(private, staged=False) as db,
    ):
        yield db


@contextmanager
def study_in_memory(job: Job) -> Iterator[Study]:
    with scratch_database(job.machine) as db:
        yield job.study(db)


def check_job(job: Job) -> tuple[Table, dict[str, Any]]:
    """Go through the whole run in a scratch folder, to meet whatever would stop it. Gives its flow and manifest."""
    _refuse_empty(job)
    with scratch_folder() as folder, explaining_machine_faults(temporary_folder()):
        return _fill(replace(job, dry_run=True), folder, None)["run"]["patient_flow"], read_manifest(folder)


def _refuse_empty(job: Job) -> None:
    if not (job.pipeline.analyses or (job.draft and job.draft.is_national)):
        raise job.origin.error(("analyses",), "there is nothing to run; add an analysis")


def run_job(job: Job, out: Path | None, *, baseline: "Baseline | None" = None, json_log: bool = False) -> Path:
    """Write a run folder, and return its path. With `baseline`, the run holds what changed since that one."""
    _refuse_empty(job)
    if baseline:
        baseline.check_covers(job.only)
    with explaining_machine_faults(out or RUNS):
        # Apart from the whole runs, so that nobody takes it for the latest of them.
        target = run_folder(out, job.pipeline.name + "-partial" * bool(job.only))
        with whole_or_nothing(target, [_scratch(job)]) as folder, logging_to(folder / LOG, as_json=json_log):
            if job.only:
                log.warning("%s", is_partial_in_words("This run", job.only))
            _fill(job, folder, baseline)
    return target


def _scratch(job: Job) -> str:
    """The folder that the finished run must not have."""
    return SPILL if job.pipeline.keep_private else PRIVATE


def _fill(job: Job, folder: Path, baseline: "Baseline | None") -> dict[str, dict[str, Table]]:
    stages = Stages()
    manifest: dict[str, Any] = {"format_version": FORMAT_VERSION, "started": now()}
    schemas, read = _estimate(job, folder, stages)
    manifest |= narrowed(read, job.only) if job.only else read
    manifest["versions"] = versions()
    schemas["run"]["notes"] = notes_table(schemas)
    results = RunResults.in_memory(schemas, manifest, KINDS)
    if baseline:
        with stages("Comparing with the earlier run"):
            schemas["run"]["changes"], manifest["comparison"] = baseline.compare_with_new(results)
    with stages("Writing the tables"):
        step_done = in_steps(1, 1)  # screening or storing, and the long table
        if job.pipeline.report:
            from registry_surv.run.report import stored_run, warn_of_report, write_report

            found, table = warn_of_report(stored_run(results)), schemas["run"]["warnings"]
            rows = pl.DataFrame(found, table.frame.schema, orient="row")
            schemas["run"]["warnings"] = replace(table, frame=table.frame.vstack(rows))
            manifest["counts"]["warnings"] += len(found)
            step_done()
        schemas["run"]["estimates"] = results.estimates()
        step_done()
        store = partial(write_results, folder, schemas, keep_private=job.pipeline.keep_private)
        if not job.pipeline.report:
            store()
            step_done()
    if job.pipeline.report:
        with stages("Drawing the report"), in_background(store):
            write_report(stored_run(RunResults.in_memory(schemas, manifest, KINDS)), folder, open_data=True)
    files = checksums(folder, run_files(folder))
    closing = {"finished": now(), "versions": versions(), "timings": stages.seconds, "files": files}
    write_manifest(folder, manifest | closing)
    log.info("Finished")
    return schemas


def _estimate(job: Job, folder: Path, stages: Stages) -> tuple[dict[str, dict[str, Table]], dict[str, Any]]:
    """The tables of each schema, and the manifest's inputs and counts. All work on patients is done in private/."""
    private, keep_private = make_private(folder), job.pipeline.keep_private
    with job.machine.open(private, staged=keep_private and not job.dry_run) as db:
        with stages("Reading and validating"):
            step_done = in_steps(2, 1)
            inputs = Inputs(job.pipeline, job.file)
            study = _read_watched(job, db, inputs)
            step_done()
            selections = select_all(study, job.only)
            step_done()
            for role, path in study.further_inputs:
                inputs.watch(role, [path])
            inputs.check_unchanged(while_reading=True)
        schemas = {}
        for selection in selections:
            with stages(f"Estimating {selection.name}"):
                schemas[selection.name] = run_analysis(selection)
                if export := KINDS[selection.spec.kind].export:
                    with making_room(selection):
                        export(selection.spec, selection, schemas[selection.name], folder)
        records = inputs.records()
        schemas["run"] = run_tables(study, selections, records)
        description = described(study, selections) | {"memory_needed": study.memory_needed}
        if keep_private:
            if study.patients.rejects is not None:
                write_csv(study.patients.rejects, private / "rejected.csv")
            db.execute("CHECKPOINT")
    remove_folder(folder / _scratch(job), wait=False)  # what is held now is tried again when the run is complete
    patients = study.patients
    counts = {"read": patients.rows, "rejected": patients.rejected, "excluded": sum(patients.excluded.values())}
    counts |= {"analysed": patients.analysed, "warnings": len(study.warnings)}
    return schemas, {"pipeline": resolved(study.stated), "inputs": records, "counts": counts, **description}


def _read_watched(job: Job, db: Database, inputs: Inputs) -> Study:
    pipeline = job.pipeline
    for role, source, frame in (
        ("patients", pipeline.patients, job.patients),
        *(("link", link, None) for link in pipeline.patients.link),
        *(("popmort", own, job.popmort if name == POPMORT else None) for name, own in pipeline.popmorts().items()),
    ):
        if frame is None:
            with suppress(PipelineError):  # the reader says what is wrong with a path
                inputs.watch(role, find_files(source.path))
    try:
        study = job.study(db)
    except Exception:
        inputs.check_unchanged(while_reading=True)  # a file that is still being written looks damaged
        raise
    inputs.watch("patients", study.patients.files)
    inputs.watch("link", (path for link in study.patients.links for path in link.files))
    inputs.watch("popmort", (path for table in study.popmorts for path in table.files))
    for reference in study.references.values():
        inputs.watch("reference_population", reference.table.files)
    for counted, table in study.counts.items():
        inputs.watch(counted, table.files)
    inputs.check_unchanged(while_reading=True)
    return study
