import numpy as np
import polars as pl
import pytest
from pytest import approx

from registry_surv import PipelineError, query, verify_run
from tests.analyses.routes import REGISTRY, arithmetic_cohort, from_python, gompertz_popmort, repeated, run_folder
from tests.analyses.simulated import assert_honest, registries, with_rates
from tests.report.reports import html_text

LATE = {**REGISTRY, "columns": {**REGISTRY["columns"], "entry_time": "start"}}
COHORT = arithmetic_cohort().with_columns(start=pl.col("time") * pl.col("half") / 3, n=1 + pl.col("arm"))
FIGURES = ("index", "all_cause_survival", "death_cancer", "death_other")


def adjusted(reference, frame=COHORT, **keys):
    keys = {"patients": LATE, "popmort": gompertz_popmort(0.02), "times": [1, 5], **keys}
    return from_python("reference_adjusted", frame, reference_population=reference, **keys)


def constant(rate):
    return pl.DataFrame({"age": [0], "rate": [rate]})


@pytest.mark.parametrize("keys", [{}, {"conditional_on": 0.5, "by": "arm"}])
def test_the_limiting_cases_are_pohar_perme_ederer_ii_and_kaplan_meier(keys):
    methods, popmort = ["ederer2", "pohar_perme"], gompertz_popmort(0.02)
    curves = from_python("curve", COHORT, patients=LATE, popmort=popmort, times=[1, 5], methods=methods, **keys)
    ederer, net = (curves["summary"].filter(method=method) for method in methods)
    none, own = (adjusted(reference, **keys)["summary"] for reference in (constant(0), popmort))
    assert none.select("index", "index_se").to_numpy() == approx(net.select("relative", "relative_se").to_numpy())
    assert none["death_other"].to_list() == [0] * len(net)
    assert own.select("index", "all_cause_survival").to_numpy() == approx(
        ederer.select("relative", "observed").to_numpy()
    )


def test_the_definitions_in_small_steps_of_time():
    frame = COHORT.head(60).with_columns(pl.col("time", "start").round(3), year=2000.3)
    time, start, event, age, sex = (frame[name].to_numpy() for name in ("time", "start", "event", "age", "sex"))
    standard = np.where(age < 70, 0.3 / np.mean(age[start == 0] < 70), 0.7 / np.mean(age[start == 0] >= 70))
    weight, index, alive, other, step = standard, 1.0, 1.0, 0.0, 0.001
    for end in np.arange(1, 3001) * step:
        middle = end - step / 2
        level = -10 + 0.095 * np.floor(age + middle)
        own, reference = np.exp(level - 0.4 * (sex - 1) - 0.02 * np.floor(5.3 + middle)), np.exp(level)
        half = np.exp((own - reference) * step / 2)
        at_risk = weight * half * (start < middle) * (middle < time)
        expected, lent = (np.average(rate, weights=at_risk) * step for rate in (own, reference))
        other += alive * np.exp((expected - lent) / 2) * lent
        survive = 1 - np.average(event * (time < end + step / 2), weights=at_risk * half)
        index, alive = index * np.exp(expected) * survive, alive * np.exp(expected - lent) * survive
        weight = weight * half**2
    row = adjusted(
        {"table": gompertz_popmort(), "year": 2003, "only_sex": "male"},
        frame,
        times=3,
        standardise={"over": "age", "weights": {"breaks": [0, 70], "weights": [0.3, 0.7]}},
    )["summary"]
    assert row.select(FIGURES).row(0) == approx((index, alive, 1 - alive - other, other), abs=1e-6)


def test_a_weight_is_a_number_of_patients():
    weighted, written_out = adjusted(constant(0.03), weight="n"), adjusted(constant(0.03), repeated(COHORT))
    numbers = pl.selectors.numeric()
    assert weighted["summary"].select(numbers).to_numpy() == approx(written_out["summary"].select(numbers).to_numpy())


