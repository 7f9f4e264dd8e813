"""Each formula of a life table on a few sums. Every expected value is arithmetic that can be followed on paper."""

from fractions import Fraction
from math import exp, log, sqrt

import duckdb
import numpy as np
import polars as pl
import pytest
from pytest import approx

from registry_surv.estimates.notes import notes_in
from registry_surv.life_tables import hakulinen, pohar_perme
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.crude import crude_probabilities
from registry_surv.life_tables.ederer import ederer1, ederer2
from registry_surv.life_tables.limits import Limits
from registry_surv.life_tables.risk_sets import Entries, TimeSums
from registry_surv.life_tables.standardise import Bands, brenner, direct
from registry_surv.life_tables.survival import observed_survival
from registry_surv.sql import TOLERANCE

PLAIN = Limits(0.95, "plain")


@pytest.fixture(autouse=True)
def empty_cells_give_nan():
    with np.errstate(all="ignore"):
        yield


def cells(form, width=1, times=None, **sums):
    """Each sum is by step, or by stratum and step."""
    arrays = {name: np.atleast_2d(np.array(values, dtype=float)) for name, values in sums.items()}
    edges = [Fraction(width) * step for step in range(next(iter(arrays.values())).shape[1] + 1)]
    return Cells(arrays, edges, edges, form, times)


def unweighted(at_risk, deaths, expected, withdrawn=None):
    """Actuarial cells of patients who all weigh 1, and have the `expected` survival through each step."""
    n, d = np.array(at_risk), np.array(deaths)
    w = 0 * n if withdrawn is None else np.array(withdrawn)
    counts = {"at_risk": n, "deaths": d, "withdrawn": w}
    return cells(
        "actuarial",
        **counts,
        **{f"weighted_{name}": values for name, values in counts.items()},
        at_risk_with_weight=n,
        squared_deaths=d,
        person_years=n - (d + w) / 2,
        expected_survivors=n * np.array(expected),
    )


def net_product_limit(at_risk, events, expected_rate=0.0, opening=None):
    """Yearly steps. `at_risk` is Σv in each, and in the short one after them; an event is (step, time, kind, v)."""
    rows = [
        {
            "row": 0,
            "step": step,
            "tick": round(time / TOLERANCE),
            **dict.fromkeys(["entering", "leaving", "deaths", "squared_deaths"], 0.0),
            "net_entering": v * (kind == "enters"),
            "net_leaving": v * (kind != "enters"),
            "net_deaths": v * (kind == "dies"),
            "net_squared_deaths": v * v * (kind == "dies"),
        }
        for step, time, kind, v in events
    ]
    steps, totals = len(at_risk) - 1, dict.fromkeys(["weighted_at_risk", "net_at_risk"], np.array([at_risk], float))
    totals["net_opening"] = np.array([opening or at_risk], float)
    entries = Entries(pl.DataFrame(rows).group_by("row", "step", "tick").sum().sort("step", "tick"))
    times = TimeSums.of(lambda: [entries], totals, np.arange(steps + 1.0))
    sums = {"net_person_years": [5] * steps, "net_expected_deaths": [5 * expected_rate] * steps}
    return pohar_perme.net_survival(cells("product_limit", times=times, **sums))


def sums_of(method, rows):
    columns = {"cell": 0, "j": 0, "t_start": 0.0, "t_end": 1.0, "weight": 1.0, "carried_years": 0.0}
    columns |= {"died": False, "withdrawn": False, "enters_inside": False, "open_years": 1.0, "entry_time": None}
    with duckdb.connect() as db:
        db.register("patient_intervals", pl.DataFrame([columns | row for row in rows]))
        return db.sql(method.SUMS.sql).pl().row(0, named=True)


# Pohar Perme


