"""An analysis reserves its memory, or is refused with an amount that is enough."""

import re

import polars as pl
import pytest

from registry_surv.analyses.curve import run
from registry_surv.cohort.subjects import subjects_of
from registry_surv.errors import MachineError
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
