import pandas as pd
import polars as pl
import pyreadstat

from tests.ingest.loading import column, load


def declared(raw, name, codes):
    return [code for code in codes if raw.declared_missing(name, code)]


def test_spss_values_ranges_and_their_labels(tmp_path):
    pyreadstat.write_sav(
        pl.DataFrame({"stage": [1, 9, 95], "site": ["C", "X", "C"], "age": [9, 95, 1]}),
        str(tmp_path / "a.sav"),
        variable_value_labels={"stage": {1: "Local", 9: "Unknown", 98: "Not asked"}},
        missing_ranges={"stage": [9, {"lo": 90, "hi": 99}], "site": ["X"]},
    )
    (tmp_path / "b.csv").write_text("stage,site,age\n1,C,70\n")
    raw = load([tmp_path / "b.csv", tmp_path / "a.sav"])
    assert column(raw, "stage") == [1, 1, None, None]
    assert declared(raw, "Stage", [1, "Local", 8, "09", "unknown", 90, 99.5, "Not asked"]) == [
        "09",
        "unknown",
        90,
        "Not asked",
    ]
    assert declared(raw, "site", ["C", "X", 9]) == ["X"]
    assert declared(raw, "age", [9, 95]) == []


def test_statas_special_missing_values(tmp_path):
    pyreadstat.write_dta(
        pd.DataFrame({"stage": [1, "a"]}),
        str(tmp_path / "a.dta"),
        variable_value_labels={"stage": {1: "Local", "a": "Refused"}},
        missing_user_values={"stage": ["a"]},
    )
    assert declared(load(tmp_path / "a.dta"), "stage", [1, "Local", ".a", "Refused"]) == [".a", "Refused"]


def test_a_code_that_its_label_replaces_is_not_the_value_of_that_name(tmp_path):
    labels = {"size": {1: "9", 2: "20", 9: "Unknown"}}
    frame, path = pl.DataFrame({"size": [1, 2, 9]}), tmp_path / "a.sav"
    pyreadstat.write_sav(frame, str(path), variable_value_labels=labels, missing_ranges={"size": [9]})
    assert declared(load(path), "size", [9, "Unknown"]) == ["Unknown"]
