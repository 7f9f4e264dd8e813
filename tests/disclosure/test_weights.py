"""A weight must not let a few patients pass for many."""

import polars as pl
import pytest
import yaml

import registry_surv
from registry_surv.disclosure.weights import LargestWeights
from tests.report.planted import screened, stored, tables

WEIGHTED = yaml.safe_load("""
rates: {kind: rates, by: area, totals: area, breaks: [0, 5]}
curve: {kind: curve, by: area}
cox: {kind: cox, terms: area}
sampled: {kind: cox, terms: area, robust: true}
rank_test: {kind: rank_test, compare: area}
life_table: {kind: life_table, by: area, breaks: [0, 1]}
""")
SINGLE = yaml.safe_load("""
by_id: {kind: life_table, by: id, breaks: [0, 1], where: id < 20}
by_name: {kind: curve, by: name, weight: two, where: id < 20}
over_name: {kind: life_table, breaks: [0, 1], standardise: {over: name, weights: internal}, where: id < 20}
""")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, number = tmp_path_factory.mktemp("weights"), pl.col("id")
    pl.DataFrame(
        {"id": range(302), "area": ["Isle"] * 2 + ["East"] * 80 + ["West"] * 100 + ["North"] * 120}
    ).with_columns(
        name=pl.format("N{}", number),
        time=0.1 + number % 37 / 10,
        dead=1,
        w=pl.when(number < 2).then(20).otherwise(1),
        two=2,
    ).write_csv(folder / "p.csv")
    columns = {"id": "id", "survival_time": "time", "status": "dead"}
    patients = {"path": "p.csv", "columns": columns, "time_unit": "years", "status": {"dead": [1], "alive": [0]}}
    analyses = {name: {**keys, "weight": "w"} for name, keys in WEIGHTED.items()} | SINGLE
    (folder / "p.yaml").write_text(yaml.safe_dump({"patients": patients, "analyses": analyses}))
    return registry_surv.run_pipeline(folder / "p.yaml", folder / "run")


def naming_the_isle(run, **report):
    run = stored(run, rules="standard", analyses=list(WEIGHTED), **report)
    return {name for name, table, _ in tables(run) if "Isle" in screened(run, name, table.name).write_csv()}


def test_a_sum_stands_for_the_fewest_rows_that_could_make_it():
    counts = pl.Series([0, 10, 20, 25, 30, 40, None])
    assert LargestWeights([10, 5], [2, 1]).fewest(counts).to_list() == [0, 1, 2, 3, 4, 6, None]
    assert LargestWeights([0.5], [100]).fewest(counts).to_list() == counts.to_list()


def test_two_heavy_patients_are_not_named_and_another_stratum_covers_them(run):
    assert naming_the_isle(run) == set()
    rates = screened(stored(run, rules="standard", analyses=["rates"]), "rates", "rates")
    assert set(rates.filter(pl.col("withheld").is_null())["area"]) == {"West", "North", "all"}


def test_declared_frequencies_are_patients_unless_the_errors_are_robust(run):
    assert naming_the_isle(run, frequencies=True) == {"rates", "curve", "cox", "rank_test"}


def test_patient_level_results_get_one_warning_each(run):
    warned = registry_surv.query(run, "SELECT analysis FROM run.warnings WHERE message LIKE '%single patients%'")
    assert sorted(warned["analysis"], key=str) == sorted(SINGLE)
