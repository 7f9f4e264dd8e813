"""The LIFEREG and PARAMEST examples, through the Python functions."""

import numpy as np
import polars as pl
import pytest

import registry_surv
from registry_surv.analyses.parametric.comparisons import group_differences
from registry_surv.analyses.parametric.fit import likelihood_ratio
from tests.analyses.parametric.clinical import INTERVALS, by, fit
from tests.worked_examples import worked_example

LARYNX = ["linear(stage)", "linear(age)"]


def test_four_distributions_of_log_time(shared):
    case = worked_example(shared, "accelerated_failure_time", "four-distributions")
    names = {name: name.replace("logl", "log_l") for name in case.expected}
    tables = fit(case.frame(), distribution=list(names.values()), terms=LARYNX)
    for name, ours in names.items():
        location = tables["coefficients"].filter(distribution=ours, parameter="location")
        case.check(f"{name}.coef", location["estimate"])
        case.check(f"{name}.se", location["se"])
        scale = by(tables["parameters"].filter(distribution=ours), "parameter").get("scale", {"estimate": 1, "se": 0})
        case.check(f"{name}.scale", scale["estimate"])
        case.check(f"{name}.scale_se", scale["se"])
        case.check(f"{name}.loglik_time", by(tables["fit"], "distribution")[ours]["log_likelihood"])
        case.check(f"{name}.loglik_log_time", by(tables["fit"], "distribution")[ours]["log_likelihood_log_time"])


def test_generalised_gamma_and_its_test_against_weibull(shared):
    case = worked_example(shared, "accelerated_failure_time", "generalised-gamma")
    tables = fit(case.frame(), distribution=["generalised_gamma", "weibull"], terms=LARYNX)
    parameters = by(tables["parameters"].filter(distribution="generalised_gamma"), "parameter")
    case.check("coef", tables["coefficients"]["estimate"][:3])
    case.check("se", tables["coefficients"]["se"][:3])
    case.check("scale", parameters["scale"]["estimate"])
    case.check("shape", parameters["shape"]["estimate"])
    case.check("shape_se", parameters["shape"]["se"])
    case.check("loglik_log_time", tables["fit"]["log_likelihood_log_time"][0])
    case.check("lr_chisq_against_weibull", tables["comparisons"]["chi_square"].item())


def test_interval_censored_weibull(shared):
    case = worked_example(shared, "accelerated_failure_time", "weibull-interval-censored")
    tables = registry_surv.parametric(case.frame(), **INTERVALS)
    scale = by(tables["parameters"], "parameter")["scale"]
    case.check("coef", tables["coefficients"]["estimate"][:1])
    case.check("se", tables["coefficients"]["se"][:1])
    case.check("scale", scale["estimate"])
    case.check("scale_se", scale["se"])
    case.check("loglik_time", tables["fit"]["log_likelihood"].item())


def test_quantiles_from_printed_coefficients(shared):
    case = worked_example(shared, "accelerated_failure_time", "weibull-quantiles")
    given = case.input
    held = {"location": float(np.dot(given["coef"], given["covariate_values"])), "scale": given["scale"]}
    anyone = pl.DataFrame({"time": [50, 100, 300], "event": 1})
    case.check("time", fit(anyone, fixed=held, quantiles=given["failure_probability"])["quantiles"]["t"])


def test_comparisons_from_printed_summaries(shared):
    case = worked_example(shared, "accelerated_failure_time", "model-and-group-tests")
    fits, groups = case.input["loglik"], case.input["groups"]
    case.check("gamma_against_weibull", likelihood_ratio([fits["gamma"]], fits["weibull"]))
    case.check("weibull_against_exponential", likelihood_ratio([fits["weibull"]], fits["exponential"]))
    case.check("groups_chisq", likelihood_ratio(groups["loglik"], groups["pooled_loglik"]))
    for name in ("intercept", "scale"):
        rows = {"group": ["1", "2"], "profile": "all", "parameter": name, "estimate": groups[name]}
        # The book takes the second group from the first.
        case.check(f"z_{name}", -group_differences(pl.DataFrame(rows | {"se": groups[f"{name}_se"]}))["z"][1])


def exponential_cure(t, cure, rate):
    return cure + (1 - cure) * np.exp(-rate * t)


