"""Whole ages and years, and dates by month. The expected figures are worked by hand, or are those of exact data."""

import math
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

import registry_surv
from registry_surv.run.trace import trace
from tests.registries import DATED, TIMED, flat, on_times, popmort, timed, write_pipeline
from tests.report.reports import html_text

BY_AGE = popmort(lambda sex, region, year, age: 0.01 * age)
BY_YEAR = popmort(lambda sex, region, year, age: 0.01 * (year - 1998), years=range(1999, 2003))
NET = {"methods": "pohar_perme", "interval_survival": "product_limit"}


def said(tables):
    return " ".join(tables["warnings"]["message"])


def expected_deaths(frame, population, **keys):
    return on_times(frame, population, breaks=[0, 1], **NET, **keys)["life_table"]["expected_deaths"].item()


def test_rates_start_half_a_year_after_a_whole_age_and_conditions_see_the_whole_age():
    frame = timed([1.5], [0], age=[3])
    assert expected_deaths(frame, BY_AGE) == approx(0.03)
    assert expected_deaths(frame, BY_AGE, completed_years=True, where="age <= 3") == approx(0.035)
    assert expected_deaths(frame, BY_AGE, completed_years="diagnosis_year") == approx(0.03)


def test_ages_with_a_decimal_are_left_alone_though_some_are_whole():
    frame = timed([1.5] * 40, 0, age=[3 + n % 10 / 10 for n in range(40)])
    assert expected_deaths(frame, BY_AGE, completed_years=True) == approx(40 * (0.03 + 0.0045))


def test_a_diagnosis_moves_to_mid_year_but_never_into_need_of_later_rates():
    assert expected_deaths(timed([2.2], [0]), BY_YEAR, completed_years=True) == approx(0.025)
    last = timed([0.9], [0], year=[2002])
    assert expected_deaths(last, BY_YEAR, completed_years=True) == approx(0.9 * 0.04)


@pytest.mark.parametrize(("keys", "warns"), [({}, True), ({"completed_years": False}, False)])
def test_whole_ages_get_a_warning_until_the_key_is_set(keys, warns):
    frame = timed(np.linspace(0.11, 2.9, 30), 1)
    assert ("ages and years of diagnosis are whole" in said(on_times(frame, breaks=[0, 1], **keys))) == warns


@pytest.fixture(scope="module")
def exact():
    """A fast cancer, followed to the end of 2004."""
    draw, size = np.random.default_rng(1), 60_000
    first, last = (day.toordinal() - date(1970, 1, 1).toordinal() for day in (date(2001, 1, 1), date(2004, 12, 31)))
    diagnosed = draw.integers(first, last + 1, size)
    death = diagnosed + np.rint(draw.exponential(365.25, size)).astype(int)
    columns = {"born": diagnosed - draw.integers(15_000, 30_000, size), "diagnosed": diagnosed}
    frame = pl.DataFrame(columns | {"exit": np.minimum(death, last)}).cast(pl.Date)
    return frame.with_columns(sex=draw.integers(1, 3, size), dead=(death <= last).astype(int))


def survival(frame, **keys):
    keys = DATED | {"breaks": [0, 1, 2], "interval_survival": "product_limit"} | keys
    tables = registry_surv.life_table(frame, **keys)
    return tables["life_table"]["observed"].to_numpy(), tables


def written(frame, pattern):
    return frame.with_columns(pl.col("diagnosed", "exit").dt.strftime(pattern))


def test_dates_by_month_are_biased_and_warned_of_until_their_exits_are_spread(exact):
    truth, (heaped, tables) = survival(exact)[0], survival(written(exact, "%Y-%m"))
    # Of the 3% who die in the twelfth month, too many are counted by its end.
    assert truth[0] - heaped[0] > 0.005 and "spread_exits" in said(tables)
    spread, tables = survival(written(exact, "%Y-%m"), spread_exits=True)
    assert spread == approx(truth, abs=0.002) and not said(tables)


def test_those_alive_in_the_closing_month_are_at_risk_for_all_of_it(exact):
    """In a one-year period, half a month less would raise the hazard by 4%, and lower survival by 1.5 points."""
    period = {"design": "period", "window": ["2004-01-01", "2004-12-31"]}
    spread = survival(written(exact, "%Y-%m"), spread_exits=True, **period)[0]
    assert spread == approx(survival(exact, **period)[0], abs=0.004)


@pytest.mark.parametrize("day", ["01", "15"])
def test_a_day_on_which_dates_heap_is_taken_for_unknown_in_any_order_of_rows(exact, day):
    some = exact.head(3000)
    invented = written(some, f"%Y-%m-{day}").with_columns(pl.col("diagnosed", "exit").str.to_date())
    assert "only to the month" in said(survival(invented)[1])
    by_month = survival(written(some, "%Y-%m"), spread_exits=True)[0]
    assert survival(invented.reverse(), spread_exits=True)[0] == approx(by_month, abs=1e-12)


def test_exact_dates_are_not_changed(exact):
    some = exact.head(3000)
    assert survival(some, spread_exits=True, completed_years=True)[0] == approx(survival(some)[0], abs=1e-12)


def test_estimates_that_the_dates_cannot_give_have_a_note(exact):
    tables = survival(written(exact.head(500), "%Y-%m"), spread_exits=True, breaks="0, 1/12, 1/2")[1]
    notes = tables.estimates.filter(measure="observed_survival")["notes"].to_list()
    assert notes == ["rough_times", None] and "cannot give survival within" in said(tables)


def test_completed_years_of_survival_are_spread_so_that_the_censored_leave_among_the_deaths():
    """Of 20,000, a quarter die and a half are censored in the first year. Evenly spread, that leaves (1/4)^(1/3)."""
    ages = np.arange(20_000)
    frame = timed([0] * 15_000 + [3] * 5000, [1] * 5000 + [0] * 15_000, age=ages % 97, year=1900 + ages % 101)
    keys = {**TIMED, "completed_units": True, "breaks": [0, 1], "interval_survival": "product_limit"}
    found = registry_surv.life_table(frame, **keys, spread_exits=True)["life_table"]["observed"].item()
    assert found == approx(0.25 ** (1 / 3), abs=0.01)


def test_the_report_and_a_trace_say_what_was_used(tmp_path):
    """A man dies at 0.05 years, so his weight is that of the middle of the first month."""
    analyses = {"net": {"kind": "life_table", "breaks": [0, 1], **NET}}
    keys = {"patient_keys": TIMED | {"completed_years": True}, "analyses": analyses, "report": {"formats": "html"}}
    run = registry_surv.run_pipeline(write_pipeline(tmp_path, timed([0.05], [1]), flat(0.24), **keys), tmp_path / "run")
    assert "half a year was added" in html_text(run)
    _, (_, steps), _ = trace(run, "1")
    assert steps["pohar_perme_weight"].to_list() == approx([math.exp(0.01)])


@pytest.mark.parametrize(
    ("ages", "message"),
    [(np.arange(400) % 10 * 5 + 40, "multiple of 5"), ((np.arange(400) % 50 + 50).clip(max=85), "ages stop at 85")],
)
def test_grouped_and_top_coded_ages_get_a_warning(ages, message):
    def warnings(ages):
        return said(on_times(timed(np.linspace(0.11, 0.9, 400), 1, age=ages), breaks=[0, 1], completed_years=True))

    assert message in warnings(ages) and message not in warnings(np.arange(400) % 50 + 40)
