"""Groups from ICD-O-3. The expected groups follow the published definitions that the files in config/ name."""

import json

import pandas as pd
import polars as pl
import pytest

import registry_surv
from registry_surv.errors import PipelineError
from registry_surv.spec.groups import Group
from registry_surv.spec.icd_o3 import Classification
from tests.validate.records import STATUS, quality, registry

COLUMNS = {"from": "topo", "morphology": "morph", "behaviour": "beh"}
ENCR = {"PAT": 1, "Sex": 1, "Age": 70, "YoI": 2000, "MoI": 1, "YoF": 2001, "MoF": 1, "Surv_time": 366, "Vit_stat": 2}


def tumours(*rows):
    return registry(*(dict(zip(("topo", "morph", "beh"), row, strict=False)) for row in rows))


def grouped(frame, name="standard", **keys):
    """Each row's narrowest label, and the warnings."""
    tables = quality(frame, by=["id", "site"], groups={"site": COLUMNS | {"icd_o3": name} | keys})
    table = tables["data_quality"]
    plain = table.filter(~pl.col("is_total")) if "is_total" in table else table
    return plain["site"].to_list(), " ".join(tables["warnings"]["message"])


CASES = {
    "standard": {
        ("C16.9", 8140, 3): "Stomach",
        ("C16.9", 9680, 3): "Non-Hodgkin lymphoma",
        ("C77.0", 9663, 3): "Hodgkin lymphoma",
        ("C42.1", 9835, 3): "Acute lymphatic leukaemia",
        ("C42.1", 9732, 3): "Myeloma",
        ("C42.1", 9950, 3): "Other and unspecified",
        ("C44.5", 8743, 3): "Melanoma of skin",
        ("C80.9", 8720, 3): "Melanoma of skin",
        ("C51.9", 8720, 3): "Vulva",
        ("C44.3", 8070, 3): "Other skin",
        ("C44.6", 8890, 3): "Soft tissue",
        ("C54.2", 8890, 3): "Corpus uteri",
        ("C34.9", 9050, 3): "Other and unspecified",
        ("C10.1", 8070, 3): "Larynx",
        ("C67.2", 8130, 2): "Bladder and urinary tract",
        ("C70.0", 9530, 0): "Brain and central nervous system",
        ("C75.1", 8272, 0): "Other and unspecified",
        ("C50.4", 8500, 2): None,
        ("C64.9", 8290, 0): None,
    },
    "seer": {
        ("C18.7", 8140, 3): "Sigmoid Colon",
        ("C18", 8140, 3): "Large Intestine, NOS",
        ("C50.4", 8500, 2): "Breast",
        ("C16.9", 9699, 3): "NHL - Extranodal",
        ("C77.9", 9823, 3): "NHL - Nodal",
        ("C42.1", 9823, 3): "Chronic Lymphocytic Leukemia",
        ("C71.0", 9530, 3): "Cranial Nerves Other Nervous System",
        ("C44.3", 8090, 3): None,
    },
    "seer_2023": {
        ("C01.9", 8070, 3): "Oropharynx",
        ("C77.9", 9727, 3): "Precursor Lymphoid Neoplasms",  # in 2000
        ("C18.7", 8140, 1): None,
    },
    "iccc3": {
        ("C42.1", 9811, 3): "Ia Lymphoid leukaemias",
        ("C77.0", 9811, 3): "IIb Non-Hodgkin lymphomas (except Burkitt lymphoma)",
        ("C71.6", 9421, 1): "IIIb Astrocytomas",
        ("C69.2", 9510, 3): "V Retinoblastoma",
        ("C40.2", 9260, 3): "VIIIc Ewing tumour and related sarcomas of bone",
        ("C49.2", 9260, 3): "IXd Other specified soft tissue sarcomas",
        ("C75.3", 9080, 0): "Xa Intracranial and intraspinal germ cell tumours",
        ("C56.9", 9080, 0): None,
    },
}


