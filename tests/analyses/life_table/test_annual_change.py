from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from registry_surv import PipelineError, compare_runs
from tests.analyses.routes import REGISTRY, from_python, run_folder
from tests.analyses.simulated import assert_honest
from tests.report.reports import html_text


def changes(deaths, length=1, folder=None, size=100, **keys):
    """100 patients in each year from 2000, of whom so many die in the first year."""
    rows = [
        (1, 60, 2000 + year, 0.5 if n < dead else 1.5, int(n < dead))
        for year, dead in enumerate(deaths)
        for n in range(size)
    ]
    frame = pl.DataFrame(rows, ["sex", "age", "year", "time", "event"], orient="row")
    windows = {"from": 2000, "to": 1999 + len(deaths), "length": length, "design": "cohort"}
    keys = {"breaks": [0, 1], "windows": windows, "annual_change": True, **keys}
    if folder:
        folder.mkdir()
        return run_folder(folder, "life_table", frame, patients=REGISTRY, **keys)
    return from_python("life_table", frame, patients=REGISTRY, **keys)["annual_change"]


def test_the_slope_is_weighted_and_its_error_is_not_scaled_by_the_residuals():
    row, survival = changes([250, 150, 200, 50], size=500).row(0, named=True), np.array([0.5, 0.7, 0.6, 0.9])
    se = np.sqrt(survival * (1 - survival) / 500)
    line, covariance = np.polyfit(range(4), survival, 1, w=1 / se, cov="unscaled")
    assert (row["annual_change"], row["annual_change_se"] ** 2) == approx((line[0], covariance[0, 0]))
    chi_square = np.sum(((survival - np.polyval(line, range(4))) / se) ** 2)
    assert (row["residual_chi_square"], row["residual_p_value"]) == approx((chi_square, np.exp(-chi_square / 2)))
    assert (row["calendar_window"], row["first_year"], row["last_year"], row["windows"]) == ("2003", 2000, 2003, 4)


def test_with_few_survivors_the_windows_are_weighted_by_their_patients():
    """Weights of 1/SE² would favour the low estimates, and the first would have all the weight."""
    row = changes([100, 98, 90]).row(0, named=True)
    assert row["annual_change"] == approx(0.05) and "numbers of patients" in row["note"]
    variances = [0.02 * 0.98 / 100, 0.1 * 0.9 / 100]
    assert row["annual_change_se"] ** 2 == approx((sum(variances) / 3 + variances[1]) / 4)


def test_a_window_stands_at_its_middle():
    row = changes([50, 50, 20], length=2).row(0, named=True)
    assert row["annual_change"] == approx(0.3 / 1.5) and row["residual_chi_square"] is None


def test_there_is_no_slope_without_two_estimates_that_have_errors():
    assert "no standard error" in changes([0, 0, 0])["note"][0]
    late = changes([50, 40], breaks="0 to 3 by 1").row(2, named=True)
    assert late["annual_change"] is None and "fewer than two" in late["note"]


def test_a_slope_is_compared_and_rests_on_its_weakest_window(tmp_path):
    report = {"formats": "html", "rules": {"min_deaths": 15}}
    old, new = (changes([50, dead], folder=tmp_path / str(dead), report=report) for dead in (20, 10))
    assert "2000-2001 1 30.00 (" in html_text(old) and "40.00" not in html_text(new)
    moved = compare_runs(old, new).filter(measure="annual_change")
    assert moved.select("old", "new").row(0) == approx((0.3, 0.4))


def test_limits_allow_for_the_deaths_that_a_cohort_shares_with_a_later_period():
    """Survival does not change. Shared deaths move both windows together, and so leave the slope alone."""
    draw, size = np.random.default_rng(5), 400 * 400
    start, days = draw.integers(0, 8 * 365, size), np.ceil(draw.exponential(365.25 / 0.2, size)).astype(int)
    first = date(2000, 1, 1).toordinal() - date(1970, 1, 1).toordinal()
    frame = pl.DataFrame({"registry": np.arange(size) % 400, "diagnosed": first + start, "left": first + start + days})
    patients = {
        "columns": {"diagnosis_date": "diagnosed", "exit_date": "left", "status": "event"},
        "status": REGISTRY["status"],
        "follow_up_end": "2007-12-31",
    }
    frame = frame.with_columns(pl.col("diagnosed", "left").cast(pl.Date), event=1)
    keys = {"by": "registry", "breaks": [0, 4], "windows": {"from": 2002, "to": 2005, "length": 2}}
    tables = from_python("life_table", frame, patients=patients, annual_change=True, **keys)
    assert tables["life_table"]["design"].head(2).to_list() == ["cohort", "period"]
    assert_honest(tables["annual_change"], "annual_change", 0)
    independent = np.sqrt(2 * (tables["life_table"]["observed_se"] ** 2).mean()) / 2
    assert tables["annual_change"]["annual_change_se"].mean() < 0.85 * independent


@pytest.mark.parametrize(
    ("windows", "message"),
    [(None, "needs 'windows'"), ({"from": 2000, "to": 2003, "length": 2, "step": 1, "design": "cohort"}, "rolling")],
)
def test_it_needs_windows_that_share_no_patients(windows, message):
    with pytest.raises(PipelineError, match=message):
        changes([50, 40], windows=windows)
