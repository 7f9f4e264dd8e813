"""Deaths and person-years, read as a long `popmort` table is."""

from dataclasses import dataclass, replace

import polars as pl

from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.popmort.long import match_columns
from registry_surv.ingest.popmort.sources import load_long_tables
from registry_surv.spec.popmort import QUANTITIES, Popmort
from registry_surv.sql import Database, fetch
from registry_surv.validate.popmort import stage_rows
from registry_surv.validate.popmort_rows import StagedRows


@dataclass(frozen=True)
class DeathCounts:
    cells: pl.DataFrame
    """sex, year, last_year, age, last_age, mean_age, deaths, person_years and the staged `match` columns."""
    warnings: list[str]


def read_counts(db: Database, spec: Popmort, deaths: str, person_years: str, open_age: float | None) -> DeathCounts:
    """`open_age` is the mean of the whole ages in an open top band. Without it, that band is left out."""
    if spec.table or spec.per != 1 or any(getattr(spec.columns, quantity) for quantity in QUANTITIES):
        raise PipelineError("Smoothing needs counts, and no rates. Name their columns in --deaths and --person-years.")
    spec = spec.model_copy(update={"layout": "long"})
    parts, values = load_long_tables(db, spec), {}
    for name, column in {"deaths": deaths, "person_years": person_years}.items():
        if lacking := next((part.raw for part in parts if not part.raw.matches(column)), None):
            option, columns = name.replace("_", "-"), ", ".join(list(lacking.columns)[:30])
            raise PipelineError(f"{lacking.title} has no column '{column}'. Name it in --{option}. It has {columns}.")
        as_value = spec.model_copy(update={"columns": spec.columns.model_copy(update={"rate": column})})
        rows = stage_rows(db, spec, [replace(part, spec=as_value) for part in parts])
        values[name] = fetch(db, "SELECT value FROM popmort_rows ORDER BY position")["value"]
    keys = ", ".join(f"{name}::INT AS {name}" for name in ("year", "last_year", "age", "last_age"))
    cells = fetch(db, f"SELECT position, {rows.population}, {keys} FROM popmort_rows ORDER BY 1").with_columns(**values)
    if spec.years:
        cells = cells.filter(pl.col("year") >= spec.years[0], pl.col("last_year") <= spec.years[1])
    if spec.max_age is not None:
        cells = cells.filter(pl.col("age") <= spec.max_age)
    warnings = rows.notes
    if (open_cells := cells.filter(pl.col("last_age").is_null())).height:
        start = int(open_cells["age"].to_numpy().max())
        if open_age is None:
            cells = cells.drop_nulls("last_age")
            warnings.append(f"The open age {start}+ is left out. To use it, give its mean age in --open-age.")
        elif open_age < start or open_cells["age"].n_unique() > 1:
            raise PipelineError(f"--open-age needs one open age for all rows, and may not be below it ({start}+).")
    elif open_age is not None:
        raise PipelineError(f"{rows.name} has no open age, such as 90+, for --open-age.")
    _check(cells, rows)
    mean_age = ((pl.col("age") + pl.col("last_age")) / 2).fill_null(pl.lit(open_age, pl.Float64))
    if (cells := cells.filter(pl.col("person_years") > 0)).is_empty():
        raise DataError(f"{rows.name} has no person-years in the years and ages that are asked for.")
    return DeathCounts(cells.with_columns(mean_age=mean_age).drop("position"), warnings)


def _check(cells: pl.DataFrame, rows: StagedRows) -> None:
    deaths, years = pl.col("deaths"), pl.col("person_years")
    same = ["sex", *match_columns(rows.spec), "year", "last_year"]
    faults = {
        "deaths or person-years that are missing, negative or no number. Correct or remove them": ~(
            (deaths >= 0) & (years >= 0)
        ).fill_null(False),
        "deaths and no person-years. Correct them, or leave out the oldest with --set max_age=AGE": (
            (deaths > 0) & (years == 0)
        ),
        "ages that another row has too. Name the column that tells them apart with --set match=COLUMN, or keep one "
        "population with --set select.COLUMN=VALUE": pl.col("age")
        <= pl.col("last_age").fill_null(999).shift().over(same),
    }
    for fault, applies in faults.items():
        if (found := cells.sort("age", "position").filter(applies)["position"].sort()).len():
            first = rows.place(found[0])
            raise DataError(f"{rows.name} has {count_of(len(found), 'row')}, the first at {first}, with {fault}.")
    if cells["deaths"].sum() > cells["person_years"].sum() / 2:
        raise DataError(f"{rows.name} has over one death in two person-years. Are the person-years in thousands?")
    ages = cells["age"].unique().sort()
    if (cells["age"] == cells["last_age"]).all() and len(ages) > 1 and ages.diff().median() != 1:
        raise PipelineError(f"The ages of {rows.name} skip years. If they start bands, add --set abridged=whole_band.")
