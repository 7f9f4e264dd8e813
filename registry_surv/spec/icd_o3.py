"""The settings for ICD-O-3: which columns hold it, how it is grouped, and when two tumours are one cancer."""

from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from registry_surv.spec.base import Settings
from registry_surv.spec.icd10 import icd10_key
from registry_surv.spec.icd_o3_rules import Tumour, TumourRules

ALL_MALIGNANT = "3"
"""In place of a column of behaviour, for a file that holds only malignant tumours."""
_SAME = "same"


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
        """None for a tumour that is not compared."""
        compared, sites, types = self._rules
        if compared.first(tumour) is None:
            return None
        return sites.first(tumour) or str(tumour.topography)[:3], types.first(tumour) or str(tumour.morphology)
