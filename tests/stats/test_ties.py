"""Times that differ only by rounding give what equal times give, in every kind that orders times."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import registry_surv
from registry_surv.stats.ties import tied
from tests.analyses.routes import LATE_ENTRY, from_python, late_entrants

# Each time lies where rounding to nine decimals would send its two neighbours different ways.
HALFWAY = 5e-10


def blurred(frame, *columns):
    noise = np.resize([3e-14, -2e-14, 0, -4e-14, 1e-14], len(frame))
    return frame.with_columns(
        pl.col(name) * (1 + pl.Series(np.roll(noise, shift))) for shift, name in enumerate(columns)
    )


def assert_same_tables(one, other):
    for name in one:
        assert_frame_equal(one[name], other[name], rel_tol=1e-7, abs_tol=1e-8)


def test_a_run_of_close_times_takes_the_smallest_or_a_mark():
    times = [2005.3 - 2005, 0.1 + 0.2, 1e-13, np.inf, 0.31, 7 * (1 / 12)]
    assert tied(times, [7 / 12]).tolist() == [2005.3 - 2005, 2005.3 - 2005, 0, np.inf, 0.31, 7 / 12]


@pytest.mark.parametrize("unit", [1e-12, 1, 1e9])
def test_ties_do_not_depend_on_the_unit(unit):
    assert len(set(tied(np.array([1, 1 + 1e-15, 1.0001, 2]) * unit))) == 3


def test_one_censored_a_rounding_error_before_a_death_is_at_risk_of_it():
    frame = pl.DataFrame({"time": [0.1 + 0.2, 0.3, 1, 2, 2], "event": [1, 0, 1, 0, 0]})
    assert from_python("curve", frame, times=[0.5])["summary"]["observed"].item() == approx(4 / 5)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("curve", {"times": [1, 4]}),
        ("rank_test", {"compare": "arm", "permutation": "exact", "censor_at": 8.0000000005}),
        ("mantel_byar", {"compare": "arm"}),
        ("distribution_check", {}),
        ("cox", {"terms": "arm"}),
        ("cox", {"terms": "arm", "time_scale": "age"}),
    ],
)
def test_rounding_errors_change_no_table(kind, keys):
    frame = late_entrants().with_columns(pl.col("start", "time") + HALFWAY * pl.col("start", "time").sign(), age=2)
    patients = {**LATE_ENTRY, "columns": {**LATE_ENTRY["columns"], "age": "age"}, "time_unit": "years"}
    exact, near = (from_python(kind, f, patients=patients, **keys) for f in (frame, blurred(frame, "start", "time")))
    assert_same_tables(exact, near)


def test_rounding_errors_change_no_interval_of_turnbulls():
    frame = pl.DataFrame({"clear": [0.0, 3, 3, 6, 6, 9, 6], "found": [3.0, 6, 9, 6, 12, None, 9]})
    frames = frame, blurred(frame, "clear", "found")
    assert_same_tables(*(registry_surv.turnbull(each, lower="clear", upper="found") for each in frames))


def test_rounding_errors_change_no_history_of_states():
    states = ["a", "dead", "a", "b", "dead", "b", "alive", "a", "alive"]
    frame = pl.DataFrame({"who": [1, 1, 2, 2, 2, 3, 3, 4, 4], "day": [0.0, 4, 0, 4, 7, 0, 7, 0, 7], "state": states})
    keys = {"compare": "state", "changes": {"patient": "who", "time": "day", "dead": "dead", "censored": "alive"}}
    assert_same_tables(*(registry_surv.mantel_byar(each, **keys) for each in (frame, blurred(frame, "day"))))
