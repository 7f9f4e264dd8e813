"""The tests of chance behind the report's claims, on arrays."""

import numpy as np
import pytest
from scipy.stats import binom, chi2_contingency

from registry_surv.stats.differences import Samples, holm


def shares(alive, patients):
    alive, patients = np.array(alive, float), np.array(patients, float)
    survival = alive / patients
    return Samples.of(survival, np.sqrt(survival * (1 - survival) / patients), patients)


def test_holms_procedure_stops_at_the_first_that_fails():
    p_values = np.array([0.03, 0.001, 0.04, 0.016])  # in order, against 0.0125, 0.0167, 0.025 and 0.05
    assert holm(p_values, 0.05).tolist() == [False, True, False, True]


def test_plain_shares_have_their_own_size_and_the_pooled_mean():
    groups = shares([30, 160], [100, 400])
    assert (groups.size, groups.mean) == (pytest.approx([100, 400]), pytest.approx(0.38))
    assert groups.se_at(0.5) == pytest.approx([0.05, 0.025])


def test_two_large_groups_get_about_the_p_value_of_yates():
    yates = chi2_contingency([[800, 200], [838, 162]]).pvalue
    assert yates <= shares([800, 838], [1000, 1000]).p_values().max() < 1.3 * yates


def test_near_the_ceiling_a_group_is_judged_by_the_binomial_tail():
    # With an error of its own, 99 of 100 would lie 4 errors above 95%.
    assert shares([99, 950], [100, 1000]).p_values(0.95)[0] >= 2 * binom.sf(98, 100, 0.95) > 0.07


@pytest.mark.parametrize("survival", [0.05, 0.5, 0.9, 0.99])
@pytest.mark.parametrize("count", [2, 5, 100])
def test_equal_groups_are_told_apart_no_more_often_than_is_stated(survival, count):
    rng, replicates = np.random.default_rng(0), 600
    ranked, p_values = 0, []
    for _ in range(replicates):
        patients = rng.integers(30, 1500, count)
        alive = rng.binomial(patients, survival)
        if (tested := (alive > 0) & (alive < patients)).sum() < 2:  # the report tests no figure without an error
            continue
        groups = shares(alive[tested], patients[tested])
        ranked += groups.differ(0.05).any()
        p_values += groups.p_values(survival).tolist()
    assert ranked <= binom.isf(0.001, replicates, 0.05)
    for alpha in (0.05, 0.002):
        assert np.sum(np.array(p_values) < alpha) <= binom.isf(0.001, len(p_values), alpha)


def test_a_group_that_differs_is_found():
    assert shares([400, 500, 510, 490], [1000] * 4).differ(0.05).tolist()[:2] == [True, False]


def test_the_limits_are_where_the_p_value_is_alpha():
    groups = shares([180, 900], [200, 1000])
    for limit in groups.limits(0.9, groups.se_at(0.9), 0.002):
        assert Samples(limit, groups.size, 1).p_values(0.9) == pytest.approx([0.002, 0.002], rel=1e-4)


@pytest.mark.parametrize("sizes", [[5000] * 5, [50000, 3000, 3000, 3000, 3000]])
def test_one_group_that_differs_does_not_make_outliers_of_the_rest(sizes):
    groups = shares([int(n * share) for n, share in zip(sizes, [0.2, 0.6, 0.6, 0.6, 0.6], strict=True)], sizes)
    assert (groups.p_values() < 1e-6).all()
    assert groups.differ(0.05).tolist() == [True, False, False, False, False]


def test_stages_that_all_differ_are_all_named():
    assert shares([900, 700, 400, 100], [1000] * 4).differ(0.05).all()
