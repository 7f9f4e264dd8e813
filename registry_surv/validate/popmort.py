"""Make the table `popmort`: one death rate for each sex, year, age and further key, with no gaps."""

from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path

from registry_surv.codes import code_key
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.popmort.long import LongTable, match_columns, staged_sql
from registry_surv.ingest.popmort.sources import load_long_tables
from registry_surv.spec.popmort import OLDEST_AGE, Popmort, Quantity
from registry_surv.sql import Database, identifier, one_row
from registry_surv.validate.plausibility import check_plausibility, runs_text
from registry_surv.validate.popmort_cache import PopmortCache
from registry_surv.validate.popmort_rows import StagedRows

# From this age few are alive, publishers leave cells empty, and the next younger age's rate does little harm.
_SPARSE_AGE = 90
_CERTAIN_DEATH = {"prob": "value = 0", "qx": "value = 1", "rate": "false"}
_HAZARD = {"prob": "-ln(value)", "qx": "-ln(1 - value)", "rate": "value"}


@dataclass(frozen=True)
class PopmortTable:
    name: str
    """What to call the table in a message."""
    files: list[Path]
    rows: int
    """The rows read, before periods and age bands were spread over single years."""
    first_year: int
    last_year: int
    min_age: int
    max_age: int
    warnings: list[str]
    sex_codes: dict[float | str, str]
    """The sex that each `code_key` was taken for."""


_CHECKED = PopmortCache[PopmortTable]()


def load_popmort(db: Database, spec: Popmort, frame: object = None) -> PopmortTable:
    """Read and check the population table, and store it as `popmort(sex, year, age, rate, <match columns>)`."""
    return _CHECKED.load(db, spec, frame, partial(_read_and_check, db, spec, frame))


def _read_and_check(db: Database, spec: Popmort, frame: object) -> PopmortTable:
    parts = load_long_tables(db, spec, frame)
    rows, quantity = stage_rows(db, spec, parts), parts[0].quantity
    sexes = {code_key(c): sex for c, sex in db.execute("SELECT DISTINCT sex_source, sex FROM popmort_rows").fetchall()}
    if spec.sex and parts[0].origin == "wide":  # its labels were decoded as it was read
        sexes |= {code_key(code): sex for sex, codes in spec.sex for code in codes}
    warnings = rows.notes + _check_scale(rows)
    mark_rows_without_value(rows, quantity)
    _drop_unused_rows(rows)
    rows.check_values(quantity)
    max_age = _highest_age(rows, warnings)
    _spread_over_ages(rows, quantity, max_age)
    _check_one_row_a_key(rows)
    _spread_over_years(rows)
    first_year, last_year, min_age = one_row(db, "SELECT min(year), max(year), min(age) FROM popmort_grid")
    _check_no_gaps(rows, range(first_year, last_year + 1), range(min_age, max_age + 1))
    warnings += _fill_oldest_ages(rows)
    if spec.is_mortality:  # incidence is always published with an open age such as 85+
        warnings += _warn_of_low_open_age(rows)
    further = "".join(
        f", {staged} AS {identifier(name)}" for staged, name in zip(match_columns(spec), spec.match, strict=True)
    )
    db.execute(f"""
        CREATE OR REPLACE TABLE popmort AS
        SELECT sex, year, age, rate{further} FROM popmort_grid ORDER BY {rows.population}, year, age;
        DROP TABLE popmort_rows; DROP TABLE popmort_ages; DROP TABLE popmort_grid
    """)
    if spec.check_plausibility:
        warnings += check_plausibility(db, rows.name, quantity)
    read = sum(part.raw.rows for part in parts)
    files = [file for part in parts for file in part.files]
    return PopmortTable(rows.name, files, read, first_year, last_year, min_age, max_age, warnings, sexes)


def stage_rows(db: Database, spec: Popmort, parts: list[LongTable], *, without_totals: bool = False) -> StagedRows:
    """Make the table `popmort_rows`, and check each row's sex, year and age."""
    rows = StagedRows(db, parts, spec, _name(spec, [file for part in parts for file in part.files]))
    if any(part.quantity != parts[0].quantity for part in parts):
        raise DataError(f"The files of {rows.name} hold different quantities. Name one in popmort.columns.")
    rows_before = accumulate((part.raw.rows for part in parts), initial=0)
    staged = map(partial(staged_sql, db), parts, rows_before)
    db.execute(f"CREATE OR REPLACE TEMP TABLE popmort_rows AS {' UNION ALL '.join(staged)}")
    if without_totals:
        rows.drop_totals()
    rows.check_keys()
    return rows


def _name(spec: Popmort, files: list[Path]) -> str:
    if spec.table:
        return f"the bundled table '{spec.table}'"
    if len(files) == 1:
        return files[0].name
    return f"the population table ({files[0].name} and {len(files) - 1} more)" if files else "the population table"


