"""Each measure against its definition. With 1 df the curve is Weibull's, which SciPy integrates and differentiates."""

from math import exp, log

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.integrate import quad
from scipy.optimize import approx_fprime, brentq

from benchmarks import flexible_coverage
from registry_surv.errors import DataError
from tests.analyses.cohorts import popmort
from tests.analyses.flexible.cohort import LATE, LATE_ROLES, MAN, PATIENTS, estimates, fit, one, warned

ALL_MEASURES = {"times": [3, 6], "given": 2, "mean_to": 6, "crude_probabilities": True, "quantiles": 0.3}


def expected(t, age=60.4):
    """Survival under `popmort(0.05)`, whose rate changes at each birthday until that of 89."""
    ages = np.arange(int(age), 200)
    lived = np.clip(age + t, ages, ages + 1) - np.clip(age, ages, ages + 1)
    return exp(-lived @ (0.02 * np.exp(0.05 * (np.minimum(ages, 89) - 65))))


def area(function, start, end):
    bends = [t for t in np.arange(0.6, 100) if start < t < end] + [t for t in (4.0,) if start < t < end]
    return quad(function, start, end, points=bends or None, limit=400, epsabs=1e-11)[0]


class Weibull:
    """The curve of stage 2. The spline's one column is 1 at the first knot and 0 at the last."""

    def __init__(self, beta, knots):
        self.shape = beta[2] / log(knots[0] / knots[1])
        self.scale = exp(beta[0] + beta[1]) / knots[1] ** self.shape

    def net(self, t):
        return exp(-self.scale * t**self.shape)

    def hazard(self, t):
        return self.scale * self.shape * t ** (self.shape - 1)

    def alive(self, t):
        return self.net(t) * expected(t)

    def life(self, given, slope):
        """Up to 40 years, with the hazard from 4 years on at `slope` times its value then."""

        def net(t):
            return self.net(t) if t < 4 else self.net(4) * exp(-slope * self.hazard(4) * (t - 4))

        return area(lambda t: net(t) * expected(t), given, 40) / (net(given) * expected(given))


@pytest.fixture(scope="module")
def weibull():
    man, lost = {"man": MAN | {"age": 60.4}}, {"horizon": 40, "after": 4}
    keys = ALL_MEASURES | {"given": [2, 5]}
    return fit(rates=popmort(0.05), df=1, terms="stage", profiles=man, standardise={}, life_lost=lost, **keys)


def lost_row(given, way):
    return "life_lost", {"given": given, "extrapolation": way}, "with_cancer"


@pytest.mark.parametrize(
    ("table", "keys", "column", "definition"),
    [
        ("summary", {"given": 2, "t": 6}, "survival", lambda w: w.net(6) / w.net(2)),
        ("summary", {"given": 0, "t": 3}, "all_cause_survival", lambda w: w.alive(3)),
        ("summary", {"given": 0, "t": 3}, "all_cause_hazard", lambda w: w.hazard(3) + 0.02 * exp(-0.1)),
        ("summary", {"given": 0, "t": 6}, "death_cancer", lambda w: area(lambda t: w.alive(t) * w.hazard(t), 0, 6)),
        (
            "summary",
            {"given": 2, "t": 6},
            "death_cancer",
            lambda w: area(lambda t: w.alive(t) * w.hazard(t), 2, 6) / w.alive(2),
        ),
        (
            "summary",
            {"given": 0, "t": 3},
            "death_other",
            lambda w: area(lambda t: w.alive(t) * 0.02 * exp(0.05 * (int(60.4 + t) - 65)), 0, 3),
        ),
        ("means", {"given": 0}, "mean", lambda w: area(w.net, 0, 6)),
        ("means", {"given": 2}, "all_cause_mean", lambda w: area(w.alive, 2, 6) / w.alive(2)),
        ("quantiles", {"given": 2}, "t", lambda w: brentq(lambda t: w.net(t) / w.net(2) - 0.7, 2, 50, xtol=1e-14)),
        ("quantiles", {"given": 0}, "all_cause_t", lambda w: brentq(lambda t: w.alive(t) - 0.7, 0, 50, xtol=1e-14)),
        (*lost_row(0, "spline"), lambda w: area(w.alive, 0, 40)),
        (*lost_row(2, "spline"), lambda w: area(w.alive, 2, 40) / w.alive(2)),
        (*lost_row(0, "no_excess"), lambda w: w.life(0, 0)),
        (*lost_row(2, "constant"), lambda w: w.life(2, 1)),
        (*lost_row(5, "constant"), lambda w: w.life(5, 1)),
    ],
)
def test_a_measure_and_its_error_follow_the_definition(weibull, table, keys, column, definition):
    (beta, covariance), knots = estimates(weibull), weibull["knots"]["knot"].to_list()
    gradient = approx_fprime(beta, lambda each: definition(Weibull(each, knots)), 1e-6)
    found = one(weibull, table, **keys)
    assert found[column] == pytest.approx(definition(Weibull(beta, knots)), rel=1e-6)
    assert found[f"{column}_se"] == pytest.approx((gradient @ covariance @ gradient) ** 0.5, rel=1e-4)


