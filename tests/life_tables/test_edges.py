"""Edges of the life table. Expected values are worked by hand from docs/methods.md."""

import math
from datetime import date

import pytest
from pytest import approx

import registry_surv
from registry_surv import DataError, PipelineError
from tests import reference
from tests.registries import TIMED, flat, on_patients, on_times, popmort, timed


def test_the_worked_table_of_the_methods_page():
    frame = timed([0.5, 0.75, 1, 1.5, 2.5], [1, 0, 1, 0, 0])
    table = on_times(frame, -math.log(0.9), breaks="0 to 2")["life_table"]
    assert table.select("at_risk", "deaths", "withdrawn", "person_years").rows() == [(5, 1, 1, 4.25), (3, 1, 1, 1.5)]
    assert table["observed"].to_list() == approx([7 / 9, 7 / 15])
    assert table["relative"].to_list() == approx([7 / 9 / 0.9, 7 / 15 / 0.81])
    assert table["observed_se"][1] == approx(7 / 15 * math.sqrt(1 / (4.5 * 3.5) + 1 / (2.5 * 1.5)))
    assert table["hazard"].to_list() == approx([1 / 4, 1 / 2])
    assert table["density"].to_list() == approx([2 / 9, 7 / 9 - 7 / 15])


def test_an_exit_on_a_break_belongs_to_the_later_interval_with_no_time_in_it():
    # 7 * (1 / 12) and 0.1 + 0.2 are not the floats nearest to 7/12 and 3/10.
    table = on_times(timed([7 * (1 / 12)], [1]), breaks="0 to 1 by 1/12")["life_table"]
    assert table.filter(deaths=1).select("interval", "person_years").rows() == [(8, 0)]
    table = on_times(timed([0.1 + 0.2, 0.7 - 0.4], [1, 1]), breaks="0 to 1 by 0.1")["life_table"]
    assert table.filter(deaths=2).select("interval", "person_years").rows() == [(4, 0)]


def test_a_death_on_the_last_break_is_outside_the_table():
    assert on_times(timed([2], [1]), breaks="0 to 2")["life_table"]["observed"].to_list() == [1, 1]


def test_zero_survival_time_counts_in_the_first_interval():
    table = on_times(timed([0, 0, 3, 3], [1, 0, 0, 0]), breaks="0 to 1")["life_table"]
    assert table.select("at_risk", "deaths", "withdrawn", "observed").row(0) == approx((4, 1, 1, 1 - 1 / 3.5))


@pytest.mark.parametrize("method", ["ederer1", "ederer2", "pohar_perme"])
def test_when_all_die_survival_is_zero_from_then_on(method):
    table = on_times(timed([0.5, 1.5], [1, 1]), 0.1, breaks="0 to 4", methods=method)["life_table"]
    assert table["observed"].to_list() == [0.5, 0, 0, 0]
    assert table["relative"].to_list()[1:] == [0, 0, 0]
    assert table["note"][3] == "all have died"


def test_survival_is_null_once_the_last_patient_is_censored():
    table = on_times(timed([1.5], [0]), breaks="0 to 3")["life_table"]
    assert table["observed"].to_list() == [1, 1, None]
    assert "nobody at risk" in table["note"][2]


def test_survival_is_not_carried_across_a_gap():
    frame = timed([0.5, 2.9], [0, 0], enters=[0.0, 2.1])
    keys = {"columns": TIMED["columns"] | {"entry_time": "enters"}, "breaks": "0 to 3"}
    table = on_times(frame, **keys)["life_table"]
    assert table.select("interval_observed", "observed").rows() == [(1, 1), (None, None), (1, None)]


def test_relative_survival_above_one_is_kept_and_net_limits_move_to_the_log_scale():
    frame = timed([0.5] + [5] * 19, [1] + [0] * 19)
    ratio, net = on_times(frame, 0.2, breaks="0 to 1", limits="log-log", methods=["ederer2", "pohar_perme"])[
        "life_table"
    ].to_dicts()
    assert [ratio["relative"], net["relative"]] == approx([0.95 * math.exp(0.2)] * 2)
    assert ratio["relative_upper"] == approx(ratio["observed_upper"] * math.exp(0.2))
    assert net["relative_upper"] == approx(net["relative"] * math.exp(1.959964 / 19.5))
    assert "log scale" in net["note"]


@pytest.mark.parametrize(
    ("limits", "lower"),
    [
        ("plain", 0.8 - 1.644854 * 0.04),
        ("log", 0.8 * math.exp(-1.644854 * 0.05)),
        ("log-log", 0.8 ** math.exp(1.644854 * 0.05 / -math.log(0.8))),
        ("logit", 1 / (1 + math.exp(-math.log(4) + 1.644854 * 0.25))),
        ("arcsine", math.sin(math.asin(math.sqrt(0.8)) - 1.644854 * 0.05) ** 2),
    ],
)
def test_each_scale_of_limits_at_another_level(limits, lower):
    frame = timed([0.5] * 20 + [2] * 80, [1] * 20 + [0] * 80)
    assert on_times(frame, breaks="0 to 1", limits=limits, level=0.9)["life_table"]["observed_lower"][0] == approx(
        lower
    )


def test_a_filter_that_leaves_nobody_is_refused():
    with pytest.raises(DataError, match="none of the 1 patient meets 'where'"):
        on_times(timed([1], [0]), breaks="0 to 1", where="age > 100")


def test_a_patient_older_than_the_table_takes_its_last_age():
    table = on_times(timed([3], [0], age=104), popmort(lambda *key: key[3] / 100), breaks="0 to 2")["life_table"]
    assert table["expected_deaths"].to_list() == approx([0.99, 0.99])


