from datetime import date, timedelta
from itertools import pairwise, product
from math import ceil, floor, log

import numpy as np
import polars as pl
import pytest
import yaml
from pytest import approx

import registry_surv
from registry_surv.errors import DataError, PipelineError
from registry_surv.simulate import write_registry
from tests.analyses.routes import REGISTRY, arithmetic_cohort, from_python, gompertz_popmort
from tests.report.reports import html_text

UNCHECKED = {"popmort_keys": {"check_plausibility": False}}


def test_one_patient_by_hand_needs_no_rates_after_the_exit():
    keys = product([1], range(2000, 2003), range(60, 63))
    rates = pl.DataFrame(list(keys), ["sex", "year", "age"], orient="row")
    rates = rates.with_columns(rate=0.01 * (pl.col("age") - 59) + 0.1 * (pl.col("year") - 2000))
    frame = pl.DataFrame({"sex": 1, "age": 60.5, "year": 2000.25, "time": 2.0, "event": 1})
    tables = from_python("standardised_ratio", frame, patients=REGISTRY, popmort=rates, breaks=[0, 1, 30], **UNCHECKED)
    # Birthdays come at 0.5 and 1.5 years, and New Years at 0.75 and 1.75.
    first, later = 0.5 * 0.01 + 0.25 * 0.02 + 0.25 * 0.12, 0.5 * 0.12 + 0.25 * 0.13 + 0.25 * 0.23
    assert tables["intervals"]["expected"].to_list() == approx([first, later])
    assert tables["intervals"].select("ratio", "ratio_lower", "ratio_upper").row(0) == approx(
        (0, 0, -log(0.025) / first)
    )
    whole = tables["standardised_ratio"].row(0, named=True)
    assert (whole["patients"], whole["observed"], whole["ratio"]) == approx((1, 1, 1 / 0.19))
    assert whole["ratio_lower"] == approx(-log(0.975) / 0.19) and whole["excess_per_10000"] == approx(5000 * 0.81)


def test_expected_deaths_are_those_of_a_walk_along_each_lexis_line():
    rates, breaks = gompertz_popmort(drift=0.03), [0, 0.25, 0.5, 2, 3.5, 7]
    frame = arithmetic_cohort().with_columns(year=2000 + pl.int_range(240) / 97, w=1 + pl.col("half"))
    rate, wanted = {row[:3]: row[3] for row in rates.rows()}, np.zeros((3, 5))
    for time, age, sex, year, arm, weight in frame.select("time", "age", "sex", "year", "arm", "w").rows():
        changes = [*(ceil(age) - age + n for n in range(9)), *(ceil(year) - year + n for n in range(9)), *breaks]
        for start, end in pairwise(sorted({0.3, time, *changes})):
            if 0.3 < (at := (start + end) / 2) < min(time, 7):
                step = weight * (end - start) * rate[sex, floor(year + at), floor(age + at)]
                wanted[arm, np.searchsorted(breaks, at) - 1] += step
    keys = {"breaks": breaks, "by": "arm", "totals": "arm", "conditional_on": 0.3, "weight": "w", **UNCHECKED}
    tables = from_python("standardised_ratio", frame, patients=REGISTRY, popmort=rates, **keys)
    assert tables["intervals"]["expected"].to_list() == approx(np.vstack([wanted, wanted.sum(axis=0)])[:, 1:].ravel())
    assert tables["standardised_ratio"]["patients"][-1] == frame.filter(pl.col("time") > 0.3)["w"].sum()


@pytest.mark.parametrize(
    ("rows", "dead", "keys"),
    [(slice(2), 2, {"by": "sex"}), (slice(2, 5), 2, {"breaks": [0, 1, 5, 40]}), (slice(5, 6), 0, {})],
)
def test_the_finnish_example(shared, rows, dead, keys):
    figures = yaml.safe_load((shared / "registry-examples" / "smr.yaml").read_text())["figures"][rows]
    tables = registry_surv.standardised_ratio(
        shared / "data/finland/colon.dta",
        shared / "data/finland/popmort.dta",
        popmort_keys={"columns": {"age": "_age", "year": "_year", "rate": "rate"}, "max_age": 99},
        columns={"sex": "sex", "age": "age", "diagnosis_date": "dx", "exit_date": "exit", "status": "status"},
        status={"dead": [1, 2], "alive": 0, "lost": 4, "cancer_death": 2},  # the other deaths stand in as the event
        event="cancer_death" if dead else "dead",
        where="year8594 = 1",
        threads=1,
        **keys,
    )
    table = tables["intervals" if "breaks" in keys else "standardised_ratio"]
    got = table.rename({"ratio": "estimate", "ratio_lower": "lower", "ratio_upper": "upper"}).to_dicts()
    for row, figure in zip(got, figures, strict=True):
        assert {name: row[name] for name in figure["expected"]} == approx(figure["expected"], abs=figure["tolerance"])


