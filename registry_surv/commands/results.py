"""The commands that read a finished run."""

from pathlib import Path
from typing import Annotated

import typer

from registry_surv.commands import options
from registry_surv.commands.output import TableFormat, print_as, show
from registry_surv.errors import PipelineError, count_of

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]


def query(
    words: Annotated[
        list[str], typer.Argument(metavar="RUN... SQL", help='Run folders or "runs/*", then "FROM run.published".')
    ],
    output: Annotated[TableFormat, typer.Option("--format")] = "table",
) -> None:
    """Query result tables, read-only. Those of several runs are stacked, with a column `run`."""
    from registry_surv.run.query import as_plain_values, query_results

    *runs, sql = words
    if not runs:
        raise PipelineError('Give a run folder and then a query, as in: query RUN "SHOW TABLES".')
    rows = query_results(list(map(Path, runs)), sql)
    print_as(output, as_plain_values(rows) if output == "csv" else rows)


def trace(
    run: RunFolder,
    patient: Annotated[str, typer.Argument(metavar="ID", help="The patient's id; without ids, the row's number.")],
    analysis: Annotated[str | None, typer.Option(help="Default: every analysis that has breaks.")] = None,
) -> None:
    """Show one patient's intervals, population rates and expected survival."""
    from registry_surv.run import trace
    from registry_surv.run.manifest import read_manifest
    from registry_surv.run.wording import intervals_in_words

    in_years = read_manifest(run)["pipeline"]["patients"]["time_unit"] != "as_is"
    for title, frame in trace.trace(run, patient, analysis):
        if frame is not None and not title.startswith(trace.STAGED):  # the patient's row keeps the file's names
            frame = intervals_in_words(frame, in_years=in_years)
        show(title, frame)


def report(
    run: RunFolder,
    pipeline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the `report` section from this pipeline file.")
    ] = None,
) -> None:
    """Draw a run's report again, without estimating again."""
    from registry_surv.run.redraw import redraw

    for path in redraw(run, pipeline):
        print(path)


def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier run folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The later run folder.")],
    threshold: options.Threshold = None,
    relative_threshold: options.RelativeThreshold = None,
    standard_errors: options.StandardErrors = None,
    fail_on_change: options.FailOnChange = False,
    output: Annotated[TableFormat, typer.Option("--format", help="csv and json hold every change.")] = "table",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder for a report of the changes, under NEW's rules.")
    ] = None,
) -> None:
    """Show what changed between two runs."""
    from registry_surv.commands import changes
    from registry_surv.run.comparison import Baseline

    baseline = Baseline.open(old, threshold, relative_threshold, standard_errors)
    found = baseline.compare_with_stored(new, out)
    if output == "table":
        changes.show_changes(found, baseline.thresholds, new)
        if out:
            print(f"\nReport: {out}")
    else:
        print_as(output, found)
    if fail_on_change:
        changes.fail_if_flagged(found, f"Review {new} before it is released.")


def verify(
    run: RunFolder,
    inputs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the input files are now, if they have moved.")
    ] = None,
    skip_inputs: Annotated[bool, typer.Option("--skip-inputs", help="Check the run's own files alone.")] = False,
) -> None:
    """Check a run's files and inputs against its manifest."""
    from registry_surv.run.verify import verify_files

    checked = verify_files(run, inputs, skip_inputs=skip_inputs).rows()
    matching = [role for role, _, status in checked if status == "ok"]
    own = matching.count("result")
    print(f"{run} matches its manifest: {count_of(own, 'file')} and {count_of(len(matching) - own, 'input')}.")
    if unlisted := [path for _, path, status in checked if status != "ok"]:
        print(f"Not from this run: {', '.join(unlisted)}")
