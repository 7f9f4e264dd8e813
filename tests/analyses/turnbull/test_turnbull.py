import numpy as np
import polars as pl
import pytest
from pytest import approx

import registry_surv
from registry_surv.errors import DataError
from registry_surv.stats.product_limit import kaplan_meier
from tests.analyses.routes import from_python


def turnbull(lower, upper, more=None, **keys):
    frame = pl.DataFrame({"seen": lower, "found": upper, **(more or {})}, strict=False)
    return from_python("turnbull", frame, patients={}, lower="seen", upper="found", **keys)


def test_exact_and_right_censored_times_give_kaplan_meier_and_greenwood():
    time, event = [1, 2, 2, 2, 3, 5, 5, 8], [1, 1, 1, 0, 0, 1, 0, 0]
    tables = turnbull(time, [t if died else None for t, died in zip(time, event, strict=True)])
    steps = kaplan_meier(time, event).filter(pl.col("deaths") > 0)
    assert tables["curve"].select("t_start", "t_end").rows() == [(0, 1), (1, 2), (2, 5), (5, 8)]
    assert tables["masses"].select("t_start", "t_end").row(-1) == (8, None)
    for column in ("observed", "observed_se"):
        assert tables["curve"][column][1:].to_list() == approx(steps[column].to_list())


def test_one_visit_each_gives_the_monotone_shares():
    # Found with the event: 1 of 4 at time 1, 3 of 4 at time 2, 1 of 4 at time 3. The last two pool to a half.
    tables = turnbull([None, 1, None, 2, None, 3], [1, None, 2, None, 3, None], {"n": [1, 3, 3, 1, 1, 3]}, weight="n")
    assert tables["curve"]["observed"].to_list() == approx([1, 3 / 4, 1 / 2, 1 / 2])
    assert tables["fit"]["log_likelihood"].item() == approx(np.log(1 / 4 * (3 / 4) ** 3 / 2**8))


def test_intervals_that_only_touch_do_not_overlap():
    assert turnbull([0, 2], [2, 4])["masses"].rows() == [(0, 2, approx(0.5)), (2, 4, approx(0.5))]


def test_no_other_distribution_is_more_likely():
    random = np.random.default_rng(2)
    time = random.exponential(3, 300)
    lower, upper = (time - random.uniform(0, 2, 300)).clip(0), time + random.uniform(0, 2, 300)
    masses = turnbull(lower, upper)["masses"]
    chance = (
        (lower[:, None] <= masses["t_start"].to_numpy()) & (masses["t_end"].to_numpy() <= upper[:, None])
    ) @ masses["mass"].to_numpy()
    # The likelihood is concave, so it is enough that moving mass to any one time gains nothing.
    assert masses["mass"].sum() == approx(1)
    assert max(((lower < t) & (t <= upper)) @ (1 / chance) for t in upper) <= 300 * (1 + 1e-7)


def test_strata_are_estimated_apart_and_rows_without_times_are_left_out():
    tables = turnbull([0, 2, 1, None, 4], [2, 4, 3, None, None], {"arm": [1, 1, 2, 2, 3]}, by="arm")
    assert tables["fit"].select("arm", "patients", "events").rows() == [(1, 2, 2), (2, 1, 1), (3, 1, 0)]
    assert tables["curve"].filter(arm=3).select("t_start", "t_end", "observed").rows() == [(0, 4, 1)]


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([3, 1], [2, 2], "seen is after found in 1 row"),
        (["1", "soon"], [2, 2], "seen is not a number"),
        ([-1], [2], "0 or more"),
    ],
)
def test_impossible_intervals_are_refused(lower, upper, message):
    with pytest.raises(DataError, match=message):
        turnbull(lower, upper)


def test_late_entry_is_refused_and_entry_at_zero_is_not():
    frame = pl.DataFrame({"clear": [0, 2, 4], "found": [2, 4, 6], "start": [0, 0, 3]})
    keys = {"lower": "clear", "upper": "found", "columns": {"entry_time": "start"}, "time_unit": "as_is"}
    with pytest.raises(DataError, match="entry_time is above 0 for 1 patient"):
        registry_surv.turnbull(frame, **keys)
    assert registry_surv.turnbull(frame, where="entry_time = 0", **keys)["masses"]["mass"].to_list() == [0.5, 0.5]


@pytest.mark.parametrize("kind", [registry_surv.turnbull, registry_surv.parametric])
def test_a_row_from_nothing_to_infinity_is_missing(kind):
    frame = pl.DataFrame({"clear": [1, 2, 4, 5, None], "found": [2.0, 4, 6, float("inf"), float("inf")]})
    flow = kind(frame, lower="clear", upper="found")["patient_flow"].drop_nulls("analysis")
    assert flow.select("reason", "rows").rows() == [("missing clear and found", 1), (None, 4)]
