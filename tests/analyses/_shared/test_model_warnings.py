"""What a model says of its patients and of its fit, and that it keeps quiet when they are sound."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from tests.analyses.cohorts import clinical, excess, popmort, trial, warnings_of
from tests.analyses.routes import REGISTRY, from_python

KINDS = {
    "cox": {},
    "poisson": {"breaks": [0, 10, 50]},
    "parametric": {},
    "years_lost": {"exposure": "arm", "start": 0, "end": 20, "replicates": 0},
}
YEARLY = {"breaks": "0 to 5 by 1"}


def said(kind, frame, columns=None, **keys):
    if kind == "excess_hazard":
        return warnings_of(excess, frame, **keys)[1]
    return warnings_of(clinical, kind, frame, columns, **keys)[1]


def cohort(size=3000, shapes=(1, 1), cured=0.0, others=0.0):
    """Weibull times with a shape for each arm, and five years' follow-up. `others` is the population's rate."""
    draw = np.random.default_rng(2)
    arm = draw.integers(2, size=size)
    death = draw.weibull(np.array(shapes)[arm]) * np.where(draw.random(size) < cured, np.inf, 3 - arm)
    death = np.minimum(death, draw.exponential(1 / others, size)) if others else death
    frame = pl.DataFrame({"arm": arm, "noise": draw.integers(4, size=size), "time": death.clip(max=5)})
    return frame.with_columns(event=1 * (death < 5), sex=1, age=65, year=2000)


@pytest.mark.parametrize("kind", KINDS)
def test_weights_that_cannot_be_frequencies(kind):
    keys = {"terms": "arm", "weight": "w", **KINDS[kind]}
    assert "set `robust: true`" in said(kind, trial(), **keys)
    assert not said(kind, trial().with_columns(pl.col("w").ceil()), **keys)


def test_rows_of_one_patient_matter_when_many_overlap():
    data, roles = trial().rename({"id": "who"}).with_columns(entry=0.0), {"patient_id": "who", "entry_time": "entry"}
    first = data.with_columns(time=pl.col("time") / 2, event=0)
    start_stop = pl.concat([first, data.with_columns(entry=pl.col("time") / 2)], how="vertical_relaxed")
    assert "overlap" in said("cox", pl.concat([data, data.head(40)]), roles, terms="arm")
    assert not said("cox", pl.concat([data, data.head(5)]), roles, terms="arm")
    assert not said("cox", start_stop, roles, terms="arm")
    assert not said("cox", pl.concat(data.with_columns(site=site) for site in (1, 2)), roles, terms="arm", by="site")


@pytest.mark.parametrize(("kind", "remedy"), [("cox", "`impute`"), ("parametric", "Give missing values a level")])
def test_a_stratum_that_loses_many_patients_is_named(kind, remedy):
    data = trial(400).with_columns(pl.when((pl.col("id") % 10 > 0) | (pl.col("id") > 360)).then("arm"))
    assert not said(kind, data, terms="arm")
    warned = said(kind, data, terms="arm", by="centre")
    assert "missing value of arm" in warned and remedy in warned and "(centre 0)" in warned


@pytest.mark.parametrize(
    ("kind", "keys", "mended"),
    [
        ("cox", {"terms": ["arm", "noise"]}, "arm:step(time, 1)"),
        ("cox", {"terms": ["linear(arm)"], "robust": True}, "linear(arm):log(time)"),
        ("poisson", {"terms": ["interval", "arm"], "breaks": "0 to 5 by 1/4"}, "arm:interval"),
        ("excess_hazard", {"terms": ["spline(log(time), 3)", "arm"], "breaks": "0 to 5 by 1/4"}, "arm:log(time)"),
    ],
)
def test_crossing_hazards_are_found_until_the_model_allows_for_them(kind, keys, mended):
    data = cohort(shapes=(1.3, 0.8), others=0.02)
    warned = said(kind, data, **keys)
    assert "not proportional" in warned and "noise" not in warned
    assert not said(kind, data, **keys | {"terms": [*keys["terms"], mended]})


@pytest.mark.parametrize("kind", ["poisson", "excess_hazard"])
def test_dispersion_from_a_missing_interaction(kind):
    data = cohort(others=0.02).with_columns(arm=(pl.col("arm") + pl.col("noise")) % 2, noise=pl.col("noise") % 2)
    assert "dispersion" in said(kind, data, terms=["interval", "arm", "noise"], **YEARLY)
    assert not said(kind, data, terms=["interval", "arm", "noise", "arm:noise"], **YEARLY)


@pytest.mark.parametrize(("kind", "keys"), [("poisson", {}), ("excess_hazard", {"likelihood": "esteve"})])
def test_a_falling_hazard_needs_narrow_intervals_and_a_baseline(kind, keys):
    data = cohort(shapes=(0.6, 0.6), others=0.02)
    assert "too wide for a constant hazard, most of all from 0 to 2" in said(
        kind, data, terms=["interval", "arm"], breaks=[0, 2, 5], **keys
    )
    assert "Add `interval`" in said(kind, data, terms="arm", breaks="0 to 5 by 1/12", **keys)
    assert not said(kind, data, terms=["log(time)", "arm"], breaks="0 to 5 by 1/12", **keys)


def test_a_parametric_curve_far_from_the_data():
    data = cohort(cured=0.5)
    assert "from Kaplan-Meier's estimate" in said("parametric", data, distribution="exponential")
    assert not said("parametric", data, distribution=["exponential", "gompertz"])
    assert " for arm " in said("parametric", cohort(shapes=(2, 0.7)), terms="arm")
    assert not said("parametric", cohort(shapes=(2, 0.7)), terms="arm", parameter_terms={"scale": "arm"})
    net = {"patients": REGISTRY, "popmort": popmort(), "net": True, "distribution": "exponential"}
    data = cohort(cured=0.5, others=0.02)
    assert "from Pohar Perme's estimate" in warnings_of(from_python, "parametric", data, **net)[1]
    assert not warnings_of(from_python, "parametric", data, cure=True, fixed={"cure": 0.5}, **net)[1].count(
        "fits badly"
    )


def test_censoring_that_depends_on_a_term_is_no_misfit():
    data = cohort(20_000).with_columns(time=pl.col("time") / (1 + 3 * pl.col("arm")))
    data = data.with_columns(end=5 - 4.8 * pl.col("arm"))
    data = data.with_columns(
        time=pl.min_horizontal("time", "end"), event=pl.col("event") * (pl.col("time") < pl.col("end"))
    )
    assert not said("parametric", data, terms="arm")


@pytest.mark.parametrize(
    ("kind", "keys"),
    [("cox", {}), ("parametric", {}), ("poisson", {"terms": ["interval", "arm"], **YEARLY})],
)
def test_a_slight_misfit_is_not_worth_a_warning_in_a_million_patients(kind, keys):
    data = cohort(20_000, shapes=(1.03, 0.97)).with_columns(n=50)
    tables, warned = warnings_of(clinical, kind, data, **{"terms": "arm", "weight": "n", **keys})
    assert not warned
    if kind == "cox":
        assert tables["proportional_hazards"]["p_value"][0] < 1e-10


@pytest.mark.parametrize("code", [9999.0, 99_999_999.0])
@pytest.mark.parametrize(
    ("kind", "expected"),
    [  # R 4.2.2 with the code 9999: coxph with Breslow's ties, survreg and glm. The row has no weight in any of them.
        ("cox", (-0.1811602, 0.1016288)),
        ("parametric", (0.2101263, 0.09068717)),
        ("poisson", (-0.2188309, 0.1007242)),
    ],
)
def test_a_censored_outlier_does_not_stop_the_fit(kind, expected, code):
    outlier = pl.DataFrame({"time": [45], "event": [0], "dose": [code], "arm": [1]})
    data = pl.concat([trial().select(outlier.columns), outlier])
    keys = {"breaks": [0, 50]} if kind == "poisson" else {}
    tables, warned = warnings_of(clinical, kind, data, terms=["arm", "linear(dose)"], **keys)
    assert_allclose(tables["coefficients"].filter(term="linear(dose)")["estimate", "se"].row(0), expected, rtol=1e-5)
    assert "'dose' has values far from all the others" in warned


@pytest.mark.parametrize(("time", "dose"), [(0.5, -9999.0), (45.0, 9999.0)])
def test_an_outlier_that_dies_first_or_last_adds_nothing_to_a_cox_model(time, dose):
    outlier = pl.DataFrame({"time": [time], "event": [1], "dose": [dose], "arm": [1]})
    data = pl.concat([trial().select(outlier.columns), outlier], how="vertical_relaxed")
    tables = clinical("cox", data, terms=["arm", "linear(dose)"])
    assert_allclose(
        tables["coefficients"]["estimate", "se"].row(1), (-0.1811602, 0.1016288), rtol=1e-5
    )  # R, without it


def test_nulls_in_a_cox_model_have_reasons():
    data = trial().with_columns(time=pl.col("time") - 1)
    keys = {"terms": "arm", "profiles": {"treated": {"arm": 1}}, "times": [1, 5, 99], "predict_from": 2}
    tables, warned = warnings_of(clinical, "cox", data, ph_transform="log", **keys)
    assert "has no log time" in warned and tables["proportional_hazards"]["chi_square"].null_count() == 0
    assert tables["summary"]["note"].to_list() == [
        "the curve starts after this time",
        None,
        "nobody is followed this long",
    ]
    tables, warned = warnings_of(clinical, "cox", trial(), terms=["arm", "arm:log(time)"], ph_transform="log")
    assert "own terms in time" in tables["proportional_hazards"]["note"][0] and not warned


def test_nulls_in_a_parametric_model_have_reasons():
    falling = clinical("parametric", cohort(cured=0.5), distribution="gompertz", quantiles=[0.1, 0.9], times=[0, 1])
    assert falling["quantiles"]["note"].to_list() == [None, "survival never falls this far"]
    assert falling["summary"]["note"].to_list() == ["there is no hazard at time 0", None]
    rising = clinical("parametric", cohort(shapes=(2, 2)), distribution="gompertz")
    assert "nobody is cured" in rising["cure"]["note"][0]


def test_figures_that_cannot_be_given_are_explained():
    assert "One bootstrap sample" in said("years_lost", trial(), **KINDS["years_lost"] | {"replicates": 1})
    early = cohort(others=0.02).with_columns(entry=pl.when(pl.col("time") > 3).then(3).otherwise(0))
    data = early.filter(~pl.col("time").is_between(2, 3))
    patients = {**REGISTRY, "columns": {**REGISTRY["columns"], "entry_time": "entry"}}
    keys = {"patients": patients, "popmort": popmort(), "terms": ["interval"], **YEARLY}
    assert "starts at 2, so predicted survival stops" in warnings_of(from_python, "excess_hazard", data, **keys)[1]
