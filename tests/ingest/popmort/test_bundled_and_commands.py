import csv

import polars as pl
import pytest
from typer.testing import CliRunner

from registry_surv.commands.popmort import app
from registry_surv.errors import PipelineError
from registry_surv.resources import bundled
from registry_surv.spec.popmort import bundled_tables
from tests.popmort_tables import load, long_table


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


@pytest.mark.parametrize(
    ("name", "male", "female"),
    [("finland", 0.96757, 0.98562), ("slovenia", 0.95621, 0.98055), ("united_states", 0.96974, 0.98102)],
)
def test_bundled_tables_have_the_figures_of_r_and_are_listed_rightly(name, male, female):
    """One-year survival at 70 in 2000: exp(-haz) of popEpi's popmort, and survival::survexp() on the rate tables."""
    loaded = load(table=name)
    assert [1 - loaded.q(sex, 2000, 70) for sex in ("male", "female")] == pytest.approx([male, female], abs=1e-6)
    table = loaded.table
    assert table.warnings == []
    assert f"{name} {table.first_year}-{table.last_year} 0-{table.max_age}" in " ".join(call("list").split())


def test_every_bundled_table_has_a_source():
    with (bundled("reference_tables") / "sources.csv").open() as file:
        assert [row["name"] for row in csv.DictReader(file)] == list(bundled_tables())


def test_icss_weights_sum_to_the_published_five_groups():
    """Corazziari, Quinn and Capocaccia (2004): ages 15-44, 45-54, 55-64, 65-74 and 75+."""
    icss = pl.read_csv(bundled("reference_tables") / "icss.csv")
    band = pl.sum_horizontal(pl.col("age_from") >= start for start in (45, 55, 65, 75))
    sums = icss.group_by(band=band).sum().sort("band")
    assert [(sums[f"icss{n}"] * 100).round(6).to_list() for n in (1, 2, 3)] == [
        [7, 12, 23, 29, 29],
        [28, 17, 21, 20, 14],
        [60, 10, 10, 10, 10],
    ]


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_an_imported_table_reads_back_with_no_settings(tmp_path, name):
    long_table().with_columns(m=pl.col("rate") * 1000, geo=pl.lit("NO")).drop("rate").write_csv(tmp_path / "in.csv")
    settings = ["--set", "columns.rate=m", "--set", "per=1000", "--set", "select.geo=NO", "--set", "years=[2000, 2000]"]
    assert "years 2000 to 2000, ages 0 to 99" in call(
        "import", tmp_path / "in.csv", "--out", tmp_path / name, *settings
    )
    assert load(path=tmp_path / name).rates == pytest.approx(load(long_table(years=[2000])).rates)
    with pytest.raises(PipelineError, match="nothing is overwritten"):
        call("import", tmp_path / "in.csv", "--out", tmp_path / name)


@pytest.mark.parametrize(
    ("setting", "message"), [("maxage=9", "Did you mean 'max_age'"), ("per", "KEY=VALUE"), ("per=[", "popmort.per")]
)
def test_a_wrong_setting_is_named(tmp_path, setting, message):
    with pytest.raises(PipelineError, match=message):
        call("import", "in.csv", "--out", tmp_path / "out.csv", "--set", setting)
