"""`registry-surv popmort`: convert population life tables, and list the bundled ones."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(help="Convert population life tables, and list the bundled ones.", no_args_is_help=True)


@app.command("import")
def import_table(
    out: Annotated[Path, typer.Option(help="The table to write: a new .csv or .parquet file.")],
    paths: Annotated[list[Path] | None, typer.Argument(help="Life tables, as downloaded.", show_default=False)] = None,
    male: Annotated[list[Path] | None, typer.Option(help="A file of men's mortality that does not say so.")] = None,
    female: Annotated[list[Path] | None, typer.Option(help="A file of women's mortality that does not say so.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any key of a pipeline's popmort section, as select.geo=PL."),
    ] = None,
) -> None:
    """Check life tables and write them as one standard table: sex, year, age, prob, qx, rate."""
    from registry_surv.commands.popmort_import import import_popmort, spec_from_options

    table = import_popmort(spec_from_options(paths or [], male or [], female or [], settings or []), out)
    for warning in table.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    typer.echo(f"Wrote {out}: years {table.first_year} to {table.last_year}, ages {table.min_age} to {table.max_age}.")


@app.command("list")
def list_tables() -> None:
    """Show the bundled tables, which a pipeline names as `table: NAME`."""
    import polars as pl

    from registry_surv.commands.output import text_table
    from registry_surv.resources import bundled

    typer.echo(text_table(pl.read_csv((bundled("reference_tables") / "sources.csv").read_bytes())))
