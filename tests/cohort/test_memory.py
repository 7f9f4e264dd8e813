"""An analysis reserves its memory, or is refused with an amount that is enough."""

import json
import re

import polars as pl
import pytest

from registry_surv import run_pipeline
from registry_surv.analyses.curve import run
from registry_surv.cohort.subjects import subjects_of
from registry_surv.errors import MachineError
from registry_surv.run import machine
from registry_surv.sql import one_row
from tests.analyses.cohorts import clinical

UNTIED = pl.select(time=pl.int_range(1, 150_001), event=1)


def test_a_curve_is_refused_by_its_times_and_runs_with_what_it_asks_for(monkeypatch):
    limits = []

    def fetch(selection):
        limits.extend(one_row(selection.study.db, "SELECT parse_formatted_bytes(current_setting('memory_limit'))"))
        return subjects_of(selection)

    monkeypatch.setattr(run, "subjects_of", fetch)
    with pytest.raises(MachineError, match="curves of 150,000 patients, with up to 150,000 times") as refusal:
        clinical("curve", UNTIED, memory="500MB")
    assert not limits
    enough = re.search(r"need about (\S+) of memory, and the run has 0.5GB", str(refusal.value))[1]
    assert clinical("curve", UNTIED, memory=enough)["curve"].height == 150_001
    # DuckDB would have three quarters of what the program leaves, if the curve took nothing.
    assert limits[0] < 0.75 * (float(enough.removesuffix("GB")) * 1e9 - 350e6)
    assert clinical("curve", UNTIED.with_columns(pl.col("time") % 100 + 1), memory="500MB")["curve"].height == 101


def asked_for(folder, analyses, **sections):
    patients = {"path": "a.csv", "columns": {"survival_time": "time", "status": "event"}, "time_unit": "as_is"}
    content = {"patients": patients | {"status": {"dead": 1, "alive": 0}}, "analyses": analyses, **sections}
    (folder / "a.yaml").write_text(json.dumps(content))
    with pytest.raises(MachineError) as refusal:
        run_pipeline(folder / "a.yaml", folder / "run", memory="500MB")
    return float(re.search(r"need about (\S+)GB", str(refusal.value))[1]), str(refusal.value)


def test_one_amount_is_asked_for_the_whole_run_with_its_earlier_tables_and_its_report(tmp_path):
    UNTIED.write_csv(tmp_path / "a.csv")
    plain, banded = {"kind": "curve"}, {"kind": "curve", "bands": ["hall_wellner", "equal_precision"]}
    alone, _ = asked_for(tmp_path, {"first": plain})
    largest, message = asked_for(tmp_path, {"first": plain, "second": banded})
    assert largest > alone and message.startswith("second: ")
    many = {f"curve{n}": plain for n in range(12)}
    with_tables, message = asked_for(tmp_path, many)
    assert with_tables > alone and "beside the tables of the analyses before it" in message
    assert asked_for(tmp_path, many, report={"title": "Curves"})[0] > with_tables


@pytest.mark.parametrize(("memory", "warnings"), [("1GB", 1), ("2GB", 0), (None, 0)])
def test_a_run_that_outgrew_the_memory_that_it_was_given_says_so(memory, warnings, monkeypatch, caplog):
    monkeypatch.setattr(machine, "_peak_bytes", lambda: 1.7e9)
    machine.Machine(memory).warn_if_exceeded()
    assert ["took 1.7GB, which is more than --memory 1GB" in text for text in caplog.messages] == [True] * warnings
