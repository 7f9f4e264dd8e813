"""Regression of the excess hazard.

Figures marked R are from R 4.2.2 on `registry()`: survSplit, then glm, or nlminb and optimHess on the likelihood
written out.
"""

from datetime import date, timedelta
from math import exp, sqrt

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from registry_surv.errors import DataError, MachineError, PipelineError
from tests.analyses.cohorts import excess, popmort, registry, warnings_of
from tests.analyses.routes import from_python

TERMS = ["interval", "stage", "sex"]
LIKELIHOODS = ["poisson", "poisson_grouped", "esteve", "hakulinen_tenkanen"]
Z = 1.959963985


@pytest.mark.parametrize(
    ("likelihood", "estimate", "se", "log_likelihood", "deviance"),
    [  # R
        ("poisson", [1.2711462, -0.12938271], [0.10885039, 0.092806399], -58.635053, 13.685684),
        ("poisson_grouped", [1.259572, -0.14193927], [0.11079423, 0.09478825], -58.234497, 12.88457),
        ("esteve", [1.213336, -0.084292808], [0.10143277, 0.089201084], -1633.3084, None),
        ("hakulinen_tenkanen", [1.2717505, -0.125577], [0.10875298, 0.092995227], -56.30093, 13.532457),
    ],
)
def test_each_likelihood_gives_r_s_figures(likelihood, estimate, se, log_likelihood, deviance):
    result = excess(registry(), popmort(by_age=0.08), likelihood=likelihood, terms=TERMS)
    assert_allclose(result["coefficients"]["estimate"][5:], estimate, atol=1e-5)
    assert_allclose(result["coefficients"]["se"][5:], se, atol=1e-6)
    assert_allclose(result["fit"]["log_likelihood"], log_likelihood, rtol=1e-7)
    if deviance:
        assert_allclose(
            [result["fit"]["deviance"][0], (result["residuals"]["deviance_residual"] ** 2).sum()], deviance, rtol=1e-6
        )
    assert_allclose(np.sqrt(result["covariance"]["covariance"][-1]), se[-1], atol=1e-6)


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_a_weight_of_three_equals_three_rows(likelihood):
    data = registry(500).with_columns(w=1 + 2 * (pl.col("age") % 3 == 0))
    keys = {"likelihood": likelihood, "terms": ["linear(time)", "stage", "spline(age, 2)"]}
    weighted, repeated = excess(data, weight="w", **keys), excess(pl.concat([data, *[data.filter(w=3)] * 2]), **keys)
    for table in ("coefficients", "term_tests", "standardised", "levels"):
        assert_allclose(
            *(each[table].select(pl.selectors.numeric()).to_numpy() for each in (weighted, repeated)), rtol=1e-6
        )


@pytest.mark.parametrize("likelihood", ["poisson", "esteve"])
@pytest.mark.parametrize("breaks", ["0 to 5 by 1", "0 to 5 by 1/12"])
def test_a_constant_excess_hazard_is_the_same_with_yearly_and_monthly_intervals(likelihood, breaks):
    men = registry().filter(sex=1)
    deaths, time = men.select((pl.col("event") * (pl.col("time") < 5)).sum(), pl.col("time").clip(0, 5).sum()).row(0)
    hazard, se = deaths / time - 0.02, sqrt(deaths) / time
    result = excess(men, likelihood=likelihood, breaks=breaks, terms=[], profiles={"anyone": {}})
    assert_allclose(result["coefficients"].select("ratio", "se").row(0), [hazard, se / hazard], rtol=1e-6)
    last = result["predictions"].row(-1, named=True)
    assert_allclose([last["relative"], last["relative_se"]], [exp(-5 * hazard), 5 * se * exp(-5 * hazard)], rtol=1e-6)
    assert_allclose(last["relative_lower"], exp(-5 * hazard * exp(Z * se / hazard)), rtol=1e-6)
    assert last["at_risk"] == (men["time"] >= last["t_start"]).sum()


