"""`registry-surv init`: a first pipeline file, from a patient file."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    file: Annotated[Path, typer.Argument(help="The patient file, or a quoted glob.", show_default=False)],
    out: Annotated[Path, typer.Option(help="The pipeline file to write. It must not exist.")] = Path("pipeline.yaml"),
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key for reading the file, such as sheet=Cases."),
    ] = None,
) -> None:
    """Write a commented pipeline file that proposes the roles of a patient file's columns."""
    from registry_surv.run.starter import write_starter

    questions = write_starter(file, out, settings or [])
    typer.echo(f"Wrote {out}. Check the roles under `columns`{', and settle these:' if questions else '.'}")
    for question in questions:
        typer.echo(f"  - {question}")
    typer.echo(f"Then: registry-surv check {out}")
