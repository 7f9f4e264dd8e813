"""ICD-O-3 codes as registries write them. Each function gives None for text that is no such code."""

import re
from collections.abc import Collection, Mapping

from registry_surv.spec.icd10 import icd10_key, icd10_keys
from registry_surv.spec.icd_o3 import BEHAVIOURS, MORPHOLOGIES, TOPOGRAPHIES

# A name may follow a code, as in SEER's "C50.9-Breast, NOS" and "8500/3: Infiltrating duct carcinoma".
_NAME = r"(?:[\s:=-]+[A-Z].*)?"
_SITE = re.compile(rf"C ?(\d\d)[.,]?([\dX-]?)\d?{_NAME}", re.ASCII)
_SITE_NUMBER = re.compile(r"(\d{1,3})(?:[.,](\d))?", re.ASCII)
# A sixth digit is the grade. The .0 is what a column of floats adds, and no behaviour.
_TYPE = re.compile(rf"(?:M[ -]?)?(\d{{4}})(?: ?[/-]? ?(\d)(?:/?\d)?)?(?:\.0)?{_NAME}", re.ASCII)
_BEHAVIOUR = re.compile(rf"[/0]?(\d)(?:\.0)?{_NAME}", re.ASCII)
_BEHAVIOUR_WORDS = {"benign": 0, "borderline": 1, "borderline malignancy": 1, "in situ": 2, "malignant": 3}
# All the topographies that have two digits at most once their C and their zeros are lost.
_LOW_SITES = "C00.0-6, C00.8-9, C01.9, C02.0-4, C02.8-9, C03.0-1, C03.9, C04.0-1, C04.8-9, C05.0-2, C05.8-9, C06.0-2"
_LOW_SITES += ", C06.8-9, C07.9, C08.0"


def topography(text: str, *, dotted: bool = False) -> str | None:
    """C50.9, C509, 509 and 50.9 are C509; 19 is C019; C50 is C50x. In a `dotted` column, 50 is 50.0."""
    text, key = text.strip().upper(), None
    if found := _SITE.fullmatch(text):
        key = icd10_key(f"C{found[1]}{found[2]}")
    elif found := _SITE_NUMBER.fullmatch(text):
        whole, tenth = found[1], found[2] or "0"
        key = f"C{whole:0>2}{tenth}" if tenth != "0" or (dotted and len(whole) < 3) else f"C{whole:0>3}"
    return key if key in TOPOGRAPHIES else None


def is_dotted(texts: Collection[str]) -> bool:
    """Whether a column writes topography as decimal numbers, such as 50.9."""
    return any((found := _SITE_NUMBER.fullmatch(text)) and found[2] not in (None, "0") for text in texts)


def as_two_digit_sites(rows: Mapping[str, int]) -> tuple[int, bool]:
    """50 may be the category C50, not C05.0. Gives the rows that can only be a category, and whether all may be."""
    real, only, every = icd10_keys([_LOW_SITES]), 0, bool(rows)
    for text, count in rows.items():
        found = re.fullmatch(r"(\d\d?)(?:\.0)?", text, re.ASCII)
        may_be = bool(found and int(found[1]) <= 80 and topography(f"C{found[1]:0>2}"))
        every &= may_be
        only += count if may_be and topography(text) not in real else 0
    return only, every


def is_only_icd10(text: str) -> bool:
    """Whether a code is a neoplasm in ICD-10 and no topography, as melanoma, lymphoma and the D codes are."""
    key = icd10_key(text)
    return key is not None and "C" <= key < "D49" and key not in TOPOGRAPHIES


def morphology(text: str) -> tuple[int, int | None] | None:
    """The type and any behaviour in 8500, 8500/3, M-8500/3 or 85003."""
    found = _TYPE.fullmatch(text.strip().upper())
    if not found or int(found[1]) not in MORPHOLOGIES or (found[2] and int(found[2]) not in BEHAVIOURS):
        return None
    return int(found[1]), int(found[2]) if found[2] else None


def behaviour(text: str) -> int | None:
    """3, /3 or Malignant."""
    found = _BEHAVIOUR.fullmatch(text.strip().upper())
    code = int(found[1]) if found else _BEHAVIOUR_WORDS.get(text.strip().lower())
    return code if code in BEHAVIOURS else None
