"""Labels, orders and padded numbers in conditions and analyses, and the columns that a run leaves unread."""

from datetime import date, timedelta
from fractions import Fraction

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pyreadstat
import pytest

import registry_surv
from registry_surv.errors import DataError, PipelineError
from registry_surv.python_values import python_value
from registry_surv.run.trace import trace
from registry_surv.spec.breaks import parse_time
from tests.registries import TIMED, flat, timed, write_pipeline

KEYS = {"columns": {"survival_time": "time", "status": "dead"}, "status": {"dead": 1, "alive": 0}, "time_unit": "years"}
GRADES = ["low", "medium", "high", "very high"]
SIX = timed(
    [1, 2, 3, 4, 5, 6],
    [1, 1, 1, 1, 1, 0],
    stage=[1, 2, 2, 3, 8, 9],
    size=["120", "035", "007", "060", "-", "035"],
    grade=pl.Series(["high", "low", "medium", "high", "low", "medium"], dtype=pl.Enum(GRADES)),
)
LABELS = {"stage": {1: "Local", 2: "Région", 3: "Distant", 8: "Unknown", 9: "Unknown"}, "dead": {0: "Alive", 1: "Dead"}}


def write_stata(folder, frame=SIX, **labels):
    frame = frame.cast({"grade": pl.String})
    pyreadstat.write_dta(frame, str(folder / "a.dta"), variable_value_labels=LABELS | labels)
    return folder / "a.dta"


def picked(patients, where, **keys):
    """The times of the patients who meet a condition."""
    tables = registry_surv.data_quality(patients, where=where, by="survival_time", **KEYS | keys)
    return tables["data_quality"]["survival_time"].to_list()


@pytest.mark.parametrize(
    ("where", "times"),
    [
        ("stage in ('Région', 'distant', 1) and status = 'Dead'", [1, 2, 3, 4]),
        ("'Unknown'\u00a0<>\u00a0(stage) and stage >= ('Région')", [2, 3, 4]),
        ("stage like 'Unk%' or lower(stage) = 'local'", [1, 5, 6]),
        ("case stage when 'Local' then true when '3' then true end", [1, 4]),
    ],
)
def test_a_condition_accepts_value_labels(tmp_path, where, times):
    assert picked(write_stata(tmp_path), where) == times


@pytest.mark.parametrize(
    ("where", "times"),
    [
        ("grade between 'medium' and 'very high'", [1, 3, 4, 6]),
        ("size > 30 and size / 2 < 50", [2, 4, 6]),
        ("size = '7' or left(size, 2) = '06' or size = 120", [1, 3, 4]),
        ("coalesce(size, 0) < stage * 4", [3, 5, 6]),
    ],
)
def test_a_condition_follows_the_order_of_categories_and_takes_padded_numbers(where, times):
    assert picked(SIX, where) == times


def test_padded_numbers_of_unequal_width_are_strata_in_numeric_order():
    patients = SIX.with_columns(size=pl.Series(["100", "05", "20", "100", "05", "7"]))
    table = registry_surv.data_quality(patients, by="size", where="size <> 7 and size <> '999'", **KEYS)["data_quality"]
    assert table["size"].to_list() == ["05", "20", "100"]


def test_bands_are_compared_in_their_order():
    groups = {"band": {"from": "size", "breaks": [5, 30, 100]}}
    assert picked(SIX, "band >= '30-99'", groups=groups) == [1, 2, 4, 6]


def test_a_label_that_nobody_could_have_and_a_word_among_numbers_are_named(tmp_path):
    with pytest.raises(PipelineError, match=r"no value label 'Locall'.*'Local'"):
        picked(write_stata(tmp_path, pl.concat([SIX] * 20)), "stage = 'Locall'")
    with pytest.raises(PipelineError, match="grade is never 'hihg'"):
        picked(SIX, "grade < 'hihg'")
    with pytest.raises(PipelineError, match=r"size is used as a number.*1 row, first on line 5"):
        picked(SIX.with_columns(pl.col("size").replace("-", "large")), "size > 30")


def test_models_take_padded_numbers_the_first_category_and_a_label_as_reference(tmp_path):
    def coefficients(patients, **keys):
        return registry_surv.cox(patients, **KEYS, **keys)["coefficients"]

    plain = SIX.with_columns(pl.col("size").cast(pl.Int64, strict=False))
    assert coefficients(SIX, terms="linear(size)").equals(coefficients(plain, terms="linear(size)"))
    assert coefficients(SIX, terms="grade")["level"].to_list()[-2:] == ["medium", "high"]
    path = write_stata(tmp_path, SIX.with_columns(stage=pl.Series([1, 2, 1, 2, 1, 2])))
    by_label, by_code = (coefficients(path, terms="stage", reference={"stage": level}) for level in ("Région", 2))
    assert by_label.equals(by_code)


