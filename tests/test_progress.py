"""Long work is announced. The clock is the test's own, so nothing is timed."""

import itertools
import logging

import polars as pl
import pytest

from registry_surv import progress
from registry_surv.commands.output import log_to_terminal
from registry_surv.progress import forecasting_time_left, track, track_strata
from tests.analyses.routes import arithmetic_cohort, from_python


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    return now


def test_the_estimate_is_for_the_outermost_loop_and_is_given_once(clock, caplog):
    with forecasting_time_left("a"):
        for _ in track_strata(range(2), [1000, 3000]):  # with their overhead, the second is twice the first
            for _ in track(range(3600), 3600, "3,600 replicates"):
                clock[0] += 1
    (record,) = caplog.records
    assert record.details == {"seconds_left": 3 * 3600 - 5}
    assert "a: this will take about 3 hours more" in record.message
    assert "(2 strata and 3,600 replicates)" in record.message


def test_short_work_and_a_late_short_loop_say_nothing(clock, caplog):
    with forecasting_time_left("a"):
        for _ in track(range(100), 100):
            clock[0] += 1
        for _ in track(range(1), 1):
            clock[0] += 1000
            for _ in track(range(6), 6):
                clock[0] += 1
    assert not caplog.records


def test_work_that_slows_down_is_announced_again(clock, caplog):
    with forecasting_time_left("a"):
        for step in track(range(1000), 1000):
            clock[0] += 1 if step < 100 else 3
    assert len(caplog.records) == 2


@pytest.mark.parametrize(("seconds", "is_printed"), [(600, False), (7200, True)])
def test_a_quiet_run_speaks_only_of_hours(clock, capsys, monkeypatch, seconds, is_printed):
    log = logging.getLogger("registry_surv")
    monkeypatch.setattr(log, "handlers", [])
    level = log.level
    log_to_terminal(quiet=True)
    log.setLevel(level)
    with forecasting_time_left("a"):
        for _ in track(range(seconds), seconds):
            clock[0] += 1
    assert ("will take" in capsys.readouterr().err) == is_printed


@pytest.mark.parametrize(
    ("kind", "keys", "work"),
    [
        ("rank_test", {"compare": "sex", "permutation": "random", "replicates": 10_000}, "10,000 permutations"),
        ("years_lost", {"exposure": "sex", "start": 0, "end": 3, "replicates": 20}, "20 replicates"),
        ("cox", {"terms": "gaps", "impute": {"variables": "gaps", "imputations": 5}}, "5 imputations"),
        ("cox", {"terms": "sex", "by": "arm"}, "3 strata"),
        ("cox", {"terms": "arm"}, "one model"),
        ("turnbull", {"lower": "half", "upper": "sex", "by": "arm", "where": "half < sex"}, "3 strata"),
    ],
)
def test_each_kind_of_long_work_is_announced_in_the_log_alone(monkeypatch, caplog, kind, keys, work):
    monkeypatch.setattr(progress, "monotonic", itertools.count(step=100).__next__)
    frame = arithmetic_cohort().with_columns(gaps=pl.when(pl.col("half") == 0).then("arm"))
    tables = from_python(kind, frame, **keys)
    assert any("will take" in message and work in message for message in caplog.messages)
    assert not tables["warnings"]["message"].str.contains("will take").any()