def test_a_patient_weighs_one_over_expected_survival_to_the_middle_of_the_step():
    # Expected survival to the middle is 1/2 * 1/2 for the first, so v = 4; and 1/2 for the second, so v = 3 * 2.
    first = {"hazard_before": log(2), "hazard_to_middle": log(2), "hazard_within": 0.2, "died": True}
    second = {"hazard_before": 0.0, "hazard_to_middle": log(2), "hazard_within": 0.1, "weight": 3.0}
    first |= {"person_years": 0.25, "expected_deaths": 0.05}
    second |= {"person_years": 1.0, "expected_deaths": 0.1}
    assert sums_of(pohar_perme, [first, second]) == approx(
        {
            "cell": 0,
            "j": 0,
            "net_at_risk": 4 + 6,
            "net_opening": 2 + 3,
            "net_deaths": 4,
            "net_withdrawn": 0,
            "net_squared_deaths": 16,
            "net_nominal_years": 2 + 6,
            "net_nominal_expected": 2 * 0.2 + 6 * 0.1,
            "net_person_years": 4 * 0.25 + 6,
            "net_expected_deaths": 4 * 0.05 + 6 * 0.1,
        }
    )


def test_tied_deaths_share_a_risk_set_that_holds_the_censored_and_not_the_entrant():
    # 10 are there from the start. At 0.25, v = 1 and v = 2 die, 3 is censored and 4 enters: Y = 10, and then 8.
    tied = [(0, 0.25, "dies", 1.0), (0, 0.25, "dies", 2.0), (0, 0.25, "leaves", 3.0), (0, 0.25, "enters", 4.0)]
    net = net_product_limit([14, 0], [*tied, (0, 0.5, "dies", 2.0)], expected_rate=0.1)
    assert net.interval[0] == approx([7 / 10 * 6 / 8 * exp(0.1)])
    assert net.variance_term[0] == approx([(1 + 4) / (10 * 7) + 4 / (8 * 6)])


def test_a_death_on_a_break_counts_in_the_step_before_with_the_weights_of_that_moment():
    net = net_product_limit([10, 14, 11], [(1, 1.0, "dies", 3.0), (2, 2.0, "dies", 1.0)], opening=[9, 12, 9])
    assert net.cumulative[0] == approx([9 / 12, 9 / 12 * 8 / 9])


def test_net_survival_is_zero_when_the_weights_of_the_dead_are_all_but_for_rounding():
    net = net_product_limit([0.1 + 0.2, 0], [(0, 0.5, "dies", 0.3)], expected_rate=0.1)
    assert (net.cumulative.item(), net.se.item()) == (0, 0)


STRS = {
    "net_at_risk": [22],
    "net_withdrawn": [4],
    "net_deaths": [5],
    "net_squared_deaths": [7],
    "net_nominal_years": [35],
    "net_nominal_expected": [0.7],
}


def test_pohar_permes_actuarial_form():
    net = pohar_perme.net_survival(cells("actuarial", width=2, **STRS))
    assert net.interval.item() == approx(15 / 20 * exp(2 * 0.02))
    assert net.variance_term.item() == approx(7 / 17.5**2)


def test_pohar_permes_hazard_form():
    net = pohar_perme.net_survival(cells("hazard", width=2, **STRS))
    assert net.interval.item() == approx(exp(-2 * 4.3 / 35))
    assert net.variance_term.item() == approx(4 * 7 / 35**2)


# Observed and expected survival


def test_actuarial_survival_has_greenwoods_error():
    seen = observed_survival(unweighted([22, 11], [5, 2], [1, 1], withdrawn=[4, 2]))
    assert seen.cumulative[0] == approx([15 / 20, 15 / 20 * 8 / 10])
    assert seen.se[0, 1] == approx(0.6 * sqrt(5 / (20 * 15) + 2 / (10 * 8)))


def test_ederer_ii_is_the_mean_of_those_at_risk_or_goes_by_their_time():
    sums = {
        "weighted_at_risk": [2],
        "expected_survivors": [0.9 + 0.7],
        "person_years": [0.75],
        "expected_deaths": [0.3],
    }
    assert ederer2(cells("actuarial", **sums)).item() == approx(0.8)
    assert ederer2(cells("product_limit", width="1/2", **sums)).item() == approx(exp(-0.2))


