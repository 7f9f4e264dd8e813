from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from registry_surv.analyses.curve.bands import equal_precision_critical_value, hall_wellner_critical_value
from registry_surv.errors import PipelineError
from tests.analyses.routes import CLINICAL, LATE_ENTRY, at, from_python, late_entrants, repeated

FOUR = pl.DataFrame({"time": [1, 2, 3, 5], "event": [1, 0, 1, 0]})
TABLES = ["curve", "summary", "quantiles", "means", "bands"]
DEATH_TIMES = [2, 3, 4, 6, 8, 9]


def curve(frame, **keys):
    return from_python("curve", frame, **keys)


# R survival 3.5-3, survfit(Surv(start, time, event) ~ 1) on the repeated rows, with stype and ctype 1 1, 2 1 and 2 2.
@pytest.mark.parametrize(
    ("keys", "survival", "se"),
    [
        (
            {},
            [0.9166667, 0.6346154, 0.5192308, 0.3708791, 0.2472527, 0.1236264],
            [0.0797856, 0.1296912, 0.1292518, 0.1279983, 0.1321763, 0.1095873],
        ),
        (
            {"estimator": "breslow", "variance": "aalen"},
            [0.9200444, 0.6763628, 0.5639195, 0.4237727, 0.3036464, 0.1841708],
            [0.0766704, 0.1183405, 0.1224394, 0.1256815, 0.1354785, 0.1234178],
        ),
        ({"estimator": "fleming_harrington"}, [0.9200444, 0.6475891, 0.5350431, 0.3926127, 0.2813193, 0.1706288], None),
    ],
)
def test_estimators_under_late_entry_and_weights_equal_r(keys, survival, se):
    rows = at(curve(late_entrants(), patients=LATE_ENTRY, weight="n", **keys)["curve"], DEATH_TIMES)
    assert rows["at_risk"].to_list() == [12, 13, 11, 7, 3, 2]
    assert rows["observed"].to_list() == approx(survival, abs=1e-7)
    assert rows["cumulative_hazard"][-1] == approx(1.6918914, abs=1e-7)
    assert se is None or rows["observed_se"].to_list() == approx(se, abs=1e-7)


def test_a_weight_of_three_is_three_rows():
    keys = {"patients": LATE_ENTRY, "bands": "hall_wellner"}
    weighted, rows = curve(late_entrants(), weight="n", **keys), curve(repeated(late_entrants()), **keys)
    for name in TABLES:
        assert_frame_equal(weighted[name], rows[name], check_dtypes=False)


def test_strata_equal_separate_analyses():
    together = curve(late_entrants(), patients=LATE_ENTRY, by="arm", times=[3, 8], bands="equal_precision")
    for arm in (1, 2):
        alone = curve(late_entrants().filter(arm=arm), patients=LATE_ENTRY, times=[3, 8], bands="equal_precision")
        for name in TABLES:
            assert_frame_equal(together[name].filter(arm=arm).drop("arm"), alone[name])


def test_a_death_at_time_zero_counts():
    rows = curve(pl.DataFrame({"time": [0, 0, 1, 2], "event": [1, 0, 1, 0]}))["curve"]
    assert rows.select("t", "at_risk").rows() == [(0, 4), (1, 2), (2, 1)]
    assert rows["observed"].to_list() == approx([3 / 4, 3 / 8, 3 / 8])


def test_a_death_on_a_chosen_time_counts_whatever_the_unit():
    frame = pl.DataFrame({"time": range(1, 25), "event": 1})
    summary = curve(frame, patients={**CLINICAL, "time_unit": "months"}, times=[f"{m}/12" for m in range(1, 25)])[
        "summary"
    ]
    assert summary["observed"].to_list() == approx([1 - m / 24 for m in range(1, 25)])
    assert summary["at_risk"].to_list() == list(range(24, 0, -1))


def test_past_the_last_exit_survival_is_unknown_unless_all_died():
    tables = curve(FOUR, times=[5, 6], mean_to=[5, 6])
    assert tables["summary"]["observed"].to_list() == [approx(3 / 8), None]
    assert tables["means"]["mean"].to_list() == [approx(1 + 2 * 3 / 4 + 2 * 3 / 8), None]
    tables = curve(FOUR.with_columns(event=1), times=6, mean_to=6)
    assert tables["summary"].select("observed", "observed_se").row(0) == (0, None)
    assert tables["means"]["mean"].item() == approx(11 / 4)


def test_survival_is_not_carried_across_an_empty_risk_set():
    frame = pl.DataFrame({"start": [0, 0, 3, 3], "time": [1, 2, 4, 5], "event": [1, 0, 1, 0]})
    tables = curve(frame, patients=LATE_ENTRY)
    assert tables["curve"]["observed"].to_list() == [1, 0.5, 0.5, None, None]
    assert tables["warnings"]["message"].str.contains("Nobody is at risk").any()


