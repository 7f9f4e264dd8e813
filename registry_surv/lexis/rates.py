"""The population's rates as a dense table on one integer key, and the error for a rate that is missing."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import polars as pl
from numpy.typing import NDArray

from registry_surv.codes import code_key_sql
from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.redaction import NOT_SHOWN, quoted
from registry_surv.spec.popmort import POPMORT, Popmort
from registry_surv.sql import ELIGIBLE, TOLERANCE, Database, fetch, identifier, one_row

LONGEST_FOLLOW_UP = 150


class MissingRatesError(DataError):
    """The population table lacks rates that patients need. The message does not name the analysis."""


def _tables_of(table: str) -> tuple[str, str]:
    return identifier(f"populations in {table}"), identifier(f"rates in {table}")


def _matched_sql(populations: str, popmort: str, match: list[str]) -> str:
    """The rates of each population. A table's sexes are always male and female, but its other codes are as written."""
    same_sex = "lower(p.sex::VARCHAR) = m.sex::VARCHAR"
    if not match:
        return f"SELECT __population AS population, year, age, rate FROM {populations} p JOIN {popmort} m ON {same_sex}"
    keys = ", ".join(map(identifier, ["sex", *match]))
    pairs = [(f"p.{identifier(key)}", f"m.{identifier(key)}") for key in match]
    same = " AND ".join(f"{code_key_sql(own)} = {code_key_sql(other)}" for own, other in pairs)
    exact = " AND ".join(f"lower({own}::VARCHAR) = lower({other}::VARCHAR)" for own, other in pairs)
    return f"""
        WITH pairs AS (
            SELECT p.__population, {exact} AS __exact, m.*
            FROM {populations} p JOIN (SELECT DISTINCT {keys} FROM {popmort}) m ON {same_sex} AND {same}),
        matched AS (
            SELECT __population AS population, year, age, rate, __exact FROM {popmort} JOIN pairs USING ({keys})),
        -- Spellings that both give a rate for one year and age, such as 1.1 and 1.10, are different codes.
        contested AS (
            SELECT population FROM matched GROUP BY population, year, age HAVING count(*) > 1 AND bool_or(__exact))
        SELECT population, year, age, rate FROM matched WHERE __exact OR population NOT IN (FROM contested)"""


