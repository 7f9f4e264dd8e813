"""The report's `strata` and `labels` name codes as the rest of the pipeline does."""

from registry_surv import run_pipeline
from registry_surv.analyses import KINDS
from registry_surv.report.stored import StoredRun
from registry_surv.run.results import read_results
from registry_surv.spec.report import Report
from tests.registries import timed, write_pipeline


def test_any_spelling_names_a_stratum_but_not_its_twin(tmp_path):
    frame = timed([1, 2, 3], [1, 1, 0], stage=[1, 2, 2], site=["1.1", "1.10", "x"])
    analyses = {"all": {"kind": "life_table", "breaks": "0 to 3", "by": ["stage", "site"]}}
    folder = run_pipeline(write_pipeline(tmp_path, frame, analyses=analyses), tmp_path / "run")
    report = Report(
        strata={"Stage": ["02"], "site": ["X", "1.10"]}, labels={"stage": {"01": "I"}, "site": {"1.1": "Lip"}}
    )
    run = StoredRun(read_results(folder), report, KINDS)
    assert [run.place_in_strata("stage", value) for value in (1, 2)] == [None, 0]
    assert [run.place_in_strata("site", value) for value in ("1.1", "1.10", "x")] == [None, 1, 0]
    assert [run.own_label("stage", 1), run.own_label("site", "1.1"), run.own_label("site", "1.10")] == [
        "I",
        "Lip",
        "1.10",
    ]
