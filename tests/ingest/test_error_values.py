"""A spreadsheet's error values are missing, and a warning says where."""

import openpyxl
import polars as pl
import pytest

from registry_surv.errors import DataError
from tests.ingest.loading import load, load_text, rows
from tests.validate.extracts import curve, extract, said, survival


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#NAME?", "#BEZUG!", "#NV", "#¿NOMBRE?", "#ССЫЛКА!", "#N/B"])
def test_errors_in_text_are_missing_among_numbers_and_words(tmp_path, error):
    raw = load_text(tmp_path, f"id,size,site\n1,5,#2\n2,{error},lung\n3,7,{error}\n4,{error},#N/A\n")
    assert rows(raw, "size, site") == [(5, "#2"), (None, "lung"), (7, None), (None, None)]
    assert "'size'" in raw.notes[0] and "2 rows (line 3, line 5)" in raw.notes[0]
    assert "'site'" in raw.notes[1] and "1 row (line 4)" in raw.notes[1]


@pytest.mark.parametrize("keys", [{"missing": "#ref!"}, {"unknown": {"size": "#REF!"}}])
def test_an_error_that_the_pipeline_lists_gets_no_warning(tmp_path, keys):
    raw = load_text(tmp_path, "id,size\n1,5\n2,#REF!\n", **keys)
    assert rows(raw, "size") == [(5,), (None,)] and not raw.notes


def test_several_files_get_one_warning(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("id,size\n1,5\n2,#NUM!\n3,#NUM!\n")
    (note,) = load(tmp_path / "*.csv").notes
    assert "4 rows (a.csv line 3, a.csv line 4, b.csv line 3, ...)" in note


def test_errors_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [[], ["id", "size"], [1, 5], [2, "#REF!"], ["#REF!", "#REF!"], [3, "#N/A"], [4, "#DIV/0!"], [5, 6]]:
        book.active.append([None, *row])
    book.create_sheet("empty")
    book.save(tmp_path / "cases.xlsx")
    raw = load(tmp_path / "cases.xlsx")
    assert rows(raw, "id, size") == [(1, 5), (2, None), (3, None), (4, None), (5, 6)]
    assert "in 1 row, first on line 5" in raw.notes[0] and "2 rows (line 4, line 7)" in raw.notes[1]


def test_a_broken_date_of_death_is_not_taken_for_survival():
    people = extract((30, 1, 1), (70, None, 8)).cast({"died": pl.String})
    result = curve(people.with_columns(pl.col("died").fill_null("#NV")))
    assert survival(result) == [pytest.approx(0.7)] and "70 rows" in said(result)
    with pytest.raises(DataError, match="10 of 100 rows"):
        curve(people.with_columns(died=pl.when(pl.col("person") <= 10).then(pl.lit("#REF!")).otherwise("died")))