def test_labels_for_sex_are_honoured_and_a_contradiction_is_named(tmp_path):
    path = write_stata(tmp_path, SIX.with_columns(sex=pl.Series([1, 1, 2, 2, 2, 2])), sex={1: "Women", 2: "Men"})
    keys = {"columns": KEYS["columns"] | {"sex": "sex"}}
    assert picked(path, "sex = 'female' and sex <> 'Men'", **keys) == [1, 2]
    with pytest.raises(DataError, match=r"says that 1 is male, but a\.dta labels it 'Women'"):
        picked(path, "true", sex={"male": 1, "female": 2}, **keys)
    with pytest.raises(DataError, match="labels a sex M"):
        picked(write_stata(tmp_path, sex={1: "H", 2: "M"}), "true", **keys)
    warnings = registry_surv.data_quality(path, **KEYS | {"status": {"dead": 0, "alive": 1}})["warnings"]["message"]
    assert "lists 0 under dead, but a.dta labels it 'Alive'" in warnings[0]


@pytest.mark.parametrize(
    ("labels", "rejected"),
    [({1: "K", 2: "M"}, 2), ({1: "Female sex", 2: "Male sex"}, 6), ({0: "Female", 1: "Male", 2: "Unknown"}, 4)],
)
def test_the_default_sex_codes_do_not_fill_in_for_labels_of_another_coding(tmp_path, labels, rejected):
    path = write_stata(tmp_path, SIX.with_columns(sex=pl.Series([1, 1, 2, 2, 2, 2])), sex=labels)
    keys = {"columns": KEYS["columns"] | {"sex": "sex"}}
    with pytest.raises(DataError, match=f"sex is not a known code.*: {rejected} rows"):
        picked(path, "true", **keys)


@pytest.mark.parametrize(
    ("labels", "sex", "warned"),
    [(("Férfi", "Nő"), None, True), (("Férfi", "Nő"), {"male": 1, "female": 2}, False), (("M", "K"), None, False)],
)
def test_labels_for_sex_that_confirm_nothing_get_a_warning(tmp_path, labels, sex, warned):
    path = write_stata(tmp_path, SIX.with_columns(sex=pl.Series([1, 1, 2, 2, 2, 2])), sex=dict(enumerate(labels, 1)))
    keys = KEYS | {"columns": KEYS["columns"] | {"sex": "sex"}}
    tables = registry_surv.data_quality(path, by="sex", sex=sex, **keys)
    assert tables["data_quality"].select("sex", "patients").rows() == [("male", 2), ("female", 4)]
    assert any("not known words" in message for message in tables["warnings"]["message"]) == warned


def test_years_with_a_date_format_are_not_taken_for_days_of_1965(tmp_path):
    def years_read(numbers):
        frame = timed([1, 2], [1, 0], year=numbers)
        pyreadstat.write_xport(frame, str(tmp_path / "a.xpt"), variable_format={"year": "YEAR4."})
        keys = KEYS | {"columns": KEYS["columns"] | {"diagnosis_year": "year"}}
        tables = registry_surv.data_quality(tmp_path / "a.xpt", by="diagnosis_year", **keys)
        return tables["data_quality"]["diagnosis_year"].to_list()

    assert years_read([2003, (date(2004, 5, 6) - date(1960, 1, 1)).days]) == [1965, 2004]
    with pytest.raises(DataError, match="years that were given a date format"):
        years_read([2003, 2004])


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_moments_in_a_parquet_file_without_arrows_schema_are_dated_in_utc(tmp_path, unit):
    moments = pl.Series(["2003-12-31 23:30", "2004-01-01 00:30"]).str.to_datetime(time_unit=unit, time_zone="UTC")
    pq.write_table(timed([1, 2], [1, 0], seen=moments).to_arrow(), tmp_path / "a.parquet", store_schema=False)
    assert picked(tmp_path / "a.parquet", "seen = '2003-12-31'") == [1]


def test_a_sex_code_that_is_stated_for_one_table_and_assumed_for_the_other_gets_a_warning():
    def doubts(**keys):
        warnings = registry_surv.data_quality(SIX, flat(0.02), **TIMED, **keys)["warnings"]["message"]
        return [message for message in warnings if "by default" in message]

    swapped, presumed_clean = {"male": 2, "female": 1}, {"check_plausibility": False}
    assert "Set patients.sex" in doubts(popmort_keys={"sex": swapped, **presumed_clean})[0]
    assert "Set popmort.sex" in doubts(sex=swapped, popmort_keys=presumed_clean)[0]
    assert not doubts(sex={"male": 0, "female": 1}, popmort_keys=presumed_clean)