@dataclass(frozen=True)
class RateGrid:
    """A population table as two: the patients' sexes and `match` values, numbered; and the rates by those numbers."""

    db: Database
    table: str
    """The population table's name in DuckDB."""
    name: str
    match: list[str]
    carry_forward: int
    first_year: int
    last_year: int
    max_age: int
    populations: int
    diagnosis_years: range
    oldest_patient: int

    @classmethod
    def build(cls, db: Database, name: str, settings: Popmort, table: str = POPMORT) -> "RateGrid":
        popmort, (populations, rates) = identifier(table), _tables_of(table)
        keys = ", ".join(map(identifier, ["sex", *settings.match]))
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE {populations} AS
            SELECT (row_number() OVER (ORDER BY {keys}) - 1)::INT AS __population, *
            FROM (
                SELECT {keys}, min(__year) AS __earliest, max(__year) AS __latest, max(age) AS __oldest
                FROM patients WHERE {ELIGIBLE} GROUP BY ALL);
            CREATE OR REPLACE TEMP TABLE {rates} AS {_matched_sql(populations, popmort, settings.match)}""")
        repeats = f"SELECT count(*) > count(DISTINCT (population, year, age)) FROM {rates}"
        if settings.match and one_row(db, repeats)[0]:
            raise DataError(f"{name} has values of {', '.join(settings.match)} that differ only in their spelling.")
        first_year, last_year, max_age = one_row(db, f"SELECT min(year), max(year), max(age) FROM {popmort}")
        count, earliest, latest, oldest = one_row(
            db, f"SELECT count(*), min(__earliest), max(__latest), max(__oldest) FROM {populations}"
        )
        years = range(int(earliest), int(latest + TOLERANCE) + 1)
        covers = settings.match, settings.carry_forward, first_year, last_year, max_age
        return cls(db, table, name, *covers, count, years, int(oldest + TOLERANCE))

    @property
    def populations_table(self) -> str:
        return _tables_of(self.table)[0]

    @property
    def rates_table(self) -> str:
        return _tables_of(self.table)[1]

    def keys(self, follow_up_years: int, *, carry_for_ever: bool = False) -> "RateKeys":
        """Keys for every age and year that the patients can reach in that time."""
        if follow_up_years > LONGEST_FOLLOW_UP:
            raise PipelineError(f"With population rates, the last break may be at most {LONGEST_FOLLOW_UP} years.")
        years = range(self.diagnosis_years.start, self.diagnosis_years.stop + follow_up_years + 1)
        served = years.stop if carry_for_ever else self.last_year + self.carry_forward
        return RateKeys(self, years, self.oldest_patient + follow_up_years + 2, served)

    def join_sql(self, patients: str) -> str:
        """The join that gives each row of `patients` its `__population`."""
        same = (
            f"{patients}.{key} IS NOT DISTINCT FROM populations.{key}" for key in map(identifier, ["sex", *self.match])
        )
        return f"JOIN {self.populations_table} populations ON {' AND '.join(same)}"

    def array(self) -> NDArray[np.float64]:
        """The rates by population, year from `first_year` to the last that is served, and age; NaN where missing."""
        served = self.last_year + self.carry_forward
        keys = RateKeys(self, range(self.first_year, served + 1), self.max_age + 1, served)
        rates = fetch(self.db, f"{keys.table_sql()} ORDER BY key")["rate"].to_numpy()
        return rates.reshape(self.populations, len(keys.years), keys.ages)

    def check_continuous(self, followed: str) -> None:
        """Stop unless there is a rate for every moment from diagnosis to exit."""
        needs = f"""
            SELECT __row AS patient, __population AS population, __age AS age, __year AS year, 0 AS since,
                __leaves - {2 * TOLERANCE} AS until
            FROM ({followed}) f {self.join_sql("f")}"""
        if (missing := self.missing(needs)).height:
            self.refuse(missing)

    def missing(self, needs: str) -> pl.DataFrame:
        """The rows for `refuse`. `needs` has patient, population, age, year, and the times since and until."""
        spans = f"""
            SELECT patient, population, floor(age + since + {TOLERANCE})::INT AS attained_age,
                floor(year + since + {TOLERANCE})::INT AS first,
                floor(year + greatest(since, until) + {TOLERANCE})::INT AS last
            FROM ({needs})"""
        known = f"""r.population = s.population AND r.age = least(attained_age, {self.max_age})
            AND r.year = least(attained_year, {self.last_year})
            AND attained_year <= {self.last_year + self.carry_forward}"""

        def lacking(rows: str) -> pl.DataFrame:
            each_year = f"SELECT *, unnest(range(first, last + 1)) AS attained_year FROM ({rows})"
            return fetch(self.db, f"SELECT s.* FROM ({each_year}) s ANTI JOIN {self.rates_table} r ON {known}")

        # A population's table has no gaps, so its youngest patient and its first and last year tell.
        extremes = f"""SELECT population, min(attained_age) AS attained_age, min(first) AS first, max(last) AS last
            FROM ({spans}) GROUP BY population"""
        return lacking(spans) if lacking(extremes).height else pl.DataFrame()

    def refuse(self, missing: pl.DataFrame, if_late: str = "") -> NoReturn:
        """Name the missing keys. `missing` has the columns patient, population, attained_age and attained_year.

        `if_late` is further advice for years after the table's last.
        """
        year, present = pl.col("attained_year"), fetch(self.db, f"SELECT DISTINCT population FROM {self.rates_table}")
        causes = {
            "population": ~pl.col("population").is_in(present["population"].implode()),
            "late": year > self.last_year + self.carry_forward,
            "early": year < self.first_year,
            "young": pl.lit(True),
        }
        lines = []
        for cause, applies in causes.items():
            rows, missing = missing.filter(applies), missing.filter(~applies)
            lines += [f"{self.name} has no rows for {self._explain(cause, rows)}"] if rows.height else []
            lines += [if_late] if rows.height and cause == "late" and if_late else []
        raise MissingRatesError("Population rates are missing: " + "\n".join(lines))

    def _explain(self, cause: str, rows: pl.DataFrame) -> str:
        patients, years = count_of(rows["patient"].n_unique(), "patient"), rows["attained_year"]
        if cause == "population":
            advice = "Add those rows, make the codes agree, or exclude those patients."
            if NOT_SHOWN in (keys := self._describe(rows["population"])):
                advice += f" The first is row {rows['patient'].to_numpy().min() + 1:,} of the patients."
            return f"{keys}, needed for {patients}.\n{advice}"
        if cause == "late":
            carry = (
                f"set popmort.carry_forward to {years.to_numpy().max() - self.last_year:.0f} to reuse {self.last_year}"
            )
            return f"{_span(years)}, reached by {patients}.\nAdd the missing years, or {carry}."
        if cause == "early":
            return f"{_span(years)}, needed for {patients}.\nAdd the missing years, or exclude earlier diagnoses."
        ages = _span(rows["attained_age"])
        return f"age {ages}, needed for {patients}.\nAdd the missing ages, or exclude those patients."

    def _describe(self, populations: pl.Series) -> str:
        keys = fetch(self.db, f"FROM {self.populations_table} ORDER BY 1").filter(
            pl.col("__population").is_in(populations.implode())
        )
        named = [
            ", ".join(f"{key} {quoted(key, value)}" for key, value in row.items())
            for row in keys.drop("^__.*$").head(6).iter_rows(named=True)
        ]
        named = list(dict.fromkeys(named))
        return "; ".join(named) + (f"; and {keys.height - len(named):,} more" if keys.height > len(named) else "")


@dataclass(frozen=True)
class RateKeys:
    """One integer for a population, year and age. A birthday adds 1 to it, and a New Year adds `ages`."""

    grid: RateGrid
    years: range
    ages: int
    last_year_served: int

    def table_sql(self) -> str:
        """Every key with its rate. A missing rate is NaN."""
        year = (
            f"CASE WHEN attained_year <= {self.last_year_served} THEN least(attained_year, {self.grid.last_year}) END"
        )
        return f"""
            SELECT key, coalesce(rate, 'NaN') AS rate
            FROM (
                SELECT key, key // {len(self.years) * self.ages} AS population, key % {self.ages} AS attained_age,
                    key // {self.ages} % {len(self.years)} + {self.years.start} AS attained_year,
                    {year} AS year, least(attained_age, {self.grid.max_age}) AS age
                FROM (SELECT range::INT AS key FROM range({self.grid.populations * len(self.years) * self.ages}))
            ) LEFT JOIN {self.grid.rates_table} USING (population, year, age)"""

    def key_sql(self, population: str, age: str, year: str) -> str:
        return f"(({population} * {len(self.years)} + {year} - {self.years.start}) * {self.ages} + {age})::INT"


def _span(values: pl.Series) -> str:
    numbers = values.to_numpy()
    return f"{numbers.min():.0f}" + (f" to {numbers.max():.0f}" if numbers.max() > numbers.min() else "")
