"""What a file's types, labels and display formats say is honoured, or named."""

import zipfile
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from io import BytesIO

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter

from registry_surv.errors import DataError
from registry_surv.ingest.dates.display_formats import as_dates
from registry_surv.ingest.formats.workbook import counts_from_1904
from tests.ingest.loading import column, dates_of, load, load_for, load_text, rows

DAY = date(2010, 3, 4)
SINCE_1960, SINCE_1582 = (DAY - date(1960, 1, 1)).days, (DAY - date(1582, 10, 14)).days


def as_frame_and_file(folder, table, use="any", **keys):
    pq.write_table(table, folder / "a.parquet", row_group_size=2)
    return load_for({"x": use}, frame=table, **keys), load_for({"x": use}, folder / "a.parquet", **keys)


def write_labelled(path, values, labels):
    write = pyreadstat.write_dta if path.suffix == ".dta" else pyreadstat.write_sav
    write(pl.DataFrame({"x": values}), str(path), variable_value_labels={"x": labels})
    return path


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_duration_is_put_into_the_unit_of_time(tmp_path, unit):
    table = pa.table({"x": pa.array([timedelta(days=730, hours=12), None, timedelta(0)], pa.duration(unit))})
    for raw in as_frame_and_file(tmp_path, table, "time", days_per_unit=365.25):
        assert (column(raw, "x"), raw.notes) == ([2, None, 0], [])


def test_a_duration_is_years_as_an_age_days_elsewhere_and_never_a_date():
    frame = pl.DataFrame({"x": [timedelta(days=1461)]})
    assert rows(load_for({"x": "age"}, frame=frame)) == [(4,)]
    raw = load_for({"x": "any"}, frame=frame, days_per_unit=365.25)
    assert rows(raw) == [(1461,)]
    assert "counted in days" in raw.notes[0]
    with pytest.raises(DataError, match="'x' holds lengths of time"):
        load_for({"x": "date"}, frame=frame)


def test_a_database_gives_its_intervals_enums_and_long_numbers(tmp_path):
    with duckdb.connect(tmp_path / "a.duckdb") as db:
        db.execute("""CREATE TABLE t AS SELECT INTERVAL '1 year 6 months 2 days 12 hours' AS x,
            'low'::ENUM('low', 'high') AS grade, 123456789012345678::DECIMAL(38, 0) AS id,
            TIMESTAMPTZ '2010-03-04 22:00:00+00' AS seen, encode('Å') AS name""")
    raw = load(tmp_path / "a.duckdb")
    assert rows(raw) == [(1.5 * 365.25 + 2.5, "low", 123456789012345678, DAY, "Å")]
    assert raw.orders["grade"].levels == ["low", "high"]
    assert "'seen'" in raw.notes[0]


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize(("zone", "days"), [("+05:30", 1), ("-03:00", 0), ("Asia/Tokyo", 1), ("UTC", 0), (None, 0)])
def test_a_moment_is_dated_in_its_own_zone(tmp_path, unit, zone, days):
    moments = pa.array([datetime(1955, 12, 31, 20, tzinfo=UTC), None], pa.timestamp(unit, zone))
    for raw in as_frame_and_file(tmp_path, pa.table({"x": moments})):
        assert column(raw, "x") == [date(1955, 12, 31) + timedelta(days), None]


def test_moments_with_different_offsets_each_keep_their_date():
    moments = [datetime.fromisoformat(f"2010-03-04T00:00{offset}") for offset in ("+01:00", "+02:00")]
    assert column(load(frame=pd.DataFrame({"x": [*moments, None]})), "x") == [DAY, DAY, None]


def test_an_unknown_zone_is_named_unless_its_column_is_not_used():
    table = pa.table({"x": pa.array([0], pa.timestamp("s", "Mars/Olympus")), "y": [1]})
    with pytest.raises(DataError, match="Mars/Olympus"):
        load(frame=table)
    assert rows(load_for({"y": "any"}, frame=table)) == [(1,)]


@pytest.mark.parametrize("stored", [np.float32, np.float64])
def test_a_time_that_was_a_32_bit_float_is_what_it_was_rounded_from(tmp_path, stored):
    times = [*(months / 12 for months in range(1, 241)), *(days / 365.25 for days in range(1, 3000)), 0.7, 12.345]
    table = pa.table({"x": np.array(times, np.float32).astype(stored)})
    for raw in as_frame_and_file(tmp_path, table, "time", days_per_unit=365.25):
        assert column(raw, "x") == pytest.approx(times, abs=1e-13)


def test_other_numbers_stay_as_they_are(tmp_path):
    exact = [1 / 12 + 3e-9, 0.1234567891]
    assert column(load_for({"x": "time"}, frame={"x": exact}), "x") == exact
    for values, expected in (
        (np.array([0.7], np.float16), 0.7),
        ([Decimal("0.70")], 0.7),
        ([Decimal(10**17 + 1)], 10**17 + 1),
    ):
        assert [rows(raw) for raw in as_frame_and_file(tmp_path, pa.table({"x": values}))] == [[(expected,)]] * 2


