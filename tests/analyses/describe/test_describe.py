from datetime import date
from math import sqrt

import polars as pl
import pytest
from pytest import approx

from registry_surv.errors import PipelineError
from registry_surv.report.contents import build_document
from registry_surv.report.printing import DASH, printed
from tests.analyses.routes import CLINICAL, LATE_ENTRY, REGISTRY, from_python, run_folder
from tests.report.planted import stored

SIX = pl.DataFrame(
    {
        "sex": [1, 1, 1, 1, 2, 2],
        "age": [50, 60, 70, 90, 40, 80],
        "year": 2000,
        "time": [1, 2, 3, 6, 4, 5],
        "event": [1, 1, 0, 0, 1, 0],
        "stage": [1, 2, 2, None, 1, 1],
        "size": [10, None, 20, 60, None, None],
    }
)


def test_six_patients_by_hand():
    keys = {"by": "sex", "variables": ["stage", "age", "size"], "numbers": "size", "summary": ["median", "mean"]}
    tables = from_python("describe", SIX, patients=REGISTRY, **keys)
    assert tables["describe"].select("sex", "patients", "deaths", "person_years").rows() == [
        ("male", 4, 2, 12),
        ("female", 2, 1, 9),
        ("all", 6, 3, 21),
    ]
    levels = tables["levels"].select("sex", "variable", "level", "patients", "share")
    assert levels.filter(sex="male").drop("sex").rows() == [
        ("stage", "1", 1, 1 / 4),
        ("stage", "2", 2, 2 / 4),
        ("stage", None, 1, 1 / 4),
        ("size", None, 1, 1 / 4),
    ]
    assert levels.filter(sex="female")["patients"].to_list() == [2, 0, 0, 2]
    medians = tables["medians"].select("sex", "variable", "lower_quartile", "median", "upper_quartile").rows()
    # Among four values the quartiles lie 3/4, 6/4 and 9/4 of a step above the least.
    assert medians[:3] == [
        ("male", "age", 57.5, 65, 75),
        ("male", "size", 15, 20, 40),
        ("male", "follow_up", 1.75, 2.5, 3.75),
    ]
    assert medians[4] == ("female", "size", None, None, None)
    means = tables["means"].filter(sex="all", variable="age")
    assert means.select("mean", "sd").row(0) == approx((65, sqrt(2 * (25 + 225 + 625) / 5)))


def test_the_defaults_are_sex_age_and_the_groups_with_their_overlapping_labels():
    groups = {"spread": {"from": "stage", "codes": {"local": [1], "far": [2], "known": [1, 2]}}}
    tables = from_python("describe", SIX, patients=REGISTRY, groups=groups)
    assert tables["levels"].select("level", "patients").rows() == [
        *[("male", 4), ("female", 2)],
        *[("local", 3), ("far", 2), ("known", 5), (None, 1)],
    ]
    assert tables["medians"]["variable"].to_list() == ["age", "follow_up"]


def test_a_file_without_follow_up_can_be_described():
    tables = from_python("describe", SIX, patients={}, variables="stage", by="sex", totals=[])
    assert tables["describe"].columns == ["sex", "patients", "people"] and tables["describe"].height == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variables": "seen"}, "seen holds dates"),
        ({"numbers": "word"}, "word is in 'numbers', but holds other values"),
        ({"variables": "person"}, "person names patients"),
        ({"variables": "stage"}, "several start-stop rows"),
    ],
)
def test_what_cannot_be_described_is_refused(keys, message):
    frame = SIX.with_columns(seen=date(2000, 1, 2), word=pl.lit("big"), person=1, start=0)
    patients = LATE_ENTRY | {"columns": LATE_ENTRY["columns"] | {"patient_id": "person"}}
    with pytest.raises(PipelineError, match=message):
        from_python("describe", frame, patients=patients, **keys)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Arms of 403, 14, 3 and 18. In the first, 2 are of a rare kind, 3 of grade b, and 3 have a flag."""
    row = pl.int_range(438, eager=True)
    frame = pl.DataFrame({"time": 1 + row % 7, "event": row % 2, "income": 20_011 + 137 * row}).with_columns(
        arm=pl.when(row < 403)
        .then(pl.lit("large"))
        .when(row < 417)
        .then(pl.lit("small"))
        .when(row < 420)
        .then(pl.lit("Qztiny"))
        .otherwise(pl.lit("fair")),
        grade=pl.when(row < 2).then(pl.lit("Qzrare")).when(row < 400).then(pl.lit("a")).otherwise(pl.lit("b")),
        flag=(row >= 400).cast(pl.Int64) * (row < 412),
    )
    keys = {"by": "arm", "variables": ["grade", "income"], "numbers": "flag", "summary": ["median", "mean"]}
    return run_folder(
        tmp_path_factory.mktemp("describe"),
        "describe",
        frame,
        patients=CLINICAL,
        **keys,
        report={"rules": "standard", "formats": "html"},
    )


def table_one(run, **report):
    table = printed(build_document(stored(run, sections="analyses", **report)).sections[0].blocks[0])
    rows = [[text for text, _ in row.cells] for row in table.parts[0][1]]
    return [over for over, _ in table.spans][1:], {tuple(row[:2]): row[2:] for row in rows}


def test_the_report_has_a_row_for_each_level_and_columns_for_each_stratum(run):
    strata, rows = table_one(run)
    assert strata == ["Qztiny", "Fair", "Large", "Small"]
    assert rows["Grade", "B"] == ["3", "100.0", "18", "100.0", "3", "0.7", "14", "100.0"]
    # The 403 incomes run from 20,011 in steps of 137, so the median is 47,548.
    assert rows["Income", "Median (quartiles)"][4:6] == ["47,500", f"(33,800{DASH}61,300)"]


def test_the_rules_leave_no_small_count_rare_label_or_extreme_value(run):
    strata, rows = table_one(run, rules="standard")
    assert strata == ["Fair", "Large", "Small", "Total"] and "qz" not in (run / "report.html").read_text().lower()
    # 18 are too few for a percentage, and the 14 hide the mean of the 3.
    assert [text.rstrip("ᵃᵇᶜ") for text in rows["Grade", "B"]] == ["20", DASH, "<5", "", DASH, "", "40", "9"]
    assert rows["Grade", "A"][2:4] == ["400", "100"]  # 398 of 403 would be 99
    shared = pl.read_parquet(run / "published" / "estimates.parquet")
    assert "qz" not in shared.write_csv().lower()
    assert shared.filter(measure="share_of_patients")["estimate"].count() == 0
    medians = shared.filter(measure="median", term="income")
    assert medians.select("arm", "estimate").rows() == [
        ("fair", None),
        ("large", 47_500),
        ("small", None),
        ("all", 49_900),
    ]
    # Its mean would give the 3 flags of the large arm.
    assert shared.filter(measure="mean", term="flag", arm="large")["withheld"].item() == "reveals_few"
