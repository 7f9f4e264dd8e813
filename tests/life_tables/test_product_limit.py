"""The product-limit form against the plain reference, the continuous curve and arithmetic."""

import math
from dataclasses import replace
from datetime import date
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import registry_surv
from registry_surv import DataError
from registry_surv.lexis import split
from tests import reference
from tests.lexis.test_against_reference import WINDOW, designs, keys_of
from tests.reference import Design
from tests.registries import (
    DATED,
    END,
    TIMED,
    UNEVEN,
    fast_sums,
    flat,
    on_patients,
    on_times,
    patient_lists,
    some_patients,
    timed,
)

FORM = {"interval_survival": "product_limit"}
YEARLY = tuple(map(Fraction, range(5)))


def keys(design):
    return keys_of(design) | FORM | {"expected_rates": "exact" if design.exact else "interval"}


def assert_as_reference(table, wanted):
    for name in ("relative", "relative_se"):
        figures = [math.nan if row[name] is None else row[name] for row in wanted]
        assert table[name].to_numpy() == pytest.approx(figures, rel=1e-6, abs=1e-9, nan_ok=True), name


@settings(max_examples=16)
@given(patient_lists, designs(), st.booleans())
def test_it_equals_the_plain_reference(patients, design, weighted):
    assume(any(map(design.follow_up, patients)))
    methods, more = ["ederer2", "pohar_perme"], {"weight": "weight"} if weighted else {}
    with fast_sums():
        table = on_patients(patients, methods=methods, by="group", totals="group", **keys(design), **more)["life_table"]
    patients = patients if weighted else [replace(patient, weight=1) for patient in patients]
    for (group, method), rows in table.group_by("group", "method"):
        members = [patient for patient in patients if group in ("all", patient.group)]
        assert_as_reference(rows, reference.product_limit_table(members, design, method))
        sums = reference.sums_by_interval(members, design)
        for name, theirs in {
            "at_risk": "at_risk",
            "deaths": "deaths",
            "person_years": "y",
            "expected_deaths": "d_star",
        }.items():
            assert rows[name].to_list() == pytest.approx([each[theirs] for _, each in sums], abs=1e-9), name


@pytest.mark.parametrize(("method", "window"), [("ederer1", None), ("hakulinen", None), ("hakulinen", WINDOW)])
def test_ederer1_and_hakulinen_divide_it_by_their_own_expected_survival(method, window):
    patients, design = some_patients(40), Design(YEARLY[:3], END, window, exact=True)
    table = on_patients(patients, methods=method, **keys(design))["life_table"]
    assert_as_reference(table, reference.product_limit_table(patients, design, method))


@pytest.mark.parametrize("how", ["direct", "brenner"])
def test_standardised_survival_equals_the_reference(how):
    patients, design, standard = some_patients(90), Design(YEARLY, END, WINDOW, exact=True), {"a": 0.8, "b": 0.2}
    standardise = {"over": "group", "weights": standard, "method": how}
    table = on_patients(patients, methods="pohar_perme", standardise=standardise, **keys(design))["standardised"]
    if how == "brenner":
        entering = [p.group for p in patients if (times := design.follow_up(p)) and times[0] == 0]
        weighted = [replace(p, weight=standard[p.group] / entering.count(p.group)) for p in patients]
        wanted = reference.product_limit_table(weighted, design, "pohar_perme")
    else:
        a, b = (
            reference.product_limit_table([p for p in patients if p.group == g], design, "pohar_perme") for g in "ab"
        )
        wanted = [
            {
                "relative": 0.8 * x["relative"] + 0.2 * y["relative"],
                "relative_se": math.hypot(0.8 * x["relative_se"], 0.2 * y["relative_se"]),
            }
            for x, y in zip(a, b, strict=True)
        ]
    assert_as_reference(table, wanted)


