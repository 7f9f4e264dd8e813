"""Parametric models against SciPy's distributions, closed forms and known truths."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import integrate, stats

import registry_surv
from registry_surv.analyses.parametric.distributions import built_in
from registry_surv.errors import DataError, PipelineError
from tests.analyses.cohorts import EIGHT
from tests.analyses.parametric.clinical import INTERVALS, by, fit
from tests.analyses.routes import LATE_ENTRY, REGISTRY, gompertz_popmort, late_entrants, repeated, run_folder
from tests.report.reports import html_text


def gengamma(location, scale, shape):
    return stats.gengamma(shape**-2, shape / scale, scale=np.exp(location) * (shape**2) ** (scale / shape))


SCIPY = {
    "exponential": lambda location: stats.expon(scale=np.exp(location)),
    "weibull": lambda location, scale: stats.weibull_min(np.exp(-scale), scale=np.exp(location)),
    "lognormal": lambda location, scale: stats.lognorm(np.exp(scale), scale=np.exp(location)),
    "log_logistic": lambda location, scale: stats.fisk(np.exp(-scale), scale=np.exp(location)),
    "generalised_gamma": lambda location, scale, shape: gengamma(location, np.exp(scale), shape),
    "gompertz": lambda rate, shape: stats.gompertz(np.exp(rate) / shape, scale=1 / shape),
}


def visits():
    """Exact, right-, left- and interval-censored rows, with weights and a covariate."""
    random = np.random.default_rng(1)
    x, kind = random.normal(size=300), np.arange(300) % 3
    t = 3 * np.exp(0.3 * x) * random.weibull(1.6, 300)
    lower, upper = np.where(kind, np.floor(t), t), np.where(kind, np.ceil(t), t)
    frame = {"lower": np.minimum(lower, 5), "upper": np.where(t > 5, np.nan, upper), "x": x, "n": 1 + kind % 2}
    return pl.DataFrame(frame, nan_to_null=True)


@pytest.fixture(scope="module")
def all_fits():
    keys = {"distribution": list(SCIPY), "terms": "linear(x)", "weight": "n", "profiles": {"one": {"x": 1}}, "times": 2}
    return registry_surv.parametric(visits(), **INTERVALS, **keys)


@pytest.mark.parametrize("name", SCIPY)
def test_each_fit_is_the_maximum_of_scipys_likelihood_with_its_curvature_and_predictions(all_fits, name):
    lower, upper, x, weight = visits().fill_null(np.inf).to_numpy().T
    tables = {key: table.filter(distribution=name) for key, table in all_fits.items() if "distribution" in table}

    def law(beta, x):
        return SCIPY[name](beta[0] + beta[1] * x, *beta[2:])

    def log_likelihood(beta):
        own = law(beta, x)
        return weight @ np.log(np.where(lower == upper, own.pdf(lower), own.sf(lower) - own.sf(upper)))

    beta = tables["coefficients"]["estimate"].to_numpy()
    covariance = tables["covariance"]["covariance"].to_numpy().reshape(len(beta), -1)
    best = log_likelihood(beta)
    assert tables["fit"]["log_likelihood"].item() == approx(best, abs=1e-8)
    # Along each axis of the covariance, a step of a hundredth of an error must cost half its square, and no more.
    for step in np.linalg.cholesky(covariance).T / 100:
        up, down = log_likelihood(beta + step), log_likelihood(beta - step)
        assert (up - down, (up + down - 2 * best) * 1e4) == approx((0, -1), abs=2e-4) and abs(up - down) < 1e-6

    def with_error(function):
        slopes = (
            np.array([function(law(beta + s, 1)) - function(law(beta - s, 1)) for s in np.eye(len(beta)) * 1e-5]) / 2e-5
        )
        return approx((function(law(beta, 1)), np.sqrt(slopes @ covariance @ slopes)), rel=1e-5)

    assert tables["summary"].select("survival", "survival_se").row(0) == with_error(lambda own: own.sf(2))
    assert tables["summary"].select("hazard", "hazard_se").row(0) == with_error(lambda own: own.pdf(2) / own.sf(2))
    assert tables["quantiles"].select("t", "t_se").row(0) == with_error(lambda own: own.ppf(0.25))


def test_nested_distributions_are_tested_against_each_other(all_fits):
    value = dict(all_fits["fit"].select("distribution", "log_likelihood").rows())
    tests = all_fits["comparisons"].select("distribution", "hypothesis", "chi_square", "df").rows()
    assert len(tests) == 5
    assert (
        "generalised_gamma",
        "distribution is exponential",
        approx(2 * (value["generalised_gamma"] - value["exponential"])),
        2,
    ) in tests


@pytest.mark.parametrize("shape", [-2, -0.1, -0.0201, -0.0199, -1e-7, 0, 0.005, 0.0199, 0.17, 0.18, 1])
def test_generalised_gamma_survival_is_the_integral_of_its_density_through_the_lognormal_limit(shape):
    gamma = built_in("generalised_gamma")
    with np.errstate(all="ignore"):

        def density_of_log(z):
            return np.exp(z + gamma.log_density(np.exp(np.array([z])), 0.0, 1.0, np.array([shape])))[0]

        for z in (-8, -1, 0.3, 2.5):
            survival = np.exp(gamma.log_survival(np.exp(np.array([z])), 0.0, 1.0, np.array([shape], dtype=float)))
            assert survival[0] == approx(
                integrate.quad(density_of_log, z, 80, points=[3, 8], epsabs=1e-13)[0], abs=1e-10
            )


def test_exponential_groups_have_the_closed_forms_of_deaths_over_time():
    gain = 2 * (3 * np.log(3 / 10) + 2 * np.log(2 / 20) - 5 * np.log(5 / 30))
    tables = fit(EIGHT, distribution="exponential", terms="arm", term_tests=["wald", "likelihood_ratio"])
    assert tables["coefficients"].select("ratio", "se").row(1) == approx((3, np.sqrt(1 / 3 + 1 / 2)))
    assert tables["term_tests"]["chi_square"].to_list() == approx([np.log(3) ** 2 / (5 / 6), gain])
    medians = tables["quantiles"].filter(probability=0.5)
    assert medians.select("profile", "events").rows() == [("arm=1", 3), ("arm=2", 2)]
    assert medians["t_upper"][1] == approx(10 * np.log(2) * np.exp(1.959964 / np.sqrt(2)))
    compared = fit(EIGHT, distribution="exponential", compare="arm")
    assert compared["comparisons"].select("chi_square", "df").row(0) == approx((gain, 1))
    rate = compared["groups"].filter(group="2", parameter="rate")
    assert rate.select("difference", "difference_se").row(0) == approx((-0.2, np.sqrt(3 / 100 + 2 / 400)))


def test_terms_on_every_parameter_equal_separate_fits():
    together = fit(EIGHT, terms="arm", parameter_terms={"scale": "arm"})
    apart = fit(EIGHT, by="arm")
    for column in ("estimate", "se"):
        assert together["parameters"][column].to_list() == approx(apart["parameters"][column].to_list(), rel=1e-5)


def test_piecewise_rates_with_late_entry_and_a_death_on_a_cut():
    # Before 3: 1 death in 3 + 3 + 2 + 2 + 1 + 3 + 0 + 1 + 3 + 0 + 3 + 2 = 23. From 3: 8 deaths in 29.
    tables = fit(late_entrants(), **LATE_ENTRY, distribution="piecewise", cuts=3)
    rates = by(tables["parameters"], "parameter")
    assert (rates["rate"]["estimate"], rates["rate_2"]["estimate"]) == approx((1 / 23, 8 / 29))
    assert rates["rate_2"]["se"] == approx(np.sqrt(8) / 29)


def test_weights_are_repeated_rows():
    weighted, plain = fit(late_entrants(), **LATE_ENTRY, weight="n"), fit(repeated(late_entrants()), **LATE_ENTRY)
    assert weighted["coefficients"]["se"].to_list() == approx(plain["coefficients"]["se"].to_list(), rel=1e-6)


def test_conditional_and_censored_follow_up():
    # Between 2.5 and 5: one death, in 0.5 + 1.5 + 1.5 + 2.5 + 2.5 years.
    tables = fit(EIGHT, distribution="exponential", conditional_on=2.5, censor_at=5, times=[4, 7])
    assert tables["summary"]["survival"].to_list() == approx(np.exp(-np.array([1.5, 4.5]) / 8.5))
    assert tables["summary"].select("observed", "at_risk", "extrapolated").rows() == [(0.8, 4, False), (None, 0, True)]


def cured_cohort(size, seed):
    """30% of stage 1 and 60% of stage 0 are cured, the rest Weibull; other deaths follow gompertz_popmort exactly."""
    random = np.random.default_rng(seed)
    age, sex, stage = random.integers(60, 90, size), random.integers(1, 3, size), np.arange(size) % 2
    cancer = np.where(random.random(size) < 0.6 - 0.3 * stage, np.inf, 1.5 * random.weibull(1.2, size))
    rates = np.exp(-10 + 0.095 * (age[:, None] + np.arange(15)) - 0.4 * (sex[:, None] - 1))
    waits = random.exponential(1 / rates)
    other = np.where(waits < 1, waits + np.arange(15), np.inf).min(axis=1)
    death, end = np.minimum(cancer, other), random.uniform(8, 14, size)
    columns = {"time": np.minimum(death, end), "event": (death < end) * 1, "age": age, "sex": sex, "stage": stage}
    return pl.DataFrame(columns | {"year": 2000})


def test_the_relative_survival_cure_model_recovers_the_cure_fraction():
    keys = {"cure": True, "net": True, "parameter_terms": {"cure": "stage"}, "times": 2}
    tables = registry_surv.parametric(cured_cohort(30_000, 1), gompertz_popmort(), **REGISTRY, **keys)
    assert tables["cure"]["cure"].to_list() == approx([0.6, 0.3], abs=0.015)
    assert ((tables["cure"]["cure"] - pl.Series([0.6, 0.3])).abs() < 3 * tables["cure"]["cure_se"]).all()
    uncured = np.exp(-((2 / 1.5) ** 1.2))
    assert tables["summary"]["survival"].to_list() == approx([0.6 + 0.4 * uncured, 0.3 + 0.7 * uncured], abs=0.012)
    median = tables["quantiles"].filter(probability=0.5)
    assert median["uncured_t"][0] == approx(1.5 * np.log(2) ** (1 / 1.2), rel=0.03)
    assert median["t"][0] is None


def test_a_constant_population_rate_comes_off_an_exponential_rate():
    people = EIGHT.with_columns(age=60, sex=1, year=2000)
    popmort = gompertz_popmort().with_columns(rate=0.05)
    tables = registry_surv.parametric(people, popmort, **REGISTRY, distribution="exponential", net=True)
    assert tables["parameters"].select("estimate", "se").row(1) == approx((5 / 30 - 0.05, np.sqrt(5) / 30))


def test_cure_without_a_plateau_has_no_estimate():
    everyone_dies = pl.DataFrame({"time": np.arange(1, 41), "event": 1})
    tables = fit(everyone_dies, cure=True)
    assert not tables["fit"]["converged"].item() and "nobody cured" in tables["fit"]["note"].item()
    assert tables["coefficients"].is_empty() and "nobody cured" in tables["warnings"]["message"].item()


def test_the_test_of_cure_halves_its_p_value():
    plateau = pl.DataFrame({"time": [1, 1, 2, 3, 5, 9, 20, 25], "event": [1] * 5 + [0] * 3})
    tables = fit(plateau, distribution="exponential", cure=True)
    gain = 2 * (tables["fit"]["log_likelihood"].item() - (5 * np.log(5 / 66) - 5))
    assert tables["comparisons"].select("chi_square", "p_value").row(0) == approx((gain, stats.chi2.sf(gain, 1) / 2))


def test_a_level_without_events_is_named_and_other_strata_go_on():
    frame = pl.concat(
        [EIGHT.with_columns(site=1), EIGHT.with_columns(site=2, event=pl.col("event") * (2 - pl.col("arm")))]
    )
    fits = fit(frame, terms="arm", by="site")["fit"]
    assert fits["converged"].to_list() == [True, False] and "level '2' of 'arm' on location" in fits["note"][1]


def test_zero_times_and_missing_covariates_are_counted():
    extra = pl.DataFrame({"time": [0, 0, 3], "event": [1, 0, 1], "arm": [1, 2, None]})
    tables = fit(pl.concat([EIGHT, extra]), terms="arm")
    flow = dict(tables["patient_flow"].select("reason", "rows").rows())
    assert (flow["zero survival time"], flow["missing arm"], tables["fit"]["n"].item()) == (1, 1, 9)


def decay(t, rate):
    return np.exp(-rate * t)


@pytest.mark.parametrize("given", [{"survival": decay}, {"hazard": lambda t, rate: rate}])
def test_a_users_own_functions_take_covariates(given):
    tables = fit(EIGHT, custom={**given, "start": {"rate": 1}, "links": {"rate": "log"}}, terms="arm")
    assert tables["coefficients"].select("ratio", "se").row(1) == approx((1 / 3, np.sqrt(5 / 6)), rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"custom": {"survival": decay, "hazard": lambda t, rate: 1.01 * rate, "start": {"rate": 1}}},
            "is not the hazard",
        ),
        ({"custom": {"survival": decay, "start": {"rate": -1}}}, "must fall from 1"),
        ({"custom": {"survival": decay, "start": {"speed": 1}}}, "must take numpy arrays"),
        ({"custom": {"survival": "exp(-rate * t)", "start": {"rate": 1}}}, "Python function"),
        ({"parameter_terms": {"cure": "arm"}}, "Set `cure: true`"),
        ({"parameter_terms": {"location": "arm"}}, "go under `terms`"),
        ({"fixed": {"scale": 0}}, "above 0"),
        ({"fixed": {"location": 1}, "terms": "arm"}, "cannot have terms"),
        ({"distribution": "piecewise"}, "`cuts` go together"),
        ({"terms": "arm:log(time)"}, "cannot hold time"),
        ({"terms": "arm", "compare": "arm"}, "also in `by` or in a term"),
        ({"lower": "time"}, "go together"),
        ({"net": True}, "popmort"),
    ],
)
def test_a_model_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(PipelineError, match=message):
        fit(EIGHT, **keys)


def test_an_interval_that_ends_before_it_starts_is_refused():
    with pytest.raises(DataError, match="lower is after upper in 1 row"):
        registry_surv.parametric(pl.DataFrame({"lower": [1, 5], "upper": [2, 3]}), **INTERVALS)


def test_the_report_shows_the_model_and_withholds_a_small_stratum(tmp_path):
    frame = cured_cohort(604, 2).with_columns(
        site=pl.when(pl.int_range(604) < 600).then(pl.lit("colon")).otherwise(pl.lit("rare"))
    )
    keys = {"distribution": ["weibull", "exponential"], "by": "site", "terms": "stage", "times": "1 to 3 by 1"}
    run = run_folder(tmp_path, "parametric", frame, **keys, report={"formats": ["html"], "rules": "standard"})
    page = html_text(run)
    medians = registry_surv.query(
        run, "SELECT site, t FROM a.quantiles WHERE probability = 0.5 AND distribution = 'exponential'"
    )
    assert all((f"{t:.2f} (" in page) == (site == "colon") for site, t in medians.rows() if t)
    assert all(
        text in page
        for text in ("Weibull time ratios", "Fitted survival", "Kaplan-Meier", "Distribution is exponential")
    )


def test_censored_intervals_with_late_entry():
    # Each is followed for one unit from entry and a third have the event, so exp(-rate) is 2/3.
    frame = pl.DataFrame({"start": [1, 2, 5], "lower": [None, 3, 6], "upper": [2, None, None], "time": 9, "event": 0})
    tables = fit(frame, **LATE_ENTRY, **INTERVALS, distribution="exponential")
    assert by(tables["parameters"], "parameter")["rate"]["estimate"] == approx(np.log(3 / 2))
    with pytest.raises(PipelineError, match="keep their own unit"):
        fit(frame, **LATE_ENTRY | {"time_unit": "days"}, **INTERVALS)


@pytest.mark.parametrize("copies", [1, 100_000])
def test_a_level_in_which_nobody_is_cured_is_named_however_large_the_cohort(copies):
    frame = pl.DataFrame(
        {"time": [1, 2, 3, 30, 40, 1, 2, 3, 4], "event": [1, 1, 1, 0, 0] + [1] * 4, "arm": [1] * 5 + [2] * 4}
    )
    keys = {"distribution": "lognormal", "cure": True, "parameter_terms": {"cure": "arm"}, "weight": "n"}
    assert "level '2' of 'arm' on cure" in fit(frame.with_columns(n=copies), **keys)["fit"]["note"].item()


def test_a_piecewise_effect_may_change_from_piece_to_piece():
    # Before 2.5, arm 1 has 2 deaths in 8 and arm 2 has 1 in 9.5. From then on, 1 in 2 and 1 in 10.5.
    tables = fit(EIGHT, distribution="piecewise", cuts=2.5, terms="arm", parameter_terms={"ratio_2": "arm"}, times=4)
    rates = tables["parameters"].filter(pl.col("parameter") != "ratio_2")["estimate"]
    assert rates.to_list() == approx([2 / 8, 1 / 2, 1 / 9.5, 1 / 10.5])
    assert tables["summary"]["survival"][0] == approx(np.exp(-2.5 * 2 / 8 - 1.5 / 2))


def test_a_warning_names_the_stratum_whose_model_failed():
    data = pl.DataFrame({"time": [1.0, 2, 3, 4], "event": [1, 1, 0, 0], "site": ["lung", "lung", "skin", "skin"]})
    (message,) = fit(pl.concat([data] * 10), by="site", distribution="exponential")["warnings"]["message"]
    assert message.startswith("site skin: the exponential model has no estimates")
    (message,) = fit(pl.concat([data] * 9), by="site", distribution="exponential")["warnings"]["message"]
    assert message.endswith("there are no events (site (not shown)).")
