import polars as pl
import pytest
import yaml

import registry_surv
from registry_surv.commands.init import init

TIMES = {"survival_years": [1, 2, 3], "status": [1, 0, 1]}
ICD10 = ["C50.9", "C83.3", "C43.5"]
SITES = ["C50.9", "C16.9", "C44.5"]


def started(tmp_path, frame):
    frame.write_csv(tmp_path / "cases.csv", separator=";")
    init(tmp_path / "cases.csv", tmp_path / "cases.yaml")
    return (tmp_path / "cases.yaml").read_text()


def test_an_encr_extract_goes_from_init_to_a_report_by_site(tmp_path):
    # Of each kind's 40 patients, so many die after 100 days. The others are followed for 6 years.
    kinds = {("C169", 8140, 3): 30, ("C169", 9680, 3): 20, ("C445", 8720, 3): 10, ("C509", 8500, 2): 0}
    rows = [
        {"PAT": 100 * kind + n, "MoB": 3, "YoB": 1950, "Age": 60, "Sex": 2, "TUM": 1, "MoI": 6, "YoI": 2010, "BoD": 7}
        | {"Topo": site, "Morpho": type_, "Beh": behaviour, "Autopsy": 0}
        | {"Vit_stat": 0, "MoF": 9, "YoF": 2010, "Surv_time": 100}
        | ({} if n < deaths else {"Vit_stat": 1, "MoF": 6, "YoF": 2016, "Surv_time": 2192})
        for kind, ((site, type_, behaviour), deaths) in enumerate(kinds.items())
        for n in range(40)
    ]
    text = started(tmp_path, pl.DataFrame(rows))
    assert "site_group: {from: Topo, icd_o3: standard}" in text
    (tmp_path / "cases.yaml").write_text(
        text.replace("patients:\n", "patients:\n  status: {dead: [0], alive: [1]}\n", 1)
    )
    run = registry_surv.run_pipeline(tmp_path / "cases.yaml", tmp_path / "run")
    at_five = dict(
        registry_surv.query(run, "SELECT site_group, observed FROM by_site.life_table WHERE t_end = 5").rows()
    )
    expected = {"Stomach": 0.25, "Non-Hodgkin lymphoma": 0.5, "Melanoma of skin": 0.75, "All sites": 0.5, None: 1}
    assert {site: at_five[site] for site in expected} == pytest.approx(expected)
    report = (run / "report.html").read_text(encoding="utf-8")
    for words in (
        "derived from ICD-O-3 codes. The rules follow IARC",
        "Definition of site group",
        "In no group of site group",
    ):
        assert words in report


@pytest.mark.parametrize(
    ("columns", "group"),
    [
        (
            {"Top": [509, 169, 19], "Mor": [8500, 9680, 8070], "Beh": [3, 3, 2], "I10": ICD10},
            {"from": "Top", "icd_o3": "standard", "morphology": "Mor", "behaviour": "Beh"},
        ),
        (
            {"site": SITES, "histology": ["8500/3", "9680/3", "8720/3"]},
            {"from": "site", "icd_o3": "standard", "morphology": "histology"},
        ),
        ({"cause_icd10": ICD10, "Diagnose_ICD10_Code": SITES}, {"from": "Diagnose_ICD10_Code", "icd10": "standard"}),
        ({"site": ICD10, "morphology": [85003, 96803, 87203]}, {"from": "site", "icd10": "standard"}),
    ],
)
def test_plain_codes_get_a_group_and_an_analysis_without_a_layout(tmp_path, columns, group):
    pipeline = yaml.safe_load(started(tmp_path, pl.DataFrame(TIMES | columns)))
    assert pipeline["groups"] == {"site_group": group}
    assert pipeline["analyses"]["by_site"]["by"] == ["site_group"]


@pytest.mark.parametrize(
    ("columns", "question"),
    [
        ({"site": SITES}, "if site is ICD-10"),
        ({"topography": SITES}, "name the `morphology`"),
        ({"topography": SITES, "morphology": [8500, 9680, 8720]}, "name the column of `behaviour`"),
        ({"site": [1, 2, 3], "morphology": [85003, 96803, 87203], "cause_of_death": ICD10}, None),
    ],
)
def test_doubtful_codes_are_not_guessed(tmp_path, columns, question):
    text = started(tmp_path, pl.DataFrame(TIMES | columns))
    assert "groups" not in yaml.safe_load(text) and "by_site" not in text
    assert question in text if question else "site_group" not in text
