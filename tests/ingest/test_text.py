import gzip
import unicodedata
from datetime import date

import pytest

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.table import load_table
from registry_surv.spec.source import Source
from registry_surv.spec.yaml_file import read_yaml
from registry_surv.sql import connect
from tests.ingest.loading import column, lines, load, load_text, rows

CLEAN = "id,region,dx,time\n1,Skåne,2001-02-03,1.5\n2,Åland,2004-05-16,\n3,Åland,2007-08-29,12.25\n"
HEADER, FIRST, SECOND, THIRD = CLEAN.splitlines(keepends=True)
ROWS = [
    (1, "Skåne", date(2001, 2, 3), 1.5),
    (2, "Åland", date(2004, 5, 16), None),
    (3, "Åland", date(2007, 8, 29), 12.25),
]

SAVED_AS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "spaces around cells": CLEAN.replace(",", " ,\u00a0"),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "excel's delimiter line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": 'Cancer cases, 2001, "final"\nYear:,2001\n\n' + CLEAN,
    "padded title": "Cancer cases,,,\n,,,\n" + CLEAN,
    "blank rows": HEADER + "\n" + FIRST + ",,,\n" + SECOND + "  \n" + THIRD + "\n\n",
    "an empty row alone": HEADER + FIRST + ",,,\n" + SECOND + THIRD,
    "repeated header": HEADER + FIRST + HEADER + SECOND + THIRD,
    "footer": CLEAN + "\nSource: the registry, 2008\n(3 rows)\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "accents apart from their letters": unicodedata.normalize("NFD", CLEAN),
    "cells padded with NUL": CLEAN.replace("land,", "land\0\0,"),
    "a row of units": HEADER + ",-,yyyy-mm-dd,(years)\n" + FIRST + SECOND + THIRD,
    "total": CLEAN + "Total,,,13.75\n",
    **{f"missing as {mark}": CLEAN.replace(",\n", f",{mark}\n") for mark in ("NA", "null", ".", "#N/A", "-", ".a")},
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    assert rows(load_text(tmp_path, content), "id, region, dx, time") == ROWS


def test_a_code_page_is_assumed_only_with_a_warning(tmp_path):
    polish = "id,region\n1,Łódź\n".encode("cp1250")
    assert "`encoding`" in load_text(tmp_path, polish).notes[0]
    stated = load_text(tmp_path, polish, encoding="windows-1250")
    assert (rows(stated), stated.notes) == ([(1, "Łódź")], [])


def test_a_footer_is_reported_with_its_line(tmp_path):
    assert "1 line from line 5" in load_text(tmp_path, CLEAN + "Source: registry\n").notes[0]


def test_rows_that_start_like_a_footer_throughout_are_data(tmp_path):
    assert load_text(tmp_path, "region,age\n" + "North,1\nTotal,1\n" * 3).rows == 6


def test_lines_are_those_of_the_file(tmp_path):
    assert lines(load_text(tmp_path, "Title\n\n" + CLEAN)) == [4, 5, 6]
    assert lines(load_text(tmp_path, 'id,note,x\n\n1,"two\nlines",0\n2,a,0\n,,\n3,b,0\n')) == [3, 5, 7]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + FIRST + "2,Secret\n" + THIRD, "line 3: 2 cells, but the header has 4"),
        (HEADER + FIRST + "2,Secret,x,2004-05-16,1\n" + THIRD, "line 3: 5 cells"),
        (CLEAN + "4,Secret", "line 5: 2 cells"),
        (CLEAN + "A-4,Secret", "line 5: 2 cells"),
        (HEADER + FIRST + '2,"Secret,2004-05-16,1\n' + THIRD, "line 3: a quotation mark"),
        (HEADER + '1,"Secret,2001-02-03,1\n2,B",2004-05-16,1\n', "line 2: a quotation mark"),
        ("1,Secret,2001-02-03,1.5\n" + SECOND, "no header.*`column_names`"),
        (HEADER, "no rows"),
        ("", "is empty"),
        (CLEAN.encode() + b"4,Secret\xe9,2001-02-03,1\n", "line 5.*`encoding`"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "gzip"),
        (CLEAN + "4," + "Secret," * 200_000 + "\n", "line 5: a line may have at most"),
        (",".join(f"c{i}" for i in range(2001)) + "\n" + "1," * 2000 + "1\n", "limit is 2,000"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_broken_file_is_refused_without_showing_a_patient(tmp_path, content, message):
    with pytest.raises(DataError, match=message) as refusal:
        load_text(tmp_path, content)
    assert "Secret" not in str(refusal.value)


def test_a_file_without_a_header_takes_the_given_names(tmp_path):
    raw = load_text(tmp_path, FIRST + SECOND + THIRD, column_names=["a", "b", "c", "d"])
    assert (rows(raw), lines(raw)) == (ROWS, [1, 2, 3])


def test_names_match_in_any_case_and_a_repeated_one_is_refused(tmp_path):
    raw = load_text(tmp_path, " Exit Date ,rowid,x,X\n1,9,3,4\n1,8,3,4\n")
    assert raw.find("exit_date") == "Exit Date"
    assert column(raw, raw.find("rowid")) == [9, 8]
    with pytest.raises(DataError, match="2 columns called 'x'"):
        raw.find("x")
    with pytest.raises(PipelineError, match="Did you mean 'Exit Date'"):
        raw.find("exit dat")


def test_several_files_are_one_table_whatever_their_order_of_columns(tmp_path):
    folder = tmp_path / "year=2001 [final]"
    folder.mkdir()
    (folder / "a.csv").write_text("id,code\n1,7\n2,8\n")
    (folder / "b.csv").write_text("Title\nCODE;ID\n007;3\n")
    raw = load(folder / "*.csv")
    assert rows(raw) == [(1, "007"), (2, "8"), (3, "007")]
    assert raw.locate([2, 1]).rows() == [(2, "b.csv", 3), (1, "a.csv", 3)]
    with pytest.raises(PipelineError, match="twice"):
        load([folder / "*.csv", folder / "a.csv"])
    (folder / "c.csv").write_text("id,stage\n4,1\n")
    with pytest.raises(DataError, match="differ in: code, stage"):
        load(folder / "*.csv")


def test_scratch_copies_are_made_in_the_spill_folder_and_removed(tmp_path):
    (tmp_path / "cases.csv").write_bytes(CLEAN.encode("utf-16"))
    spill = tmp_path / "private" / "spill"
    raw = load_table(connect(temp_directory=str(spill)), Source(path=tmp_path / "cases.csv"), "raw")
    assert str(spill) in raw.parts[0].relation
    assert list(spill.iterdir()) == []


def test_a_clean_file_is_read_where_it_lies(tmp_path):
    assert "cases.csv" in load_text(tmp_path, SAVED_AS["crlf"]).parts[0].relation
    assert "cases.csv" in load_text(tmp_path, SAVED_AS["bom"]).parts[0].relation


def test_an_accent_in_a_pipeline_file_equals_the_same_accent_in_the_data(tmp_path):
    (tmp_path / "a.yaml").write_text(unicodedata.normalize("NFD", "region: Skåne"), encoding="utf-8")
    assert read_yaml(tmp_path / "a.yaml").content["region"] == column(load_text(tmp_path, CLEAN), "region")[0]
