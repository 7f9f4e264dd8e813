from datetime import date

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

import registry_surv
from registry_surv import DataError, PipelineError
from registry_surv.spec.patients import Patients
from registry_surv.sql import connect, literal
from registry_surv.validate.records import reasons_sql, sql_checks
from registry_surv.validate.roles import patient_schema
from tests.registries import DATED, TIMED, flat, on_times, timed, write_pipeline
from tests.validate import records

DAYS = st.sampled_from([date(1799, 12, 31), date(1950, 1, 1), date(2000, 1, 1), date(2000, 1, 2)])
NUMBERS = st.sampled_from([-0.5, 0.0, 1.0, 120.0, 120.5, float("nan"), float("inf")])
FIELDS = {
    "id": ("VARCHAR", "a", st.just("b")),
    "sex": ("VARCHAR", "male", st.sampled_from(["female", "other"])),
    "age": ("DOUBLE", 50.0, NUMBERS),
    "birth_date": ("DATE", date(1950, 1, 1), DAYS),
    "diagnosis_date": ("DATE", date(2000, 1, 1), DAYS),
    "diagnosis_year": ("DOUBLE", 2000.0, st.sampled_from([95.0, 1800.0, 2201.0])),
    "exit_date": ("DATE", date(2001, 1, 1), DAYS),
    "survival_time": ("DOUBLE", 1.0, NUMBERS),
    "entry_time": ("DOUBLE", 0.5, NUMBERS),
    "status": ("VARCHAR", "dead", st.sampled_from(["alive", "9"])),
    "years_followed": ("DOUBLE", 1.0, NUMBERS),
}
# One or two faults a row, since a row with many is rejected whichever check is wrong.
faults = st.lists(
    st.one_of(st.tuples(st.just(name), st.none() | field[2]) for name, field in FIELDS.items()), max_size=2
)


@given(st.lists(faults, min_size=10, max_size=20), st.sampled_from([(), ("age",), ("survival_time", "entry_time")]))
def test_the_sql_checks_and_the_pydantic_schema_give_the_same_verdicts(changes, unmapped):
    columns = {name: name for name in FIELDS if name not in (*unmapped, "years_followed")}
    schema = patient_schema(Patients(columns=columns, status={"dead": 1}, time_unit="years"), with_popmort=True)
    rows = [{name: field[1] for name, field in FIELDS.items()} | dict(change) for change in changes]

    def is_valid(row):
        try:
            return bool(schema.model_validate(row))
        except ValidationError:
            return False

    values = ", ".join(f"({', '.join(f'{literal(v)}::{FIELDS[k][0]}' for k, v in row.items())})" for row in rows)
    query = f"SELECT ({reasons_sql(sql_checks(schema))}) IS NULL FROM (VALUES {values}) v({', '.join(FIELDS)})"
    assert [valid for (valid,) in connect().execute(query).fetchall()] == [is_valid(row) for row in rows]


ROWS = """\
id,sex,born,diagnosed,exit,dead,basis,name
1,1,1940-05-01,2000-03-01,2003-01-01,1,1,Secret A
2,9,1940-05-01,2000-03-01,1999-01-01,1,1,=Secret B
3,2,1840-05-01,2000-03-01,2003-01-01,,1,Secret C
4,2,1940-05-01,2000-03-01,2003-01-01,0,0,Secret D
5,F,1940-05-01,2000-03-01,2003-01-01,0,1,Secret E
5,M,1940-05-01,2000-02-30,2003-01-01,0,1,Secret F
7,2,1940-05-01,2006-03-01,2007-01-01,0,0,Secret G
8,2,1940-05-01,2004-12-31,2007-01-01,1,1,Secret H
"""


def pipeline_with_faults(folder, **keys):
    keys = DATED | {"columns": DATED["columns"] | {"id": "id"}, "follow_up_end": "2005-12-31"} | keys
    rows = pl.read_csv(ROWS.encode(), infer_schema=False)
    return write_pipeline(folder, rows, patient_keys=keys, exclusions={"dco": "basis = 0", "none": "age < 0"})


def test_every_row_is_analysed_excluded_or_rejected_with_its_line_and_all_its_reasons(tmp_path):
    run = registry_surv.run_pipeline(pipeline_with_faults(tmp_path, max_rejected=0.5), tmp_path / "run")
    rejected = pl.read_csv(run / "private" / "rejected.csv")
    assert rejected.select("line", "reasons").rows() == [
        (3, "sex is not a known code; exit_date is before diagnosis_date"),
        (4, "age is above 120; status is missing"),
        (6, "id is repeated"),
        (7, "diagnosis_date cannot be read; id is repeated"),
    ]
    assert "name" not in rejected.columns
    assert registry_surv.query(
        run, "SELECT step, reason, rows FROM run.patient_flow WHERE analysis IS NULL"
    ).rows() == [
        ("read", None, 8),
        ("rejected", None, 4),
        ("excluded", "diagnosed_after_follow_up_end", 1),
        ("excluded", "dco", 1),
        ("excluded", "none", 0),
        ("analysed", None, 2),
    ]
    # Patient 8 died after the end of follow-up, so is censored in the first year.
    assert registry_surv.query(run, 'SELECT deaths, withdrawn FROM "all".life_table').rows() == [(0, 1), (0, 0), (1, 0)]
    outside = [path for path in run.rglob("*") if path.is_file() and "private" not in path.relative_to(run).parts]
    assert not [path for path in outside if b"Secret" in path.read_bytes()]