@pytest.mark.parametrize("standard", [None, {"over": "age", "weights": {"breaks": [0, 70], "weights": [0.3, 0.7]}}])
def test_robust_errors_are_the_infinitesimal_jackknife_over_patients(standard):
    """In each stratum from 1 on, the weights of one patient's two rows are a little larger than in stratum 0."""
    row, people, nudge = pl.int_range(pl.len()), 50, 1e-4
    frame = COHORT.head(2 * people).with_columns(person=row // 2, w=1.5 + 4 * (row % 3))
    frame = frame.join(pl.DataFrame({"nudged": range(people + 1)}), how="cross")
    frame = frame.with_columns(pl.col("w") * (1 + nudge * (pl.col("nudged") == pl.col("person") + 1)))
    roles = LATE | {"columns": LATE["columns"] | {"patient_id": "person"}}
    keys = {"patients": roles, "weight": "w", "by": "nudged", "times": 3, "standardise": standard}
    tables = adjusted({"table": gompertz_popmort(), "year": 2003}, frame, robust=True, **keys)
    figures = tables["summary"].select(FIGURES).to_numpy()
    jackknife = np.linalg.norm(figures[1:] - figures[0], axis=0) / nudge
    assert tables["summary"].select(f"{name}_se" for name in FIGURES).row(0) == approx(jackknife, rel=0.02)
    assert "frequencies" not in tables["warnings"]["message"].str.join().item()


@pytest.mark.parametrize("old", [0.5, 0.8])
def test_estimates_and_limits_against_a_known_truth(old):
    """The cancer kills 0.1 a year of those aged 50 and 0.3 of those aged 80; the reference rates are 0.02 and 0.15."""
    frame = registries(300, 500, lambda frame: np.where(frame["age"] < 70, 0.1, 0.3), seed=1)
    reference = pl.DataFrame({"age": range(101), "rate": [0.02] * 70 + [0.15] * 31})
    standard = {"over": "age", "weights": {"breaks": [0, 70], "weights": [1 - old, old]}}
    keys = {"by": "registry", "times": 4, "standardise": None if old == 0.5 else standard}
    rows = with_rates("reference_adjusted", frame, reference_population=reference, **keys)["summary"]
    shares, excess, rate = np.array([1 - old, old]), np.array([0.1, 0.3]), np.array([0.02, 0.15])
    dead = shares * -np.expm1(-4 * (excess + rate))
    alive = shares * np.exp(-np.outer(np.arange(0.0005, 4, 0.001), excess + rate))
    assert_honest(rows, "index", np.exp(-4 * np.mean(alive @ excess / alive.sum(axis=1))))
    assert_honest(rows, "all_cause_survival", 1 - dead.sum())
    assert_honest(rows, "death_cancer", dead @ (excess / (excess + rate)))
    assert_honest(rows, "death_other", dead @ (rate / (excess + rate)))


def test_there_is_no_estimate_after_the_last_exit_or_without_a_group_of_the_standard():
    rows = adjusted(constant(0.01), COHORT.with_columns(event=0), times=[1, 9])["summary"]
    assert rows["index"].is_null().to_list() == [False, True] and "nobody at risk" in rows["note"][1]
    tables = adjusted(constant(0.01), standardise={"over": "age", "weights": "icss1"})
    assert tables["summary"]["index"].is_null().all() and "age 15-44" in tables["summary"]["note"][0]
    assert "nobody who enters" in tables["warnings"]["message"].str.join().item()


def test_a_patient_who_comes_to_dominate_is_warned_of():
    frame = pl.DataFrame({"sex": 1, "age": [40] * 300 + [100], "year": 2000, "time": 7, "event": 0})
    tables = adjusted(constant(0), frame, patients=REGISTRY, popmort=gompertz_popmort(), times=6)
    assert tables["summary"]["largest_weight"][0] == approx(
        np.exp(np.exp(-10 + 0.095 * np.arange(100, 106)).sum()), 0.05
    )
    assert "One patient holds" in tables["warnings"]["message"].str.join().item()


def test_a_run_records_the_table_and_reports(tmp_path):
    gompertz_popmort().filter(sex=1, year=2000).select("age", "rate").write_csv(tmp_path / "reference.csv")
    keys = {"patients": REGISTRY, "popmort": gompertz_popmort(), "report": {"formats": "html"}, "times": 5, "by": "sex"}
    run = run_folder(tmp_path, "reference_adjusted", COHORT, reference_population="reference.csv", **keys)
    assert verify_run(run).filter(role="reference_population")["path"].item().endswith("reference.csv")
    page, alive = html_text(run), query(run, "SELECT all_cause_survival FROM a.summary")[0, 0]
    assert f"{100 * alive:.1f}" in page and "that of reference.csv" in page


@pytest.mark.parametrize(
    ("reference", "keys", "message"),
    [
        ({"year": 2000}, {}, "give a path"),
        ({"table": "finland", "year": 2000, "years": [2000, 2001]}, {}, "serves all years"),
        ("finland", {"times": 0}, "must be after 0"),
    ],
)
def test_mistakes_are_named(reference, keys, message):
    with pytest.raises(PipelineError, match=message):
        adjusted(reference, **keys)