def test_ordered_categories_keep_their_order_in_every_frame_and_its_file(tmp_path):
    levels, values = ["low", "unused", "medium", "high"], ["high", "low", None, "medium", "high"]
    polars = pl.DataFrame({"x": pl.Series(values, dtype=pl.Enum(levels))})
    pandas = pd.DataFrame({"x": pd.Categorical(values, levels, ordered=True)})
    polars.write_parquet(tmp_path / "polars.parquet")
    pandas.to_parquet(tmp_path / "pandas.parquet")
    frames = [load(frame=frame) for frame in (polars, polars.lazy(), polars.to_arrow(), pandas)]
    for raw in (*frames, load(tmp_path / "polars.parquet"), load(tmp_path / "pandas.parquet")):
        assert column(raw, "x") == values
        assert (raw.orders["x"].levels, raw.orders["x"].present) == (levels, ["low", "medium", "high"])
    assert not load(frame=pd.DataFrame({"x": pd.Categorical(values, levels)})).orders


def test_an_order_of_numbers_is_kept_by_a_frame_and_its_loss_in_parquet_is_named(tmp_path):
    frame = pd.DataFrame({"x": pd.Categorical([1, 3, 2], [3, 2, 1], ordered=True)})
    assert load(frame=frame).orders["x"].present == ["3", "2", "1"]
    frame.to_parquet(tmp_path / "a.parquet")
    assert "'x' as ordered" in load(tmp_path / "a.parquet").notes[0]


def test_the_bands_and_periods_of_pandas_are_read_as_it_prints_them(tmp_path):
    raw = load(frame=pd.DataFrame({"x": pd.cut([70, 9, 200], [5, 15, 100], right=False)}))
    assert (column(raw, "x"), raw.orders["x"].present) == (["[15, 100)", "[5, 15)", None], ["[5, 15)", "[15, 100)"])
    for frequency, expected in {"D": "2010-03-04", "M": "2010-03-16*", "Q": "2010-02-14*", "Y": "2010-07-02*"}.items():
        frame = pd.DataFrame({"x": [pd.Period(DAY, frequency)]})
        frame.to_parquet(tmp_path / "a.parquet")
        for raw in load(frame=frame), load(tmp_path / "a.parquet"):
            assert dates_of(raw, {"dx": "x"}) == [(expected,)]
    with pytest.raises(DataError, match="periods of the kind 'W"):
        load(frame=pd.DataFrame({"x": [pd.Period(DAY, "W")]}))


@pytest.mark.parametrize(
    ("program", "number", "formats"),
    [
        ("stata", SINCE_1960, "%td %d %-tdDD/NN/CCYY %dD_m_Y"),
        ("stata", SINCE_1960 * 86_400_000 + 86_399_000, "%tc %tcCCYY.NN.DD"),
        ("stata", SINCE_1960 * 86_400_000 + 86_399_000 + 24_000, "%tC"),  # 24 leap seconds by 2010
        ("sas", SINCE_1960, "DATE9. yymmdd10 DDMMYYP10. YYQ6. YEAR4. MONNAME. JULDAY3 EURDFDE9. E8601DA. WEEKV"),
        ("sas", SINCE_1960 * 86_400 + 5, "DATETIME22.3 E8601DN. B8601DX DTMONYY7. DTYEAR NLDATMW EURDFDT20"),
        ("spss", SINCE_1582 * 86_400, "DATE11 ADATE8 EDATE10 JDATE7 SDATE10 QYR8 MOYR8 WKYR10 YMDHMS19.2"),
    ],
)
def test_every_date_format_gives_the_date(program, number, formats):
    for display in formats.split():
        assert as_dates(pl.Series([float(number), None]), display, program, "", wanted=True).to_list() == [DAY, None]


def test_formats_that_only_resemble_a_dates_are_numbers():
    for program, display in ("spss", "MONTH3"), ("spss", "WKDAY9"), ("sas", "YEARGRP."), ("stata", "%10.0g"):
        assert as_dates(pl.Series([3.0]), display, program, "", wanted=True) is None


@pytest.mark.parametrize(
    ("display", "number", "middle"),
    [
        ("%tm", 602, "03-16"),
        ("%tq", 201, "05-16"),
        ("%th", 101, "09-30"),
        ("%tw", 2651, "12-27"),
        ("%ty", 2010, "07-02"),
    ],
)
def test_a_longer_period_of_stata_is_imputed_and_never_taken_for_days(tmp_path, display, number, middle):
    pyreadstat.write_dta(pl.DataFrame({"x": [number]}), str(tmp_path / "a.dta"), variable_format={"x": display})
    assert dates_of(load_for({"x": "date"}, tmp_path / "a.dta"), {"dx": "x"}, "stata") == [(f"2010-{middle}*",)]