@pytest.mark.parametrize("name", CASES)
def test_a_tumour_goes_by_its_site_type_and_behaviour(name):
    assert grouped(tumours(*CASES[name]), name)[0] == list(CASES[name].values())


def test_standard_has_the_labels_totals_and_standards_of_icd10():
    ours = Group.model_validate(COLUMNS | {"icd_o3": "standard"})
    theirs = Group.model_validate({"from": "code", "icd10": "standard"})
    assert (ours.levels(), ours.overlapping(), ours.standards) == (
        theirs.levels(),
        theirs.overlapping(),
        theirs.standards,
    )
    assert Group.model_validate(ours.model_dump(mode="json")).levels() == theirs.levels()


def test_all_sites_has_the_d_codes_of_nordcan():
    frame = registry(*({"code": code} for code in ("D35.2", "D44.5", "D45", "D46.9", "D47.3", "D35.1", "D44.0", "D48")))
    table = quality(frame, by="site", groups={"site": {"from": "code", "icd10": "standard"}})["data_quality"]
    assert table.filter(pl.col("site").str.starts_with("All sites"))["patients"].to_list() == [5, 5, 5]


@pytest.mark.parametrize(
    ("rows", "keys"),
    [
        ([(19, 80703), (163, 96803), (509, 85002)], {"behaviour": None}),
        ([(1.9, 8070.0, 3.0), (16.3, 9680.0, 3.0), (50.0, 8500.0, 2.0)], {}),
        ([("c019", "M-8070/3", None), ("C16.3", "9680", "Malignant"), ("509", "8500/2", "2")], {}),
        ([("C019", "8070"), ("C163", "9680"), ("C509", "8500/2")], {"behaviour": 3}),
    ],
)
def test_the_ways_of_writing_the_codes_agree(rows, keys):
    labels, warnings = grouped(tumours(*rows), **keys)
    assert labels == ["Lip, mouth and other pharynx", "Non-Hodgkin lymphoma", None]
    assert "cannot be classified" not in warnings


def test_a_label_outranks_the_number_that_encodes_it(tmp_path):
    frame = pd.DataFrame(tumours(("C50.9", "8500/3"), ("C61.9", "8140/3")).to_dict(as_series=False))
    frame.astype({"topo": "category", "morph": "category"}).to_stata(tmp_path / "cases.dta", write_index=False)
    assert grouped(tmp_path / "cases.dta", behaviour=None)[0] == ["Breast", "Prostate"]


def test_codes_that_cannot_be_read_are_counted_and_never_guessed():
    frame = tumours(
        ("C169", None, 3), ("C435", "8720", 3), ("C509", "8500/2", 3), ("C509", "8500", None), ("C61", "8140", 3)
    )
    labels, warnings = grouped(frame)
    assert labels == [None, None, None, None, "Prostate"]
    for words in ("no ICD-O-3 morphology in 1 row", "an ICD-10 code", "disagree", "no ICD-O-3 behaviour in 1 row"):
        assert words in warnings
    assert "missing in 4 analysed rows" in warnings


def test_two_digit_sites_are_not_taken_for_the_mouth():
    with pytest.raises(PipelineError, match="seems to hold two-digit sites"):
        grouped(tumours((18, 8140, 3), (34, 8140, 3), (50, 8500, 3)))
    assert "50 is C05.0" in grouped(tumours((50, 8500, 3), (61, 8140, 3)))[1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"behaviour": None}, "morph has no behaviour in its codes"),
        ({"morphology": None}, "needs 'morphology'"),
        ({"morphology": "morf"}, r"morphology: there is no column 'morf'"),
        ({"icd_o3": "iccc"}, "Did you mean 'iccc3'"),
        ({"icd_o3": None, "icd10": "standard"}, "add 'icd_o3: standard'"),
        ({"icd_o3": "seer", "icd10": "standard"}, "exactly one"),
        ({"icd_o3": {"groups": {"a": "8500/3 at C50"}}}, "a: '8500/3' is not"),
        ({"icd_o3": {"groups": {"a": "8500-8400"}}}, "holds no code"),
        ({"icd_o3": {"groups": {"a": "C50;"}}}, "a: '' is not"),
        ({"icd_o3": {"groups": {"a": "C50"}, "totals": {"b": "a to c"}}}, "'a to c' is not a name"),
    ],
)
def test_mistakes_are_explained(keys, message):
    with pytest.raises(PipelineError, match=message):
        grouped(tumours(("C509", 8500, 3)), **keys)


