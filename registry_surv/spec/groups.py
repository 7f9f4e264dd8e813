"""Groups: labels made from a column by breaks, code lists or ICD-10 ranges."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from registry_surv.codes import code_key
from registry_surv.errors import PipelineError
from registry_surv.spec.base import OneOrMore, Settings
from registry_surv.spec.config_files import read_config

MOST_LEVELS = 1000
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


# Editors must accept a name, which `Group._read_named_sites` replaces before the field is validated.
_Ranges = dict[str, OneOrMore[str]]
_RangesOrName = Annotated[_Ranges, BeforeValidator(lambda ranges: ranges, json_schema_input_type=_Ranges | str)]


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
    standards: dict[str, Literal["icss1", "icss2", "icss3"]] | None = None
    """Label: its standard under `weights: icss`. A label that is not listed has icss1."""

    @model_validator(mode="before")
    @classmethod
    def _read_named_sites(cls, keys: Any, info: ValidationInfo) -> Any:
        if not (isinstance(keys, dict) and isinstance(name := keys.get("icd10"), str)):
            return keys
        try:
            sites = read_config("site_groups", name, (info.context or {}).get("folder", Path.cwd())).content
        except PipelineError as error:
            raise ValueError(str(error)) from error
        if not {"icd10"} <= sites.keys() <= {"icd10", "standards"}:
            raise ValueError(f"{name} must hold 'icd10' and, if wanted, 'standards', and nothing else")
        standards = [each["standards"] for each in (sites, keys) if "standards" in each]
        if len(standards) == 2 and all(isinstance(each, dict) for each in standards):
            keys = keys | {"standards": standards[0] | standards[1]}
        return sites | keys | {"icd10": sites["icd10"]}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(way is not None for way in (self.breaks, self.codes, self.icd10)) != 1:
            raise ValueError("a group needs exactly one of 'breaks', 'codes' and 'icd10'")
        if self.breaks and any(low >= high for low, high in pairwise(self.breaks)):
            raise ValueError("a group's breaks must rise")
        if self.labels is not None and not len(self.labels) == len(set(self.labels)) == len(self.breaks or []):
            raise ValueError("'labels' needs one different label for each of the 'breaks'")
        if strays := [label for label in self.standards or {} if label not in self.levels()]:
            raise ValueError(f"'standards' names {', '.join(strays)}, which the group does not have")
        self.members()
        return self

    def columns(self) -> list[str]:
        """The roles, columns or earlier groups that the labels are made from."""
        return [self.source]

    def levels(self) -> list[str]:
        """The labels, in order."""
        if self.breaks is None:
            return list(self.codes or self.icd10 or {})
        return self.labels or band_labels([*self.breaks, math.inf])

    def members(self) -> dict[str, frozenset[float | str]]:
        """The keys (`code_key` or `icd10_key`) that each label holds; empty for a group from breaks."""
        if self.icd10:
            return {label: icd10_keys(ranges) for label, ranges in self.icd10.items()}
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
