"""The model itself: its likelihood, knots, designs, weights and imputation."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.stats import t

from registry_surv.analyses.flexible.design import spline_design
from registry_surv.analyses.flexible.likelihood import SplineLikelihood
from registry_surv.analyses.flexible.spec import Flexible
from registry_surv.cohort.subjects import Subjects
from registry_surv.errors import MachineError, PipelineError
from tests.analyses.cohorts import clinical
from tests.analyses.flexible.cohort import LATE, LATE_ROLES, PATIENTS, fit, one, warned
from tests.analyses.routes import repeated

VARYING = {"df": 3, "terms": ["stage", "spline(age, 2)"], "time_varying": {"stage": 2, "age": 2}}


@pytest.mark.parametrize("cure", [False, True])
def test_the_derivatives_are_those_of_the_likelihood(cure):
    spec, rows = Flexible(**VARYING, net=True, cure=cure), np.arange(LATE.height)
    entry, exit, event, weight = LATE.select("start", "time", "event", "n").to_numpy().T
    early = (event > 0) & (entry == 0) & (rows % 10 == 1)
    exit = np.where(early, 0.001, exit)
    subjects = Subjects(0 * rows, entry, exit, event > 0, weight, rows, rows, LATE)
    design = spline_design(spec, spec.forms()[0], subjects, LATE, 0.001)
    likelihood = SplineLikelihood(design, LATE, subjects, np.full(len(rows), 0.05))
    beta = likelihood.start() + 0.02 * np.cos(np.arange(len(design.whole)))
    value, gradient, information = likelihood.objective()(beta)

    def cumulative(times):
        return np.exp(design.whole.matrix(LATE.with_columns(time=np.maximum(times, 1e-300))) @ beta) * (times > 0)

    hazard = (cumulative(exit * (1 + 1e-6)) - cumulative(exit * (1 - 1e-6))) / (2e-6 * exit)
    timed = event * np.log(0.05 + hazard) - cumulative(exit) + cumulative(entry)
    assert value == pytest.approx(weight @ np.where(early, np.log(1 - np.exp(-0.05 * exit - cumulative(exit))), timed))
    sides = [[likelihood.objective()(at) for at in (beta + step, beta - step)] for step in 1e-6 * np.eye(len(beta))]
    assert gradient == pytest.approx([(up[0] - down[0]) / 2e-6 for up, down in sides], rel=1e-5, abs=1e-4)
    assert information == pytest.approx(np.array([(down[1] - up[1]) / 2e-6 for up, down in sides]), rel=1e-5, abs=1e-4)
    assert weight @ likelihood.scores(beta, rows) == pytest.approx(gradient)


@pytest.mark.parametrize(
    "keys",
    [
        {"net": False},
        {"censor_at": 5, "weight": "n"},
        {"frame": LATE, "patients": LATE_ROLES, "weight": "n", "robust": True},
        {"conditional_on": 0.5, "cluster": "age"},
    ],
    ids=["observed", "net", "robust", "conditional"],
)
def test_one_degree_of_freedom_is_the_weibull_model(keys):
    keys = {**keys, "profiles": {"late": {"stage": 2}}, "terms": "stage", "times": [1, 4], "quantiles": [0.25, 0.5]}
    ours = fit(df=1, time_varying={"stage": 1}, standardise={}, **keys)
    weibull = fit(kind="parametric", parameter_terms={"scale": "stage"}, **keys)
    assert ours["fit"]["log_likelihood"][0] == pytest.approx(weibull["fit"]["log_likelihood"][0], abs=1e-6)
    printed = weibull["fit"]["log_likelihood" if keys.get("net", True) else "log_likelihood_log_time"]
    assert ours["fit"]["log_likelihood_stata"][0] == pytest.approx(printed[0], abs=1e-6)
    for table, pattern in (("summary", "^(survival|hazard).*$"), ("quantiles", "^t(_.*)?$")):
        assert_frame_equal(*(each[table].select(pattern) for each in (ours, weibull)), rel_tol=1e-4)


def test_frequency_weights_are_repeated_rows():
    keys = {**VARYING, "winsorise": {"age": [5, 95]}, "crude_probabilities": True, "standardise": "internal"}
    weighted, listed = fit(weight="n", **keys), fit(repeated(PATIENTS), **keys)
    for table in ("knots", "origins", "coefficients", "summary", "profiles"):
        assert_frame_equal(weighted[table], listed[table], rel_tol=1e-6)


HUNDRED = pl.DataFrame({"time": range(1, 101), "event": 1, "dose": [(37 * n) % 100 + 1 for n in range(100)]})


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"df": 3}, [1, 34, 67, 100]),
        # A centile that falls between two deaths is their mean in log time.
        ({"df": 3, "knots": "stpm2"}, [1, (33 * 34) ** 0.5, (67 * 68) ** 0.5, 100]),
        ({"df": 8, "knots": "stpm2"}, [1, 13, (25 * 26) ** 0.5, 38, (50 * 51) ** 0.5, 63, (75 * 76) ** 0.5, 88, 100]),
        ({"df": 3, "cure": True}, [1, (50 * 51) ** 0.5, (95 * 96) ** 0.5, 101]),
        ({"df": 2, "censor_at": 41}, [1, 21, 41]),
        ({"knots": [2, 30, 90]}, [2, 30, 90]),
        ({"knots": {"inner": [10, 60]}}, [1, 10, 60, 100]),
        ({"knots": {"centiles": [0, 10.5, 99.5]}}, [1, 11, 100]),
    ],
)
def test_the_knots_of_time(keys, expected):
    assert clinical("flexible", HUNDRED, **keys)["knots"]["knot"].to_list() == pytest.approx(expected)


def test_a_number_is_held_between_its_centiles_in_the_fit_and_in_predictions():
    keys = {"df": 2, "terms": "spline(dose, 2)", "times": 50}
    profiles = {"held": {"dose": 90.5}, "beyond": {"dose": 100}}
    tables = clinical("flexible", HUNDRED, winsorise={"dose": [10, 90]}, profiles=profiles, **keys)
    by_hand = clinical("flexible", HUNDRED.with_columns(pl.col("dose").cast(float).clip(10.5, 90.5)), **keys)
    assert tables["knots"].filter(term="spline(dose, 2)")["knot"].to_list() == [10.5, 50.5, 90.5]
    assert_frame_equal(tables["coefficients"], by_hand["coefficients"])
    assert one(tables, "summary", profile="held")["survival"] == one(tables, "summary", profile="beyond")["survival"]


def test_the_origin_matters_only_if_the_varying_knots_are_not_the_baselines():
    def likelihood(frame=PATIENTS, **keys):
        return fit(frame, **{"terms": "linear(x)", "time_varying": {"x": 2}, **keys})["fit"]["log_likelihood"][0]

    frame = PATIENTS.with_columns(x="age")
    shifted = likelihood(frame.with_columns(pl.col("x") - 79), df=3)
    assert likelihood(frame, df=3, origin={"x": "highest"}) == pytest.approx(shifted, abs=1e-7)
    assert likelihood(frame, df=3, origin={"x": 60}) != pytest.approx(shifted, abs=1e-4)
    assert likelihood(frame, df=4, origin={"x": 60}) == pytest.approx(likelihood(frame, df=4), abs=1e-7)


def test_imputed_predictions_are_pooled_by_rubins_rules():
    place = pl.int_range(pl.len())
    copies = {
        f"s{m}": pl.when(place % 8 == 0).then(1 + (place // 8 % (m + 2) == 0)).otherwise("stage") for m in range(3)
    }
    frame = PATIENTS.with_columns(**copies, stage=pl.when(place % 8 > 0).then("stage"))
    keys = {"df": 2, "terms": "stage", "times": 3, "limits": "plain"}
    pooled = fit(frame, impute={"supplied": {"stage": list(copies)}}, **keys)
    each = pl.concat(fit(frame.with_columns(stage=name), **keys)["summary"] for name in copies)
    within, between = (each["survival_se"] ** 2).mean(), each["survival"].var() * 4 / 3
    found = one(pooled, "summary")
    assert (found["survival"], found["survival_se"] ** 2) == pytest.approx((each["survival"].mean(), within + between))
    margin = t.ppf(0.975, 2 * (1 + within / between) ** 2) * found["survival_se"]
    assert found["survival_upper"] == pytest.approx(found["survival"] + margin)
    assert pooled["fit"]["log_likelihood"][0] is None and pooled["fit"]["patients"][0] == frame.height


def test_a_start_from_a_sample_leads_to_the_same_fit(monkeypatch):
    whole = fit(**VARYING)
    monkeypatch.setattr("registry_surv.analyses._shared.regression.cautions.MOST_CHECKED", 290)
    sampled = fit(**VARYING)
    assert_frame_equal(whole["summary"], sampled["summary"], rel_tol=1e-6)
    assert sampled["check"]["at_risk"][0] == 290


def test_those_censored_at_time_zero_are_left_out_and_counted():
    tables = clinical("flexible", HUNDRED.with_columns(pl.col("time") - 1, event=(pl.col("time") > 1) * 1), df=2)
    assert tables["fit"]["patients"][0] == 99 and not warned(tables)
    assert one(tables, "patient_flow", reason="zero survival time")["rows"] == 1


def test_a_fit_that_would_not_stay_within_the_memory_is_refused():
    many = pl.select(time=pl.int_range(1, 60_001), event=1).with_columns(area=pl.col("time") % 80)
    with pytest.raises(MachineError, match=r"about 322 coefficients for 60,000 patients need about 0\.8GB"):
        clinical("flexible", many, terms="area", time_varying={"area": 3}, memory="600MB")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"time_varying": {"sex": 2}}, "names 'sex', which is not one of `terms`"),
        ({"time_varying": {"stage": 0}}, "degrees of freedom from 1 to 12"),
        ({"knots": 4}, "The number of knots is set by `df`"),
        ({"knots": [0, 1, 5]}, "the first must be above 0"),
        ({"knots": [1, 2, 5], "df": 4}, "make 2 degrees of freedom, not 4"),
        ({"cure": True, "df": 1}, "needs 2 degrees of freedom"),
        ({"winsorise": {"stage": [2, 98]}}, "which is in no spline"),
        ({"terms": "stage:log(time)"}, "name the term in `time_varying`"),
        ({"fallback": [{"terms": ["sex"]}]}, "which the first model lacks"),
        ({"net": False, "life_lost": True}, "`life_lost` needs `net: true`"),
        ({"avoidable_deaths": True}, "needs a group in `standardise` with `set`"),
        ({"contrasts": {"reference": "al"}}, "Did you mean 'all'"),
        ({"standardise": {"set": {"stage": 1}}}, "give each group a name"),
        ({"standardise": {"a": {"set": {"sex": "male"}}}}, "names 'sex', which the model does not have"),
        ({"standardise": {"a": {"set": {"stage": 3}}}}, "has no level '3'"),
        ({"standardise": {"a": {"where": "stag = 1"}}}, "there is no column 'stag'"),
        ({"standardise": {"a": {"where": "stage = 7"}}}, "none of the model's patients"),
        ({"profiles": {"a": {"stage": 1, "aeg": 60}}}, "'aeg' is no term and no key"),
        ({"profiles": {"a": {"stage": 1, "age": 60}}, "life_lost": True}, "need a value for sex, diagnosis_year"),
    ],
)
def test_mistakes_are_explained(keys, message):
    with pytest.raises(PipelineError, match=message):
        fit(**{"terms": "stage", **keys})
