"""An export keeps every id and every column apart, whatever Stata and Excel can take."""

import codecs

import polars as pl
import pyreadstat
import pytest

import registry_surv
from registry_surv import disk
from registry_surv.report.exports import as_text, stata_names, write_csv, write_stata
from tests.registries import TIMED, flat, timed, write_pipeline

STAGES = [f"stage_of_the_tumour_at_diagnosis_tnm{edition}" for edition in (7, 8)]


def read_stata(path):
    return pyreadstat.read_dta(str(path), output_format="polars")


def test_long_ids_and_names_that_stata_would_merge_stay_apart(tmp_path):
    ids, by = [10**17 + 1, 10**17 + 2], [*STAGES, "age group", "age_group", "long", "région"]
    patients = timed([0.5, 0.5], [1, 0], id=ids, **{name: [f"value {at}"] * 2 for at, name in enumerate(by)})
    keys = TIMED | {"columns": TIMED["columns"] | {"id": "id"}}
    analyses = {"a": {"kind": "life_table", "breaks": [0, 1], "by": by, "export": "individ"}}
    run = registry_surv.run_pipeline(
        write_pipeline(tmp_path, patients, flat(0), keys, analyses=analyses), tmp_path / "r"
    )
    rows, about = read_stata(run / "private" / "a.individ.dta")
    assert sorted(rows["id"]) == list(map(str, ids))
    assert about.column_labels[:6] == by and rows.row(0)[:6] == tuple(f"value {at}" for at in range(6))
    assert rows.columns[2:9] == ["age_group_2", "age_group", "by_long", "région", "id", "_age", "_year"]
    assert "age group is age_group_2" in (run / "run.log").read_text(encoding="utf-8")


@pytest.mark.parametrize("dtype", [pl.Int64, pl.Int128], ids=str)
def test_a_whole_number_is_text_in_stata_only_if_a_double_would_round_it(tmp_path, dtype):
    frame = pl.DataFrame({"exact": [2**53 - 1, None], "long": [-(2**53) - 1, None]}).cast(dtype)
    write_stata(frame.rename(stata_names(frame.columns)), tmp_path / "a.dta", {})
    assert read_stata(tmp_path / "a.dta")[0].rows() == [(2**53 - 1, "-9007199254740993"), (None, "")]


def test_a_sign_that_is_no_letter_does_not_reach_a_stata_name():
    assert stata_names(["m²", "år"], {"m²": "m²", "år": "år"}) == {"m²": "m2", "år": "år"}


def test_the_apostrophe_before_a_formula_merges_no_two_texts():
    assert as_text(["-a", "'-a", "'a", "-1", "'-1"]) == ["'-a", "''-a", "'a", "-1", "''-1"]


@pytest.mark.parametrize(("on_windows", "place"), [(True, "Łódź"), (True, "Oslo"), (False, "Łódź")])
def test_a_csv_file_with_accents_is_marked_for_excel_on_windows(tmp_path, monkeypatch, on_windows, place):
    monkeypatch.setattr(disk, "ON_WINDOWS", on_windows)
    write_csv(pl.DataFrame({"place": [place]}, {"place": pl.Categorical}), tmp_path / "a.csv")
    mark = codecs.BOM_UTF8 * (on_windows and place == "Łódź")
    assert (tmp_path / "a.csv").read_bytes() == mark + f"place\n{place}\n".encode()
