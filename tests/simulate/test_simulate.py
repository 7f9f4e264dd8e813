import numpy as np
import polars as pl
import pytest

from registry_surv import query, run_pipeline, simulate
from registry_surv.errors import PipelineError
from registry_surv.resources import bundled
from registry_surv.simulate import true_net_survival, write_registry


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("registry")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulate, "_BATCH_ROWS", 70_000)
        write_registry(folder, 150_000, seed=5, file_format="parquet")
    return folder


@pytest.fixture(scope="module")
def registry(folder):
    return pl.read_parquet(folder / "patients.parquet")


@pytest.fixture(scope="module")
def followed(registry):
    return registry.filter(pl.col("sequence") == 1, pl.col("basis") != 0, pl.col("autopsy") == 0).with_columns(
        t=(pl.col("exit_date") - pl.col("diagnosis_date")).dt.total_days() / 365.25,
        age=(pl.col("diagnosis_date") - pl.col("birth_date")).dt.total_days() / 365.25,
    )


def test_ids_are_unique_across_batches_and_dates_are_in_order(registry):
    assert registry["tumour_id"].to_list() == list(range(1, 150_001))
    assert not registry.select("patient_id", "sequence").is_duplicated().any()
    assert (registry["diagnosis_date"] <= registry["exit_date"]).all()
    assert str(registry["exit_date"].max()) == "2013-12-31"
    assert registry["diagnosis_date"].min().year == 1994


def test_sex_specific_cancers_have_one_sex(registry):
    assert set(registry.filter(pl.col("icd10").is_in(["C61", "C62"]))["sex"]) == {1}
    assert set(registry.filter(pl.col("icd10").is_in(["C53", "C54", "C56"]))["sex"]) == {2}


def test_a_second_tumour_shares_its_patients_birth_and_exit(registry):
    repeated = registry.filter(pl.len().over("patient_id") == 2)
    assert repeated.height > 1000
    assert repeated.select("patient_id", "sex", "birth_date", "exit_date").n_unique() == repeated.height / 2


def test_death_certificate_cases_die_on_their_diagnosis_date(registry):
    cases = registry.filter(pl.col("basis") == 0)
    assert cases.height > 1000
    assert (cases["exit_date"] == cases["diagnosis_date"]).all()
    assert set(cases["status"]) == {1}


def test_deaths_from_other_causes_follow_the_finnish_table(followed):
    rates = pl.read_csv(bundled("reference_tables") / "popmort/finland.csv")
    # Person-time is sampled at one random moment of each patient's follow-up.
    moment = pl.col("t") * pl.Series(np.random.default_rng(0).random(followed.height))
    expected = followed.select(
        "t",
        sex=pl.col("sex").replace_strict({1: "male", 2: "female"}),
        age=(pl.col("age") + moment).floor().clip(0, 100).cast(pl.Int64),
        year=(pl.col("diagnosis_date") + pl.duration(days=(moment * 365.25).floor())).dt.year().cast(pl.Int64),
    ).join(rates, on=["sex", "age", "year"])
    assert expected.height == followed.height
    assert (followed["status"] == 2).sum() == pytest.approx((expected["t"] * expected["rate"]).sum(), rel=0.03)


def test_the_truth_is_the_survival_of_patients_spared_other_deaths(monkeypatch):
    monkeypatch.setattr(simulate.draw, "finnish_rates", lambda first_year: np.zeros((2, 20, 101)))
    monkeypatch.setattr(simulate.draw, "EMIGRATION_RATE", 1e-12)
    drawn = simulate.draw.draw_batch(np.random.default_rng(3), 150_000, 0).filter(
        pl.col("sequence") == 1, pl.col("basis") != 0, pl.col("autopsy") == 0, pl.col("diagnosis_date").dt.year() < 2009
    )
    alive = (pl.col("exit_date") - pl.col("diagnosis_date")).dt.total_days() >= 1826
    seen = drawn.group_by("site", "stage").agg(alive=alive.mean(), n=pl.len())
    truth = true_net_survival([5], ["site", "stage"], where=pl.col("diagnosis_year") < 2009)
    both = seen.join(truth, on=["site", "stage"], nulls_equal=True)
    p = both["net_survival"]
    both = both.with_columns(z=(both["alive"] - p) / (p * (1 - p) / both["n"]).sqrt())
    z = both.filter(pl.col("n") * p * (1 - p) > 10)["z"]
    assert both.height == truth.height
    assert z.abs().max() < 4
    assert abs(z.mean()) < 3 / len(z) ** 0.5


