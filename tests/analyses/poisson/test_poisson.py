"""Poisson regression. The figures of glm are from R 4.2.2 on `registry()`, after survSplit."""

from math import log

import polars as pl
import pytest
from numpy.testing import assert_allclose

from tests.analyses.cohorts import clinical, registry, warnings_of


def test_poisson_regression_gives_glm_s_figures_without_population_rates():
    result = clinical(
        "poisson", registry().rename({"sex": "group"}), breaks="0 to 5 by 1", terms=["interval", "stage", "group"]
    )
    assert_allclose(
        result["coefficients"].select("estimate", "se")[5:].rows(),
        [(1.01246, 0.0788279), (0.0302995, 0.0747472)],
        atol=1e-6,
    )
    fit = result["fit"].select("log_likelihood", "deviance", "pearson", "aic", "df_residual").row(0)
    assert_allclose(fit, [-57.185557, 10.786692, 10.518631, 128.37111, 13], rtol=1e-6)
    ratios = result["term_tests"].filter(test="likelihood_ratio")["chi_square"]
    assert_allclose(ratios, [1.8823448, 174.70886, 0.16444441], rtol=1e-6)


def test_deaths_on_a_break_in_a_cell_without_person_time_still_count():
    data = pl.DataFrame({"time": [1.0, 0.5, 2.0, 1.5], "event": [1, 1, 0, 1], "arm": [0, 0, 1, 1]})
    result, warned = warnings_of(clinical, "poisson", data, breaks="0 to 3 by 1", terms=["arm"])
    assert "no person-time" in warned
    assert_allclose(result["coefficients"]["ratio"], [2 / 1.5, (1 / 3.5) / (2 / 1.5)], rtol=1e-6)


def test_a_baseline_by_interval_is_the_main_effect_of_an_interaction_with_time():
    # Two intervals saturate the model, so the slope joins the two crude rate ratios at the midpoints.
    times = [0.5, 1.5, 2, 2, 2, 0.25, 0.25, 1.25, 1.25, 1.5]
    data = pl.DataFrame({"time": times, "event": [1, 1, 0, 0, 0, 1, 1, 1, 1, 1], "stage": [1] * 5 + [2] * 5})
    early, late = (2 / 3.5) / (1 / 4.5), (3 / 1) / (1 / 3.5)
    tables = clinical("poisson", data, breaks=[0, 1, 2], terms=["interval", "stage", "stage:log(time)"])
    slope = tables["coefficients"].filter(term="stage:log(time)")
    assert slope.select("level", "estimate").rows() == [("2", pytest.approx(log(late / early) / log(1.5 / 0.5)))]
