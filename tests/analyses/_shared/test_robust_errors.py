"""Robust errors in every kind of model.

Figures are from R 4.2.2 with survival 3.5-3 and sandwich 3.0-2. Those marked "by refitting" are the infinitesimal
jackknife: R fitted the model again with each family's weights times 1 ± 0.0001, and summed the squared slopes.
"""

from math import exp

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from registry_surv.errors import PipelineError
from registry_surv.stats.regression import cox_curves, sandwich
from tests.analyses.cohorts import clinical, excess, popmort, registry, trial, warnings_of
from tests.analyses.routes import run_folder
from tests.report.reports import html_text

TRIAL = trial().with_columns(family=pl.col("id") // 3, whole=1 + pl.col("id") % 4)
ROW = pl.int_range(600)
REGISTRY = registry(600).with_columns(family=ROW // 15, w=0.5 + ROW % 4 / 2.5)
TERMS = ["arm", "linear(dose)"]
LATE = {"entry_time": "entry"}
SAMPLE = {"weight": "w", "cluster": "family"}
TREATED = {"profiles": {"treated": {"arm": 1, "dose": 2}}}
STRATIFIED = {"terms": TERMS, "ties": "efron", "strata": "centre", **SAMPLE}
CHANGING = {"terms": [*TERMS, "arm:log(time)"], "ties": "efron", **SAMPLE}
KINDS = {
    "cox": {"times": [10], "profiles": {"treated": {"arm": 1}}},
    "poisson": {"breaks": [0, 10, 50]},
    "parametric": {"times": [10]},
    "years_lost": {"exposure": "arm", "start": 0, "end": 20, "replicates": 5},
}


def close(got, expected):
    assert_allclose(got, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("columns", "keys", "se", "robust_score", "wald"),
    [  # coxph with robust = TRUE or cluster = family; for the term in time, after survSplit at every time
        (None, {"terms": TERMS, "robust": True}, [0.2298296, 0.093006708], 4.9374544, 5.1488146),
        (LATE, STRATIFIED, [0.23917075, 0.10843293], 0.82752292, 0.89334351),
        (LATE, CHANGING, [0.70821903, 0.10614624, 0.3278395], 1.1241799, 1.2371881),
        (
            None,
            {"terms": TERMS, "ties": "efron", "weight": "whole", "robust": True},
            [0.25808443, 0.10766225],
            3.7054104,
            3.9176976,
        ),
    ],
)
def test_cox_gives_coxph_s_errors_and_tests(columns, keys, se, robust_score, wald):
    tables = clinical("cox", TRIAL, columns, **keys)
    close(tables["coefficients"]["se"], se)
    close(tables["covariance"]["covariance"][0], se[0] ** 2)
    close(tables["term_tests"]["chi_square"], (tables["coefficients"]["estimate"] / pl.Series(se)) ** 2)
    assert dict(tables["tests"]["test", "chi_square"].rows()) == pytest.approx(
        {"robust_score": robust_score, "wald": wald}
    )


@pytest.mark.parametrize("exact_at_every_time", [True, False])
@pytest.mark.parametrize(
    ("keys", "se"),
    [(STRATIFIED, [0.079232375, 0.099262237, 0.079831565, 0.080561763]), (CHANGING, [0.079566844, 0.071466])],
)
def test_cox_s_curves_allow_for_the_clusters_in_the_baseline_too(keys, se, exact_at_every_time, monkeypatch):
    if not exact_at_every_time:
        monkeypatch.setattr(cox_curves, "_MOST_INFLUENCES", 0)
        monkeypatch.setattr(cox_curves, "_FEWEST_EXACT_TIMES", 6)
        monkeypatch.setattr(sandwich, "_ROWS_AT_ONCE", 2)  # less than a family
    close(clinical("cox", TRIAL, LATE, times=[5, 15], **TREATED, **keys)["summary"]["survival_se"], se)  # by refitting


def test_the_test_of_proportional_hazards_is_robust():
    # The dfbetas of arm x time by family, at the fit without it: their sum squared over their sum of squares.
    tables = clinical("cox", TRIAL, LATE, terms=TERMS, ties="efron", ph_transform="identity", **SAMPLE)
    close(tables["proportional_hazards"]["chi_square"][0], 0.76713342)


@pytest.mark.parametrize(
    ("keys", "se"),
    [  # glm after survSplit, and vcovCL(type = "HC0", cadjust = FALSE) by family and by patient
        ({"cluster": "family"}, [0.13349999, 0.1533655, 0.18325802, 0.12137306]),
        ({"robust": True}, [0.14008898, 0.15822019, 0.17609339, 0.14511106]),
    ],
)
def test_poisson_gives_glm_s_errors(keys, se):
    data = REGISTRY.drop("sex")
    tables = clinical("poisson", data, breaks="0 to 3 by 1", terms=["interval", "stage"], weight="w", **keys)
    close(tables["coefficients"]["se"], se)
    assert set(tables["term_tests"]["test"]) == {"wald"}
    assert tables["fit"]["aic", "deviance", "dispersion", "deviance_p_value"].row(0) == (None,) * 4


@pytest.mark.parametrize(
    ("likelihood", "se"),
    [  # by refitting the likelihood written out: the intercept, stage, and survival to 3 years in stage 2
        ("poisson", [0.17882531, 0.16149624, 0.039458625]),
        ("poisson_grouped", [0.17125575, 0.15553567, 0.037100879]),
        ("esteve", [0.16475215, 0.14930728, 0.037456086]),
        ("hakulinen_tenkanen", [0.17237492, 0.15690698, 0.038067478]),
    ],
)
def test_each_likelihood_of_the_excess_hazard(likelihood, se):
    keys = {"breaks": "0 to 3 by 1", "terms": ["interval", "stage"], "profiles": {"late": {"stage": 2}}, **SAMPLE}
    # A stratum in front shows that each finds its own patients.
    data = pl.concat([REGISTRY.head(450).with_columns(part=1), REGISTRY.with_columns(part=2)])
    tables = excess(data, popmort(by_age=0.08), likelihood=likelihood, by="part", **keys)
    coefficients = tables["coefficients"].filter(part=2)["se"]
    close([coefficients[0], coefficients[3], tables["predictions"]["relative_se"][-1]], se)


@pytest.mark.parametrize(
    ("distribution", "se", "median_se"),
    [  # survreg with cluster = family, and its predict
        ("weibull", [0.22747577, 0.19125, 0.093754841, 0.079508865], 1.8486514),
        ("lognormal", [0.27496317, 0.23325345, 0.10438963, 0.085142151], 1.8686003),
    ],
)
def test_parametric_gives_survreg_s_errors(distribution, se, median_se):
    keys = {"distribution": distribution, "cluster": "family", "quantiles": 0.5, **TREATED}
    tables = clinical("parametric", TRIAL, terms=TERMS, **keys)
    close(tables["coefficients"]["se"], se)
    close(tables["quantiles"]["t_se"], median_se)


def test_parametric_with_weights_late_entry_and_censored_intervals():
    # survreg's dfbetas times the weights. Its own `cluster` leaves the weights out of them in this version.
    weighted = clinical("parametric", TRIAL, terms=TERMS, **SAMPLE)
    close(weighted["coefficients"]["se"], [0.25275179, 0.22112146, 0.10240949, 0.086756823])
    late = clinical("parametric", TRIAL, LATE, terms=TERMS, distribution="exponential", **SAMPLE)
    close(late["coefficients"]["se"], [0.29383849, 0.23617481, 0.10519981])  # glm and vcovCL
    time, died = pl.col("time"), pl.col("event") == 1
    data = TRIAL.with_columns(a=(time - 2 * died).clip(0), b=pl.when(died).then(time))
    between = clinical("parametric", data, terms=TERMS, lower="a", upper="b", **SAMPLE)
    close(between["coefficients"]["se"], [0.31440813, 0.27445074, 0.12666647, 0.13103743])  # by refitting survreg


def test_parametric_keeps_only_wald_tests():
    tables = clinical("parametric", TRIAL, distribution=["exponential", "weibull"], fixed={"location": 3}, robust=True)
    assert tables["comparisons"]["test"].to_list() == ["wald", "wald"]
    assert tables["fit"]["aic", "clusters"].rows() == [(None, 120)] * 2


@pytest.mark.parametrize("kind", KINDS)
def test_neither_copies_of_a_patient_nor_the_size_of_the_weights_change_the_errors(kind):
    keys = {"terms": "arm", "weight": "w", "robust": True, **KINDS[kind]}
    once, warned = warnings_of(clinical, kind, TRIAL, **keys)
    thrice = clinical(kind, pl.concat([TRIAL] * 3).rename({"id": "who"}), {"patient_id": "who"}, **keys)
    for other in (thrice, *(clinical(kind, TRIAL.with_columns(pl.col("w") * k), **keys) for k in (1000, 0.001))):
        close(other["coefficients"]["se"], once["coefficients"]["se"])
        if "times" in keys:
            close(other["summary"]["survival_se"], once["summary"]["survival_se"])
    assert not warned


def test_imputation_pools_robust_errors():
    data = TRIAL.with_columns(known=pl.when(pl.col("id") % 7 > 0).then("arm"), again="arm")
    impute = {"supplied": {"known": ["arm", "again"]}}
    tables = clinical("cox", data, LATE, **STRATIFIED | {"terms": ["known", "linear(dose)"], "impute": impute})
    close(tables["coefficients"]["se"], [0.23917075, 0.10843293])  # coxph, since both copies are the truth
    data = REGISTRY.with_columns(known=pl.when(ROW % 7 > 0).then("stage"), again="stage")
    keys = {"breaks": "0 to 3 by 1", "terms": ["interval", "known"], **SAMPLE}
    tables = excess(data, popmort(by_age=0.08), impute={"supplied": {"known": ["stage", "again"]}}, **keys)
    close(tables["coefficients"]["se"][3], 0.16149624)


@pytest.mark.parametrize("design", ["sampled", "repeated"])
@pytest.mark.parametrize("kind", ["cox", "poisson", "excess_hazard", "parametric"])
def test_robust_limits_cover_the_truth_where_the_others_do_not(kind, design):
    studies, size, draw = 100, 300, np.random.default_rng(1)
    arm = draw.integers(2, size=studies * size)
    death = draw.exponential(1 / (0.2 * np.exp(0.5 * arm) + 0.02 * (kind == "excess_hazard")))
    data = pl.DataFrame({"arm": arm, "time": death.clip(max=4), "event": 1 * (death < 4)})
    data = data.with_columns(who=pl.int_range(pl.len()), sex=1, age=65, year=2000, study=pl.int_range(pl.len()) // size)
    if design == "sampled":  # half of those who die, and a fifth of the others
        data = data.with_columns(w=5 - 3 * pl.col("event"))
        data, keys = data.filter(draw.random(len(data)) < 1 / data["w"].to_numpy()), {"weight": "w"}
    else:
        data, keys = pl.concat([data] * 3), {}
    keys |= {"terms": "arm", "by": "study"}
    keys |= {"parametric": {"distribution": "exponential"}, "cox": {}}.get(kind, {"breaks": [0, 4]})

    def coverage(**errors):
        tables = excess(data, **keys, **errors) if kind == "excess_hazard" else clinical(kind, data, **keys, **errors)
        rows, truth = tables["coefficients"].filter(term="arm"), exp(-0.5 if kind == "parametric" else 0.5)
        return ((rows["ratio_lower"] < truth) & (truth < rows["ratio_upper"])).mean()

    assert coverage() < 0.88
    assert 0.9 <= coverage(cluster="who") <= 0.99


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("cox", {"ties": "discrete"}, "no robust errors"),
        ("cox", {"selection": {"method": "forward"}}, "score tests"),
        ("cox", {"term_tests": "score"}, "term_tests: wald"),
        ("cox", {"robust": False}, "robust: false"),
        ("cox", {"cluster": "famly"}, "famly"),
        ("parametric", {"term_tests": "likelihood_ratio"}, "term_tests: wald"),
        ("parametric", {"compare": "centre"}, "Wald tests"),
    ],
)
def test_what_is_not_defined_is_refused(kind, keys, message):
    with pytest.raises(PipelineError, match=message):
        clinical(kind, TRIAL, **{"terms": TERMS, "cluster": "family", **keys})


def test_too_few_clusters_give_a_warning_or_no_estimates():
    data = TRIAL.with_columns(ten=pl.col("id") % 10, odd=pl.col("family") == 0)
    assert "under 30 clusters" in warnings_of(clinical, "cox", data, terms=TERMS, cluster="ten")[1]
    assert "more clusters than coefficients" in clinical("cox", data, terms=TERMS, cluster="centre")["fit"]["note"][0]
    tables, warned = warnings_of(clinical, "poisson", data, breaks=[0, 50], terms=["arm", "odd"], cluster="family")
    assert "no robust error for level '1' of 'odd'" in tables["fit"]["note"][0] and "under 5 clusters" in warned


@pytest.mark.parametrize("kind", KINDS)
def test_the_report_says_which_errors_were_used(kind, tmp_path):
    text = html_text(run_folder(tmp_path, kind, TRIAL, report={}, terms="arm", **SAMPLE, **KINDS[kind]))
    assert "robust (sandwich), with each value of family as a cluster. The weights are sampling weights." in text
    assert "Likelihood ratio" not in text and "model-based" not in text
