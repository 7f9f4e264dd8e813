from itertools import permutations, product

import numpy as np
import polars as pl
import pytest
from pytest import approx

from registry_surv.analyses.rank_test.permutation import count_assignments, every_assignment, random_assignments
from registry_surv.errors import DataError, PipelineError
from tests.analyses.routes import (
    LATE_ENTRY,
    REGISTRY,
    arithmetic_cohort,
    from_python,
    gompertz_popmort,
    late_entrants,
    repeated,
)

FOUR = pl.DataFrame({"time": [1, 2, 3, 4], "event": 1, "arm": ["a", "b", "a", "b"]})


def rank_test(frame, **keys):
    return from_python("rank_test", frame, **{"compare": "arm", **keys})


@pytest.mark.parametrize(
    ("keys", "weights"),
    [
        ({}, [1, 1, 1]),
        ({"methods": "gehan"}, [4, 3, 2]),
        ({"methods": "tarone_ware"}, np.sqrt([4, 3, 2])),
        ({"methods": "harrington_fleming", "rho": 2}, [1, 9 / 16, 1 / 4]),
    ],
)
def test_four_patients_by_hand(keys, weights):
    score, variance = np.dot(weights, [1 / 2, -1 / 3, 1 / 2]), np.square(weights) @ [1 / 4, 2 / 9, 1 / 4]
    tables = rank_test(FOUR, trend=True, **keys)
    assert tables["groups"]["score"].to_list() == approx([score, -score])
    assert tables["test"].select("chi_square", "df").row(0) == approx((score**2 / variance, 1))
    assert tables["test"]["trend_z"].item() == approx(-score / np.sqrt(variance))


def test_late_entry_and_weights_equal_the_score_test_of_r():
    """survival 3.5-3, coxph(Surv(start, time, event) ~ arm, ties = "exact") on the repeated rows."""
    for tables in (
        rank_test(late_entrants(), patients=LATE_ENTRY, weight="n"),
        rank_test(repeated(late_entrants()), patients=LATE_ENTRY),
    ):
        assert tables["test"].select("chi_square", "patients", "deaths").row(0) == approx((0.033532999, 17, 11))


def test_censor_at_keeps_deaths_at_that_time_and_drops_later_entrants():
    frame = pl.concat([FOUR.with_columns(start=0), FOUR.tail(1).with_columns(start=2)])
    test = rank_test(frame, patients=LATE_ENTRY, censor_at=2)["test"]
    assert test.select("patients", "deaths", "chi_square").row(0) == approx((4, 2, (1 / 6) ** 2 / (1 / 4 + 2 / 9)))


def test_scores_add_over_strata_and_by_keeps_them_apart():
    apart = rank_test(arithmetic_cohort(), by="half")
    pooled = rank_test(arithmetic_cohort(), strata="half", each_stratum=True)
    summed = apart["groups"].group_by("level", maintain_order=True).agg(pl.sum("score", "variance", "patients"))
    for column in ("score", "variance", "patients"):
        assert pooled["groups"][column].to_list() == approx(summed[column].to_list())
    assert pooled["stratum_tests"]["within"].to_list() == ["0", "1"]
    assert pooled["stratum_tests"]["chi_square"].to_list() == approx(apart["test"]["chi_square"].to_list())


def test_a_group_that_is_never_at_risk_at_a_death_adds_no_degree_of_freedom():
    frame = pl.concat([FOUR, pl.DataFrame({"time": 0.5, "event": 0, "arm": "c"})], how="vertical_relaxed")
    assert rank_test(frame)["test"].select("chi_square", "df").row(0) == approx(((2 / 3) ** 2 / (13 / 18), 1))


def test_without_deaths_there_is_no_test():
    tables = rank_test(FOUR.with_columns(event=0), compare="arm", permutation="exact")
    assert tables["test"].select("chi_square", "df", "p_value").row(0) == (None, 0, None)
    assert tables["permutation"].is_empty()
    assert tables["warnings"]["message"].str.contains("no test").any()


def test_patients_with_a_missing_stratum_are_counted_out_or_kept():
    frame = pl.concat([FOUR.with_columns(site=1), FOUR.with_columns(site=None)], how="vertical_relaxed")
    tables = rank_test(frame, compare="arm", strata="site")
    assert tables["patient_flow"].filter(reason="missing site")["rows"].to_list() == [4]
    kept = rank_test(frame, strata="site", missing_strata="keep")
    assert kept["test"]["chi_square"].item() == approx(2 * tables["test"]["chi_square"].item())


