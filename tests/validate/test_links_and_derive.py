"""Linked files, derived columns, a group's missing values, and a population table for each analysis."""

import math

import polars as pl
import pytest

from registry_surv import query
from registry_surv.errors import DataError, PipelineError
from tests.registries import TIMED, flat
from tests.run import small_runs
from tests.validate.extracts import ONE_DATE, TWO_DATES, curve, extract, said, survival

PEOPLE = extract((30, 1, 1, {"stage": "1a"}), (20, None, 8, {"stage": "1b"}), (50, None, 8, {"stage": "2"}))
DEATHS = PEOPLE.drop_nulls("died").select("person", "died")


def linked(tmp_path, deaths, by="person", **keys):
    deaths.write_csv(tmp_path / "deaths.csv")
    return curve(PEOPLE.drop("died"), link={"path": tmp_path / "deaths.csv", "by": by}, **keys)


def test_a_link_keeps_the_rows_and_counts_those_that_do_not_match(tmp_path):
    strangers = DEATHS.head(4).with_columns(pl.col("person") + 1000)
    result = linked(tmp_path, pl.concat([strangers, DEATHS.reverse()]).rename({"person": "pnr"}), {"person": "pnr"})
    flow = dict(result["patient_flow"].filter(pl.col("analysis").is_null()).select("step", "rows").rows())
    assert flow == {"read": 100, "not linked": 70, "link unused": 4, "rejected": 0, "analysed": 100}
    assert survival(result) == [pytest.approx(0.7)]


def test_a_key_that_lost_its_zeros_is_still_found(tmp_path):
    result = linked(tmp_path, DEATHS.with_columns(pl.col("person").cast(pl.String).str.zfill(5)))
    assert survival(result) == [pytest.approx(0.7)] and "leading zeros" in said(result)


@pytest.mark.parametrize(
    ("deaths", "message"),
    [
        (
            pl.concat([DEATHS, DEATHS.head(2)]),
            "repeats 2 values of its key person, in 4 rows, first on line 2 and line 32",
        ),
        (DEATHS.with_columns(pl.col("person") + 1000), "None of the 30 rows"),
        (DEATHS.with_columns(seen=pl.date(2020, 1, 1)), "has another, which differs in 30 rows"),
    ],
)
def test_a_link_that_cannot_be_right_is_refused(tmp_path, deaths, message):
    with pytest.raises(DataError, match=message):
        linked(tmp_path, deaths)


def test_a_bad_cell_is_placed_in_the_linked_file(tmp_path):
    deaths = DEATHS.with_columns(
        pl.when(person=3).then(pl.lit("soon")).otherwise(pl.col("died").cast(str)).alias("died")
    )
    assert "death_date cannot be read: 1 row (deaths.csv line 4)" in said(linked(tmp_path, deaths.head(30)))


def test_a_derived_key(tmp_path):
    deaths = DEATHS.with_columns(pl.format("P-{}", "person").alias("pnr")).drop("person")
    assert survival(linked(tmp_path, deaths, "pnr", derive={"pnr": "'P-' || person"})) == [pytest.approx(0.7)]


@pytest.mark.parametrize(
    "keys",
    [
        {"derive": {"spread": "left(stage, 1)"}},
        {"derive": {"stage": "left(stage, 1)", "spread": "stage"}},
        {"derive": {"digit": "left(stage, 1)"}, "groups": {"spread": {"from": "digit", "codes": {"a": 1, "b": 2}}}},
        {"derive": {"spread": "case when person > 50 and diagnosis_year = 2005 then 2 else 1 end"}},
    ],
)
def test_a_derived_column_is_a_stratum(keys):
    assert survival(curve(PEOPLE, by="spread", **keys)) == pytest.approx([0.4, 1])


def test_a_text_function_reads_a_number_as_its_digits():
    frame = PEOPLE.with_columns(stage=pl.col("stage").replace_strict({"1a": 11, "1b": 12, "2": 20}))
    assert survival(curve(frame, by="spread", derive={"spread": "left(stage, 1)"})) == pytest.approx([0.4, 1])


def test_derived_columns_are_roles():
    derive = {"last": "coalesce(died, seen)", "dead": "died is not null"}
    result = curve(PEOPLE, ONE_DATE | {"exit_date": "last", "status": "dead"}, derive=derive)
    assert survival(result) == [pytest.approx(0.7)]


@pytest.mark.parametrize(
    ("derive", "message"),
    [
        ({"x": "(select max(stage) from patients)"}, "cannot hold a subquery"),
        ({"x": "read_text('cases.csv')"}, "cannot call read_text"),
        ({"x": "stge"}, "Did you mean 'stage'"),
        ({"x": "stage::int"}, "cannot be applied to every row"),
        ({"diagnosis_date": "seen"}, "taken by a role"),
    ],
)
def test_an_expression_is_checked_as_a_condition_is(derive, message):
    with pytest.raises(PipelineError, match=message):
        curve(PEOPLE, derive=derive)


