import polars as pl
import pytest
from pytest import approx

from registry_surv.errors import DataError
from tests.analyses.routes import LATE_ENTRY, from_python

CHANGES = {"patient": "who", "time": "day", "dead": "died", "censored": "alive"}
HISTORY = [
    *[("a", "waiting", 0), ("a", "died", 2)],
    *[("b", "waiting", 0), ("b", "grafted", 1), ("b", "died", 4)],
    *[("c", "waiting", 0), ("c", "grafted", 2), ("c", "alive", 6)],
    *[("d", "waiting", 0), ("d", "grafted", 5), ("d", "died", 5)],
]
STAYS = pl.DataFrame(
    [
        *[("a", "waiting", 0, 2, 1), ("b", "waiting", 0, 1, 0), ("b", "grafted", 1, 4, 1)],
        *[("c", "waiting", 0, 2, 0), ("c", "grafted", 2, 6, 0), ("d", "waiting", 0, 5, 1)],
    ],
    ["who", "state", "start", "time", "event"],
    orient="row",
)
START_STOP = {**LATE_ENTRY, "columns": {**LATE_ENTRY["columns"], "patient_id": "who"}}


def from_changes(rows):
    frame = pl.DataFrame(rows, ["who", "state", "day"], orient="row")
    return from_python("mantel_byar", frame, patients={}, compare="state", changes=CHANGES)


def test_a_death_comes_before_a_move_at_the_same_time_in_either_layout():
    # At the deaths on days 2, 4 and 5, the grafted are 1 of 4, 2 of 3 and 1 of 2.
    expected, variance = 1 / 4 + 2 / 3 + 1 / 2, 3 / 16 + 2 / 9 + 1 / 4
    stays = from_python("mantel_byar", STAYS, patients=START_STOP, compare="state")
    for tables in (from_changes(HISTORY), from_changes(HISTORY[::-1] + HISTORY[:2]), stays):
        grafted = tables["groups"].filter(level="grafted")
        assert grafted.select("patients", "observed", "expected").row(0) == approx((2, 1, expected))
        assert tables["test"].select("patients", "chi_square").row(0) == approx((4, (1 - expected) ** 2 / variance))


def test_a_death_at_time_zero_counts():
    tables = from_changes([*HISTORY, ("e", "waiting", 0), ("e", "died", 0)])
    assert tables["groups"]["observed"].to_list() == [1, 3]


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ([("e", "waiting", 0)], "1 patient has rows that do not run"),
        ([("e", "died", 3)], "1 patient has rows that do not run"),
        ([("a", "grafted", 3)], "1 patient has rows that do not run"),
        ([("a", "alive", 2)], "1 patient has rows that do not run"),
        ([("e", "waiting", None)], "empty in 1 row"),
        ([("e", "waiting", -1)], "0 or more in 1 row"),
    ],
)
def test_a_broken_history_is_refused(extra, message):
    with pytest.raises(DataError, match=message):
        from_changes(HISTORY + extra)


def test_overlapping_stays_are_refused():
    with pytest.raises(DataError, match="2 patients have rows that overlap"):
        from_python("mantel_byar", STAYS.with_columns(start=0), patients=START_STOP, compare="state")


def test_states_that_never_change_get_a_warning():
    tables = from_python("mantel_byar", STAYS.unique("who", keep="last"), compare="state")
    assert tables["warnings"]["message"].str.contains("plain log-rank").any()
