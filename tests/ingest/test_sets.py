"""Each file of a set is understood alone, and then they are joined."""

from datetime import timedelta

import polars as pl
import pyreadstat
import pytest

from registry_surv.errors import DataError
from tests.ingest.loading import column, dates_of, load, load_for, rows


def written(folder, *contents):
    """A CSV file for text, Parquet for a series, and Stata for values with their labels. The column is x."""
    paths = []
    for number, content in enumerate(contents):
        if isinstance(content, str):
            paths.append(folder / f"{number}.csv")
            paths[-1].write_text("n;x\n" + "".join(f"1;{cell}\n" for cell in content.split(" ")))
        elif isinstance(content, pl.Series):
            paths.append(folder / f"{number}.parquet")
            pl.DataFrame({"x": content, "n": 1}).write_parquet(paths[-1])
        else:
            paths.append(folder / f"{number}.dta")
            frame = pl.DataFrame({"x": content[0], "n": 1})
            pyreadstat.write_dta(frame, str(paths[-1]), variable_value_labels={"x": content[1]})
    return paths


def test_each_file_shows_its_own_order_of_day_and_month(tmp_path):
    raw = load(written(tmp_path, "25/03/2010 01/02/2010", "03/25/2010 01/02/2010", "2010-05-06"))
    days = ["2010-03-25", "2010-02-01", "2010-03-25", "2010-01-02", "2010-05-06"]
    assert dates_of(raw, {"dx": "x"}) == [(day,) for day in days]
    with pytest.raises(DataError, match=r"1\.csv.*`date_format`"):
        dates_of(load(written(tmp_path, "25/03/2010", "01/02/2010")), {"dx": "x"})


@pytest.mark.parametrize("stray", ["", " lost"])
def test_each_file_shows_its_own_decimal_mark(tmp_path, stray):
    raw = load(written(tmp_path, "1,5 1.234" + stray, "2.5 1.234", pl.Series([1.234]), "0,5"))
    assert [x for x in column(raw, raw.number_sql("x")) if x] == [1.5, 1234, 2.5, 1.234, 1.234, 0.5]
    with pytest.raises(DataError, match=r"1\.csv.*`decimal`"):
        load(written(tmp_path, "1,5" + stray, "1.234")).number_sql("x")


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        (("01 02", pl.Series([1, 3])), ["01", "02", "01", "3"]),
        (("1 X", pl.Series([1.0, 2.5])), ["1", "X", "1", "2.5"]),
        (("TRUE FALSE", pl.Series([True]), "0"), ["1", "0", "1", "0"]),
        (("174.1 174.10", "174.10 V10"), ["174.1", "174.10", "174.10", "V10"]),
        (("01 1", "1"), ["01", "1", "1"]),
        (("NA NA", pl.Series([7]), pl.Series([None], dtype=pl.Date)), [None, None, 7, None]),
        ((([1, 2], {1: "Local", 2: "Distant"}), "distant Local", "2"), [1, 2, 2, 1, 2]),
        ((([1, 2], {1: "70", 2: "75"}), ([1], {1: "75"}), "80"), [70, 75, 75, 80]),
    ],
)
def test_one_code_is_one_code_in_all_files(tmp_path, contents, expected):
    assert column(load(written(tmp_path, *contents)), "x") == expected


def test_codings_that_contradict_each_other_stop_the_run(tmp_path):
    with pytest.raises(DataError, match="label of code 2 of 'x' in"):
        load(written(tmp_path, ([1], {1: "Local"}), ([2], {2: "Local"})))
    sexes, labelled = {1: "'m'", 2: "'f'", "male": "'m'", "female": "'f'"}, ([1, 2], {1: "Female", 2: "Male"})
    with pytest.raises(DataError, match=r"no label in 1\.csv"):
        load(written(tmp_path, labelled, "1 2")).code_sql("x", sexes)
    raw = load(written(tmp_path, labelled, "Male Female"))
    assert column(raw, raw.code_sql("x", sexes)) == list("fmmf")


def test_the_order_of_categories_holds_for_all_files(tmp_path):
    grades = pl.Series(["high"], dtype=pl.Enum(["low", "high"]))
    assert load(written(tmp_path, "low", grades)).orders["x"].present == ["low", "high"]
    with pytest.raises(DataError, match="1 value with no place"):
        load(written(tmp_path, "medium", grades))
    with pytest.raises(DataError, match="different orders"):
        load(written(tmp_path, grades, grades.cast(pl.Enum(["high", "low"]))))


def test_a_duration_joins_numbers_only_where_their_unit_is_known(tmp_path):
    paths = written(tmp_path, "2.5", pl.Series([timedelta(days=1461)]))
    assert column(load_for({"x": "time"}, paths, days_per_unit=365.25), "x") == [2.5, 4]
    with pytest.raises(DataError, match=r"lengths of time in 1\.parquet"):
        load(paths)


def test_ids_stay_as_each_file_writes_them(tmp_path):
    raw = load_for({"x": "id"}, written(tmp_path, "007", pl.Series([7.0])))
    assert column(raw, "x") == ["007", "7"]
    assert "compared as written" in raw.notes[0]


def test_files_may_differ_in_unused_columns_and_in_aliases_and_may_be_empty(tmp_path):
    for name, text in {"a": "sex,name\n1,A\n", "b": "note,gender\nB,2\n", "c": "sex,name\n"}.items():
        (tmp_path / f"{name}.csv").write_text(text)
    raw = load_for({"sex": "any"}, tmp_path / "*.csv", aliases={"sex": "gender"})
    assert (rows(raw), raw.unread) == ([(1,), (2,)], ["name", "note"])


def test_an_item_that_one_xml_file_lacks_is_missing_there(tmp_path):
    for name, items in {"a": {"sex": 1}, "b": {"sexAssignedAtBirth": 2, "grade": 3}}.items():
        tumour = "".join(f'<Item naaccrId="{key}">{value}</Item>' for key, value in items.items())
        (tmp_path / f"{name}.xml").write_text(f"<NaaccrData><Patient><Tumor>{tumour}</Tumor></Patient></NaaccrData>")
    raw = load(tmp_path / "*.xml", aliases={"sex": "sexAssignedAtBirth"})
    assert rows(raw, "sex, grade") == [(1, None), (2, 3)]
