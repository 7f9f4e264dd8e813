"""The commands that read a finished run."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from registry_surv.commands.output import show, text_table

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]


def query(
    run: RunFolder,
    sql: Annotated[str, typer.Argument(metavar="SQL", help='Such as "FROM by_site.life_table", or "SHOW ALL TABLES".')],
    output: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table",
) -> None:
    """Query a run's result tables, read-only."""
    from registry_surv.publish.exports import write_csv
    from registry_surv.run.results import query_results

    rows = query_results(run, sql)
    if output == "csv":
        write_csv(rows, sys.stdout.buffer)
    else:
        print(rows.write_json() if output == "json" else text_table(rows))


def trace(
    run: RunFolder,
    patient: Annotated[str, typer.Argument(metavar="ID", help="The patient's id; without ids, the row's number.")],
    analysis: Annotated[str | None, typer.Option(help="Default: every analysis that has breaks.")] = None,
) -> None:
    """Show one patient's intervals, population rates and expected survival."""
    from registry_surv.run import trace

    for title, frame in trace.trace(run, patient, analysis):
        show(title, frame)


def report(run: RunFolder) -> None:
    """Draw a run's report again, without estimating again."""
    from registry_surv.publish.report import write_report

    for path in write_report(run):
        print(path)