def _check_scale(rows: StagedRows) -> list[str]:
    """Compare the scale in the heading with `per`. It is never applied, as the values may be divided already."""
    stated, per = rows.parts[0].stated_scale, rows.spec.per
    if stated is None or stated == per:
        return []
    if per != 1:
        return [f"The heading of {rows.name} says per {stated:,}, but popmort.per is {per:,.10g}."]
    if one_row(rows.db, "SELECT count_if(value > 1) > count(*) / 10 FROM popmort_rows")[0]:
        raise PipelineError(f"The heading of {rows.name} says that its values are per {stated:,}. Add per: {stated}.")
    return []


def mark_rows_without_value(rows: StagedRows, quantity: Quantity) -> None:
    """Set `no_value` where a probability says nothing of one year's mortality, and is not meant to.

    Everyone dies in the open age, whether or not its label shows that it is open.
    """
    certain = _CERTAIN_DEATH[quantity]
    of_no_width = str(quantity != "rate" and rows.spec.abridged == "whole_band")
    rows.db.execute(f"""
        UPDATE popmort_rows SET last_age = NULL
        WHERE {certain} AND age >= {_SPARSE_AGE} AND age = (SELECT max(age) FROM popmort_rows);
        ALTER TABLE popmort_rows ADD COLUMN no_value BOOLEAN DEFAULT false;
        UPDATE popmort_rows SET no_value = true WHERE CASE
            WHEN last_age IS NULL THEN {certain} OR value_source IS NULL OR {of_no_width}
            WHEN {rows.parts[0].origin != "long"} THEN
                value_source IS NULL AND fallback_rate IS NOT NULL
                OR age >= {_SPARSE_AGE} AND ({certain} OR value_source IS NULL)
        END
    """)


def _drop_unused_rows(rows: StagedRows) -> None:
    spec = rows.spec
    if not one_row(rows.db, "SELECT count(*) FROM popmort_rows")[0]:
        raise DataError(f"{rows.name} has no rows.")
    first, last, youngest = one_row(rows.db, "SELECT min(year), max(last_year), min(age) FROM popmort_rows")
    rows.db.execute(f"DELETE FROM popmort_rows WHERE age > {OLDEST_AGE if spec.max_age is None else spec.max_age}")
    if spec.years:
        # With fill_years, an earlier table may serve the first of the years.
        too_early = "false" if spec.fill_years and spec.years[0] <= last else f"last_year < {spec.years[0]}"
        rows.db.execute(f"DELETE FROM popmort_rows WHERE {too_early} OR year > {spec.years[1]}")
    if not one_row(rows.db, "SELECT count(*) FROM popmort_rows")[0]:
        raise DataError(
            f"popmort.years and popmort.max_age leave no row of {rows.name}, "
            f"which covers {first:g} to {last:g} and starts at age {youngest:g}."
        )


def _highest_age(rows: StagedRows, warnings: list[str]) -> int:
    wanted = rows.spec.max_age
    highest, is_open = one_row(
        rows.db, "SELECT max(coalesce(last_age, age))::INT, bool_or(last_age IS NULL) FROM popmort_rows"
    )
    if wanted is None:
        return int(highest)
    if wanted > highest and not is_open:
        warnings.append(
            f"popmort.max_age is {wanted}, but {rows.name} ends at {highest}: older patients take its rates."
        )
    return min(wanted, int(highest))


def _spread_over_ages(rows: StagedRows, quantity: Quantity, max_age: int) -> None:
    """Make `popmort_ages`, with one row for each period and single age."""
    abridged = rows.spec.abridged or ("whole_band" if rows.parts[0].origin == "national" else None)
    band = rows.db.execute("SELECT age_source FROM popmort_rows WHERE last_age > age ORDER BY age LIMIT 1").fetchall()
    if band and quantity != "rate" and abridged is None:
        raise PipelineError(
            f"{rows.name} has age bands, such as '{band[0][0]}'. Set popmort.abridged to whole_band if a probability "
            "covers all the years of its band, as in WHO and UN tables, or to per_year if it covers one year."
        )
    rows.db.execute(f"""
        CREATE OR REPLACE TEMP TABLE popmort_ages AS
        SELECT position, {rows.population}, year::INT AS first_year, last_year::INT AS last_year,
            unnest(range(age::INT, least(last_age::INT, {max_age}) + 1))::INT AS age,
            CASE WHEN last_age IS NULL THEN age::INT END AS open_age,
            {yearly_rate_sql(quantity, abridged)} AS rate
        FROM popmort_rows
    """)


def yearly_rate_sql(quantity: Quantity, abridged: str | None) -> str:
    """Deaths per person-year in a row of `popmort_rows`."""
    width = "last_age - age + 1" if quantity != "rate" and abridged == "whole_band" else "1"
    return f"""CASE WHEN NOT no_value THEN abs({_HAZARD[quantity]}) / ({width})
        WHEN fallback_rate >= 0 THEN fallback_rate END"""


