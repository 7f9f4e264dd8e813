import pytest

from registry_surv.ingest import icd_o3


@pytest.mark.parametrize(
    ("key", "texts"),
    [
        ("C509", ["C50.9", "c509", " C 50.9 ", "509", "509.0", "50.9", "50,9", "C50.9-Breast, NOS"]),
        ("C019", ["C01.9", "019", "19", "19.0", "1.9"]),
        ("C000", ["0", "000", "C00.0"]),
        ("C50x", ["C50", "C50.-", "C50.X", "C50 Breast"]),
        (None, ["C43.5", "C81", "D05.1", "999", "5090", "C5", "breast", "-19", ""]),
    ],
)
def test_topography(key, texts):
    assert [icd_o3.topography(text) for text in texts] == [key] * len(texts)


def test_a_whole_number_among_decimals_is_a_category_and_its_zero():
    assert icd_o3.is_dotted(["50.0", "18.7"]) and not icd_o3.is_dotted(["50.0", "187.0", "C18.7"])
    assert [icd_o3.topography(text, dotted=True) for text in ("50", "50.0", "1.9")] == ["C500", "C500", "C019"]


@pytest.mark.parametrize(
    ("codes", "texts"),
    [
        ((8500, None), ["8500", "M8500", "8500.0", "8500: Duct carcinoma"]),
        (
            (8500, 3),
            ["8500/3", "M-8500/3", "m85003", "85003", "85003.0", "8500/32", "8500 3", "8500/3: Duct carcinoma"],
        ),
        ((9530, 0), ["9530/0", "95300"]),
        (None, ["9999", "7999/3", "850", "8500/5", "8500.3", "unknown"]),
    ],
)
def test_morphology(codes, texts):
    assert [icd_o3.morphology(text) for text in texts] == [codes] * len(texts)


def test_behaviour():
    texts = ["3", "/3", "3.0", "Malignant", "In situ", "0", "5", "33", "x"]
    assert [icd_o3.behaviour(text) for text in texts] == [3, 3, 3, 3, 2, 0, None, None, None]