def test_an_interaction_with_interval_gives_each_cell_its_own_excess_rate():
    result = excess(
        registry().filter(sex=1), terms=["interval", "stage", "stage:interval"], profiles={"late": {"stage": 2}}
    )
    cells = result["residuals"].filter(pattern="stage=2")
    rate = (cells["deaths"] - 0.02 * cells["person_years"]) / cells["person_years"]
    assert_allclose(result["predictions"]["excess_hazard"], rate, rtol=1e-6)


def test_standardised_survival_is_the_mean_of_the_patients_own_curves():
    data, profiles = registry(), {"1": {"stage": 1}, "2": {"stage": 2}}
    result = excess(data, terms=["spline(log(time), 2)", "stage"], profiles=profiles, standardise_for="stage")
    own = result["predictions"]["relative"].to_numpy().reshape(2, 5)
    share = (data["stage"] == 2).mean()
    assert_allclose(result["standardised"]["relative"], [*((1 - share) * own[0] + share * own[1]), *own.ravel()])
    assert abs(own[1, -1] - exp(-1.5)) < 3 * result["predictions"]["relative_se"][-1]


@pytest.mark.parametrize("likelihood", ["poisson", "esteve"])
def test_late_entry_uses_only_the_time_after_it(likelihood):
    men = registry().filter(sex=1)
    later = men.filter(pl.col("time") > 1.5)
    deaths, time = later.select(
        (pl.col("event") * (pl.col("time") < 5)).sum(), (pl.col("time").clip(0, 5) - 1.5).sum()
    ).row(0)
    result = excess(men, likelihood=likelihood, terms=[], conditional_on=1.5)
    assert_allclose(result["standardised"]["relative"][-1], exp(-3.5 * (deaths / time - 0.02)), rtol=1e-6)


def test_exact_rates_give_a_death_the_rate_of_the_age_that_it_reached():
    data = registry(1).with_columns(sex=1, age=65.5, time=0.75, event=1)
    result = excess(data, popmort(by_age=0.1), likelihood="esteve", terms=[], expected_rates="exact")
    assert_allclose(result["coefficients"]["ratio"], 1 / 0.75 - 0.02 * exp(0.1), rtol=1e-6)
    assert_allclose(result["residuals"]["expected_deaths"], 0.5 * 0.02 + 0.25 * 0.02 * exp(0.1))


@pytest.mark.parametrize(
    ("breaks", "time", "age", "rows"),
    [
        ("0 to 3 by 1", 0.75, 65, 1),
        ("0 to 3 by 1/4", 0.6, 66, 3),
        ("0 to 3 by 1", 1.0, 66, 2),  # a death on a break belongs to the interval that starts there
        ([0, 0.25, 3], 2.5, 67, 2),  # a wide interval takes a new rate each year from its start, here at 2.25
    ],
)
def test_esteve_gives_a_death_the_rate_of_its_interval(breaks, time, age, rows):
    data = registry(1).with_columns(sex=1, age=65.5, time=time, event=1)
    result = excess(data, popmort(by_age=0.1), likelihood="esteve", terms=[], breaks=breaks)
    assert_allclose(result["coefficients"]["ratio"], 1 / time - 0.02 * exp(0.1 * (age - 65)), rtol=1e-6)
    assert result["fit"]["n"].item() == rows


def test_esteve_needs_rates_only_within_its_breaks_and_refuses_a_missing_one():
    data, short = registry(300), popmort().filter(pl.col("year") <= 2003)
    keys = {"likelihood": "esteve", "terms": ["linear(age)"]}
    fits = [excess(data, rates, breaks="0 to 4 by 1", **keys)["coefficients"] for rates in (short, popmort())]
    assert_allclose(fits[0]["estimate"], fits[1]["estimate"])
    with pytest.raises(DataError, match=rf"no rows for 2004, reached by {(data['time'] >= 4).sum()} patients"):
        excess(data, short, **keys)