def test_durations_are_not_completed_months_and_dates_may_have_two_digit_years():
    frame = pl.DataFrame({"time": [timedelta(days=40)], "dead": 1, "dx": "25/01/98", "exit": "25/01/02"})
    with pytest.raises(PipelineError, match="completed_units"):
        registry_surv.data_quality(frame, **KEYS | {"time_unit": "months", "completed_units": True})
    roles = {"diagnosis_date": "dx", "exit_date": "exit", "status": "dead"}
    keys = KEYS | {"columns": roles, "century": 1950, "date_format": "%d/%m/%y"}
    assert registry_surv.data_quality(frame, **keys)["data_quality"]["person_years"].to_list() == [4]


def test_only_the_columns_in_use_are_staged_and_a_trace_applies_the_same_condition(tmp_path):
    patients = SIX.with_columns(name=pl.lit("Secret"), title=pl.lit("Secret"), **{"home town": pl.lit("Secret")})
    analysis = {"kind": "life_table", "title": "name", "breaks": [0, 1], "where": "size > 100 -- not the name"}
    run = registry_surv.run_pipeline(write_pipeline(tmp_path, patients, analyses={"a": analysis}), tmp_path / "run")
    with duckdb.connect(run / "private" / "staging.duckdb", read_only=True) as db:
        staged = {name for name in db.table("patients").columns if not name.startswith("__")}
    assert staged == {*TIMED["columns"], "size"}
    assert [[title for title, _ in trace(run, row)][1][:6] for row in "12"] == ["a", "a: not"]


def test_a_mistyped_name_is_matched_against_the_columns_that_were_not_read():
    for keys in {"by": "stag"}, {"where": "stag = 1"}, {"groups": {"late": {"from": "stag", "breaks": [1]}}}:
        with pytest.raises(PipelineError, match="Did you mean 'stage'"):
            registry_surv.data_quality(SIX, **KEYS, **keys)


def test_two_thousand_columns_fit_in_little_memory(tmp_path):
    cells = {f"v{number}": ["a", "1", "2.5"] for number in range(1998)}
    pl.DataFrame({"time": [1, 2, 3], **cells, "dead": [1, 0, 9]}).write_csv(tmp_path / "wide.csv")
    tables = registry_surv.data_quality(tmp_path / "wide.csv", by="v7", max_rejected=0.5, memory="600MB", **KEYS)
    assert tables["data_quality"]["v7"].to_list() == ["1", "a"]
    assert tables["rejected"].select("time", "v7", "v1997", "dead").rows() == [(3, "2.5", "2.5", 9)]


def test_an_unused_column_still_shows_the_decimal_mark_and_a_shifted_row(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("time;dead;weight\n1,250;1;70,5\n2;0;80\n")
    assert picked(path, "true") == [1.25, 2]
    for odd in ("3;1;Smith;Jo", "3;1"):
        path.write_text(f"time;dead;name\n1;1;A\n{odd}\n2;0;B\n")
        with pytest.raises(DataError, match="line 3"):
            picked(path, "true")


def test_unknown_status_codes_are_named_unless_they_could_be_about_one_patient():
    with pytest.raises(DataError, match=r"not a known code \(3, 9, and rarer ones\)"):
        picked(SIX.with_columns(dead=pl.Series(["1", "0", "3", "9", "Jo Smith", "1"])), "true")
    with pytest.raises(DataError, match=r"not a known code \(2, 3, 4, 5, 6, 7\)"):
        picked(SIX.with_columns(dead=pl.Series([2.0, 3, 4, 5, 6, 7])), "true")


def test_keywords_may_be_values_of_numpy_and_pandas():
    frame = SIX.to_pandas().assign(band=lambda rows: pd.cut(rows["stage"], [0, 2, 10]))
    tables = registry_surv.life_table(
        frame,
        **KEYS | {"status": {"dead": np.array([1]), "alive": np.int8(0)}},
        breaks=np.arange(0, 1.01, 1 / 12, dtype=np.float32),
        by=pd.Index(["band"]),
        level=np.float32(0.9),
        threads=np.int64(1),
        groups={"late": {"from": np.str_("stage"), "breaks": pl.Series([1, 3])}},
    )["life_table"]
    assert tables["band"].unique(maintain_order=True).to_list() == ["(0, 2]", "(2, 10]"]
    assert tables["t_end"].to_list()[:12] == [months / 12 for months in range(1, 13)]
    table = registry_surv.life_table(frame, **KEYS, breaks=[-1e-17, 0.001, 1])["life_table"]
    assert table["t_start"].to_list() == [0, 0.001]
    assert parse_time(1e-05) == Fraction(1, 100_000)
    assert python_value([np.datetime64("2010-03-04", "ns"), np.array(2)])[0].date() == date(2010, 3, 4)
