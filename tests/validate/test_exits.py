"""The exit from two columns, the living presumed alive, and causes of death."""

import polars as pl
import pytest

from registry_surv.errors import DataError, PipelineError
from tests.validate.extracts import ONE_DATE, TWO_DATES, curve, extract, said, survival

CLOSED = {"presumed_alive": True, "follow_up_end": "2013-12-31"}
TWO_TIMES = {"death_time": "to_death", "last_contact_time": "to_contact"}
WITH_STATUS = TWO_DATES | {"status": "vital"}


def with_days(frame):
    days = {"to_death": "died", "to_contact": "seen"}
    return frame.with_columns(**{name: (pl.col(day) - pl.col("dx")).dt.total_days() for name, day in days.items()})


@pytest.mark.parametrize("columns", [TWO_DATES, WITH_STATUS, TWO_TIMES, TWO_TIMES | {"status": "vital"}])
def test_the_dead_leave_at_their_death_and_the_living_at_their_last_contact(columns):
    frame = with_days(extract((10, 1.1, 0.5), (10, 5.3, 4.6), (10, 3.3, None), (20, None, 2.2), (50, None, 8.1)))
    result = curve(frame, columns, **({"time_unit": "days"} if "death_time" in columns else {}))
    assert survival(result) == [pytest.approx(90 / 100 * 60 / 70)] and not said(result)


@pytest.mark.parametrize(
    "columns",
    [WITH_STATUS, ONE_DATE | {"exit_date": "died"}, {"diagnosis_date": "dx", "death_date": "died"}],
)
def test_the_living_are_presumed_alive_to_the_end(columns):
    frame = extract((25, 3, 1), (35, None, 2), (40, None, None))
    assert survival(curve(frame, columns, **CLOSED)) == [pytest.approx(0.75)]


def test_times_are_presumed_alive_too():
    frame = with_days(extract((25, 3, 1), (75, None, 2)))
    assert survival(curve(frame, TWO_TIMES | {"diagnosis_date": "dx"}, time_unit="days", **CLOSED)) == [0.75]


def test_the_lost_are_not_presumed_alive_and_a_later_death_does_not_bring_them_back():
    frame = extract((20, 3, 3), (10, None, 1, {"vital": 9}), (10, 4, 1, {"vital": 9}), (60, None, 2))
    assert survival(curve(frame, WITH_STATUS, **CLOSED)) == [pytest.approx(0.75)]


def test_a_death_after_the_end_of_follow_up_is_censored():
    frame = extract((20, 3, 3), (20, 4.5, 4.5), (60, None, 8))
    result = curve(frame, follow_up_end="2009-01-01")
    assert result["curve"]["observed"].min() == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("row", "reason"),
    [((1, None, 2, {"vital": 1}), "death_date is missing"), ((1, None, None), "last_contact_date is missing")],
)
def test_a_row_without_the_date_that_it_needs_is_rejected(row, reason):
    assert curve(extract((100, 1, None), (100, None, 8), row), WITH_STATUS)["rejected"]["reasons"].to_list() == [reason]


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({"diagnosis_date": "dx", "death_date": "died"}, {}, "how long the living were followed"),
        (TWO_DATES | {"exit_date": "seen"}, {}, "map the exit in one way"),
        (TWO_DATES, {"presumed_alive": True}, "needs 'follow_up_end'"),
        (TWO_DATES, {"event": "cancer_death"}, "no causes"),
    ],
)
def test_an_exit_that_is_not_fully_said_is_refused(columns, keys, message):
    with pytest.raises(PipelineError, match=message):
        curve(extract((5, 1, 1), (5, None, 8)), columns, **keys)


def by_cause(*causes, **keys):
    frame = extract(*((10, 1, 1, {"why": cause}) for cause in causes), (100 - 10 * len(causes), None, 8))
    return curve(frame, TWO_DATES | {"cause_of_death": "why"}, event="cancer_death", cause_of_death=keys)


@pytest.mark.parametrize(
    ("causes", "cancer", "dead"),
    [
        (["C18.7", "C187", "c20", "C21", "I21.9"], "C18-C20", 30),
        ([1, 2, 3], [1, 3], 20),
        (["Cancer", "Other"], "cancer", 10),
    ],
)
def test_deaths_from_the_cancer_are_told_by_their_cause(causes, cancer, dead):
    assert survival(by_cause(*causes, cancer=cancer)) == [pytest.approx(1 - dead / 100)]


def test_many_deaths_of_no_known_cause_need_a_decision():
    with pytest.raises(DataError, match=r"no known cause_of_death, .* in 10 of 30 rows"):
        by_cause("C18", "I21", None, cancer="C18")
    found = [survival(by_cause("C18", "I21", None, cancer="C18", if_missing=each))[0] for each in ("cancer", "other")]
    assert found == pytest.approx([0.8, 0.9])


@pytest.mark.parametrize("word", ["unknown", "?", "9999-12-31"])
def test_a_word_among_the_dates_of_death_is_neither_life_nor_death(word):
    frame = extract((30, 1, 1), (70, None, 8)).with_columns(pl.col("died").cast(pl.String).fill_null(word))
    with pytest.raises(DataError, match="outcome is not known") as error:
        curve(frame)
    assert "raise" not in str(error.value) and survival(curve(frame, unknown={"died": word})) == [pytest.approx(0.7)]


def test_nobody_is_presumed_alive_for_years_after_the_last_registered_death():
    frame = extract(*((1, 3 + n / 100, None) for n in range(30)), (70, None, None))
    with pytest.raises(DataError, match="the deaths end in April 2008"):
        curve(frame, **CLOSED)


def test_a_cause_without_a_date_is_no_survivor():
    frame = extract((30, 1, 1, {"why": "C18"}), (10, None, 1, {"why": "I21"}), (60, None, 8))
    with pytest.raises(DataError, match="alive has a cause_of_death in 10 of 70"):
        curve(frame, TWO_DATES | {"cause_of_death": "why"}, cause_of_death={"cancer": "C18"})


def test_a_listed_number_does_not_take_in_longer_codes_unnoticed():
    assert "longer codes" in said(by_cause("1539", "153", "410", cancer=153))