def _check_one_row_a_key(rows: StagedRows) -> None:
    repeated = rows.db.execute(f"""
        SELECT count(*) OVER (), min(position), max(position), first_year, age, {rows.population}
        FROM popmort_ages GROUP BY {rows.population}, first_year, last_year, age HAVING count(*) > 1
        ORDER BY 2, age LIMIT 1
    """).fetchall()
    if repeated:
        count, one, other, year, age, *population = repeated[0]
        raise DataError(
            f"{rows.name} has duplicate rows for {count_of(count, 'key')}: {rows.describe(tuple(population))}, "
            f"year {year}, age {age} is at {rows.place(one)} and at {rows.place(other)}.\n"
            "If it holds several populations, name the column that tells them apart in popmort.match, "
            "or keep one with popmort.select."
        )


def _spread_over_years(rows: StagedRows) -> None:
    """Make `popmort_grid`. Of the periods that cover a year, it takes the one centred nearest, then the shorter."""
    population = rows.population
    following = f"lead(first_year) OVER (PARTITION BY {population} ORDER BY first_year, last_year)"
    until = f"greatest(last_year, {following} - 1)" if rows.spec.fill_years else "last_year"
    wanted = "year BETWEEN {} AND {}".format(*rows.spec.years) if rows.spec.years else "true"
    rows.db.execute(f"""
        CREATE OR REPLACE TEMP TABLE popmort_grid AS
        WITH periods AS (
            SELECT *, {until} AS serves_until
            FROM (SELECT DISTINCT {population}, first_year, last_year FROM popmort_ages)
        ), chosen AS (
            SELECT * FROM (SELECT *, unnest(range(first_year, serves_until + 1))::INT AS year FROM periods)
            WHERE {wanted}
            QUALIFY 1 = row_number() OVER (PARTITION BY {population}, year ORDER BY
                year > last_year, abs(2 * year - first_year - last_year), last_year - first_year, first_year DESC)
        )
        SELECT {population}, year, age, open_age, rate
        FROM chosen JOIN popmort_ages USING ({population}, first_year, last_year)
    """)
    if not one_row(rows.db, "SELECT count(*) FROM popmort_grid")[0]:
        raise DataError(f"{rows.name} has none of the years in popmort.years.")


def _check_no_gaps(rows: StagedRows, years: range, ages: range) -> None:
    population = rows.population
    short = rows.db.execute(f"""
        SELECT sum({len(years) * len(ages)} - count(*)) OVER (), list(DISTINCT year), list(DISTINCT age),
            list([year, age]), {population}
        FROM popmort_grid WHERE ({population}) IN (
            SELECT ({population}) FROM popmort_grid GROUP BY {population} HAVING count(*) < {len(years) * len(ages)})
        GROUP BY {population} ORDER BY {population} LIMIT 1
    """).fetchall()
    if not short:
        return
    count, has_years, has_ages, has_cells, *key = short[0]
    if absent := sorted(set(years) - set(has_years)):
        gap = f"year {runs_text(absent)}"
        advice = (
            "keep the years that are complete with popmort.years, or set popmort.fill_years to reuse the year before"
        )
    elif absent := sorted(set(ages) - set(has_ages)):
        gap = f"age {runs_text(absent)}"
        advice = "set popmort.abridged if the ages start bands, or popmort.max_age if only the oldest are absent"
    else:
        cells = set(map(tuple, has_cells))
        year = next(year for year in years if any((year, age) not in cells for age in ages))
        gap = f"year {year}, age {runs_text([age for age in ages if (year, age) not in cells])}"
        advice = "keep what is complete with popmort.years and popmort.max_age"
    raise DataError(
        f"{rows.name} has gaps: {count_of(int(count), 'rate')} missing, the first for {rows.describe(tuple(key))}, "
        f"{gap}.\nAdd the rows, or {advice}."
    )


def _fill_oldest_ages(rows: StagedRows) -> list[str]:
    count, youngest = one_row(rows.db, "SELECT count(*), min(age) FROM popmort_grid WHERE rate IS NULL")
    if not count:
        return []
    rows.db.execute(f"""
        CREATE OR REPLACE TEMP TABLE popmort_grid AS
        SELECT * REPLACE (
            last_value(rate IGNORE NULLS) OVER (PARTITION BY {rows.population}, year ORDER BY age) AS rate)
        FROM popmort_grid
    """)
    if youngest < _SPARSE_AGE or one_row(rows.db, "SELECT count(*) - count(rate) FROM popmort_grid")[0]:
        raise DataError(
            f"{rows.name} gives no yearly mortality from age {youngest}: everyone dies in an open age.\n"
            f"Name a column of death rates in popmort.columns.rate, or set popmort.max_age to {max(youngest - 1, 0)} "
            "to give older patients that age's rates, which will understate their mortality."
        )
    return [
        f"{rows.name} lacks {count_of(count, 'rate')} at ages from {youngest} (empty, or certain death); "
        "the next younger age's rate is used."
    ]


def _warn_of_low_open_age(rows: StagedRows) -> list[str]:
    age, first, last = one_row(
        rows.db, f"SELECT min(open_age), min(year), max(year) FROM popmort_grid WHERE open_age < {_SPARSE_AGE}"
    )
    if age is None:
        return []
    return [
        f"{rows.name} has one rate for all ages from {age} (years {first} to {last}). "
        "It is too high just above that age and too low for the oldest."
    ]
