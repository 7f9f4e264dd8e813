"""Robust errors of curves and rates, against R's survival 3.5-3 and against the definition."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

import registry_surv
from registry_surv import PipelineError
from tests.analyses.routes import LATE_ENTRY, REGISTRY, arithmetic_cohort, from_python, gompertz_popmort, late_entrants

ROW = np.arange(12)
SAMPLE = late_entrants().with_columns(
    w=0.5 + ROW % 4 / 2.5 + 3 * (ROW == 4), who=pl.Series([1, 2, 3, 4, 5, 1, 7, 2, 9, 10, 11, 12])
)
CLUSTERED = {**LATE_ENTRY, "columns": {**LATE_ENTRY["columns"], "patient_id": "who"}}


@pytest.mark.parametrize(
    ("patients", "survival", "hazard", "mean"),
    [
        (LATE_ENTRY, [0.04408506, 0.16218782, 0.14350465], [0.04408506, 0.17283859, 0.35227387], 0.71666510),
        (CLUSTERED, [0.04408506, 0.15853388, 0.13894427], [0.04408506, 0.16765167, 0.34394810], 0.67816435),
    ],
)
def test_a_curve_has_the_errors_of_survfit(patients, survival, hazard, mean):
    # survfit(Surv(start, time, event) ~ 1, weights = w, cluster = who, robust = TRUE, influence = TRUE): std.err,
    # std.chaz, and the root of the sum of squared areas under influence.surv. The second stratum must not disturb it.
    frame = pl.concat([SAMPLE.with_columns(site=1), SAMPLE.head(7).with_columns(site=2)])
    keys = {"weight": "w", "robust": True, "times": [2, 3, 8], "mean_to": 8, "by": "site"}
    tables = from_python("curve", frame, patients=patients, **keys)
    assert tables["summary"]["observed_se"][:3].to_list() == approx(survival)
    assert tables["summary"]["cumulative_hazard_se"][:3].to_list() == approx(hazard)
    assert tables["means"]["mean_se"][0] == approx(mean)


def test_without_weights_or_late_entry_it_is_greenwoods_error():
    frame = SAMPLE.with_columns(time=pl.col("time") - 2)  # with a death at time 0
    plain, robust = (from_python("curve", frame, robust=each)["curve"]["observed_se"] for each in (False, True))
    assert robust.to_list() == approx(plain.to_list())


@pytest.mark.parametrize(("start", "older", "within"), [(None, 8, 0.02), (0.5, 8, 0.02), (None, -15, 0.002)])
def test_net_survivals_error_is_the_spread_of_each_patients_influence(start, older, within):
    # Survivors are sampled thinly, and weigh more. Each copy of the cohort nudges one patient's weight.
    cohort = arithmetic_cohort().head(60).with_columns(age=pl.col("age") + older, w=6.5 - 5 * pl.col("event"))
    copies = cohort.with_row_index("who").join(pl.DataFrame({"copy": range(-1, 60)}), how="cross")
    copies = copies.with_columns(w=pl.col("w") * (1 + 1e-6 * (pl.col("who") == pl.col("copy"))))
    keys = {"weight": "w", "methods": "pohar_perme", "times": [1, 2.5, 5], "by": "copy", "conditional_on": start}
    summary = from_python("curve", copies, patients=REGISTRY, popmort=gompertz_popmort(), robust=True, **keys)[
        "summary"
    ]
    net = summary["relative"].to_numpy().reshape(-1, 3)
    spread = np.sqrt((((net[1:] - net[0]) / 1e-6) ** 2).sum(axis=0))
    assert summary["relative_se"][:3].to_list() == approx(spread.tolist(), rel=within)


@pytest.mark.parametrize(
    ("patients", "first"), [(LATE_ENTRY, (0.05603276, 0.30515071)), (CLUSTERED, (0.05809981, 0.29429419))]
)
def test_a_rate_has_the_sandwich_limits_of_a_poisson_model(patients, first):
    # In R: survSplit at 4.5, glm(event ~ 1 + offset(log(time - start)), weights = w), and its sandwich by patient.
    rates = from_python("rates", SAMPLE, patients=patients, weight="w", robust=True, breaks=[0, 4.5, 10])["rates"]
    assert rates.select("rate_lower", "rate_upper").rows() == [approx(first), approx((0.08532381, 0.42724961))]


def test_a_rate_without_events_has_a_limit_from_the_patients_who_were_seen():
    frame = pl.DataFrame({"time": [1, 1], "event": 0, "w": 50.5})
    rates = from_python("rates", frame, weight="w", robust=True, breaks=[0, 2])["rates"]
    assert rates.select("rate_lower", "rate_upper").row(0) == approx((0, -np.log(0.025) / 2))


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("curve", {}),
        ("rates", {"breaks": [0, 5]}),
        ("rank_test", {"compare": "arm"}),
        ("mantel_byar", {"compare": "arm"}),
        ("turnbull", {"lower": "start", "upper": "time"}),
        ("distribution_check", {}),
    ],
)
def test_weights_that_cannot_be_frequencies_are_warned_of(kind, keys):
    def warns(**more):
        return "cannot be frequencies" in " ".join(from_python(kind, SAMPLE, **keys, **more)["warnings"]["message"])

    assert warns(weight="w") and not warns(weight="n")
    if kind in ("curve", "rates"):
        assert not warns(weight="w", robust=True)


def test_bands_cannot_be_robust():
    with pytest.raises(PipelineError, match="'robust' cannot go with 'bands'"):
        registry_surv.curve(SAMPLE, **LATE_ENTRY, robust=True, bands="hall_wellner")