def test_a_total_is_cut_by_a_condition_on_what_its_column_is_derived_from():
    result = curve(PEOPLE, derive={"spread": "left(stage, 1)"}, by="spread", totals="spread", where="stage <> '1b'")
    assert result["summary"].filter("is_total")["cut_by_where"].to_list() == [True]


@pytest.mark.parametrize("group", [{"codes": {"low": 1, "high": 2}}, {"breaks": [1, 2], "labels": ["low", "high"]}])
@pytest.mark.parametrize(
    ("label", "expected"), [("high", {"low": 1, "high": 0.4}), ("none", {"low": 1, "high": 1, "none": 0})]
)
def test_missing_values_join_a_label(group, label, expected):
    frame = PEOPLE.with_columns(grade=pl.col("stage").replace_strict({"1a": None, "1b": 2, "2": 1}))
    result = curve(frame, TWO_DATES, by="g", groups={"g": {"from": "grade", "missing": label, **group}})
    assert dict(result["summary"].select("g", "observed").rows()) == pytest.approx(expected)


def test_each_analysis_has_its_own_population_table(tmp_path):
    flat(0.02).write_csv(tmp_path / "national.csv")
    by_area = [flat(rate).with_columns(area=pl.lit(area)) for area, rate in (("rich", 0.01), ("poor", 0.05))]
    pl.concat(by_area).write_csv(tmp_path / "areas.csv")
    pl.DataFrame({"site": ["a", "b"], "area": ["rich", "poor"]}).write_csv(tmp_path / "sites.csv")
    table = small_runs.BY_SITE | {"methods": "ederer2"}
    folder = small_runs.run(
        tmp_path,
        small_runs.cohort(a=(40, 10), b=(40, 10)).with_columns(sex=1, age=60),
        patients={"path": "patients.csv", **TIMED, "link": {"path": "sites.csv", "by": "site"}},
        popmort={"path": "national.csv"},
        analyses={"national": table, "local": table | {"popmort": {"path": "areas.csv", "match": "area"}}},
        report={"formats": "html"},
    )
    for name, rates in (("national", [0.02, 0.02]), ("local", [0.01, 0.05])):
        found = query(folder, f"SELECT expected FROM {name}.life_table ORDER BY site")["expected"]
        assert found.to_list() == pytest.approx([math.exp(-rate) for rate in rates])
    roles = query(folder, "SELECT role FROM run.inputs ORDER BY 1")["role"].to_list()
    assert roles == ["link", "patients", "pipeline", "popmort", "popmort"]
    assert "This analysis has its own population tables" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_key_with_other_punctuation_is_still_found(tmp_path):
    deaths = DEATHS.with_columns(pl.format("P-{}", "person").alias("pnr")).drop("person")
    assert survival(linked(tmp_path, deaths, "pnr", derive={"pnr": "'p' || person"})) == [pytest.approx(0.7)]


def test_patients_without_a_key_are_not_taken_to_be_alive(tmp_path):
    keys = {"by": {"pnr": "person"}, "derive": {"pnr": "case when person % 2 = 0 then person end"}}
    with pytest.raises(DataError, match="no death can be found, in 50 of 100 rows"):
        linked(tmp_path, DEATHS, **keys)
    assert survival(linked(tmp_path, DEATHS, exclusions={"keyless": "pnr is null"}, **keys)) == [pytest.approx(0.7)]


@pytest.mark.parametrize(
    ("columns", "derive"),
    [
        (TWO_DATES | {"death_date": "end"}, {"day": "died", "end": "day + 0"}),
        (TWO_DATES, {"died": "died + 0"}),
        (ONE_DATE | {"status": "gone"}, {"gone": "(died is not null)::int"}),
    ],
)
def test_a_missing_key_is_noticed_when_the_death_is_derived(tmp_path, columns, derive):
    derive = {"pnr": "case when person % 2 = 0 then person end"} | derive
    with pytest.raises(DataError, match="no death can be found, in 50 of 100 rows"):
        linked(tmp_path, DEATHS, {"pnr": "person"}, columns=columns, derive=derive)


def test_dates_that_are_text_are_not_put_in_order():
    frame = PEOPLE.with_columns(pl.col("died", "seen").dt.strftime("%d/%m/%Y"))
    with pytest.raises(PipelineError, match="died holds dates as text"):
        curve(frame, ONE_DATE | {"exit_date": "last"}, derive={"last": "greatest(died, seen)"})


def test_a_key_with_a_decimal_point_is_its_own_number(tmp_path):
    deaths = DEATHS.with_columns(pl.format("{}.0", "person").alias("person"))
    assert survival(linked(tmp_path, deaths, where="person <= 30")) == [0]
    with pytest.raises(DataError, match="None of the 30 rows"):
        linked(tmp_path, DEATHS.with_columns(pl.format("{}.5", "person").alias("person")))
