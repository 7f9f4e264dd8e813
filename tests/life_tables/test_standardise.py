import math

import polars as pl
import pytest
from pytest import approx

from registry_surv import PipelineError
from tests.registries import on_times, timed

BANDS = {"band": {"from": "age", "breaks": [15, 65]}}
WEIGHTS = {"15-64": 0.25, "65+": 0.75}


def standardised(young, old, population=0.0, **settings):
    """`young` and `old` are lists of (time, dead)."""
    times, dead = zip(*young, *old, strict=True)
    frame = timed(times, list(dead), age=[50] * len(young) + [80] * len(old))
    keys = {"breaks": "0 to 5", "interval_survival": settings.pop("form", None), "groups": BANDS}
    keys["limits"] = settings.pop("limits", "auto")
    return on_times(frame, population, standardise={"over": "band", "weights": WEIGHTS} | settings, **keys)[
        "standardised"
    ]


HALF_DIE = [(0.5, 1), (9, 0)]


@pytest.mark.parametrize("method", ["direct", "brenner"])
def test_an_empty_group_gives_null_and_not_rescaled_weights(method):
    table = standardised(HALF_DIE, [], method=method)
    assert table["relative"].null_count() == 5
    assert "band 65+" in table["note"][0]


def test_a_group_that_runs_out_after_year_3_gives_null_from_there():
    table = standardised(HALF_DIE, [(2.5, 0)])
    assert table["relative"].to_list() == [0.875, 0.875, 0.875, None, None]
    assert table["note"][3] == "nobody at risk in band 65+"


def test_a_group_in_which_all_die_counts_as_zero():
    assert standardised(HALF_DIE, [(1.5, 1)])["relative"].to_list() == [0.875, 0.125, 0.125, 0.125, 0.125]
    assert standardised(HALF_DIE, [(1.5, 1)], form="hazard")["relative"][4] == approx(0.25 * math.exp(-1 / 1.5))


def test_a_standardised_estimate_above_one_has_log_limits():
    row = standardised(HALF_DIE, [(9, 0)], 0.2, limits="log-log").row(0, named=True)
    assert row["relative"] == approx(0.875 * math.exp(0.2))
    assert row["relative_lower"] == approx(row["relative"] * math.exp(-1.959964 * 0.25 * math.sqrt(0.125) / 0.875))
    assert "log scale" in row["note"]


def test_brenner_with_the_stratums_own_weights_is_the_plain_life_table():
    assert standardised(HALF_DIE, [(9, 0)] * 3, method="brenner", weights="internal")["relative"][0] == approx(0.8)


def icss_registry():
    """In each site, only the patient aged 15-44 survives, so survival is that band's weight."""
    one_site = timed([9, 0.5, 0.5, 0.5, 0.5, 0.5], [0, 1, 1, 1, 1, 1], age=[30, 50, 60, 70, 80, 10])
    return pl.concat(one_site.with_columns(code=pl.lit(code)) for code in ("C18", "C43", "C62"))


ICSS_GROUPS = {
    "band": {"from": "age", "breaks": [15, 45, 55, 65, 75]},
    "site": {
        "from": "code",
        "icd10": {"colon": "C18", "melanoma": "C43", "testis": "C62"},
        "standards": {"melanoma": "icss2", "testis": "icss3"},
    },
}


def test_each_site_takes_its_own_icss_standard_and_children_are_counted_out():
    standardise = {"over": "band", "weights": "icss"}
    tables = on_times(
        icss_registry(), groups=ICSS_GROUPS, by="site", totals="site", breaks="0 to 1", standardise=standardise
    )
    # The weights of ages 15-44, from Corazziari, Quinn and Capocaccia (2004).
    assert tables["standardised"]["relative"].to_list() == approx([0.07, 0.28, 0.60, 0.07])
    assert tables["patient_flow"].filter(step="not standardised")["rows"].to_list() == [3]
    assert tables["life_table"]["at_risk"].to_list() == [6, 6, 6, 18]


def test_weights_for_overrules_the_standard_for_some_strata():
    standardise = {"over": "band", "weights": "icss1", "weights_for": {"code": {"C62": "icss3"}}}
    table = on_times(icss_registry(), groups=ICSS_GROUPS, by="code", breaks="0 to 1", standardise=standardise)
    assert table["standardised"]["relative"].to_list() == approx([0.07, 0.07, 0.60])


def test_pooled_weights_over_a_plain_column_count_each_patient_once():
    frame = timed([9, 0.5, 9, 9, 0.5], [0, 1, 0, 0, 1], sex=[1, 1, 2, 2, 2], stage=[1, 2, 1, 1, 2])
    tables = on_times(
        frame, by="sex", totals="sex", breaks="0 to 1", standardise={"over": "stage", "weights": "pooled"}
    )
    assert tables["standardised"]["relative"].to_list() == approx([0.6, 0.6, 0.6])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"15-64": -1, "65+": 2}, "0 or more"),
        ({"15-64": 0.3, "65+": 0.6}, "add up to 0.9"),
        ({"15-64": 1}, r"no weight for band 65\+"),
        ({"15-65": 0.5, "65+": 0.5}, "Did you mean '15-64'"),
        ("icss", "has 'standards'"),
    ],
)
def test_weights_that_cannot_be_meant_are_refused(weights, message):
    with pytest.raises(PipelineError, match=message):
        standardised(HALF_DIE, HALF_DIE, weights=weights)


def test_icss_refuses_bands_that_its_table_cannot_fill():
    groups = {"band": {"from": "age", "breaks": [45, 62]}}
    with pytest.raises(PipelineError, match="multiples of 5"):
        on_times(timed([1], [0]), groups=groups, breaks="0 to 1", standardise={"over": "band", "weights": "icss1"})


@pytest.mark.parametrize(
    ("values", "weights", "message"),
    [
        (["1.1", "1.10", "x"], {"1.1": 0.4, "x": 0.6}, "no weight for v 1.10"),
        ([1, 2, 2], {"1": 0.2, "01": 0.3, "2": 0.5}, "'1' and '01' are one value"),
    ],
)
def test_each_value_has_exactly_one_weight(values, weights, message):
    with pytest.raises(PipelineError, match=message):
        on_times(
            timed([1, 2, 3] * 20, [1, 0, 0] * 20, v=values * 20),
            breaks="0 to 1",
            standardise={"over": "v", "weights": weights},
        )