def test_too_many_rejects_stop_the_run_with_counts_and_lines_but_no_details(tmp_path):
    with pytest.raises(DataError, match=r"(?s)4 of 8 rows.*id is repeated: 2 rows \(line 6, line 7\)") as error:
        registry_surv.run_pipeline(pipeline_with_faults(tmp_path), tmp_path / "run")
    assert "sex is not a known code (9)" in str(error.value)
    assert "1940" not in str(error.value)
    assert not (tmp_path / "run").exists()


def test_a_code_for_an_unknown_time_is_not_taken_for_long_survival():
    with pytest.raises(DataError, match="years_followed is above 120"):
        on_times(timed([9999, 1], [0, 0]), time_unit="months", breaks="0 to 1")


def test_two_digit_years_get_the_key_that_settles_them():
    with pytest.raises(DataError, match=r"set patients\.century"):
        on_times(timed([1], [0], year=95), breaks="0 to 1")


@pytest.mark.parametrize(
    ("born", "diagnosed", "age"),
    [
        (date(1940, 2, 29), date(2001, 2, 28), 60 + 365 / 366),
        (date(1940, 2, 29), date(2001, 3, 1), 61),
        (date(1940, 7, 1), date(2000, 1, 1), 59 + 184 / 366),
    ],
)
def test_age_is_completed_years_by_the_calendar_and_the_part_since(born, diagnosed, age):
    frame = pl.DataFrame({"sex": [1], "born": born, "diagnosed": diagnosed, "exit": diagnosed, "dead": 0})
    table = registry_surv.life_table(frame, **DATED, by="age", breaks="0 to 1")["life_table"]
    assert table["age"][0] == pytest.approx(age, abs=1e-12)


def test_odd_names_and_values_stay_text_in_sql():
    odd = "x'); DROP TABLE patients; -- {0}"
    frame = timed([1], [0], **{'a "b" {c}': odd, "stratum": 1, "cell": 2}).rename({"age": "AGE", "year": "key"})
    groups = {"the group": {"from": 'A "b" {c}', "codes": {odd: odd}}}
    keys = {"columns": TIMED["columns"] | {"diagnosis_year": "KEY"}, "groups": groups, "where": "'{x}' <> '$y' -- note"}
    table = on_times(frame, by=["the group", "cell", "stratum"], breaks="0 to 1", **keys)["life_table"]
    assert table.row(0)[:3] == (odd, 2, 1)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("age > (SELECT 1)", "subquery"),
        ("EXISTS (FROM read_csv('other.csv'))", "subquery"),
        ("true; COPY patients TO 'out.csv'", "one SQL expression"),
        ("true) OR (true", "not valid SQL"),
        ("true FROM 'other.csv'", "one SQL expression"),
        ("getenv('HOME') = 'x'", r"cannot call getenv\(\)"),
        ("row_number() OVER () = 1", "window"),
        ("max(age) > 1", r"cannot call max\(\)"),
        ("agee > 1", "Did you mean 'age'"),
        ("__row = 1", "no column"),
        ("sex = 'Male'", "Did you mean 'male'"),
        ("sex = 1", "sex is never '1'"),
        ("age", "true or false"),
    ],
)
def test_a_condition_is_one_plain_expression(where, message):
    with pytest.raises(PipelineError, match=message):
        registry_surv.life_table(timed([1], [0]), **TIMED, breaks="0 to 1", where=where)


def test_a_condition_that_fails_on_a_value_does_not_quote_it():
    with pytest.raises(PipelineError, match="cannot be applied") as error:
        on_times(timed([1, 1], [0, 0], name=["1", "Secret"]), flat(0), breaks="0 to 1", where="name::INT = 1")
    assert "Secret" not in str(error.value)


def test_an_excluded_row_needs_no_survival_time():
    frame = timed([1, 1, 1], [0, 1, 1], basis=[7, 0, 7], time=[1.0, None, None])
    flow = on_times(frame, breaks="0 to 1", exclusions={"dco": "basis = 0"}, max_rejected=0.5)["patient_flow"]
    assert flow["rows"].to_list() == [3, 1, 1, 1, 1]


def test_a_column_that_the_pipeline_never_mentions_is_not_staged(tmp_path):
    run = registry_surv.run_pipeline(write_pipeline(tmp_path, timed([1], [0], surname="Secret")), tmp_path / "run")
    with connect(run / "private" / "staging.duckdb", read_only=True) as db:
        assert "surname" not in db.table("patients").columns


def test_only_the_dead_need_a_potential_end_date():
    rows = [{"status": status, "closes": None} for status in (0, 2, 1)] + [{"closes": "2005-01-01"}]
    keys = {"columns": records.ROLES | {"potential_end_date": "closes"}, "max_rejected": 0.5}
    (warning,) = records.quality(records.registry(*rows), **keys)["warnings"]["message"]
    assert "1 of 4 rows" in warning and "potential_end_date is missing: 1 row (line 3)" in warning
