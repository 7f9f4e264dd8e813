"""A row's time, standard and counts are true of its figure. Expected values are counts of the patients."""

import polars as pl
import pytest

import registry_surv
from registry_surv.analyses import KINDS
from registry_surv.estimates.results import RunResults
from registry_surv.report.open_data import published_table
from registry_surv.report.stored import StoredRun
from registry_surv.run.results import read_results
from registry_surv.spec.report import Report
from tests.report.reports import html_text

NUMBER = pl.int_range(600, eager=True)
PATIENTS = pl.select(
    site=(NUMBER % 2).replace_strict({0: "colon", 1: "lung"}),
    stage=(NUMBER % 3).replace_strict({0: "I", 1: "II", 2: None}),
    sex=1,
    age=50 + NUMBER % 31,
    year=1995,
    time=(1 + NUMBER * 37 % 601) / 60.7,
    dead=(NUMBER % 5 < 2).cast(pl.Int8),
    w=5,
)
PIPELINE = """
patients:
  path: patients.csv
  columns: {sex: sex, age: age, diagnosis_year: year, survival_time: time, status: dead}
  status: {dead: 1, alive: 0}
  time_unit: years
popmort: {table: finland}
analyses:
  crude: {kind: life_table, by: site, breaks: 0 to 5, methods: ederer2}
  given: {kind: life_table, by: site, breaks: 0 to 5, methods: ederer2, conditional_on: 1, mean_survival: true}
  both: {kind: life_table, by: stage, breaks: 0 to 2, contrasts: {compare: stage, times: 2},
         standardise: {over: site, weights: internal}}
  later: {kind: cox, terms: site, profiles: {lung: {site: lung}}, times: 5, predict_from: 2}
  by_age: {kind: cox, terms: site, time_scale: age, profiles: {lung: {site: lung}}, times: 70, predict_from: 60}
  curve: {kind: curve, times: 5, quantiles: [0.1, 0.99]}
  early: {kind: curve, where: dead = 0 or time < 9}
  adjusted: {kind: reference_adjusted, times: 5, reference_population: {table: finland, year: 2000}}
  weighted: {kind: rates, breaks: [0, 5], weight: w}
report: {rules: standard, formats: html}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rows")
    PATIENTS.write_csv(folder / "patients.csv")
    (folder / "pipeline.yaml").write_text(PIPELINE)
    return registry_surv.run_pipeline(folder / "pipeline.yaml", folder / "run")


def rows(run, analysis, measure, table="estimates"):
    return registry_surv.query(run, f"FROM run.{table}").filter(analysis=analysis, measure=measure)


def test_a_prediction_for_survivors_says_when_it_starts(run):
    for analysis, span in (("later", (2, 5)), ("by_age", (60, 70))):
        assert rows(run, analysis, "observed_survival").select("time_start", "time").rows() == [span]
    assert "Among patients alive at 2 years." in html_text(run) and "alive at age 60." in html_text(run)


def test_a_predictions_counts_are_those_of_one_set_of_patients(run):
    counts = rows(run, "later", "observed_survival").select("patients", "at_risk", "deaths").row(0)
    assert counts == (600, (PATIENTS["time"] >= 5).sum(), 240)


def test_a_quantile_says_when_it_starts_and_that_it_is_not_reached(run):
    medians = rows(run, "given", "survival_quantile")
    assert set(medians["time_start"]) == {1} and not medians["estimate"].count() and not medians["notes"].has_nulls()
    assert set(
        rows(run, "curve", "survival_quantile").filter(probability=0.1).select("time_start", "notes").rows()
    ) == {(0, None)}


def test_the_rule_on_bands_withholds_nothing_that_has_no_standard(run):
    for analysis, measure in (("adjusted", "reference_adjusted_survival"), ("both", "difference")):
        own = rows(run, analysis, measure, "published").filter(pl.col("standard").is_null())
        assert own.height and not own["estimate"].has_nulls()


def test_a_contrast_names_a_missing_level(run):
    assert set(rows(run, "both", "difference")["level"]) == {"II", "(missing)"}


def test_the_time_of_the_last_death_is_published_to_two_decimals(run):
    last = PATIENTS.filter(pl.col("time") < 9, dead=1)["time"].max()
    assert rows(run, "early", "restricted_mean")["time"].item() == pytest.approx(last)
    assert rows(run, "early", "restricted_mean", "published")["time"].item() == round(last, 2) != last


def test_a_mean_is_withheld_with_its_time_where_few_are_left(run):
    assert rows(run, "curve", "restricted_mean", "published").select("time", "withheld").row(0) == (None, "min_at_risk")


def test_a_cancers_page_does_not_give_the_life_lost_of_survivors_as_that_of_all(run):
    assert "Years of life lost by a patient" not in html_text(run)


def test_sums_of_weights_are_left_out_if_the_run_does_not_have_the_weights(run, caplog):
    whole = read_results(run)
    names = registry_surv.query(run, "SELECT schema_name, table_name FROM duckdb_tables()").rows()
    kept = {name: 0 for name in names if name[1] not in ("largest_weights", "estimates", "published")}
    first_release = RunResults(
        whole.manifest, kept, lambda *name: registry_surv.query(run, "FROM " + ".".join(name)), KINDS
    )

    def analyses(**keys):
        report = Report(rules="standard", analyses=["crude", "weighted"], **keys)
        return set(published_table(StoredRun(first_release, report, KINDS)).frame["analysis"])

    assert analyses() == {"crude"} and "weighted is left out" in caplog.text
    assert analyses(frequencies=True) == {"crude", "weighted"}
