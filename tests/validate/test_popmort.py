import math

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from registry_surv.errors import DataError, PipelineError
from registry_surv.spec.popmort import Popmort
from registry_surv.sql import connect, literal
from registry_surv.validate.popmort_rows import VALUE_RECORDS, PopmortKey
from registry_surv.validate.records import reasons_sql, sql_checks
from tests.popmort_tables import gompertz, load, long_table

RATE, AGE, YEAR, SEX = pl.col("rate"), pl.col("age"), pl.col("year"), pl.col("sex")
PROB = (-RATE).exp()


def holding(value, **table):
    return long_table(**table).select("sex", "year", "age", value=value)


def bands(labels, values):
    return pl.DataFrame({"sex": "M", "year": 2000, "age": labels, "value": values})


@given(
    st.fixed_dictionaries(
        {
            "sex": st.sampled_from(["male", "female", "male", "both", None]),
            "year": st.sampled_from([1599, 1600, 2000, 2000, 2000.5, None]),
            "last_year": st.sampled_from([1999, 2000, 2200, 2200, 2201]),
            "age": st.sampled_from([-1, 0, 0, 70, 70.5, 130, 131, None]),
            "last_age": st.sampled_from([0, 70, 130, 131, None, None]),
        }
    ),
    st.sampled_from([None, -1e-9, 0.0, 1.0, 1 + 1e-9]) | st.floats(),
)
def test_sql_and_pydantic_agree_on_which_rows_are_valid(key, value):
    cases = [(PopmortKey, key), *((record, {name: value}) for name, record in VALUE_RECORDS.items())]
    with connect() as db:
        for record, row in cases:
            cells = ", ".join(
                f"{literal(cell)}::{'VARCHAR' if name == 'sex' else 'DOUBLE'} AS {name}" for name, cell in row.items()
            )
            (reasons,) = db.execute(f"SELECT {reasons_sql(sql_checks(record))} FROM (SELECT {cells})").fetchone()
            try:
                record.model_validate(row)
                assert reasons is None
            except ValidationError:
                assert reasons is not None


@pytest.mark.parametrize(
    ("quantity", "value", "per"),
    [("prob", PROB, 1), ("qx", 1 - PROB, 1), ("rate", RATE * 1e5, 100_000), ("prob", PROB * 1e6, 1_000_000)],
)
def test_every_quantity_and_scale_gives_the_same_rate(quantity, value, per):
    loaded = load(holding(value), columns={quantity: "VALUE"}, per=per)
    assert loaded.rates["female", 2001, 70] == pytest.approx(gompertz("female", 70, 2001))
    assert (loaded.table.first_year, loaded.table.last_year, loaded.table.max_age) == (2000, 2001, 99)
    assert loaded.table.warnings == []


def test_unknown_sex_codes_are_never_guessed():
    frame = long_table().with_columns(SEX - 1)
    with pytest.raises(DataError, match=r"not a known code in 200 rows, first at row 1 \('0'\).*popmort.sex"):
        load(frame)
    assert load(frame, sex={"male": 0, "female": 1}).rates["male", 2000, 70] == gompertz("male", 70)


def test_a_duplicate_key_names_both_lines(tmp_path):
    pl.concat([long_table(), long_table()[70]]).write_csv(tmp_path / "p.csv")
    with pytest.raises(DataError, match=r"1 key: male, year 2000, age 70 is at p.csv line 72 and at p.csv line 402"):
        load(path=tmp_path / "p.csv")


@pytest.mark.parametrize(
    ("absent", "message"),
    [
        (YEAR == 2001, "200 rates missing, the first for female, year 2001"),
        (AGE.is_between(40, 42), "18 rates missing, the first for female, age 40-42"),
        ((AGE == 99) & (YEAR == 2002) & (SEX == 1), "1 rate missing, the first for male, year 2002, age 99"),
    ],
)
def test_a_gap_is_named_and_counted(absent, message):
    with pytest.raises(DataError, match=message):
        load(long_table(years=(2000, 2001, 2002)).filter(~absent))


def test_fill_years_lets_a_table_serve_until_the_next():
    rates = load(long_table(years=(1990, 2000)), fill_years=True, years=[1995, 2000]).rates
    assert rates["male", 1995, 70] == rates["male", 1999, 70] == gompertz("male", 70, 1990)
    assert rates["male", 2000, 70] == gompertz("male", 70, 2000)
    assert ("male", 1994, 70) not in rates


