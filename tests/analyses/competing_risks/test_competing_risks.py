"""Cumulative incidence, Gray's test and the models, against arithmetic and slow definitions."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import registry_surv
from registry_surv.errors import DataError, PipelineError
from tests.analyses.routes import repeated

COLUMNS = {"survival_time": "time", "status": "why"}
KEYS = {"columns": COLUMNS, "status": {"dead": [1, 2], "alive": 0, "cancer_death": 1}, "time_unit": "years"}
LATE = {"columns": COLUMNS | {"entry_time": "start"}}
F = "cumulative_incidence"
SIX = pl.DataFrame({"time": [1, 2, 2, 2, 3, 4], "why": [1, 1, 2, 0, 2, 0]})


def analyse(frame, **keys):
    return registry_surv.competing_risks(frame, threads=1, **KEYS | keys)


def said(result):
    return " ".join(result["warnings"]["message"])


def cohort(size=120):
    """With ties of every sort, and deaths from other causes before the first from the cancer."""
    i = np.arange(size)
    why = np.array([1, 2, 1, 0, 2, 1, 1])[i % 7]
    time = (i * i * 7 + i * 5) % 23 / 4 + np.where(why == 1, 0.5, 0.25) + (i % 3 == 0)
    return pl.DataFrame({"time": time, "why": why, "arm": i % 3, "x": i * 11 % 13 / 5, "n": 1 + i % 2})


def test_six_patients_by_hand():
    # Survival is 5/6 after time 1 and 1/2 after time 2. The cancer adds 1/6 and 5/6 * 1/5; the rest that and 1/2 * 1/2.
    table = analyse(SIX, times=[0.5, 1, 2, 4, 5])[F]
    cancer, other = table.partition_by("cause")
    assert cancer[F].to_list() == approx([0, 1 / 6, 1 / 3, 1 / 3, None])
    assert other[F].to_list() == approx([0, 0, 1 / 6, 5 / 12, None])
    # Until someone is censored, the variance is binomial. Before any death, the limit is exact.
    assert (cancer[f"{F}_se"][1:3] ** 2).to_list() == approx([5 / 216, 2 / 54])
    assert cancer[f"{F}_upper"][0] == approx(1 - 0.025 ** (1 / 6))
    assert cancer["at_risk"].to_list() == [6, 6, 5, 1, 0] and "nobody at risk" in cancer["note"][4]


def test_conditional_incidence_starts_with_the_survivors():
    assert analyse(SIX, times=[3], conditional_on=1)[F][F].to_list() == approx([1 / 5, 1 / 5 + 3 / 5 / 2])


def test_late_entrants_join_the_risk_set_and_a_gap_ends_the_estimates():
    rows = [("joins", 0, 1, 1), ("joins", 0, 3, 0), ("joins", 1, 2, 2), ("gap", 0, 1, 0), ("gap", 2, 3, 1)]
    rows += [("lone death", 0, 1, 1), ("lone death", 1.5, 3, 0)]
    result = analyse(pl.DataFrame(rows, ["case", "start", "time", "why"], orient="row"), **LATE, by="case", times=[3])
    assert result[F][F].to_list() == approx([None, None, 1 / 2, 1 / 4, None, None])
    assert "Nobody is at risk for a stretch" in said(result)


def test_each_window_is_the_analysis_of_its_own_design():
    day = pl.date(2000, 1, 1) + pl.duration(days=pl.int_range(pl.len()) * 18)
    frame = cohort().with_columns(dx=day, age=60 + 10 * pl.col("arm"))
    keys = {"columns": COLUMNS | {"diagnosis_date": "dx", "age": "age"}, "times": [1, 2]}
    keys["standardise"] = {"over": "age", "weights": "icss1", "sparse": "merge"}
    series = analyse(frame, **keys, windows={"from": 2002, "to": 2005, "length": 2, "design": "period"})[F]
    alone = analyse(frame, **keys, design="period", window=["2004-01-01", "2005-12-31"])[F]
    assert_frame_equal(series.tail(4).select(alone.columns), alone)
    assert alone[F].null_count() == 0


def test_a_standard_weights_the_groups_and_needs_them_all():
    old = pl.DataFrame({"time": [1, 1, 1, 2], "why": [1, 1, 1, 0], "band": "old"})
    frame = pl.concat([SIX.with_columns(band=pl.lit("young")), old])
    result = analyse(frame, times=[2, 3], standardise={"over": "band", "weights": {"young": 1, "old": 3}})
    first, later = result[F].filter(cause="cancer_death").to_dicts()
    assert (first[F], first[f"{F}_se"] ** 2) == approx((1 / 12 + 9 / 16, 2 / 54 / 16 + 9 / 16 * 3 / 64))
    assert later[F] is None and later["note"] == "nobody at risk in band old"
    assert result.estimates["standard"].null_count() == 0


def test_one_merged_group_is_not_published_as_standardised():
    frame = SIX.with_columns(band=pl.Series(["young"] * 5 + ["old"]))
    result = analyse(
        frame, times=[2], standardise={"over": "band", "weights": {"young": 1, "old": 3}, "sparse": "merge"}
    )
    assert result.estimates.select("estimate", pl.col("notes").str.contains("one_band")).rows() == [(None, True)] * 2


def test_grays_test_by_hand():
    # Deaths in the order a, b, a: the score is 1/3 - 1/2. The pooled steps are 1/3, over 2 and 1 patients. They act
    # by 5/9 and 7/9 at the first death, and by 2/3 at the second.
    variance = ((5 / 9) ** 2 / 2 + (7 / 9) ** 2 + (2 / 3) ** 2 * (1 / 2 + 1)) / 3
    frame = pl.DataFrame({"time": [1, 2, 3], "why": 1, "arm": ["a", "b", "a"]})
    test = analyse(frame, compare="arm", times=[1])["test"]
    assert test.select("arm", "cause", "df").rows() == [("all", "cancer_death", 1), ("all", "other_death", 0)]
    assert test["chi_square"].to_list() == approx([(1 / 36) / variance, None])


@pytest.mark.parametrize("model", ["cause_specific", "fine_gray"])
def test_weights_are_copies(model):
    keys = {"compare": "arm", "terms": "linear(x)", "model": model, "profiles": {"a": {"x": 1}}, "times": [1, 3]}
    weighted, copied = analyse(cohort(), weight="n", **keys), analyse(repeated(cohort()), **keys)
    for name in (F, "test", "coefficients", "predicted_incidence"):
        assert_frame_equal(weighted[name], copied[name])


def test_cause_specific_ratios_are_those_of_cox_with_that_event():
    both = analyse(cohort(), terms=["arm", "linear(x)"])["coefficients"]
    alone = registry_surv.cox(cohort(), **KEYS, terms=["arm", "linear(x)"], event="other_death", threads=1)
    assert_frame_equal(both.filter(cause="other_death").drop("cause"), alone["coefficients"])


def test_fine_gray_is_a_weighted_cox_model_of_expanded_rows():
    frame = cohort(60)
    time, why = frame["time"].to_numpy(), frame["why"].to_numpy()

    def uncensored_before(t):
        return np.prod([1 - ((time == c) & (why == 0)).sum() / (time >= c).sum() for c in set(time[time < t])])

    rows = []
    for person, (exit, cause, x) in enumerate(frame.select("time", "why", "x").rows()):
        ends = [exit, *(sorted(set(time[(time > exit) & (why == 1)])) if cause == 2 else [])]
        for start, end in zip([0.0, *ends], ends, strict=False):
            rows.append((person, start, end, int(cause == 1), x, uncensored_before(end) / uncensored_before(exit)))
    expanded = pl.DataFrame(rows, ["person", "start", "time", "why", "x", "w"], orient="row")
    keys = {"terms": "linear(x)", "profiles": {"a": {"x": 2}}, "times": [1, 4]}
    slow = registry_surv.cox(expanded, **KEYS | LATE, **keys, weight="w", cluster="person", threads=1)
    fast = analyse(frame, **keys, model="fine_gray", cause="cancer_death")
    assert_frame_equal(fast["coefficients"].drop("cause"), slow["coefficients"])
    assert fast["predicted_incidence"][F].to_list() == approx((1 - slow["summary"]["survival"]).to_list())
    assert fast["predicted_incidence"][f"{F}_se"].to_list() == approx(slow["summary"]["survival_se"].to_list())


def test_a_model_does_not_change_the_incidence_and_says_whom_it_lacks():
    frame = cohort().with_columns(x=pl.when(pl.col("arm") > 0).then("x"))
    result = analyse(frame, terms="linear(x)")
    assert_frame_equal(result[F], analyse(frame)[F])
    assert "The models leave out 40 patients for missing x" in said(result)


def test_one_failed_model_leaves_no_prediction():
    frame = cohort().filter((pl.col("why") != 2) | (pl.col("arm") > 0))
    result = analyse(frame, terms="arm", profiles={"a": {"arm": 1}})
    assert result["fit"]["converged"].to_list() == [True, False] and "predicted_incidence" not in result
    assert "For other_death, the model has no estimates" in said(result) and "no predictions" in said(result)


def test_the_figure_stacks_the_causes():
    lines = analyse(SIX, times=[4]).plot().axes[0].lines
    assert [line.get_ydata()[-1] for line in lines] == approx([100 / 3, 75])


def test_a_cause_with_few_deaths_is_withheld_and_takes_no_room():
    frame = pl.DataFrame({"time": [0.5] * 33 + [2.5] * 67, "why": [1] * 3 + [2] * 30 + [0] * 67})
    rare, common = analyse(frame, times=[1]).plot(rules="standard").axes[0].lines
    assert np.isnan(rare.get_ydata()).all() and common.get_ydata()[-1] == approx(30)


@pytest.mark.parametrize(
    ("keys", "error", "message"),
    [
        ({"event": "cancer_death"}, PipelineError, "every cause is an event"),
        ({"status": {"dead": [1, 2], "alive": 0}}, PipelineError, "needs causes of death"),
        ({"terms": "arm", "cluster": "n"}, PipelineError, "no robust errors"),
        ({"terms": "arm:log(time)"}, PipelineError, "cannot change with time"),
        ({"terms": "arm", "model": "fine_gray", "cause": "heart"}, PipelineError, "no cause 'heart'"),
        ({"times": [1, 5], "censor_at": 3}, PipelineError, "set 'times'"),
        ({"conditional_on": 10}, PipelineError, "set 'times'"),
        ({"time_unit": "as_is"}, PipelineError, "default is in years"),
        ({"compare": "arm", "design": "period", "window": ["2000-01-01", "2004-12-31"]}, PipelineError, "a cohort"),
        ({"compare": "arm", **LATE}, DataError, "late entry, which entry_time gives 80 rows"),
        ({"weight": "x"}, DataError, "not a whole number"),
    ],
)
def test_refusals(keys, error, message):
    with pytest.raises(error, match=message):
        analyse(cohort().with_columns(start=pl.col("arm") / 10), **keys)
