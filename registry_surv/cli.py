"""The `registry-surv` command. Each command imports its work when it is called, so that --help is quick."""

import gc
import sys
from typing import Annotated

import typer

from registry_surv import __version__
from registry_surv.commands import catalogue, combine, init, plan, popmort, results, run
from registry_surv.commands.ending import run_to_the_end
from registry_surv.commands.output import harden_streams, log_to_terminal

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (init.init, run.run, run.check, run.demo, run.simulate):
    app.command()(command)
for reader in (results.query, results.trace, results.report, results.compare, combine.combine, results.verify):
    app.command()(reader)
app.command()(catalogue.catalogue)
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
    harden_streams()
    # Importing the libraries makes many objects and no garbage, and collecting after each 700 slows it.
    gc.set_threshold(50_000)
    status = run_to_the_end(lambda: app(prog_name="registry-surv"))
    gc.freeze()  # spares the last collection, of objects that end with the process anyway
    sys.exit(status)