def test_trend_can_use_the_values_of_the_groups():
    frame = arithmetic_cohort().with_columns(arm=10 ** pl.col("arm"))
    tables = rank_test(frame, trend="values")
    doses, covariance = np.array([1, 10, 100]), tables["covariance"]["covariance"].to_numpy().reshape(3, 3)
    z = doses @ tables["groups"]["score"].to_numpy() / np.sqrt(doses @ covariance @ doses)
    assert tables["test"]["trend_z"].item() == approx(z)


@pytest.mark.parametrize(
    ("strata", "statistic", "scores"),
    [([], 13.076868, [29.3005, -13.0750]), (["half"], 13.167085, [29.2294, -13.1110])],
)
def test_graffeo_equals_relsurv(strata, statistic, scores):
    """relsurv 2.2.9, rs.diff(precision = 0.1)."""
    keys = {"patients": REGISTRY, "popmort": gompertz_popmort(), "methods": "graffeo", "strata": strata}
    tables = rank_test(arithmetic_cohort(), **keys)
    assert tables["test"].select("chi_square", "df").row(0) == approx((statistic, 2), abs=1e-3)
    assert tables["groups"]["score"][:2].to_list() == approx(scores, abs=1e-3)


def test_graffeo_sees_no_difference_where_only_age_differs():
    random, n = np.random.default_rng(3), 4000
    age = np.where(np.arange(n) % 2, 50, 85)
    popmort = gompertz_popmort().with_columns(rate=pl.when(pl.col("age") < 70).then(0.005).otherwise(0.12))
    time = random.exponential(1 / (0.15 + np.where(age < 70, 0.005, 0.12)))
    frame = pl.DataFrame(
        {"time": time.clip(0, 5), "event": 1 * (time < 5), "age": age, "arm": age, "sex": 1, "year": 2000}
    )
    log_rank, net = rank_test(frame, patients=REGISTRY, popmort=popmort, methods=["log_rank", "graffeo"])["test"][
        "p_value"
    ]
    assert log_rank < 1e-20 and net > 0.05


def test_every_assignment_comes_once_and_stays_in_its_stratum():
    stratum, group = np.array([0, 1, 0, 0, 1, 0, 1]), np.array([0, 1, 2, 1, 1, 0, 2])
    dealt = np.concatenate(list(every_assignment(stratum, group)))
    wanted = set(product(*(permutations(group[stratum == s].tolist()) for s in (0, 1))))
    assert len(dealt) == len(wanted) == count_assignments(stratum, group) == 36
    for rows in (dealt, *random_assignments(stratum, group, 2000, seed=1)):
        assert {tuple(tuple(row[stratum == s].tolist()) for s in (0, 1)) for row in rows} == wanted


def test_the_exact_p_value_counts_the_tests_of_every_assignment():
    frame = late_entrants().head(7).with_columns(arm=pl.Series([1, 1, 2, 1, 2, 3, 3]))
    dealt = sorted(set(permutations(frame["arm"])))
    trials = pl.concat(frame.with_columns(arm=pl.Series(arms), trial=number) for number, arms in enumerate(dealt))
    keys = {"patients": LATE_ENTRY, "methods": "tarone_ware"}
    statistics = rank_test(trials, by="trial", **keys)["test"]["chi_square"]
    tables = rank_test(frame, permutation="exact", **keys)
    extreme = (statistics >= tables["test"]["chi_square"].item() - 1e-8).sum()
    assert tables["permutation"].select("assignments", "at_least_as_extreme").row(0) == (210, extreme)


def test_the_seed_fixes_a_randomisation_test():
    def sampled(seed):
        return rank_test(late_entrants(), permutation="random", replicates=4000, seed=seed)["permutation"].row(
            0, named=True
        )

    exact = rank_test(late_entrants(), permutation="exact")["permutation"]["p_value"].item()
    first = sampled(7)
    assert first == sampled(7) != sampled(8)
    assert first["p_value"] == approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 4000))


@pytest.mark.parametrize(
    ("keys", "error", "message"),
    [
        ({"permutation": "exact"}, PipelineError, "1,000,000 assignments"),
        ({"permutation": "random", "weight": "half"}, PipelineError, "cannot go with 'weight'"),
        ({"trend": [1, 2]}, PipelineError, "3 groups: 0, 1, 2"),
        ({"compare": "age"}, PipelineError, "Band it"),
        ({"where": "arm = 1"}, DataError, "needs two groups"),
        ({"strata": "arm"}, PipelineError, "only once"),
        ({"rho": 0.5}, PipelineError, "needs harrington_fleming"),
    ],
)
def test_impossible_tests_are_refused(keys, error, message):
    with pytest.raises(error, match=message):
        rank_test(arithmetic_cohort(), **keys)