def test_a_wide_interval_takes_a_new_rate_each_year():
    table = on_times(timed([2.25], [0]), popmort(lambda *key: key[3] / 1000), breaks=[0, 2.5])["life_table"]
    assert table["interval_expected"][0] == approx(math.exp(-0.060 - 0.061 - 0.062 / 2))
    assert table["expected_deaths"][0] == approx(0.060 + 0.061 + 0.062 / 4)


@pytest.mark.parametrize("expected_rates", ["interval", "exact"])
def test_a_birthday_new_year_and_a_break_on_the_same_day(expected_rates):
    patient = reference.Patient(1, date(1940, 1, 1), date(2000, 1, 1), date(2004, 1, 1), dead=True)
    table = on_patients([patient], breaks="0 to 5", expected_rates=expected_rates)["life_table"]
    rates = [reference.rate(1, 1, 2000 + year, 60 + year) for year in range(5)]
    assert table["interval_expected"].to_list() == approx([math.exp(-rate) for rate in rates])
    assert table["expected_deaths"].to_list() == approx([*rates[:4], 0])
    assert table["deaths"].to_list() == [0, 0, 0, 0, 1]


def test_cause_specific_survival_censors_other_deaths_and_uses_no_population():
    status = {"dead": [1, 2], "alive": 0, "cancer_death": 1}
    frame = timed([0.5, 0.5, 2, 2], [1, 2, 0, 0])
    row = on_times(frame, 0.1, status=status, event="cancer_death", breaks="0 to 1")["life_table"].row(0, named=True)
    assert (row["method"], row["observed"], row["relative"]) == ("observed", approx(1 - 1 / 3.5), None)


def test_observed_survival_needs_no_popmort_sex_or_age():
    keys = TIMED | {"columns": {"survival_time": "time", "status": "dead"}, "time_unit": "as_is"}
    table = registry_surv.life_table(timed([100, 900], [1, 0]), **keys, breaks="0 to 800 by 20")["life_table"]
    assert table["observed"].to_list() == [1] * 5 + [0.5] * 35


def test_completed_months_gain_half_a_month():
    table = on_times(timed([11, 12], [1, 1]), time_unit="months", completed_units=True, breaks="0 to 2")["life_table"]
    assert table["person_years"].to_list() == approx([23.5 / 12, 0.5 / 12])


def test_a_missing_year_stops_the_run_and_carry_forward_reports_its_person_time():
    frame, population = timed([0.5, 3.5, 3.25], [0, 0, 0]), flat(0.1, years=[2000, 2001])
    with pytest.raises(DataError, match=r"(?s)no rows for 2002 to 2003, reached by 2 patients.*carry_forward to 2"):
        on_times(frame, population, breaks="0 to 5")
    tables = on_times(frame, population, {"carry_forward": 2}, breaks="0 to 5")
    assert tables["warnings"]["message"].to_list() == ["2.8 person-years rely on the rates of 2001, carried forward."]


def test_ederer1_alone_carries_the_last_year_forward_and_says_so():
    tables = on_times(timed([0.5], [1]), flat(0.1, years=[2000, 2001]), breaks="0 to 3", methods="ederer1")
    assert tables["life_table"]["expected"][2] == approx(math.exp(-0.3))
    assert ["carried" in note for note in tables["life_table"]["note"]] == [False, False, True]
    assert "Ederer I" in tables["warnings"]["message"][0]


def test_a_match_value_without_rates_is_named():
    frame = timed([1, 1], [0, 0], region=["02", "3"])
    with pytest.raises(DataError, match="no rows for sex male, region 3, needed for 1 patient"):
        on_times(frame, flat(0.1, regions=(1, 2)), {"match": "region"}, breaks="0 to 1")
    frame = timed([1, 1], [0, 0], region=["02", "Elm Farm"])
    with pytest.raises(DataError, match=r"(?s)region \(not shown\), needed for 1 patient.*row 2 of the patients"):
        on_times(frame, flat(0.1, regions=(1, 2)), {"match": "region"}, breaks="0 to 1")


def test_a_period_analysis_needs_early_rates_only_for_pohar_perme():
    patients = [
        reference.Patient(1, date(1940, 1, 1), date(year, 1, 1), date(2009, 1, 1), False) for year in (2000, 2004)
    ]
    keys = {"breaks": "0 to 8", "design": "period", "window": ["2004-01-01", "2007-12-31"]}
    population = flat(0.1, years=range(2004, 2010))
    assert on_patients(patients, population, **keys)["life_table"]["relative"][-1] == approx(math.exp(0.8))
    with pytest.raises(DataError, match="no rows for 2000 to 2003"):
        on_patients(patients, population, methods="pohar_perme", **keys)


def test_a_negative_weight_is_refused():
    with pytest.raises(DataError, match="negative or missing for 2 patients"):
        on_times(timed([1, 1, 1], [0, 0, 0], w=[1, -1, None]), breaks="0 to 1", weight="w")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"methods": "ederer1", "conditional_on": 1}, "not valid under late entry"),
        ({"methods": "hakulinen"}, "closing date"),
        ({"interval_survival": "actuarial", "conditional_on": 1}, "not valid under late entry"),
        ({"conditional_on": 0.5}, "must be one of the breaks"),
        ({"design": "period", "window": ["2000-01-01", "2001-01-01"]}, "needs diagnosis_date"),
        ({"design": "period"}, "needs 'window"),
        ({"methods": "ederer2", "event": "cancer_death"}, "all causes"),
    ],
)
def test_a_combination_that_is_not_valid_is_refused_before_any_data_are_read(keys, message):
    with pytest.raises(PipelineError, match=message):
        registry_surv.life_table("no-such-file.csv", "finland", **TIMED, breaks="0 to 3", **keys)
