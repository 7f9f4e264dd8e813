"""An abridged table, read as `popmort` reads it, with a rate for each year of age."""

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.popmort.long import match_columns
from registry_surv.ingest.popmort.quantities import UnknownQuantityError
from registry_surv.ingest.popmort.sources import load_long_tables
from registry_surv.populations.elandt_johnson import WIDTH, band_edges, single_years
from registry_surv.spec.popmort import Popmort
from registry_surv.sql import Database, fetch
from registry_surv.validate.popmort import mark_rows_without_value, stage_rows, yearly_rate_sql
from registry_surv.validate.popmort_rows import StagedRows

USUAL_LAST_AGE = 99
_CLOSED_TO_AT_LEAST = 70


def expand(db: Database, spec: Popmort, last_age: int | None) -> tuple[pl.DataFrame, list[str]]:
    """A long table of sex, year, last_year, age, rate, extrapolated and the `match` columns; and any warnings."""
    if not (spec.abridged or spec.table):
        spec = spec.model_copy(update={"abridged": "whole_band"})
    try:
        rows = stage_rows(db, spec, load_long_tables(db, spec))
    except UnknownQuantityError as error:
        raise PipelineError(
            f"`expand` needs a life table. For counts of deaths and person-years, use `popmort smooth`.\n{error}"
        ) from None
    bands, keys = _closed_bands(rows), ["sex", *match_columns(spec), "year", "last_year"]
    last_age = max(USUAL_LAST_AGE, int(bands["last_age"].to_numpy().max())) if last_age is None else last_age
    tables, level = [], []
    for (*population, year, _), own in bands.sort(*keys, "age").group_by(keys, maintain_order=True):
        which = f"{rows.describe(tuple(population))}, year {year}"
        rates, starts = single_years(_hazards(own, rows.name, which), last_age)
        level += [f"{which}, from age {start}" for start in starts]
        ages = np.arange(len(rates))
        columns = pl.DataFrame({"age": ages, "rate": rates, "extrapolated": ages > own["last_age"][-1]})
        tables.append(own.select(keys).head(1).join(columns, how="cross"))
    warnings = list(dict.fromkeys(note for part in rows.parts for note in part.raw.notes))
    if level:
        warnings.append(
            f"In {count_of(len(level), 'band')} the rate is left constant, since it would be negative or mortality "
            f"does not rise with old age. The first is {level[0]}."
        )
    return pl.concat(tables).rename(dict(zip(match_columns(spec), spec.match, strict=True))), warnings


def _closed_bands(rows: StagedRows) -> pl.DataFrame:
    spec, quantity = rows.spec, rows.parts[0].quantity
    if quantity != "rate" and spec.abridged == "whole_band":
        # Everyone dies in an open age. So a plain highest age that some survive starts a band like the others.
        rows.db.execute(f"""
            UPDATE popmort_rows SET last_age = age + {WIDTH - 1}
            WHERE last_age IS NULL AND TRY_CAST(age_source AS DOUBLE) = age AND value > 0 AND value < 1""")
    mark_rows_without_value(rows, quantity)
    unused = ["no_value AND spare_rate IS NULL", "last_age IS NULL"]
    unused += [f"age > {spec.max_age}"] if spec.max_age is not None else []
    unused += [f"year > {spec.years[1]}"] if spec.years else []
    rows.db.execute(f"DELETE FROM popmort_rows WHERE ({') OR ('.join(unused)})")
    rows.check_values(quantity)
    keys = ", ".join(f"{name}::INT AS {name}" for name in ("year", "last_year", "age", "last_age"))
    hazard = f"({yearly_rate_sql(quantity, spec.abridged)}) * (last_age - age + 1)"
    bands = fetch(rows.db, f"SELECT {rows.population}, {keys}, {hazard} AS hazard FROM popmort_rows")
    if bands.is_empty():
        raise DataError(f"{rows.name} has no closed age band in the years and ages that are asked for.")
    if 2 * (bands["age"] == bands["last_age"]).sum() > bands.height:
        raise PipelineError(f"{rows.name} has single years of age already. Use `popmort import`.")
    return bands


def _hazards(bands: pl.DataFrame, name: str, which: str) -> Floats:
    if bands["age"].is_duplicated().any():
        raise DataError(
            f"{name} has an age band twice for {which}. If it holds several populations, name the column that tells "
            "them apart with --set match=COLUMN, or keep one with --set select.COLUMN=VALUE."
        )
    edges, usual = band_edges(bands.height), "0, 1-4, 5-9 and so on in fives"
    for (age, last), start, end in zip(bands.select("age", "last_age").rows(), edges, edges[1:], strict=False):
        if (age, last + 1) != (start, end):
            raise DataError(f"{name} has the band {age}-{last} for {which}, and the method needs the bands {usual}.")
    if edges[-1] < _CLOSED_TO_AT_LEAST:
        raise DataError(f"{name} ends at age {edges[-1]} for {which}, which is too early to tell of the old.")
    return bands["hazard"].to_numpy()