@pytest.mark.parametrize("bad", [None, -0.1, 0.0, 1.2, math.inf])
def test_bad_values_stop_the_run_unless_they_are_above_max_age(bad):
    frame = holding(pl.when(AGE == 98).then(pl.lit(bad, pl.Float64)).otherwise(PROB))
    with pytest.raises(DataError, match=r"in 4 rows, first at row 99 .*age 98"):
        load(frame, columns={"prob": "value"})
    assert load(frame, columns={"prob": "value"}, max_age=97).table.max_age == 97


def test_match_keeps_populations_apart_and_select_keeps_one():
    frame = pl.concat([long_table().with_columns(RATE * k, Row=pl.lit(name)) for k, name in ((1, "a"), (1.1, "b"))])
    with pytest.raises(DataError, match=r"duplicate rows for 400 keys(.|\n)*popmort.match"):
        load(frame)
    assert load(frame, match="row").rates["male", 2000, 70, "b"] == pytest.approx(1.1 * gompertz("male", 70))
    assert load(frame, select={"row": "B"}).rates["male", 2000, 70] == pytest.approx(1.1 * gompertz("male", 70))
    with pytest.raises(DataError, match="No row of the population table has row c"):
        load(frame, select={"row": "c"})


def test_a_year_takes_the_period_centred_nearest_to_it():
    periods = {1999: "1998/00", 2000: "1999-2001", 2001: "2000\u20132002"}
    rates = load(long_table(years=periods).with_columns(YEAR.replace_strict(periods))).rates
    centres = {1998: 1999, 1999: 1999, 2000: 2000, 2001: 2001, 2002: 2001}
    assert {year: rates["male", year, 70] for year in centres} == {
        year: gompertz("male", 70, centre) for year, centre in centres.items()
    }


def test_a_probability_for_a_band_is_not_read_until_its_span_is_stated():
    frame = bands(["AGELT1", "1-4", "5-9"], [0.004, 0.0008, 0.0005])
    with pytest.raises(PipelineError, match=r"popmort\.abridged"):
        load(frame, columns={"qx": "value"})
    whole = load(frame, columns={"qx": "value"}, abridged="whole_band")
    assert whole.q("male", 2000, 3) == pytest.approx(1 - 0.9992**0.25)
    assert whole.q("male", 2000, 0) == pytest.approx(0.004)
    assert load(frame, columns={"qx": "value"}, abridged="per_year").q("male", 2000, 9) == pytest.approx(0.0005)


def test_plain_ages_start_bands_when_the_table_is_abridged():
    loaded = load(long_table(ages=[0, 1, *range(5, 90, 5)]), abridged="per_year")
    assert loaded.rates["male", 2000, 74] == gompertz("male", 70)
    assert loaded.table.max_age == 85
    assert "one rate for all ages from 85" in loaded.warnings


def test_widths_and_last_years_may_have_columns_of_their_own():
    frame = bands([80, 85, 90], [0.3, 0.5, 1.0]).with_columns(width=pl.Series([5, 5, 99]), until=2002)
    loaded = load(frame, columns={"qx": "value", "age_width": "width", "last_year": "until"}, abridged="whole_band")
    assert loaded.q("male", 2002, 84) == pytest.approx(1 - 0.7**0.2)
    assert loaded.rates["male", 2001, 90] == loaded.rates["male", 2001, 89]


def test_certain_death_in_the_open_age_never_becomes_a_rate():
    loaded = load(holding(pl.when(AGE < 99).then(PROB).otherwise(0)), columns={"prob": "value"})
    assert loaded.rates["male", 2000, 99] == pytest.approx(gompertz("male", 98))
    assert "lacks 4 rates at ages from 99" in loaded.warnings
    with pytest.raises(DataError, match="no yearly mortality from age 85"):
        load(bands(["80-84", "85+"], [0.3, 1.0]), columns={"qx": "value"}, abridged="whole_band")


def test_one_file_for_each_sex_and_no_year_column(tmp_path):
    for code, name in ((1, "a.csv"), (2, "b.csv")):
        long_table(years=[2000]).filter(code == SEX).select("age", "rate").write_csv(tmp_path / name)
    rates = load(files={"male": tmp_path / "a.csv", "female": tmp_path / "b.csv"}, years=[2010, 2012]).rates
    assert rates["female", 2012, 70] == pytest.approx(gompertz("female", 70))
    assert len(rates) == 600


