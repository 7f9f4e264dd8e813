"""Comparing two runs. With nobody lost, survival is 1 - deaths / patients."""

import json

import polars as pl
import pytest
from typer.testing import CliRunner

import registry_surv
from registry_surv import PipelineError, compare_runs, run_pipeline
from registry_surv.cli import app
from registry_surv.run.comparison.periods import Periods
from registry_surv.run.comparison.settings import changed_inputs, changed_settings
from registry_surv.run.headline import headlines
from registry_surv.run.redraw import redraw
from registry_surv.spec.thresholds import Thresholds
from tests.run.small_runs import BY_SITE, PATIENTS, cohort, run, workbook_rows


def figures(changes, **keys):
    rows = changes.filter(pl.col("stratum").is_not_null()).filter(**keys)
    return {row[0]: row[1:] for row in rows.select("item", "old", "new", "status", "flagged").rows()}


@pytest.fixture(scope="module")
def two_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two")
    before = cohort(same=(100, 20), near=(100, 20), far=(100, 20), went=(30, 3), lost=(20, 0), tiny=(3, 1))
    before = pl.concat([before, cohort(shrank=(60, 20), grew=(4, 2), edge=(140, 14), hidden=(100, 10))])
    after = cohort(came=(40, 4), far=(100, 31), near=(100, 22), same=(100, 20), tiny=(3, 2))
    after = pl.concat([after, cohort(shrank=(7, 4), grew=(80, 9), edge=(170, 17), hidden=(100, 57))])
    after = pl.concat([after, cohort(lost=(20, 0)).with_columns(time=0.5)])
    analysis = BY_SITE | {"breaks": [0, 1, 1.5]}
    old = run(folder / "old", before, analysis)
    report = {"formats": "xlsx", "times": 1, "sections": "changes"}
    exclusions = {"withdrew_consent": "site = 'patient 0042'"}
    return old, run(folder / "new", after, analysis, old, report=report, exclusions=exclusions)


def test_rows_are_matched_on_their_keys(two_runs):
    changes = compare_runs(*two_runs)
    survival = figures(changes, measure="survival")
    assert survival["far, observed, t_end = 1"] == (pytest.approx(0.8), pytest.approx(0.69), "changed", True)
    assert survival["near, observed, t_end = 1"][2:] == ("changed", False)  # exactly two points
    assert survival["lost, observed, t_end = 1.5"] == (1, None, "gone", True)
    assert not [item for item in survival if item.startswith(("same", "edge", "came", "went"))]
    sizes = figures(changes, measure="patients")
    assert (sizes["came"], sizes["went"]) == ((None, 40, "new", True), (30, None, "gone", True))
    assert changes.filter(item="read").select("old", "new", "flagged").row(0) == (657, 720, False)
    assert changes.filter(part="input")["item"].to_list() == ["pipeline", "patients"]
    assert changes.filter(item="exclusions.withdrew_consent")["status"].item() == "new"


def test_the_printed_survival_names_a_stratum_that_was_typed_in_another_case(tmp_path):
    (headline,) = headlines(run(tmp_path, cohort(a=(10, 2), b=(10, 5)), BY_SITE | {"by": "SITE"}))
    assert [(site, text[:4]) for site, text in headline.frame.rows()] == [("A", "80.0"), ("B", "50.0")]


def test_a_run_stores_what_compare_finds(two_runs):
    changes = compare_runs(*two_runs)
    assert registry_surv.query(two_runs[1], "FROM run.changes").equals(changes)
    assert json.loads((two_runs[1] / "manifest.json").read_text())["comparison"]["flagged"] == changes["flagged"].sum()
    assert compare_runs(two_runs[1], two_runs[1]).is_empty()


def test_standard_errors_spare_what_chance_explains(two_runs):
    # 11 points is 2.4 times sqrt(0.69 * 0.31 / 100).
    for errors, flagged in ((2.3, True), (2.5, False)):
        survival = figures(compare_runs(*two_runs, standard_errors=errors), measure="survival")
        assert survival["far, observed, t_end = 1"][3] is flagged


