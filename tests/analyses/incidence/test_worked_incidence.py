"""The known answers in ../shared/registry-examples/incidence_rates.yaml."""

import polars as pl
import pytest
import yaml

import registry_surv
from registry_surv.resources import bundled

STANDARDS = ["segi", "european_1976", "european_2013", "nordic", "us_2000", "who"]
COLON = {
    "columns": {"sex": "sex", "age": "age", "diagnosis_date": "dx", "exit_date": "exit", "status": "status"},
    "status": {"dead": [1, 2], "alive": 0, "lost": 4, "cancer_death": 1},
    "where": "sex = 'male'",
}


@pytest.fixture(scope="module")
def example(shared):
    folder = shared / "registry-examples"
    figures = yaml.safe_load((folder / "incidence_rates.yaml").read_text())["figures"]

    def run(**keys):
        population = folder / "data" / "finland-population.csv"
        return registry_surv.incidence(
            shared / "data" / "finland" / "colon.dta", population=population, **COLON, **keys
        )

    def check(what, got):
        (figure,) = (each for each in figures if each["what"].startswith(what))
        assert got == pytest.approx(figure["expected"], abs=figure["tolerance"], rel=0), what

    return run, check


def standardised(both, table, **row):
    tiwari, fay_feuer = (each[table].filter(**row).row(0, named=True) for each in both)
    found = {"estimate": tiwari["standardised"], "se": tiwari["standardised_se"], "lower": tiwari["standardised_lower"]}
    return found | {"tiwari_upper": tiwari["standardised_upper"], "fay_feuer_upper": fay_feuer["standardised_upper"]}


def with_limits(row, name):
    return {"estimate": row[name], "lower": row[f"{name}_lower"], "upper": row[f"{name}_upper"]}


def test_a_period(example):
    run, check = example
    keys = {"years": [1990, 1994], "standardise": STANDARDS, "deaths": "patients"}
    both = run(**keys), run(**keys, limits="fay_feuer")
    row = both[0]["incidence"].row(0, named=True)
    # The file's person-years end in a half, which the example drops.
    check("1990-1994: cases and person-years", [row["cases"], row["person_years"] - 0.5])
    check("1990-1994: crude incidence, exact limits", with_limits(row, "crude"))
    for name in STANDARDS:
        check(f"1990-1994: incidence standardised to {name}", standardised(both, "incidence", standard=name))
    cumulative = {"rate": row["cumulative_rate"], "se": row["cumulative_rate_se"], "risk": row["cumulative_risk"]}
    check("1990-1994: cumulative rate", cumulative)
    check("1990-1994: incidence-based", standardised(both, "incidence_based_mortality", standard="european_2013"))
    assert both[0]["incidence_based_mortality"]["deaths"][0] == 974


def test_few_cases_and_none(example):
    run, check = example
    keys = {"years": [1981, 1981], "standardise": "segi", "by": ["subsite", "stage", "mmdx"], "totals": "mmdx"}
    both = run(**keys), run(**keys, limits="fay_feuer")
    check("1981, subsite 4 and stage 3", standardised(both, "incidence", subsite=4, stage=3, mmdx="all"))
    check("1981, had there been no case", standardised(both, "incidence", cases=0))


def test_annual_change(example):
    run, check = example
    for weights, what in (("weighted", "1981-1994, european_2013"), ("unweighted", "the same, unweighted")):
        row = run(years=[1981, 1994], annual_change=weights)["incidence_annual_change"].row(0, named=True)
        check(what, with_limits(row, "annual_percent_change"))


def test_the_standards_are_those_of_the_examples(shared):
    ours = pl.read_csv(bundled("reference_tables") / "standard_populations.csv")
    theirs = pl.read_csv(shared / "registry-examples" / "data" / "standard-populations.csv")
    assert ours.select(theirs.columns).equals(theirs)
