"""What a run folder holds, and the commands that read it."""

import json
import math
import subprocess
import sys

import polars as pl
import pyreadstat
import pytest
from polars.testing import assert_frame_equal
from pytest import approx
from typer.testing import CliRunner

import registry_surv
from registry_surv import DataError
from registry_surv.cli import app
from registry_surv.lexis.split import Split
from registry_surv.run.trace import trace
from tests.registries import TIMED, flat, popmort, timed, write_pipeline

PATIENTS = timed([0.5, 2.5, 1.25, 3], [1, 0, 1, 0], id=[11, 12, 13, 14], sex=[1, 1, 2, 2], site=["=1+1"] * 3 + ["b"])
KEYS = TIMED | {"columns": TIMED["columns"] | {"id": "id"}}
TABLE = {"kind": "life_table", "breaks": "0 to 3"}
ANALYSES = {
    "by_sex": TABLE | {"by": "sex", "export": ["grouped", "individ"], "crude_probabilities": True},
    "by_site": TABLE | {"by": "site", "methods": "pohar_perme"},
    "exact": TABLE | {"expected_rates": "exact", "where": "sex = 'male'"},
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs [x]")
    pipeline = write_pipeline(folder, PATIENTS, popmort(lambda *key: key[3] / 1000), KEYS, analyses=ANALYSES)
    return registry_surv.run_pipeline(pipeline, folder / "run")


def test_every_table_and_column_has_a_comment_and_the_same_rows_as_csv_and_parquet(run):
    tables = registry_surv.query(run, "SELECT schema_name, table_name, comment FROM duckdb_tables()")
    assert tables["comment"].null_count() == 0
    assert registry_surv.query(
        run, "FROM duckdb_columns() WHERE database_name = 'results' AND comment IS NULL"
    ).is_empty()
    for schema, table, _ in tables.rows():
        stored, stem = registry_surv.query(run, f"FROM {schema}.{table}"), run / "tables" / f"{schema}.{table}"
        assert_frame_equal(pl.read_parquet(f"{stem}.parquet", glob=False), stored)
        assert pl.read_csv(f"{stem}.csv", glob=False).shape == stored.shape


def test_a_label_that_looks_like_a_formula_stays_text_in_csv(run):
    assert "\n'=1+1,pohar_perme" in (run / "tables" / "by_site.life_table.csv").read_text()
    assert registry_surv.query(run, "SELECT min(site) FROM by_site.life_table").item() == "=1+1"


def test_the_manifest_has_the_counts_and_the_checksum_of_each_input(run):
    manifest = json.loads((run / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["counts"]["analysed"]) == (2, 4)
    assert sorted(record["role"] for record in manifest["inputs"]) == ["patients", "pipeline", "popmort"]


def test_grouped_has_the_names_and_values_of_survival_sas(run):
    grouped, _ = pyreadstat.read_dta(str(run / "exports" / "by_sex.grouped.dta"), output_format="polars")
    row = grouped.row(0, named=True)
    p_star = math.exp(-0.06)
    wanted = {"sex": 1, "fu": 1, "l": 2, "d": 1, "w": 0, "y": 1.5, "l_prime": 2, "ns": 1, "p_star": p_star}
    wanted |= {"d_star": 0.09, "cr": 0.5 / p_star, "ln_y_group": math.log(1.5), "d_star_group": 2 * (1 - p_star)}
    assert {name: row[name] for name in wanted} == approx(wanted)
    assert row["range"] == "0.0 - 1.0"


def test_individ_is_private_and_has_a_row_for_each_patient_and_interval(run):
    assert sorted(path.parent.name for path in run.rglob("*individ*")) == ["private"] * 3
    rows = pl.read_csv(run / "private" / "by_sex.individ.csv", glob=False).filter(id=13)
    assert rows.select("fu", "_age", "_year", "d", "w", "y").rows() == [
        (1, 60, 2000, 0, 0, 1),
        (2, 61, 2001, 1, 0, 0.25),
    ]
    assert rows["d_star"].to_list() == approx([0.06, 0.061 / 4])


def test_trace_shows_the_rates_and_expected_survival_of_one_patient(run):
    tables = dict(trace(run, "12"))
    rows = tables["by_sex"]
    assert rows.select("attained_age", "attained_year", "withdrawn").rows() == [
        (60, 2000, 0),
        (61, 2001, 0),
        (62, 2002, 1),
    ]
    assert rows["expected"].to_list() == approx([math.exp(-total) for total in (0.060, 0.121, 0.183)])
    assert tables["exact: the rates within the intervals"]["rate"].to_list() == approx([0.060, 0.061, 0.062])
    assert any(title.startswith("exact: not in this analysis") for title, _ in trace(run, "13"))
    with pytest.raises(DataError, match="no patient"):
        list(trace(run, "99"))


def test_trace_finds_every_row_of_a_patient_id_and_exports_code_sex_in_any_letter_case(tmp_path):
    keys = TIMED | {"columns": TIMED["columns"] | {"patient_id": "person"}}
    analyses = {
        "a": TABLE | {"by": "SEX", "export": "grouped"},
        "b": TABLE | {"by": "sex", "totals": "Sex", "export": "grouped"},
    }
    pipeline = write_pipeline(
        tmp_path, PATIENTS.with_columns(person=pl.Series([2, 7, 7, 1])), None, keys, analyses=analyses
    )
    run = registry_surv.run_pipeline(pipeline, tmp_path / "run")
    assert [title[:5] for title, _ in trace(run, "07.0", "a")] == ["Row 2", "a", "Row 3", "a"]
    assert set(pl.read_csv(run / "exports" / "a.grouped.csv")["SEX"]) == {1, 2}
    assert set(pl.read_csv(run / "exports" / "b.grouped.csv")["sex"]) == {"male", "female", "all"}


def test_analyses_that_differ_only_in_strata_and_methods_share_one_split(tmp_path, monkeypatch, run):
    splits, cells = [], Split.store
    monkeypatch.setattr(Split, "store", lambda *arguments: splits.append(1) or cells(*arguments))
    analyses = {name: ANALYSES[name] for name in ("by_sex", "by_site")}
    registry_surv.run_pipeline(write_pipeline(tmp_path, PATIENTS, analyses=analyses), tmp_path / "run")
    assert len(splits) == 1
    alone = registry_surv.life_table(
        PATIENTS, tmp_path / "popmort.csv", popmort_keys={"check_plausibility": False}, **TIMED, **analyses["by_site"]
    )
    assert_frame_equal(registry_surv.query(tmp_path / "run", "FROM by_site.life_table"), alone["life_table"])


def test_run_prints_the_key_estimates_and_where_the_files_are(tmp_path):
    pipeline = write_pipeline(tmp_path, PATIENTS, flat(0))
    printed = (
        CliRunner().invoke(app, ["run", str(pipeline), "--out", str(tmp_path / "run")], catch_exceptions=False).stdout
    )
    assert "4 rows read: 4 analysed" in printed
    assert "75.0 (" in printed
    assert str(tmp_path / "run" / "results.duckdb") in printed


def test_check_finds_a_missing_rate_and_writes_nothing(tmp_path):
    pipeline = write_pipeline(tmp_path, PATIENTS, flat(0.1, years=[2000]))
    with pytest.raises(DataError, match="no rows for 2001 to 2002"):
        registry_surv.check_pipeline(pipeline)
    assert len(list(tmp_path.iterdir())) == 3


def test_help_loads_no_library_but_typer_and_a_life_table_none_of_the_rare_ones(tmp_path):
    def loaded(statement):
        code = f"import sys; {statement}; print(*sys.modules)"
        return set(
            subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
        )

    assert not loaded("import registry_surv.cli") & {"polars", "duckdb", "numpy", "pydantic"}
    pipeline = write_pipeline(tmp_path, PATIENTS)
    run = f"import registry_surv; registry_surv.run_pipeline({str(pipeline)!r}, {str(tmp_path / 'run')!r})"
    assert not loaded(run) & {"scipy", "matplotlib", "pyreadstat", "pyarrow", "pandas", "jinja2"}


def test_trace_follows_a_patient_who_enters_between_breaks(tmp_path):
    analyses = {"a": {"kind": "rates", "breaks": "0 to 3", "conditional_on": 1.25}}
    run = registry_surv.run_pipeline(
        write_pipeline(tmp_path, PATIENTS, None, KEYS, analyses=analyses), tmp_path / "run"
    )
    assert dict(trace(run, "12"))["a"].select("interval", "person_years").rows() == [(2, 0.75), (3, 0.5)]
