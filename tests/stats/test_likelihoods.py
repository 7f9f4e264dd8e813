"""The numerics alone: derivatives, the optimiser, terms and the design matrix."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from registry_surv.errors import PipelineError
from registry_surv.stats.regression.cox import RiskRows
from registry_surv.stats.regression.cox_discrete import partial_likelihood
from registry_surv.stats.regression.design import build_design, patterns_of
from registry_surv.stats.regression.hazard_grid import HazardGrid
from registry_surv.stats.regression.optimise import FitError, NoMaximumError, maximise
from registry_surv.stats.regression.rate_likelihood import Deaths, RateLikelihood
from registry_surv.stats.regression.terms import parse_terms, rejoin_split_terms
from tests.analyses.cohorts import trial

PATTERNS = trial(30).select("arm", "dose", "grade").sort("arm", "grade")
INTERVALS = pl.DataFrame({"interval": [1, 2, 3, 4], "time": [0.5, 1.5, 2.5, 4.0]})


def differences(function, point, step=1e-5):
    return np.array([(function(point + d) - function(point - d)) / (2 * step) for d in np.eye(len(point)) * step])


def assert_derivatives(likelihood, point):
    _, gradient, information = likelihood(point)
    assert_allclose(gradient, differences(lambda b: likelihood(b)[0], point), rtol=1e-6, atol=1e-6)
    assert_allclose(information, -differences(lambda b: likelihood(b)[1], point), rtol=1e-6, atol=1e-6)


@pytest.fixture(params=[30, 4], ids=["one block", "blocks that lack levels"])
def grid(request, monkeypatch):
    monkeypatch.setattr("registry_surv.stats.regression.hazard_grid._PATTERNS_IN_CACHE", request.param)
    terms = parse_terms(["interval", "arm", "spline(dose, 2)", "arm:interval", "grade:log(time)"])
    design = build_design(terms, {**PATTERNS.to_dict(), **INTERVALS.to_dict()})
    return HazardGrid(design, PATTERNS, INTERVALS), np.random.default_rng(1).normal(-0.2, 0.3, len(design))


@pytest.mark.parametrize("ties", ["breslow", "efron", "discrete"])
@pytest.mark.parametrize("extra", [[], ["arm:log(time)", "linear(dose):step(time, 10)"]])
def test_cox_derivatives_equal_finite_differences(ties, extra):
    data = trial(60)
    design = build_design(
        parse_terms(["arm", "linear(dose)", "grade", *extra]), data, intercept=False, absorbed=["time"]
    )
    weight = np.ceil(data["w"].to_numpy()) if ties == "discrete" else data["w"].to_numpy()
    times = (data[name].to_numpy().astype(float) for name in ("entry", "time"))
    rows = RiskRows(*times, data["event"].to_numpy() == 1, weight, data["centre"].to_numpy(), data.drop("time"))
    assert_derivatives(partial_likelihood(design, rows, ties), np.linspace(-0.3, 0.4, len(design)))


@pytest.mark.parametrize(("rate", "binomial"), [(0.0, False), (0.3, False), (0.3, True)])
def test_rate_derivatives_equal_finite_differences(grid, rate, binomial):
    model, beta = grid
    draw = np.random.default_rng(2)
    cells, width = np.sort(draw.integers(120, size=80)), draw.uniform(0.5, 2, 80) if binomial else None
    deaths = Deaths(cells, draw.uniform(1, 3, 80), rate * draw.random(80), width)
    assert_derivatives(RateLikelihood(model, draw.random((30, 4)), deaths), beta)


def test_the_grid_equals_the_matrix_that_it_avoids_building(grid):
    model, beta = grid
    matrix = model.design.matrix(PATTERNS.join(INTERVALS, how="cross", maintain_order="left_right"))
    assert_allclose(model.hazard(beta).ravel(), np.exp(matrix @ beta))


def test_the_gradient_of_standardised_survival_equals_finite_differences(grid):
    model, beta = grid
    widths, weight = np.array([1.0, 1, 1, 2]), np.arange(1.0, 31)
    expected = differences(lambda b: model.mean_survival(b, widths, weight)[0], beta)
    assert_allclose(model.mean_survival(beta, widths, weight)[1], expected.T, atol=1e-8)


def test_patterns_are_sorted_also_when_their_combinations_outnumber_the_integers():
    rows = np.random.default_rng(3).integers(50, size=(200, 14))
    frame = pl.DataFrame(np.vstack([rows, rows[:50]]))
    patterns, pattern = patterns_of(frame, frame.columns)
    assert patterns.rows() == sorted(set(frame.rows())) and patterns[pattern].equals(frame)


def test_a_likelihood_that_is_not_concave_and_gives_only_a_gradient_is_maximised():
    def valley(point):
        x, y = point
        return (
            -((1 - x) ** 2) - 100 * (y - x**2) ** 2,
            np.array([2 - 2 * x + 400 * x * (y - x**2), -200 * (y - x**2)]),
            None,
        )

    fit = maximise(valley, np.array([-1.2, 3.0]))
    assert_allclose(fit.estimate, [1, 1], atol=1e-6)
    assert_allclose(fit.covariance, np.linalg.inv([[802, -400], [-400, 200]]), rtol=1e-5)


def test_a_maximum_at_infinity_is_reported_for_the_parameter_that_runs_off():
    def rising(point):
        return -(point[0] ** 2) - np.exp(point[1]), np.array([-2 * point[0], -np.exp(point[1])]), None

    with pytest.raises(NoMaximumError) as failure:
        maximise(rising, np.ones(2))
    assert failure.value.direction.tolist() == [0, -1]


def test_a_saddle_point_is_not_taken_for_a_maximum():
    with pytest.raises(NoMaximumError):
        maximise(lambda p: (p[0] ** 2 - p[1] ** 2, np.array([2 * p[0], -2 * p[1]]), None), np.zeros(2))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "a*b",
        "a + b",
        "exp(age)",
        "spline(age)",
        "spline(age, 0)",
        "step(x, 2, 1)",
        "a:a",
        "time",
        "",
    ],
)
def test_anything_outside_the_grammar_is_refused(text):
    with pytest.raises(ValueError, match="'"):
        parse_terms([text])


def test_a_term_is_not_given_twice_in_another_order_or_case():
    with pytest.raises(ValueError, match="twice"):
        parse_terms(["a:b", "B:a"])


def test_a_spline_survives_yaml_splitting_it_at_its_comma():
    assert rejoin_split_terms(["sex", "spline(age", "4)", "step(time", 1, "5)"]) == [
        "sex",
        "spline(age, 4)",
        "step(time, 1, 5)",
    ]


def test_an_interaction_keeps_every_level_of_a_factor_whose_margin_is_absent():
    def levels(*terms):
        return [level for term, level in build_design(parse_terms(terms), PATTERNS).names if ":" in term]

    assert levels("arm", "grade", "arm:grade") == ["1:b", "1:c"]
    assert levels("grade", "arm:grade") == ["1:a", "1:b", "1:c"]
    assert levels("arm:grade") == ["0:b", "0:c", "1:a", "1:b", "1:c"]


def test_a_new_profile_is_coded_like_the_data_whatever_its_types():
    design = build_design(parse_terms(["arm", "grade", "spline(dose, 3)"]), PATTERNS, {"grade": "b"})
    arm, dose, grade = PATTERNS.row(7)
    profile = design.profile({"arm": float(arm), "dose": dose, "grade": grade.upper()})
    assert_allclose(design.matrix(profile)[0], design.matrix(PATTERNS)[7], atol=1e-12)
    assert design.matrix(design.profile({"arm": True, "dose": 1, "grade": "a"}))[0, 1] == 1
    with pytest.raises(FitError, match="'grade' has no level 'z'"):
        design.profile({"arm": 1, "dose": 1, "grade": "z"})


def test_each_column_of_a_spline_is_one_at_its_own_knot_and_zero_at_the_others():
    design = build_design(parse_terms(["spline(dose, [0.5, 1, 3, 4])"]), PATTERNS, intercept=False)
    assert_allclose(design.matrix(pl.DataFrame({"dose": [0.5, 1, 3, 4]})), np.eye(4)[:, 1:], atol=1e-12)


def test_a_spline_is_straight_beyond_its_outer_knots():
    design = build_design(parse_terms(["spline(dose, [1, 2, 3])"]), PATTERNS)
    assert_allclose(np.diff(design.matrix(pl.DataFrame({"dose": [4, 5, 6]})), 2, axis=0), 0, atol=1e-12)


def test_a_number_given_as_a_bare_name_gets_advice_when_it_has_many_values():
    with pytest.raises(PipelineError, match=r"linear\(name\)"):
        build_design(parse_terms(["x"]), {"x": pl.Series(np.arange(900) / 7)})
