"""ICD-O-3: its columns, rules such as `8720-8790 at C44, /3`, the groups that they make, and multiple primaries."""

import re
from collections.abc import Mapping
from functools import cache, cached_property, lru_cache
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from registry_surv.errors import did_you_mean
from registry_surv.spec.base import Settings
from registry_surv.spec.icd10 import icd10_key, icd10_keys

Code = str | int | None
# What a rule may ask of one part of a tumour: the part's place in `Tumour`, and its codes.
_Codes = tuple[int, frozenset[Code]]
_TOPOGRAPHY, _MORPHOLOGY, _BEHAVIOUR, _YEAR = range(4)

TOPOGRAPHIES = icd10_keys(["C00-C26, C30-C34, C37-C42, C44, C47-C58, C60-C77, C80"])
MORPHOLOGIES = range(8000, 9994)
BEHAVIOURS = (0, 1, 2, 3, 6, 9)
_YEARS = range(1800, 2300)
_ALL: list[frozenset[Code]] = [frozenset(codes) for codes in (TOPOGRAPHIES, MORPHOLOGIES, BEHAVIOURS, _YEARS)]

ALL_MALIGNANT = "3"
"""In place of a column of behaviour, for a file that holds only malignant tumours."""
_SAME = "same"


class Tumour(NamedTuple):
    """A tumour's ICD-O-3 codes and year, None where missing or unreadable. Topography is an `icd10_key`."""

    topography: str | None
    morphology: int | None
    behaviour: int | None = None
    year: int | None = None


class TumourRules:
    """An ordered list of named rules that classifies tumours. The rules that allow each code are cached."""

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
        """A bit mask of the rules that allow this code in this part of a tumour. Bit 0 is the first rule."""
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


class TumourColumns(Settings):
    """The columns that hold ICD-O-3."""

    topography: str
    """The site, as C50.9, C509 or 509."""
    morphology: str
    """The type, as 8500, or with its behaviour, as 8500/3 or 85003."""
    behaviour: str | None = None
    """The behaviour, unless the morphology has it. Or 3, if all tumours are malignant."""

    def names(self) -> list[str]:
        behaviour = [] if self.behaviour in (None, ALL_MALIGNANT) else [str(self.behaviour)]
        return [self.topography, self.morphology, *behaviour]


def _listed(text: str, names: list[str]) -> list[str]:
    """The names in a list such as 'A; C to F'. A first word stands for the one name that starts with it."""
    first_words = [name.partition(" ")[0] for name in names]
    places = {word: n for n, word in enumerate(first_words) if first_words.count(word) == 1}
    places |= {name: n for n, name in enumerate(names)}
    listed = []
    for item in map(str.strip, text.split(";")):
        words = item.split(" to ")  # a name may hold the word too
        pairs = [(item, item), *((" to ".join(words[:n]), " to ".join(words[n:])) for n in range(1, len(words)))]
        spans = (names[places[first] : places[last] + 1] for first, last in pairs if {first, last} <= places.keys())
        if not (span := next(spans, None)):
            raise ValueError(f"'{item}' is not a name from the list above, or two of them in order, as in 'A to B'")
        listed += span
    return listed


class Classification(Settings):
    """Rules that give each tumour a group, or an ICD-10 code. The first that fits is taken."""

    source: str | None = None
    """Whose definitions they are, for the report."""
    behaviour: str | None = None
    """The behaviour for rules that name none, such as /3. Default: any."""
    terms: dict[str, str] = {}
    """Name: codes that several rules use."""
    groups: dict[str, str] = Field({}, max_length=1000)
    """Label: its rule, such as `8720-8790 at C44`. A semicolon parts alternatives."""
    totals: dict[str, str] = Field({}, max_length=1000)
    """Label: the groups that it holds, such as `Colon; Rectum` or `Cecum to Rectum`."""
    to_icd10: dict[str, str] = Field({}, max_length=5000)
    """In place of groups, an ICD-10 code: its rule. `same` is the topography, and * its last digit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.groups) == bool(self.to_icd10):
            raise ValueError("this needs exactly one of 'groups' and 'to_icd10'")
        if odd := [code for code in self.to_icd10 if code != _SAME and not icd10_key(code)]:
            raise ValueError(f"'{odd[0]}' is not an ICD-10 code")
        if twice := self.groups.keys() & self.totals.keys():
            raise ValueError(f"'{min(twice)}' is both a group and a total")
        _ = self.rules, self.members()
        return self

    @cached_property
    def rules(self) -> TumourRules:
        return TumourRules(self.groups or self.to_icd10, self.terms, self.behaviour)

    def members(self) -> dict[str, list[str]]:
        """Each group and total, with the groups that it holds."""
        totals = {label: _listed(text, list(self.groups)) for label, text in self.totals.items()}
        return {label: [label] for label in self.groups} | totals

    def key_of(self, tumour: Tumour) -> str | None:
        """The tumour's group, or the `icd10_key` of its ICD-10 code."""
        found = self.rules.first(tumour)
        if found is None or self.groups:
            return found
        site = str(tumour.topography)
        return site if found == _SAME else icd10_key(found.replace("*", site[-1]))


class MultiplePrimaries(Settings):
    """When two tumours of a patient are one cancer: they have one site and one type."""

    source: str | None = None
    """Whose rules they are, for the report."""
    applies_to: str = "/3"
    """The tumours that are compared, as a rule. Any other is left as it is."""
    sites: dict[str, str] = {}
    """Name: the topographies that are one site. Each other three-character category is its own."""
    types: dict[str, str]
    """Name: the morphologies that are one type. Each other morphology is its own."""
    systemic: str | None = None
    """The types that are one cancer at any sites, as `A; B` or `A to B`."""
    unspecified: dict[str, str] = {}
    """A type that names no detail: the types that it may turn out to be."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self._rules, self.systemic_types, self.narrower_types
        return self

    @cached_property
    def _rules(self) -> tuple[TumourRules, TumourRules, TumourRules]:
        return TumourRules({"applies_to": self.applies_to}), TumourRules(self.sites), TumourRules(self.types)

    @cached_property
    def systemic_types(self) -> frozenset[str]:
        return frozenset(_listed(self.systemic, list(self.types)) if self.systemic else ())

    @cached_property
    def narrower_types(self) -> dict[str, list[str]]:
        types = list(self.types)
        return {
            name: _listed(text, types) for vague, text in self.unspecified.items() for name in _listed(vague, types)
        }

    def site_and_type(self, tumour: Tumour) -> tuple[str, str] | None:
        """The tumour's site group and morphology group, or None if the rules do not apply to it."""
        compared, sites, types = self._rules
        if compared.first(tumour) is None:
            return None
        return sites.first(tumour) or str(tumour.topography)[:3], types.first(tumour) or str(tumour.morphology)
