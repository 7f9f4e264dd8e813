from importlib import import_module

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from registry_surv import query
from registry_surv.analyses import KINDS
from registry_surv.report.document import Estimate, Figure, ReportTable, Withheld
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView
from registry_surv.run.results import read_results
from registry_surv.spec.report import Report
from tests.analyses.routes import REGISTRY, arithmetic_cohort, from_python, gompertz_popmort, late_entrants, run_folder
from tests.worked_examples import worked_example

FOUR = pl.DataFrame({"time": [1, 2, 3, 5], "event": [1, 0, 1, 0], "arm": [1, 2, 1, 2]})
VISITS = pl.DataFrame({"a": [0, 2, 2, 5], "b": [1, 4, 4, None], "arm": [1, 1, 2, 2]})
TURNBULL = {"patients": {}, "lower": "a", "upper": "b"}


def section(folder, kind, frame, rules=None, **keys):
    """The section's tables and figures, by title."""
    run = run_folder(folder, kind, frame, **keys)
    view = AnalysisView(
        StoredRun(read_results(run), Report.model_validate({"rules": rules} if rules else {}), KINDS), "a"
    )
    return {block.title: block for block in import_module(f"registry_surv.analyses.{kind}.report").blocks(view)}


def drawn(folder, frame, **keys):
    folder.mkdir()
    return section(folder, "curve", frame, **keys)["Observed survival"].panels[0].series


def test_a_curve_is_drawn_as_steps_with_censored_times_marked(tmp_path):
    steps, marks = drawn(tmp_path / "whole", FOUR)
    assert (steps.draw, steps.x, steps.y) == ("steps", [0, 1, 2, 3, 5], approx([1, 3 / 4, 3 / 4, 3 / 8, 3 / 8]))
    assert (marks.draw, marks.x) == ("points", [2, 5])


def test_plot_coordinates_of_kmplot(shared, tmp_path):
    case = worked_example(shared, "kaplan_meier_peto", "plot-coordinates")
    steps, marks = drawn(tmp_path / "whole", case.frame())
    falls = np.diff(steps.y, prepend=2) < 0
    case.check("step_time", np.array(steps.x)[falls])
    case.check("step_percent", 100 * np.array(steps.y)[falls])
    case.check("censor_mark_time", marks.x)
    case.check("censor_mark_percent", 100 * np.array(marks.y))
    case.check("curve_ends_at", steps.x[-1])
    case.check("with_cutoff_curve_ends_at", drawn(tmp_path / "cut", case.frame(), plot_cutoff=3)[0].x[-1])


def test_numbers_at_risk_start_at_diagnosis(tmp_path):
    plot = section(tmp_path, "curve", FOUR, by="arm", times=2)["Observed survival"].panels[0]
    assert list(plot.at_risk.values()) == [[(0, 2), (2, 1)], [(0, 2), (2, 2)]]


def test_groups_that_share_a_plot_have_no_limits_and_stop_at_the_cutoff(tmp_path):
    lines = drawn(tmp_path / "by", FOUR, by="arm", plot_cutoff=0)
    assert [(line.x, line.lower) for line in lines if line.draw == "steps"] == [([0, 1], None), ([0, 2], None)]


def test_turnbull_slopes_where_the_curve_is_not_defined(tmp_path):
    (line,) = section(tmp_path, "turnbull", VISITS, **TURNBULL)["Turnbull's survival curve"].panels[0].series
    assert (line.x, line.y) == ([0, 0, 1, 2, 4, 5], approx([1, 1, 3 / 4, 3 / 4, 1 / 4, 1 / 4]))


@pytest.mark.parametrize(
    ("kind", "frame", "keys"),
    [
        ("curve", FOUR, {"bands": "hall_wellner", "times": 2}),
        ("rank_test", FOUR, {"compare": "arm", "permutation": "random", "replicates": 10, "trend": True}),
        ("turnbull", VISITS, TURNBULL),
    ],
)
def test_publication_rules_withhold_everything_about_four_patients(tmp_path, kind, frame, keys):
    for block in section(tmp_path, kind, frame, rules="standard", **keys).values():
        if isinstance(block, ReportTable):
            figures = [i for i, column in enumerate(block.columns) if column.style not in ("text", "time")]
            figures = [i for i in figures if not block.columns[i].heading.startswith("Quantile")]
            assert all(isinstance(row[i], Withheld) for row in block.rows for i in figures)
        if isinstance(block, Figure):
            for panel in block.panels:
                assert all(y is None for line in getattr(panel, "series", []) for y in line.y)
                assert not any(isinstance(cell, Estimate) for _, cell in getattr(panel, "rows", []))


