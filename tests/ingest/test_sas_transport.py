from datetime import date

import polars as pl
import pyreadstat
import pytest

from registry_surv.errors import DataError, PipelineError
from tests.ingest.loading import column, load, load_text, rows

ROWS = [(n, 0.5 + n, date(2010, 1, 1 + n), "North East" if n else None) for n in range(20)]


@pytest.fixture(params=[5, 8])
def transport(request, tmp_path):
    def content(table=ROWS, name="CASES"):
        frame = pl.DataFrame(table, ["id", "years", "dx", "region"], orient="row").fill_null("")
        pyreadstat.write_xport(frame, tmp_path / "made.xpt", file_format_version=request.param, table_name=name)
        return (tmp_path / "made.xpt").read_bytes()

    return content


def test_a_transport_file_is_read_whatever_its_name(tmp_path, transport):
    assert rows(load_text(tmp_path, transport(), "cases.dat")) == ROWS


def test_one_of_several_data_sets_is_read_alone(tmp_path, transport):
    both = transport(ROWS[:3], "FIRST") + transport(ROWS[3:], "SECOND")[240:]
    with pytest.raises(PipelineError, match=r"FIRST, SECOND.*`db_table`"):
        load_text(tmp_path, both)
    assert rows(load_text(tmp_path, both, db_table="first")) == ROWS[:3]
    assert rows(load_text(tmp_path, both, db_table="second")) == ROWS[3:]
    with pytest.raises(PipelineError, match="Did you mean 'SECOND'"):
        load_text(tmp_path, both, db_table="secnd")


@pytest.mark.parametrize("kept", [-7, -80, -160, 720, 400, 240, 30])
def test_a_transport_file_that_is_cut_short_is_refused(tmp_path, transport, kept):
    with pytest.raises(DataError, match="cut short"):
        load_text(tmp_path, transport()[:kept])


def test_a_file_from_proc_cport_is_refused_with_the_way_out(tmp_path):
    with pytest.raises(DataError, match="PROC CIMPORT"):
        load_text(tmp_path, b"**COMPRESSED** " * 5 + b"********LIB CONTROL X64_7PRO\x00\x01\x02\x03", "cases.xpt")


def test_a_file_that_sas_wrote_gives_its_check_values(shared):
    raw = load(shared / "data/formats/sample.xpt")
    assert (rows(raw)[0][:3], len(column(raw, "MYNUM"))) == (("a", 1.1, date(2018, 5, 6)), 5)