@pytest.mark.parametrize(
    ("quantity", "value", "per"),
    [
        ("prob", 1 - PROB, 1),
        ("qx", PROB, 1),
        ("rate", PROB, 1),
        ("rate", RATE * 1000, 1),
        ("rate", RATE * 100, 1),
        ("rate", RATE, 1000),
        ("rate", RATE / 365.25, 1),
        ("rate", 80 * (-AGE / 40).exp(), 1),
        ("rate", 80 * (-AGE / 40).exp(), 1000),
        ("prob", (-RATE / 0.09).exp(), 1),
        ("prob", pl.lit(0.02), 1),
    ],
)
def test_the_wrong_quantity_or_scale_is_refused(quantity, value, per):
    with pytest.raises(DataError, match=r"not plausible(.|\n)*check_plausibility"):
        load(holding(value), columns={quantity: "value"}, per=per)


@pytest.mark.parametrize("prob", [pl.lit(1.0), pl.lit(0.5), 0.98 + SEX / 200, 0.9 + (YEAR - 2000) / 50 + SEX / 200])
def test_constant_tables_pass_for_checking(prob):
    assert load(holding(prob), columns={"prob": "value"}).table.warnings == []


def test_the_plausibility_check_can_be_turned_off():
    loaded = load(holding(RATE / 1000), columns={"rate": "value"}, check_plausibility=False)
    assert loaded.rates["male", 2000, 70] == pytest.approx(gompertz("male", 70) / 1000)


def test_swapped_sexes_and_five_year_probabilities_are_warned_of():
    assert "look swapped" in load(long_table().with_columns(sex=3 - SEX)).warnings
    one_year = long_table().with_columns(sex=pl.when(YEAR == 2001).then(3 - SEX).otherwise(SEX))
    assert "from 40 to 79 in year 2001" in load(one_year).warnings
    assert "Check the quantity and scale" in load(long_table().with_columns(RATE * 4.5)).warnings


def test_an_empty_table_is_refused():
    with pytest.raises(DataError, match="no rows"):
        load(long_table().head(0))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": "finnland"}, "Did you mean 'finland'"),
        ({"table": "finland", "path": "a.csv"}, "only one of path"),
        ({"columns": {"prob": "p", "qx": "q"}}, "only one of prob"),
        ({"match": ["Age"]}, "always matched"),
        ({"sex": {"male": [1], "female": ["1"]}}, "both male and female"),
    ],
)
def test_contradictory_settings_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Popmort.model_validate(keys)


def test_the_same_rates_for_both_sexes_are_warned_of_with_their_years():
    frame = long_table(years=range(2000, 2004))
    copied = pl.when(YEAR.is_in([2001, 2002])).then(RATE.max().over("year", "age")).otherwise(RATE)
    assert "the same rates in the population table (year 2001-2002)" in load(frame.with_columns(rate=copied)).warnings
    only_the_oldest = pl.when(AGE >= 90).then(0.3).otherwise(RATE)
    assert load(frame.with_columns(rate=only_the_oldest)).warnings == ""


@pytest.mark.parametrize(
    ("ages", "rate_at"),
    [
        (range(2, 100, 5), {0: 2, 4: 2, 5: 7, 70: 72, 74: 72, 95: 97}),
        ([0.5, 3, *(age + 2.5 for age in range(5, 90, 5)), 96], {0: 0.5, 1: 3, 4: 3, 70: 72.5, 89: 87.5, 90: 96}),
        (range(5, 100, 10), {0: 5, 70: 75, 79: 75}),
    ],
)
def test_ages_in_the_middle_of_bands_do_not_start_them(ages, rate_at):
    loaded = load(long_table(ages=[float(age) for age in ages]), abridged="per_year")
    assert {age: loaded.rates["male", 2000, age] for age in rate_at} == {
        age: gompertz("male", middle) for age, middle in rate_at.items()
    }
    assert "middles of the bands" in loaded.warnings


def test_other_ages_start_their_bands_and_odd_ones_are_warned_of():
    usual = load(long_table(ages=[0, 1, *range(5, 100, 10)]), abridged="per_year")
    assert (usual.rates["male", 2000, 74], usual.warnings) == (gompertz("male", 65), "")
    assert "starts of their bands" in load(long_table(ages=range(4, 100, 5)), abridged="per_year").warnings
