import pytest
import yaml

import registry_surv
from registry_surv.commands.init import init
from registry_surv.commands.run import check
from registry_surv.errors import DataError, PipelineError


def written(tmp_path, content, *settings):
    (tmp_path / "our cases #1.csv").write_text(content)
    init(tmp_path / "our cases #1.csv", tmp_path / "study" / "pipeline.yaml", list(settings))
    return (tmp_path / "study" / "pipeline.yaml").read_text()


def test_init_proposes_roles_and_runs_once_the_user_says_who_died(tmp_path):
    text = written(
        tmp_path,
        "Tumour ID,Gender,DOB,Date of diagnosis,last_contact,Vital status,Name\n"
        + "".join(f"{n},F,1950-01-01,2000-01-01,2001-02-03,{n % 2 + 1},Secret\n" for n in range(5)),
    )
    assert yaml.safe_load(text)["patients"]["columns"] == {
        "id": "Tumour ID",
        "sex": "Gender",
        "birth_date": "DOB",
        "diagnosis_date": "Date of diagnosis",
        "exit_date": "last_contact",
        "status": "Vital status",
    }
    assert "1: 3 rows" in text and "2: 2 rows" in text and "Secret" not in text
    pipeline = tmp_path / "study" / "pipeline.yaml"
    with pytest.raises(PipelineError, match=r"status\.dead"):
        registry_surv.check_pipeline(pipeline)
    pipeline.write_text(text.replace("dead: []", "dead: [2]").replace("alive: []", "alive: [1]"))
    assert registry_surv.check_pipeline(pipeline).filter(step="analysed")["rows"][0] == 5
    with pytest.raises(PipelineError, match="exists already"):
        init(tmp_path / "our cases #1.csv", pipeline)


def test_check_does_not_say_ready_without_the_rows_that_would_be_rejected(tmp_path, capsys):
    text = written(tmp_path, "survival_years,status\n-1,1\n" + "2,0\n1,1\n" * 600)
    pipeline = tmp_path / "study" / "pipeline.yaml"
    pipeline.write_text(text.replace("dead: []", "dead: [1]").replace("alive: []", "alive: [0]"))
    check(pipeline)
    printed = capsys.readouterr().out
    assert "ready to run, but 1 row would be rejected" in printed
    assert [line.split()[-1] for line in printed.splitlines()[-4:]] == ["1,201", "1", "1,200", "1,200"]


def test_init_asks_what_the_data_cannot_settle(tmp_path, capsys):
    text = written(tmp_path, "sex~dx~survtime~status\n0~01/02/2000~5~1\n1~03/04/2000~7~0\n", "delimiter=~")
    asked = capsys.readouterr().out
    assert all(key in asked for key in ("status codes", "each sex", "time_unit", "date_format"))
    assert yaml.safe_load(text)["patients"]["delimiter"] == "~"


def test_init_does_not_list_a_column_with_many_values(tmp_path):
    assert "Secret" not in written(tmp_path, "id,status\n" + "".join(f"{n},Secret {n}\n" for n in range(30)))


def test_init_lists_no_value_that_few_rows_share(tmp_path, capsys):
    text = written(tmp_path, "years,status\n" + "1.5,In care\n" * 20 + "2,Secret\n3,dead\n")
    assert "In care: 20 rows" in text and "dead: 1 row" in text and "1 value too rare to show" in text
    assert "Secret" not in text + capsys.readouterr().out


@pytest.mark.parametrize("settings", [[], ["header_line=1"]], ids=str)
def test_init_takes_no_patient_for_a_header(tmp_path, settings):
    with pytest.raises(DataError, match="no header") as refusal:
        written(tmp_path, "".join(f"Secret {name},F,Oslo,C50,dead,{len(name)}\n" for name in ("A", "Bo")), *settings)
    assert "Secret" not in str(refusal.value) and not (tmp_path / "study").exists()


def test_init_knows_the_status_and_the_months_of_a_seer_listing_with_age_bands(tmp_path):
    status = "Vital status recode (study cutoff used)"
    rows = "Male,60-64 years,0007,Dead\nMale,90+ years,9999,Alive\n"
    patients = yaml.safe_load(written(tmp_path, f"Sex,Age recode,Survival months,{status}\n{rows}"))["patients"]
    assert patients["columns"] == {"sex": "Sex", "survival_time": "Survival months", "status": status}
    assert patients["completed_units"] and "9999" in patients["unknown"]["Survival months"]


def test_init_only_asks_whether_other_whole_months_are_rounded_down(tmp_path, capsys):
    assert "completed_units" not in yaml.safe_load(written(tmp_path, "survival_months,vital_status\n3,1\n"))["patients"]
    assert "set completed_units" in capsys.readouterr().out


def test_init_takes_the_positions_of_fixed_width_text(tmp_path):
    patients = yaml.safe_load(written(tmp_path, "0121\n0240\n", "positions=survtime:1-3,status:4"))["patients"]
    assert patients["positions"] == {"survtime": "1-3", "status": "4"} and "status" in patients["columns"]


def test_init_recognises_a_layout(tmp_path):
    header = "pat;date_of_birth;sex;date_of_incidence;vit_sta;end_of_followup\n"
    text = written(tmp_path, header + "1;1950-01-01;1;2000-01-01;2;2001-01-01\n")
    assert yaml.safe_load(text)["patients"]["layout"] == "nordcan"


@pytest.mark.parametrize(("file", "written"), [("cases.csv", "cases.yaml"), ("All cases.v2.csv", "All-cases.yaml")])
def test_init_names_the_pipeline_after_the_file_as_the_readme_says(tmp_path, monkeypatch, file, written):
    monkeypatch.chdir(tmp_path)
    (tmp_path / file).write_text("years,status\n1,0\n2,1\n")
    init(tmp_path / file)
    with pytest.raises(PipelineError, match=r"status\.dead: this cannot be empty"):
        registry_surv.check_pipeline(written)
    with pytest.raises(PipelineError, match="is a data file"):
        check(tmp_path / file)
