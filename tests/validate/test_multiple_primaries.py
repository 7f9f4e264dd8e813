"""IARC's rules of 2004. Each patient's tumours are listed earliest first, and marked + if they are a new cancer."""

import polars as pl
import pytest

from registry_surv.errors import PipelineError
from tests.validate.records import quality, registry

CODES = {"topography": "topo", "morphology": "morph"}
PATIENTS = {
    "subsites of the colon": "+C182 8140/3, -C187 8480/3",
    "colon and rectum": "+C187 8140/3, +C209 8140/3, -C199 8140/3",
    "one urinary tract": "+C659 8120/3, -C679 8130/3, +C649 8120/3",
    "two types in a lung": "+C341 8070/3, +C343 8140/3, +C349 8041/3",
    "carcinoma NOS after a type": "+C341 8070/3, -C349 8010/3, -C349 8000/3",
    "carcinoma NOS is only one of two types": "+C349 8010/3, -C341 8140/3, +C343 8070/3",
    "carcinoma NOS is no sarcoma": "+C549 8010/3, +C542 8890/3",
    "B-cell tumours anywhere": "+C169 9699/3, -C770 9680/3, -C421 9732/3, +C421 9861/3, +C770 9650/3",
    "lymphoma NOS": "+C770 9590/3, -C169 9680/3, +C169 8140/3",
    "Kaposi sarcoma anywhere": "+C447 9140/3, -C059 9140/3",
    "in situ is left alone": "+C509 8500/2, +C509 8500/3, +C509 8500/2, -C504 8520/3",
    "but not in the bladder": "+C679 8130/2, -C679 8120/3",
    "unreadable codes are left alone": "+C509 9999/9, +C509 9999/9",
}


def patients(*histories):
    rows = [
        {"patient_id": number, "diagnosis_date": f"{1990 + year}-01-01", "new": tumour[0] == "+"}
        | {"topo": tumour[1:5], "morph": tumour[6:]}
        for number, history in enumerate(histories)
        for year, tumour in enumerate(history.split(", "))
    ]
    return registry(*reversed(rows))


def outcome(frame, first_tumour="iarc_2004", **keys):
    tables = quality(frame, by="id", first_tumour=first_tumour, **{"icd_o3": CODES} | keys)
    flow = tables["patient_flow"].filter(step="excluded").select("reason", "rows").rows()
    return tables["data_quality"].filter(pl.col("patients") == 1)["id"].to_list(), dict(flow)


def new_cancers(frame):
    return frame.filter("new")["id"].to_list()


def test_a_cancer_is_counted_once():
    frame = patients(*PATIENTS.values())
    repeats = frame.height - len(new_cancers(frame))
    assert outcome(frame) == (new_cancers(frame), {"same_cancer_as_an_earlier_record": repeats})


def test_an_excluded_cancer_still_counts_but_an_excluded_tumour_in_situ_does_not():
    frame = patients("-C509 8500/3, -C509 8500/3", "-C679 8130/2, +C679 8120/3")
    assert outcome(frame, exclusions={"early": "diagnosis_year = 1990"})[0] == new_cancers(frame)


def test_of_one_days_records_the_one_that_can_be_analysed_is_kept():
    same = {"patient_id": 1, "topo": "C509", "morph": "8500/3"}
    assert outcome(registry(same | {"basis": 0}, same, same), exclusions={"dco": "basis = 0"})[0] == [2]


def test_the_first_in_each_site_group_follows_and_the_group_names_the_columns():
    frame = patients("+C341 8070/3, -C343 8070/3, -C343 8140/3, +C619 8140/3")
    groups = {"site": {"from": "topo", "morphology": "morph", "icd_o3": "standard"}}
    found = outcome(frame, {"multiple_primaries": "iarc_2004", "within": "site"}, groups=groups, icd_o3=None)
    assert found == (new_cancers(frame), {"same_cancer_as_an_earlier_record": 1, "later_tumour": 1})


def test_own_rules(tmp_path):
    (tmp_path / "ours.yaml").write_text("sites: {bowel: C18-C20}\ntypes: {any: 8000-9993}\n")
    frame = patients("+C187 8140/3, -C209 8070/3, +C169 8140/3")
    assert outcome(frame, str(tmp_path / "ours.yaml"))[0] == new_cancers(frame)


def test_the_rule_says_what_it_lacks():
    frame = patients("+C509 8500")
    with pytest.raises(PipelineError, match="needs ICD-O-3"):
        outcome(frame, icd_o3=None)
    with pytest.raises(PipelineError, match="first_tumour: morph has no behaviour"):
        outcome(frame)
    with pytest.raises(PipelineError, match="hides a column"):
        outcome(frame, groups={"topo": {"from": "topo", "codes": {"a": "C509"}}})
