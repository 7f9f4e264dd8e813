"""Cox regression through the public function. Figures marked R are from R 4.2.2 and survival 3.5-3, on `trial()`."""

import polars as pl
import pytest
from numpy.testing import assert_allclose

from registry_surv.errors import DataError, PipelineError
from tests.analyses.cohorts import clinical, trial, warnings_of

TERMS = ["arm", "linear(dose)", "grade"]
LATE = {"entry_time": "entry"}
PROFILE = {"treated": {"arm": 1, "dose": 2, "grade": "b"}}


def cox(frame=None, columns=None, **keys):
    return clinical("cox", trial() if frame is None else frame, columns, **{"terms": TERMS, **keys})


def close(got, expected):
    assert_allclose(got, expected, rtol=2e-6, atol=2e-7)


@pytest.mark.parametrize(
    ("ties", "estimate", "se", "log_likelihood", "score"),
    [  # R: coxph(Surv(time, event) ~ arm + dose + grade, ties = "breslow", "efron", "exact")
        ("breslow", [0.19225189, -0.15146962, -0.25173652, 0.066822624], 0.24215904, -285.28568, 4.6780063),
        ("efron", [0.20705424, -0.15171349, -0.26217895, 0.076023346], 0.24233241, -283.19135, 4.9269098),
        ("discrete", [0.20484556, -0.16079319, -0.26552355, 0.070696154], 0.24948564, -221.23858, 4.9561928),
    ],
)
def test_each_treatment_of_ties_gives_r_s_figures(ties, estimate, se, log_likelihood, score):
    result = cox(ties=ties)
    close(result["coefficients"]["estimate"], estimate)
    close([result["coefficients"]["se"][0], result["fit"]["log_likelihood"][0]], [se, log_likelihood])
    close(result["tests"].filter(test="score")["chi_square"], score)


def test_late_entry_strata_and_fractional_weights_give_r_s_fit_residuals_and_curves():
    # R: coxph(Surv(entry, time, event) ~ arm + dose + grade + strata(centre), weights = w, robust = FALSE)
    keys = {"ties": "efron", "strata": "centre", "weight": "w", "ph_transform": "identity"}
    result = cox(columns=LATE, residuals=True, profiles=PROFILE, times=[5, 15], **keys)
    close(result["coefficients"]["estimate"], [0.17124248, -0.039429124, -0.10708425, 0.20584681])
    close(result["coefficients"]["se"], [0.23698214, 0.10246536, 0.28210672, 0.29804386])
    close(result["proportional_hazards"]["chi_square"], [0.44076405, 8.6056477e-05, 2.0494019, 2.5733898])
    close(result["residuals"]["martingale"][:4], [0.87463855, 0.84988513, -0.11448499, -1.9767114])
    scores = result["term_residuals"].filter(term="linear(dose)")["score"]
    close(scores[:4], [0.85034722, -0.16298196, -0.019473808, 2.7113917])
    close(result["summary"]["survival"], [0.76822311, 0.40981557, 0.70984129, 0.28310826])
    close(result["summary"]["survival_se"], [0.076425686, 0.10341408, 0.076208059, 0.099791])


def test_the_default_test_of_proportional_hazards_is_cox_zph_s():
    result = cox(columns=LATE, ties="efron", strata="centre", residuals=True)
    close(result["proportional_hazards"]["chi_square"], [0.1066232, 0.012043307, 0.58058293, 0.67883269])  # R
    close(result["residuals"]["deviance_residual"][:4], [1.391163, 1.3849877, -0.51625358, -2.1678035])  # R


def test_time_dependent_terms_equal_r_on_rows_split_at_every_time():
    terms = ["arm", "linear(dose)", "arm:log(time)", "linear(dose):step(time, 10)"]
    profiles = {"treated": {"arm": 1, "dose": 2}}
    result = cox(columns=LATE, terms=terms, ties="efron", residuals=True, profiles=profiles, times=[5, 15])
    close(result["coefficients"]["estimate"], [0.089098282, -0.027704085, 0.008517494, -0.29456458])
    close(result["coefficients"]["se"], [0.55715308, 0.12233282, 0.27524614, 0.21249296])
    close(result["residuals"]["martingale"][:4], [0.88001333, 0.88229078, -0.099205766, -2.1789912])
    scores = result["term_residuals"].filter(term="arm:log(time)")["score"]
    close(scores[:4], [-0.36696573, 0.66407788, -0.10233037, 2.6456873])
    # R's curve is survfit at 0, after centring the covariates on the profile: its `id` argument gives other errors.
    close(
        result["summary"].select("survival", "survival_se").rows(),
        [(0.69854855, 0.06253676), (0.28551605, 0.06462905)],
    )