def test_a_business_calendar_is_named_and_a_time_format_is_a_duration(tmp_path):
    frame = pl.DataFrame({"x": [3 * 86_400.0]})
    pyreadstat.write_dta(frame, str(tmp_path / "a.dta"), variable_format={"x": "%tbclinic"})
    with pytest.raises(DataError, match="%tbclinic"):
        load_for({"x": "date"}, tmp_path / "a.dta")
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), variable_format={"x": "DTIME12"})
    pyreadstat.write_xport(frame, str(tmp_path / "a.xpt"), variable_format={"x": "TIME8."})
    assert [rows(load_for({"x": "time"}, tmp_path / name)) for name in ("a.sav", "a.xpt")] == [[(3,)]] * 2


@pytest.mark.parametrize("name", ["a.dta", "a.sav"])
def test_labels_that_are_numbers_replace_their_codes(tmp_path, name):
    raw = load(write_labelled(tmp_path / name, [2, 1, None], {1: "0", 2: "1"}))
    assert (column(raw, "x"), raw.labels) == ([1, 0, None], {})
    assert "replace its codes" in raw.notes[0]
    raw = load(write_labelled(tmp_path / name, [3, 1, 2], {1: "5", 2: "10", 3: "15+"}))
    assert raw.orders["x"].present == ["5", "10", "15+"]
    assert column(load(write_labelled(tmp_path / name, [2, 1], {1: "0", 2: "1-2", 3: "3+"})), "x") == [2, 1]


def test_the_labels_of_an_age_show_whether_its_numbers_are_ages(tmp_path):
    def ages(labels, values=(60, 90, 99)):
        raw = load_for({"x": "age"}, write_labelled(tmp_path / "a.dta", values, labels))
        return column(raw, "x"), len(raw.notes)

    assert ages({99: "Not known", 90: "90 or older"}) == ([60, 90, None], 0)
    assert ages({99: "Refused"}) == ([60, 90, 99], 1)
    with pytest.raises(DataError, match="'x' holds codes with value labels"):
        ages({1: "15-44", 2: "45-54"}, [1, 2])


def test_a_sas_catalogue_gives_its_labels(shared):
    raw = load(shared / "faults/reading/sas-catalogue/hadley.sas7bdat")
    assert raw.labels == {"workshop": {1: "R", 2: "SAS"}, "gender": {"f": "Female", "m": "Male"}}


@pytest.mark.parametrize(("from_1904", "number"), [(False, 40241), (True, 40241 - 1462)])
def test_a_workbooks_date_system_holds_for_dates_day_numbers_and_durations(tmp_path, from_1904, number):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"date_1904": from_1904, "default_date_format": "d/m/yy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["shown", "plain", "born", "time"])
        for row in (3, 4):
            sheet.write_row(row, 1, [DAY, number, date(1931, 5, 6)])
        sheet.write(3, 4, "NA")
        sheet.write(4, 4, 100.5, book.add_format({"num_format": "[h]:mm"}))
    raw = load(tmp_path / "a.xlsx")
    assert rows(raw, "born, time") == [(date(1931, 5, 6), None), (date(1931, 5, 6), 100.5)]
    assert dates_of(raw, {"a": "shown", "b": "plain"}, "excel") == [("2010-03-04",) * 2] * 2


@pytest.mark.parametrize("flag", [0, 1])
def test_the_date_system_is_found_in_the_other_kinds_of_workbook(flag):
    def zipped(name, content):
        with zipfile.ZipFile(stream := BytesIO(), "w") as archive:
            archive.writestr(name, content)
        return stream.getvalue()

    xls = bytes(512) + b"\x09\x08\x10\x00\x00\x06\x05\x00" + bytes(12) + b"\x22\x00\x02\x00" + bytes([flag, 0])
    xlsb = zipped("xl/workbook.bin", b"\x83\x01\x00\x99\x01\x0c" + bytes([0x20 + flag]) + bytes(11))
    ods = zipped("content.xml", f'<table:null-date table:date-value="{["1899-12-30", "1904-01-01"][flag]}"/>')
    assert list(map(counts_from_1904, (xls, xlsb, ods))) == [bool(flag)] * 3


@pytest.mark.parametrize("filler", [0, 2500])
@pytest.mark.parametrize("ids", [("1.1", "1.10"), ("100", "1e2"), ("7", "+7"), ("ab", "AB"), ("1 234", "1234")])
def test_ids_are_kept_as_written(tmp_path, ids, filler):
    (tmp_path / "a.csv").write_text("id,x\n" + "".join(f"{id_},1\n" for id_ in [*range(filler), *ids]))
    assert column(load_for({"id": "id"}, tmp_path / "a.csv"), "id")[-2:] == list(ids)


def test_ids_too_long_for_their_floats_are_named():
    frame = pl.DataFrame({"id": [19_500_101.0]}, {"id": pl.Float32})
    assert "Export them as text" in load_for({"id": "id"}, frame=frame).notes[0]


def test_a_date_for_not_yet_is_no_date(tmp_path):
    raw = load_text(tmp_path, "id,x\n1,9999-12-31\n2,2010-03-04\n3,1753-01-01\n")
    assert dates_of(raw, {"exit": "x"}) == [(None,), ("2010-03-04",), (None,)]
