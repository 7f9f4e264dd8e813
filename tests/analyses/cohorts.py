"""Small made-up data sets. They use `random.Random`, whose stream Python keeps the same in every version."""

from math import exp, log
from random import Random

import polars as pl

from tests.analyses.routes import CLINICAL, REGISTRY, from_python

POPULATION_RATE = 0.02
EIGHT = pl.DataFrame({"time": [1, 2, 3, 4, 2, 4, 6, 8], "event": [1, 1, 1, 0, 1, 0, 1, 0], "arm": [1] * 4 + [2] * 4})


def trial(size=120, seed=5):
    """Whole-number times with many ties, late entry for some, two centres and fractional weights."""
    draw, rows = Random(seed).random, []
    for number in range(size):
        arm, dose, grade = int(draw() < 0.5), round(4 * draw(), 2), "abc"[int(3 * draw())]
        hazard = 0.06 * exp(0.5 * arm - 0.2 * dose + 0.4 * (grade == "c"))
        death, censoring = int(-log(draw()) / hazard) + 1, int(40 * draw()) + 1
        time = min(death, censoring)
        entry = int(time * draw()) if draw() < 0.4 else 0
        rows.append(
            (number, entry, time, int(death <= censoring), arm, dose, grade, number % 2, 0.5 + number % 4 / 2.5)
        )
    return pl.DataFrame(rows, ["id", "entry", "time", "event", "arm", "dose", "grade", "centre", "w"], orient="row")


def registry(size=1500, seed=3):
    """The excess hazard is 0.1 a year in stage 1 and 0.3 in stage 2; the population's is as in `popmort`."""
    draw, rows = Random(seed).random, []
    for _ in range(size):
        sex, stage, age = 1 + int(draw() < 0.5), 1 + int(draw() < 0.5), 50 + int(30 * draw())
        death, censoring = -log(draw()) / (0.2 * stage - 0.1 + POPULATION_RATE * sex), 8 * draw()
        rows.append((sex, stage, age, 2000, min(death, censoring), int(death < censoring)))
    return pl.DataFrame(rows, ["sex", "stage", "age", "year", "time", "event"], orient="row")


def popmort(by_age=0.0):
    """A rate of 0.02 for sex 1 and 0.04 for sex 2, at age 65; it grows by the factor exp(by_age) with each year."""
    rows = [
        (sex, year, age, POPULATION_RATE * sex * exp(by_age * (age - 65)))
        for sex in (1, 2)
        for year in range(2000, 2009)
        for age in range(50, 90)
    ]
    return pl.DataFrame(rows, ["sex", "year", "age", "rate"], orient="row")


def clinical(kind, frame, columns=None, *, route=from_python, **keys):
    """An analysis of data with the columns `time` and `event`, in their own unit of time."""
    return route(kind, frame, patients={**CLINICAL, "columns": {**CLINICAL["columns"], **(columns or {})}}, **keys)


def excess(frame, rates=None, *, route=from_python, **keys):
    rates = popmort() if rates is None else rates
    return route("excess_hazard", frame, patients=REGISTRY, popmort=rates, **{"breaks": "0 to 5 by 1", **keys})


def warnings_of(analyse, *arguments, **keys):
    """The tables, and the warnings as one text."""
    tables = analyse(*arguments, **keys)
    return tables, " ".join(tables["warnings"]["message"])