@pytest.mark.parametrize(
    ("kind", "frame", "keys", "words"),
    [
        (
            "curve",
            arithmetic_cohort(),
            {
                "patients": REGISTRY,
                "popmort": gompertz_popmort(),
                "methods": "pohar_perme",
                "bands": "hall_wellner",
            },
            ["Pohar Perme", "Hall-Wellner band", "Restricted mean"],
        ),
        (
            "rank_test",
            late_entrants(),
            {"compare": "arm", "strata": "n", "each_stratum": True, "permutation": "exact"},
            ["Log-rank", "within each stratum", "Exact permutation"],
        ),
        (
            "mantel_byar",
            pl.DataFrame({"id": [1, 1, 1, 2, 2], "state": [1, 2, 3, 1, 0], "time": [0, 1, 2, 0, 4]}),
            {
                "patients": {},
                "compare": "state",
                "changes": {"patient": "id", "time": "time", "dead": 3, "censored": 0},
            },
            ["Mantel-Byar"],
        ),
        ("turnbull", VISITS, {**TURNBULL, "by": "arm"}, ["where it is defined"]),
    ],
)
def test_a_pipeline_file_gives_the_tables_of_the_function_and_a_report(tmp_path, kind, frame, keys, words):
    run = run_folder(tmp_path, kind, frame, report={"formats": ["html"]}, **keys)
    for name, table in from_python(kind, frame, **keys).items():
        if name == "estimates":
            assert_frame_equal(query(run, "FROM run.estimates").drop("analysis"), table.drop("analysis"))
        elif name not in ("warnings", "patient_flow"):
            assert_frame_equal(query(run, f'FROM a."{name}"'), table, check_dtypes=False)
    page = (run / "report.html").read_text(encoding="utf-8")
    assert all(word in page for word in [*words, "<svg"])


def arms(*sizes):
    """For each arm, its patients and how many of them die, at times that interleave the arms."""
    rows = [
        (arm, 1 + n * 7 % 11 / 10 if n < deaths else 3, int(n < deaths))
        for arm, (of, deaths) in enumerate(sizes)
        for n in range(of)
    ]
    return pl.DataFrame(rows, {"arm": pl.Int64, "time": pl.Float64, "event": pl.Int64}, orient="row")


def test_a_rate_is_withheld_where_its_stratum_has_too_few_patients(tmp_path):
    blocks = section(tmp_path, "rates", arms((29, 20), (30, 20)), {"min_patients": 30}, by="arm", breaks=[0, 5])
    small, enough = (row[-1] for row in blocks["Rates"].rows)
    assert small == Withheld("fewer than 30 patients") and isinstance(enough, Estimate)


@pytest.mark.parametrize(("reference_deaths", "shown"), [(4, [False, False]), (5, [False, True])])
def test_a_ratio_is_withheld_where_its_limits_would_give_away_a_small_count(tmp_path, reference_deaths, shown):
    frame = arms((40, reference_deaths), (40, 4), (40, 20), (30, 20))  # the last covers the second
    blocks = section(tmp_path, "poisson", frame, {"min_count": 5}, terms="arm", breaks=[0, 5])
    assert [isinstance(ratio, Estimate) for _, ratio in blocks["Rate ratios"].panels[0].rows[1:3]] == shown


@pytest.mark.parametrize("reference_patients", [59, 60])
def test_a_hazard_ratio_over_time_rests_on_its_reference_too(tmp_path, reference_patients):
    frame = arms((reference_patients, 50), (100, 80))
    blocks = section(tmp_path, "cox", frame, {"min_patients": 60}, terms="arm")
    assert ("Hazard ratios over time" in blocks) == (reference_patients == 60)
