"""From an abridged table to single years of age (Elandt-Johnson and Johnson 1980). Each band keeps its mortality."""

from itertools import pairwise

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.popmort.long import UnknownQuantityError, match_columns
from registry_surv.ingest.popmort.sources import load_long_tables
from registry_surv.spec.popmort import Popmort
from registry_surv.sql import Database, fetch
from registry_surv.validate.popmort import mark_rows_without_value, stage_rows, yearly_rate_sql
from registry_surv.validate.popmort_rows import StagedRows

USUAL_LAST_AGE = 99
_CLOSED_TO_AT_LEAST = 70

WIDTH = 5
_GOMPERTZ_FROM = 75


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
    warnings = rows.notes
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
    unused = ["no_value AND fallback_rate IS NULL", "last_age IS NULL"]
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


def band_edges(count: int) -> list[int]:
    """The edges of the first `count` bands of 0, 1-4, 5-9 and so on."""
    return [0, 1, *range(WIDTH, WIDTH * count, WIDTH)]


def single_years(hazards: Floats, last_age: int) -> tuple[Floats, list[int]]:
    """The rates from age 0, given each band's cumulative hazard; and the starts of the bands that are left level."""
    edges = band_edges(len(hazards))
    survivors = np.exp(-np.append(0, np.cumsum(hazards)))
    rates, level = [], []
    for band, (start, end) in enumerate(pairwise(edges)):
        ages = np.arange(start, max(end, last_age + 1) if end == edges[-1] else end)
        with np.errstate(all="ignore"):
            if band == 0:
                own = hazards[:1]
            elif start < _GOMPERTZ_FROM and band < len(hazards) - 2:
                around = slice(max(band - 2, 1), max(band - 2, 1) + 6)
                own = -np.diff(np.log(_lagrange(edges[around], survivors[around], np.append(ages, end))))
            else:
                fitted = min(band, len(hazards) - 2)
                own = _gompertz(hazards[fitted], hazards[fitted + 1], ages - edges[fitted])
        if not (own >= 0).all():
            own = np.full(len(ages), hazards[band] / (end - start))
            level.append(start)
        rates.append(own)
    return np.concatenate(rates)[: last_age + 1], level


def _lagrange(edges: list[int], survivors: Floats, ages: np.ndarray) -> Floats:
    """Lagrange's polynomial, which is exact at the edges."""
    weights = [np.prod([(ages - other) / (edge - other) for other in edges if other != edge], axis=0) for edge in edges]
    return np.asarray(survivors @ weights)


def _gompertz(hazard: float, following: float, years: np.ndarray) -> Floats:
    """The rates at so many years into a band. They are NaN unless mortality rises to the following band."""
    growth = (following / hazard) ** (1 / WIDTH) if following > hazard > 0 else np.nan
    return np.asarray(hazard * (growth - 1) * growth**years / (growth**WIDTH - 1))
