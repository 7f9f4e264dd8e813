"""Tables of the population, in the shapes that offices publish."""

import polars as pl
import pytest

from registry_surv.errors import DataError, PipelineError
from registry_surv.spec.counts import CountTable
from registry_surv.validate.counts import load_counts

CELLS = [
    (sex, year, age, last, 1000.0 * n + 10 * (year - 2000) + age)
    for n, sex in ((6, "female"), (5, "male"))
    for year in (2010, 2011)
    for age, last in ((0, 4), (5, 9), (10, 14), (15, 130))
]
LABELS = {0: "0-4", 5: "5-9", 10: "10-14", 15: "15+"}
LONG = "sex,year,age,population\n" + "".join(f"{s},{y},{LABELS[a]},{n:.0f}\n" for s, y, a, _, n in CELLS)
SHAPES = {
    "long": LONG,
    "with totals": LONG + "Total,2010,0-4,3200\nmale,2010,All ages,4430\n",
    "ages that start bands": "SEX;Year;Age;Person-years;rate\n"
    + "".join(f"{s[0]};{y};{a};{n:.0f};0\n" for s, y, a, _, n in CELLS),
    "years and sexes across": "Mean population\n,Men,,Women,,Total,\nAge,2010,2011,2010,2011,2010,2011\n"
    "Total,20430,20470,24430,24470,44860,44940\n"
    + "".join(f"{label},{5100 + a},{5110 + a},{6100 + a},{6110 + a},11200,11220\n" for a, label in LABELS.items()),
}


def read(tmp_path, text, **keys):
    (tmp_path / "people.csv").write_text(text)
    return load_counts(CountTable(path=tmp_path / "people.csv", **keys), "population").cells


@pytest.mark.parametrize("text", SHAPES.values(), ids=SHAPES)
def test_shapes(tmp_path, text):
    assert read(tmp_path, text).sort(pl.all()).rows() == CELLS


def test_thousands(tmp_path):
    assert read(tmp_path, LONG, unit=1000)["count"][0] == 6_100_000


FAULTS = {
    "a gap": (LONG.replace("male,2011,5-9,5115\n", ""), "male, year 2011, age 5"),
    "a subtotal": (LONG + "male,2010,0-14,3315\n", "ages that another row has too.*population.match"),
    "a missing count": (
        LONG.replace(",5115\nmale,2011,10", ",\nmale,2011,10"),
        "1 row, the first at people.csv line 15",
    ),
    "a period": (LONG.replace("2011", "2011-2015"), "Give a row for each year"),
    "rates": (LONG.replace("population", "rate"), "population.columns.count"),
    "an unknown sex": (LONG.replace("female", "9"), "population.sex"),
}


@pytest.mark.parametrize(("text", "message"), FAULTS.values(), ids=FAULTS)
def test_faults(tmp_path, text, message):
    with pytest.raises((DataError, PipelineError), match=message):
        read(tmp_path, text)
