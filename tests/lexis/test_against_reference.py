"""The SQL must equal the plain patient-by-patient reference, for any patients, breaks and design."""

import math
from dataclasses import replace
from datetime import date
from fractions import Fraction

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from registry_surv.lexis import split
from tests import reference
from tests.reference import Design
from tests.registries import (
    END,
    break_lists,
    fast_sums,
    flat,
    on_patients,
    on_times,
    patient_lists,
    some_patients,
    timed,
)

WINDOW = (date(2003, 1, 1), date(2006, 12, 31))
MONTHLY = tuple(Fraction(month, 12) for month in range(37))
PARTLY_WIDE = (*MONTHLY[:13], *map(Fraction, (2, 5, 6, 7, 10)))


@st.composite
def designs(draw):
    breaks = draw(break_lists)
    window = draw(st.sampled_from([None, None, WINDOW]))
    return Design(
        breaks,
        END,
        window,
        recent_from=window and draw(st.sampled_from([None, date(2002, 1, 1)])),
        conditional_on=draw(st.sampled_from([breaks[0], breaks[0], breaks[-2]])),
        exact=draw(st.booleans()),
        hazard=draw(st.booleans()),
    )


def keys_of(design):
    keys = {"breaks": list(design.breaks), "follow_up_end": design.end, "conditional_on": design.conditional_on}
    keys |= {"expected_rates": "exact"} if design.exact else {}
    keys |= {"interval_survival": "hazard"} if design.hazard else {}
    keys |= {"design": "period", "window": design.window} if design.window else {}
    return keys | ({"design": "hybrid", "recent_from": design.recent_from} if design.recent_from else {})


def assert_same(table, wanted):
    for name in wanted[0]:
        figures = [math.nan if row[name] is None else row[name] for row in wanted]
        assert table[name].to_numpy() == pytest.approx(figures, rel=1e-9, abs=1e-11, nan_ok=True), name


@settings(max_examples=20)
@given(patient_lists, designs(), st.booleans())
@example(some_patients(40), Design(MONTHLY, END), False)
@example(some_patients(40), Design(MONTHLY, END, WINDOW, exact=True), False)
@example(some_patients(40), Design(PARTLY_WIDE, END, WINDOW), True)
def test_life_tables_equal_the_reference(patients, design, weighted):
    assume(any(map(design.follow_up, patients)))
    late = design.window or design.conditional_on
    methods = ["ederer2", "hakulinen", "pohar_perme", *([] if late else ["ederer1"])]
    keys = keys_of(design) | ({"weight": "weight"} if weighted else {})
    with fast_sums():
        table = on_patients(patients, methods=methods, by="group", totals="group", **keys)["life_table"]

    patients = patients if weighted else [replace(patient, weight=1) for patient in patients]
    hazard = design.hazard or reference.enters_late(patients, design)
    assert set(table["group"]) == {"all", *(patient.group for patient in patients if design.follow_up(patient))}
    for (group,), rows in table.group_by("group"):
        sums = reference.sums_by_interval([p for p in patients if group in ("all", p.group)], design)
        for method in methods:
            assert_same(rows.filter(method=method), reference.life_table(sums, method, hazard))


@pytest.mark.parametrize("window", [None, WINDOW])
@pytest.mark.parametrize("method", ["ederer2", "hakulinen", "pohar_perme"])
def test_standardised_survival_equals_the_reference(method, window):
    patients, standard = some_patients(80), {"a": 0.8, "b": 0.2}
    design = Design(tuple(map(Fraction, range(5))), END, window)

    def table(members):
        return reference.life_table(reference.sums_by_interval(members, design), method, bool(window))

    def ours(how):
        standardise = {"over": "group", "weights": standard, "method": how}
        return on_patients(patients, methods=method, standardise=standardise, **keys_of(design))["standardised"]

    a, b = (table([p for p in patients if p.group == group]) for group in standard)
    direct = [
        {
            "relative": 0.8 * x["relative"] + 0.2 * y["relative"],
            "relative_se": math.hypot(0.8 * x["relative_se"], 0.2 * y["relative_se"]),
        }
        for x, y in zip(a, b, strict=True)
    ]
    assert_same(ours("direct"), direct)

    entering = [p.group for p in patients if (times := design.follow_up(p)) and times[0] == 0]
    weighted = [replace(p, weight=standard[p.group] * len(entering) / entering.count(p.group)) for p in patients]
    assert_same(ours("brenner"), [{key: row[key] for key in direct[0]} for row in table(weighted)])


def test_crude_probabilities_and_their_errors_equal_a_numerical_delta_method():
    patients, design = some_patients(80), Design(tuple(map(Fraction, range(6))), END)
    sums = reference.sums_by_interval(patients, design)
    steps = [reference.observed_interval(k, s, False) for k, s in sums]
    expected = [s["p_star"] / s["n"] for _, s in sums]

    def crude(survival):
        alive, cancer, other = 1, 0, 0
        for p, e in zip(survival, expected, strict=True):
            cancer += alive * (1 - p / e) * (1 + e) / 2
            other += alive * (1 - e) * (1 + p / e) / 2
            alive *= p
        return cancer, other

    table = on_patients(patients, crude_probabilities=True, **keys_of(design))["crude_probabilities"]
    survival = [p for p, _ in steps]
    for cause, name in enumerate(["death_cancer", "death_other"]):
        error = "death_cancer_se" if name == "death_cancer" else "death_other_se_cronin_feuer"
        nudged = [crude([p * math.exp(1e-7 * (i == j)) for i, p in enumerate(survival)])[cause] for j in range(5)]
        slopes = [(value - crude(survival)[cause]) / 1e-7 for value in nudged]
        se = math.sqrt(sum(slope**2 * term for slope, (_, term) in zip(slopes, steps, strict=True)))
        assert table[name][-1] == pytest.approx(crude(survival)[cause])
        assert table[error][-1] == pytest.approx(se, rel=1e-5)
    assert (table["death_cancer"] + table["death_other"] + table["alive"]).to_list() == pytest.approx([1] * 5)