def test_on_an_age_scale_the_curve_starts_at_the_first_entry():
    frame = FOUR.with_columns(start=60, time=pl.col("time") + 60)
    tables = curve(frame, patients=LATE_ENTRY, times=[50, 63])
    assert tables["summary"]["observed"].to_list() == [None, approx(3 / 8)]
    assert tables["means"].select("t_start", "t_end", "mean").row(0) == approx((60, 63, 2.5))
    assert tables["warnings"]["message"].str.contains("conditional on reaching").any()


def test_conditional_survival_is_a_ratio_of_survival():
    frame = repeated(late_entrants())
    whole = curve(frame, times=[3, 8])["summary"]["observed"]
    assert curve(frame, times=8, conditional_on=3)["summary"]["observed"].item() == approx(whole[1] / whole[0])


def test_a_period_design_counts_only_the_time_in_its_window():
    frame = pl.DataFrame(
        {
            "dx": ["2000-01-01", "2000-01-01", "2000-01-01", "2002-01-01", "2002-01-01"],
            "out": ["2001-01-01", "2003-01-01", "2009-01-01", "2002-07-01", "2009-01-01"],
            "event": 1,
        }
    )
    patients = {
        "columns": {"diagnosis_date": "dx", "exit_date": "out", "status": "event"},
        "status": CLINICAL["status"],
    }
    keys = {"patients": patients, "design": "period", "window": ["2002-01-01", "2004-12-31"], "times": [1.5, 4]}
    # The death at 1 year is before the window. One of 2 dies at half a year, and one of 2 at three years.
    assert curve(frame, **keys)["summary"]["observed"].to_list() == approx([1 / 2, 1 / 4])


@pytest.mark.parametrize(("variance", "number"), [("peto", 2), ("peto_remaining", 1)])
def test_peto_errors(variance, number):
    se = curve(FOUR, variance=variance, times=3)["summary"]["observed_se"].item()
    assert se == approx(3 / 8 * np.sqrt(5 / 8 / number))


def test_error_of_the_mean():
    row = curve(FOUR, mean_to=5)["means"].row(0, named=True)
    variance = (2 * 3 / 4 + 2 * 3 / 8) ** 2 / (4 * 3) + (2 * 3 / 8) ** 2 / (2 * 1)
    assert (row["mean_se"], row["mean_se_corrected"]) == approx((np.sqrt(variance), np.sqrt(2 * variance)))


def test_quantiles_of_complete_data_are_sample_quantiles():
    frame = pl.DataFrame({"time": [1, 2, 4, 8, 16, 32], "event": 1})
    assert curve(frame)["quantiles"]["t"].to_list() == [2, 6, 16]


def test_a_curve_without_deaths_has_no_quantiles_mean_or_band():
    tables = curve(FOUR.with_columns(event=0), bands=["hall_wellner", "equal_precision"])
    assert tables["curve"]["observed"].unique().to_list() == [1]
    assert tables["quantiles"]["t"].is_null().all() and tables["means"]["mean"].is_null().all()
    assert tables["bands"].is_empty()


def test_critical_values_meet_known_limits():
    lower, upper = np.array([1e-9, 0.3, 0.1]), np.array([1 - 1e-9, 0.3, 0.6])
    kolmogorov, one_point = 1.3580986, NormalDist(0, np.sqrt(0.3 * 0.7)).inv_cdf(0.975)
    # The last of each is from the tables in R's km.ci 0.5-6.
    assert hall_wellner_critical_value(lower, upper, 0.95) == approx([kolmogorov, one_point, 1.3211], abs=5e-5)
    assert equal_precision_critical_value(lower, upper, 0.95)[2] == approx(2.8826, abs=5e-5)


def test_without_censoring_the_hall_wellner_band_has_constant_width():
    frame = pl.DataFrame({"time": range(1, 101), "event": 1})
    band = curve(frame, bands="hall_wellner", limits="plain", band_range=[20, 80])["bands"]
    assert len(band) == 61
    assert (band["upper"] - band["estimate"]).to_numpy() == approx(band["critical_value"].to_numpy() / 10)


def test_bands_hold_the_true_curve_about_as_often_as_they_claim():
    random = np.random.default_rng(5)
    death, censoring = random.exponential(1, (2, 400 * 150))
    frame = pl.DataFrame({"time": np.minimum(death, 3 * censoring), "event": 1 * (death < 3 * censoring)})
    frame = frame.with_columns(trial=np.arange(len(frame)) % 400)
    bands = curve(frame, by="trial", bands=["hall_wellner", "equal_precision"], band_range=[0.2, 1.5])["bands"]
    holds = bands.group_by("band", "trial").agg(holds=(-pl.col("t")).exp().is_between("lower", "upper").all())
    assert holds.group_by("band").agg(pl.col("holds").mean())["holds"].to_list() == approx([0.96, 0.96], abs=0.03)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bands": "hall_wellner", "variance": "peto"}, "accumulates"),
        ({"band_range": [1, 2]}, "needs 'bands'"),
        ({"conditional_on": 2, "times": 1}, "before conditional_on"),
        ({"methods": "ederer2"}, "popmort"),
        ({"quantiles": 50}, "less than 1"),
    ],
)
def test_impossible_requests_are_refused(keys, message):
    with pytest.raises(PipelineError, match=message):
        curve(FOUR, **keys)
