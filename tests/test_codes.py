"""One idea of "the same code", wherever a pipeline names a value."""

from datetime import date
from itertools import product

import polars as pl
import pytest
from pytest import approx

from registry_surv.codes import code_key, code_key_sql, code_label, code_labels, is_code_sql, matching
from registry_surv.errors import DataError
from registry_surv.spec.source import SexCodes
from registry_surv.sql import connect
from tests.analyses.cohorts import clinical, trial
from tests.analyses.routes import from_python
from tests.registries import on_times, popmort, timed

AWKWARD = """
    1|01|1.0|1,0|+1|1.|1e0|TRUE|true|0|-0|0.0|False|.5|0,5|10|1_0|1 0|1E1|1.1|1.10|1.1.0|-1|+-1|--1|1e|0x10|16
    inf|Infinity|NaN|1e400|1e-400|1e20|100000000000000000000|9007199254740993|9007199254740992|-|.|o'k
    Dead|dead|İzmir|izmir|ΟΔΟΣ|οδος|Åland|ÅLAND|ß|ss
"""
CODES = [code for line in AWKWARD.strip().splitlines() for code in line.strip().split("|")]


def test_python_and_sql_agree_on_which_spellings_are_one_code():
    with connect() as db:
        db.execute("CREATE TABLE t AS SELECT unnest(?) AS code", [CODES])
        in_sql = dict(db.execute(f"SELECT code, {code_key_sql('code')} FROM t").fetchall())
        for one, other in product(CODES, repeat=2):
            assert (in_sql[one] == in_sql[other]) == (code_key(one) == code_key(other)), (one, other)
        for code in CODES:
            found = db.execute(f"SELECT code FROM t WHERE {is_code_sql('code', 'VARCHAR', [code])}").fetchall()
            assert [text for (text,) in found] == [text for text in CODES if code_key(text) == code_key(code)]


@pytest.mark.parametrize(
    "values", [[2.0, 2.5, -10.0, 1e15], [1, -20], [True, False], ["01", "2.0"], [date(2001, 2, 3)]]
)
def test_a_column_is_labelled_as_its_values_are(values):
    assert code_labels(pl.Series([*values, None])).to_list() == [*map(code_label, values), None]


def test_the_closest_spelling_wins():
    assert matching("1.10", ["1.1", "1.10"]) == ["1.10"]
    assert matching(1.0, ["01", "1"]) == ["1"]
    assert matching("02", [1, 2]) == [2]
    assert matching("a", ["A", "a"]) == ["a", "A"]
    assert matching("02", [1, 2], by_key=False) == []


def test_one_code_cannot_be_both_sexes():
    with pytest.raises(ValueError, match="01 cannot mean both"):
        SexCodes(male=[1, 2], female=["01"])


def test_a_models_reference_and_profile_take_any_spelling():
    frame = trial().with_columns(pl.col("arm") + 1)
    plain, padded = (
        clinical("cox", frame, terms="arm", reference={"arm": code}, profiles={"p": {"arm": code}}, times=5)
        for code in (2, "02")
    )
    assert padded["coefficients"]["level"].to_list() == ["1"]
    assert all(padded[name].equals(plain[name]) for name in plain)


def test_a_stratum_that_lacks_the_reference_does_not_take_its_twin():
    twins = pl.col("grade").replace({"a": "1.1", "b": "1.10"})
    frame = trial().filter((pl.col("centre") == 0) | (pl.col("grade") != "b")).with_columns(twins)
    tables = clinical("cox", frame, terms="grade", reference={"grade": "1.10"}, by="centre")
    assert tables["coefficients"].filter(centre=0)["level"].to_list() == ["1.1", "c"]
    assert "no level '1.10'" in tables["fit"].filter(centre=1)["note"][0]


# One-year survival is 1/2 in region 1.1, 3/4 in 1.10 and 1 in x.
TWINS = timed(
    [0.5] * 3 + [2] * 6, [1] * 3 + [0] * 6, region=["1.1", "1.1", "1.10"] + ["1.1"] * 2 + ["1.10"] * 3 + ["x"]
)


def test_a_contrast_tells_twins_apart():
    tables = on_times(
        TWINS, by="region", breaks="0 to 1", contrasts={"compare": "region", "reference": "1.10", "times": 1}
    )
    assert dict(tables["contrasts"].select("region", "difference").rows()) == approx({"1.1": -0.25, "x": 0.25})


def test_twins_keep_their_own_weights():
    weights = {"1.1": 0.2, "1.10": 0.7, "x": 0.1}
    tables = on_times(TWINS, breaks="0 to 1", standardise={"over": "region", "weights": weights})
    assert tables["standardised"]["observed"].to_list() == approx(
        [0.2 * 0.5 + 0.7 * 0.75 + 0.1] * len(tables["standardised"])
    )


def test_twins_get_their_own_population_rates():
    rates = {"1.1": 0.01, "1.10": 0.02, "X": 0.03}
    population = popmort(lambda sex, region, year, age: rates[region], regions=tuple(rates))
    keys = {"popmort_keys": {"match": "region"}, "by": "region", "breaks": "0 to 1"}
    assert on_times(TWINS, population, **keys)["life_table"]["expected"].log().to_list() == approx(
        [-0.01, -0.02, -0.03]
    )
    with pytest.raises(DataError, match="differ only in their spelling"):
        on_times(TWINS.with_columns(pl.col("region").replace("1.10", "01.1")), population, **keys)


def test_a_state_is_named_in_any_spelling_but_keeps_apart_from_its_twin():
    def observed(living, dead, given):
        rows = [("a", living, 0), ("a", dead, 1), ("b", "x", 0), ("b", dead, 2), ("c", "x", 0), ("c", "end", 3)]
        frame = pl.DataFrame(rows, ["who", "state", "day"], orient="row")
        changes = {"patient": "who", "time": "day", "dead": given, "censored": "END"}
        return from_python("mantel_byar", frame, patients={}, compare="state", changes=changes)["groups"]["observed"]

    assert observed("1", "9", "09").to_list() == observed("1.1", "1.10", "1.10").to_list() == [1, 1]
