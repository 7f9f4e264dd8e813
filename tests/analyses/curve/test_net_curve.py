from itertools import pairwise
from unittest.mock import patch

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from registry_surv.stats.expected_curve import PopulationSums
from registry_surv.stats.population import Population
from registry_surv.stats.timeline import Timeline
from tests.analyses.routes import REGISTRY, arithmetic_cohort, from_python, gompertz_popmort

BOTH = ["ederer2", "pohar_perme"]


def curve(frame, popmort, **keys):
    return from_python("curve", frame, popmort=popmort, **{"patients": REGISTRY, "methods": BOTH, **keys})


def slow_hazard(population, i, t):
    """Walks patient i through the table, from one birthday or New Year to the next."""
    age, year = population.age[i], population.year[i]
    cuts = {0, t, *(cut for start in (age, year) for cut in np.arange(np.ceil(start) - start, t))}
    return sum(
        (b - a) * population.rates[population.key[i], int(year + (a + b) / 2) - 2000, int(age + (a + b) / 2)]
        for a, b in pairwise(sorted(cuts))
    )


def slow_curves(population, members, entry, exit, event, weight, times):
    """Expected survival, net survival and the variance of its logarithm, from every patient at every time."""
    expected, net, variance, before = 1.0, 1.0, 0.0, 0.0
    for t in times:
        risk = [i for i in members if exit[i] >= t and (entry[i] < t or entry[i] == 0)]
        if risk:
            then, now = (np.array([slow_hazard(population, i, time) for i in risk]) for time in (before, t))
            w, died = weight[risk], event[risk] & (exit[risk] == t)
            expected *= np.exp(-np.average(now - then, weights=w))
            total = w @ np.exp(now)
            net *= total / (w @ np.exp(then)) * (1 - (w * died) @ np.exp(now) / total)
            variance += (w * died) @ np.exp(2 * now) / total**2
        before = t
        yield expected, net, variance


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), step=st.sampled_from([1, 0.25, 1e-6]), highest=st.sampled_from([0.05, 1, 3]))
def test_series_equal_the_product_of_patients_and_times(seed, step, highest):
    random, n = np.random.default_rng(seed), 14

    def draw(low, high):
        return np.round(random.uniform(low, high, n) / step) * step

    rates = random.uniform(0, highest, (2, 12, 12))
    population = Population(
        key=random.integers(0, 2, n), age=draw(0, 4), year=draw(2000, 2004), rates=rates, first_year=2000
    )
    stratum, exit, event = random.integers(0, 3, n), draw(0, 5), random.random(n) < 0.6
    entry, weight = draw(0, 6), random.uniform(0.5, 2, n)
    entry[entry >= exit] = 0
    timeline = Timeline.of(stratum, entry, exit, also=[0.7, 2, 9])
    with patch("registry_surv.stats.stretch_sums._SUBJECTS_IN_CACHE", 5):
        sums = PopulationSums(timeline, weight, population)
    expected, (net, se) = sums.expected_survival(), sums.net_survival(event)
    for number in np.unique(stratum):
        rows, members = timeline.stratum == number, np.flatnonzero(stratum == number)
        slow = np.array(list(slow_curves(population, members, entry, exit, event, weight, timeline.time[rows]))).T
        assert expected[rows] == approx(slow[0], rel=1e-10)
        assert net[rows] == approx(slow[1], rel=1e-8, abs=1e-8)
        alive = net[rows] > 0
        assert (se[rows][alive] / net[rows][alive]) ** 2 == approx(slow[2][alive], rel=1e-8)


def test_curves_equal_relsurv():
    """relsurv 2.2.9, rs.surv(type = "fleming-harrington", precision = 0.1, add.times = 1:2000).

    Without the added days relsurv updates its weights only at exits, and its last net figure is 0.610949.
    """
    times = [f"{day}/365.241" for day in (355, 1093, 1817)]
    summary = curve(arithmetic_cohort(), gompertz_popmort(), times=times, estimator="breslow", variance="aalen")[
        "summary"
    ]
    net, relative = summary.filter(method="pohar_perme"), summary.filter(method="ederer2")
    assert net["relative"].to_list() == approx([0.930243, 0.775951, 0.611409], abs=2e-5)
    assert net["relative_se"].to_list() == approx([0.020545, 0.035271, 0.044227], abs=2e-5)
    assert relative["relative"].to_list() == approx([0.929776, 0.766874, 0.586755], abs=2e-5)
    assert relative["relative_se"].to_list() == approx([0.020541, 0.035464, 0.043441], abs=2e-5)


@pytest.mark.parametrize("estimator", ["kaplan_meier", "breslow", "fleming_harrington"])
def test_with_one_rate_for_all_both_methods_divide_by_its_survival(estimator):
    frame = arithmetic_cohort().with_columns(pl.col("time").round(1))
    summary = curve(frame, gompertz_popmort().with_columns(rate=0.03), estimator=estimator, times=[1, 2.55, 6])[
        "summary"
    ]
    assert summary["relative"].to_numpy() == approx((summary["observed"] * np.exp(0.03 * summary["t"])).to_numpy())


def test_the_rate_changes_at_a_birthday_and_at_new_year():
    frame = pl.DataFrame({"time": [1.0], "event": 0, "sex": 1, "age": 70.75, "year": 2000.5})
    popmort = gompertz_popmort(drift=0.2)
    rate = {(year, age): rate for _, year, age, rate in popmort.filter(sex=1).rows()}
    hazard = rate[2000, 70] / 4 + rate[2000, 71] / 4 + rate[2001, 71] / 2
    summary = curve(frame, popmort, times=1)["summary"]
    assert summary["expected"].to_list() == [approx(np.exp(-hazard)), None]
    assert summary["relative"].to_list() == approx([np.exp(hazard)] * 2)


def test_net_survival_above_one_has_limits_on_the_log_scale():
    frame = arithmetic_cohort().with_columns(event=(pl.col("time") < 0.1).cast(int))
    row = curve(frame, gompertz_popmort(), limits="log-log", methods="pohar_perme", times=3)["summary"].row(
        0, named=True
    )
    assert row["relative"] > 1 and "log scale" in row["note"]
    assert row["relative_upper"] == approx(row["relative"] * np.exp(1.959964 * row["relative_se"] / row["relative"]))


def test_the_band_of_relative_survival_is_the_observed_band_over_expected_survival():
    keys = {"bands": "hall_wellner", "times": 3}
    relative = curve(arithmetic_cohort(), gompertz_popmort(), methods="ederer2", **keys)
    observed = curve(arithmetic_cohort(), None, methods=[], **keys)["bands"].filter(t=3)
    expected = relative["summary"]["expected"].item()
    assert relative["bands"].filter(t=3)["lower"].item() == approx(observed["lower"].item() / expected)
