"""`registry-surv popmort`: convert and build population life tables, and list the bundled ones."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from registry_surv.validate.popmort import PopmortTable

app = typer.Typer(help="Convert and build population life tables, and list the bundled ones.", no_args_is_help=True)

Out = Annotated[Path, typer.Option(help="The table to write: a new .csv or .parquet file.")]
Male = Annotated[list[Path] | None, typer.Option(help="A file of men's mortality that does not say so.")]
Female = Annotated[list[Path] | None, typer.Option(help="A file of women's mortality that does not say so.")]
Keys = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Any key of a pipeline's popmort section, as select.geo=PL."),
]


@app.command("import")
def import_table(
    out: Out,
    paths: Annotated[list[Path] | None, typer.Argument(help="Life tables, as downloaded.", show_default=False)] = None,
    male: Male = None,
    female: Female = None,
    settings: Keys = None,
) -> None:
    """Check life tables and write them as one standard table: sex, year, age, prob, qx, rate."""
    from registry_surv.commands.popmort_tables import import_popmort, spec_from_options

    _announce(import_popmort(spec_from_options(paths, male, female, settings), out), out)


@app.command()
def smooth(
    out: Out,
    paths: Annotated[list[Path] | None, typer.Argument(help="Deaths and person-years by sex, year and age.")] = None,
    deaths: Annotated[str, typer.Option(help="The column of deaths.")] = "deaths",
    person_years: Annotated[str, typer.Option(help="The column of person-years.")] = "person_years",
    knots: Annotated[str | None, typer.Option(help="The spline's knots in age, as 0,1,2,10,25,50,85,98.")] = None,
    year: Annotated[Literal["line", "factor", "none"], typer.Option(help="The effect of calendar year.")] = "line",
    year_knots: Annotated[str | None, typer.Option(help="Make the year a spline, as 2000,2010,2020.")] = None,
    products: Annotated[
        Literal["line", "spline", "none"], typer.Option(help="How the effects of year and of `match` change with age.")
    ] = "line",
    open_age: Annotated[float | None, typer.Option(min=0, max=130, help="The mean age in an open top band.")] = None,
    first_year: Annotated[int | None, typer.Option(min=1600, max=2200, help="The first year to write.")] = None,
    last_year: Annotated[int | None, typer.Option(min=1600, max=2200, help="The last year to write.")] = None,
    last_age: Annotated[int, typer.Option(min=0, max=130, help="The last age to write.")] = 99,
    male: Male = None,
    female: Female = None,
    settings: Keys = None,
) -> None:
    """Fit smooth death rates to counts of deaths and person-years, and write them as a standard table."""
    from registry_surv.commands.popmort_tables import parse_knots, smooth_table, spec_from_options
    from registry_surv.ingest.popmort.long import match_columns
    from registry_surv.populations.smooth import RateModel

    spec = spec_from_options(paths, male, female, settings)
    in_age, in_year = parse_knots(knots, "--knots"), parse_knots(year_knots, "--year-knots")
    model, years = RateModel(in_age, year, in_year, products, match_columns(spec)), (first_year, last_year)
    columns = deaths, person_years
    _announce(smooth_table(spec, model, out, columns=columns, open_age=open_age, years=years, last_age=last_age), out)


@app.command()
def expand(
    out: Out,
    paths: Annotated[list[Path] | None, typer.Argument(help="Life tables by age band.", show_default=False)] = None,
    last_age: Annotated[int | None, typer.Option(min=0, max=130, help="The last age to write. Usually 99.")] = None,
    male: Male = None,
    female: Female = None,
    settings: Keys = None,
) -> None:
    """Turn an abridged life table into a standard table by single years of age (Elandt-Johnson's method)."""
    from registry_surv.commands.popmort_tables import expand_table, spec_from_options

    _announce(expand_table(spec_from_options(paths, male, female, settings), last_age, out), out)


def _announce(table: "PopmortTable", out: Path) -> None:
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