def test_the_written_pipeline_recovers_the_written_truth(folder):
    run = run_pipeline(folder / "pipeline.yaml", folder / "run")
    estimates = query(run, "FROM by_site.life_table WHERE method = 'pohar_perme' AND t_end = 5")
    both = estimates.join(pl.read_csv(folder / "true_net_survival.csv").filter(t=5), on=["site", "sex"])
    z = (both["relative"] - both["net_survival"]) / both["relative_se"]
    assert len(z) == 36
    assert z.abs().max() < 4
    assert abs(z.mean()) < 3 / 6


def test_a_seed_gives_the_same_file_and_nothing_is_overwritten(tmp_path, monkeypatch):
    monkeypatch.setattr(simulate, "true_net_survival", lambda *_, **__: pl.DataFrame({"t": [1]}))
    monkeypatch.setattr(simulate, "_BATCH_ROWS", 200)
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        write_registry(tmp_path / name, 501, seed)
    a, b, c = ((tmp_path / name / "patients.csv").read_bytes() for name in "abc")
    assert a == b != c
    assert a.count(b"\n") == 502
    with pytest.raises(PipelineError, match="nothing is overwritten"):
        write_registry(tmp_path / "a", 10)


def test_without_a_trend_a_period_has_the_truth_of_a_cohort_and_with_one_it_lags():
    recent = pl.col("diagnosis_year") >= 2009
    for trend in (False, True):
        cohort, earlier = (
            true_net_survival([5], where=years, trend=trend)["net_survival"] for years in (recent, ~recent)
        )
        period = true_net_survival([5], period=(2009, 2013), trend=trend)["net_survival"]
        if trend:
            assert (earlier < period).all() and (period < cohort).all()
        else:
            assert period.to_list() == pytest.approx(cohort.to_list())


def test_the_standardised_truth_is_the_weighted_mean_of_the_bands():
    young, old = (
        true_net_survival([5], where=ages)["net_survival"] for ages in (pl.col("age") < 65, pl.col("age") >= 65)
    )
    standardised = true_net_survival([5], standard=([15, 65], [1, 3]))["net_survival"]
    assert standardised.to_list() == pytest.approx((0.25 * young + 0.75 * old).to_list())


def assert_like_poisson(seen, expected):
    z = ((seen - expected) / expected.sqrt()).filter(expected > 20)
    assert z.abs().max() < 4.5 and abs(seen.sum() - expected.sum()) < 3.5 * expected.sum() ** 0.5


def test_the_true_cases_and_deaths_are_those_drawn(folder, registry):
    keys = ["site", "sex", "year"]
    rows = registry.with_columns(pl.col("sex").replace_strict({1: "male", 2: "female"}))
    counts = {
        "cases": rows.group_by(*keys[:2], year=pl.col("diagnosis_date").dt.year()).len("n"),
        "incidence_based_deaths": rows.filter(status=1)
        .group_by(*keys[:2], year=pl.col("exit_date").dt.year())
        .len("n"),
        "deaths": pl.read_csv(folder / "deaths.csv").group_by(keys).agg(n=pl.sum("deaths")),
    }
    for name, seen in counts.items():
        both = pl.read_csv(folder / "true_rates.csv").join(seen, keys, "left").fill_null(0)
        for by in (keys[:2], "year"):
            assert_like_poisson(*both.group_by(by).agg(pl.sum("n", name)).select("n", name))


def test_the_true_prevalence_and_risks_of_death_are_those_drawn(folder, followed):
    """Emigrants are alive, or not, unseen. So those who stayed are weighted up."""
    rows = followed.with_columns(year=pl.col("diagnosis_date").dt.year(), weight=(0.0015 * pl.col("t")).exp())
    alive = rows.filter(pl.col("year") >= 2009, status=0).group_by("site").agg(pl.sum("weight"))
    truth = pl.read_csv(folder / "true_prevalence.csv").filter(duration=5).group_by("site").agg(pl.sum("people"))
    assert_like_poisson(*truth.join(alive, "site").select("weight", "people"))
    men = rows.filter(pl.col("year") < 2004, sex=1).group_by("site")
    for status, cause in ((1, "cancer"), (2, "other")):
        died = men.agg(pl.len(), pl.col("weight").filter(pl.col("t") <= 10, status=status).sum())
        truth = pl.read_csv(folder / "true_cumulative_incidence.csv").filter(sex="male", cause=cause, t=10)
        assert_like_poisson(*truth.join(died, "site").select("weight", pl.col("cumulative_incidence") * pl.col("len")))
