import numpy as np
import polars as pl
import pytest
from pytest import approx

from registry_surv import PipelineError
from tests.analyses.routes import REGISTRY, gompertz_popmort
from tests.analyses.simulated import assert_honest, flat_popmort, registries, with_rates

FOUR = pl.DataFrame({"sex": 1, "age": 80, "year": 2000, "time": [0.5, 1.5, 3, 3], "event": [1, 1, 0, 0]})
E = np.exp(-0.1)


def means(frame=FOUR, settings=True, **keys):
    tables = with_rates("life_table", frame, mean_survival=settings, **{"breaks": "0 to 2 by 1", **keys})
    return tables["mean_survival"], tables["warnings"]["message"].str.join().item()


@pytest.mark.parametrize(
    ("form", "first", "second"), [("actuarial", 3 / 4, 2 / 3), ("hazard", np.exp(-1 / 3.5), np.exp(-1 / 2.5))]
)
def test_areas_by_trapezoids(form, first, second):
    """All are of one age, so within the table the patients' curve is their observed survival."""
    row = means(settings={"horizon": 4, "later_survival": 0.9}, interval_survival=form)[0].row(0, named=True)
    last = first * second
    alive, expected = (
        np.trapezoid([1, first, last, last * 0.9 * E, last * (0.9 * E) ** 2]),
        np.trapezoid(E ** np.arange(5)),
    )
    assert (row["with_cancer"], row["without_cancer"]) == approx((alive, expected))
    lost = expected - alive
    assert (row["life_lost"], row["proportion_lost"], row["total_life_lost"]) == approx(
        (lost, lost / expected, 4 * lost)
    )
    assert row["life_lost_in_follow_up"] == approx(np.trapezoid([0, E - first, E**2 - last]))


def test_the_error_of_a_restricted_mean_is_greenwoods():
    row = means(settings={"horizon": 2})[0].row(0, named=True)
    assert row["with_cancer"] == approx(1 / 2 + 3 / 4 + 1 / 4) and row["later_survival"] is None
    assert row["with_cancer_se"] ** 2 == approx(1**2 / (4 * 3) + (1 / 4) ** 2 / (3 * 2))


def test_the_mean_of_the_last_intervals_is_on_a_yearly_scale_and_at_most_one():
    row = means(settings={"last_intervals": 2}, breaks=[0, 1, 1.75, 2])[0]
    assert row["later_survival"][0] == approx(((2 / 3) ** (1 / 0.75) / E + 1 / E) / 2)
    assert means(settings={"last_intervals": 1}, breaks=[0, 1, 1.75, 2])[0]["later_survival"][0] == 1


def test_the_product_limit_form_does_not_depend_on_the_breaks():
    wide, narrow = (means(breaks=breaks, interval_survival="product_limit")[0] for breaks in ([0, 2], "0 to 2 by 1/12"))
    assert wide["with_cancer"][0] == approx(narrow["with_cancer"][0])


def test_the_last_year_and_age_of_the_table_serve_for_ever_and_rates_change_on_birthdays():
    frame = FOUR.with_columns(age=60.5, year=2012, time=pl.col("time") * 2)
    half_years = np.arange(200) / 2
    rates = np.exp(
        -10 + 0.095 * np.floor(60.5 + half_years).clip(max=109) - 0.02 * np.floor(17 + half_years).clip(max=20)
    )
    expected = np.exp(-np.append(0, np.cumsum(rates / 2)))[::2]
    assert means(frame, popmort=gompertz_popmort(0.02))[0]["without_cancer"][0] == approx(np.trapezoid(expected))


def test_expected_survival_is_that_of_those_who_enter_at_the_start():
    frame = pl.concat([FOUR.with_columns(start=0.0), FOUR.with_columns(age=pl.lit(20, pl.Int32), start=0.25)])
    late = {**REGISTRY, "columns": {**REGISTRY["columns"], "entry_time": "start"}}
    row = means(frame, {"horizon": 10}, patients=late)[0]
    assert row.select("diagnosed", "without_cancer").row(0) == approx((4, np.trapezoid(E ** np.arange(11))))
    row = means(settings={"horizon": 10}, conditional_on=1)[0]
    assert row.select("diagnosed", "without_cancer").row(0) == approx((3, np.trapezoid(E ** np.arange(10))))


def test_follow_up_that_ends_early_gives_no_estimate_unless_all_have_died():
    table, warnings = means(breaks="0 to 5 by 1")
    assert table["with_cancer"][0] is None and "earlier last break" in table["note"][0] and "ends early" in warnings
    table, _ = means(FOUR.head(2), {"last_intervals": 2}, breaks="0 to 5 by 1")
    assert table["with_cancer"][0] == approx(1) and table["with_cancer_se"][0] > 0


def test_assumptions_that_the_data_deny_are_warned_of():
    frame = registries(1, 2000, lambda frame: 0.2, seed=2)
    assert "as cured" in means(frame)[1] and "as cured" not in means(frame, {"later_survival": 1})[1]
    assert "outlive the horizon" in means(popmort=flat_popmort(old=0.01))[1]


@pytest.mark.parametrize(
    ("form", "settings", "cured_after"),
    [("product_limit", {}, 5), ("actuarial", {}, 5), ("hazard", {"last_intervals": 8}, np.inf)],
)
def test_estimates_and_limits_against_a_known_truth(form, settings, cured_after):
    frame = registries(300, 600, lambda frame: 0.15, seed=3, cured_after=cured_after).filter(age=80)
    keys = {"by": "registry", "breaks": "0 to 5 by 1/4", "interval_survival": form}
    rows, _ = means(frame, settings or True, **keys)
    times = np.append(np.arange(60) / 12, np.arange(5, 101))
    expected = np.exp(-0.1 * times)
    lost = np.trapezoid(expected * -np.expm1(-0.15 * times.clip(max=cured_after)), times)
    assert_honest(rows, "life_lost", lost)
    assert_honest(rows, "with_cancer", np.trapezoid(expected, times) - lost)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"last_intervals": 3}, "only 2"),
        ({"horizon": 1.5}, "end of an interval"),
        ({"last_intervals": 1, "later_survival": 1}, "only one of"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(PipelineError, match=message):
        means(settings=settings)


def test_all_ages_are_the_sum_of_their_bands():
    """The young are cured and the old are not, so one curve for both takes years from the young."""
    frame = pl.DataFrame({"sex": 1, "age": [30] * 4 + [80] * 4, "year": 2000, "time": [3.0] * 5 + [0.5] * 3})
    frame = frame.with_columns(event=(pl.col("time") < 1).cast(int))
    keys = {"breaks": "0 to 2", "interval_survival": "product_limit", "popmort": gompertz_popmort()}
    apart = means(frame, by="age", **keys)[0]
    together, warnings = means(frame, **keys)
    assert together["total_life_lost"].item() == approx(apart["total_life_lost"].sum()) and "widely" not in warnings
    assert together["total_life_lost_se"].item() ** 2 == approx((apart["total_life_lost_se"] ** 2).sum())
    one_curve, warnings = means(frame, {"by_age": False}, **keys)
    assert one_curve["life_lost"].item() > 2 * together["life_lost"].item() and "differ widely in age" in warnings