START = date(2000, 1, 1)
# A year is 360 days. Each row is a person, a site, the day of diagnosis, the day of exit, and whether it is a death.
TUMOURS = pl.DataFrame(
    [
        (person, site, START + timedelta(day), START + timedelta(exit), dead, 1, 60.0, int(day == exit))
        for person, site, day, exit, dead in [
            ("a", "colon", 0, 1080, 0),
            ("a", "lung", 30, 1080, 0),  # within the latency
            ("a", "skin", 200, 1080, 0),
            ("a", "lung", 1070, 1080, 0),  # a third cancer counts too
            ("b", "colon", 0, 720, 1),
            ("b", "lung", 720, 720, 1),  # found at death
            ("c", "colon", 0, 40, 1),  # no time after the latency
            ("d", "lung", 100, 900, 1),  # not in the cohort, but among the registry's cases
        ]
    ],
    ["person", "site", "dx", "exit", "dead", "sex", "age", "dco"],
    orient="row",
)
FILE = {
    "columns": {"patient_id": "person", "diagnosis_date": "dx", "exit_date": "exit", "status": "dead"}
    | {"sex": "sex", "age": "age"},
    "status": {"dead": 1, "alive": 0},
    "days_per_year": 360,
}
SIR = {"second_cancers": True, "second_site": "site", "where": "site = 'colon'"}
RATES = pl.DataFrame(
    [
        ("male", years, ages, site, rate * (1 + (years > "2001")) * (1 + 9 * (ages == "61+")))
        for years, ages, (site, rate) in product(
            ["1999-2000", "2001-2003"], ["0-60", "61+"], [("Lung", 100), ("skin", 10)]
        )
    ],
    ["sex", "year", "age", "site", "rate"],
    orient="row",
)


def sir(frame=TUMOURS, rates=RATES, per=1e5, **keys):
    keys = SIR | {"exclusions": {"death_certificate_only": "dco = 1"}} | keys
    return from_python(
        "standardised_ratio", frame, patients=FILE, reference_population={"table": rates, "per": per}, **keys
    )


def test_second_cancers_by_hand_against_rates_in_bands_and_periods():
    tables = sir(breaks=[0, 1, 5])
    # Two people have 10 months each at the first rates. Then 2 + 1 years are at twenty times those.
    first, later = 2 * 10 / 12, 3 * 20
    rows = tables["second_site_intervals"].select("second_site", "observed", "expected").rows()
    assert rows == [
        ("lung", 0, approx(first * 1e-3)),
        ("lung", 2, approx(later * 1e-3)),
        ("skin", 1, approx(first * 1e-4)),
        ("skin", 0, approx(later * 1e-4)),
    ]
    whole = tables["standardised_ratio"].select("patients", "observed", "expected", "person_years").row(0)
    assert whole == approx((2, 3, (first + later) * 1.1e-3, first + 3))
    assert set(tables["estimates"]["event"]) == {"second_cancer"}


def test_a_person_is_followed_once_whatever_the_number_of_their_rows():
    tables = sir(where=None, latency=0, second_site=None, rates=RATES.filter(site="Lung").drop("site"))
    whole = tables["standardised_ratio"].select("patients", "observed", "person_years").row(0)
    assert whole == approx((4, 4, (1080 + 720 + 40 + 800) / 360))
    assert tables["patient_flow"].filter(reason="later_tumour")["rows"].item() == 3