def test_life_lost_is_measured_from_the_expectation_without_cancer(weibull):
    found, end = one(weibull, "life_lost", given=0, extrapolation="spline"), PATIENTS["time"].max()
    curve, without = Weibull(estimates(weibull)[0], weibull["knots"]["knot"].to_list()), area(expected, 0, 40)
    lost = without - area(curve.alive, 0, 40)
    assert [found[name] for name in ("without_cancer", "life_lost", "proportion_lost")] == pytest.approx(
        [without, lost, lost / without]
    )
    assert found["life_lost_in_follow_up"] == pytest.approx(area(lambda t: expected(t) - curve.alive(t), 0, end))
    assert found["total_life_lost"] is None and "age 89" in found["note"] and "2008" in found["note"]
    assert "life lost by 'man' rests on the extrapolation" in warned(weibull)


KINDS = {f"{sex} {stage}": MAN | {"sex": sex, "stage": stage} for sex in ("male", "female") for stage in (1, 2)}


@pytest.fixture(scope="module")
def mixed():
    """The four kinds of patient as profiles, since rates do not depend on age here, beside groups of them."""
    advanced = {"where": "stage = 2"}
    groups = {
        "all": {},
        "even": {"over": "stage", "weights": {1: 0.3, 2: 0.7}},
        "earlier": advanced | {"set": {"stage": 1}},
        "and men": advanced | {"set": {"stage": 1}, "set_population": {"sex": "male"}},
    }
    keys = {"df": 3, "terms": "stage", "time_varying": {"stage": 2}, "profiles": KINDS, "standardise": groups}
    contrasts = {"compare": "male 2", "reference": "male 1"}
    return fit(**keys, **ALL_MEASURES, life_lost=True, avoidable_deaths=True, contrasts=contrasts)


COUNTS = np.array([PATIENTS.filter(sex=sex, stage=stage).height for sex in (1, 2) for stage in (1, 2)])


def of_kinds(tables, table, column, **keys):
    return np.array([one(tables, table, profile=name, **keys)[column] for name in KINDS])


def test_a_group_is_the_weighted_mean_of_its_patients(mixed):
    at, whole_life = {"given": 0, "t": 6}, {"given": 2, "extrapolation": "constant"}
    standard = COUNTS * np.tile([0.3, 0.7] / COUNTS.reshape(2, 2).sum(axis=0), 2)
    for group, share in (("all", COUNTS / COUNTS.sum()), ("even", standard)):
        for table, column, keys in [
            *(("summary", name, at) for name in ("survival", "all_cause_survival", "death_cancer")),
            ("means", "mean", at),
            ("life_lost", "life_lost", whole_life),
        ]:
            found = one(mixed, table, profile=group, **keys)[column]
            assert found == pytest.approx(share @ of_kinds(mixed, table, column, **keys)), (group, column)
    # The hazard, and survival from a later time, are those of the survivors.
    surviving = COUNTS * of_kinds(mixed, "summary", "survival", given=0, t=3)
    hazards = of_kinds(mixed, "summary", "hazard", given=0, t=3)
    assert one(mixed, "summary", profile="all", given=0, t=3)["hazard"] == pytest.approx(
        np.average(hazards, weights=surviving)
    )
    last, later = of_kinds(mixed, "summary", "survival", **at), of_kinds(mixed, "summary", "survival", given=2, t=6)
    assert one(mixed, "summary", profile="all", given=2, t=6)["survival"] == pytest.approx(
        COUNTS @ last / (COUNTS @ (last / later))
    )


def test_avoidable_deaths_and_years_gained_change_only_what_is_set(mixed):
    men, women = COUNTS[[1, 3]]
    for table, keys, gain, column, theirs in (
        ("avoidable_deaths", {"t": 3}, "avoidable_deaths", "all_cause_survival", ("summary", {"given": 0, "t": 3})),
        (
            "life_lost",
            whole := {"given": 0, "extrapolation": "spline"},
            "total_life_gained",
            "with_cancer",
            ("life_lost", whole),
        ),
    ):
        early_men, late_men, early_women, late_women = of_kinds(mixed, theirs[0], column, **theirs[1])
        for group, new in (("earlier", early_women), ("and men", early_men)):
            found = one(mixed, table, profile=group, **keys)[gain]
            assert found == pytest.approx(men * (early_men - late_men) + women * (new - late_women))
    found = one(mixed, "avoidable_deaths", profile="earlier", t=3)
    assert found["expected_deaths"] == pytest.approx(men * (1 - exp(-0.06)) + women * (1 - exp(-0.12)))
    assert found["cancer_avoided"] + found["other_avoided"] == pytest.approx(found["avoidable_deaths"])
    assert found["other_avoided"] < 0 and found["patients"] == men + women


