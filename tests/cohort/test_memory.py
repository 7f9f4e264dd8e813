"""An analysis reserves its memory, or is refused with an amount that is enough."""

import json
import re

import numpy as np
import polars as pl
import pytest

from registry_surv import check_pipeline, run_pipeline
from registry_surv.analyses import KINDS
from registry_surv.analyses.curve import run
from registry_surv.analyses.life_table.steps import CellRequest
from registry_surv.cohort import subjects
from registry_surv.cohort.study import Study
from registry_surv.cohort.subjects import subjects_of
from registry_surv.commands.run import check
from registry_surv.errors import MachineError, PipelineError
from registry_surv.run import machine, system_memory
from registry_surv.run import pipeline as stages
from registry_surv.run.analyses import run_analysis, select_all
from registry_surv.sql import one_row
from tests.analyses.cohorts import clinical
from tests.registries import on_times, timed
from tests.run.test_every_kind import write_data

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


def test_a_term_with_too_many_levels_is_not_blamed_on_the_memory():
    with pytest.raises(PipelineError, match="the term 'dose' needs 599 coefficients"):
        clinical("cox", UNTIED.with_columns(dose=pl.col("time") % 600), terms="dose", memory="500MB")


def written(folder, analyses, **sections):
    patients = {"path": "a.csv", "columns": {"survival_time": "time", "status": "event"}, "time_unit": "as_is"}
    content = {"patients": patients | {"status": {"dead": 1, "alive": 0}}, "analyses": analyses, **sections}
    (folder / "a.yaml").write_text(json.dumps(content))
    return folder / "a.yaml"


def asked_for(folder, analyses, **sections):
    with pytest.raises(MachineError) as refusal:
        run_pipeline(written(folder, analyses, **sections), folder / "run", memory="500MB")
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
    monkeypatch.setattr(machine, "peak_bytes", lambda: 1.7e9)
    machine.Machine(memory).warn_if_exceeded()
    assert ["took 1.7GB, which is more than --memory 1GB" in text for text in caplog.messages] == [True] * warnings


def test_every_kind_reserves_at_least_the_patients_that_it_fetches(tmp_path, monkeypatch):
    """A kind that takes patients one by one, and does not count them in its `reserve`, fails here."""
    fetched, patients = [], 3000

    def watching(fetch):
        return lambda *given: fetched.append(rows := fetch(*given)) or rows

    monkeypatch.setattr(Study, "fetch", watching(Study.fetch))
    monkeypatch.setattr(subjects, "fetch", watching(subjects.fetch))
    job = stages.Job.from_file(write_data(tmp_path, patients, 1), {}, machine.Machine())
    with stages.study_in_memory(job) as study:
        study.dry_run, holders = True, set()
        selections = select_all(study)
        assert {selection.spec.kind for selection in selections} == set(KINDS)
        for selection in selections:
            fetched.clear()
            run_analysis(selection)
            before, largest = selection.need, max(fetched, key=len, default=pl.DataFrame())
            if largest.height >= selection.followed:
                holders.add(selection.spec.kind)
                added, selection.patients = selection.patients.sum(), 2 * selection.patients
                KINDS[selection.spec.kind].reserve(selection.spec, selection)
                assert (selection.need.size - before.size) / added > largest.estimated_size() / largest.height
    assert holders == set(KINDS) - {"incidence", "data_quality", "rates", "standardised_ratio"}


def test_a_later_analysis_is_refused_before_the_first_is_estimated_and_by_check(tmp_path, monkeypatch):
    UNTIED.with_columns(arm=pl.col("time") % 40).write_csv(tmp_path / "a.csv")
    analyses = {"first": {"kind": "life_table", "breaks": [0, 1]}, "model": {"kind": "cox", "terms": "arm"}}
    monkeypatch.setattr(stages, "run_analysis", None)
    assert asked_for(tmp_path, analyses)[1].startswith("model: about 39 coefficients for 150,000 patients need about")
    with pytest.raises(MachineError, match="model: about 39 coefficients"):
        check_pipeline(tmp_path / "a.yaml", memory="500MB")


def test_the_default_gives_way_as_far_as_the_machine_allows(tmp_path, monkeypatch, caplog, capsys):
    UNTIED.write_csv(tmp_path / "a.csv")
    pipeline = written(tmp_path, {"all": {"kind": "curve"}})
    monkeypatch.setattr(machine, "DEFAULT_MEMORY", "500MB")
    monkeypatch.setattr(machine, "installed_bytes", lambda: 600e6)
    with pytest.raises(MachineError, match="Raise --memory"):
        check_pipeline(pipeline)
    monkeypatch.setattr(machine, "installed_bytes", lambda: 8e9)
    check(pipeline)
    assert "It takes that much, since no --memory was given" in caplog.text
    assert re.search(r"all: curves of 150,000 patients.* need about \S+GB of memory", capsys.readouterr().out)


def test_the_system_gives_its_sizes_in_bytes():
    held = np.ones(10_000_000)
    assert held.nbytes < system_memory.peak_bytes() < system_memory.installed_bytes() < 1e14


def test_many_strata_are_refused_by_their_results_and_never_get_wider_steps(monkeypatch):
    frame = timed(np.linspace(0.1, 9, 9000), 1, area=np.arange(9000))
    keys = {"by": "area", "interval_survival": "product_limit", "methods": "pohar_perme", "memory": "700MB"}
    with pytest.raises(MachineError, match=r"540,000 combinations of stratum and interval need about 1\.\dGB"):
        on_times(frame, 0.1, breaks="0 to 5 by 1/12", **keys)

    def stop(request):
        raise LookupError(len(request.steps), request.batch_size(100e6).strata < 100)

    monkeypatch.setattr(CellRequest, "batches", stop)
    with pytest.raises(LookupError) as stopped:
        on_times(frame, 0.1, breaks=[0, 50], **keys)
    assert stopped.value.args == (12 * 50 + 1, True)  # over five million cells
