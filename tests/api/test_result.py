"""A kind's result is a dict of frames, which also shows itself, plots itself and writes a report."""

import copy
import html
import pickle
import re
import tempfile

import matplotlib
import numpy as np
import polars as pl
import pytest
import yaml
from matplotlib import pyplot

import registry_surv
from registry_surv import PipelineError
from registry_surv.analyses import KINDS
from registry_surv.spec.cases import CaseAnalysis
from tests.registries import flat
from tests.run import small_runs
from tests.run.test_every_kind import write_data

HOSTILE = "<b>$x_$</b>"
KEYS = {key: value for key, value in small_runs.PATIENTS.items() if key != "path"}
WITHOUT_A_FIGURE = {"describe", "prevalence", "data_quality"}


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def result():
    """Survival is 162 of 203, 79.8%, and 20 of 40. One row is rejected, and one site has three patients."""
    frame = small_runs.cohort(**{"colon": (203, 41), HOSTILE: (40, 20), "rare": (3, 1)}).with_columns(name=pl.lit("-"))
    frame = frame.vstack(frame.head(1).with_columns(time=-1.0, name=pl.lit("Qzx")))
    return registry_surv.life_table(frame, by="site", breaks=[0, 1], max_rejected=0.1, **KEYS)


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_it_is_still_a_dict_of_frames(result):
    plain = dict(result)
    assert isinstance(result, dict) and list(plain)[-3:] == ["patient_flow", "warnings", "rejected"]
    assert result == plain and repr(result) == repr(plain) and (lambda **tables: tables)(**result) == plain
    assert type(result)(result.items()) == plain and result | {} == plain
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result), copy.copy(result)):
        assert all(twin[name].equals(frame) for name, frame in result.items())
        assert twin._repr_html_() == result._repr_html_()


def test_a_notebook_shows_the_headline_the_warnings_and_the_tables_but_no_rejected_row(result):
    page = result._repr_html_()
    assert "observed survival, % (95% CI)" in words(page) and "Site 1 year" in words(page)
    assert "Colon 79.8 (" in words(page) and f"{HOSTILE} 50.0 (" in words(page) and "<b>" not in page
    assert "1 warning the data frame: 1 of 247 rows" in words(page) and "life_table (3 rows)" in words(page)
    assert "rejected (1 row)" in words(page) and "Qzx" in result["rejected"]["name"] and "Qzx" not in page


def test_net_survival_and_a_month_go_by_their_names():
    frame = small_runs.cohort(a=(10, 2)).with_columns(sex=1, age=60, time=pl.col("time") / 10)
    keys = KEYS | {"columns": KEYS["columns"] | {"sex": "sex", "age": "age"}}
    tables = registry_surv.life_table(frame, flat(0), breaks=[0, "1/12"], methods="pohar_perme", **keys)
    assert "net survival (Pohar Perme), % (95% CI) 1 month 80.0 (" in words(tables._repr_html_())


def test_a_notebook_shows_no_row_of_a_result_that_names_single_patients():
    frame = small_runs.cohort(**{f"Qzx{number}": (1, 1) for number in range(8)})
    page = registry_surv.life_table(frame, by="site", breaks=[0, 1], **KEYS)._repr_html_()
    assert "name single patients" in page and "Qzx" not in page


def test_the_plot_has_the_estimates_on_axes_that_can_be_altered(result, tmp_path):
    figure = result.plot(labels={"site": {"rare": "_Eye"}})
    (axes,) = figure.axes
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    np.testing.assert_allclose(lines["Colon"], [[0, 100], [1, 100 * 162 / 203]])
    assert {text.get_text() for text in axes.get_legend().get_texts()} == {"Colon", HOSTILE, "_Eye"} == set(lines)
    axes.set_ylim(40, 100)
    figure.savefig(tmp_path / "figure.png")  # a label that was taken for a formula would fail here
    assert len(result.plot(rules="standard").axes[0].lines) == 2


def test_a_figure_is_chosen_by_its_number_or_its_title(result):
    with pytest.raises(PipelineError, match=r"no figure 9\..*\n  0: .*\n  1: .*by site") as error:
        result.plot(9)
    assert result.plot("BY SITE").get_suptitle().split() == str(error.value).split("  1: ")[1].split()
    assert max(result.plot(1).axes[0].lines[0].get_xdata()) == pytest.approx(100 * 162 / 203)
    with pytest.raises(PipelineError, match=r"label: unknown keyword\. Did you mean 'labels'"):
        result.plot(label={})


def test_a_report_applies_its_rules_and_language_and_leaves_nothing_else(result, tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    exact = words(result.report(tmp_path / "a.html", title="Our title").read_text())
    assert all(text in exact for text in ("Our title", "79.8 (", "203", "Rare"))
    edited = copy.copy(result)
    edited.clear()
    ruled = words(edited.report(tmp_path / "a.html", rules="standard", language="de").read_text())
    assert "79,8 (" in ruled and not re.search(r"\b203\b|Rare|Qzx", ruled)
    assert result.report(tmp_path / "all", formats=["xlsx", "explorer"]) == tmp_path / "all"
    assert {path.name for path in tmp_path.rglob("*")} == {"temp", "a.html", "all", "report.xlsx", "explorer.html"}


@pytest.mark.parametrize(
    ("target", "keys", "message"),
    [
        ("", {}, "not an empty folder"),
        ("a.png", {}, "savefig"),
        ("mine.pdf", {"formats": "html"}, "can only be pdf"),
        ("mine.pdf", {"titel": "A"}, "Did you mean 'title'"),
        ("mine.pdf", {"rules": "standart"}, "Did you mean 'standard'"),
        ("mine.pdf", {"strata": {"site": ["colno"]}}, "no stratum has site 'colno'"),
    ],
)
def test_a_report_that_is_refused_changes_no_file(result, tmp_path, target, keys, message):
    (tmp_path / "mine.pdf").write_text("mine")
    with pytest.raises(PipelineError, match=message):
        result.report(tmp_path / target, **keys)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.fixture(scope="module")
def every_kind(tmp_path_factory):
    file = write_data(tmp_path_factory.mktemp("kinds") / "data", 2000, 1)
    content = yaml.safe_load(file.read_text().replace("${year}", "2013"))
    frame = pl.read_csv(file.with_name(content["patients"].pop("path")), try_parse_dates=True)
    for analysis in content["analyses"].values():
        if issubclass(KINDS[analysis["kind"]].spec, CaseAnalysis) or analysis.get("second_cancers"):
            analysis["population"] = {"table": file.with_name("population.csv"), "match": "region"}
    return (
        frame,
        content["patients"] | {key: content[key] for key in ("groups", "exclusions", "first_tumour")},
        content["analyses"],
    )


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_shows_itself_plots_itself_and_writes_a_report(every_kind, tmp_path, kind):
    frame, keys, analyses = every_kind
    own = {key: value for key, value in analyses[kind].items() if key != "kind"}
    if kind == "reference_adjusted":
        own["reference_population"] = flat(0.02, years=range(1990, 2030))
    result = getattr(registry_surv, kind)(frame, "finland", **keys, **own)
    assert re.search(r"<td[^>]*>\d", result._repr_html_())
    rows = small_runs.workbook_rows(result.report(tmp_path / "a.xlsx", rules="standard"))
    assert any(isinstance(cell, float) for row in rows for cell in row)
    if kind in WITHOUT_A_FIGURE:
        with pytest.raises(PipelineError, match=f"This {kind} analysis has no figure"):
            result.plot()
    else:
        assert any(np.isfinite(line.get_xydata()).any() for line in result.plot().axes[0].lines)
