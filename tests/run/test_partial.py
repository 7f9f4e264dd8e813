"""A run with --only has the whole run's figures, says that it is partial, and has nothing to publish."""

import json
import shutil

import polars as pl
import pytest
import yaml
from polars.testing import assert_frame_equal
from pypdf import PdfReader

from registry_surv import PipelineError, check_pipeline, compare_runs, query, run_pipeline, verify_run
from registry_surv.commands import run as commands
from registry_surv.run import pipeline as stages
from registry_surv.run.redraw import redraw
from registry_surv.simulate import write_registry
from tests.run.small_runs import BY_SITE, cohort, contents, write

ANALYSES = {
    "sites": BY_SITE,
    "overall": {"kind": "life_table", "breaks": [0, 1]},
    "weighted": {"kind": "rates", "breaks": [0, 1], "where": "size > 0"},
}
# Its keys name an analysis, a column and a value that `overall` lacks.
REPORT = {"formats": "xlsx", "analyses": "sites", "strata": {"site": "a"}, "cancer": "site", "funnel": "site"}
EVERY_FORMAT = ["html", "pdf", "xlsx", "docx", "svg", "png", "explorer"]
MARK = "Draft: not for publication"


def written(folder, report=REPORT, **analyses):
    patients = cohort(a=(100, 20), b=(50, 25)).with_columns(size=1)
    return write(folder, patients, analyses=ANALYSES | analyses, report=report)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("partial")
    return run_pipeline(written(folder), folder / "runs" / "whole")


@pytest.fixture(scope="module")
def partial(whole):
    pipeline = written(whole.parents[1] / "formats", REPORT | {"formats": EVERY_FORMAT})
    return run_pipeline(pipeline, whole.with_name("partial"), only="overall")


def manifest(run):
    return json.loads((run / "manifest.json").read_text(encoding="utf-8"))


def names_in(run):
    return {path.name for path in run.iterdir()} - {"manifest.json", "private", "results.duckdb", "run.log", "tables"}


def test_its_figures_are_those_of_the_whole_run(whole, partial):
    assert query(partial, "SELECT observed FROM overall.life_table").item() == pytest.approx(1 - 45 / 150)
    own = "FROM run.estimates WHERE analysis = 'overall'"
    assert_frame_equal(query(partial, own), query(whole, own).drop("site", strict=False))
    assert {path.name.split(".")[0] for path in (partial / "tables").iterdir()} == {"overall", "run"}


def test_it_says_that_it_is_partial(whole, partial, caplog):
    assert manifest(partial)["partial"] == {"analyses": ["overall"], "left_out": ["sites", "weighted"]}
    assert "partial" not in manifest(whole)
    assert "This run is partial: it was made with --only, for 'overall'." in (partial / "run.log").read_text(
        encoding="utf-8"
    )
    verify_run(partial)
    assert f"{partial} is partial" in caplog.text


def test_it_has_only_a_draft_which_is_marked_on_every_page(partial):
    assert names_in(partial) == {"draft.html", "draft.pdf"}
    pages = [page.extract_text() for page in PdfReader(partial / "draft.pdf").pages]
    assert len(pages) > 1 and all(MARK in page for page in pages)
    text = (partial / "draft.html").read_text(encoding="utf-8")
    assert MARK in text and "<title>Draft: " in text and "70.0" in text and "explorer.html" not in text
    with pytest.raises(PipelineError, match="Only a whole run"):
        query(partial, "FROM run.published")


def test_a_redraw_and_a_report_of_changes_are_drafts_too(whole, partial, tmp_path, caplog):
    run = shutil.copytree(partial, tmp_path / "run")
    assert redraw(run, written(tmp_path / "edited", REPORT | {"title": "Edited"})) == [run / "draft.html"]
    assert names_in(run) == {"draft.html"} and "Draft: Edited" in (run / "draft.html").read_text(encoding="utf-8")
    assert "analyses." not in caplog.text
    assert set(verify_run(run)["status"]) == {"ok"}
    compare_runs(whole, run, out=tmp_path / "changes")
    assert names_in(tmp_path / "changes") == {"draft.html"}


def test_it_is_compared_on_its_own_analyses_and_cannot_vouch_for_others(whole, partial, tmp_path):
    changes = compare_runs(whole, partial)
    assert not changes["flagged"].any() and changes["analysis"].is_null().all()
    assert compare_runs(partial, partial).is_empty()
    with pytest.raises(PipelineError, match="The earlier run is partial"):
        compare_runs(partial, whole)
    for only in (None, ["overall", "sites"]):
        with pytest.raises(PipelineError, match="The earlier run is partial"):
            run_pipeline(written(tmp_path), tmp_path / "run", only=only, compare_with=partial)


def test_a_query_of_several_runs_has_it_only_if_it_is_named(whole, partial, caplog):
    sql = "SELECT run FROM overall.life_table"
    assert query(whole.parent / "*", sql)["run"].to_list() == ["whole"]
    assert "Left out as partial" in caplog.text
    assert query([whole, partial], sql)["run"].to_list() == ["whole", "partial"]


def test_it_never_takes_the_place_of_a_whole_run(whole, tmp_path, monkeypatch, capsys):
    pipeline, before = written(tmp_path), contents(whole)
    with pytest.raises(PipelineError, match="never overwrites"):
        run_pipeline(pipeline, whole, only="overall")
    assert contents(whole) == before
    monkeypatch.chdir(tmp_path)
    commands._show_run(folder := run_pipeline(pipeline, only=["weighted", "weighted"]))
    assert folder.parent.name == "pipeline-partial"
    assert "This run is partial: it was made with --only, for 'weighted'." in capsys.readouterr().out


def test_the_other_analyses_are_not_even_selected(tmp_path, capsys):
    pipeline = written(tmp_path, {"formats": "html"}, nobody=BY_SITE | {"where": "size > 1"})
    commands.check(pipeline, only=["overall"])
    printed = capsys.readouterr().out
    assert "ready to run with only overall" in printed and "it did not try sites, weighted, nobody." in printed


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"other": BY_SITE | {"brakes": 1}}, "brakes"),
        ({"other": BY_SITE | {"by": "stage"}}, "stage"),
        ({"report": {"analyses": "sights"}}, "report.analyses"),
    ],
)
def test_mistakes_in_the_rest_of_the_file_are_still_reported(keys, message, tmp_path):
    with pytest.raises(PipelineError, match=message):
        check_pipeline(written(tmp_path, **keys), only="overall")


def test_an_unknown_name_is_refused_before_the_data_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(stages.Job, "study", None)
    with pytest.raises(PipelineError, match=r"Did you mean 'overall'\? The analyses are: sites, overall, weighted\."):
        run_pipeline(written(tmp_path), tmp_path / "run", only=["sites", "overal"])
    with pytest.raises(PipelineError, match="names no analysis"):
        run_pipeline(written(tmp_path), tmp_path / "run", only=[])


def test_an_analysis_that_the_protocol_adds_can_be_named(tmp_path):
    pipeline = write_registry(tmp_path, 2000, 1)
    content = yaml.safe_load(pipeline.read_text()) | {"protocol": "recommended", "report": {"formats": "html"}}
    pipeline.write_text(yaml.safe_dump(content | {"analyses": None}))
    with pytest.raises(PipelineError, match=r"The analyses are: .*by_stage"):
        check_pipeline(pipeline, only="stages")
    flow = check_pipeline(pipeline, only="by_stage")
    assert set(flow.filter(pl.col("analysis").is_not_null())["analysis"]) == {"by_stage"}
