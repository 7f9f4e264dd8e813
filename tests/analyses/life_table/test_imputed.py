"""Life tables by a stage that is missing for some."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from registry_surv import PipelineError
from tests.registries import on_times, timed

KEYS = {"by": "stage", "breaks": [0, 2], "interval_survival": "product_limit"}


def test_supplied_copies_are_pooled_by_rubins_rules():
    """One who died and one who lived are in stage 1 in turn, which then has 2 or 3 survivors of 5."""
    stage = [1] * 4 + [2] * 4 + [None] * 2
    copies = {"first": [None] * 8 + [1, 2], "second": [None] * 8 + [2, 1]}
    frame = timed([1, 1, 3, 3, 1, 1, 1, 3, 1, 3], [1, 1, 0, 0, 1, 1, 1, 0, 1, 0], stage=stage, **copies)
    impute = {"supplied": {"stage": ["first", "second"]}}
    tables = on_times(frame, **KEYS, impute=impute, totals="stage", contrasts={"compare": "stage", "times": 2})
    one, two, total = tables["life_table"].to_dicts()
    assert (one["observed"], two["observed"], total["observed"], one["patients"]) == approx((0.5, 0.3, 0.4, 5))
    assert one["observed_se"] ** 2 == approx(0.4 * 0.6 / 5 + 1.5 * 0.02)
    assert total["observed_se"] ** 2 == approx(0.4 * 0.6 / 10)
    contrast = tables["contrasts"].row(0, named=True)
    assert (contrast["difference"], contrast["z"]) == approx((-0.2, -0.2 / contrast["difference_se"]))


def test_it_mends_the_bias_of_stage_that_is_missing_in_those_who_die_early():
    draw, size, hazards = np.random.default_rng(1), 12_000, np.array([0.1, 0.8])
    stage = draw.integers(0, 2, size)
    death = draw.exponential(1 / (hazards[stage] + 0.05))
    missing = draw.random(size) < np.where(death < 1, 0.5, 0.1)
    known = pl.Series(np.where(missing, None, np.array(["early", "late"])[stage]).tolist())
    frame = timed(death.clip(max=3), (death < 3).astype(int), stage=known, age=draw.uniform(50, 80, size))
    keys, truth = KEYS | {"methods": "pohar_perme"}, np.exp(-2 * hazards)
    complete = on_times(frame, 0.05, **keys)["life_table"].head(2)
    assert (complete["relative_lower"].to_numpy() > truth).all()
    imputed = on_times(frame, 0.05, **keys, impute={"variables": "stage", "imputations": 5})["life_table"]
    assert imputed["stage"].to_list() == ["early", "late"] and imputed["patients"].sum() == approx(size, abs=1)
    assert (abs(imputed["relative"].to_numpy() - truth) < 3 * imputed["relative_se"].to_numpy()).all()


def test_a_site_with_no_known_stage_stays_missing():
    stage = ["a", "b", None] * 20 + [None] * 10
    frame = timed(np.linspace(0.1, 3, 70), 1, stage=stage, site=["staged"] * 60 + ["brain"] * 10)
    tables = on_times(frame, **KEYS | {"by": ["site", "stage"]}, impute={"variables": "stage", "imputations": 2})
    assert tables["life_table"].select("site", "stage").rows() == [("brain", None), ("staged", "a"), ("staged", "b")]
    assert "missing for everyone" in " ".join(tables["warnings"]["message"])


@pytest.mark.parametrize(
    ("keys", "message"), [({"by": "sex"}, "not in 'by'"), ({"where": "stage = 1"}, "'where' cannot pick")]
)
def test_what_cannot_be_imputed_is_refused(keys, message):
    with pytest.raises(PipelineError, match=message):
        on_times(timed([1, 2], 1, stage=[1, None]), **KEYS | keys, impute="stage")


def test_a_stratum_that_is_mostly_imputed_is_marked():
    stage = ["a"] * 10 + ["b"] * 60 + [None] * 30
    frame = timed(np.linspace(0.1, 3, 100), 1, stage=stage, one=["a"] * 100, two=["a"] * 100)
    impute = {"supplied": {"stage": ["one", "two"]}}
    tables = on_times(frame, **KEYS, impute=impute)
    assert tables["life_table"]["note"].str.contains("by imputation").fill_null(False).to_list() == [True, False]
    assert "imputation model (stage a)" in " ".join(tables["warnings"]["message"])
