"""Lines that describe the columns, above the header or under it."""

import pytest

import registry_surv
from registry_surv.errors import DataError
from tests.ingest.loading import lines, load_text

HEADER = "ID\tAGE\tOS_MONTHS\tDEAD\n"
BODY = "".join(f"P{n}\t{50 + n}\t{6 * n}.5\t{n % 2}\n" for n in range(8))
ABOVE = "#Id\tAge\tOS Months\tDead\n#Id, made up\tAge, years\tMonths\tYes, or no\n"
ABOVE += "#STRING\tNUMBER\tNUMBER\tNUMBER\n#1\t1\t1\t1\n"
PROSE = "# age: in years, at diagnosis, rounded down, as recorded, or imputed\n" * 150
SHAPES = {
    **{mark: ABOVE.replace("#", mark) + HEADER for mark in ("#", "# ", "//", "%", "!")},
    "more comments than rows": PROSE + HEADER,
    "the header is a comment": "# Made up\n#" + HEADER,
    "under the header": HEADER + "id\tage at diagnosis\tmonths seen\tdied\nCDE_ID:1\tCDE_ID:22\tCDE_ID:\tCDE_ID:4\n",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_they_are_skipped_whether_or_not_columns_are_named(tmp_path, shape):
    raw = load_text(tmp_path, SHAPES[shape] + BODY)
    first = SHAPES[shape].count("\n") + 1
    assert (raw.names[1:], lines(raw)) == (["AGE", "OS_MONTHS", "DEAD"], list(range(first, first + 8)))
    assert bool(raw.notes) == (shape == "under the header")
    table = registry_surv.life_table(
        tmp_path / "cases.csv",
        columns={"age": "age", "survival_time": "os_months", "status": "dead"},
        status={"dead": [1], "alive": [0]},
        time_unit="months",
        breaks=[0, 2],
    )["life_table"]
    assert table.select("at_risk", "deaths").rows() == [(8, 2)]


def test_a_mark_that_starts_the_ids_is_no_comment(tmp_path):
    with pytest.raises(DataError, match="may hold patients"):
        load_text(tmp_path, "#9\t70\t1.5\t1\n" + HEADER + BODY.replace("P", "#"))


def test_a_patient_of_whom_little_is_known_is_kept(tmp_path):
    assert load_text(tmp_path, HEADER + "P9\tnot asked\tnot seen\t\n" + BODY).rows == 9


def test_a_second_header_in_another_order_describes_nothing(tmp_path):
    with pytest.raises(DataError, match="header"):
        load_text(tmp_path, HEADER + "ID\tOS_MONTHS\tAGE\tDEAD\n" + BODY)