def test_ederer_i_multiplies_up_to_the_cohorts_mean_expected_survival():
    # Two patients with a yearly expected survival of 0.9 and 0.5.
    years = [
        sums_of(hakulinen, [{"hazard_before": -year * log(p), "hazard_within": -log(p)} for p in (0.9, 0.5)])
        for year in (0, 1)
    ]
    sums = {f"cohort_{name}": [year[f"potential_{name}"] for year in years] for name in ("at_risk", "whole_deaths")}
    assert np.cumprod(ederer1(cells("actuarial", **sums))) == approx([(0.9 + 0.5) / 2, (0.81 + 0.25) / 2])


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        # One goes through with p* = 0.9, so F = 0.9. One has half a year at p* = 0.64: W = 0.8, D = 0.2 and N = 1.5.
        ("actuarial", ((sqrt(0.01 + 6 * 1.3) - 0.1) / 3) ** 2),
        ("hazard", 1 - (0.1 + 0.2) / (2 - 0.4)),
    ],
)
def test_hakulinen_counts_half_a_step_for_a_potential_end_within_it(form, expected):
    rows = [{"hazard_within": -log(0.9)}, {"hazard_within": -log(0.64), "withdrawn": True}]
    sums = sums_of(hakulinen, [{"hazard_before": 0.0, **row} for row in rows])
    assert hakulinen.hakulinen(cells(form, **{name: [value] for name, value in sums.items()})).item() == approx(
        expected
    )


# Standardisation: 80 young patients of whom 8 die, and 20 old of whom 10 do, to a standard of half and half.


def two_bands(old=20):
    sizes = np.array([[80, old]])
    bands = Bands("age", [["young", "old"]], np.array([[0.5, 0.5]]), sizes, sizes, sizes.astype(float))
    return unweighted([[80], [old]], [[8], [old // 2]], [[1.0], [0.8]]), bands


def directly(by_band, bands):
    return direct(by_band, by_band.pooled(np.ones((1, 2))), bands, "ederer2", PLAIN).row(0, named=True)


def test_the_direct_method_is_the_weighted_mean_of_the_bands():
    row = directly(*two_bands())
    assert (row["observed"], row["relative"]) == approx((0.7, (0.9 + 0.5 / 0.8) / 2))
    assert row["relative_se"] == approx(sqrt(0.9 * 0.1 / 80 + 0.5 * 0.5 / 20 / 0.8**2) / 2)


def test_an_empty_band_leaves_no_standardised_figure_and_is_named():
    row = directly(*two_bands(old=0))
    assert row["relative"] is None
    assert notes_in(row["note"]) == [("band_empty", {"column": "age", "level": "old"})]


def test_brenners_method_weighs_the_patients_of_one_life_table():
    # The weights are 0.5 / 0.8 and 0.5 / 0.2, so 5 + 25 of 100 die, and 50 + 40 are expected to survive.
    row = brenner(*two_bands(), "ederer2", PLAIN).row(0, named=True)
    assert (row["observed"], row["relative"]) == approx((0.7, 0.7 / 0.9))
    assert row["observed_se"] == approx(0.7 * sqrt((8 * 0.625**2 + 10 * 2.5**2) / (100 * 70)))


def test_crude_probabilities_share_out_the_deaths():
    # In each year observed survival is 0.72 and expected 0.9, so relative survival is 0.8.
    rows = crude_probabilities(unweighted([2500, 1800], [700, 504], [0.9, 0.9]), PLAIN, [])
    cancer, other = 0.2 * (1 - 0.1 / 2), 0.1 * (1 - 0.2 / 2)
    assert rows["death_cancer"].to_list() == approx([cancer, cancer * 1.72])
    assert rows["death_other"].to_list() == approx([other, other * 1.72])
    assert rows["alive"].to_list() == approx([0.72, 0.72**2])
    assert rows["death_cancer_se"][0] == approx(0.95 / 0.9 * sqrt(0.72 * 0.28 / 2500))
