from datetime import date

import pytest

from registry_surv.errors import DataError
from tests.ingest.loading import column, load, load_text, rows


@pytest.mark.parametrize(
    ("usual", "last", "expected"),
    [
        ("12", "007", "007"),
        ("12", "1.5", 1.5),
        ("12", "abc", "abc"),
        ("12", "0x10", "0x10"),
        ("12", "1_0", "1_0"),
        ("12", "-3", -3),
        ("12", " 3.0", 3),
        ("12", "1e+05", 100000),
        ("12", "NA", None),
        ("12", "9007199254740993", 9007199254740993),
        ("12", "12345678901234567890", "12345678901234567890"),
        ("", "5", 5),
        ("1.5", "007", "007"),
        ("1.5", "inf", "inf"),
        ("1.5", "-.25", -0.25),
        ("2001-02-03", "01-02-03", "01-02-03"),
        ("2001-02-03", "2001-02-30", "2001-02-30"),
        ("2001-02-03", "2004-05-06 00:00:00", date(2004, 5, 6)),
    ],
)
def test_the_last_line_counts_towards_the_type(tmp_path, usual, last, expected):
    raw = load_text(tmp_path, "id,x\n" + f"1,{usual}\n" * 2500 + f"2,{last}\n")
    value = column(raw, "x")[-1]
    assert (value, type(value)) == (expected, type(expected))


def test_floats_are_integers_only_if_all_are_whole():
    raw = load(frame={"a": [1.0] * 2500 + [float("nan")], "b": [1.0] * 2500 + [1.5]})
    assert raw.columns == {"a": "BIGINT", "b": "DOUBLE"}
    assert rows(raw)[-1] == (None, 1.5)


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ("x;y\n1.234;1\n0.5;1\n", {}, [1.234, 0.5]),
        ("x;y\n1.234;1,5\n12;1\n", {}, [1234, 12]),
        ("x;y\n1.234,5;1\n1 234;1\n", {}, [1234.5, 1234]),
        ("x,y\n1.234,1\n12,1\n", {}, [1.234, 12]),
        ('x,y\n"1,234.5",1\n"2,345",1\n', {}, [1234.5, 2345]),
        ("x;y\n1,234;1\n12;1\n", {"decimal": "comma"}, [1.234, 12]),
        ("x;y\n1,234;1\n12;1\n", {"decimal": "."}, [1234, 12]),
        ("x;y\n1,5;1\nabc;1\n070;1\n", {}, [1.5, None, 70]),
        ("x;y\n1,5;1\n2.5;1\n", {"decimal": ","}, [1.5, None]),
        (
            "x;y\n67 years;1\n85+ years;1\n999;1\n",
            {"suffixes": {"x": "years"}, "unknown": {"X": 999}},
            [67, None, None],
        ),
    ],
)
def test_numbers_follow_the_decimal_mark_of_the_file(tmp_path, content, keys, expected):
    raw = load_text(tmp_path, content, **keys)
    assert column(raw, raw.number_sql("x")) == expected


@pytest.mark.parametrize("content", ["x;y\n1.234;1\n12;1\n", 'x,y\n"1,234",1\n12,1\n', "x;y\n1,5;1\n2.5;1\n"])
def test_a_doubtful_decimal_mark_asks_for_the_key(tmp_path, content):
    with pytest.raises(DataError, match="`decimal`"):
        load_text(tmp_path, content).number_sql("x")


def test_codes_match_in_any_spelling(tmp_path):
    raw = load_text(tmp_path, "text,number\n01,1\n1.0,2\n Dead ,3\nTRUE,1\n2,1\nit's,1\n")
    mapping = {1: "'a'", "DEAD": "'a'", "02": "'b'", "it's": "'c'"}
    assert column(raw, raw.code_sql("text", mapping)) == ["a", "a", "a", "a", "b", "c"]
    assert column(raw, raw.code_sql("number", mapping)) == ["a", "b", None, "a", "a", "a"]


def test_a_dash_is_a_code_among_words_and_na_can_be_made_one(tmp_path):
    assert rows(load_text(tmp_path, "er,land,n\n+,NA,1\n-,SE,2\n", missing=[]), "er, land") == [
        ("+", "NA"),
        ("-", "SE"),
    ]


def test_a_no_break_space_is_a_space(tmp_path):
    assert column(load_text(tmp_path, "id,region\n1,North\u00a0East\n"), "region") == ["North East"]


def test_a_code_in_two_letter_cases_is_one_code(tmp_path):
    raw = load_text(tmp_path, "id,site\n1,COLON\n2,Colon\n3,Lung\n4,Colon\n")
    assert column(raw, "site") == ["Colon", "Colon", "Lung", "Colon"]
    assert "letter case" in raw.notes[0]


def test_many_columns_are_typed_like_a_few(tmp_path):
    names = ",".join(f"v{number}" for number in range(90))
    lines = [",".join([str(row), "a", "2001-02-03"] * 30) for row in range(2100)]
    raw = load_text(tmp_path, "\n".join([names, *lines, ",".join(["0.5", "b", "NA"] * 30), ""]))
    assert list(raw.columns.values()) == ["DOUBLE", "VARCHAR", "DATE"] * 30
    assert rows(raw, "v0, v87") == [(row, row) for row in [*range(2100), 0.5]]
