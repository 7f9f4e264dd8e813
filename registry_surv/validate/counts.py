"""Check a table of counts: one count for each sex, year, band of age and further key."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.popmort.counts import load_count_tables
from registry_surv.ingest.popmort.long import LongTable, match_columns
from registry_surv.spec.counts import Counted, CountTable
from registry_surv.spec.popmort import OLDEST_AGE
from registry_surv.sql import connect, fetch
from registry_surv.validate.popmort import stage_rows
from registry_surv.validate.popmort_rows import StagedRows

_OPEN_FROM = 95  # so few are older that it does not matter whether a plain highest age holds them
_IN_ITS_TERMS = {
    r"\bpopmort\.(?=[a-z_]+\b(?<!\.csv))": "{counted}.",
    r"\{qx: ": "{{count: ",
    r"columns\.rate": "columns.count",
    r"population table": "table",
    r" If (the ages are the middles|it is written once|only the oldest)[^\n]*": "",
}


@dataclass(frozen=True)
class Counts:
    spec: CountTable
    name: str
    """What to call the table in a message."""
    files: list[Path]
    cells: pl.DataFrame
    """sex, year, age, last_age (OLDEST_AGE for an open one), count and the `match` columns, as text."""
    warnings: list[str]


def load_counts(spec: CountTable, counted: Counted, frame: object = None) -> Counts:
    """It is read in a database of its own, so that the tables of `popmort` stay as they are."""

    def reworded(message: str) -> str:
        for pattern, words in _IN_ITS_TERMS.items():
            message = re.sub(pattern, words.format(counted=counted), message)
        return f"{counted}: {message}"

    try:
        with connect() as db:
            parts = load_count_tables(db, spec, counted, frame)
            rows = stage_rows(db, parts[0].spec, parts, without_totals=True)
            if _start_bands(cells := _cells(rows, spec), rows):
                parts = [_with_bands(part) for part in parts]
                cells = _cells(rows := stage_rows(db, parts[0].spec, parts, without_totals=True), spec)
            cells = _with_open_age(cells)
            _check_rows(cells, rows, counted)
            if counted == "population":  # a table of deaths may leave out its zeros
                _check_no_gaps(cells, rows)
    except (DataError, PipelineError) as error:
        raise type(error)(reworded(str(error))) from None
    files = [file for part in parts for file in part.files]
    named = {f"__{staged}": name for staged, name in zip(match_columns(rows.spec), spec.match, strict=True)}
    cells = cells.select("sex", "year", "age", "last_age", "count", *named).rename(named)
    return Counts(spec, rows.name if files else f"the table `{counted}`", files, cells, list(map(reworded, rows.notes)))


def _with_bands(part: LongTable) -> LongTable:
    return replace(part, spec=part.spec.model_copy(update={"abridged": "per_year"}))


def _cells(rows: StagedRows, spec: CountTable) -> pl.DataFrame:
    whole = ", ".join(f"{name}::INT AS {name}" for name in ("year", "last_year", "age", "last_age"))
    further = "".join(
        rf", regexp_replace({staged}::VARCHAR, CASE WHEN typeof({staged}) = 'DOUBLE' THEN '\.0$' ELSE '^$' END, '') "
        f"AS __{staged}"
        for staged in match_columns(rows.spec)
    )
    cells = fetch(rows.db, f"SELECT position, sex, {whole}, value AS count{further} FROM popmort_rows ORDER BY 1")
    if spec.years:
        cells = cells.filter(pl.col("last_year") >= spec.years[0], pl.col("year") <= spec.years[1])
    if cells.is_empty():
        raise DataError(f"{rows.name} has no rows{' in popmort.years' * bool(spec.years)}.")
    return cells.with_columns(pl.col("count") * spec.unit)


def _start_bands(cells: pl.DataFrame, rows: StagedRows) -> bool:
    """Whether plain ages such as 0, 5, 10 stand for bands."""
    ages = cells["age"].unique().sort()
    steps = ages.filter(ages >= 5).diff().drop_nulls()
    if (cells["last_age"] > cells["age"]).any() or steps.is_empty() or (steps == 1).any():
        return False
    if steps.n_unique() > 1:
        raise DataError(f"The ages of {rows.name} rise in unequal steps. Write each band in full, as 5-9 or 85+.")
    return True


def _with_open_age(cells: pl.DataFrame) -> pl.DataFrame:
    """A plain highest age holds all who are older if it is very high, or old and larger than the age below it."""
    age, last = pl.col("age"), pl.col("last_age")
    top, below = (pl.col("count").filter(age == age.max() - back).sum() for back in (0, 1))
    is_open = (age == age.max()) & (last == age) & ((age >= _OPEN_FROM) | ((age >= 75) & (top > below)))
    return cells.with_columns(last_age=pl.when(~is_open).then(last).fill_null(OLDEST_AGE))


def _keys(rows: StagedRows) -> list[str]:
    return ["sex", *(f"__{staged}" for staged in match_columns(rows.spec))]


def _check_rows(cells: pl.DataFrame, rows: StagedRows, counted: Counted) -> None:
    count = pl.col("count")
    faults = {
        "a count that is missing, negative or no number. Correct it, and write 0 for none": ~(count >= 0).fill_null(
            False
        ),
        "several years, whose count could be their sum or their mean. Give a row for each year": (
            pl.col("year") != pl.col("last_year")
        ),
        "ages that another row has too. Remove any subtotals, name the column that tells the rows apart in "
        "popmort.match, or keep some with popmort.select": (
            pl.col("age") <= pl.col("last_age").cum_max().shift().over(*_keys(rows), "year")
        ),
        "deaths that are no whole number. Give counts, and not rates": (
            ((count - count.round()).abs() > 1e-6) & (counted == "deaths")
        ),
    }
    ordered = cells.sort("age", "position")
    for fault, applies in faults.items():
        if (found := ordered.filter(applies)["position"].sort()).len():
            first = rows.place(found[0])
            raise DataError(f"{rows.name} has {count_of(len(found), 'row')}, the first at {first}, with {fault}.")


def _check_no_gaps(cells: pl.DataFrame, rows: StagedRows) -> None:
    """Every population must have every year and age of the table, or a total would lack some of its people."""
    keys, (youngest, oldest) = _keys(rows), cells.select(pl.min("age"), pl.max("last_age")).row(0)
    wanted = cells.select("sex").unique().join(cells.select("year").unique(), how="cross")
    if keys[1:]:
        wanted = wanted.join(cells.select(keys[1:]).unique(), how="cross")
    held = cells.group_by(*keys, "year").agg(ages=(pl.col("last_age") - pl.col("age") + 1).sum())
    short = wanted.join(held, [*keys, "year"], "left").filter(pl.col("ages").fill_null(0) <= oldest - youngest)
    if short.height:
        first = short.select(*keys, "year").sort(pl.all()).row(0, named=True)
        own = cells.filter(**first).select("age", "last_age").rows()
        age = next(age for age in range(youngest, oldest + 1) if not any(low <= age <= high for low, high in own))
        raise DataError(
            f"{rows.name} has gaps in {short.height:,} of its {wanted.height:,} runs of ages, the first for "
            f"{rows.describe(tuple(first[key] for key in keys))}, year {first['year']}, age {age}. "
            "Add the rows, with 0 where nobody lived, or keep the complete years with popmort.years."
        )
