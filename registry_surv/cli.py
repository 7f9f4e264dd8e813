"""The `registry-surv` command. Each command imports its work when it is called, so that --help is quick."""

import logging
import sys
from typing import Annotated

import typer

from registry_surv import __version__
from registry_surv.commands import init, plan, popmort, results, run
from registry_surv.commands.output import log_to_terminal
from registry_surv.errors import RegistrySurvError

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (init.init, run.run, run.check, run.demo, run.simulate, results.query, results.trace, results.report):
    app.command()(command)
app.add_typer(popmort.app, name="popmort")
app.add_typer(plan.app, name="plan")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"registry-surv {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Survival statistics for cancer registries."""
    log_to_terminal()


def main() -> None:
    try:
        app(prog_name="registry-surv")
    except RegistrySurvError as error:
        logging.getLogger("registry_surv").error("%s", error)
        sys.exit(error.exit_status)
