"""Tables of any shape, in made-up files."""

import math

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import registry_surv
from registry_surv.commands.popmort import app
from registry_surv.errors import RegistrySurvError
from tests.ingest.popmort.office_tables import AGES, SEXES, SHAPES, YEARS, per, q, write
from tests.popmort_tables import load

EXPECTED = {(sex, year, age): q(sex, age, year) for sex in SEXES for year in YEARS for age in AGES}


def probabilities(loaded):
    return {key: loaded.q(*key) for key in loaded.rates}


def side_by_side(*above, scale=1):
    """Men, then women, in 2020."""
    return [*above, *([age, *(per(scale, sex, age, 2020) for sex in SEXES)] for age in AGES)]


def load_rows(folder, rows, name="t.csv", **keys):
    return load(path=write(folder, {name: rows}), **keys)


def changed(rows, row, column, text):
    rows[row][column] = text
    return rows


TITLE, HEADER = ["Life table 2020"], ["age", "qx males", "qx females"]


@pytest.mark.parametrize("name", SHAPES)
def test_each_shape_gives_every_value(tmp_path, name):
    make, keys = SHAPES[name]
    loaded = load(path=write(tmp_path, make()), **keys)
    assert probabilities(loaded) == pytest.approx(EXPECTED, abs=1e-10)
    assert loaded.warnings == ""


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (side_by_side(TITLE, ["age", "men", "women"]), {}, "quantity: qx"),
        (side_by_side(["Tavola 2020, per mille"], ["età", "maschi", "femmine"], scale=1000), {}, "add per: 1000"),
        (side_by_side(TITLE, ["age", "qx men per 1,000", "qx women per 1,000"], scale=1000), {}, "Add per: 1000"),
        (side_by_side(TITLE, HEADER, scale=1000), {}, "set popmort.per"),
        (side_by_side(TITLE, ["age", "risk men", "risk women"]), {}, r'columns: \{qx: HEADING\}, from "risk men"'),
        (side_by_side(TITLE, HEADER), {"columns": {"qx": "qx malez"}}, "Did you mean 'qx males'"),
        (side_by_side(TITLE, HEADER), {"quantity": "rate"}, "a heading in t.csv says qx"),
        (side_by_side(HEADER), {}, r"years: \[2020, 2022\]"),
        (side_by_side(["Life table 2020"], ["Published 2023"], HEADER), {}, r"years: \[2020, 2022\]"),
        (side_by_side(TITLE, ["age", "men", "other"], ["x", "qx", "qx"]), {}, r"'other'.*sex: \{male: LABEL"),
        (side_by_side(TITLE, ["age", "ex women", "qx"]), {}, "does not say which sex"),
        (side_by_side(["age", "ex 2019", "qx women"]), {}, "one year or period"),
        (side_by_side(TITLE, ["age", "", "Males"], ["x", "qx", "qx"]), {}, "two values for male"),
        (side_by_side(TITLE, HEADER), {"select": {"region": "North"}}, "No value .* has region North"),
        (side_by_side(TITLE, HEADER), {"columns": {"age": "kor"}}, "no column or row of ages called 'kor'"),
        (changed(side_by_side(TITLE, HEADER), 2, 0, "newborn"), {}, "age cannot be read.*line 3, column B"),
        (changed(side_by_side(TITLE, HEADER), 50, 2, "0,O1"), {}, "line 51, column C: '0,O1' is not a number"),
        (changed(side_by_side(TITLE, HEADER), 50, 2, "0.001"), {}, "not a number with a decimal comma"),
        (changed(side_by_side(TITLE, HEADER), 50, 2, "-"), {}, "qx is missing in 1 row, first at t.csv line 51"),
        ([*side_by_side(TITLE, HEADER), [96, 0.3]], {}, "line 99 has 2 cells"),
        ([TITLE, ["age", "qx men", "qx women"], *([a, f"1.{a}00", 900] for a in range(9))], {}, "popmort.decimal"),
        ([TITLE, ["", "qx men", "qx women"], *([a, 0.1, 0.1] for a in range(1, 99))], {}, "columns: {age: HEADING}"),
        ([["age", 2020, "2O21"], *side_by_side()], {"quantity": "qx"}, "'2O21' above a column is no year"),
        ([["age", 2020, 2021], *side_by_side()], {"quantity": "qx"}, "files: {male: FILE"),
        (
            SHAPES["istat_a_file_a_year"][0]()["dati2020.csv"],
            {"years": [2020, 2020]},
            r'select: \{"Ripartizione": "Nord"\}',
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_that_is_not_understood_is_refused_with_what_would_read_it(tmp_path, rows, keys, message):
    with pytest.raises(RegistrySurvError, match=message):
        load_rows(tmp_path, rows, **keys)


@pytest.mark.parametrize("letters", ["HM", "VM", "MV", "MK", "HF", "MW", "MN"])
@pytest.mark.parametrize("place", ["headings", "column", "long table", "sheets"])
def test_letters_other_than_m_and_f_need_the_key(tmp_path, letters, place):
    sexes = dict(zip(SEXES, letters, strict=True))
    by_sex = {letter: [[age, q(sex, age, 2020)] for age in AGES] for sex, letter in sexes.items()}
    stacked = [[letter, 2020, *row] for letter, rows in by_sex.items() for row in rows]
    tables = {
        "headings": {"t.csv": side_by_side(["qx"], TITLE, ["age", *letters])},
        "column": {"t.csv": [["sexo", "año", "edad", "qx"], *stacked]},
        "long table": {"t.csv": [["sex", "year", "age", "qx"], *stacked]},
        "sheets": {"t.xlsx": {letter: [TITLE, ["age", "qx"], *rows] for letter, rows in by_sex.items()}},
    }
    path = write(tmp_path, tables[place])
    with pytest.raises(RegistrySurvError, match=r"popmort\.sex|sex: \{male"):
        load(path=path)
    loaded = load(path=path, sex=sexes)
    assert [loaded.q(sex, 2020, 70) for sex in SEXES] == pytest.approx([q(sex, 70, 2020) for sex in SEXES])


def test_m_is_not_taken_for_men_in_silence_when_the_other_rows_are_left_out():
    frame = pl.DataFrame(
        [("M", 2020, age, q("female", age, 2020)) for age in AGES], ["sex", "year", "age", "qx"], orient="row"
    )
    assert "has the sex M and no F" in load(frame).warnings
    with pytest.raises(RegistrySurvError, match=r"\{male: H, female: M\}"):
        load(pl.concat([frame, frame.with_columns(sex=pl.lit("H"))]), select={"sex": "M"})


def test_a_value_label_in_another_language_outranks_its_code(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    rows = [(code, 2020, age, q(sex, age, 2020)) for code, sex in ((2, "male"), (1, "female")) for age in AGES]
    frame = pl.DataFrame(rows, ["sex", "year", "age", "qx"], orient="row")
    pyreadstat.write_sav(frame, tmp_path / "t.sav", variable_value_labels={"sex": {1: "Mujeres", 2: "Hombres"}})
    assert load(path=tmp_path / "t.sav").q("male", 2020, 70) == pytest.approx(q("male", 70, 2020))


def test_a_sheet_whose_name_and_title_differ_in_sex_is_refused(tmp_path):
    rows = [["Life table 2020, women"], ["age", "qx"], *([age, q("female", age, 2020)] for age in AGES)]
    with pytest.raises(RegistrySurvError, match="male by its name, but female by its title"):
        load_rows(tmp_path, {"Men": rows}, "t.xlsx")
    with pytest.raises(RegistrySurvError, match="given as the male file"):
        load(files={"male": write(tmp_path, {"t.csv": rows})})


def test_years_are_served_by_one_table_and_chosen_from_several(tmp_path):
    assert load_rows(tmp_path, side_by_side(TITLE, HEADER), years=[2018, 2022]).q("male", 2018, 70) == pytest.approx(
        q("male", 70, 2020)
    )
    table = load(path=write(tmp_path, SHAPES["austria_a_sheet_a_year"][0]()), years=[2021, 2030]).table
    assert (table.first_year, table.last_year) == (2021, 2021)


@pytest.mark.parametrize("year", ["2,020", "2.020", "2 020"])
def test_a_year_may_have_its_thousands_grouped(tmp_path, year):
    rows = [["Jahr", *HEADER], *([year, *row] for row in side_by_side())]
    assert load_rows(tmp_path, rows).q("male", 2020, 70) == pytest.approx(q("male", 70, 2020))


def test_match_keeps_the_regions_of_a_wide_table(tmp_path):
    loaded = load(path=write(tmp_path, SHAPES["istat_a_file_a_year"][0]()), per=1000, match="ripartizione")
    assert loaded.q("female", 2021, 70, "Nord") == pytest.approx(2 * q("female", 70, 2021))


def test_select_takes_sheets_and_headings(tmp_path):
    def sheet(factor):
        rows = ([age, *(per(k, sex, age, 2020) for k in (factor, 1.5) for sex in SEXES)] for age in AGES)
        return [["qx"], TITLE, ["age", "North", "", "South", ""], ["", *["Men", "Women"] * 2], *rows]

    path = write(tmp_path, {"t.xlsx": {"raw": sheet(1.1), "smoothed": sheet(1)}})
    loaded = load(path=path, select={"sheet": "smoothed", "region": "North"})
    assert loaded.q("female", 2020, 70) == pytest.approx(q("female", 70, 2020))


@pytest.mark.parametrize(
    ("rows", "name", "keys", "warning"),
    [
        (side_by_side(TITLE, ["age", "qx mne", "qx women"]), "t.csv", {}, "female values only"),
        ({"2020": side_by_side(HEADER), "2021": [HEADER]}, "t.xlsx", {}, "sheet 2021 is left out"),
        (side_by_side(HEADER), "t2020.csv", {}, "read from its name"),
        (side_by_side(TITLE, ["âge atteint dans l'année", *HEADER[1:]]), "t.csv", {}, "half a year"),
        (side_by_side(["Cohort life table 2020"], HEADER), "t.csv", {}, "years of birth"),
        (changed(side_by_side(TITLE, HEADER), 12, 1, "-"), "t.csv", {}, "no deaths, first at t.csv line 13"),
        (changed(side_by_side(TITLE, HEADER), 97, 1, ".."), "t.csv", {}, "next younger age"),
        (side_by_side(TITLE, ["age", "qx men \u2030", "qx women \u2030"], scale=100), "t.csv", {"per": 100}, "1,000"),
        ({"2020": side_by_side(HEADER), "2021": side_by_side(["age", "a", "b"])}, "t.xlsx", {}, "sheet 2021"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_assumed_is_said(tmp_path, rows, name, keys, warning):
    loaded = load_rows(tmp_path, rows, name, **keys)
    assert warning in loaded.warnings
    assert loaded.q("female", 2020, 70) == pytest.approx(q("female", 70, 2020))


def test_the_header_of_hmd_without_its_title_asks_for_the_quantity(tmp_path):
    rows = [[2020, age, q("female", age, 2020), q("male", age, 2020), 0.1] for age in AGES]
    rows.insert(0, ["Year", "Age", "Female", "Male", "Total"])
    assert "quantity: qx" in load_rows(tmp_path, rows).warnings
    assert load_rows(tmp_path, rows, quantity="qx").q("male", 2020, 90) == pytest.approx(q("male", 90, 2020))
    rates = load_rows(tmp_path, rows, quantity="rate")
    assert (rates.rates["male", 2020, 90], rates.warnings) == (q("male", 90, 2020), "")


def test_minus_zero_among_decimal_commas_is_zero(tmp_path):
    rows = [
        [word, 2020, age, q(sex, age, 2020)]
        for sex, word in zip(SEXES, ("Männlich", "Weiblich"), strict=True)
        for age in AGES
    ]
    for header in (["sex", "year", "age", "qx"], ["Geschlecht", "Jahr", "Alter", "q(x)"]):
        assert load_rows(tmp_path, changed([header, *rows], 11, 3, "-00")).rates["male", 2020, 10] == 0


def test_the_keys_work_on_the_command_line_and_for_a_frame(tmp_path):
    rows = side_by_side(["edad", "H", "M"], scale=1000)
    (path,) = write(tmp_path, {"t.csv": rows})
    settings = ["quantity=qx", "per=1000", "sex={male: H, female: M}", "years=[2020, 2021]"]
    arguments = ["import", str(path), "--out", str(tmp_path / "out.csv"), *(f"--set={text}" for text in settings)]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    assert load(path=tmp_path / "out.csv").q("female", 2021, 70) == pytest.approx(q("female", 70, 2020))

    patients = pl.DataFrame({"t": [2.0], "dead": [0], "sex": [2], "age": [70], "year": [2020]})
    frame = pl.DataFrame(rows[1:], schema=rows[0], orient="row")
    frame.write_parquet(tmp_path / "t.parquet")
    for popmort in (path, frame, tmp_path / "t.parquet"):
        tables = registry_surv.life_table(
            patients,
            popmort,
            columns={"survival_time": "t", "status": "dead", "sex": "sex", "age": "age", "diagnosis_year": "year"},
            status={"dead": [1], "alive": [0]},
            time_unit="years",
            breaks=[0, 1],
            methods=["ederer2"],
            popmort_keys={"quantity": "qx", "per": 1000, "sex": {"male": "H", "female": "M"}, "years": [2020, 2022]},
        )
        assert tables["life_table"]["expected"][0] == pytest.approx(1 - q("female", 70, 2020))


@settings(max_examples=20)
@given(
    st.sampled_from([name for name, (make, _) in SHAPES.items() if all(".csv" in file for file in make())]),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 40), st.text('019.,;\n "-+qx\u00b2', max_size=4)),
        min_size=1,
        max_size=3,
    ),
)
def test_a_damaged_table_gives_usable_rates_or_a_clear_error(tmp_path, name, edits):
    make, keys = SHAPES[name]
    files = write(tmp_path, make())
    text = files[0].read_text(encoding="utf-8")
    for share, length, insert in edits:
        at = int(share**6 * len(text))
        text = text[:at] + insert + text[at + length :]
    files[0].write_text(text, encoding="utf-8")
    try:
        rates = load(path=files, **keys).rates
    except RegistrySurvError:
        return
    assert all(0 <= rate < math.inf for rate in rates.values())