def test_a_model_that_would_not_stay_within_the_memory_is_refused():
    data = registry(1500).with_columns(dose=pl.int_range(1500)).join(pl.DataFrame({"copy": range(8)}), how="cross")
    keys = {"terms": ["linear(dose)", "copy"], "breaks": "0 to 5 by 1/12", "memory": "500MB"}
    with pytest.raises(MachineError, match=r"12,000 patients in 60 intervals.* 12,000 covariate patterns, need about"):
        excess(data, **keys)
    assert excess(data, likelihood="esteve", **keys)["fit"]["converged"].item()


def test_a_period_design_counts_the_deaths_and_the_time_inside_its_window():
    opens, closes, rows, deaths, days = date(2002, 1, 1), date(2003, 12, 31), [], 0, 0
    for number, (time, event) in enumerate(registry(400).select("time", "event").rows()):
        diagnosis = date(2000, 1, 1) + timedelta(3 * number)
        exit = diagnosis + timedelta(int(time * 365.25) + 1)
        rows.append((1, 60, diagnosis, exit, event))
        deaths += event and opens < exit <= closes
        days += max((min(exit, closes) - max(diagnosis, opens)).days, 0)
    roles = ["sex", "age", "diagnosis_date", "exit_date", "status"]
    patients = {"columns": dict(zip(roles, roles, strict=True)), "status": {"dead": [1], "alive": [0]}}
    keys = {"design": "period", "window": [opens, closes], "breaks": "0 to 5 by 1", "terms": [], "likelihood": "esteve"}
    result = from_python(
        "excess_hazard", pl.DataFrame(rows, roles, orient="row"), patients=patients, popmort=popmort(), **keys
    )
    assert_allclose(result["coefficients"]["ratio"], deaths / (days / 365.25) - 0.02, rtol=1e-6)
    assert result["standardised"]["t_end"].to_list() == [1, 2, 3, 4]  # nobody reaches a fifth year by the window's end


@pytest.mark.parametrize("likelihood", ["poisson_grouped", "hakulinen_tenkanen"])
def test_the_grouped_likelihoods_refuse_late_entry(likelihood):
    with pytest.raises(PipelineError, match="late entry"):
        excess(registry(50), likelihood=likelihood, terms=TERMS, conditional_on=1)


@pytest.mark.parametrize(("likelihood", "stage"), list(zip(LIKELIHOODS, [1, 2, 2, 1], strict=True)))
def test_a_level_with_no_excess_deaths_is_named_and_gets_no_estimate(likelihood, stage):
    name = "for level '2' of 'stage'" if stage == 2 else "reference level '1' of 'stage'"
    spared = (pl.col("stage") == stage) & (pl.col("age") > 50)
    data = registry().with_columns(event=pl.when(spared).then(0).otherwise("event"))
    result, warned = warnings_of(excess, data, likelihood=likelihood, terms=TERMS)
    assert name in warned
    assert result["coefficients"]["estimate"].count() == 0
    assert not result["fit"]["converged"][0]
    assert "standardised" not in result


def test_a_collinear_term_is_named():
    warned = warnings_of(excess, registry().with_columns(spread="stage"), terms=[*TERMS, "spread"])[1]
    assert "level '2' of 'spread' is collinear with 'stage'" in warned


@pytest.mark.parametrize("likelihood", ["poisson", "esteve"])
def test_by_totals_and_missing_covariates_equal_separate_fits(likelihood):
    data = registry().with_columns(stage=pl.when(pl.col("age") != 60).then("stage"))
    keys = {"likelihood": likelihood, "terms": ["interval", "stage"]}
    together = excess(data, by="sex", totals="sex", **keys)["coefficients"]
    for sex, rows in (("female", data.filter(sex=2)), ("all", data)):
        alone = excess(rows.drop_nulls(), **keys)["coefficients"]
        assert_allclose(together.filter(sex=sex)["estimate"], alone["estimate"], atol=1e-7)


def test_a_term_with_one_level_in_a_stratum_is_left_out_with_a_warning():
    result, warned = warnings_of(excess, registry(), by="sex", terms=["stage", "sex"])
    assert "'sex' has only one level" in warned
    assert result["fit"]["parameters"].to_list() == [2, 2]