@pytest.mark.parametrize("window", [None, WINDOW])
def test_the_error_of_death_from_other_causes_is_the_sum_of_each_patients_influence(window):
    patients, design = some_patients(50), Design(tuple(map(Fraction, range(4))), END, window)
    alone = [reference.sums_by_interval([patient], design) for patient in patients]

    def other(nudged):
        alive, total = 1, 0
        for rows in zip(*alone, strict=True):
            weights = [1 + 1e-7 * (index == nudged) for index in range(len(rows))]
            names = ("n", "d", "dd", "w", "y", "p_star", "deaths", "at_risk")
            s = {name: sum(w * row[name] for w, (_, row) in zip(weights, rows, strict=True)) for name in names}
            p, e = reference.observed_interval(1, s, bool(window))[0], s["p_star"] / s["n"]
            alive, total = alive * p, total + alive * (1 - e) * (1 + p / e) / 2
        return total

    se = math.hypot(*((other(index) - other(None)) / 1e-7 for index in range(len(patients))))
    table = on_patients(patients, crude_probabilities=True, **keys_of(design))["crude_probabilities"]
    assert table["death_other_se"][-1] == pytest.approx(se, rel=1e-5)


@settings(max_examples=10)
@given(patient_lists, break_lists)
def test_person_time_and_deaths_are_conserved_for_any_breaks(patients, breaks):
    table = on_patients(patients, breaks=[*breaks, 12])["life_table"]
    assert table["person_years"].sum() == pytest.approx(sum((p.exit - p.diagnosed).days for p in patients) / 365.25)
    assert table["deaths"].sum() == sum(patient.dead for patient in patients)
    assert table["deaths"].sum() + table["withdrawn"].sum() == len(patients)


@settings(max_examples=6)
@given(patient_lists, break_lists)
def test_with_exact_rates_expected_deaths_do_not_depend_on_the_breaks(patients, breaks):
    totals = [
        on_patients(patients, breaks=choice, expected_rates="exact")["life_table"]["expected_deaths"].sum()
        for choice in ([*breaks, 12], [0, 12])
    ]
    assert totals[0] == pytest.approx(totals[1])


@pytest.mark.parametrize(
    "design", [Design(b, END, w, exact=bool(w)) for b in (MONTHLY, PARTLY_WIDE) for w in (None, WINDOW)]
)
def test_the_plain_sql_of_the_sums_gives_what_the_fast_sql_does(design):
    keys = {"methods": ["ederer2", "hakulinen", "pohar_perme"], "weight": "weight", **keys_of(design)}
    plain = on_patients(some_patients(60), **keys)["life_table"]
    with fast_sums():
        assert_frame_equal(on_patients(some_patients(60), **keys)["life_table"], plain, rel_tol=1e-10)


def test_row_order_and_batch_size_change_nothing(monkeypatch):
    patients = some_patients(30)
    keys = {"breaks": list(MONTHLY), "methods": ["ederer1", "pohar_perme"], "by": "sex"}
    table = on_patients(patients, **keys)["life_table"]
    monkeypatch.setattr(split, "_MOST_BYTES_IN_A_BATCH", 8_000)
    assert_frame_equal(on_patients(patients[::-1], **keys)["life_table"], table, rel_tol=1e-12)


@pytest.mark.parametrize("form", ["actuarial", "hazard"])
def test_zero_population_mortality_gives_observed_survival(form):
    # Pohar Perme's hazard form does not, and the next test says what it gives.
    methods = ["ederer1", "ederer2", "hakulinen", *(["pohar_perme"] if form == "actuarial" else [])]
    keys = {"breaks": "0 to 4 by 1/2", "methods": methods, "follow_up_end": END, "interval_survival": form}
    table = on_patients(some_patients(40), flat(0), **keys)["life_table"]
    assert table["relative"].to_list() == pytest.approx(table["observed"].to_list(), rel=1e-12)


@pytest.mark.parametrize(
    ("deaths", "died_at", "is_warned"), [(2, 0.5, False), (2, 0.1, False), (60, 0.5, True), (60, 0.1, True)]
)
def test_with_zero_population_mortality_pohar_permes_hazard_form_counts_half_an_interval(deaths, died_at, is_warned):
    """Of 100 patients, d die in the year. strs takes their time to be 100 - d/2, whenever they died.

    So it gives exp(-d / (100 - d/2)). That is the observed survival of the hazard form only if they die mid-year, and
    it is never the share who survive: for 60 deaths it is 0.424 and not 0.4.
    """
    frame = timed([died_at] * deaths + [2] * (100 - deaths), [1] * deaths + [0] * (100 - deaths))
    tables = on_times(frame, 0.0, breaks=[0, 1], methods="pohar_perme", interval_survival="hazard")
    net, observed = tables["life_table"].select("relative", "observed").row(0)
    assert net == pytest.approx(math.exp(-deaths / (100 - deaths / 2)))
    assert observed == pytest.approx(math.exp(-deaths / (100 - deaths + deaths * died_at)))
    assert (abs(net - (1 - deaths / 100)) > 0.005) == is_warned
    assert any("off by over half a point" in text for text in tables["warnings"]["message"]) == is_warned
