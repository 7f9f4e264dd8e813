"""Paths and names as they come from Windows and from a Mac."""

import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath
from unicodedata import normalize

import pytest

from registry_surv import PipelineError, disk
from registry_surv.analyses import KINDS
from registry_surv.ingest.files import find_files
from registry_surv.ingest.formats.databases import read_only_uri
from registry_surv.ingest.table import load_table
from registry_surv.spec.load import load_pipeline
from registry_surv.spec.source import Source
from registry_surv.sql import connect

keeps_both_forms = pytest.mark.skipif(sys.platform == "darwin", reason="macOS takes the two forms for one name")


def load(folder, path="a.csv", analysis="a", more=""):
    text = f"""
patients:
  path: {path}
  columns: {{survival_time: years, status: dead}}
  status: {{dead: 1, alive: 0}}
  time_unit: years
analyses: {{{analysis}: {{kind: life_table, breaks: [0, 1]}}}}
{more}"""
    (folder / "pipeline.yaml").write_text(text, encoding="utf-8")
    return load_pipeline(folder / "pipeline.yaml", KINDS)[0]


@pytest.mark.parametrize("written", ["NFC", "NFD"])
def test_accented_names_from_a_mac_are_found(tmp_path, written):
    file = tmp_path / normalize("NFD", "Zürich/données.csv")
    file.parent.mkdir()
    file.touch()
    file.with_suffix(".yaml").write_text("min_patients: 7")
    stem = normalize(written, "Zürich/données")
    pipeline = load(tmp_path, f"{stem}.csv", more=f"report: {{rules: {stem}.yaml}}")
    assert find_files(pipeline.patients.path) == [file] and pipeline.report.rules.min_patients == 7


@keeps_both_forms
def test_a_glob_finds_both_forms_and_one_name_in_both_is_refused(tmp_path):
    for name in (normalize("NFC", "é1.csv"), normalize("NFD", "é1.csv"), normalize("NFD", "é2.csv")):
        (tmp_path / name).touch()
    assert len(find_files(load(tmp_path, "é*.csv").patients.path)) == 3
    with pytest.raises(PipelineError, match="2 names that look like"):
        load(tmp_path, "é1.csv")


@pytest.mark.parametrize(
    "keys",
    [
        {"path": r'"D:\extracts\new.csv"'},
        {"path": r'"\\server\registry\all.csv"'},
        {"path": r'"D:\_data.csv"'},
        {"path": "${folder}/a.csv", "more": r'parameters: {folder: "D:\temp"}'},
        {"more": r'report: {rules: "D:\rules.yaml"}'},
    ],
)
def test_a_windows_path_in_double_quotes_gets_advice_on_one_line(tmp_path, keys):
    with pytest.raises(PipelineError, match=r"line \d+.*control character.*single quotes"):
        load(tmp_path, **keys)


def test_a_line_break_in_other_text_is_no_path(tmp_path):
    assert load(tmp_path, more=r'report: {title: "Survival\nin 2013"}').report.title.split() == [
        "Survival",
        "in",
        "2013",
    ]


def test_the_name_of_a_device_is_refused_on_windows_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "ON_WINDOWS", False)
    assert list(load(tmp_path, analysis="aux").analyses) == ["aux"]
    monkeypatch.setattr(disk, "ON_WINDOWS", True)
    with pytest.raises(PipelineError, match="Windows keeps the name 'aux' for a device"):
        load(tmp_path, analysis="aux")


def test_a_server_is_no_part_of_an_sqlite_uris_authority():
    paths = PureWindowsPath(r"\\host\share\a b.db"), PureWindowsPath(r"C:\a#1.db"), PurePosixPath("/a?.db")
    wanted = ["file:////host/share/a%20b.db?mode=ro", "file:///C:/a%231.db?mode=ro", "file:///a%3F.db?mode=ro"]
    assert list(map(read_only_uri, paths)) == wanted


@pytest.mark.skipif("REGISTRY_SURV_TEST_SHARE" not in os.environ, reason="REGISTRY_SURV_TEST_SHARE names no share")
def test_sqlite_is_read_from_a_share():
    with tempfile.TemporaryDirectory(dir=os.environ["REGISTRY_SURV_TEST_SHARE"] + os.sep) as folder, connect() as db:
        with closing(sqlite3.connect(file := Path(folder, "a.sqlite"))) as database:
            database.executescript("CREATE TABLE a AS SELECT 61 AS age")
        load_table(db, Source(path=file), "patients")
        assert db.execute("SELECT age FROM patients").fetchall() == [(61,)]
