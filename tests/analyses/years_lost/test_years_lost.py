import polars as pl
import pytest
from numpy.testing import assert_allclose

from tests.analyses.cohorts import clinical, trial, warnings_of

KEYS = {"exposure": "arm", "terms": ["linear(dose)"], "at": {"dose": 2}, "start": 0, "end": 20, "replicates": 0}


def years_lost(frame, columns=None, **keys):
    return clinical("years_lost", frame, columns, **{**KEYS, **keys})


def test_expected_time_is_r_s_restricted_mean():
    # R 4.2.2, survival 3.5-3: summary(survfit(coxph(..., ties = "breslow"), newdata), rmean = 20)
    table = years_lost(trial())["years_lost"]
    assert_allclose(table["expected_time"], [12.313141, 11.488809], atol=1e-6)
    assert_allclose(table["time_lost"], [20 - 12.313141, 20 - 11.488809], atol=1e-6)
    assert_allclose(table["extra_time_lost"], [0, 12.313141 - 11.488809], atol=2e-6)
    assert table["expected_time_lower"].count() == 0


def test_the_reference_level_comes_first():
    table = years_lost(trial(), reference={"arm": 1})["years_lost"]
    assert table["exposure"].to_list() == ["1", "0"]
    assert_allclose(table["expected_time"], [11.488809, 12.313141], atol=1e-6)


def test_the_bootstrap_resamples_patients_and_not_rows():
    data = trial().with_columns(entry=0)
    first = data.with_columns(event=pl.col("event") * (pl.col("time") <= 6), time=pl.col("time").clip(0, 6))
    rows = pl.concat([first, data.filter(pl.col("time") > 6).with_columns(entry=6)])
    roles = {"entry_time": "entry", "patient_id": "id"}
    whole, cut = (years_lost(frame, roles, replicates=30, seed=4)["years_lost"] for frame in (data, rows))
    assert_allclose(cut.drop("exposure").to_numpy(), whole.drop("exposure").to_numpy(), atol=1e-6)
    assert (whole["time_lost_lower"] < whole["time_lost"]).all()
    other = years_lost(data, roles, replicates=30, seed=5)["years_lost"]
    assert other["time_lost_lower"][0] != whole["time_lost_lower"][0]


def test_limits_are_withheld_when_many_resamples_have_no_estimates():
    data = trial().with_columns(arm=pl.col("id").is_in([1, 3]).cast(int))
    result, warned = warnings_of(years_lost, data, replicates=40)
    assert "leaves no limits" in warned
    assert result["years_lost"]["time_lost_lower"].count() == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"end": 90}, "stops at the last event"),
        ({"start": 80, "end": 90}, "no event comes after"),
        ({"end": 20}, "at risk for 25.0%"),
    ],
)
def test_a_span_that_the_data_do_not_cover_is_pointed_out(keys, message):
    late = trial().with_columns(pl.col("entry", "time") + 5)
    assert message in warnings_of(years_lost, late, {"entry_time": "entry"}, **keys)[1]