def test_a_spline_spans_the_same_curves_as_r_s_ns():
    result = cox(terms=["arm", "spline(dose, 3)"])
    close([result["coefficients"]["estimate"][0], result["fit"]["log_likelihood"][0]], [0.089228922, -285.24341])
    close(result["knots"]["knot"], [trial()["dose"].quantile(share / 3, "linear") for share in range(4)])


def test_product_limit_curves_and_likelihood_ratio_tests_of_terms_give_r_s_figures():
    keys = {"profiles": {"a": {"arm": 1, "dose": 2}}, "times": [5, 15, 99], "term_tests": ["likelihood_ratio", "score"]}
    result = cox(terms=TERMS[:2], baseline="product_limit", **keys)
    close(result["summary"]["survival"][:2], [0.75969569, 0.36283715])
    assert result["summary"]["survival"][2] is None  # nobody is followed so long
    close(result["term_tests"].filter(term="linear(dose)", test="likelihood_ratio")["chi_square"], 3.1486555)


@pytest.mark.parametrize("ties", ["breslow", "efron", "discrete"])
def test_a_weight_of_three_equals_three_rows(ties):
    data = trial(60).with_columns(w=1 + 2 * (pl.col("id") % 3 == 0))
    keys = {"terms": ["arm", "spline(dose, 2)"], "ties": ties, "profiles": {"a": {"arm": 1, "dose": 2}}}
    weighted, repeated = cox(data, weight="w", **keys), cox(pl.concat([data, *[data.filter(w=3)] * 2]), **keys)
    for table in ("coefficients", "tests", "proportional_hazards", "curve", "levels"):
        close(*(result[table].select(pl.selectors.numeric()).to_numpy() for result in (weighted, repeated)))


def test_cutting_a_patient_into_start_stop_rows_changes_nothing():
    data = trial().with_columns(entry=0)
    first = data.with_columns(event=pl.col("event") * (pl.col("time") <= 6), time=pl.col("time").clip(0, 6))
    rows = pl.concat([first, data.filter(pl.col("time") > 6).with_columns(entry=6)])
    whole, cut = cox(), cox(rows, {**LATE, "patient_id": "id"})
    close(cut["coefficients"]["se"], whole["coefficients"]["se"])
    assert cut["levels"]["patients"].to_list() == whole["levels"]["patients"].to_list()


def test_age_as_the_time_scale_is_late_entry_at_the_age_of_diagnosis():
    data = trial().with_columns(age=40 + pl.col("id") % 17 * 0.7)
    shifted = data.with_columns(entry="age", time=(pl.col("age") + pl.col("time")).round(6))
    by_age = cox(data, {"age": "age"}, time_scale="age")
    close(by_age["coefficients"]["estimate"], cox(shifted, LATE)["coefficients"]["estimate"])


def test_a_death_at_time_zero_has_everyone_in_its_risk_set():
    data = pl.DataFrame({"time": [0, 1, 2, 3], "event": [1, 1, 1, 0], "arm": [0, 1, 0, 1]})
    fit = cox(data, terms=["arm"])["fit"]
    close(-fit["null_log_likelihood"][0], pl.Series([4.0, 3, 2]).log().sum())


def test_by_fits_each_stratum_as_if_alone_and_a_failure_spares_the_others():
    data = trial().with_columns(event=pl.when(centre=1, grade="c").then(0).otherwise("event"))
    result, warned = warnings_of(cox, data, by="centre")
    assert "level 'c' of 'grade'" in warned
    assert result["fit"]["converged"].to_list() == [True, False]
    assert result["coefficients"].filter(centre=1)["estimate"].to_list() == [None] * 4
    close(result["coefficients"].filter(centre=0)["estimate"], cox(data.filter(centre=0))["coefficients"]["estimate"])


