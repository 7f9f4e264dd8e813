"""`conditional_on` as a list, and hybrid windows. Each must equal the analyses that it stands for."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import registry_surv
from registry_surv import PipelineError
from tests.registries import END, on_patients, on_times, some_patients, timed, write_pipeline
from tests.report.reports import html_text

PATIENTS = some_patients(400)
FIGURES = ["sex", "method", "t_end", "observed", "relative", "relative_se"]
STANDARD = {"over": "age", "weights": {"breaks": [0, 65], "weights": [1, 1]}}
COMMON = {"by": "sex", "breaks": "0 to 4", "methods": ["pohar_perme", "ederer2"], "standardise": STANDARD}


@pytest.mark.parametrize(
    "keys",
    [
        {"interval_survival": "product_limit"},
        {"interval_survival": "product_limit", "design": "period", "window": ["2005-01-01", END]},
        {},
    ],
)
def test_each_time_of_a_list_gives_what_it_gives_alone(keys):
    listed = on_patients(PATIENTS, **COMMON, **keys, conditional_on=[0, 1, 2])["conditional"]
    alone = on_patients(PATIENTS, **COMMON, **keys, conditional_on=2)
    for name in ("life_table", "standardised"):
        rows = listed.filter(conditional_on=2, standardised=name == "standardised")
        assert rows["relative"].count() > 4
        assert_frame_equal(rows.select(FIGURES), alone[name].select(FIGURES))


def test_a_death_at_the_time_survived_is_before_it():
    frame = timed([0.5, 1, 1.5, 3, 3], [1, 1, 1, 0, 0])
    tables = on_times(frame, breaks="0 to 2", interval_survival="product_limit", conditional_on="0 to 1")
    rows = tables.estimates.filter(measure="observed_survival", time=2)
    assert dict(rows.select("time_start", "estimate").rows()) == approx({0: 2 / 5, 1: 2 / 3}) and rows.height == 2


def test_the_report_draws_it_and_withholds_a_ratio_whose_start_is_withheld(tmp_path):
    """One patient dies in the first year, which the figure from one year would give away."""
    frame = timed([0.5] + [1.5] * 20 + [2.5] * 20 + [9] * 60, [1] * 41 + [0] * 60)
    analyses = {"all": {"kind": "life_table", "breaks": "0 to 7", "conditional_on": "0 to 2", "methods": "observed"}}
    pipeline = write_pipeline(tmp_path, frame, analyses=analyses, report={"formats": "html", "rules": "standard"})
    run = registry_surv.run_pipeline(pipeline, tmp_path / "run")
    rows = registry_surv.query(run, "FROM run.published WHERE table_name = 'conditional' AND time = time_start + 5")
    assert rows["withheld"].to_list() == ["min_deaths", None]
    assert all(words in html_text(run) for words in ("for a further 5 years", "Years already survived"))


def test_other_kinds_refuse_a_list_in_plain_words():
    with pytest.raises(PipelineError, match="one time, and not a list"):
        registry_surv.curve(pl.DataFrame(), conditional_on=[1, 2])


def test_a_window_beyond_the_last_diagnoses_is_hybrid():
    early = [each for each in PATIENTS if each.diagnosed.year <= 2007]
    keys = {"breaks": "0 to 3", "interval_survival": "product_limit", "follow_up_end": END}
    windows = {"from": 2004, "to": 2009, "length": 3}
    series = on_patients(early, **keys, windows=windows | {"design": "hybrid"})["life_table"]
    assert series["design"].unique(maintain_order=True).to_list() == ["period", "hybrid"]
    alone = on_patients(early, **keys, design="hybrid", window=["2007-01-01", END], recent_from=date(2005, 1, 1))
    assert series.filter(design="hybrid")["relative"].to_list() == approx(alone["life_table"]["relative"].to_list())
    auto = on_patients(early, **keys, windows=windows | {"last_diagnosis": 2007})["life_table"]
    assert auto["design"].unique(maintain_order=True).to_list() == ["cohort", "hybrid"]
