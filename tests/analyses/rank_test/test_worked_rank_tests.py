"""Every worked example of rank and permutation tests."""

import numpy as np
import polars as pl
import pytest

from registry_surv.analyses.rank_test.permutation import sampled_p_value
from registry_surv.stats.rank_tests import Scores, chi_square
from registry_surv.stats.regression.summary import chi_square_p
from tests.analyses.routes import from_python
from tests.worked_examples import worked_example


def two_groups(case):
    return case.frame("time", "event", "group")


def test_eleven_patients(shared):
    case = worked_example(shared, "rank_tests", "logrank-11-patients")
    tables = from_python("rank_test", two_groups(case), compare="group", methods=["log_rank", "gehan", "tarone_ware"])
    groups = tables["groups"].filter(method="log_rank")
    log_rank, gehan, tarone_ware = tables["test"].to_dicts()
    case.check("observed", groups["observed"])
    for field, column in {
        "expected_group1": "expected",
        "difference_group1": "score",
        "variance": "variance",
        "z": "z",
    }.items():
        case.check(field, groups[column][0])
    case.check("p", log_rank["p_value"])

    more = worked_example(shared, "rank_tests", "logrank-11-patients-more")
    more.check("logrank_chisq", log_rank["chi_square"])
    more.check("conservative_chisq", log_rank["conservative_chi_square"])
    more.check("conservative_p", log_rank["conservative_p_value"])
    more.check("gehan_chisq", gehan["chi_square"])
    more.check("tarone_ware_chisq", tarone_ware["chi_square"])


def test_pooling_of_printed_stratum_scores(shared):
    """The book prints no patient data for this example, so it enters at the step that pools."""
    case = worked_example(shared, "rank_tests", "stratified-pooling")
    score = np.outer(case.input["stratum_differences"], [1, -1])
    covariance = np.tile([[1, -1], [-1, 1]], (5, 1, 1)) * case.input["pooled_variance"] / 5
    pooled = Scores(score, 0 * score, score, covariance).pooled(np.zeros(5, dtype=int), 1)
    statistic, df = chi_square(pooled.score, pooled.covariance)
    case.check("pooled_difference", pooled.score[0, 0])
    case.check("chisq", statistic[0])
    case.check("df", df[0])
    case.check("p", chi_square_p(statistic, df)[0])


@pytest.mark.parametrize(
    ("name", "part", "keys"),
    [
        ("four-groups-and-trend", "logrank", {}),
        ("four-groups-and-trend", "rho_1", {"methods": "harrington_fleming"}),
        ("four-groups-and-trend", "rho_half", {"methods": "harrington_fleming", "rho": 0.5}),
        ("four-groups-and-trend", "rho_minus_1", {"methods": "harrington_fleming", "rho": -1}),
        ("gehan-and-tarone-ware", "gehan", {"methods": "gehan"}),
        ("gehan-and-tarone-ware", "tarone_ware", {"methods": "tarone_ware"}),
        ("stratified-with-trend", "logrank", {"strata": "old"}),
        ("stratified-with-trend", "rho_1", {"strata": "old", "methods": "harrington_fleming"}),
    ],
)
def test_four_stages_with_trend(shared, name, part, keys):
    case = worked_example(shared, "rank_tests", name)
    frame = case.frame().with_columns(old=(pl.col("age") >= 65).cast(int))
    tables = from_python("rank_test", frame, compare="stage", trend=True, **keys)
    got = {
        **tables["groups"].to_dict(),
        "covariance": tables["covariance"]["covariance"].to_numpy().reshape(4, 4),
        "chisq": tables["test"]["chi_square"].item(),
        "trend_chisq": tables["test"]["trend_chi_square"].item(),
    }
    if scores := case.input.get("other_scores"):
        other = from_python("rank_test", frame, compare="stage", trend=scores, **keys)
        got["trend_chisq_other_scores"] = other["test"]["trend_chi_square"].item()
    for field in case.expected[part]:
        case.check(f"{part}.{field}", got[field])


def test_missing_and_one_sided_strata(shared):
    case = worked_example(shared, "rank_tests", "stratified-missing-and-empty")
    tables = from_python("rank_test", case.frame(), compare="female", strata="ecog")
    case.check("rows_used", tables["test"]["patients"].item())
    case.check("observed", tables["groups"]["observed"])
    case.check("expected", tables["groups"]["expected"])
    case.check("chisq", tables["test"]["chi_square"].item())


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("permutation-logrank", {"tie_correction": False}),
        ("permutation-exercise", {}),
        ("permutation-gehan", {"methods": "gehan"}),
    ],
)
def test_exact_permutation_tests(shared, name, keys):
    case = worked_example(shared, "permutation_tests", name)
    tables = from_python("rank_test", two_groups(case), compare="group", permutation="exact", **keys)
    exact, test = tables["permutation"].row(0, named=True), tables["test"].row(0, named=True)
    got = {**exact, "p": exact["p_value"], "chisq": test["chi_square"], "asymptotic_p": test["p_value"]}
    for field in case.expected:
        case.check(field, got[field])


def test_error_of_a_randomisation_p_value(shared):
    case = worked_example(shared, "permutation_tests", "randomisation-error")
    figures = sampled_p_value(case.input["at_least_as_extreme"], case.input["replicates"], 0.95)
    for field, figure in zip(("p", "se", "lower", "upper"), figures, strict=True):
        case.check(field, figure)


def test_randomisation_approaches_the_exact_p_value(shared):
    case = worked_example(shared, "permutation_tests", "randomisation-logrank")
    keys = {"compare": "group", "permutation": "random", "replicates": case.input["replicates"]}
    case.check("p", from_python("rank_test", two_groups(case), **keys)["permutation"]["p_value"].item())