def test_the_registrys_own_rates_by_hand(tmp_path):
    TUMOURS.write_csv(tmp_path / "patients.csv")
    rows = "".join(
        f"{sex},{year},{ages},500\n" for sex, year, ages in product([1, 2], range(2000, 2003), ["0-49", "50+"])
    )
    (tmp_path / "population.csv").write_text(f"sex,year,age,population\n{rows}")
    pipeline = {"patients": FILE | {"path": "patients.csv"}, "population": "population.csv", "first_tumour": "patient"}
    pipeline["analyses"] = {"a": {"kind": "standardised_ratio", **SIR}}
    (tmp_path / "p.yaml").write_text(yaml.safe_dump(pipeline))
    run = registry_surv.run_pipeline(tmp_path / "p.yaml", tmp_path / "run", threads=1)
    # The person-years are 10/6, 2 and 1 in the three years, in which lung cancer has 2, 1 and 1 cases.
    got = registry_surv.query(run, "SELECT second_site, observed, expected * 500 FROM a.second_sites").rows()
    assert got == [
        ("colon", 0, approx(3 * 10 / 6)),
        ("lung", 2, approx(2 * 10 / 6 + 2 + 1)),
        ("skin", 1, approx(10 / 6)),
    ]


LONG_FOLLOWED = pl.concat(
    [TUMOURS.head(3).with_columns(person=pl.lit(f"p{n}"), exit=date(2003, 12, 1)) for n in range(20)]
)
WITH_A_TOTAL = pl.concat([RATES, RATES.filter(site="Lung").with_columns(site=pl.lit("Total"))])


@pytest.mark.parametrize(
    ("keys", "error", "message"),
    [
        ({"per": 1}, DataError, "rates above 1 a person-year"),
        ({"rates": RATES.filter(year="1999-2000")}, DataError, "no rows for 2001 to 2002"),
        ({"frame": LONG_FOLLOWED}, DataError, "the diagnoses end in July 2000"),
        (
            {
                "frame": pl.concat([TUMOURS.with_columns(pl.col("person") + str(n)) for n in range(200)]),
                "rates": WITH_A_TOTAL,
            },
            DataError,
            "no tumour has .'Total'.",
        ),
        ({"second_cancers": False}, PipelineError, "needs 'second_cancers: true'"),
    ],
)
def test_what_would_give_a_wrong_ratio_is_refused(keys, error, message):
    with pytest.raises(error, match=message):
        sir(**keys)


def test_no_small_count_can_be_solved_for_from_the_four_published_tables(tmp_path):
    file = write_registry(tmp_path, 6000)
    pipeline, sites = yaml.safe_load(file.read_text()), pl.read_csv(tmp_path / "patients.csv")["site"].unique()
    pl.DataFrame({"site": sites, "age": "0+", "rate": 0.001}).write_csv(tmp_path / "rates.csv")
    keys = {"by": "sex", "totals": "sex", "breaks": [0, 2, 8, 25], "reference_population": "rates.csv", "where": None}
    pipeline |= {"analyses": {"a": {"kind": "standardised_ratio", **SIR, **keys}}}
    file.write_text(yaml.safe_dump(pipeline | {"report": {"rules": "standard", "formats": "html"}}))
    run = registry_surv.run_pipeline(file, tmp_path / "run", threads=1)
    on = ["table_name", "sex", "level", "time"]
    exact = registry_surv.query(run, "FROM run.estimates").filter(measure="observed_events")
    shown = pl.read_parquet(run / "published/estimates.parquet").filter(measure="standardised_incidence_ratio")
    rows = exact.join(shown.select(*on, ratio="estimate"), on, "left", nulls_equal=True)
    cells = rows.filter(table_name="second_site_intervals", is_total=False).select(on[1:]).rows()
    sums = np.array(
        [
            [all(own in (None, "all", its) for own, its in zip(row, cell, strict=True)) for cell in cells]
            for row in rows.select(on[1:]).rows()
        ],
        dtype=float,
    )
    known, small = sums[rows["ratio"].is_not_null()], sums[rows["estimate"] < 5]
    unexplained = small - small @ np.linalg.pinv(known) @ known
    assert len(known) > 10 and len(small) > 10 and np.abs(unexplained).max(axis=1).min() > 1e-6
    assert "fewer than 5 cases" in html_text(run) and "Not shown: fewer than 5 deaths" not in html_text(run)