@pytest.mark.parametrize("width", ["1/12", "3/10", "1"])
@pytest.mark.parametrize("design", [{}, {"design": "period", "window": WINDOW}])
def test_it_is_within_a_fifth_of_a_point_of_the_curve(width, design):
    # A third are over 80, and the rates jump by up to 44% from one birthday to the next.
    frame = pl.DataFrame([vars(patient) | {"dead": int(patient.dead)} for patient in some_patients(300)])
    common = {**DATED, **design, "methods": ["ederer2", "pohar_perme"], "follow_up_end": END}
    common["popmort_keys"] = {"match": "region", "check_plausibility": False}
    table = registry_surv.life_table(frame, UNEVEN, breaks=f"0 to 3 by {width}", **FORM, **common)["life_table"]
    curve = registry_surv.curve(frame, UNEVEN, times=f"{width} to 3 by {width}", **common)["summary"]
    assert table["observed"].to_list() == pytest.approx(curve["observed"].to_list(), abs=1e-12)
    assert table["observed_se"].to_list() == pytest.approx(curve["observed_se"].to_list(), abs=1e-12)
    assert table["relative"].to_list() == pytest.approx(curve["relative"].to_list(), abs=0.002)


def test_a_death_on_a_break_is_in_the_survival_at_that_break_and_in_the_next_count():
    table = on_times(timed([0, 1, 1.5, 2, 3], [1, 1, 0, 1, 0]), 0.1, breaks="0 to 2", **FORM)["life_table"]
    assert table["observed"].to_list() == pytest.approx([3 / 5, 3 / 5 * 1 / 2])
    assert table["relative"].to_list() == pytest.approx([0.6 * math.exp(0.1), 0.3 * math.exp(0.2)])
    assert table["deaths"].to_list() == [1, 1]


def test_times_that_differ_only_by_rounding_are_tied():
    table = on_times(timed([0.3, 0.1 + 0.2, 2, 2], [0, 1, 0, 0]), breaks=[0, 1], **FORM)["life_table"]
    assert table["observed"].item() == pytest.approx(3 / 4)


@pytest.mark.parametrize("more", [{}, {"expected_rates": "interval"}, {"time_unit": "as_is"}])
def test_there_is_no_figure_for_a_time_that_nobody_was_followed_to(more):
    population = None if "time_unit" in more else flat(0.0)
    popmort = {} if population is None else {"popmort_keys": {"check_plausibility": False}}
    frame = timed([0.5, 1.2, 1.2], [1, 0, 0])
    found = registry_surv.life_table(frame, population, breaks=[0, 1, 5], **(TIMED | more), **FORM, **popmort)
    assert found["life_table"]["observed"].to_list() == [pytest.approx(2 / 3), None]
    assert "nobody at risk" in found["life_table"]["note"][1]
    assert "runs out" in found["medians"]["note"].item()


def test_many_rows_of_one_patient_get_a_warning():
    frame = timed([1, 2, 3, 4] * 2, [1, 0] * 4, person=[1, 2, 3, 4] * 2)
    found = on_times(frame, breaks="0 to 2", columns=TIMED["columns"] | {"patient_id": "person"}, **FORM)
    assert found["warnings"]["message"].str.contains("2.0 rows in a stratum").any()


def test_without_population_mortality_every_method_is_observed_survival():
    methods = ["ederer1", "ederer2", "hakulinen", "pohar_perme"]
    table = on_patients(some_patients(40), flat(0), breaks="0 to 4", methods=methods, follow_up_end=END, **FORM)
    assert table["life_table"]["relative"].to_list() == pytest.approx(table["life_table"]["observed"].to_list())


def test_rates_are_needed_only_while_a_patient_is_followed():
    patients = timed([0.3, 0.45], [1, 0], year=2000.5)
    only_2000 = flat(0.1, years=[2000])
    table = on_times(patients, only_2000, breaks="0 to 1 by 1/3", methods="pohar_perme", **FORM)["life_table"]
    assert table["relative"][0] == pytest.approx(0.5 * math.exp(0.1 / 3))
    with pytest.raises(DataError, match="no rows for 2001, reached by 1 patient"):
        on_times(timed([0.3, 0.6], [1, 0], year=2000.5), only_2000, breaks="0 to 1", **FORM)