def exponential_cure_hazard(t, cure, rate):
    return (1 - cure) * rate * np.exp(-rate * t) / exponential_cure(t, cure, rate)


CURE_START = {"cure": 0.6, "rate": 0.7}


@pytest.mark.parametrize(
    ("name", "model", "parameters"),
    [
        ("exponential-cure", {"distribution": "exponential", "cure": True}, ["cure", "rate"]),
        ("exponential-cure", {"custom": {"survival": exponential_cure, "start": CURE_START}}, ["cure", "rate"]),
        (
            "exponential-cure",
            {"custom": {"survival": exponential_cure, "hazard": exponential_cure_hazard, "start": CURE_START}},
            ["cure", "rate"],
        ),
        ("gompertz-cure", {"distribution": "gompertz"}, ["rate", "shape"]),
        (
            "gompertz-cure",
            {"custom": {"hazard": lambda t, a, b: a * np.exp(b * t), "start": {"a": 0.3, "b": -0.6}}},
            "ab",
        ),
    ],
)
def test_printed_cure_models(shared, name, model, parameters):
    case = worked_example(shared, "parametric_cure_models", name)
    tables = fit(case.frame(), **model, times=case.input["at"], limits="plain")
    rows = by(tables["parameters"], "parameter")
    for field in ("estimate", "se", "lower", "upper"):
        case.check(field, [rows[each].get(field, rows[each].get(f"estimate_{field}")) for each in parameters])
    case.check("loglik", tables["fit"]["log_likelihood"].item())
    case.check("survival", tables["summary"]["survival"])
    case.check("survival_se", tables["summary"]["survival_se"])
    if "custom" in model:
        case.check("covariance", tables["covariance"]["covariance"][1])


def test_a_cure_fraction_held_at_a_half(shared):
    case = worked_example(shared, "parametric_cure_models", "cure-fixed-at-half")
    tables = fit(case.frame(), distribution="exponential", cure=True, fixed={"cure": case.input["null_cure"]})
    tests = by(tables["comparisons"], "test")
    case.check("restricted_loglik", tables["fit"]["log_likelihood"].item())
    case.check("lr_chisq", tests["likelihood_ratio"]["chi_square"])
    case.check("lr_p", tests["likelihood_ratio"]["p_value"])
    case.check("wald_z", tests["wald"]["chi_square"] ** 0.5)
    case.check("wald_p", tests["wald"]["p_value"])


def test_cure_among_survivors(shared):
    case = worked_example(shared, "parametric_cure_models", "conditional-cure")
    tables = fit(case.frame(), distribution="gompertz", times=case.input["at"])
    case.check("cure", tables["cure"]["cure"].item())
    case.check("cured_given_alive", tables["summary"]["cured_given_alive"].item())
    case.check("survival_of_uncured", tables["summary"]["uncured_survival"].item())


def test_a_covariate_on_both_cure_and_rate(shared):
    case = worked_example(shared, "parametric_cure_models", "cure-with-covariate")
    tables = fit(case.frame(), distribution="exponential", cure=True, terms="auto", parameter_terms={"cure": "auto"})
    # The book models the odds of no cure and the log rate, and we their opposites: the odds of cure and log time.
    coefficients = tables["coefficients"][[2, 3, 0, 1]]
    case.check("estimate", -coefficients["estimate"])
    case.check("se", coefficients["se"])
    case.check("loglik", tables["fit"]["log_likelihood"].item())


@pytest.mark.parametrize(
    "model",
    [
        {},
        {
            "custom": {
                "survival": lambda t, **p: np.exp(-p["lambda"] * t ** p["gamma"]),
                "start": {"lambda": 0.05, "gamma": 1},
            }
        },
    ],
)
def test_interval_censored_weibull_in_its_natural_parameters(shared, model):
    case = worked_example(shared, "parametric_cure_models", "weibull-interval-censored-natural")
    tables = registry_surv.parametric(case.frame(), **INTERVALS, **model)
    rows = tables["parameters"].filter(pl.col("parameter").is_in(case.input["parameters"]))
    case.check("estimate", rows["estimate"])
    case.check("se", rows["se"])
    case.check("loglik", tables["fit"]["log_likelihood"].item())
