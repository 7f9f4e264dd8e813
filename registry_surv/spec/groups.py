"""Groups: labels made from a column by breaks, code lists, ICD-10 ranges or ICD-O-3 rules."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from registry_surv.codes import code_key
from registry_surv.spec.base import OneOrMore, Settings
from registry_surv.spec.config_files import config_content
from registry_surv.spec.icd10 import icd10_key, icd10_keys
from registry_surv.spec.icd_o3 import Classification, TumourColumns

MOST_LEVELS = 1000
MISSING_KEY = ""
"""Stands for a missing value among a label's keys. No code is empty."""
_ICD_O3_FILES = "site_groups/icd_o3"


def band_labels(edges: Sequence[float]) -> list[str]:
    """Such as 15-44, 45-74 and, if the last edge is infinite, 75+."""
    whole = all(edge == math.inf or float(edge).is_integer() for edge in edges)

    def label(low: float, high: float) -> str:
        if high == math.inf:
            return f"{low:.10g}+"
        return (
            f"{low:.10g}-<{high:.10g}" if not whole else f"{low:.0f}" + (f"-{high - 1:.0f}" if high - low > 1 else "")
        )

    return [label(low, high) for low, high in pairwise(edges)]


# Editors must accept a name, which `Group._read_named_files` replaces before the field is validated.
_Ranges = dict[str, OneOrMore[str]]
_RangesOrName = Annotated[_Ranges, BeforeValidator(lambda ranges: ranges, json_schema_input_type=_Ranges | str)]
_ClassificationOrName = Annotated[
    Classification, BeforeValidator(lambda rules: rules, json_schema_input_type=Classification | str)
]


def _over(standards: Any, keys: dict[str, Any]) -> dict[str, Any]:
    """A group's keys, with a file's `standards` as the defaults for its own."""
    if isinstance(standards, dict) and isinstance(keys.get("standards"), dict):
        return keys | {"standards": standards | keys["standards"]}
    return keys if standards is None else {"standards": standards} | keys


