"""The look-up of population rates in Python, against arithmetic and against the split's look-up in SQL."""

from fractions import Fraction
from itertools import product

import numpy as np
import polars as pl
import pytest
from pytest import approx

import registry_surv
from registry_surv.stats.population import Population
from tests.registries import TIMED

YEARS, AGES, CARRIED = range(2000, 2004), range(63), 2
# Whole, a rounding error short of whole, just short of whole, and at or beyond the table's oldest age.
AWKWARD_AGES = [0, 59.5, 60, 60 - 1e-12, 60 - 1e-3, 60.7, 61 + 11 / 12, 62, 97.25]
AWKWARD_YEARS = [2000, 2000.5, 2001 - 1e-12, 2001 - 1e-3, 2001.7, 2002 + 11 / 12, 2003]
PATIENTS = pl.DataFrame(
    list(product([1, 2], AWKWARD_AGES, AWKWARD_YEARS)),
    {"sex": pl.Int64, "age": pl.Float64, "year": pl.Float64},
    orient="row",
).with_columns(number=pl.int_range(pl.len()), time=3.0, dead=0)


def rate(sex, year, age):
    """Its digits spell the key, so that a wrong look-up shows."""
    return sex / 10 + (year - 2000) / 100 + age / 10_000


def population(patients=PATIENTS):
    rates = np.array([rate(*key) for key in product([1, 2], YEARS, AGES)]).reshape(2, len(YEARS), -1)
    sex, age, year = (patients[name].to_numpy() for name in ("sex", "age", "year"))
    return Population(sex - 1, age, year, rates, YEARS[0])


def split_in_sql(breaks):
    """The population hazard of each patient (rows) in each interval (columns)."""
    rows = [(*key, rate(*key)) for key in product([1, 2], YEARS, AGES)]
    table = registry_surv.life_table(
        PATIENTS,
        pl.DataFrame(rows, ["sex", "year", "age", "rate"], orient="row"),
        popmort_keys={"check_plausibility": False, "carry_forward": CARRIED},
        by="number",
        breaks=breaks,
        expected_rates="exact",
        **TIMED,
    )["life_table"]
    return table.sort("number", "t_start")["expected_deaths"].to_numpy().reshape(PATIENTS.height, -1)


@pytest.mark.parametrize(
    ("age", "year", "time", "attained"),
    [
        (60.5, 2000.25, 0.49, (2000, 60)),
        (60.5, 2000.25, 0.5, (2000, 61)),
        (60.5, 2000.25, 0.75, (2001, 61)),
        (60.5, 2000.5, 0.5 - 1e-12, (2001, 61)),
        (60.5, 2000.5, 0.5 - 1e-6, (2000, 60)),
        (97.0, 2000.0, 1.0, (2001, 62)),
        (50.0, 2003.5, 0.5, (2003, 50)),
    ],
)
def test_the_rate_is_that_of_the_attained_year_and_age(age, year, time, attained):
    patient = pl.DataFrame({"sex": [2], "age": age, "year": year})
    assert population(patient).rate_at(np.array([time])).item() == rate(2, *attained)


def test_the_rate_at_a_time_is_the_one_that_sql_uses_just_after_it():
    times, moment = [Fraction(text) for text in ("0", "1/12", "0.3", "0.5", "1", "1.3", "2.5")], Fraction(1, 10_000)
    hazards = split_in_sql([str(each) for time in times for each in (time, time + moment)])[:, ::2]
    in_python = population().rate_at(np.array(times, dtype=float)[:, None]).T
    assert in_python == approx(hazards / float(moment), abs=1e-6)


def test_a_year_s_stretches_add_up_to_the_hazard_in_sql():
    in_sql = split_in_sql("0 to 3 by 1")
    for year in range(3):
        cuts, rates = population().stretches(np.arange(PATIENTS.height), year)
        assert (rates * np.diff(cuts, axis=0)).sum(axis=0) == approx(in_sql[:, year], abs=1e-10)
