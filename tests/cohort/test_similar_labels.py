"""Labels that look like one label typed in two ways."""

import pytest

from registry_surv.cohort.similar_labels import bare_label
from tests.validate.extracts import curve, extract, said

ALIKE = """Lung|Lung.|lung,|'Lung'|Lung*; Côlon|Colon; Non-Hodgkin|Non Hodgkin|NonHodgkin; Lung, NOS|Lung (NOS);
    15-44|15 \N{EN DASH} 44; C18.1|C181|C18.1.; Stage 1|Stage_1|Stage1; ER+|ER +; St. Olav|St Olav"""
APART = "C18.1|C1.81; 1.1|11|1-1|1 1; ER+|ER-|ER; ER-/PR+|ER+/PR-|ER/PR+; I-II|III; <5|>5|5|-5|.5|5+; A-B|AB; 1,5|15"


@pytest.mark.parametrize("text", [ALIKE, APART])
def test_only_marks_without_a_meaning_are_dropped(text):
    for labels in (each.strip().split("|") for each in text.split(";")):
        assert len(set(map(bare_label, labels))) == (1 if text is ALIKE else len(labels)), labels


def test_the_strata_stay_apart_and_a_rare_label_is_not_quoted():
    sizes = {"Lung": 40, "Lung.": 20, "Colon": 30, "Colon;": 2, "ER+": 25, "ER-": 25}
    result = curve(extract(*((size, 1, 1, {"site": site}) for site, size in sizes.items())), by="site")
    assert set(result["summary"]["site"]) == set(sizes)
    assert (
        "'Lung' with 40 patients and 'Lung.' with 20 patients; "
        "'Colon' with 30 patients and a label (not shown) with 2 patients. If"
    ) in said(result)
