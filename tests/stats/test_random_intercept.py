"""The random intercept and the funnel, against SciPy's integration and root finding."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import false_discovery_control, norm

from registry_surv.stats.funnel import Funnel, change_with_time, q_values
from registry_surv.stats.regression.design import build_design
from registry_surv.stats.regression.hazard_grid import HazardGrid
from registry_surv.stats.regression.optimise import information_by_differences
from registry_surv.stats.regression.random_intercept import RandomIntercept
from registry_surv.stats.regression.rate_likelihood import Deaths, RateLikelihood
from registry_surv.stats.regression.shrinkage import uncertainty
from registry_surv.stats.regression.terms import parse_terms
from registry_surv.stats.regression.unit_likelihood import UnitLikelihood

# Each unit's deaths, their population rate, their excess hazard, and the excess deaths expected: a unit without deaths,
# one whose deaths the population explains, an ordinary one, a large outlier, and one without population rates.
UNITS = [(0, 0.1, 0.1, 3), (4, 0.2, 0.01, 0.5), (12, 0.03, 0.1, 6), (5000, 0.02, 0.2, 1500), (7, 0, 0.3, 10)]


def units_of(rows):
    deaths, rate, hazard, expected = np.array(rows, dtype=float).T
    unit = np.flatnonzero(deaths)
    return UnitLikelihood(unit, deaths[unit], rate[unit], hazard[unit], expected)


def log_likelihood(u, deaths, rate, hazard, expected):
    return deaths * np.log(rate + hazard * np.exp(u)) - expected * np.exp(u)


@pytest.mark.parametrize("tau", [0.02, 0.2, 1.0])
def test_posterior(tau):
    posterior, total = units_of(UNITS).posterior(tau), 0
    for unit, row in enumerate(UNITS):

        def log_density(u, row=row):
            return log_likelihood(u, *row) + norm.logpdf(u, scale=tau)

        mode = minimize_scalar(lambda u: -log_density(u), bounds=(-5, 5), method="bounded").x
        reach, top = 8 * min(tau, 0.02 if row[0] > 100 else tau), log_density(mode)

        def integral(of, upto=mode + reach, start=mode - reach, top=top, log_density=log_density):
            return quad(lambda u: of(u) * np.exp(log_density(u) - top), start, upto)[0]

        whole = integral(lambda u: 1)
        total += np.log(whole) + top
        assert posterior.mean(posterior.u)[unit] == approx(integral(lambda u: u) / whole, abs=1e-5)
        for share in (0.025, 0.975):
            assert integral(lambda u: 1, posterior.centile(share)[unit]) / whole == approx(share, abs=2e-4)
    assert posterior.log_likelihood == approx(total, abs=1e-5)


def test_own_estimates():
    found = np.array(list(units_of(UNITS).own_estimates(1.96))).T
    for (estimate, lower, upper), (deaths, rate, hazard, expected) in zip(found, UNITS, strict=True):
        ratio = max(deaths / expected - rate / hazard, 0)  # where the slope is 0
        assert np.exp(estimate) == approx(ratio, rel=1e-5)
        best = np.log(ratio or 1e-20)

        def fall(u, row=(deaths, rate, hazard, expected), best=best):
            return log_likelihood(best, *row) - log_likelihood(u, *row) - 1.96**2 / 2

        assert upper == approx(brentq(fall, best, 10), abs=1e-5)
        assert lower == (approx(brentq(fall, -20, best), abs=1e-5) if ratio else -np.inf)


@pytest.mark.parametrize("tau", [0.0, 0.4])
def test_gradient_and_information(tau):
    draw = np.random.default_rng(1)
    patterns = pl.DataFrame({"x": draw.normal(size=60)})
    intervals = pl.DataFrame({"interval": [1, 2, 3], "time": [0.5, 1.5, 2.5]})
    terms = parse_terms(["interval", "linear(x)", "linear(x):log(time)"])
    design = build_design(terms, {**patterns.to_dict(), **intervals.to_dict()}, absorbed={"interval", "time"})
    cells = np.sort(draw.integers(0, 180, 200))
    deaths = Deaths(cells, draw.integers(1, 3, 200).astype(float), draw.uniform(0, 0.2, 200))
    fixed = RateLikelihood(HazardGrid(design, patterns, intervals), draw.uniform(1, 9, (60, 3)), deaths)
    model, point = RandomIntercept(fixed, np.arange(60) % 7), np.array([-1.2, 0.1, -0.2, 0.2, 0.1, tau])
    value, gradient, information = model(point)
    slopes = [(model(point + step)[0] - model(point - step)[0]) / 2e-5 for step in 1e-5 * np.eye(6)]
    assert gradient == approx(slopes, abs=1e-5)
    assert information == approx(information_by_differences(model, point, np.ones(6)), rel=1e-3, abs=0.02)
    assert tau or value == approx(fixed(point[:-1])[0])


def test_limits_of_tau_in_large_equal_units():
    """Their effects are as good as seen, so the restricted likelihood is that of a normal sample's variance."""
    u = np.array([-0.3, -0.2, -0.1, 0, 0.05, 0.1, 0.2, 0.25])
    units = units_of([(1e6 * np.exp(each), 0, 1, 1e6) for each in u])
    squares = (u**2).sum()

    def fall(tau):
        return 7 * np.log(7 * tau**2 / squares) + squares / tau**2 - 7 - 1.96**2

    found = uncertainty(units, units.posterior(u.std()), np.full(8, 1e6), 1.96)
    assert found.tau_limits == approx([brentq(fall, 0.01, u.std()), brentq(fall, u.std(), 2)], rel=0.005)
    assert found.level.squared_error(u) == approx(np.exp(-u) / 1e6, rel=0.01)


def test_funnel_of_equal_units():
    """REML then gives the sample variance less 1 / I, or 0."""
    deviation, information = np.array([-0.3, -0.1, 0.0, 0.2, 0.45]), np.full(5, 50.0)
    funnel = Funnel.of(deviation * information, information)
    assert (funnel.mean, funnel.tau**2) == approx((0.05, deviation.var(ddof=1) - 1 / 50), abs=1e-5)
    assert funnel.overdispersed_z == approx((deviation - 0.05) / deviation.std(ddof=1), abs=1e-4)
    assert funnel.cochran_q == approx(50 * 5 * deviation.var())
    assert Funnel.of(deviation, np.ones(5)).tau == approx(0, abs=1e-6)


def test_q_values():
    z = np.array([0.1, -3.5, 2.0, 2.1, -2.05, 1.0, 4.4])
    assert q_values(z) == approx(false_discovery_control(2 * norm.sf(abs(z))))


@pytest.mark.parametrize("size", [0.5, 30])
def test_change_with_time_keeps_its_level_and_finds_its_size(size):
    draw = np.random.default_rng(2)
    expected = np.outer(draw.uniform(0.2, 2, 40), [size] * 4)

    def tested(early):
        deaths = draw.poisson(expected * np.exp(np.outer(early, [1, 0, 0, 0])))
        fitted = expected * (deaths.sum(axis=1) / expected.sum(axis=1))[:, None]
        return change_with_time(deaths - fitted, fitted)

    assert np.mean([tested(np.zeros(40))[0] < 0.05 for _ in range(400)]) < 0.05 + 3 * 0.011
    if size > 1:
        assert np.mean([tested(draw.normal(0, 0.4, 40))[1] for _ in range(50)]) == approx(0.4, rel=0.15)
