import json

import registry_surv
from tests.validate.records import ROLES, STATUS, registry


def test_the_methods_define_the_groups_and_only_the_totals_that_are_published(tmp_path):
    registry({"topo": "C187", "morph": "8140/3"}, {"topo": "C619", "morph": "8140/3"}).write_csv(tmp_path / "cases.csv")
    pipeline = {
        "patients": {"path": "cases.csv", "columns": ROLES, "status": STATUS},
        "groups": {"site": {"from": "topo", "morphology": "morph", "icd_o3": "seer"}},
        "first_tumour": "iarc_2004",
        "analyses": {"a": {"kind": "life_table", "by": "site", "where": "site = 'Prostate'", "breaks": [0, 1]}},
        "report": {"formats": ["html"]},
    }
    (tmp_path / "p.yaml").write_text(json.dumps(pipeline))
    report = (registry_surv.run_pipeline(tmp_path / "p.yaml", tmp_path / "run") / "report.html").read_text("utf-8")
    for words in ("Site Recode ICD-O-3/WHO 2008", "solid at C61", "“solid” is 8000-9589", "Multiple Primary Cancers"):
        assert words in report
    assert "All Sites" not in report
