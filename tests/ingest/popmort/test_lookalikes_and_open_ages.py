"""Tables that resemble a national layout, have a death rate beside their probabilities, or come from a web page."""

import html

import pytest

from registry_surv.errors import DataError
from registry_surv.ingest.popmort.labels import read_ages
from tests.ingest.popmort.office_tables import write
from tests.popmort_tables import gompertz, load

AGES = range(80, 100)
OPEN_RATE = {"male": 0.61, "female": 0.52}


def life_table(sex, qx_per=1, mx_per=1):
    """Rows of age, qx and mx. For simplicity the two are equal below the open age."""
    rows = [[age, *(round(per * gompertz(sex, age), 7) for per in (qx_per, mx_per))] for age in AGES]
    return [*rows, ["100+", qx_per, round(OPEN_RATE[sex] * mx_per, 7)]]


def stacked(header, *before, **scales):
    return [header, *([*before, sex, *row] for sex in OPEN_RATE for row in life_table(sex, **scales))]


def beside(*above, **scales):
    return [*above, *(men + women for men, women in zip(*(life_table(s, **scales) for s in OPEN_RATE), strict=True))]


def sections(header):
    return [row for sex in OPEN_RATE for row in ([sex, "", "", ""], header, *([2020, *own] for own in life_table(sex)))]


def check(loaded):
    assert [loaded.rates[sex, 2020, 100] for sex in OPEN_RATE] == pytest.approx(list(OPEN_RATE.values()))
    assert [loaded.q(sex, 2020, 90) for sex in OPEN_RATE] == pytest.approx([gompertz(s, 90) for s in OPEN_RATE], 1e-5)
    assert "next younger" not in loaded.warnings


SEXES, ONS = ["Males", "", "", "Females", "", ""], ["age", "qx", "mx"] * 2
TITLE = ["Based on data for the year 2020", *[""] * 5]
TABLES = {
    "long": (stacked(["year", "sex", "age", "qx", "mx"], 2020), {}),
    "long, named": (stacked(["year", "sex", "age", "risk", "Death rate"], 2020), {"columns": {"qx": "risk"}}),
    "long, own scale": (stacked(["year", "sex", "age", "qx", "Death rate per 1000"], 2020, mx_per=1000), {}),
    "wide": (beside(SEXES, ["Edad", "q(x)", "m(x)"] * 2), {"years": [2020, 2020]}),
    "ons": (beside(TITLE, SEXES, ONS), {}),
    "like ons, both per 1000": (beside(TITLE, SEXES, ONS, qx_per=1000, mx_per=1000), {"per": 1000}),
    "like ons, qx per 1000": (beside(TITLE, SEXES, ONS, qx_per=1000), {"per": 1000}),
    "like ons, sexes over the middle": (beside(TITLE, ["", "", "Males", "", "", "Females"], ONS), {}),
    "like ssa, a column of sexes": (stacked(["Year", "Geschlecht", "x", "q(x)", "m(x)"], 2020), {}),
    "like ssa, sections": (sections(["Year", "x", "q(x)", "m(x)"]), {}),
}


@pytest.mark.parametrize("name", TABLES)
def test_it_is_read_and_the_open_age_takes_the_death_rate(tmp_path, name):
    rows, keys = TABLES[name]
    check(load(path=write(tmp_path, {"t.csv": rows}), **keys))


def test_ages_in_two_halves_under_the_header_of_the_ons(tmp_path):
    for sex in OPEN_RATE:
        rows = life_table(sex)[1:]
        halves = [young + old for young, old in zip(rows[:10], rows[10:], strict=True)]
        write(tmp_path, {f"{sex}.csv": [[f"{sex}, for the year 2020", *[""] * 5], ONS, *halves]})
    check(load(path=tmp_path / "*.csv"))
    with pytest.raises(DataError, match="layout: wide"):
        load(path=tmp_path / "*.csv", layout="ons")


def test_a_rate_on_an_unknown_scale_is_not_used(tmp_path):
    loaded = load(path=write(tmp_path, {"t.csv": stacked(["year", "sex", "age", "qx", "mx"], 2020, mx_per=1000)}))
    assert "next younger" in loaded.warnings


def test_probabilities_under_the_name_of_a_rate_are_not_their_own_rate(tmp_path):
    rows = [row[:2] + row[3:5] for row in beside(SEXES, ["age", "Death rate", ""] * 2)]
    loaded = load(path=write(tmp_path, {"t.csv": rows}), columns={"qx": "Death rate"}, years=[2020, 2020])
    assert "next younger" in loaded.warnings


def test_a_table_that_neither_reader_can_read_gets_both_reasons(tmp_path):
    rows = [["Year", "x", "q(x)", "m(x)"], *([2020, *row] for row in life_table("male"))]
    with pytest.raises(DataError, match=r"(?s)which sex.*popmort.layout as ssa.*tried too.*files:"):
        load(path=write(tmp_path, {"t.csv": rows}))


def test_a_cohort_table_does_not_fall_back(tmp_path):
    rows = [["Cohort life table", "", "", ""], *sections(["Year", "x", "q(x)", "m(x)"])]
    with pytest.raises(DataError, match="years of birth"):
        load(path=write(tmp_path, {"t.csv": rows}))


@pytest.mark.parametrize("escape", [html.escape, lambda text: html.escape(html.escape(text))], ids=["once", "twice"])
@pytest.mark.parametrize(("name", "layout"), [("t.csv", "long"), ("t.csv", "wide"), ("t.xlsx", "wide")])
def test_html_entities(tmp_path, escape, name, layout):
    ages = {escape("<1 year"): 0.004, "1&ndash;59&nbsp;years": 0.001, escape(">=60"): 0.05}
    rows = [[escape("A & B"), "M&auml;nner", 2020, age, rate] for age, rate in ages.items()]
    table = [["area", "sex", "year", "age", "rate"], *rows]
    path = write(tmp_path, {name: {"Sheet": table} if name.endswith("xlsx") else table})
    rates = load(path=path, layout=layout, select={"area": "A & B"}, check_plausibility=False).rates
    assert [rates["male", 2020, age] for age in (0, 1, 59, 60)] == [0.004, 0.001, 0.001, 0.05]


@pytest.mark.parametrize(
    ("labels", "spans"),
    [
        (["≤4", "5-84", ">84"], [(0, 4), (5, 84), (85, None)]),
        (["<5", "5-84", ">85"], [(0, 4), (5, 84), (85, None)]),
        (["70-75", "75-80", "80-85", ">85"], [(70, 74), (75, 79), (80, 84), (85, None)]),
        (["99", "100", ">100"], [(99, 99), (100, 100), (101, None)]),
    ],
)
def test_signs_in_ages(labels, spans):
    assert list(read_ages(labels).values()) == spans