@pytest.mark.parametrize(
    ("change", "terms", "message"),
    [
        (
            {"twice": 2 * pl.col("dose") + 1},
            ["linear(dose)", "arm", "linear(twice)"],
            "'linear(twice)' is collinear with 'linear(dose)'.",
        ),
        ({"early": -pl.col("time")}, ["arm", "linear(early)"], "'linear(early)' goes to infinity"),
        ({"event": pl.col("event") * (pl.col("grade") != "a")}, TERMS, "reference level 'a' of 'grade'"),
        ({"flat": pl.lit(0.1)}, ["arm", "linear(flat)"], "'linear(flat)' does not vary"),
        ({"event": pl.lit(0)}, TERMS, "no events"),
    ],
)
def test_a_model_without_estimates_says_why_and_shows_none(change, terms, message):
    result, warned = warnings_of(cox, trial().with_columns(**change), terms=terms)
    assert message in warned
    assert message in result["fit"]["note"][0]
    assert result["coefficients"]["estimate"].count() == result["fit"]["log_likelihood"].count() == 0


def test_a_term_that_is_constant_within_the_baseline_strata_is_named():
    assert "'centre' does not vary" in warnings_of(cox, terms=["arm", "centre"], strata="centre")[1]


def test_a_covariate_that_nobody_has_stops_the_run():
    with pytest.raises(DataError, match="lack a value of dose"):
        cox(trial().with_columns(dose=pl.lit(None, pl.Float64)))


def test_selection_enters_the_term_with_the_largest_score_and_respects_the_hierarchy():
    terms = [*TERMS, "arm:grade"]
    steps = cox(terms=terms, selection={"method": "forward", "entry_level": 1})["selection"]
    assert steps["term"][0] == "linear(dose)"
    close(steps["chi_square"][0], cox(terms=["linear(dose)"])["tests"].filter(test="score")["chi_square"])
    assert steps["term"][-1] == "arm:grade"
    backward = cox(terms=terms, selection={"method": "backward", "stay_level": 1e-9, "keep": ["arm"]})
    assert backward["coefficients"]["term"].to_list() == ["arm"]


def test_selection_may_end_with_no_terms():
    result = cox(selection={"method": "stepwise", "entry_level": 1e-9}, profiles=PROFILE)
    assert result["coefficients"].is_empty()
    close([result["fit"]["log_likelihood"][0], result["selection"]["chi_square"][0]], [-287.66522, 4.6780063])  # R


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"reference": {"grade": "z"}}, "no level 'z'"),
        ({"profiles": {"a": {"arm": 1}}}, "needs a value for dose, grade"),
        ({"profiles": {"a": {"arm": 7, "dose": 1, "grade": "a"}}}, "no level '7'"),
        ({"terms": ["linear(grade)"]}, "needs numbers"),
        ({"terms": ["log(time)"]}, "baseline hazard"),
        ({"terms": ["arms"]}, "arm"),
    ],
)
def test_a_slip_in_the_settings_is_refused(keys, message):
    with pytest.raises(PipelineError, match=message):
        cox(**keys)


@pytest.mark.parametrize(("keys", "unseen"), [({}, "3"), ({"predict_from": 2}, "1"), ({"predict_from": 6}, None)])
def test_a_predicted_curve_warns_of_the_time_with_nobody_at_risk(keys, unseen):
    # Nobody is at risk from 0 to 2, nor from 5 to 6.
    times = {"entry": [2, 2, 2, 6, 6, 6], "time": [3, 4, 5, 7, 8, 9]}
    data = pl.DataFrame({**times, "event": [1, 1, 0, 1, 1, 0], "arm": [0, 1, 0, 1, 0, 1]})
    tables = clinical("cox", data, {"entry_time": "entry"}, terms="arm", profiles={"p": {"arm": 1}}, times=[8], **keys)
    found = tables["warnings"]["message"].str.extract(r"at risk for a time of (\S+)").to_list()
    assert found == ([unseen] if unseen else [])
