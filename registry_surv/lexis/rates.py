"""The population's rates as one dense table on one integer key, and the error for a rate that is missing."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import polars as pl
from numpy.typing import NDArray

from registry_surv.errors import DataError, count_of
from registry_surv.lexis.axis import TOLERANCE
from registry_surv.lexis.window import ELIGIBLE
from registry_surv.spec.popmort import Popmort
from registry_surv.sql import Database, fetch, identifier, one_row


@dataclass(frozen=True)
class RateGrid:
    """The table `rate_grid(key, rate)`, for each of the patients' `populations` (sex and `match` values).

    A missing rate is NaN, which spreads to every sum that needs it. A year of NaN stands at each end for all the
    years outside the table.
    """

    db: Database
    name: str
    match: list[str]
    first_year: int
    last_year: int
    carry_forward: int
    max_age: int

    @classmethod
    def build(cls, db: Database, name: str, settings: Popmort) -> "RateGrid":
        match, carry_forward = settings.match, settings.carry_forward
        first_year, last_year, max_age = one_row(db, "SELECT min(year), max(year), max(age) FROM popmort")
        grid = cls(db, name, match, first_year, last_year, carry_forward, max_age)
        keys = ", ".join(map(identifier, ["sex", *match]))
        same = " AND ".join(f"{_comparable('p', key)} = {_comparable('m', key)}" for key in ["sex", *match])
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE populations AS
            SELECT (row_number() OVER (ORDER BY {keys}) - 1)::INT AS __population, *
            FROM (SELECT DISTINCT {keys} FROM patients WHERE {ELIGIBLE});
            CREATE OR REPLACE TEMP TABLE rate_grid AS
            WITH known AS (SELECT p.__population, m.year, m.age, m.rate FROM populations p JOIN popmort m ON {same})
            SELECT ((p.__population * {grid.years} + y.year - {first_year - 1}) * {max_age + 1} + a.age)::INT AS key,
                CASE WHEN y.year <= {last_year + carry_forward} AND k.rate IS NOT NULL THEN k.rate ELSE 'NaN' END AS rate
            FROM populations p, range({first_year - 1}, {first_year - 1 + grid.years}) y(year), range({max_age + 1}) a(age)
            LEFT JOIN known k ON k.__population = p.__population AND k.year = least(y.year, {last_year}) AND k.age = a.age
            ORDER BY key
        """)
        rows, distinct = one_row(db, "SELECT count(*), count(DISTINCT key) FROM rate_grid")
        if rows != distinct:
            raise DataError(
                f"{name} has values of {', '.join(match)} that differ only in letter case or leading zeros."
            )
        return grid

    @property
    def years(self) -> int:
        return self.last_year + self.carry_forward - self.first_year + 3

    def key_sql(self, *, carry_for_ever: bool) -> str:
        """The body of the macro `rate_key(population, attained_age, attained_year)`."""
        top = self.last_year if carry_for_ever else self.last_year + self.carry_forward + 1
        year = f"greatest(least(attained_year, {top}) - {self.first_year - 1}, 0)"
        return f"((population * {self.years} + {year}) * {self.max_age + 1} + least(attained_age, {self.max_age}))::INT"

    def join_sql(self, patients: str) -> str:
        """The join that gives each row of `patients` its `__population`."""
        keys = map(identifier, ["sex", *self.match])
        return "JOIN populations ON " + " AND ".join(
            f"{patients}.{k} IS NOT DISTINCT FROM populations.{k}" for k in keys
        )

    def array(self) -> NDArray[np.float64]:
        """The rates by population, year from `first_year`, and age."""
        rates = fetch(self.db, "SELECT rate FROM rate_grid ORDER BY key")["rate"].to_numpy()
        return rates.reshape(-1, self.years, self.max_age + 1)[:, 1:-1]

    def check_continuous(self, followed: str) -> None:
        """Stop unless there is a rate for every moment from diagnosis to exit."""
        needed = f"""
            SELECT __row AS patient, __population AS population, floor(age + {TOLERANCE}) AS attained_age,
                unnest([floor(__year + {TOLERANCE}), floor(greatest(__year + __leaves - {TOLERANCE}, __year))]) AS attained_year
            FROM ({followed}) f {self.join_sql("f")}"""
        missing = fetch(
            self.db,
            f"SELECT n.* FROM ({needed}) n JOIN rate_grid ON key = {self.key_sql(carry_for_ever=False)} WHERE isnan(rate)",
        )
        if missing.height:
            self.refuse(missing)

    def refuse(self, missing: pl.DataFrame) -> NoReturn:
        """Name the missing keys. `missing` has the columns patient, population, attained_age and attained_year."""
        year, served = pl.col("attained_year"), self.last_year + self.carry_forward
        absent = np.flatnonzero(np.isnan(self.array()).all(axis=(1, 2))).tolist()
        cause = (
            pl.when(pl.col("population").is_in(absent))
            .then(0)
            .when(year > served)
            .then(1)
            .when(year < self.first_year)
            .then(2)
            .otherwise(3)
        )
        lines = []
        for (code,), rows in sorted(missing.with_columns(cause=cause).partition_by("cause", as_dict=True).items()):
            patients = count_of(rows["patient"].n_unique(), "patient")
            years, ages = _span(rows["attained_year"]), _span(rows["attained_age"])
            needed = rows.select(year.max() - self.last_year).item()
            lines.append(
                [
                    f"has no rows for {self._describe(rows['population'])}, which is needed for {patients}.\n"
                    "Add those rows, make the codes agree, or exclude those patients.",
                    f"has no rows for {years}, which the follow-up of {patients} reaches.\nAdd the missing years, "
                    f"or set popmort.carry_forward to {needed:.0f} to reuse {self.last_year}.",
                    f"starts in {self.first_year}, but {years} is needed for {patients}.\n"
                    "Add the missing years, or exclude earlier diagnoses.",
                    f"has no rows for age {ages}, which is needed for {patients}.\n"
                    "Add the missing ages, or exclude those patients.",
                ][code]
            )
        raise DataError("\n".join(f"Missing rates: {self.name} {line}" for line in lines))

    def _describe(self, populations: pl.Series) -> str:
        keys = fetch(self.db, "FROM populations ORDER BY 1").filter(pl.col("__population").is_in(populations.implode()))
        named = [
            ", ".join(f"{key} {'missing' if value is None else value}" for key, value in row.items())
            for row in keys.drop("__population").head(6).iter_rows(named=True)
        ]
        return "; ".join(named) + (f"; and {keys.height - 6} more" if keys.height > 6 else "")


def _comparable(table: str, column: str) -> str:
    """A key as text, so that 1, 1.0 and '01' agree, and so do 'North' and 'north'."""
    text = f"{table}.{identifier(column)}::VARCHAR"
    return f"CASE WHEN regexp_full_match({text}, '-?[0-9.]+') AND try_cast({text} AS DOUBLE) IS NOT NULL THEN try_cast({text} AS DOUBLE)::VARCHAR ELSE lower({text}) END"


def _span(values: pl.Series) -> str:
    numbers = values.to_numpy()
    return f"{numbers.min():.0f}" + (f" to {numbers.max():.0f}" if numbers.max() > numbers.min() else "")
