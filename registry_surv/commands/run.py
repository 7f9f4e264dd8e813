"""The commands that take a pipeline from files to a run folder: run, check, demo and simulate."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from registry_surv.commands import options
from registry_surv.commands.ending import summarise_failure
from registry_surv.commands.output import log_to_terminal, printable, show, show_overview
from registry_surv.errors import PipelineError, count_of
from registry_surv.progress import stage

if TYPE_CHECKING:
    from registry_surv.run.pipeline import Job

PipelineFile = Annotated[Path, typer.Argument(metavar="PIPELINE", help="The pipeline file.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The new run folder. Default: runs/NAME/TIMESTAMP.")]
Set = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a parameter. Repeatable.")]
Only = Annotated[list[str] | None, typer.Option(metavar="NAME", help="This analysis alone, as a draft. Repeatable.")]
Memory = Annotated[str | None, typer.Option(metavar="SIZE", help="The memory to stay within. Default: 3GB.")]
Threads = Annotated[int | None, typer.Option(min=1, help="The cores to use. Default: all.")]

_DATA_SUFFIXES = (
    ".csv",
    ".tsv",
    ".gz",
    ".xlsx",
    ".parquet",
    ".dta",
    ".sav",
    ".sas7bdat",
    ".xpt",
    ".xml",
    ".rds",
    ".rda",
    ".rdata",
)


def _job(
    pipeline: Path, settings: list[str] | None, only: list[str] | None, memory: str | None, threads: int | None
) -> "Job":
    if pipeline.suffix.lower() in _DATA_SUFFIXES:
        raise PipelineError(f"{pipeline} is a data file. `registry-surv init` writes the pipeline file that reads it.")
    if threads:
        # These libraries size their thread pools as they are imported.
        for name in ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ[name] = str(threads)
    from registry_surv.run.machine import Machine
    from registry_surv.run.pipeline import Job
    from registry_surv.spec.yaml_file import plain_value

    parameters = options.read_settings(settings or [], lambda _, text: plain_value(text), "year=2024")
    return Job.from_file(pipeline, dict(parameters), Machine(memory, threads), only or ())


def _show_run(folder: Path) -> None:
    from registry_surv.run.headline import headlines
    from registry_surv.run.manifest import read_manifest
    from registry_surv.run.partial import is_partial_in_words

    manifest = read_manifest(folder)
    counts = manifest["counts"]
    flow = ", ".join(f"{counts[step]:,} {step}" for step in ("analysed", "excluded", "rejected"))
    print(f"{count_of(counts['read'], 'row')} read: {flow}.")
    for headline in headlines(folder):
        show(headline.title, headline.frame)
        print(f"  {headline.source(f'{headline.analysis}.')}")
    print(f"\nResults: {folder / 'results.duckdb'}\nTables:  {folder / 'tables'}")
    for report in [*sorted(folder.glob("report.*")), *folder.glob("explorer.html"), *folder.glob("published")]:
        print(f"Report:  {report}")
    if partial := manifest.get("partial"):
        for draft in sorted(folder.glob("draft.*")):
            print(f"Draft:   {draft}")
        print(is_partial_in_words("This run", partial["analyses"]))


def run(
    pipeline: PipelineFile,
    out: Out = None,
    settings: Set = None,
    only: Only = None,
    memory: Memory = None,
    threads: Threads = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print errors only.")] = False,
    log_format: Annotated[Literal["text", "json"], typer.Option(help="Of run.log and standard error.")] = "text",
    failure_summary: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write what went wrong here. A good run removes it.")
    ] = None,
    compare_with: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Store and report what changed since this earlier run.")
    ] = None,
    threshold: options.Threshold = None,
    relative_threshold: options.RelativeThreshold = None,
    standard_errors: options.StandardErrors = None,
    fail_on_change: options.FailOnChange = False,
) -> None:
    """Run a pipeline and write a run folder."""
    log_to_terminal(quiet=quiet, as_json=log_format == "json")
    summarise_failure(f"The run of {pipeline}", failure_summary, also_on_terminal=quiet and log_format == "text")
    thresholds = (threshold, relative_threshold, standard_errors)
    if compare_with is None and (fail_on_change or any(value is not None for value in thresholds)):
        raise PipelineError("--fail-on-change and the thresholds need --compare-with RUN.")
    job = _job(pipeline, settings, only, memory, threads)
    from registry_surv.run.pipeline import run_job

    baseline = None
    if compare_with:
        from registry_surv.run.comparison import Baseline

        baseline = Baseline.open(compare_with, *thresholds)
    folder = run_job(job, out, baseline=baseline, json_log=log_format == "json")
    job.machine.warn_if_exceeded()
    if not quiet:
        _show_run(folder)
    if baseline:
        from registry_surv.commands import changes
        from registry_surv.run.manifest import read_manifest
        from registry_surv.run.query import query_results

        found = query_results([folder], "FROM run.changes")
        if not quiet:
            shown = changes.without_patients(found, read_manifest(folder)["of_single_patients"])
            changes.show_changes(shown, baseline.thresholds, folder)
        if fail_on_change:
            advice = (
                "is partial. See its table run.changes"
                if only
                else "is complete. Review its table run.changes before it is released"
            )
            changes.fail_if_flagged(found, f"The run in {folder} {advice}.")


def check(
    pipeline: PipelineFile, settings: Set = None, only: Only = None, memory: Memory = None, threads: Threads = None
) -> None:
    """Show how the patient file is understood, and find whatever would stop a run."""
    job = _job(pipeline, settings, only, memory, threads)
    from registry_surv.commands.overview import overview
    from registry_surv.run.pipeline import check_job, scratch_database
    from registry_surv.run.wording import flow_in_words, protocol_in_words

    # This comes first, since it often explains the error that follows.
    with stage("Looking at the patient file"), scratch_database(job.machine) as db:
        lines = overview(db, job.pipeline.patients, job.pipeline.derive)
    show_overview(lines)
    table, manifest = check_job(job)
    flow, titles = table.frame, {name: keys["title"] for name, keys in manifest["pipeline"]["analyses"].items()}
    if decisions := manifest.get("protocol"):
        print(*map(printable, protocol_in_words(decisions)), sep="\n", flush=True)
    rejected = int(flow.filter(step="rejected")["rows"].sum())
    but = f", but {count_of(rejected, 'row')} would be rejected: see the warning above" if rejected else ""
    alone = f" with only {', '.join(job.only)}" if only else ""
    show(f"{pipeline} and its data are ready to run{alone}{but}.", flow_in_words(flow, titles))
    if needed := manifest["memory_needed"]:
        print(printable(needed["message"]))
    if only and (left_out := manifest["partial"]["left_out"]):
        print(f"This check is partial: it did not try {', '.join(left_out)}.")


def simulate(
    folder: Annotated[Path, typer.Argument(help="Where to write the patients, their true survival and a pipeline.")],
    patients: Annotated[int, typer.Option(min=1, help="The number of rows.")] = 100_000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same registry.")] = 1,
    file_format: Annotated[Literal["csv", "parquet"], typer.Option("--format")] = "csv",
) -> None:
    """Write a synthetic registry with known true net survival."""
    from registry_surv.simulate import write_registry

    with stage("Simulating the registry"):
        pipeline = write_registry(folder, patients, seed, file_format)
    print(f"Wrote {count_of(patients, 'synthetic patient')} to {folder}. Next: registry-surv run {pipeline}")


def demo(
    out: Out = None, patients: Annotated[int, typer.Option(min=1000, help="The registry's size.")] = 200_000
) -> None:
    """Run the annual pipeline on a synthetic registry."""
    from registry_surv.run.demo import run_demo

    print(f"The {patients:,} patients of this demo are synthetic. The population mortality is Finland's.", flush=True)
    folder = run_demo(out, patients)
    _show_run(folder)
    print(f"\nOpen {folder / 'report.html'} in a browser.")
