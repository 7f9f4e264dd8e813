import json
from datetime import date

import pytest

import registry_surv
from registry_surv.resources import bundled
from tests.popmort_tables import long_table
from tests.validate.records import ROLES, STATUS, quality, registry


def test_data_quality_by_stratum_with_one_that_is_wholly_excluded():
    frame = registry(
        {"exit_date": "2000-01-01"},
        {"status": 2, "age": 99},
        {"status": 0, "age": 97, "exit_date": "2004-01-01"},
        {"status": 0, "diagnosis_date": "2000-01", "exit_date": "2000-12-31"},
        {"region": "South", "basis": 0},
    )
    keys = {"by": "region", "totals": "region", "exclusions": {"dco": "basis = 0"}}
    tables = quality(frame, long_table(), popmort_keys={"carry_forward": 2}, **keys)
    north, south, total = tables["data_quality"].to_dicts()
    counts = ("records", "patients", "imputed_dates", "zero_survival", "lost_to_follow_up", "deaths", "old_survivors")
    assert [north[name] for name in counts] == [4, 4, 1, 1, 1, 1, 1]
    assert [south[name] for name in counts] == [1, 0, 0, 0, 0, 0, 0]
    assert (total["records"], total["excluded"], total["is_total"]) == (5, 1, True)
    # The table ends with 2001, and only the third patient is followed in 2002 and 2003.
    assert north["carried_person_years"] == pytest.approx(2)
    days = 366 + 1461 + (date(2000, 12, 31) - date(2000, 1, 16)).days
    assert north["person_years"] == pytest.approx(days / 365.25, abs=1.01 / 365.25)
    assert tables["exclusions"]["share"].to_list() == [0, 1, 0.2]


def test_own_copies_of_the_rules_reach_the_manifest_and_the_report_hides_small_counts(tmp_path):
    registry(*[{"basis": 0}] * 3, *[{"exit_date": "2014-06-01", "status": 0}] * 37).write_csv(tmp_path / "cases.csv")
    (tmp_path / "rules.yaml").write_text("death_certificate_only: basis = 0\nzero_survival:\n")
    (tmp_path / "sites.yaml").write_bytes((bundled("config") / "site_groups/standard.yaml").read_bytes())
    pipeline = {
        "patients": {"path": "cases.csv", "columns": ROLES, "status": STATUS},
        "popmort": {"table": "finland", "carry_forward": 1},
        "study_rules": "rules.yaml",
        "groups": {"site": {"from": "code", "icd10": "sites.yaml"}},
        "analyses": {"quality": {"kind": "data_quality", "by": "site"}},
        "report": {"formats": ["html"], "rules": "standard"},
    }
    (tmp_path / "p.yaml").write_text(json.dumps(pipeline))
    run = registry_surv.run_pipeline(tmp_path / "p.yaml", tmp_path / "run")
    resolved = json.loads((run / "manifest.json").read_text())["pipeline"]
    assert resolved["exclusions"]["zero_survival"] == "exit_date = diagnosis_date"
    assert resolved["groups"]["site"]["icd10"]["Colon"] == ["C18"]
    report = (run / "report.html").read_text(encoding="utf-8")
    assert "Quality of follow-up" in report
    assert "rates carried forward" in report
    assert not any(f">{exact}<" in report for exact in ("37", "7.5"))
