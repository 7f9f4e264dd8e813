import numpy as np
import polars as pl
import pytest
from pytest import approx

from registry_surv import PipelineError
from tests.analyses.simulated import assert_honest, flat_popmort, registries, with_rates

BY_SEX = {"compare": "sex", "reference": "female"}


def patients(*groups):
    """For each group its age, sex, area, patients and deaths in the first year."""
    rows = [
        (age, sex, area, 2000, 0.5 if n < deaths else 2.0, int(n < deaths))
        for age, sex, area, size, deaths in groups
        for n in range(size)
    ]
    return pl.DataFrame(rows, ["age", "sex", "area", "year", "time", "event"], orient="row")


def avoidable(frame, settings, **keys):
    tables = with_rates("life_table", frame, avoidable_deaths=settings, **{"breaks": [0, 1], **keys})
    return tables["avoidable_deaths"], tables["warnings"]["message"].str.join().item()


def test_a_group_keeps_its_expected_survival_and_a_total_adds_the_groups():
    frame = patients((50, 1, 1, 100, 20), (50, 2, 1, 50, 5), (80, 1, 1, 40, 8), (80, 2, 1, 80, 32))
    table, warnings = avoidable(
        frame, BY_SEX | {"years": 2}, by=["age", "sex"], totals="age", popmort=flat_popmort(women=0.5)
    )
    young, old, total = table.filter(sex="male").to_dicts()
    # Men's expected survival over women's.
    a, b = np.exp(-0.005), np.exp(-0.05)
    gains = 50 * (0.9 * a - 0.8), 20 * (0.6 * b - 0.8)
    variances = 50**2 * (a**2 * 0.09 / 50 + 0.16 / 100), 20**2 * (b**2 * 0.24 / 80 + 0.16 / 40)
    assert [row["avoidable_deaths"] for row in (young, old, total)] == approx([*gains, sum(gains)])
    assert [row["avoidable_deaths_se"] ** 2 for row in (young, old, total)] == approx([*variances, sum(variances)])
    expected = 50 * (1 - a**2) + 20 * (1 - b**2)
    assert (total["deaths"], total["expected_deaths"], total["excess_deaths"]) == approx((14, expected, 14 - expected))
    assert total["relative"] is None and not warnings
    assert table.filter(sex="female").select("avoidable_deaths", "avoidable_deaths_se").rows() == [(0, 0)] * 3


def test_groups_that_share_a_reference_share_its_error():
    frame = patients((50, 1, 1, 50, 5), (50, 1, 2, 100, 20), (50, 1, 3, 200, 60))
    table, warnings = avoidable(frame, {"compare": "area", "reference": 1}, by="area", totals="area")
    total = table.row(-1, named=True)
    assert (total["diagnosed"], total["avoidable_deaths"]) == approx((350, 10 + 40))
    assert total["avoidable_deaths_se"] ** 2 == approx(100 * 0.16 + 200 * 0.21 + 300**2 * 0.09 / 50)
    assert "all ages at once" in warnings


def test_a_stratum_without_a_reference_leaves_its_total_null():
    frame = patients((50, 1, 1, 10, 2), (50, 2, 1, 10, 1), (80, 1, 1, 10, 5))
    table, warnings = avoidable(frame, BY_SEX, by=["age", "sex"], totals="age")
    men = table.filter(sex="male")
    assert men["avoidable_deaths"].to_list() == [approx(1), None, None] and men["deaths"].to_list() == approx([2, 5, 7])
    assert men["note"][2] == "there is no reference stratum" and "has no reference" in warnings


def test_windows_are_compared_for_a_typical_year_of_each():
    frame = patients((50, 1, 2000, 60, 30), (50, 1, 2002, 40, 10)).with_columns(year="area")
    windows = {"from": 2000, "to": 2002, "length": 2, "design": "cohort"}
    settings = {"compare": "calendar_window", "reference": 2002, "years": "window"}
    table, _ = avoidable(frame, settings, windows=windows)
    assert table.select("diagnosed", "avoidable_deaths").to_numpy() == approx(np.array([[30, 7.5], [40, 0]]))


@pytest.mark.parametrize("form", ["actuarial", "hazard", "product_limit"])
def test_estimates_and_limits_against_a_known_truth(form):
    frame = registries(300, 800, lambda frame: np.where(frame["sex"] == 1, 0.25, 0.15), seed=4)
    keys = {"by": ["registry", "age", "sex"], "totals": "age", "breaks": "0 to 3 by 1/4", "interval_survival": form}
    rows = avoidable(frame, BY_SEX, **keys)[0].filter(age="all", sex="male", t_end=3)
    alive = pl.when(age=50).then(np.exp(-0.03)).otherwise(np.exp(-0.3))
    spared = frame.filter(sex=1).group_by("registry").agg(alive=alive.sum()).sort("registry")["alive"].to_numpy()
    assert_honest(rows, "avoidable_deaths", spared * (np.exp(-0.45) - np.exp(-0.75)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (BY_SEX | {"compare": "area"}, "'by' does not name"),
        (BY_SEX | {"reference": "woman"}, "cannot compare sex"),
        (BY_SEX | {"years": "window"}, "needs 'window'"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(PipelineError, match=message):
        avoidable(patients((50, 1, 1, 5, 1), (50, 2, 1, 5, 1)), settings, by="sex")
