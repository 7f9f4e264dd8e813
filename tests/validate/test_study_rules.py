import polars as pl
import pytest

import registry_surv
from registry_surv.errors import PipelineError
from registry_surv.spec.groups import Group, icd10_key, icd10_keys
from tests.validate.records import ROLES, quality, registry

OWN = {"death_certificate_only": "basis = 0", "autopsy_only": "autopsy = 1", "not_malignant": False}
SITES = {"site": {"from": "code", "icd10": "standard"}}


def excluded(tables):
    return tables["exclusions"].select("reason", "excluded").rows()


def kept(frame, **keys):
    return quality(frame, by="id", **keys)["data_quality"].filter(pl.col("patients") == 1)["id"].to_list()


def test_standard_rules_count_a_record_under_the_first_that_it_meets():
    at_once = {"exit_date": "2000-01-01"}
    frame = registry(
        {"basis": 0} | at_once, {"autopsy": 1} | at_once, at_once, *({"age": age} for age in (14.9, 15, 99.9, 100))
    )
    assert excluded(quality(frame, study_rules="standard", exclusions={"old": "age > 99"} | OWN)) == [
        ("death_certificate_only", 1),
        ("autopsy_only", 1),
        ("age_outside_15_to_99", 2),
        ("zero_survival", 1),
        ("old", 1),
    ]


def test_a_rule_that_depends_on_the_file_is_never_guessed():
    with pytest.raises(PipelineError, match="how your file shows death_certificate_only, autopsy_only, not_malignant"):
        quality(registry({}), study_rules="standard")
    with pytest.raises(PipelineError, match="Did you mean 'standard'"):
        quality(registry({}), study_rules="standrad")


def test_zero_completed_months_is_not_zero_survival():
    frame = registry({"months": 0}, {"months": 5})
    keys = {"columns": {"age": "age", "survival_time": "months", "status": "status"}, "time_unit": "months"}
    assert excluded(quality(frame, study_rules="standard", exclusions=OWN, **keys))[-1] == ("zero_survival", 1)
    with pytest.raises(PipelineError, match="how your file shows zero_survival"):
        quality(frame, study_rules="standard", exclusions=OWN, completed_units=True, **keys)


FLAG = "Complete dates are available and there are {} days of survival"
LAYOUT_ROWS = {
    "nordcan": (
        {"pat": 1, "sex": 1, "date_of_birth": "1930-01-01", "date_of_incidence": "2000-01-01", "vit_sta": 2}
        | {"end_of_followup": "2001-01-01", "bod": 7, "autopsy": 0, "beh": 3},
        [{"bod": 0}, {"autopsy": 1}, {"beh": 2}, {"date_of_birth": "1990-01-01"}, {"end_of_followup": "2000-01-01"}],
    ),
    "encr_jrc": (
        {"PAT": 1, "Sex": 1, "Age": 70, "YoI": 2000, "MoI": 1, "YoF": 2000, "MoF": 1, "Surv_time": 9, "Vit_stat": 2}
        | {"BoD": 7, "Autopsy": 0, "Beh": 3},
        [{"BoD": 0}, {"Autopsy": 1}, {"Beh": 0}, {"Age": 3}, {"Surv_time": 0}],
    ),
    "naaccr": (
        {"patientKey": "1/1", "sex": 1, "dateOfBirth": "19300101", "dateOfDiagnosis": "20000101", "vitalStatus": 0}
        | {"dateOfLastContact": "20010101", "typeOfReportingSource": "1", "behaviorCodeIcdO3": "3"},
        [
            *({"typeOfReportingSource": source} for source in "76"),
            {"behaviorCodeIcdO3": "2"},
            {"dateOfBirth": "19900101"},
            {"dateOfLastContact": "20000101"},
        ],
    ),
    "seer": (
        {"Sex": "Male", "age": "70 years", "Year of diagnosis": 2000, "Survival months": "0000", "vital_status": "Dead"}
        | {"Type of Reporting Source": "Laboratory only", "Behavior code ICD-O-3": "Malignant"}
        | {"Survival months flag": FLAG.format("more than 0")},
        [
            *({"Type of Reporting Source": source} for source in ("Death certificate only", "Autopsy only")),
            {"Behavior code ICD-O-3": "In situ"},
            {"age": "03 years"},
            {"Survival months flag": FLAG.format(0)},
        ],
    ),
}


@pytest.mark.parametrize("layout", LAYOUT_ROWS)
def test_a_layout_supplies_the_conditions(layout):
    usual, changes = LAYOUT_ROWS[layout]
    frame = pl.DataFrame([usual, *(usual | change for change in changes)])
    tables = registry_surv.data_quality(frame, layout=layout, study_rules="standard")
    assert tables["exclusions"]["excluded"].to_list() == [1] * 5
    assert tables["data_quality"]["patients"].to_list() == [1]


def test_first_tumour_of_the_patient_or_within_the_site_group():
    frame = registry(
        {"patient_id": 1, "diagnosis_date": "2000-06-01", "code": "C18.2"},
        {"patient_id": 1, "diagnosis_date": "2000-09-01", "code": "C61"},
        {"patient_id": 1, "diagnosis_date": "2000-02-01"},
        {"patient_id": 2, "diagnosis_date": "1990-01-01"},
        {"patient_id": 2},
    )
    early = {"exclusions": {"early": "diagnosis_year < 1995"}}
    assert kept(frame, first_tumour="patient") == [3, 4]
    assert kept(frame, first_tumour="site", groups=SITES) == [2, 3, 4]
    assert kept(frame, first_tumour="patient", **early) == [3, 5]
    assert kept(frame, first_tumour={"among": "all"}, **early) == [3]


def test_tumours_of_one_day_are_settled_by_id_or_order_and_not_by_the_rows_order():
    frame = registry({"patient_id": 1, "sequence": 2}, {"patient_id": 1, "sequence": 1}).reverse()
    assert kept(frame, first_tumour="patient") == [1]
    assert "1 tumour tied" in quality(frame, first_tumour="patient")["warnings"]["message"][0]
    assert kept(frame, first_tumour={"order": ["diagnosis_date", "sequence"]}) == [2]


def test_first_tumour_needs_a_patient_id_and_real_columns():
    with pytest.raises(PipelineError, match=r"needs patients.columns.patient_id(.|\n)*no column 'cite'"):
        quality(registry({}), columns=ROLES | {"patient_id": None}, first_tumour="cite")


def test_standard_site_groups_hold_each_cancer_once_and_have_their_icss_standard():
    group = Group.model_validate(SITES["site"] | {"standards": {"Breast": "icss2"}})
    totals = group.overlapping()
    plain = {label: keys for label, keys in group.members().items() if label not in totals}
    assert len(totals) == 6
    # ICD-10 has no C27-C29, C35-C36, C42, C59, C87 or C89.
    unused = icd10_keys(["C27-C29, C35-C36, C42, C59, C87, C89"])
    assert sorted(key for keys in plain.values() for key in keys) == sorted(group.members()["All sites"] - unused)
    for code, label, standard in [
        ("C10.1", "Larynx", None),
        ("C119", "Nasopharynx", "icss2"),
        ("D09.0", "Bladder and urinary tract", None),
        ("C91.0", "Acute lymphatic leukaemia", "icss3"),
        ("C50", "Breast", "icss2"),
    ]:
        assert icd10_key(code) in plain[label]
        assert group.standards.get(label) == standard


def test_topography_given_as_icd10_is_warned_of():
    assert "ICD-O-3" in quality(registry({}, {"code": "C421"}), groups=SITES)["warnings"]["message"][0]