def test_avoidable_deaths_in_a_typical_year_and_a_horizon_within_the_follow_up():
    keys = {"df": 1, "terms": "stage", "standardise": {"early": {"set": {"stage": 1}}}, "times": 3}
    whole, yearly = (fit(**keys, avoidable_deaths=each, life_lost={"horizon": 3}) for each in (True, {"years": 4}))
    assert one(whole, "avoidable_deaths")["avoidable_deaths"] == pytest.approx(
        4 * one(yearly, "avoidable_deaths")["avoidable_deaths"]
    )
    found = whole["life_lost"]
    assert [*found["life_lost"], *found["life_lost_in_follow_up"]] == pytest.approx([found["life_lost"][0]] * 6)


def test_a_contrast_of_proportional_hazards_is_the_coefficient():
    profiles = {name: {"stage": stage} for name, stage in (("early", 1), ("late", 2))}
    tables = fit(df=3, terms="stage", profiles=profiles, standardise={}, contrasts={"reference": "early"}, times=[2, 5])
    names = ["ratio", "ratio_se", "ratio_lower", "ratio_upper"]
    ratio = tables["coefficients"].filter(term="stage").select(names).row(0)
    for table in ("contrasts", "contrast_curve"):
        for found in tables[table].filter(pl.col("t") > 0, measure="hazard").select(names).rows():
            assert found == pytest.approx(ratio)


def test_a_reference_population_replaces_the_rates_in_predictions_alone():
    keys = {"df": 2, "terms": "stage", "times": 4, "life_lost": {"horizon": 30}}
    table = popmort().filter(sex=1, year=2000).select("age", rate=0.1)
    own, adjusted = fit(**keys), fit(**keys, reference_population=table)
    assert_frame_equal(own["coefficients"], adjusted["coefficients"])
    found = one(adjusted, "summary")
    assert found["all_cause_survival"] == pytest.approx(one(own, "summary")["survival"] * exp(-0.4))
    assert adjusted["life_lost"]["without_cancer"][0] == pytest.approx((1 - exp(-3)) / 0.1)


def test_with_cure_the_curve_is_flat_from_the_last_knot():
    keys = {"terms": "stage", "time_varying": {"stage": 2}, "profiles": {"early": {"stage": 1}}, "standardise": {}}
    tables = fit(cure=True, df=3, censor_at=6, times=[2, 6, 20], **keys)
    cured, intercept = one(tables, "cure"), one(tables, "coefficients", term="intercept")
    assert cured["cure"] == pytest.approx(exp(-exp(intercept["estimate"])))
    assert cured["cure_upper"] == pytest.approx(exp(-exp(intercept["estimate"] - 1.959964 * intercept["se"])))
    early, *late = tables["summary"].to_dicts()
    assert [each["survival"] for each in late] == pytest.approx([cured["cure"]] * 2)
    assert early["uncured_survival"] == pytest.approx((early["survival"] - cured["cure"]) / (1 - cured["cure"]))
    median = fit(cure=True, df=3, censor_at=6, times=one(tables, "quantiles")["uncured_t"], **keys)
    assert one(median, "summary")["uncured_survival"] == pytest.approx(0.5)


def test_late_entrants_are_fitted_but_not_averaged():
    profiles = {str(stage): {"stage": stage} for stage in (1, 2)}
    tables = fit(LATE, patients=LATE_ROLES, df=2, terms="stage", profiles=profiles, times=3)
    counts = [LATE.filter(start=0, stage=stage).height for stage in (1, 2)]
    *stages, mean = tables["summary"]["survival"]
    assert mean == pytest.approx(np.average(stages, weights=counts))
    assert tables["fit"]["patients"][0] == LATE.height


def test_icss_weights_need_every_band_and_a_term_for_age():
    assert "no prediction for 'icss1': a band of its standard has no patients" in warned(fit(df=1, standardise="icss1"))
    merged = {"weights": "icss1", "sparse": "merge"}
    assert "no term tells the bands" in warned(fit(df=1, terms="stage", standardise=merged))
    ages = {"50": 0.19, "55": 0.23, "65": 0.29, "75": 0.29}
    profiles = {age: {"age": int(age)} for age in ages}
    tables = fit(df=1, terms="step(age, 55, 65, 75)", standardise=merged, profiles=profiles, times=3)
    *bands, standardised = tables["summary"]["survival"]
    assert standardised == pytest.approx(np.dot(bands, list(ages.values()))) and not warned(tables)


@pytest.mark.parametrize(
    ("change", "message"), [({"age": 20}, "lacks. Check the values"), ({"diagnosis_year": 1990}, "before 2000")]
)
def test_a_profile_without_rates_is_refused(change, message):
    with pytest.raises(DataError, match=message):
        fit(df=1, terms="stage", profiles={"man": MAN | change}, life_lost=True)


def test_limits_cover_the_truth():
    """Of 40 limits of 95%, under 34 cover once in 300 times."""
    found = flexible_coverage.coverage(replicates=40, size=500, seed=1)
    assert found.height >= 4 and found["covered"].min() >= 34 / 40
    assert (found["bias"].abs() < 0.5 * found["spread"]).all()
    assert (found["mean_se"] / found["spread"]).is_between(0.7, 1.4).all()
