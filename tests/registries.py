"""Small made-up registries for the life-table tests, and short ways to run them."""

import random
from datetime import date, timedelta
from fractions import Fraction
from itertools import accumulate, product
from unittest.mock import patch

import polars as pl
import yaml
from hypothesis import strategies as st

import registry_surv
from tests import reference

END = date(2009, 12, 31)
DATED = {
    "columns": {
        "sex": "sex",
        "birth_date": "born",
        "diagnosis_date": "diagnosed",
        "exit_date": "exit",
        "status": "dead",
    },
    "status": {"dead": 1, "alive": 0},
}
TIMED = {
    "columns": {"sex": "sex", "age": "age", "diagnosis_year": "year", "survival_time": "time", "status": "dead"},
    "status": {"dead": 1, "alive": 0},
    "time_unit": "years",
}


def popmort(rate, years=range(1999, 2031), regions=(1,)):
    keys = product((1, 2), regions, years, range(reference.MAX_AGE + 1))
    table = pl.DataFrame(
        [(*key, float(rate(*key))) for key in keys], ["sex", "region", "year", "age", "rate"], orient="row"
    )
    return table if len(regions) > 1 else table.drop("region")


UNEVEN = popmort(reference.rate, regions=(1, 2))


def flat(rate, **keys):
    return popmort(lambda *_: rate, **keys)


def fast_sums():
    """A context in which a few patients are summed as a registry's are. By default they take the plain SQL."""
    return patch.multiple("registry_surv.lexis.split", _FEW_ROWS=0, _ROWS_A_CELL=0)


def on_patients(patients, population=UNEVEN, **keys):
    """The package's tables for a list of reference.Patient."""
    frame = pl.DataFrame([vars(patient) | {"dead": int(patient.dead)} for patient in patients])
    popmort_keys = {"match": ["region"] * ("region" in population.columns), "check_plausibility": False}
    return registry_surv.life_table(frame, population, popmort_keys=popmort_keys, **DATED, **keys)


def timed(times, dead, **columns):
    return pl.DataFrame({"sex": 1, "age": 60, "year": 2000, "time": [float(t) for t in times], "dead": dead, **columns})


def on_times(frame, population=0.0, popmort_keys=None, **keys):
    """The package's tables for a frame from `timed`. A number for `population` is one rate for everyone."""
    population = flat(population) if isinstance(population, float) else population
    popmort_keys = {"check_plausibility": False, **(popmort_keys or {})}
    return registry_surv.life_table(frame, population, popmort_keys=popmort_keys, **(TIMED | keys))


def write_pipeline(folder, patients, population=None, patient_keys=TIMED, **sections):
    patients.write_csv(folder / "patients.csv")
    (flat(0.02) if population is None else population).write_csv(folder / "popmort.csv")
    content = {
        "patients": {"path": "patients.csv", **patient_keys},
        "popmort": {"path": "popmort.csv", "check_plausibility": False},
        "analyses": {"all": {"kind": "life_table", "breaks": "0 to 3"}},
    }
    (folder / "pipeline.yaml").write_text(yaml.safe_dump(content | sections, sort_keys=False))
    return folder / "pipeline.yaml"


def some_patients(count, seed=1):
    draw = random.Random(seed)
    patients = []
    for _ in range(count):
        diagnosed = date(2000, 1, 1).toordinal() + draw.randrange(3000)
        days = (diagnosed - draw.randrange(15_000, 36_000), diagnosed, diagnosed + draw.randrange(3000))
        sex, dead, region = draw.choice([1, 2]), draw.random() < 0.6, draw.choice([1, 2])
        patients.append(reference.Patient(sex, *map(date.fromordinal, days), dead, region, group=draw.choice("ab")))
    return patients


@st.composite
def _patient(draw):
    # Birthdays, New Years, leap days and four-year breaks (1,461 days) are drawn often, so that they coincide.
    notable = st.sampled_from([date(2000, 1, 1), date(2000, 2, 29), date(2003, 12, 31), date(2004, 1, 1)])
    diagnosed = draw(notable | st.dates(date(2000, 1, 1), date(2008, 12, 31)))
    on_birthday = st.integers(1, 26).map(lambda n: diagnosed.replace(year=diagnosed.year - 4 * n + 4 * (n == 25)))
    born = draw(st.dates(date(1901, 1, 1), date(1999, 12, 31)) | on_birthday.filter(lambda day: day.year > 1900))
    days = draw(st.sampled_from([0, 365, 366, 487, 1461]) | st.integers(0, 3000) | st.integers(1500, 4000))
    return reference.Patient(
        sex=draw(st.sampled_from([1, 2])),
        born=born,
        diagnosed=diagnosed,
        exit=diagnosed + timedelta(days),
        dead=draw(st.booleans()),
        region=draw(st.sampled_from([1, 2])),
        weight=draw(st.sampled_from([1.0, 0.3, 2.5])),
        group=draw(st.sampled_from("ab")),
    )


patient_lists = st.lists(_patient(), min_size=8, max_size=20)

_WIDTHS = [Fraction(text) for text in ("1/12", "1/4", "3/10", "1/2", "1", "3/2", "2", "7/3")]
break_lists = st.lists(st.tuples(st.sampled_from(_WIDTHS), st.integers(1, 6)), min_size=1, max_size=3).map(
    lambda runs: tuple(t for t in accumulate((w for w, n in runs for _ in range(n)), initial=Fraction(0)) if t <= 8)
)
