"""Population rates for a profile or a changed group, whose sex, age and year are given and not read from the file."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.codes import code_labels
from registry_surv.cohort.selection import Selection
from registry_surv.errors import DataError
from registry_surv.lexis.rates import RateGrid
from registry_surv.spec.patients import WholeRole
from registry_surv.spec.popmort import Popmort
from registry_surv.sql import TOLERANCE, fetch, identifier, registered
from registry_surv.stats.population import Population

YEAR = "__year"


@dataclass(frozen=True)
class PredictionRates:
    """An analysis's reference population if it has one, and otherwise the patients' own.

    The top age serves all older ages, and the last year all later years, whatever `carry_forward` is.
    """

    grid: RateGrid
    settings: Popmort
    timeless: bool
    """Whether one year serves all."""
    completed: list[WholeRole]
    """The roles whose whole values stand for the middle of a year, as they do in the patient file."""

    @classmethod
    def of(cls, selection: Selection) -> "PredictionRates":
        completed = selection.study.patients.rounding.half_year_added
        if settings := selection.spec.reference_table:
            reference = selection.study.references[selection.name]
            return cls(reference.rates, settings, reference.has_one_year, completed)
        return cls(selection.rates, selection.study.pipeline.popmorts()[selection.rates.table], False, completed)

    @property
    def keys(self) -> list[str]:
        return ["sex", *self.settings.match]

    @property
    def columns(self) -> list[str]:
        """The columns of `patients` that decide a person's rates."""
        return [*self.keys, "age", YEAR]

    def population(self, people: pl.DataFrame) -> Population:
        """The rates of `people`, a frame with `columns`. A rate that the table lacks is NaN: see `check`."""
        codes = people.select(self.keys).unique(maintain_order=True)
        as_text = pl.DataFrame([code_labels(column) for column in codes])
        # A connection of its own, on which these people hide the patients, and are matched by the same rules.
        with self.grid.db.cursor() as db:
            with registered(db, "given_rates", fetch(self.grid.db, f"FROM {identifier(self.grid.table)}")) as name:
                db.execute(f"CREATE TEMP TABLE popmort AS FROM {name}")
            with registered(db, "given_people", as_text) as name:
                blanks = f"0 AS age, 0 AS {YEAR}, NULL AS __rejected, NULL AS __excluded"
                db.execute(f"CREATE TEMP TABLE patients AS SELECT *, {blanks} FROM {name}")
            grid = RateGrid.build(db, self.grid.name, self.settings.model_copy(update={"carry_forward": 0}))
            numbered, rates = fetch(db, f"FROM {grid.populations_table}"), grid.array()
        numbers = as_text.join(numbered, self.keys, "left", nulls_equal=True, maintain_order="left")["__population"]
        rows = people.join(codes.with_columns(numbers), self.keys, "left", nulls_equal=True, maintain_order="left")
        age, year = (rows[name].cast(pl.Float64).to_numpy() for name in ("age", YEAR))
        age = age + 0.5 * (age % 1 == 0) * ("age" in self.completed)
        year = year + 0.5 * (year % 1 == 0) * ("diagnosis_year" in self.completed)
        return Population(rows["__population"].cast(pl.Int64).to_numpy(), age, year, rates, grid.first_year)

    def check(self, population: Population, who: str) -> None:
        """Stop if a rate is missing at diagnosis. A table has no gaps, so all later rates then exist."""
        if not self.timeless and (population.year + TOLERANCE < population.first_year).any():
            raise DataError(f"{who} needs rates from before {population.first_year}, which {self.grid.name} lacks.")
        if np.isnan(population.rate_at(np.zeros(len(population.age)))).any():
            raise DataError(
                f"{who} needs rates that {self.grid.name} lacks. Check the values of {', '.join(self.keys)} and age."
            )
