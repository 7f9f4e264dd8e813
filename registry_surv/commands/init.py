"""`registry-surv init`: a first pipeline file, from a patient file."""

import re
from pathlib import Path
from typing import Annotated

import typer

from registry_surv.commands.output import printable, show_overview


def init(
    file: Annotated[Path, typer.Argument(help="The patient file, or a quoted glob.", show_default=False)],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The new pipeline file. Default: cases.yaml for cases.csv.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key for reading the file, such as sheet=Cases."),
    ] = None,
    links: Annotated[
        list[Path] | None,
        typer.Option("--link", metavar="FILE", help="A further file to join by a key, such as the deaths."),
    ] = None,
) -> None:
    """Write a first pipeline file from a patient file."""
    from registry_surv.commands.starter import write_starter

    # The name goes into the commands that follow, so it has nothing that a shell needs quoted.
    name = re.sub(r"\W+", "-", file.name.split(".")[0]).strip("-_")
    out = out or Path(f"{name or 'pipeline'}.yaml")
    overview, questions = write_starter(file, out, settings or [], links or [])
    show_overview(overview)
    typer.echo(f"Wrote {out}. Check the roles under `columns`{', and settle these:' if questions else '.'}")
    for question in questions:
        typer.echo(f"  - {printable(question)}")
    typer.echo(f"Then: registry-surv check {out}")
