"""Load a population table as a pipeline would, and make up long ones."""

import math
from dataclasses import dataclass

import polars as pl

from registry_surv.spec.popmort import Popmort
from registry_surv.sql import connect
from registry_surv.validate.popmort import PopmortTable, load_popmort


@dataclass
class Loaded:
    table: PopmortTable
    rates: dict

    def q(self, *key):
        return 1 - math.exp(-self.rates[key])

    @property
    def warnings(self):
        return " ".join(self.table.warnings)


def load(frame=None, **keys):
    with connect(threads="1") as db:
        table = load_popmort(db, Popmort.model_validate(keys), frame)
        rows = db.execute("SELECT * FROM popmort").fetchall()
    rates = {(sex, year, age, *further): rate for sex, year, age, rate, *further in rows}
    assert len(rates) == len(rows)
    return Loaded(table, rates)


def gompertz(sex, age, year=2000):
    """A made-up death rate of a human shape, lower for women and in later years."""
    return (0.6 if sex in ("female", "F", 2) else 1) * 0.99 ** (year - 2000) * 5e-5 * math.exp(0.09 * age)


def long_table(years=(2000, 2001), ages=range(100)):
    rows = [(sex, year, age, gompertz(sex, age, year)) for sex in (1, 2) for year in years for age in ages]
    return pl.DataFrame(rows, schema=["sex", "year", "age", "rate"], orient="row")
