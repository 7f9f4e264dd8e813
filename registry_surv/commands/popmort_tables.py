"""The work of `popmort import`, `smooth` and `expand`: writing a standard population table, and showing its fit."""

from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import yaml

from registry_surv.commands.options import read_settings
from registry_surv.commands.output import show
from registry_surv.disk import cannot
from registry_surv.errors import PipelineError
from registry_surv.ingest.popmort.long import match_columns
from registry_surv.populations.counts import read_counts
from registry_surv.populations.expand import expand
from registry_surv.populations.smooth import RateModel, Smoothed, smooth
from registry_surv.spec.popmort import Popmort, PopmortColumns
from registry_surv.spec.problems import Origin
from registry_surv.sql import Database, connect, fetch, literal, registered
from registry_surv.validate.popmort import PopmortTable, load_popmort

_Paths = list[Path] | None
_MOST_PRINTED = 60
_POOR_FIT = 2  # the deviance over its degrees of freedom


def spec_from_options(paths: _Paths, male: _Paths, female: _Paths, settings: list[str] | None) -> Popmort:
    """The `popmort` section that a command line stands for. A setting is KEY=VALUE or KEY.INNER=VALUE."""
    keys: dict[str, Any] = {"path": paths} if paths else {}
    if male or female:
        keys["files"] = {"male": male or [], "female": female or []}
    for name, value in read_settings(settings or [], _value, "select.geo=PL"):
        outer, _, inner = name.removeprefix("popmort.").partition(".")
        if inner and not isinstance(keys.get(outer, {}), dict):
            raise PipelineError(f"Cannot use --set {name}, since {outer} already has a single value.")
        keys[outer] = {**keys.get(outer, {}), inner: value} if inner else value
    if not keys.keys() & {"path", "files", "table"}:
        raise PipelineError("Name the files to read, or give them as --male and --female.")
    return Origin("The command", section=("popmort",)).validated(Popmort, keys)


def _value(_: str, text: str) -> Any:
    try:
        return yaml.load(text, yaml.BaseLoader)  # keeps NO, Norway's code, as text
    except yaml.YAMLError:
        return text


def import_popmort(spec: Popmort, out: Path) -> PopmortTable:
    _check_new_table(out)
    with connect() as db:
        table = load_popmort(db, spec)
        _write_popmort(db, out)
    return table


def _check_new_table(out: Path) -> None:
    if out.suffix.lower() not in (".csv", ".parquet"):
        raise PipelineError(f"--out must end in .csv or .parquet, and {out.name} does not.")
    if out.exists():
        raise PipelineError(f"{out} exists already. Choose another name; nothing is overwritten.")


def _write_popmort(db: Database, out: Path) -> None:
    # Rounded well below any publisher's precision, so that a probability reads as it was published.
    standard = """
        SELECT * EXCLUDE (rate), round(exp(-rate), 14) AS prob, round(1 - exp(-rate), 14) AS qx, round(rate, 14) AS rate
        FROM popmort
    """
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        db.execute(f"COPY ({standard}) TO {literal(out.resolve())} (FORMAT {out.suffix.lower().lstrip('.')})")
    except (OSError, duckdb.IOException) as error:
        raise cannot("write", error, out) from None


def parse_knots(text: str | None, option: str) -> list[float]:
    try:
        knots = [float(knot) for knot in (text or "").strip("[]").replace(",", " ").split()]
    except ValueError:
        knots = [-1.0]
    if text is not None and (len(knots) < 2 or knots != sorted(set(knots)) or not all(0 <= k < 3000 for k in knots)):
        raise PipelineError(f"{option} takes two or more rising numbers, with commas between them.")
    return knots


def expand_table(spec: Popmort, last_age: int | None, out: Path) -> PopmortTable:
    _check_new_table(out)
    with connect() as db:
        rates, warnings = expand(db, spec, last_age)
        kept = spec.model_dump(include={"match", "years", "fill_years", "check_plausibility"})
        table = load_popmort(db, Popmort(columns=PopmortColumns(last_year="last_year"), **kept), rates)
        # The periods are now single years. An age is marked if it lies beyond the bands of any of them.
        first = rates.filter("extrapolated")["age"].min()
        _write(
            db, fetch(db, "FROM popmort").with_columns(extrapolated=first is not None and pl.col("age") >= first), out
        )
    table.warnings[:0] = warnings
    return table


def smooth_table(
    spec: Popmort,
    model: RateModel,
    out: Path,
    *,
    columns: tuple[str, str],
    open_age: float | None,
    years: tuple[int | None, int | None],
    last_age: int,
) -> PopmortTable:
    _check_new_table(out)
    if model.year_knots and model.year != "line":
        raise PipelineError("--year-knots makes the year a spline, so leave out --year.")
    names = dict(zip(match_columns(spec), spec.match, strict=True))
    with connect() as db:
        counts = read_counts(db, spec, *columns, open_age)
        own = counts.cells.select(pl.min("year"), pl.max("last_year")).row(0)
        if not (written := range(years[0] or own[0], (years[1] or own[1]) + 1)):
            raise PipelineError(f"--first-year is after --last-year. The counts are for {own[0]} to {own[1]}.")
        result = smooth(counts.cells, model, written, last_age)
        rates = result.table.select("sex", "year", "age", *names, "rate", "life_expectancy", "extrapolated").rename(
            names
        )
        table = load_popmort(db, Popmort(match=spec.match, check_plausibility=spec.check_plausibility), rates)
        _write(db, rates, out)
    _show_fit(result, names)
    table.warnings[:0] = counts.warnings + [
        f"The {sex} deviance is {deviance / df:.1f} times its degrees of freedom. Compare observed with fitted deaths; "
        "more knots, --year factor or --products spline may fit better."
        for sex, deviance, df in result.fits.select("sex", "deviance", "df").rows()
        if deviance > _POOR_FIT * df > 0
    ]
    return table


def _write(db: Database, rates: pl.DataFrame, out: Path) -> None:
    with registered(db, "built", rates) as name:
        db.execute(f"CREATE OR REPLACE TABLE popmort AS FROM {name}")
    _write_popmort(db, out)


def _show_fit(result: Smoothed, names: dict[str, str]) -> None:
    show("The fit", result.fits, digits=9)
    age = pl.col("age")
    groups = {
        "from_age": pl.when(age < 10).then(age.clip(upper_bound=1)).otherwise(age // 10 * 10),
        "year": pl.col("year"),
    }
    for title, group in {**groups, **{name: pl.col(staged) for staged, name in names.items()}}.items():
        sums = result.cells.group_by("sex", group.alias(title)).agg(observed=pl.sum("deaths"), fitted=pl.sum("fitted"))
        sums = sums.with_columns(pl.col("fitted").round(1), ratio=(pl.col("observed") / pl.col("fitted")).round(3))
        _show_first(f"Deaths by {title.removeprefix('from_')}", sums.sort("sex", title, descending=[True, False]))
    youngest = result.table.filter(age == age.min().over("sex"))
    _show_first("Life expectancy", youngest.select("sex", *names, "year", "age", "life_expectancy").rename(names))


def _show_first(title: str, frame: pl.DataFrame) -> None:
    more = f"; the first {_MOST_PRINTED} of {frame.height:,} rows" * (frame.height > _MOST_PRINTED)
    show(title + more, frame.head(_MOST_PRINTED), digits=8)
