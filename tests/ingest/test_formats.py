import os
import sqlite3
from contextlib import closing
from ctypes.util import find_library
from datetime import UTC, date, datetime

import duckdb
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import xlsxwriter

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.formats import statistical
from tests.ingest.loading import column, lines, load, rows

ROWS = [(1, "007", date(1959, 2, 3), 0.7), (2, None, date(2004, 5, 16), None), (3, "C18", None, 1.23456789e-7)]
FRAME = pl.DataFrame(ROWS, ["sex", "code", "dx", "time"], orient="row")


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, content in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(content):
                sheet.write_row(index, 1, row)


def write_sqlite(path):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE cases (sex, code, dx, time)")
        database.executemany("INSERT INTO cases VALUES (?, ?, ?, ?)", FRAME.cast({"dx": pl.String}).rows())


def write_duckdb(path):
    with duckdb.connect(str(path)) as database:
        database.execute("CREATE TABLE cases (sex TINYINT, code VARCHAR, dx TIMESTAMP, time DOUBLE)")
        database.executemany("INSERT INTO cases VALUES (?, ?, ?, ?)", ROWS)


WRITERS = {
    "a.parquet": FRAME.write_parquet,
    "a.dta": lambda path: pyreadstat.write_dta(FRAME, str(path)),
    "a.sav": lambda path: pyreadstat.write_sav(FRAME, str(path)),
    "a.xlsx": lambda path: write_workbook(path, {"Notes": [["About"]], "Cases": [FRAME.columns, *ROWS]}),
    "misnamed.csv": lambda path: write_workbook(path, {"Cases": [FRAME.columns, *ROWS]}),
    "a.sqlite": write_sqlite,
    "a.duckdb": write_duckdb,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_table_and_a_cut_file_a_clear_error(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    raw = load(path)
    assert raw.columns == {"sex": "BIGINT", "code": "VARCHAR", "dx": "DATE", "time": "DOUBLE"}
    assert rows(raw) == ROWS
    path.write_bytes(path.read_bytes()[: min(path.stat().st_size // 2, 5000)])
    with pytest.raises(DataError, match=name):
        load(path)


@pytest.mark.parametrize("convert", [pl.DataFrame, pl.DataFrame.lazy, pl.DataFrame.to_arrow, pl.DataFrame.to_pandas])
def test_every_kind_of_frame_gives_the_same_table(convert):
    assert rows(load(frame=convert(FRAME))) == ROWS


def test_a_pandas_frame_may_have_an_index_categories_and_mixed_objects():
    frame = pd.DataFrame({"id": [5, 6], "stage": pd.Categorical(["I", None]), "mixed": [1, "x"], "dead": [True, False]})
    assert rows(load(frame=frame.set_index("id"))) == [(5, "I", "1", 1), (6, None, "x", 0)]
    with pytest.raises(PipelineError, match="frame is needed"):
        load(frame=3)


@pytest.mark.skipif(
    os.name == "nt" and not find_library("icu"), reason="Arrow needs Windows' icu.dll, which Wine lacks"
)
def test_a_moment_keeps_the_date_of_its_own_time_zone(tmp_path):
    moments = pl.Series("dx", [datetime(2019, 12, 31, 22, tzinfo=UTC)]).dt.convert_time_zone("Europe/Helsinki")
    moments.to_frame().write_parquet(tmp_path / "a.parquet")
    assert rows(load(tmp_path / "a.parquet")) == rows(load(frame=moments.to_frame())) == [(date(2020, 1, 1),)]


def test_a_32_bit_float_is_the_decimal_that_was_typed():
    assert rows(load(frame=pl.DataFrame({"t": [0.7]}, {"t": pl.Float32}))) == [(0.7,)]


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels_are_kept_and_outrank_codes(tmp_path, monkeypatch, write):
    monkeypatch.setattr(statistical, "CELLS_PER_BATCH", 2)
    path = tmp_path / ("a.dta" if write is pyreadstat.write_dta else "a.sav")
    write(pl.DataFrame({"sex": [1, 2, 2, 1, 1]}), str(path), variable_value_labels={"sex": {1: "Female", 2: "Male"}})
    raw = load(path)
    assert raw.labels == {"sex": {1: "Female", 2: "Male"}}
    assert column(raw, raw.code_sql("sex", {1: "'m'", 2: "'f'", "male": "'m'", "female": "'f'"})) == list("fmmff")


def test_files_that_label_a_code_differently_are_not_read_as_one(tmp_path):
    for name in ("Male", "Female"):
        pyreadstat.write_dta(FRAME, str(tmp_path / f"{name}.dta"), variable_value_labels={"sex": {1: name}})
    with pytest.raises(DataError, match="label code 1 of 'sex' differently"):
        load(tmp_path / "*.dta")


def test_a_sheet_is_chosen_and_its_rows_are_the_lines(tmp_path):
    path = tmp_path / "a.xlsx"
    table = [[], ["Cases"], FRAME.columns, ROWS[0], [], *ROWS[1:], [], ["Source: registry"]]
    write_workbook(path, {"Old": [FRAME.columns, ROWS[0]], "New": table})
    with pytest.raises(PipelineError, match=r"Old, New.*`sheet`"):
        load(path)
    raw = load(path, sheet="new")
    assert (rows(raw), lines(raw)) == (ROWS, [4, 6, 7])


def test_a_stated_decimal_comma_leaves_a_sheets_true_numbers_alone(tmp_path):
    write_workbook(tmp_path / "a.xlsx", {"Cases": [["id", "time"], [1, "2,5"], [2, 1.234]]})
    assert column(load(tmp_path / "a.xlsx", decimal="comma"), "time") == [2.5, 1.234]


@pytest.mark.parametrize(("write", "connect"), [(write_sqlite, sqlite3.connect), (write_duckdb, duckdb.connect)])
def test_one_table_of_a_database_is_chosen(tmp_path, write, connect):
    path = tmp_path / "a.db"
    write(path)
    with closing(connect(str(path))) as database:
        database.execute("CREATE TABLE other (x INT)")
    with pytest.raises(PipelineError, match=r"cases, other.*`db_table`"):
        load(path)
    assert rows(load(path, db_table="CASES")) == ROWS


def test_a_sas_8_catalogue_gives_the_labels_of_the_stata_twin(shared):
    sas, stata = (load(shared / "data/finland" / name) for name in ("colon.sas7bdat", "colon.dta"))
    assert sas.columns["DX"] == stata.columns["dx"] == "DATE"
    for name in ("sex", "stage", "subsite"):
        assert sas.labels[name.upper()] == stata.labels[name]


def test_the_zfkd_samples_are_read_as_plain_text(shared):
    patients, tumours = (load(shared / f"data/formats/zfkd_{name}.csv") for name in ("patient", "tumor"))
    assert (patients.rows, column(patients, "Verstorben").count("J")) == (30, 16)
    assert (tumours.rows, sum(column(tumours, tumours.code_sql("Diagnosesicherung", {0: "1"}) + " NOT NULL"))) == (
        75,
        9,
    )
