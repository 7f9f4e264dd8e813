"""Every worked example of Cox regression, from Python and from a pipeline file."""

import numpy as np
import pytest

from registry_surv.stats.limits import survival_limits
from registry_surv.stats.regression.summary import coefficient_frame, fit_frame
from tests.analyses.routes import alternating
from tests.worked_examples import worked_example


def linear(names):
    return [f"linear({name})" for name in names]


def bare(terms):
    return [term.removeprefix("linear(").removesuffix(")") for term in terms]


def check_fit(case, result, prefix=""):
    fit, tests = result["fit"].row(0, named=True), dict(result["tests"].select("test", "chi_square").rows())
    case.check(f"{prefix}coef", result["coefficients"]["estimate"])
    case.check(f"{prefix}se", result["coefficients"]["se"])
    case.check(f"{prefix}minus2_loglik_null", -2 * fit["null_log_likelihood"])
    case.check(f"{prefix}minus2_loglik", -2 * fit["log_likelihood"])
    case.check(f"{prefix}score_chisq", tests["score"])
    case.check(f"{prefix}wald_chisq", tests["wald"])
    if "rows_used" in case.expected:
        assert (fit["n"], fit["events"]) == (case.expected["rows_used"], case.expected["events"])


@alternating("ties", "breslow", "efron", "discrete")
def test_ties(shared, analyse, ties):
    case = worked_example(shared, "cox_regression", "cox-ties")
    check_fit(case, analyse("cox", case.frame(), terms=["group"], ties=ties), f"{ties}.")


def test_an_interaction_and_missing_values(shared, analyse):
    case = worked_example(shared, "cox_regression", "cox-interaction")
    result = analyse("cox", case.frame(), terms=["linear(age)", "female", "linear(wt_loss)", "female:linear(wt_loss)"])
    check_fit(case, result)
    assert result["patient_flow"].filter(reason="missing wt_loss")["rows"].item() == 228 - 214


def test_strata(shared, analyse):
    case = worked_example(shared, "cox_regression", "cox-strata")
    check_fit(case, analyse("cox", case.frame(), terms=linear(["age", "ecog"]), strata="female"))


def test_start_stop_rows(shared, analyse):
    case = worked_example(shared, "cox_regression", "cox-time-dependent")
    roles = {"entry_time": "start", "survival_time": "stop", "patient_id": "id"}
    check_fit(case, analyse("cox", case.frame(), roles, terms=["transplant", "linear(age)", "surgery"]))


@alternating("name", "linear", "step")
def test_terms_in_the_running_time(shared, analyse, name):
    shape = "linear(time)" if name == "linear" else "step(time, 180)"
    case = worked_example(shared, "cox_regression", "cox-proportionality-check")
    check_fit(case, analyse("cox", case.frame(), terms=["female", f"female:{shape}"]), f"{name}.")


def test_fit_statistics_from_the_book_s_summary_figures(shared):
    case = worked_example(shared, "cox_regression", "cox-fit-statistics")
    given = case.input
    fit = fit_frame(given["subjects"], given["events"], 2, -given["minus2_loglik"] / 2)
    case.check("aic", fit["aic"][0])
    case.check("sbc", fit["sbc"][0])
    case.check("lr_chisq", given["minus2_loglik_null"] + 2 * fit["log_likelihood"][0])
    table = coefficient_frame([("a", None), ("b", None)], np.array(given["coef"]), np.array(given["se"]), 0.95)
    for field, column in {"hazard_ratio": "ratio", "lower": "ratio_lower", "upper": "ratio_upper"}.items():
        case.check(field, table[column])


@pytest.mark.parametrize("method", ["forward", "backward", "stepwise"])
def test_selection(shared, analyse, method):
    case = worked_example(shared, "cox_selection", "stepwise" if method == "stepwise" else "forward-and-backward")
    expected, prefix = (case.expected, "") if method == "stepwise" else (case.expected[method], f"{method}.")
    result = analyse("cox", case.frame(), terms=linear(case.input["candidates"]), selection={"method": method})
    steps = result["selection"][:-1]
    assert steps["action"].to_list() == [step["action"] for step in expected["steps"]]
    assert bare(steps["term"]) == [step["variable"] for step in expected["steps"]]
    assert steps["chi_square"].to_list() == pytest.approx([step["chisq"] for step in expected["steps"]], abs=0.001)
    assert bare(result["coefficients"]["term"]) == expected["final"]
    case.check(f"{prefix}coef", result["coefficients"]["estimate"])
    case.check(f"{prefix}residual_chisq", result["selection"]["chi_square"][-1])


def test_best_subsets(shared, analyse):
    case = worked_example(shared, "cox_selection", "best-subsets")
    result = analyse("cox", case.frame(), terms=linear(case.input["candidates"]), selection={"method": "best_subsets"})
    best = result["subsets"].filter(rank=1)[:3].select("terms", "chi_square").rows()
    for (terms, chi_square), expected in zip(best, case.expected["best"], strict=True):
        assert bare(terms.split(", ")) == expected["variables"]
        assert chi_square == pytest.approx(expected["chisq"], abs=0.001)


@alternating("baseline", "breslow", "product_limit")
def test_predicted_survival(shared, analyse, baseline):
    case = worked_example(shared, "cox_baseline_residuals", "predicted-survival")
    keys = {"profiles": case.input["profiles"], "times": case.input["at"], "baseline": baseline}
    result = analyse("cox", case.frame(), terms=["linear(age)", "arm"], **keys)
    case.check("coef", result["coefficients"]["estimate"])
    for name in case.input["profiles"]:
        rows = result["summary"].filter(profile=name)
        case.check(f"{name}.survival_{baseline}", rows["survival"])
        for field in ("se", "lower", "upper") if baseline == "breslow" else ():
            case.check(f"{name}.{field}", rows[f"survival_{field}"])


def test_limits_of_the_book_s_baseline_figures(shared):
    case = worked_example(shared, "cox_baseline_residuals", "baseline-limits")
    lower, upper = survival_limits(case.input["survival"], case.input["se"], case.input["level"], "log")
    case.check("lower", lower)
    case.check("upper", upper)


def test_residuals(shared, analyse):
    case = worked_example(shared, "cox_baseline_residuals", "residuals")
    result = analyse("cox", case.frame(), terms=["linear(age)", "arm"], residuals=True)
    case.check("martingale", result["residuals"]["martingale"])
    case.check("deviance", result["residuals"]["deviance_residual"])
    age = result["term_residuals"].filter(term="linear(age)")
    case.check("score_age", age["score"])
    case.check("schoenfeld_age", age.sort("t")["schoenfeld"].drop_nulls())
