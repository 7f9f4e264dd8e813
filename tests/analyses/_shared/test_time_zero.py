"""An event at time 0 in the models that need a density or a logarithm of time."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.optimize import brentq

from tests.analyses.routes import CLINICAL, REGISTRY, arithmetic_cohort, from_python

FIVE = pl.DataFrame({"time": [0.0, 0, 2, 3, 7], "event": [1, 1, 1, 1, 0], "sex": 1, "age": 60, "year": 2000})


def exponential_rate(moment, population=0.0):
    """Where the score of FIVE is 0: two die by `moment`, two later, and 12 units of time are lived."""
    return brentq(lambda r: 2 * moment / np.expm1((r + population) * moment) + 2 / (r + population) - 12, 1e-6, 9)


def fitted_rate(frame=FIVE, **keys):
    tables = from_python("parametric", frame, distribution="exponential", times=1, **keys)
    return -np.log(tables["summary"]["survival"].item())


def test_it_happened_by_half_way_to_the_next_event():
    assert fitted_rate() == pytest.approx(exponential_rate(1), rel=1e-5)


def test_an_upper_end_of_zero_is_the_same_in_its_own_unit():
    frame = FIVE.select(first="time", last=pl.when(event=1).then("time"))
    found = fitted_rate(frame, patients={"columns": {}}, lower="first", upper="last")
    assert found == pytest.approx(exponential_rate(1), rel=1e-5)


def test_in_a_net_model_it_may_have_another_cause():
    rates = pl.DataFrame({"sex": 1, "age": range(100), "rate": 0.1}).join(
        pl.DataFrame({"year": range(2000, 2010)}), how="cross"
    )
    found = fitted_rate(patients=REGISTRY, popmort=rates, net=True)
    assert found == pytest.approx(exponential_rate(1, 0.1), rel=1e-5)


def test_a_stratum_takes_the_first_moment_of_the_whole_file():
    frame = pl.concat([FIVE, FIVE.with_columns(pl.col("time") / 4, year=2001)])
    assert fitted_rate(frame, where="year = 2000") == pytest.approx(exponential_rate(0.25), rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "table"),
    [
        ({"terms": ["half", "half:log(time)"]}, "coefficients"),
        ({"terms": "half", "ph_transform": "log"}, "proportional_hazards"),
    ],
)
def test_a_cox_model_takes_the_logarithm_of_half_a_day(keys, table):
    days = pl.when(pl.int_range(pl.len()) > 9).then((pl.col("time") * 365.241).round()).otherwise(0)
    frame = arithmetic_cohort().with_columns(time=days)
    frame[11, "time"] = 1
    patients = CLINICAL | {"time_unit": "days"}
    at_zero, by_hand = (
        from_python("cox", frame.with_columns(pl.col("time").clip(least)), patients=patients, **keys)[table]
        for least in (0, 0.5)
    )
    assert_frame_equal(at_zero, by_hand)


def test_a_plot_against_log_time_has_it_in_every_point():
    points = from_python("distribution_check", FIVE, distribution="weibull")["points"]
    assert points["observed"].to_list() == pytest.approx([2 / 5, 1 / 5])


def test_a_test_against_log_time_says_that_it_moved_the_event():
    frame = arithmetic_cohort().with_columns(time=pl.when(pl.int_range(pl.len()) > 9).then("time").otherwise(0))
    said = from_python("cox", frame, patients=CLINICAL, terms="arm", ph_transform="log")["warnings"]["message"]
    assert "has no log time" in " ".join(said)