def test_the_section_shows_only_what_the_rules_allow_in_both_runs(two_runs, tmp_path):
    def shown(path):
        rows = workbook_rows(path / "report.xlsx")
        return {(row[1], row[2]): row[3:] for row in rows if row[:1] == ["Sites"] and row[1] != "Analysed"}, str(rows)

    old, new = two_runs
    assert shown(new)[0]["Tiny", "Observed survival at 1 year"][:2] == pytest.approx([200 / 3, 100 / 3])

    edited = new.with_name("edited.yaml")
    sites = "same, near, far, came, lost, tiny, shrank, grew, edge"
    settings = f"report:\n  rules: standard\n  strata: {{site: [{sites}]}}\n"
    edited.write_text(new.with_name("pipeline.yaml").read_text().replace("report:\n", settings))
    redraw(new, edited)
    compare_runs(old, new, out=tmp_path / "alone")
    for rows, text in (shown(new), shown(tmp_path / "alone")):
        assert rows["Far", "Observed survival at 1 year"] == pytest.approx([80, 69, -11])
        assert rows["Edge", "Patients"] == [140, 170]
        # Deaths went from 14 to 17 and from 20 to 31. A flag would tell that they are not 14, 15 and 24, 25.
        assert not {("Edge", "Deaths"), ("Far", "Deaths")} & set(rows)
        assert {name for name, _ in rows} == {"Far", "Edge", "Came"}
        assert "0042" not in text and "withdrew_consent" in text and str(new.parent.name) + "/" not in text


def test_a_window_that_moved_on_is_compared_with_the_one_it_was(tmp_path):
    patients = pl.concat([cohort(year, a=(10, 2)) for year in range(2000, 2010)] + [cohort(2010, a=(10, 7))])
    runs = [
        run(tmp_path / str(last), patients, BY_SITE | {"windows": {"from": last - 9, "to": last, "design": "cohort"}})
        for last in (2009, 2010)
    ]
    assert not compare_runs(*runs)["flagged"].any()  # 10 points is 1.5 times sqrt(0.7 * 0.3 / 50)
    changes = compare_runs(*runs, threshold=0.02)
    moved = "a, 2006-2010 (was 2005-2009)"
    assert figures(changes) == {
        moved: (10, 15, "changed", True),
        f"{moved}, observed, t_end = 1": (pytest.approx(0.8), pytest.approx(0.7), "changed", True),
    }
    assert changes.filter(part="setting", status="changed")["item"].to_list()[-1] == "analyses.sites.windows.to"


@pytest.mark.parametrize(("align", "design"), [("end", "cohort"), ("start", "cohort"), ("start", "period")])
def test_a_short_window_may_grow_in_proportion(tmp_path, align, design):
    def until(last):
        years = [cohort(year, steady=(200, 80), gap=(200, 80), worse=(200, 80)) for year in range(2000, 2005)]
        if last == 2004:
            years[1 if align == "end" else 4] = cohort(
                2001 if align == "end" else 2004, steady=(200, 80), worse=(200, 200)
            )
        frame = pl.concat(years).with_columns(day=pl.date("year", 1, 1), time=pl.col("time").clip(0, 0.95))
        patients = PATIENTS | {"columns": {"diagnosis_date": "day", "survival_time": "time", "status": "dead"}}
        windows = {"from": 2000, "to": last, "length": 3, "align": align, "design": design}
        return run(tmp_path / str(last), frame, BY_SITE | {"breaks": [0, 0.9], "windows": windows}, patients=patients)

    flagged = compare_runs(until(2003), until(2004)).filter("flagged", pl.col("stratum").is_not_null())
    sites = {json.loads(stratum)["site"] for stratum in flagged["stratum"]}
    assert sites == ({"worse", "gap"} if design == "cohort" else {"worse"})


def test_an_ordinary_next_year_is_not_flagged_and_a_clear_shift_is(tmp_path):
    def year_of(year, **sites):
        frame = cohort(year, **sites).with_columns(day=pl.date(year, 1, 1))
        patients = PATIENTS | {"columns": {"diagnosis_date": "day", "survival_time": "time", "status": "dead"}}
        period = {"breaks": [0, 0.6, 0.9], "design": "period", "window": [f"{year}-01-01", f"{year}-12-31"]}
        return run(tmp_path / str(year), frame, BY_SITE | period, patients=patients)

    old = year_of(2000, noisy=(100, 20), shifted=(400, 80))
    new = year_of(2001, noisy=(100, 27), shifted=(400, 200))
    flagged = compare_runs(old, new).filter("flagged")
    assert {json.loads(stratum)["site"] for stratum in flagged["stratum"]} == {"shifted"}
    assert set(flagged["old_period"]) == {"2000-01-01 to 2000-12-31"}


def test_an_estimate_that_rested_on_a_few_may_be_lost_by_chance(two_runs):
    # The 20 who were at risk are more than 4 squared, and no more than 5 squared. 30 went with their stratum.
    for errors, flagged in ((4, True), (5, False)):
        found = figures(compare_runs(*two_runs, standard_errors=errors), status="gone")
        assert (found["lost, observed, t_end = 1.5"][3], found["went"][3]) == (flagged, True)


