"""What users of SAS, Stata and Windows type by habit gets advice, and never the wrong patients."""

import pytest

import registry_surv
from registry_surv import DataError, PipelineError

PIPELINE = """\
patients:
  path: cases.csv
  columns: {survival_time: years, diagnosis_date: dx, status: vital}
  status: {dead: [dead], alive: [alive]}
  time_unit: years
analyses:
  all:
    kind: life_table
    breaks: 0 to 1
"""


def check(folder, line="", old="", new=""):
    rows = "0.5,2005-03-01,dead,1,South\n2,2005-03-01,alive,2,south\n2,2005-03-01,alive,3,South\n" * 20
    (folder / "cases.csv").write_text("years,dx,vital,stage,region\n" + rows)
    (folder / "p.yaml").write_text(f"{PIPELINE.replace(old, new)}    {line}\n")
    return registry_surv.check_pipeline(folder / "p.yaml")


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("where: !missing(stage)", "line 10: a value cannot start with '!'"),
        ("where: stage = 1 or 2", "write stage in (1, 2)"),
        ("where: region = 'North' or 'South'", "each side of"),
        ("where: stage <> null", "'is not null'"),
        ("where: region <> 'south'", "has this code as 'South'"),
        ("where: stage == 1 & years > 1", "'and' and 'or'"),
        ("where: stage ne .", "'is not null'"),
        ("where: inlist(stage, 1, 2)", "'stage in (1, 2)'"),
        ("where: diagnosis_date >= 2005-01-01", "'2005-01-31', in quotes"),
        ("by: stage, region", "Write a list as [stage, region]"),
        ('title: "C:\\data"', "single quotes"),
    ],
)
def test_a_habit_is_refused_with_what_to_write(tmp_path, line, advice):
    with pytest.raises(PipelineError) as error:
        check(tmp_path, line)
    assert advice in str(error.value)


def test_a_code_may_be_listed_in_several_spellings_or_be_absent(tmp_path):
    flow = check(tmp_path, "where: (region in ('south', 'South', 'North') and true) or stage is null")
    assert flow.filter(step="analysed")["rows"].min() == 60


def test_an_unlisted_status_that_many_share_is_named(tmp_path):
    with pytest.raises(DataError, match=r"not a known code \(alive\): 40 rows"):
        check(tmp_path, old="[alive]", new="[0]")


def test_strata_by_id_come_with_a_warning_about_privacy(tmp_path):
    (tmp_path / "cases.csv").write_text("number,years,dead\n7,0.5,1\n8,2,0\n")
    columns = {"id": "number", "survival_time": "years", "status": "dead"}
    keys = {"columns": columns, "status": {"dead": 1, "alive": 0}, "time_unit": "years", "breaks": [0, 1]}
    for by, warnings in (("Number", 1), ("dead", 0)):
        messages = registry_surv.life_table(tmp_path / "cases.csv", by=by, **keys)["warnings"]["message"]
        assert messages.str.contains("single patients").sum() == warnings