class Group(Settings):
    source: str = Field(alias="from")
    """The role, column or earlier group that the labels are made from."""
    breaks: list[float] | None = Field(None, min_length=1, max_length=MOST_LEVELS)
    """The lowest value of each band. The last band has no top."""
    labels: list[str] | None = None
    """A label for each band. Default: 15-44, ..., 75+."""
    codes: dict[str, OneOrMore[str]] | None = Field(None, min_length=1, max_length=MOST_LEVELS)
    """Label: the codes that it holds. Labels may overlap."""
    icd10: _RangesOrName | None = Field(None, min_length=1, max_length=MOST_LEVELS)
    """Label: ICD-10 codes and ranges, such as C18-C20. Labels may overlap. Or `standard`, or a .yaml file of them."""
    icd_o3: _ClassificationOrName | None = None
    """With `from` a topography: standard (the groups of `icd10`), seer, seer_2023, iccc3, or a .yaml file of rules."""
    morphology: str | None = None
    """For `icd_o3`, the column of morphology. Default: the layout's."""
    behaviour: str | None = None
    """For `icd_o3`, the column of behaviour, unless the morphology has it; or 3 for all. Default: the layout's."""
    missing: str | None = None
    """The label of those whose value is missing: one of the group's, or a new one."""
    standards: dict[str, Literal["icss1", "icss2", "icss3"]] | None = None
    """Label: its standard under `weights: icss`. A label that is not listed has icss1."""

    @model_validator(mode="before")
    @classmethod
    def _read_named_files(cls, keys: Any, info: ValidationInfo) -> Any:
        if not isinstance(keys, dict):
            return keys
        if isinstance(name := keys.get("icd_o3"), str):
            content = config_content(_ICD_O3_FILES, name, info)
            if "icd10" in content:  # a file of ICD-10 groups, which the usual conversion leads to
                keys = {"icd10": name} | keys
                content = config_content(_ICD_O3_FILES, "standard", info)
            keys = _over(content.pop("standards", None), keys) | {"icd_o3": content}
        if isinstance(keys.get("icd_o3"), dict) and keys["icd_o3"].get("to_icd10"):
            keys = {"icd10": "standard"} | keys
        if isinstance(name := keys.get("icd10"), str):
            sites = config_content("site_groups", name, info)
            if not {"icd10"} <= sites.keys() <= {"icd10", "standards"}:
                raise ValueError(f"{name} must hold 'icd10' and, if wanted, 'standards', and nothing else")
            keys = _over(sites.get("standards"), keys) | {"icd10": sites["icd10"]}
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        own_groups = self.icd_o3.groups if self.icd_o3 else None
        if sum(map(bool, (self.breaks, self.codes, self.icd10, own_groups))) != 1 or (
            self.icd_o3 and not (self.icd10 or own_groups)
        ):
            raise ValueError("a group needs exactly one of 'breaks', 'codes', 'icd10' and 'icd_o3'")
        if self.icd_o3 and not self.morphology:
            raise ValueError("'icd_o3' needs 'morphology', the column that tells a lymphoma from a carcinoma")
        if not self.icd_o3 and (self.morphology or self.behaviour):
            raise ValueError("'morphology' and 'behaviour' are for ICD-O-3: add 'icd_o3: standard'")
        if self.breaks and any(low >= high for low, high in pairwise(self.breaks)):
            raise ValueError("a group's breaks must rise")
        if self.labels is not None and not len(self.labels) == len(set(self.labels)) == len(self.breaks or []):
            raise ValueError("'labels' needs one different label for each of the 'breaks'")
        if unknown := [label for label in self.standards or {} if label not in self.levels()]:
            raise ValueError(f"'standards' names {', '.join(unknown)}, which the group does not have")
        self.members()
        return self

    def columns(self) -> list[str]:
        """The roles, columns or earlier groups that the labels are made from."""
        columns = self.tumour_columns()
        return columns.names() if columns else [self.source]

    def tumour_columns(self) -> TumourColumns | None:
        if self.morphology is None:
            return None
        return TumourColumns(topography=self.source, morphology=self.morphology, behaviour=self.behaviour)

    def key_of(self, code: str) -> float | str | None:
        """The form of a patient's code in which `members` holds it. For ICD-O-3, use `Classification.key_of`."""
        return icd10_key(code) if self.icd10 else code_key(code)

    def levels(self) -> list[str]:
        """The labels, in order."""
        labels = self.bands() or self.codes or self.icd10 or self.members()
        return list(dict.fromkeys([*labels, *filter(None, [self.missing])]))

    def bands(self) -> list[str]:
        """The label of each of the `breaks`."""
        return (self.labels or band_labels([*self.breaks, math.inf])) if self.breaks else []

    def members(self) -> dict[str, frozenset[float | str]]:
        """The keys that each label holds; empty for a group from breaks."""
        members = self._listed_members()
        if not self.missing or self.breaks:
            return members
        # A label that holds all of that one holds its missing values too.
        own = members.setdefault(self.missing, frozenset())
        holders = [label for label in members if label == self.missing or (own and own <= members[label])]
        return members | {label: members[label] | {MISSING_KEY} for label in holders}

    def _listed_members(self) -> dict[str, frozenset[float | str]]:
        if self.icd10:
            return {label: icd10_keys(ranges) for label, ranges in self.icd10.items()}
        if self.icd_o3:
            return {label: frozenset(groups) for label, groups in self.icd_o3.members().items()}
        return {label: frozenset(map(code_key, codes)) for label, codes in (self.codes or {}).items()}

    def overlapping(self) -> list[str]:
        """The labels that share codes with a narrower label. The others hold each patient once at most."""
        members = self.members()
        taken: set[float | str] = set()
        wider = set()
        for label in sorted(members, key=lambda label: len(members[label])):
            if taken & members[label]:
                wider.add(label)
            else:
                taken |= members[label]
        return [label for label in members if label in wider]

    def all_cancers(self) -> str | None:
        """The label that stands for all cancers, with or without non-melanoma skin cancer, if the group has one."""
        if not (self.icd10 or self.icd_o3):
            return None
        members = self._listed_members()
        every = frozenset().union(*members.values(), icd10_keys(["C00-C97, not C44"]) if self.icd10 else ())
        return next((label for label in self.overlapping() if members[label] >= every), None)
