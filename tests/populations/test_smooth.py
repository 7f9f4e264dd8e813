import re

import numpy as np
import polars as pl
import pytest
from pytest import approx

from registry_surv import RegistrySurvError
from tests.analyses.routes import REGISTRY, from_python
from tests.measure_examples import check_figures
from tests.populations.command import build

AGE, YEAR, AREA = pl.col("age"), pl.col("year") - 2000, pl.col("area") - 1
LOG_RATE = -9.5 + 0.09 * AGE - 0.02 * YEAR + 0.0001 * YEAR * AGE + 0.3 * AREA - 0.002 * AREA * AGE


def counts(log_rate=LOG_RATE, areas=(1,), ages=range(95)):
    """Deaths that are exactly those expected."""
    rows = [(1, area, year, age, 1e4) for area in areas for year in range(2000, 2005) for age in ages]
    frame = pl.DataFrame(rows, ["sex", "area", "year", "age", "person_years"], orient="row")
    return frame.with_columns(deaths=1e4 * log_rate.exp())


def assert_rates(table, log_rate=LOG_RATE):
    table = table if "area" in table else table.with_columns(area=1)
    assert np.log(table["rate"].to_numpy()) == approx(table.select(log_rate).to_series().to_numpy(), abs=1e-5)


def test_danish_deaths(shared, tmp_path):
    table, printed = build("smooth", shared / "flexible-examples" / "data" / "denmark-deaths.csv", tmp_path)
    got = []
    for sex in ("male", "female"):
        got.append([float(figure) for figure in re.search(rf"\n +{sex} .* (\S+) +(\S+)\n", printed).groups()])
        for year in (2008, 2012):
            rows = table.filter(sex=sex, year=year)
            got += [rows["rate"].log()[[0, 1, 20, 60, 80, 99]].to_list(), rows["life_expectancy"][0]]
    check_figures(shared, "popmort_smooth", got)


def test_a_law_within_the_model_is_recovered_and_carried_beyond_the_data(tmp_path):
    table, printed = build("smooth", counts(areas=(1, 2)), tmp_path, "--set", "match=area", "--last-year", "2006")
    assert_rates(table)
    assert table.height == 2 * 7 * 100 and "Deaths by area" in printed and "Warning" not in printed
    assert table["extrapolated"].equals(table.select((AGE > 94) | (YEAR > 4)).to_series())


def test_life_expectancy_under_a_constant_rate_is_its_inverse(tmp_path):
    table, _ = build("smooth", counts(AGE * 0 + np.log(0.02)), tmp_path, "--set", "check_plausibility=false")
    assert table["life_expectancy"].to_numpy() == approx(50, rel=1e-5)


def test_only_a_factor_keeps_a_shock_and_only_a_spline_a_bend(tmp_path):
    shock, bend = LOG_RATE + 0.5 * (YEAR == 3), LOG_RATE + 0.01 * (AGE.clip(50, 94) - 50) * (YEAR == 4)
    assert "deviance is" in build("smooth", counts(shock), tmp_path)[1]
    assert_rates(build("smooth", counts(shock), tmp_path, "--year", "factor")[0], shock)
    assert_rates(build("smooth", counts(shock), tmp_path, "--year-knots", "2000,2001,2002,2003,2004")[0], shock)
    line, spline = (
        build("smooth", counts(bend), tmp_path, "--year", "factor", "--products", shape)[0].filter(year=2004, age=30)
        for shape in ("line", "spline")
    )
    truth = counts(bend).filter(year=2004, age=30)["deaths"][0] / 1e4
    assert spline["rate"][0] == approx(truth, rel=0.02) and line["rate"][0] != approx(truth, rel=0.1)


def test_a_band_stands_at_the_mean_of_its_whole_ages_and_an_open_one_has_the_mean_rate_of_its_people(tmp_path):
    """Those of 85 or more are the survivors of generations that grew by 3% a year."""
    law, ages = -9.5 + 0.09 * AGE, np.arange(85, 125)
    rates = np.exp(-9.5 + 0.09 * ages)
    years = 1e4 * np.exp(rates - rates.cumsum() - 0.03 * (ages - 85)) * (1 - np.exp(-rates)) / rates
    labels = {middle: f"{middle - 2}-{middle + 2}" for middle in range(17, 85, 5)}
    closed = counts(law, ages=labels).with_columns(AGE.replace_strict(labels))
    oldest = counts(ages=[85]).with_columns(age=pl.lit("85+"), person_years=years.sum(), deaths=years @ rates)
    frame = pl.concat([closed, oldest]).rename({"deaths": "D", "person_years": "Y"})
    for option in ([], ["--open-age", str(np.average(ages, weights=years))]):
        table, printed = build("smooth", frame, tmp_path, "--deaths", "D", "--person-years", "Y", *option)
        assert_rates(table, law)
        assert table["age"].min() == 15 and ("85+ is left out" in printed) == (not option)


def test_noisy_counts_give_the_true_expectation_of_life_and_a_table_that_a_pipeline_reads(tmp_path):
    frame = counts(LOG_RATE + 4 * (AGE == 0))
    truth = np.trapezoid(np.exp(-np.append(0, np.cumsum(frame.filter(year=2002)["deaths"][:80]) / 1e4)))
    frame = frame.with_columns(deaths=np.random.default_rng(1).poisson(frame["deaths"]))
    rates = build("smooth", frame, tmp_path)[0].filter(year=2002)["rate"].to_numpy()
    assert np.trapezoid(np.exp(-np.append(0, np.cumsum(rates[:80])))) == approx(truth, abs=0.2)
    patient = pl.DataFrame({"sex": 1, "age": 70, "year": 2002, "time": 0.5, "event": 0})
    tables = from_python("life_table", patient, patients=REGISTRY, popmort=tmp_path / "built0.csv", breaks=[0, 1])
    assert tables["life_table"]["expected"][0] == approx(np.exp(-rates[70]))


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (counts().rename({"deaths": "d"}), [], "Name it in --deaths"),
        (counts(areas=(1, 2)), [], "475 rows, the first at input.csv line 477, with ages that another row has"),
        (counts().with_columns(deaths=pl.when(AGE > 0).then("deaths")), [], "5 rows.*missing"),
        (counts().with_columns(person_years=AGE.sign() * 1e4), [], "deaths and no person-years"),
        (counts().with_columns(person_years=10), [], "in thousands"),
        (counts(ages=range(0, 90, 5)), [], "abridged=whole_band"),
        (counts().with_columns(deaths=pl.col("deaths") * (AGE > 40)), [], "have no deaths"),
        (counts(), ["--knots", "50,96,97,98"], "too few ages"),
        (counts(), ["--knots", "50,20"], "rising numbers"),
        (counts(), ["--year", "factor", "--last-year", "2005"], "each single year"),
    ],
)
def test_mistakes_are_named(frame, options, message, tmp_path):
    with pytest.raises(RegistrySurvError, match=message):
        build("smooth", frame, tmp_path, *options)
