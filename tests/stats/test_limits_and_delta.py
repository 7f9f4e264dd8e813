"""Confidence limits, the delta method and the test for no survivors, against arithmetic that is written out."""

from math import asin, exp, log, sin, sqrt

import numpy as np
import pytest
from pytest import approx

from registry_surv.stats.limits import lower_without_deaths, net_limits, survival_limits
from registry_surv.stats.product_limit import all_die
from registry_surv.stats.regression.delta import DeltaMethod, Predicted, delta_variance
from registry_surv.stats.regression.optimise import Fit

Z = 1.959963985


@pytest.mark.parametrize(
    ("transform", "limit"),
    [
        ("plain", lambda z: 0.8 + z * 0.04),
        ("log", lambda z: 0.8 * exp(z * 0.05)),
        ("log-log", lambda z: exp(-exp(log(-log(0.8)) - z * 0.05 / -log(0.8)))),
        ("logit", lambda z: 1 / (1 + exp(-(log(4) + z * 0.25)))),
        ("arcsine", lambda z: sin(asin(sqrt(0.8)) + z * 0.05) ** 2),
    ],
)
def test_limits_are_symmetric_on_their_scale(transform, limit):
    assert survival_limits(0.8, 0.04, 0.95, transform) == approx((limit(-Z), limit(Z)))


def test_limits_stay_within_zero_and_one_unless_the_estimate_may_exceed_one():
    assert survival_limits(0.5, 0.4, 0.95, "plain") == (0, 1)
    assert survival_limits(1.25, 0.125, 0.95, ceiling=np.inf) == approx((1.25 * exp(-Z / 10), 1.25 * exp(Z / 10)))


def test_net_survival_of_one_has_the_limits_of_observed_over_expected_survival():
    lower, upper = net_limits(np.array(1.0), np.array(0.05), np.array(0.8), 0.95, "auto")
    assert (lower, upper) == approx([0.8 ** exp(z * 0.05 / -log(0.8)) / 0.8 for z in (Z, -Z)])


def test_before_any_death_the_lower_limit_is_the_exact_binomial_one():
    one = np.ones(1)
    assert lower_without_deaths(one, one, one, 10 * one, 0.95) ** 10 == approx(0.025)


def test_all_die_allows_for_rounding_and_for_no_more():
    at_risk, deaths = np.array([0.1 + 0.2, 1e8, 0]), np.array([0.3, 1e8 - 1, 0])
    assert all_die(at_risk, deaths).tolist() == [True, False, False]


COVARIANCE = np.array([[0.04, 0.01], [0.01, 0.09]])


def test_the_variance_of_a_sum_and_of_a_difference():
    assert delta_variance(np.array([[1.0, 1.0], [1.0, -1.0]]), COVARIANCE) == approx([0.15, 0.11])


def test_the_error_of_a_ratio_follows_the_chain_rule():
    both = Predicted(np.array([2.0, 4.0]), np.eye(2))
    columns = DeltaMethod([Fit(both.value, COVARIANCE, 0, 0)], 0.95).columns("ratio", [both[0] / both[1]], "log")
    of_log = sqrt(0.04 / 2**2 + 0.09 / 4**2 - 2 * 0.01 / (2 * 4))
    expected = [0.5, 0.5 * of_log, 0.5 * exp(-Z * of_log), 0.5 * exp(Z * of_log)]
    assert [values.item() for values in columns.values()] == approx(expected)


def test_imputed_copies_are_pooled_by_rubins_rules():
    # Within 4/3, between 1: the total is 8/3 and the df 2 (1 + 1)² = 8, for which Student's quantile is 2.306.
    copies = [Predicted(np.array([value]), np.ones((1, 1))) for value in (1.0, 2.0, 3.0)]
    fits = [Fit(copy.value, np.array([[4 / 3]]), 0, 0) for copy in copies]
    columns = DeltaMethod(fits, 0.95).columns("x", copies, "plain")
    assert (columns["x"].item(), columns["x_se"].item()) == approx((2, sqrt(8 / 3)))
    assert columns["x_upper"].item() == approx(2 + 2.306 * sqrt(8 / 3), abs=1e-3)
