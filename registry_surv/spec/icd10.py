"""ICD-10 codes and their ranges. ICD-O-3 writes topography in the same way."""

import re
from functools import lru_cache

_ICD10 = re.compile(r"([A-Z])(\d\d)\.?(\d?)\w{0,3}")
_ICD10_RANGE = re.compile(r"([A-Z])(\d\d)(?:\.?(\d))?(?:-([A-Z])?(\d\d)?(?:\.?(\d))?)?")
_UNSPECIFIED = "x"  # the fourth character of a code that has only three


def icd10_key(code: str) -> str | None:
    """A patient's code as four characters: C18.7 and c187 are C187, and C18 is C18x."""
    found = _ICD10.fullmatch(code.strip().upper().rstrip("+*-."))
    return found[1] + found[2] + (found[3] or _UNSPECIFIED) if found else None


def icd10_keys(ranges: list[str]) -> frozenset[str]:
    """All the codes in ranges such as C18-C20, C18-20, C57.0-4 and C10.1; `not C10.1` takes some out."""
    keys: set[str] = set()
    for text in (part.strip() for item in ranges for part in item.split(",")):
        if text.lower().startswith("not "):
            keys -= _icd10_range(text[4:])
        else:
            keys |= _icd10_range(text)
    return frozenset(keys)


@lru_cache(maxsize=512)
def _icd10_range(text: str) -> frozenset[str]:
    found = _ICD10_RANGE.fullmatch(re.sub(r"\s", "", text).upper().replace("\N{EN DASH}", "-"))
    if not found or text.strip().endswith("-"):
        raise ValueError(f"'{text}' is not an ICD-10 code or range, such as C50, C10.1 or C18-C20")
    letter, category, digit, last_letter, last_category, last_digit = found.groups()
    first = letter + category + (digit or "0")
    is_range = last_category or last_digit
    last = (last_letter or letter) + (last_category or category) + ((last_digit if is_range else digit) or "9")
    if last < first:
        raise ValueError(f"the range '{text}' ends before it starts")
    keys = set()
    for chapter in map(chr, range(ord(first[0]), ord(last[0]) + 1)):
        for stem in (f"{chapter}{number:02}" for number in range(100)):
            inside = {f"{stem}{fourth}" for fourth in range(10) if first <= f"{stem}{fourth}" <= last}
            keys |= inside | ({stem + _UNSPECIFIED} if len(inside) == 10 else set())
    return frozenset(keys)
