"""Data that contradict themselves get a warning, or stop a run that they would falsify. Sound data stay quiet."""

from datetime import date

import polars as pl
import pyreadstat
import pytest

from registry_surv.errors import DataError, PipelineError
from tests.validate.extracts import ONE_DATE, TWO_DATES, after, curve, extract, said, survival

SOUND = {"born": date(1940, 3, 1), "age": 64, "year": 2005, "months": 12}
EVERY_ROLE = ONE_DATE | {"birth_date": "born", "age": "age", "diagnosis_year": "year", "survival_time": "months"}
IN_MONTHS = {"time_unit": "months", "completed_units": False}


def with_odd_rows(count, **odd):
    return extract((count, 1, 1, SOUND | odd), (100 - count, 1, 1, SOUND), (100, None, 8, SOUND | {"months": 96}))


def test_roles_that_agree_are_quiet():
    assert not said(curve(with_odd_rows(0), EVERY_ROLE, **IN_MONTHS))


@pytest.mark.parametrize("odd", [{"age": 70}, {"year": 2006}, {"months": 30}])
def test_roles_that_disagree_are_counted_and_many_stop_the_run(odd):
    assert "in 2 of" in said(curve(with_odd_rows(2, **odd), EVERY_ROLE, **IN_MONTHS))
    with pytest.raises(DataError, match=r"disagrees .* in 30 of"):
        curve(with_odd_rows(30, **odd), EVERY_ROLE, **IN_MONTHS)


@pytest.mark.parametrize(
    ("row", "finding"),
    [((3, 1, 1, {"vital": 0}), "the status is alive"), ((3, 1, 3), "last_contact_date is after the death")],
)
def test_a_registered_death_wins_with_a_warning(row, finding):
    result = curve(extract(row, (17, 1, 1), (80, None, 8)), TWO_DATES | {"status": "vital"})
    assert finding in said(result) and survival(result) == [pytest.approx(0.8)]


@pytest.mark.parametrize(("years", "is_found"), [(1, False), (8, True)])
def test_life_after_a_death_on_another_row(years, is_found):
    frame = extract((1, 1, 1), (1, None, years), (50, None, 8)).with_columns(pl.col("person").replace(2, 1))
    assert ("after their death" in said(curve(frame, ONE_DATE | {"patient_id": "person"}))) == is_found


def test_a_death_in_the_future_is_rejected():
    result = curve(extract((1, 190, 190), (100, 1, 1), (100, None, 8)), ONE_DATE, follow_up_end="2013-01-01")
    assert result["rejected"]["reasons"].to_list() == ["exit_date is in the future"] and survival(result) == [0.5]


def test_an_unused_later_date_of_death_stops_a_run_that_ends_at_the_last_contact():
    frame = extract((40, 6, 2), (60, None, 8)).rename({"died": "date_of_death"})
    assert "'date_of_death' has a death that is later" in said(curve(frame, ONE_DATE))
    with pytest.raises(DataError, match="map the two as death_date and last_contact_date"):
        curve(frame.rename({"seen": "last_contact"}), ONE_DATE | {"exit_date": "last_contact"})
    assert not said(curve(extract((40, 2, 2), (60, None, 8)).rename({"died": "date_of_death"}), ONE_DATE))


def test_the_living_who_are_censored_long_before_registered_deaths():
    frame = extract((40, 4, 1), (60, None, 1))
    assert "presumed_alive" in said(curve(frame)) and "presumed_alive" not in said(curve(frame, presumed_alive=False))


@pytest.mark.parametrize(("most", "one", "stops"), [("M", "H", True), (1, 0, True), ("M", "U", False), (1, 9, False)])
def test_a_code_that_shows_another_coding_of_sex(most, one, stops):
    frame = extract((100, 1, 1, {"sex": most}), (99, None, 8, {"sex": most}), (1, None, 8, {"sex": one}))
    if stops:
        with pytest.raises(DataError, match=f"code {one} for sex"):
            curve(frame, ONE_DATE | {"sex": "sex"})
    else:
        assert curve(frame, ONE_DATE | {"sex": "sex"})["rejected"].height == 1


def test_rejected_rows_that_hold_the_deaths_stop_the_run():
    with pytest.raises(DataError, match="3 of the 3 deaths"):
        curve(extract((3, 1, None), (400, None, 8)), ONE_DATE)


def test_max_rejected_is_advised_only_where_it_would_not_bias():
    with pytest.raises(DataError, match="presumed_alive") as of_the_living:
        curve(extract((50, 1, 1), (50, None, None)), ONE_DATE)
    assert "raise" not in str(of_the_living.value)
    with pytest.raises(DataError, match=r"raise patients\.max_rejected"):
        curve(extract((45, 1, 1), (5, 1, None), (45, None, 8), (5, None, None)), ONE_DATE)


@pytest.mark.parametrize(("order", "kept"), [(["diagnosis_date", "sequence"], "first"), (["diagnosis_date"], "second")])
def test_an_imputed_date_orders_tumours_only_where_nothing_else_does(order, kept):
    frame = pl.DataFrame({"dx": ["2005", "2005-02-02"], "sequence": [1, 2], "site": ["first", "second"]})
    frame = frame.with_columns(person=1, seen=after(8), vital=0)
    result = curve(frame, ONE_DATE | {"patient_id": "person"}, by="site", first_tumour={"order": order})
    assert result["summary"]["site"].to_list() == [kept] and ("imputed date alone" in said(result)) == (
        kept == "second"
    )


def test_a_code_that_the_file_declares_missing(tmp_path):
    frame = extract((20, 1, 1, {"stage": 9}), (20, None, 8, {"stage": 1})).drop("died")
    pyreadstat.write_sav(frame, str(tmp_path / "cases.sav"), missing_ranges={"stage": [9]})
    assert "stage is null" in said(curve(tmp_path / "cases.sav", ONE_DATE, exclusions={"unstaged": "stage = 9"}))
    assert not said(curve(tmp_path / "cases.sav", ONE_DATE, exclusions={"unstaged": "stage is null"}))


def test_a_word_among_the_weights_is_placed():
    frame = extract((20, 1, 1, {"w": "1"}), (1, 1, 1, {"w": "about 2"}))
    with pytest.raises(PipelineError, match="in 1 row, first on line 21"):
        curve(frame, ONE_DATE, weight="w")


def test_a_file_that_runs_on_into_the_future_is_only_warned_of():
    result = curve(extract(*((1, 150 + n, 150 + n) for n in range(30)), (30, 1, 1)), ONE_DATE)
    assert "ends in the future in 30 of 60" in said(result) and survival(result) == [0.5]
