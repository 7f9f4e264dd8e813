"""The regression kinds from a pipeline file to the report."""

import duckdb
import polars as pl
import pytest
import yaml

import registry_surv
from tests.analyses.cohorts import popmort, registry
from tests.analyses.routes import REGISTRY
from tests.report.reports import html_text

BREAKS = {"breaks": "0 to 5 by 1"}
PROFILES = {"profiles": {"<b>late</b>": {"stage": 2, "age": 60}}}
TERMS = ["stage", "linear(age)"]
ANALYSES = {
    "rates": {"kind": "rates", "by": "sex", "per": 1000, **BREAKS},
    "poisson": {"kind": "poisson", "terms": ["interval", "stage", "rare"], **BREAKS},
    "excess": {
        "kind": "excess_hazard",
        "terms": ["interval", *TERMS],
        "standardise_for": "stage",
        **BREAKS,
        **PROFILES,
    },
    "cox": {"kind": "cox", "terms": TERMS, "strata": "sex", "times": [1, 5], "residuals": True, **PROFILES},
    "chosen": {"kind": "cox", "by": "sex", "terms": TERMS, "selection": {"method": "stepwise"}},
    "failed": {"kind": "cox", "by": "sex", "terms": ["stage", "event"]},
    "lost": {"kind": "years_lost", "exposure": "stage", "time_scale": "age", "start": 55, "end": 75, "replicates": 10},
}


def run(folder, report):
    data = registry(600).with_columns(
        rare=pl.when(pl.col("event").cum_sum() == 1).then(1).otherwise(0), id=pl.int_range(600) + 9000
    )
    data.write_csv(folder / "patients.csv")
    popmort().write_csv(folder / "popmort.csv")
    pipeline = {
        "name": "models",
        "patients": {**REGISTRY, "path": "patients.csv", "columns": {**REGISTRY["columns"], "id": "id"}},
        "popmort": {"path": "popmort.csv", "columns": {name: name for name in popmort().columns}},
        "analyses": ANALYSES,
        "report": {"formats": ["html"], **report},
    }
    (folder / "pipeline.yaml").write_text(yaml.safe_dump(pipeline, sort_keys=False), encoding="utf-8")
    return registry_surv.run_pipeline(folder / "pipeline.yaml", folder / "run")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run(tmp_path_factory.mktemp("models"), {})


def ratio_text(folder, analysis, term):
    row = registry_surv.query(folder, f"FROM {analysis}.coefficients").filter(term=term).row(0, named=True)
    return f"{row['ratio']:.2f} ({row['ratio_lower']:.2f}"


def test_the_report_shows_each_model_s_ratios_and_plots(folder):
    text = html_text(folder)
    for analysis in ("poisson", "excess", "cox", "lost"):
        assert ratio_text(folder, analysis, "stage") in text
    for title in (
        "Rate per 1,000 person-years",
        "Predicted excess hazard",
        "Hazard ratios over time",
        "Years lost",
        "Selection of terms",
        "4 to 5 years",  # the level 5 of `interval`
    ):
        assert title in text
    assert "Female: the model has no estimates" in text
    assert "<b>late" not in (folder / "report.html").read_text(encoding="utf-8")


def test_residuals_of_patients_and_of_cells_of_a_continuous_term_stay_private(folder):
    with duckdb.connect(folder / "results.duckdb", read_only=True) as db:
        public = db.sql("SELECT table_schema FROM information_schema.tables WHERE table_name LIKE '%residuals'")
        assert public.fetchall() == [("poisson",)]
    files = {file.stem: file for file in (folder / "private").rglob("*.parquet")}
    assert "excess.residuals" in files
    assert pl.read_parquet(files["cox.residuals"])["id"][0] == 9000


def test_publication_rules_withhold_the_ratio_of_a_small_level(folder, tmp_path):
    assert ratio_text(folder, "poisson", "rare") in html_text(folder)
    text = html_text(run(tmp_path, {"rules": "standard"}))
    assert ratio_text(folder, "poisson", "rare") not in text
    assert ratio_text(folder, "poisson", "stage") in text
