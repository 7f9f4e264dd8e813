"""Multiple imputation: the worked examples, arithmetic, and known hazard ratios under missing stage."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

import registry_surv
from registry_surv.errors import DataError, PipelineError
from registry_surv.stats.regression.imputation import ChainedEquations, CumulativeHazards, Variable
from registry_surv.stats.regression.imputation_draws import JointNormal
from registry_surv.stats.regression.pooling import pool
from registry_surv.stats.regression.summary import coefficient_frame
from tests.analyses.routes import CLINICAL, LATE_ENTRY, REGISTRY, gompertz_popmort, run_folder
from tests.worked_examples import worked_example

STAGE_RATIOS = np.array([1, 2.5, 8])


def cox(frame, **keys):
    return registry_surv.cox(frame, **CLINICAL | keys)


def test_rubins_rules(shared):
    case = worked_example(shared, "multiple_imputation", "rubin-pooling")
    pooled = pool(np.array(case.input["estimates"])[:, None], np.array(case.input["se"])[:, None, None] ** 2)
    row = coefficient_frame([("x", None)], pooled.estimate, pooled.se, 0.95, pooled.df).row(0, named=True)
    for field in ("estimate", "within", "between", "se", "df"):
        case.check(field, getattr(pooled, field).item())
    case.check("lower", np.log(row["ratio_lower"]))
    case.check("upper", np.log(row["ratio_upper"]))
    case.check("p", row["p_value"])


def test_cox_pooled_over_supplied_imputations(shared):
    case = worked_example(shared, "multiple_imputation", "pooled-cox")
    fills = pl.read_csv(case.folder / case.input["imputations_csv"])
    impute = {"supplied": {"wt_loss": fills.columns[1:]}}
    tables = cox(case.frame().join(fills, on="id", how="left"), terms=["female", "linear(wt_loss)"], impute=impute)
    case.check("coef_by_imputation", tables["imputation_copies"]["estimate"].to_numpy().reshape(5, 2))
    case.check("se_by_imputation", tables["imputation_copies"]["se"].to_numpy().reshape(5, 2))
    for field in ("estimate", "se"):
        case.check(field, tables["coefficients"][field])
    for field in ("lower", "upper"):
        case.check(field, tables["coefficients"][f"ratio_{field}"].log())


def test_joint_normal_model(shared):
    case = worked_example(shared, "multiple_imputation", "normal-imputation-model")
    model = JointNormal.of(case.frame().select(case.input["variables"]).to_numpy())
    sd = np.sqrt(np.diag(model.covariance))
    case.check("mean", model.mean)
    case.check("sd", sd)
    case.check("correlation", model.covariance / np.outer(sd, sd))


def test_joint_normal_mean_is_the_regression_estimate_when_one_column_is_complete():
    # On the complete rows y = 1.1 + 1.6 x, and the mean of all x is 3.
    model = JointNormal.of(np.array([[0, 1, 2, 3, 5, 7], [1, 3, 4, 6, np.nan, np.nan]]).T)
    assert model.mean == approx([3, 5.9], abs=1e-4)
    assert model.expected[:, 1] == approx([1, 3, 4, 6, 9.1, 12.3], abs=1e-3)


def test_pooling_by_arithmetic():
    # W = 2, B = 1, so T = 2 + 4/3, r = 2/3 and df = 2 (1 + 3/2)^2.
    pooled = pool(np.array([[1.0], [2.0], [3.0]]), np.array([1.0, 2.0, 3.0])[:, None, None])
    assert (pooled.estimate[0], pooled.se[0] ** 2, pooled.df[0]) == approx((2, 10 / 3, 12.5))
    assert pooled.joint_test([0]) == approx((1.2, 1, 2 * stats.t.sf(1.2**0.5, 12.5)))


def test_joint_test_by_arithmetic():
    # B = diag(4/3, 4/3) and W = I, so r = 5/3; t = 6 gives df = 4 + 2 (1 + (2/3) / r)^2 = 7.92.
    pooled = pool(np.array([[1.0, 0], [1, 2], [3, 0], [3, 2]]), np.tile(np.eye(2), (4, 1, 1)))
    assert pooled.joint_test([0, 1]) == approx((15 / 8, 2, stats.f.sf(15 / 16, 2, 7.92)))


def cohort(size, seed, *, other_causes=False):
    """Stage is often unknown for the old who die within a year, which biases a fit to the complete rows."""
    random = np.random.default_rng(seed)
    age, sex = random.integers(50, 90, size), random.integers(1, 3, size)
    stage = np.digitize(random.normal((age - 70) / 40), [-0.3, 0.7])
    marker = random.normal(0.3 * stage)
    death = random.exponential(
        1 / (0.08 * STAGE_RATIOS[stage] * np.exp(0.02 * (age - 70) + (0 if other_causes else 0.4 * marker)))
    )
    if other_causes:
        waits = random.exponential(np.exp(10 - 0.095 * (age[:, None] + np.arange(8)) + 0.4 * (sex[:, None] - 1)))
        death = np.minimum(death, np.where(waits < 1, waits + np.arange(8), np.inf).min(axis=1))
    end = random.uniform(2, 8, size)
    unknown = random.random(size) < np.where(death < 1, np.where(age >= 65, 0.8, 0.5), 0.1)
    frame = pl.DataFrame(
        {"time": np.minimum(death, end), "event": (death < end) * 1, "age": age, "sex": sex, "year": 2000}
    )
    return frame.with_columns(
        marker=marker, true_stage=stage + 1, stage=pl.when(pl.Series(~unknown)).then(pl.Series(stage + 1))
    )


def log_errors(tables, term="stage"):
    rows = tables["coefficients"].filter(term=term)
    return rows["estimate"].to_numpy() - np.log(STAGE_RATIOS[1:]), rows["se"].to_numpy()


def test_cox_recovers_the_hazard_ratios_when_stage_is_missing_at_random():
    frame, terms = cohort(12_000, 1), ["stage", "linear(age)", "linear(marker)"]
    tables = cox(frame, terms=terms, impute={"variables": "stage", "imputations": 5})
    error, se = log_errors(tables)
    assert np.abs(error).max() < 0.07 and (np.abs(error) < 2.5 * se).all()
    age = tables["coefficients"].filter(term="linear(age)")
    assert age["estimate"].item() == approx(0.02, abs=2.5 * age["se"].item())
    complete = cox(frame, terms=terms)["coefficients"].filter(term="linear(age)")
    assert 0.02 - complete["estimate"].item() > 3 * complete["se"].item()
    assert (se > log_errors(cox(frame.with_columns(stage="true_stage"), terms=terms))[1]).all()
    values, hidden = tables["imputed_values"], frame.filter(pl.col("stage").is_null())["true_stage"]
    assert values["imputed"].sum() == approx(len(hidden)) and tables["fit"]["n"].item() == 12_000
    assert values["imputed_mean"].to_list() == approx([(hidden == stage).mean() for stage in (1, 2, 3)], abs=0.03)


def test_excess_hazard_recovers_the_ratios_when_stage_is_missing_at_random():
    keys = {
        "terms": ["interval", "stage", "linear(age)"],
        "breaks": [0, 1, 3, 8],
        "impute": {"variables": "stage", "imputations": 5},
    }
    tables = registry_surv.excess_hazard(cohort(20_000, 2, other_causes=True), gompertz_popmort(), **REGISTRY, **keys)
    error, se = log_errors(tables)
    assert np.abs(error).max() < 0.08 and (np.abs(error) < 2.5 * se).all()


@pytest.mark.parametrize("numeric", ["matching", "normal"])
def test_a_number_and_a_category_are_imputed_together(numeric):
    frame = cohort(4000, 3).with_columns(pl.when((pl.int_range(4000) % 2 == 0) | (pl.col("event") == 0)).then("marker"))
    impute = {"variables": ["stage", "marker"], "imputations": 4, "cycles": 3, "numeric": numeric}
    rows = cox(frame, terms=["stage", "linear(age)", "linear(marker)"], impute=impute)["coefficients"]
    assert (
        np.abs(rows["estimate"].to_numpy() - [*np.log(STAGE_RATIOS[1:]), 0.02, 0.4]) < 2.5 * rows["se"].to_numpy()
    ).all()


def test_matching_draws_known_values_that_differ_from_copy_to_copy():
    random = np.random.default_rng(4)
    x = np.arange(200.0)
    y = np.where(x % 4 == 0, np.nan, np.round(x + random.normal(0, 5, 200)))
    outcome = CumulativeHazards(random.random(200) < 0.5, random.random(200), np.zeros(200))
    chains = ChainedEquations([Variable("x", x, False), Variable("y", y, False)], outcome, matching=True)
    first, second = (copy["y"] for copy in chains.copies(2, 1, random))
    assert np.isin(first, y).all() and (first != second).mean() > 0.5
    assert np.std(first - x[::4]) == approx(5, rel=0.4) and np.isnan(y).sum() == 50


def test_the_seed_fixes_the_figures_and_a_stratum_stands_alone():
    frame = cohort(400, 5).with_columns(stage=pl.col("stage").replace_strict({1: "I", 2: "II", 3: "III"}))

    def estimates(data, seed, **keys):
        tables = cox(data, terms="stage", impute={"variables": "stage", "imputations": 3, "seed": seed}, **keys)
        return tables["coefficients"]["estimate"].to_list()

    women = frame.filter(sex=2)
    assert estimates(frame, 1, by="sex")[2:] == approx(estimates(women, 1), rel=1e-9)
    assert estimates(women, 1) != approx(estimates(women, 2))


def test_nothing_missing_gives_the_plain_fit_and_a_warning():
    frame = cohort(200, 6)
    plain, imputed = (cox(frame, terms="true_stage", **keys) for keys in ({}, {"impute": "true_stage"}))
    assert imputed["coefficients"]["ratio_upper"].to_list() == approx(plain["coefficients"]["ratio_upper"].to_list())
    assert "no missing value to impute" in imputed["warnings"]["message"][0]


def test_supplied_imputations_are_each_fitted_as_given():
    frame = cohort(200, 6).with_columns(guess=pl.col("stage").fill_null(2))
    tables = cox(frame, terms="stage", impute={"supplied": {"stage": ["true_stage", "guess"]}})
    apart = [cox(frame, terms=name)["coefficients"]["estimate"].to_list() for name in ("true_stage", "guess")]
    assert tables["imputation_copies"]["estimate"].to_list() == approx([*apart[0], *apart[1]])
    assert tables["coefficients"]["estimate"].to_list() == approx(np.mean(apart, axis=0))


def test_a_stratum_in_which_nobody_has_a_stage_has_no_estimates():
    frame = cohort(300, 7).with_columns(pl.when(sex=1).then("stage"))
    fits = cox(frame, terms="stage", by="sex", impute={"variables": "stage", "imputations": 2})["fit"]
    assert fits["converged"].to_list() == [True, False] and "missing for everyone" in fits["note"][1]


@pytest.mark.parametrize(
    ("keys", "error", "message"),
    [
        ({"impute": "stag"}, PipelineError, "Did you mean 'stage'"),
        ({"impute": "stage", "weight": "age"}, PipelineError, "cannot go with `weight`"),
        ({"impute": {"variables": "stage", "auxiliary": "marker"}}, PipelineError, r"write linear\(marker\)"),
        ({"impute": {"supplied": {"stage": ["true_stage", "age"]}}}, DataError, "'age' must hold a level of 'stage'"),
    ],
)
def test_imputation_that_makes_no_sense_is_refused(keys, error, message):
    with pytest.raises(error, match=message):
        cox(cohort(200, 8), terms="stage", **keys)


def test_start_stop_rows_of_one_patient_are_not_imputed_apart():
    rows = {
        "who": [1, 1, 2, 3],
        "start": [0, 2, 0, 0],
        "time": [2, 5, 3, 4],
        "event": [0, 1, 1, 1],
        "stage": [None, None, 1, 2],
    }
    with pytest.raises(PipelineError, match="start-stop rows"):
        cox(pl.DataFrame(rows), columns=LATE_ENTRY["columns"] | {"patient_id": "who"}, terms="stage", impute="stage")


def test_the_report_says_what_was_imputed(tmp_path):
    keys = {"terms": "stage", "impute": {"variables": "stage", "imputations": 3}, "report": {"formats": ["html"]}}
    page = (run_folder(tmp_path, "cox", cohort(300, 9), **keys) / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Known and imputed values", "imputed 3 times", "Missing information"))
