"""What `init` and `check` show of a file. The figures can be read off CASES."""

import pytest
import yaml

from registry_surv.commands.init import init
from registry_surv.commands.run import check
from registry_surv.errors import DataError

CASES = """\
sex,dob,dx_date,exit_date,status,site
1,1950-06-15,2000-03-01,2000-09-01,1,{female}
1,1930-01-20,2004-07-09,2010-01-01,0,C50
2,1920-02-03,2009-11-30,2012-02-11,1,{male}
2,1961-08-23,2003-05-05,2003-06-07,1,{male}
"""
ROLES = {"sex": "sex", "birth_date": "dob", "diagnosis_date": "dx_date", "exit_date": "exit_date", "status": "status"}
RANGES = ["Age at diagnosis: 41 to 89 years", "Year of diagnosis: 2000 to 2009", "Follow-up: 0 to 6 years"]


@pytest.fixture
def checked(tmp_path, capsys):
    def shown(cases=None, **keys):
        (tmp_path / "cases.csv").write_text(cases or CASES.format(male="C61", female="C53.9"))
        patients = {"path": "cases.csv", "columns": ROLES, "status": {"dead": 1, "alive": 0}} | keys
        content = {"patients": patients, "analyses": {"a": {"kind": "life_table", "breaks": [0, 1]}}}
        (tmp_path / "p.yaml").write_text(yaml.safe_dump(content))
        check(tmp_path / "p.yaml")
        return [line.strip() for line in capsys.readouterr().out.split("\n\n")[0].splitlines()[1:]]

    return shown


def test_check_shows_codes_as_decoded_and_ranges_in_whole_years(checked):
    assert checked(sex={"male": 2, "female": 1}, follow_up_end="2005-12-31") == [
        "Codes of sex in sex:",
        "1: 2 rows, read as female",
        "2: 2 rows, read as male",
        "Codes of status in status:",
        "0: 1 row, read as alive",
        "1: 3 rows, read as dead",
        "Dead: 75.0% of the 4 rows with a status",
        *RANGES,
    ]


@pytest.mark.parametrize(
    ("column", "male", "female"),
    [("site", "C61", "C539"), ("Topo", "619", "569"), ("Cancer type", "Prostate", "Cervix uteri")],
)
def test_swapped_sexes_are_named_by_the_sites_of_their_cancers(checked, column, male, female):
    lines = checked(CASES.format(male=male, female=female).replace("site", column))
    assert f"Cancers of the prostate or other male organs among women: 2 of 2, by {column}" in lines
    assert any("among men: 1 of 1" in line for line in lines) and any("look swapped" in line for line in lines)


def test_one_odd_row_is_counted_but_is_no_swap(checked):
    text = "\n".join(checked(CASES.format(male="C61", female="C61"), sex={"male": 2, "female": 1}))
    assert "among women: 1 of 3" in text and "swapped" not in text


def test_the_overview_comes_before_an_error_and_shows_no_value_of_a_wrongly_mapped_column(checked, capsys):
    cases = "pin,name,years\n" + "".join(f"1957030{n},Secret {name},2\n" for n, name in enumerate("ABC"))
    with pytest.raises(DataError, match="rejected"):
        checked(cases, columns={"age": "pin", "status": "name", "survival_time": "years"}, time_unit="years")
    text = capsys.readouterr().out
    assert "3 values too rare to show" in text and "Age at diagnosis: above 120 in 3 rows" in text
    assert "Secret" not in text and "1957" not in text


def test_init_shows_all_but_the_meaning_of_the_status(tmp_path, capsys):
    (tmp_path / "cases.csv").write_text(CASES.format(male="C61", female="C53.9"))
    init(tmp_path / "cases.csv", tmp_path / "p.yaml")
    lines = [line.strip() for line in capsys.readouterr().out.splitlines()]
    assert {"1: 2 rows, read as male", "1: 3 rows", *RANGES} <= set(lines)
    assert not any(line.startswith("Dead") for line in lines)
    assert "TO DO: the sexes look swapped" in (tmp_path / "p.yaml").read_text()


def test_init_shows_what_it_can_when_the_dates_and_the_unit_are_open(tmp_path, capsys):
    (tmp_path / "cases.csv").write_text("age,dx,survtime,status\n61,01/02/2000,15,1\n70,03/04/2000,700,0\n")
    init(tmp_path / "cases.csv", tmp_path / "p.yaml")
    text = capsys.readouterr().out
    assert "61 to 70 years" in text and "Follow-up: 15 to 700 in the file's unit" in text