def test_own_rules_and_own_icd10_ranges(tmp_path):
    rules, ranges = tmp_path / "rules.yaml", tmp_path / "ranges.yaml"
    rules.write_text("terms: {liver: C22}\ngroups:\n  HCC: 8170-8175 at liver, /3\n  Rest: liver; 8160\n")
    ranges.write_text("icd10: {HCC: C22.0, Rest: C22.1-9}\n")
    frame = tumours(("C220", 8170, 3), ("C220", 8160, 3), ("C509", 8500, 3))
    for keys in ({"icd_o3": str(rules)}, {"icd_o3": str(ranges)}, {"icd10": str(ranges)}):
        assert grouped(frame, **keys)[0] == ["HCC", "Rest", None]


def test_each_combination_is_resolved_once(monkeypatch):
    asked, key_of = [], Classification.key_of
    monkeypatch.setattr(Classification, "key_of", lambda self, tumour: asked.append(tumour) or key_of(self, tumour))
    grouped(tumours(*[("C509", 8500, 3), ("C619", 8140, 3)] * 20))
    assert len(asked) == 2


def test_a_layout_names_the_columns_and_refuses_icd10_on_its_topography():
    frame = pl.DataFrame([ENCR | {"Topo": "C169", "Morpho": 9680, "Beh": 3}])

    def label(group, **keys):
        tables = registry_surv.data_quality(frame, layout="encr_jrc", groups={"site": group}, by="site", **keys)
        return tables["data_quality"]["site"][0]

    assert label({"from": "Topo", "icd_o3": "standard"}) == "Non-Hodgkin lymphoma"
    with pytest.raises(PipelineError, match=r"Write `site: \{from: topo, icd_o3: standard\}`"):
        label({"from": "topo", "icd10": "standard"})
    assert label({"from": "Topo", "icd10": "standard"}, icd_o3=None) == "Stomach"  # the user vouches for ICD-10


def test_every_kind_of_group_counts_what_it_leaves_out_and_names_no_rare_code(tmp_path):
    rare, excluded = {"code": "D13.7", "region": "Isle", "age": 9}, {"code": "D24", "basis": 0}
    registry(*[{"code": "D05.1"}] * 20, rare, excluded, {}, {"code": None}).write_csv(tmp_path / "cases.csv")
    groups = {
        "site": {"from": "code", "icd10": "standard"},
        "region": {"from": "region", "codes": {"north": "North"}},
        "band": {"from": "age", "breaks": [15]},
        "whole": {"from": "age", "breaks": [0]},
    }
    patients = {"path": "cases.csv", "columns": {"age": "age", "status": "status"}, "status": STATUS}
    pipeline = {"patients": patients, "groups": groups, "exclusions": {"dco": "basis = 0"}}
    (tmp_path / "p.yaml").write_text(json.dumps(pipeline | {"analyses": {"q": {"kind": "data_quality"}}}))
    run = registry_surv.run_pipeline(tmp_path / "p.yaml", tmp_path / "run")
    counts = registry_surv.query(run, "FROM run.data_quality WHERE measure LIKE 'in no group%'").rows()
    assert counts == [("in no group of site", 21), ("in no group of region", 1), ("in no group of band", 1)]
    warnings = " ".join(registry_surv.query(run, "FROM run.warnings")["message"])
    assert "D05.1 (20)" in warnings and "region is missing in 1 analysed row" in warnings
    assert not any(code in warnings for code in ("D13", "Isle", "D24"))