@pytest.mark.parametrize("window", [None, WINDOW])
def test_the_series_give_what_the_plain_sql_does_in_any_batches(window, monkeypatch):
    settings = {
        "methods": ["hakulinen", "pohar_perme"],
        "weight": "weight",
        **keys(Design(YEARLY, END, window, exact=True)),
    }
    plain = on_patients(some_patients(60), **settings)["life_table"]
    with fast_sums():
        assert_frame_equal(on_patients(some_patients(60), **settings)["life_table"], plain, rel_tol=1e-9)
        monkeypatch.setattr(split, "_MOST_BYTES_IN_A_BATCH", 30_000)
        assert_frame_equal(on_patients(some_patients(60), **settings)["life_table"], plain, rel_tol=1e-9)


def test_crude_probabilities_add_up_and_do_not_depend_on_the_breaks():
    yearly, monthly = (
        on_patients(some_patients(200), breaks=breaks, crude_probabilities=True, **FORM)["crude_probabilities"]
        for breaks in ("0 to 3", "0 to 3 by 1/12")
    )
    assert_frame_equal(yearly, monthly.filter(pl.col("t_end").is_in([1.0, 2.0, 3.0])))
    assert (yearly["death_cancer"] + yearly["death_other"] + yearly["alive"]).to_list() == pytest.approx([1] * 3)
    hazard = on_patients(
        some_patients(200),
        breaks="0 to 3 by 1/12",
        crude_probabilities=True,
        interval_survival="hazard",
        expected_rates="exact",
    )["crude_probabilities"]
    for name in ("death_cancer_se", "death_other_se"):
        assert monthly[name][-1] == pytest.approx(hazard[name][-1], rel=0.03)


def same_patients_every_year(years):
    """Of each year's 40, 30 die within four months, and the rest live on."""
    times = [0.01 * (1 + n) for n in range(30)] + [30.0] * 10
    rows = [(date(year, 1, 2), time, int(time < 1)) for year in years for time in times]
    return pl.DataFrame(rows, ["diagnosed", "time", "dead"], orient="row")


def series(**more):
    return registry_surv.life_table(
        same_patients_every_year(range(2000, 2010)),
        columns={"diagnosis_date": "diagnosed", "survival_time": "time", "status": "dead"},
        status={"dead": 1, "alive": 0},
        time_unit="years",
        follow_up_end=END,
        breaks="0 to 3",
        **more,
    )["life_table"].filter(t_end=1)


def test_a_series_of_cohorts_and_periods_shows_no_trend_where_there_is_none():
    table = series(windows={"from": 2000, "to": 2009, "length": 5})
    assert table["design"].to_list() == ["cohort", "period"]
    assert table["observed"].to_list() == pytest.approx([0.25, 0.25])


def test_a_window_in_which_nobody_enters_late_has_the_formula_of_the_others():
    table = series(windows={"from": 2000, "to": 2009, "length": 5, "design": "period"})
    years = 5 * (0.01 * 30 * 31 / 2 + 10)
    assert table["observed"][0] == pytest.approx(math.exp(-150 / years), rel=0.01)


def test_a_contrast_of_a_cohort_and_a_period_allows_for_the_deaths_that_they_share():
    # Those diagnosed on the cohort's last day die in the period, as do as many who are diagnosed within it.
    rows = [
        (day, 0.5 if n < 20 else 30.0, int(n < 20))
        for day in (date(2004, 12, 31), date(2005, 1, 1))
        for n in range(100)
    ]
    found = registry_surv.life_table(
        pl.DataFrame(rows, ["diagnosed", "time", "dead"], orient="row"),
        columns={"diagnosis_date": "diagnosed", "survival_time": "time", "status": "dead"},
        status={"dead": 1, "alive": 0},
        time_unit="years",
        follow_up_end=END,
        breaks="0 to 2",
        windows={"from": 2000, "to": 2009},
        contrasts={"compare": "calendar_window", "times": 1},
    )
    # The period's estimate is the mean of two independent ones, and the cohort's is one of them.
    assert found["contrasts"]["difference_se"].item() == pytest.approx(math.sqrt(2 * 0.8 * 0.2 / 100) / 2, rel=1e-3)
