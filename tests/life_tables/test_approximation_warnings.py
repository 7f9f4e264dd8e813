"""The warnings about the forms of SAS and strs, and the default limits near 1."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

import registry_surv
from tests.registries import TIMED, flat, on_times, timed

Z = NormalDist().inv_cdf(0.975)


def weibull(shape, scale, count=2000, **columns):
    """Evenly spaced quantiles, so that nothing is left to chance."""
    times = scale * (-np.log((np.arange(count) + 0.5) / count)) ** (1 / shape)
    return timed(np.minimum(times, 9), (times < 9).astype(int), **columns)


@pytest.mark.parametrize(
    ("frame", "keys", "warning"),
    [
        (weibull(0.6, 0.6), {"interval_survival": "hazard"}, "off by over half a point"),
        (weibull(1, 0.8), {"interval_survival": "hazard", "methods": "pohar_perme"}, "off by over half a point"),
        (weibull(1, 0.8), {"methods": "pohar_perme"}, "standard error is too small"),
        (weibull(1, 30, age=80.5), {"population": 0.1}, "keep the rate of its start"),
        (weibull(1, 30, age=80), {"population": 0.1}, None),
        (weibull(1, 0.8), {"interval_survival": "hazard"}, None),
        (weibull(0.6, 0.6), {}, None),
        (weibull(0.6, 0.6, age=80.5), {"interval_survival": "product_limit", "population": 0.1}, None),
        (weibull(0.9, 3), {"interval_survival": "hazard", "methods": "pohar_perme", "breaks": "0 to 5 by 1/12"}, None),
    ],
)
def test_an_old_form_gets_a_warning_just_where_it_is_wrong(frame, keys, warning):
    warnings = " ".join(
        on_times(frame, **{"breaks": "0 to 5", "completed_years": False, **keys})["warnings"]["message"]
    )
    assert (warning in warnings and "product_limit" in warnings) if warning else not warnings


def by_table(frame, rate, **keys):
    return on_times(frame, rate, breaks="0 to 1", interval_survival="product_limit", **keys)["life_table"]


def by_curve(frame, rate, **keys):
    return registry_surv.curve(frame, flat(rate), times=1, popmort_keys={"check_plausibility": False}, **TIMED, **keys)[
        "summary"
    ]


@pytest.mark.parametrize("estimate", [by_table, by_curve])
class TestDefaultLimits:
    def test_near_one_they_are_those_of_all_deaths_over_expected_survival(self, estimate):
        frame = timed([0.001 * (n + 1) for n in range(20)] + [5] * 380, [1] * 20 + [0] * 380)
        row = estimate(frame, 0.05, methods="pohar_perme").row(0, named=True)
        assert row["relative"] == approx(0.95 * math.exp(0.05))
        spread = math.exp(Z * row["relative_se"] / row["relative"] / -math.log(0.95))
        assert row["relative_lower"] == approx(0.95**spread * math.exp(0.05))
        assert row["relative_upper"] == approx(0.95 ** (1 / spread) * math.exp(0.05))
        assert estimate(frame, 0.05, methods="pohar_perme", limits="log-log")["relative_lower"].item() < 0.01

    def test_far_from_one_they_are_log_log(self, estimate):
        frame = weibull(1, 3, count=400)
        default, named = (estimate(frame, 0.05, methods="pohar_perme", **keys) for keys in ({}, {"limits": "log-log"}))
        for side in ("relative_lower", "relative_upper"):
            assert default[side].item() == approx(named[side].item(), rel=1e-12)

    @pytest.mark.parametrize("method", ["ederer2", "pohar_perme"])
    def test_with_no_deaths_the_lower_one_is_the_exact_binomial_limit(self, estimate, method):
        row = estimate(timed([5] * 50, [0] * 50), 0.02, methods=method).row(0, named=True)
        assert row["relative_lower"] == approx(0.025 ** (1 / 50) * math.exp(0.02))
        assert row["relative_upper"] == approx(math.exp(0.02))
