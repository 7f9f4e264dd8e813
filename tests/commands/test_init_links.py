"""From an extract of several files to a report, with no other program."""

import polars as pl
import pytest
import yaml

import registry_surv
from registry_surv.commands.proposals import propose_roles
from registry_surv.commands.starter import write_starter
from registry_surv.errors import PipelineError
from tests.validate.extracts import extract


@pytest.mark.parametrize(
    ("names", "exit_roles"),
    [
        (["dx", "date_of_death", "date_of_last_contact"], {"death_date", "last_contact_date"}),
        (["dx", "Sterbedatum"], {"death_date"}),
        (["dx", "date_of_death", "exit_date"], {"exit_date"}),
        (["dx", "last_contact"], {"exit_date"}),
        (["days_to_death", "days_to_last_followup"], {"death_time", "last_contact_time"}),
        (["death_days_to", "last_contact_days_to"], {"death_time", "last_contact_time"}),
        (["dx", "death_date", "OS_MONTHS", "OS_STATUS"], {"survival_time", "status"}),
        (["cause_of_death"], {"cause_of_death"}),
    ],
)
def test_the_roles_of_the_exit(names, exit_roles):
    assert propose_roles(dict.fromkeys(names, "VARCHAR")).keys() - {"diagnosis_date"} == exit_roles


def test_three_files_reach_a_report(tmp_path):
    people = extract((30, 1, 1), (70, None, 1)).with_columns(postcode=pl.col("person") % 2 + 1000, sex=2)
    people.select("postcode", "sex", person_id="person", diagnosis_date="dx").write_csv(tmp_path / "tumours.csv")
    deaths = people.drop_nulls("died").select(pat_id="person", date_of_death="died", cause_of_death=pl.lit("C50.9"))
    deaths.write_parquet(tmp_path / "deaths.parquet")
    pl.DataFrame({"postcode": [1000, 1001], "deprivation": ["low", "high"]}).write_csv(tmp_path / "areas.csv")
    out, links = tmp_path / "first.yaml", [tmp_path / "deaths.parquet", tmp_path / "areas.csv"]
    (question,) = write_starter(tmp_path / "tumours.csv", out, [], links)[1]
    assert "presumed_alive" in question

    text = (
        out.read_text()
        .replace("# presumed_alive", "presumed_alive")
        .replace("# follow_up_end: YYYY", "follow_up_end: 2015")
    )
    assert [link["by"] for link in yaml.safe_load(text)["patients"]["link"]] == [{"person_id": "pat_id"}, "postcode"]
    out.write_text(text.replace("by: [sex]", "by: [sex, deprivation]"))
    folder = registry_surv.run_pipeline(out, tmp_path / "run")
    found = registry_surv.query(folder, "SELECT estimate FROM run.published WHERE time = 5 AND measure LIKE 'obs%'")
    assert set(found["estimate"]) == {0.7} and (folder / "report.html").exists()


def test_a_file_with_no_key_is_not_guessed_at(tmp_path):
    extract((30, 1, 1)).write_csv(tmp_path / "tumours.csv")
    pl.DataFrame({"other": [1, 2]}).write_csv(tmp_path / "areas.csv")
    with pytest.raises(PipelineError, match="no key can be proposed"):
        write_starter(tmp_path / "tumours.csv", tmp_path / "first.yaml", [], [tmp_path / "areas.csv"])