@pytest.mark.parametrize(
    ("old", "new", "earlier", "expected"),
    [
        (["2011", "2012"], ["2012", "2013"], {"2012": "2012", "2013": "2012"}, {"2011"}),
        (
            ["2010-2011", "2012-2013"],
            ["2011-2012", "2013-2014"],
            {"2011-2012": "2010-2011", "2013-2014": "2012-2013"},
            set(),
        ),
        (["2009-2013"], ["2009-2013", "2014"], {"2009-2013": "2009-2013"}, {"2014"}),
        (["2001", "2002", "2003"], ["2001", "2003"], {"2001": "2001", "2003": "2003"}, set()),  # 2002 is lost
        (["early", None], ["late", None], {None: None}, set()),
    ],
)
def test_periods_are_paired_by_their_years(old, new, earlier, expected):
    assert Periods.match(old, new) == Periods(earlier, expected)


def test_an_analysis_that_can_no_longer_be_compared_is_flagged(tmp_path, earlier):
    changes = compare_runs(earlier, run(tmp_path, cohort(a=(100, 20), b=(50, 25)), BY_SITE | {"by": "year"}))
    assert changes.filter("flagged").select("old_text", "new_text").rows() == [
        ("life_table by site", "life_table by year")
    ]


def test_inputs_differ_by_content_and_settings_by_value():
    def files(**digests):
        return [{"role": "patients", "path": f"C:\\data\\{name}", "sha256": digest} for name, digest in digests.items()]

    found = changed_inputs(files(a="1", b="2", c="3"), files(moved="1", a0="4", c="5", d="6"))
    assert [row[1:] for row in found] == [("c (3)", "c (5)"), ("b (2)", "a0 (4)"), (None, "d (6)")]
    old, new = {"exclusions": {"a": "x", "b": "y"}, "n": 1}, {"exclusions": {"b": "y", "a": "x"}, "n": 0, "added": []}
    assert list(changed_settings(old, new)) == [("exclusions", "a, b", "b, a"), ("n", "1", "0")]


def test_thresholds_by_scale():
    usual = Thresholds()
    assert [usual.exceeded("count", 100, new) for new in (89, 90, 110, 111)] == [True, False, False, True]
    assert [usual.exceeded("p_value", 0.04, new) for new in (0.0001, 0.06)] == [False, True]
    assert usual.exceeded("count", 3, 5) and not Thresholds(standard_errors=1).exceeded("count", 3, 5)
    for wrong in ({"threshold": 2}, {"relative_threshold": -1}, {"standard_errors": float("nan")}):
        with pytest.raises(PipelineError):
            Thresholds(**wrong)


def test_steps_are_compared_in_strata_of_a_column_called_t(tmp_path):
    pipeline = tmp_path / "pipeline.yaml"
    pipeline.write_text("patients: {path: visits.csv}\nanalyses: {a: {kind: turnbull, lower: well, upper: ill, by: t}}")
    for name, early in (("old", 1), ("new", 2)):
        (tmp_path / "visits.csv").write_text("t,well,ill\n" + "4,0,1\n" * early + "4,2,\n" * (4 - early))
        run_pipeline(pipeline, tmp_path / name)
    changes = compare_runs(tmp_path / "old", tmp_path / "new").filter(measure="observed")
    assert changes.select("stratum", "position").rows() == [('{"t": "4"}', '{"t": 1.0}')]
    assert changes.select("old", "new").row(0) == pytest.approx((3 / 4, 2 / 4))


def test_the_terminal_prints_changes_and_the_flow_with_labels_and_csv_keeps_the_keys(tmp_path):
    analysis = BY_SITE | {"breaks": [0, "1/12", "7/12"]}
    report = {"formats": "xlsx", "labels": {"site": {"a": "Colon"}}}
    old, new = (run(tmp_path / str(dead), cohort(a=(10, dead)), analysis, report=report) for dead in (2, 5))

    def printed(*arguments):
        return " ".join(CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout.split())

    assert "Sites Colon Observed survival at 7 months 0.8 0.5 -0.3" in printed("compare", old, new)
    assert "a, observed, t_end = 0.5833" in printed("compare", old, new, "--format", "csv")
    assert "Whole run Analysed 10 Sites Analysed 10" in printed("check", new.with_name("pipeline.yaml"))
    assert "Interval From To Person-years Died Withdrawn 1 0 1 month 0.0833333" in printed("trace", new, 1)
