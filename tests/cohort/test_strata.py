import math
from datetime import date

import polars as pl
import pyreadstat
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from registry_surv import PipelineError
from registry_surv.spec.groups import icd10_key, icd10_keys
from registry_surv.spec.windows import Windows
from tests.analyses.routes import run_folder
from tests.registries import END, on_patients, on_times, some_patients, timed

BOWEL = {"site": {"from": "code", "icd10": {"colorectal": "C18-C20", "colon": "C18", "rectum": "C19-20"}}}


def test_missing_is_a_stratum_so_that_strata_add_up_to_the_total():
    frame = timed([1] * 4, [0] * 4, sex=[2, 1, 1, 1], stage=[10, 10, 2, None])
    table = on_times(frame, by=["stage", "sex"], totals={"stage": "any"}, breaks="0 to 1")["life_table"]
    assert table.select("stage", "sex", "at_risk", "is_total").rows() == [
        ("2", "male", 1, False),
        ("10", "male", 1, False),
        ("10", "female", 1, False),
        (None, "male", 1, False),
        ("any", "male", 3, True),
        ("any", "female", 1, True),
    ]


def test_overlapping_groups_are_marked_and_a_total_counts_each_patient_once():
    frame = timed([1] * 4, [0] * 4, code=["C18.7", "c209", "C19", "C50"])
    table = on_times(frame, groups=BOWEL, by="site", totals="site", breaks="0 to 1")["life_table"]
    assert table.select("site", "at_risk", "is_total").rows() == [
        ("colorectal", 3, True),
        ("colon", 1, False),
        ("rectum", 2, False),
        (None, 1, False),
        ("all", 4, True),
    ]


def test_a_condition_cannot_name_an_overlapping_label():
    with pytest.raises(PipelineError, match="works only in 'by'"):
        on_times(timed([1], [0], code="C18"), groups=BOWEL, where="site = 'colorectal'", breaks="0 to 1")


@pytest.mark.parametrize(
    ("ranges", "inside", "outside"),
    [
        ("C18-C20", ["C18", "C18.0", "C209", "c19"], ["C17.9", "C21", "D18"]),
        ("C56, C57.0-4", ["C56.9", "C57.4"], ["C57.5", "C57"]),
        ("C00-14, not C10.1", ["C10.0", "C14.8"], ["C10.1", "C15"]),
        ("C96-D09.1", ["C97", "D05.1", "D09.1"], ["D09.2", "C95.9"]),
    ],
)
def test_icd10_ranges(ranges, inside, outside):
    assert [code for code in inside + outside if icd10_key(code) in icd10_keys([ranges])] == inside


def test_groups_from_codes_and_breaks_keep_their_own_order():
    groups = {
        "spread": {"from": "stage", "codes": {"local": 1, "advanced": ["02", 3]}},
        "band": {"from": "age", "breaks": [5, 15]},
    }
    frame = timed([1] * 4, [0] * 4, stage=[3, 2, 1, 1], age=[15.0, 14.9, 5, 4])
    table = on_times(frame, groups=groups, by=["spread", "band"], breaks="0 to 1")["life_table"]
    assert table.select("spread", "band").rows() == [
        ("local", "5-14"),
        ("local", None),
        ("advanced", "5-14"),
        ("advanced", "15+"),
    ]


@pytest.mark.parametrize(
    ("keys", "years"),
    [
        ({}, [(1990, 1994), (1995, 1996)]),
        ({"align": "end"}, [(1990, 1991), (1992, 1996)]),
        ({"step": 1}, [(1990, 1994), (1991, 1995), (1992, 1996)]),
    ],
)
def test_the_years_of_a_series(keys, years):
    assert Windows.model_validate({"from": 1990, "to": 1996} | keys).years() == years


def test_a_series_is_cohort_where_follow_up_is_complete_and_equals_the_single_analyses():
    patients, keys = some_patients(60), {"breaks": "0 to 4", "methods": "pohar_perme", "follow_up_end": END}
    series = on_patients(patients, windows={"from": 2001, "to": 2009, "length": 5}, **keys)["life_table"]
    windows = series.select("calendar_window", "design", "window_end").unique(maintain_order=True)
    assert windows.rows() == [("2001-2005", "cohort", date(2005, 12, 31)), ("2006-2009", "period", END)]
    keys["interval_survival"] = "product_limit"
    cohort = on_patients(patients, where="diagnosis_year between 2001 and 2005", **keys)["life_table"]
    period = on_patients(patients, design="period", window=["2006-01-01", END], **keys)["life_table"]
    assert_frame_equal(series.filter(design="cohort").select(cohort.columns), cohort)
    assert_frame_equal(series.filter(design="period").select(period.columns), period)


def test_medians_interpolate_within_the_interval_and_are_null_if_not_reached():
    frame = timed([0.5, 1.5, 1.5, 9, 9], [1, 1, 1, 0, 0])
    row = on_times(frame, 0.2, breaks="0 to 3")["medians"].row(0, named=True)
    assert row["median_observed"] == approx(1 + (0.8 - 0.5) / (0.8 - 0.4))
    assert row["median_relative"] is None


def test_a_contrast_is_the_difference_with_its_z_test_and_skips_totals():
    frame = timed([0.5] * 70 + [2] * 130, [1] * 70 + [0] * 130, sex=[1] * 50 + [2] * 100 + [1] * 50)
    keys = {"by": "sex", "totals": "sex", "breaks": "0 to 2", "contrasts": {"compare": "sex", "times": 1}}
    (row,) = on_times(frame, **keys)["contrasts"].to_dicts()
    se = math.hypot(0.05, 0.04)
    assert (row["sex"], row["reference"], row["difference"], row["difference_se"]) == (
        "female",
        "male",
        approx(0.3),
        approx(se),
    )
    assert row["difference_lower"] == approx(0.3 - 1.959964 * se)
    assert row["p_value"] == approx(2.796e-6, rel=1e-3)  # 2 * pnorm(-4.6852)


def test_a_by_column_cannot_take_the_name_of_a_result():
    with pytest.raises(PipelineError, match="column called method"):
        on_times(timed([1], [0], method="x"), by="method", breaks="0 to 1")


def test_a_group_of_codes_may_name_the_value_labels(tmp_path):
    labels = {"stage": {1: "Localised", 2: "Distant"}}
    pyreadstat.write_dta(timed([1, 1], [0, 0], stage=[1, 2]), str(tmp_path / "p.dta"), variable_value_labels=labels)
    groups = {"spread": {"from": "stage", "codes": {"early": "localised", "late": 2}}}
    table = on_times(tmp_path / "p.dta", groups=groups, by="spread", breaks="0 to 1")["life_table"]
    assert table["spread"].to_list() == ["early", "late"]


def test_a_contrast_between_decimal_values_reaches_the_report(tmp_path):
    frame = pl.DataFrame({"time": [0.5, 2, 2, 2, 0.5, 0.5, 2, 2], "event": 1, "dose": [2.0] * 4 + [2.5] * 4})
    keys = {"by": "dose", "breaks": [0, 1], "contrasts": {"compare": "dose", "times": 1}}
    run = run_folder(tmp_path, "life_table", frame, report={"formats": "html"}, **keys)
    assert pl.read_parquet(run / "tables/a.contrasts.parquet")["difference"].to_list() == approx([0.5 - 0.75])
    assert "from dose 2" in (run / "report.html").read_text(encoding="utf-8")
