"""No patient's row is taken for a header, a title or a footer, in text or in a workbook."""

import openpyxl
import pytest

from registry_surv.errors import DataError
from registry_surv.ingest.redaction import may_quote, quotable
from registry_surv.ingest.table import load_table
from registry_surv.spec.patients import Patients
from registry_surv.sql import connect
from tests.ingest.loading import load

NAMES = ["label", "years", "dead"]


@pytest.fixture(params=["csv", "xlsx"])
def save(request, tmp_path):
    def saved(table):
        path = tmp_path / f"cases.{request.param}"
        if request.param == "csv":
            path.write_text("".join(",".join(map(str, cells)) + "\n" for cells in table))
        else:
            book = openpyxl.Workbook()
            for cells in table:
                book.active.append(cells)
            book.save(path)
        return path

    return saved


def patients(*labels):
    return [[label, 1.5 + number, number % 2] for number, label in enumerate(labels)]


@pytest.mark.parametrize(
    "labels",
    [
        ["AB-1", "AB-2", "SUM-1", "TOTAL-2"],
        ["AB 1", "AB 2", "Note 1", "Source 2"],
        ["#1", "#2", "#3"],
        ["Partial gastrectomy", "None", "Biopsy", "Total gastrectomy"],
        ["North", "South", "Total", "Total"],
        ["Ann Lee", "Bo Ek", "Sum Li"],
        ["Source A", "Source B", "Source C"],
    ],
    ids=lambda labels: labels[-1],
)
def test_whole_rows_that_start_like_a_footer_are_patients(save, labels):
    raw = load(save([NAMES, *patients(*labels)]))
    assert (raw.rows, raw.notes) == (len(labels), [])


def test_rows_of_words_alone_are_patients(save):
    table = [["name", "age", "status"], *([f"Ann {name}", "61 years", "Dead"] for name in ("Ek", "Li", "Wu"))]
    assert load(save([*table, ["Source: the registry"]])).rows == 3


def test_a_last_patient_with_many_blanks_is_a_row(save):
    table = [["name", *"abcd", "years", "dead"], ["Ann Lee", 1, 2, 3, 4, 1.5, 0], ["Bo Ek", 1, 2, 3, 4, 2.5, 1]]
    assert load(save([*table, ["Sum Li", "", "", "", "", 0.5, 1]])).rows == 3


def test_a_first_row_in_brackets_is_not_of_units_if_the_others_are_like_it(save):
    assert load(save([NAMES, ["(1)", "(2)", "(0)"], ["(2)", "(3)", "(1)"]])).rows == 2


def test_a_last_patient_with_nothing_but_a_name_is_a_row(save):
    assert load(save([NAMES, *patients("Ann Lee", "Bo Ek"), ["Cy Wu", "", ""]])).rows == 3


@pytest.mark.parametrize("labels", [[1, 2, 3, 4], ["North", "South", "East", "West"]])
@pytest.mark.parametrize("footer", [["Total", 12, 2], ["Sum of all", "", 2], ["Source: the registry"]], ids=str)
def test_a_total_or_a_remark_is_left_out_with_a_warning(save, labels, footer):
    raw = load(save([NAMES, *patients(*labels), footer]))
    assert raw.rows == 4 and "1 line from line 6" in raw.notes[0]


@pytest.mark.parametrize(
    ("labels", "last"), [(["North", "South"], "Total"), (["North", "South"], "Mean"), ([1, 2], "Note 7")]
)
def test_a_last_row_that_could_be_either_is_settled_by_the_user(save, labels, last):
    path = save([NAMES, *patients(*labels), [last, 2, 1]])
    with pytest.raises(DataError, match=r"line 4.*`footer_lines`"):
        load(path)
    assert [(raw.rows, raw.notes) for raw in (load(path, footer_lines=n) for n in (0, 1))] == [(3, []), (2, [])]


def test_patients_above_a_header_that_was_sorted_among_them_are_not_titles(save):
    path = save([*patients("A1", "B2"), NAMES, *patients("M3", "N4")])
    with pytest.raises(DataError, match="2 lines from line 1 on may hold patients"):
        load_table(connect(), Patients(path=path, columns={"id": "label", "age": "years"}), "raw")
    assert "`header_line` leaves that out" in load(path, header_line=3).notes[0]


def test_a_patient_in_place_of_a_header_that_is_replaced_is_reported(save):
    assert "1 line from line 1" in load(save(patients(1, 2, 3)), header_line=1, column_names=NAMES).notes[0]


def test_numbered_columns_above_the_header_are_a_title(save):
    path = save([[1, 2, 3], NAMES, *patients(1, 2)])
    assert load_table(connect(), Patients(path=path, columns={"id": "label"}), "raw").rows == 2


def test_a_second_header_is_skipped_only_if_its_columns_are_the_same(save):
    assert load(save([NAMES, *patients(1, 2), ["LABEL", "YEARS", "DEAD"], *patients(3)])).rows == 3
    with pytest.raises(DataError, match="line 4: a second header"):
        load(save([NAMES, *patients(1, 2), ["label", "dead", "years"], *patients(3)]))


@pytest.mark.parametrize("keys", [{}, {"header_line": 1}, {"header_line": 2}], ids=str)
@pytest.mark.parametrize(
    "rest", [["Oslo", "F", "C50", "dead", 3], ["Oslo", "F", "C50", "dead", "NA"], ["Oslo", "F"]], ids=str
)
def test_a_patient_is_never_taken_for_the_header(save, keys, rest):
    with pytest.raises(DataError, match="no header") as refusal:
        load(save([[f"Secret {name}", *rest] for name in "ABCD"]), **keys)
    assert "Secret" not in str(refusal.value)


def test_a_wrong_header_line_is_answered_with_the_right_one(save):
    source = Patients(path=save([NAMES, *patients("P1", "P2", "P3")]), header_line=2, columns={"age": "years"})
    with pytest.raises(DataError, match="columns are on line 1"):
        load_table(connect(), source, "raw")


def test_a_header_may_have_a_column_for_each_year(save):
    assert load(save([["age", 2001, 2002, 2003], [0, 0.1, 0.2, 0.3]]), header_line=1).rows == 1


def test_only_codes_may_be_quoted():
    assert may_quote("Moved abroad", 20) and not may_quote("Moved abroad", 19)
    assert may_quote(9, 1) and may_quote("Dead", 1) and not may_quote(1957, 1)
    assert quotable({"Ann Lee": 1, "In care": 25, None: 3}) == ["In care"]
    assert quotable(dict.fromkeys(range(16), 30)) == []
