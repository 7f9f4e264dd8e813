"""The folder published/. Deaths are at half a year and nobody is lost, so one-year survival is 1 - d/n."""

import json
import shutil
import subprocess

import polars as pl
import pyreadstat
import pytest
from polars.testing import assert_frame_equal

import registry_surv
from registry_surv import PipelineError, __version__, query
from registry_surv.estimates.schema import COUNTS, VALUES
from registry_surv.report.open_data import write_open_data
from registry_surv.run.redraw import redraw
from tests.report.planted import MARK, under_standard_rules
from tests.run.small_runs import BY_SITE, cohort, run

SITES = {"Lèvre": (307, 101), "=Œil": (83, 21), "Thymus": (7, 3), "Ann Smith": (1, 1)}
REPORT = {"rules": "standard", "formats": "xlsx", "times": 1, "registry": "Registre de Genève"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return run(tmp_path_factory.mktemp("open"), cohort(**SITES), report=REPORT) / "published"


def rows_of(folder):
    return pl.read_parquet(folder / "estimates.parquet")


def package_of(folder):
    return json.loads((folder / "datapackage.json").read_text(encoding="utf-8"))


def test_a_figure_is_rounded_a_withheld_one_has_its_reason_and_a_rare_label_is_gone(folder):
    rows = rows_of(folder).filter(measure="observed_survival")
    found = {row[0]: row[1:] for row in rows.select("site", "estimate", "patients", "deaths", "withheld").rows()}
    assert found == {
        "Lèvre": (round(206 / 307, 3), 310, 100, None),
        "=Œil": (round(62 / 83, 3), 80, 20, None),
        "Thymus": (None, None, None, "min_patients"),
    }
    assert not [file.name for file in folder.iterdir() if b"Smith" in file.read_bytes()]
    exact = query(folder.parent, "FROM run.estimates").filter(measure="observed_survival", site="Thymus")
    assert exact.select("estimate", "patients", "at_risk", "deaths").row(0) == pytest.approx((4 / 7, 7, 4, 3))


def test_the_three_files_and_the_query_hold_the_same_rows(folder):
    rows = rows_of(folder)
    assert_frame_equal(query(folder.parent, "FROM run.published"), rows)
    as_text = rows.with_columns(pl.col("site").replace("=Œil", "'=Œil"))
    assert_frame_equal(pl.read_csv(folder / "estimates.csv", schema=rows.schema), as_text)
    stata = pyreadstat.read_dta(folder / "estimates.dta", output_format="polars")[0]
    assert stata.columns == rows.columns
    assert stata.select("site", "estimate", "lower").rows() == rows.select("site", "estimate", "lower").rows()


def test_the_package_explains_every_column_and_code(folder):
    package, rows = package_of(folder), rows_of(folder)
    fields = package["resources"][0]["schema"]["fields"]
    assert [field["name"] for field in fields if field["description"]] == rows.columns
    assert set(package["measures"]) >= set(rows["measure"])
    assert package["withheld"]["min_patients"] == "fewer than 10 patients"
    assert package["registry"] == "Registre de Genève" and package["software"]["version"] == __version__
    assert (package["years"]["first_diagnosed"], package["rules"]["min_count"]) == (2000, 5)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_reads_its_types_and_accents_with_no_options(folder):
    script = """x <- read.csv("estimates.csv"); cat(names(x)[1], class(x$estimate), class(x$is_total), x$site)"""
    done = subprocess.run(
        [shutil.which("Rscript"), "-e", script], cwd=folder, capture_output=True, check=True, env={"LANG": "C.UTF-8"}
    )
    assert done.stdout.decode().startswith("analysis numeric logical") and "Lèvre" in done.stdout.decode()


def test_it_is_the_same_in_another_language(folder, tmp_path):
    other = run(tmp_path, cohort(**SITES), report=REPORT | {"language": "fr"}) / "published"
    assert (other / "estimates.csv").read_bytes() == (folder / "estimates.csv").read_bytes()
    assert package_of(other) | {"run_started": 0} == package_of(folder) | {"run_started": 0}


def test_its_columns_and_types_do_not_depend_on_the_data(folder, tmp_path):
    other = run(tmp_path, cohort(**{"1": (1, 0), "2": (2, 1)}), report=REPORT) / "published"
    assert rows_of(other).is_empty() and rows_of(other).schema == rows_of(folder).schema


def test_a_column_that_is_named_like_ours_or_that_stata_cannot_take_gets_another_name(tmp_path):
    frame = cohort(a=(40, 20)).with_columns(Level=pl.lit(None, pl.String), **{"région 2": pl.lit("x")})
    frame = frame.with_columns(Level=pl.when(pl.int_range(pl.len()) % 2 == 0).then(pl.lit("high")))
    folder = run(tmp_path, frame, BY_SITE | {"by": ["Level", "région 2"]}, report=REPORT) / "published"
    rows = rows_of(folder).filter(measure="observed_survival")
    assert set(rows.select("by_Level", "région 2", "level", "estimate").rows()) == {
        ("high", "x", None, 0.5),
        ("(missing)", "x", None, 0.5),
    }
    fields = {field["name"]: field for field in package_of(folder)["resources"][0]["schema"]["fields"]}
    assert fields["région 2"]["stataName"] == "region_2"
    assert "region_2" in pyreadstat.read_dta(folder / "estimates.dta", metadataonly=True)[1].column_names


def test_a_redraw_writes_it_under_the_new_rules(tmp_path):
    folder, file = run(tmp_path, cohort(**SITES), report=REPORT), tmp_path / "pipeline.yaml"
    file.write_text(file.read_text().replace("rules: standard", "rules: {min_patients: 100}"))
    redraw(folder, file)
    shown = "SELECT site FROM run.published WHERE measure = 'observed_survival' AND withheld IS NULL"
    assert query(folder, shown).rows() == [("Lèvre",)]
    assert set(registry_surv.verify_run(folder)["status"]) == {"ok"}


def test_a_run_without_a_report_has_none_and_a_redraw_spares_a_folder_of_that_name(tmp_path):
    folder = run(tmp_path, cohort(**SITES))
    with pytest.raises(PipelineError, match="Only a whole run whose pipeline has a `report`"):
        query(folder, "FROM run.published")
    (folder / "published").mkdir()
    (folder / "published" / "ours.pdf").write_text("approved")
    with pytest.raises(PipelineError, match="Move it away"):
        redraw(folder)
    assert (folder / "published" / "ours.pdf").exists()


def test_no_kind_publishes_a_patients_name_an_exact_count_or_a_withheld_number(planted, tmp_path):
    folder = write_open_data(under_standard_rules(planted), tmp_path)
    for name in ("estimates.csv", "estimates.dta", "datapackage.json"):
        assert MARK.encode() not in (folder / name).read_bytes().lower()
    rows = rows_of(folder)
    withheld = rows.drop_nulls("withheld").select(*VALUES, *COUNTS)
    assert withheld.height and not any(withheld.count().row(0))
    assert rows.select(pl.all_horizontal((pl.col(COUNTS) % 10 == 0).all())).item()
    assert set(rows["withheld"].drop_nulls()) <= set(package_of(folder)["withheld"])
    assert not rows.drop(*VALUES, *COUNTS, "notes", "withheld").is_duplicated().any()
