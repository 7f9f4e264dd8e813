from datetime import date

import polars as pl
import pyreadstat
import pytest
import yaml
from pytest import approx

from registry_surv.errors import DataError
from tests.analyses.routes import from_python

DAY = date(2009, 12, 31)
FILE = {
    "columns": {"diagnosis_date": "dx", "exit_date": "exit", "status": "status", "sex": "sex", "age": "age"},
    "status": {"dead": [1, 2], "alive": 0, "lost": 4},
}
PEOPLE = FILE | {"columns": FILE["columns"] | {"patient_id": "person"}, "follow_up_end": DAY}
POPULATION = pl.DataFrame({"sex": [1, 1, 2, 2], "year": [2009, 2010] * 2, "age": "0+", "population": [900, 1100, 0, 0]})


def tumours(*rows):
    frame = pl.DataFrame(rows, ["person", "site", "dx", "exit", "status"], orient="row")
    return frame.with_columns(pl.col("dx", "exit").str.to_date(), sex=1, age=65)


SEVERAL = tumours(
    ("a", "colon", "2005-01-01", "2009-12-31", 0),  # on the first day of five years
    ("a", "colon", "2009-01-01", "2009-12-31", 0),
    ("a", "lung", "2008-12-31", "2009-12-31", 0),  # a day too early for one year
    ("b", "colon", "2004-12-31", "2009-12-31", 0),
    ("c", "lung", "2009-06-01", "2009-12-31", 1),  # a death on the day
    ("d", "colon", "2006-01-01", "2007-01-01", 4),  # lost, but a later row tells of the death
    ("d", "lung", "2008-01-01", "2008-01-01", 1),
    ("e", "lung", "2009-12-31", "2010-03-01", 1),
)


def test_people_count_once_in_a_site_and_in_a_total_before_survivals_exclusions():
    keys = {"by": "site", "totals": "site", "first_tumour": "patient", "exclusions": {"over_age": "person = 'e'"}}
    table = from_python("prevalence", SEVERAL, patients=PEOPLE, years=[1, 5], population=POPULATION, **keys)[
        "prevalence"
    ]
    assert table.select("site", "years", "people", "lost", "prevalence", "per_100000").rows() == [
        ("colon", 1, 1, 0, 1, 100),
        ("colon", 5, 2, 0, 1, 100),
        ("lung", 1, 2, 0, 1, 100),
        ("lung", 5, 4, 0, 2, 200),
        ("all", 1, 3, 0, 2, 200),
        ("all", 5, 4, 0, 2, 200),
    ]
    # The tabulated limits of a Poisson count of 1.
    assert table.select("per_100000_lower", "per_100000_upper").row(0) == approx((2.53, 557.16), abs=0.005)


def test_one_who_is_lost_counts_as_the_chance_of_living_on():
    frame = tumours(
        ("lost", "x", "2006-01-01", "2007-01-01", 4),
        ("dies before the loss", "x", "2005-01-01", "2005-06-01", 1),
        ("dies after it, one of four", "x", "2005-01-01", "2007-01-01", 1),
        ("censored", "x", "2007-06-01", "2009-12-31", 0),
        ("dies later, one of two", "x", "2005-01-01", "2008-01-01", 1),
        ("dies too late to matter", "x", "2005-01-01", "2009-06-01", 1),
        ("older", "x", "2005-01-01", "2007-01-01", 1),
    ).with_columns(age=pl.when(person="older").then(70).otherwise(65))
    tables = from_python("prevalence", frame, patients=PEOPLE, registered=["2005-01-01", "2009-12-31"])
    assert tables["prevalence"].select("years", "alive", "lost", "prevalence").rows() == [
        (1, 0, 0, 0),
        (5, 1, 1, approx(1 + 3 / 4 * 1 / 2)),
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"date": "2010-01-01"}, "follow-up closes on 2009-12-31"),
        ({"date": "2010-01-01", "follow_up_end": None, "frame": SEVERAL.head(7)}, "follow-up closes in December 2009"),
        ({"frame": pl.concat([SEVERAL] * 99), "where": "site = 'lung'", "years": 5}, "start later .January 2008."),
        ({"years": 10}, "10-year prevalence needs every case from 2000-01-01"),
        ({"frame": pl.concat([SEVERAL.head(4)] * 20)}, "the diagnoses end earlier .January 2009."),
    ],
)
def test_a_day_or_a_span_that_the_file_does_not_cover_is_refused(keys, message):
    patients = PEOPLE | keys
    with pytest.raises(DataError, match=message):
        from_python("prevalence", patients.pop("frame", SEVERAL), patients=patients)


def test_ages_at_diagnosis_get_no_proportion_of_the_population():
    tables = from_python("prevalence", SEVERAL, patients=PEOPLE, where="age >= 15", population=POPULATION)
    assert "per_100000" not in tables["prevalence"] and "as it was at diagnosis" in str(
        tables["warnings"]["message"].to_list()
    )


def test_two_proportions_do_not_give_away_the_few_between_them(tmp_path):
    frame = tumours(*((n, "x", "2009-06-01" if n < 30 else "2006-01-01", "2009-12-31", 0) for n in range(32)))
    keys = {"population": POPULATION, "registered": ["2005-01-01", "2009-12-31"]}
    page = (
        from_python("prevalence", frame, patients=PEOPLE, **keys)
        .report(tmp_path / "a.html", rules="standard")
        .read_text()
    )
    assert "3,000.0" in page and "3,200.0" not in page and "a few patients" in page


@pytest.mark.parametrize("case", ["as given", "with losses"])
def test_the_finnish_example(shared, case):
    frame, loss = pyreadstat.read_dta(shared / "data/finland/colon.dta", output_format="polars")[0], date(1991, 6, 30)
    if case == "with losses":
        is_lost = (pl.col("id") % 7 == 0) & (pl.col("dx") < loss) & (pl.col("exit") > loss)
        frame = frame.with_columns(
            exit=pl.when(is_lost).then(loss).otherwise("exit"), status=pl.when(is_lost).then(4).otherwise("status")
        )
    keys = {
        "date": "1994-12-31",
        "years": [1, 5, 10, 20],
        "population": shared / "registry-examples/data/finland-population.csv",
    }
    rows = {
        row["years"]: row for row in from_python("prevalence", frame, patients=FILE, **keys)["prevalence"].to_dicts()
    }
    figures = yaml.safe_load((shared / "registry-examples" / "prevalence.yaml").read_text())["figures"]
    own = [figure for figure in figures if figure["what"].startswith(case)]
    assert len(own) >= 4
    for figure in own:
        row, wanted = rows[int(figure["what"].split(": ")[1].partition("-")[0])], figure["expected"]
        got = {name: row[name] for name in wanted} if isinstance(wanted, dict) else row["per_100000"]
        assert got == approx(wanted, abs=figure["tolerance"])


def test_a_population_in_thousands_is_refused():
    with pytest.raises(DataError, match="unit: 1000"):
        from_python(
            "prevalence",
            SEVERAL,
            patients=PEOPLE,
            years=5,
            population=POPULATION.with_columns(pl.col("population") / 1000),
        )
