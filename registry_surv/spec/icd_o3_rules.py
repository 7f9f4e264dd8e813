"""Rules that pick tumours by their ICD-O-3 codes, such as `8720-8790 at C44, /3`, and the first that a tumour fits."""

import re
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import NamedTuple

from registry_surv.errors import did_you_mean
from registry_surv.spec.icd10 import icd10_keys

Code = str | int | None
# What a rule may ask of one part of a tumour: the part's place in `Tumour`, and its codes.
_Codes = tuple[int, frozenset[Code]]
_TOPOGRAPHY, _MORPHOLOGY, _BEHAVIOUR, _YEAR = range(4)

TOPOGRAPHIES = icd10_keys(["C00-C26, C30-C34, C37-C42, C44, C47-C58, C60-C77, C80"])
MORPHOLOGIES = range(8000, 9994)
BEHAVIOURS = (0, 1, 2, 3, 6, 9)
_YEARS = range(1800, 2300)
_ALL: list[frozenset[Code]] = [frozenset(codes) for codes in (TOPOGRAPHIES, MORPHOLOGIES, BEHAVIOURS, _YEARS)]


class Tumour(NamedTuple):
    """None is a part that is missing or cannot be read. Topography is an `icd10_key`."""

    topography: str | None
    morphology: int | None
    behaviour: int | None = None
    year: int | None = None


class TumourRules:
    """Names with their rules, in order. Each code is tested once, however many tumours have it."""

    def __init__(self, rules: Mapping[str, str], terms: Mapping[str, str] | None = None, behaviour: str | None = None):
        self._terms: dict[str, _Codes] = {}
        for name, text in (terms or {}).items():
            if len(parts := self._parts(name, text)) != 1:
                raise ValueError(f"{name}: a term holds one kind of code: topography, morphology or behaviour")
            (self._terms[name],) = parts.items()
        usual = self._parts("behaviour", behaviour) if behaviour else {}
        if usual.keys() - {_BEHAVIOUR}:
            raise ValueError("behaviour: write it as /3, or as /2-3")
        self._rules = [
            (name, usual | self._parts(name, one)) for name, text in rules.items() for one in text.split(";")
        ]
        self.needs_behaviour = any(_BEHAVIOUR in parts for _, parts in self._rules)
        self.needs_year = any(_YEAR in parts for _, parts in self._rules)
        self._allowing = cache(self._rules_allowing)

    def first(self, tumour: Tumour) -> str | None:
        """The name of the first rule that fits. Without both a site and a type, none does."""
        if tumour.topography is None or tumour.morphology is None:
            return None
        fitting = -1
        for part, code in enumerate(tumour):
            fitting &= self._allowing(part, code)
        return self._rules[(fitting & -fitting).bit_length() - 1][0] if fitting else None

    def _rules_allowing(self, part: int, code: Code) -> int:
        """One bit for each rule, the first rule's lowest."""
        return sum(1 << n for n, (_, parts) in enumerate(self._rules) if part not in parts or code in parts[part])

    def _parts(self, name: str, rule: str) -> dict[int, frozenset[Code]]:
        held: dict[int, list[frozenset[Code]]] = {}
        left_out: list[_Codes] = []
        for item in (" ".join(item.split()) for item in re.split(r",|\sat\s", rule)):
            text = item.removeprefix("not ")
            try:
                part, codes = self._terms.get(text) or _codes(text)
            except ValueError as error:
                raise ValueError(f"{name}: {error}. {did_you_mean(text, self._terms)}".rstrip(". ")) from None
            if text == item:
                held.setdefault(part, []).append(codes)
            else:
                left_out.append((part, codes))
        parts = {part: sets[0].union(*sets[1:]) if sets[1:] else sets[0] for part, sets in held.items()}
        for part, codes in left_out:
            parts[part] = parts.get(part, _ALL[part]) - codes
        return parts


@lru_cache(maxsize=2048)
def _codes(text: str) -> _Codes:
    codes: frozenset[Code]
    if re.fullmatch(r"C\d\d(\.?\d)?(-C?[\d.]+)?", text):
        part, codes = _TOPOGRAPHY, icd10_keys([text])
    elif found := re.fullmatch(r"(\d{4})(?:-(\d{4}))?|/(\d)(?:-(\d))?", text):
        ends = [int(end) for end in found.groups() if end]
        part, codes = _MORPHOLOGY if found[1] else _BEHAVIOUR, frozenset(range(ends[0], ends[-1] + 1))
    elif found := re.fullmatch(r"(from|until) (\d{4})", text):
        year = int(found[2])
        part, codes = (
            _YEAR,
            frozenset(range(year, _YEARS.stop) if found[1] == "from" else range(_YEARS.start, year + 1)),
        )
    else:
        raise ValueError(
            f"'{text}' is not a term, a topography (C18-C20), a morphology (8140-8149) or a behaviour (/3). "
            "Put commas between them"
        )
    if codes.isdisjoint(_ALL[part]):
        raise ValueError(f"'{text}' holds no code of ICD-O-3")
    return part, codes
