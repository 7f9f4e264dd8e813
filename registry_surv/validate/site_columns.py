"""Which of a file's columns hold the cancer's site, by their names and their codes."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from registry_surv.ingest import icd_o3
from registry_surv.ingest.raw_table import RawTable
from registry_surv.spec.icd10 import icd10_key
from registry_surv.spec.icd_o3 import TumourColumns
from registry_surv.spec.names import simplified
from registry_surv.sql import identifier

_TOPOGRAPHY = r"topo|^top$|lokalis|locali[sz]|primary ?site|icd ?o"
_SITE = rf"{_TOPOGRAPHY}|site|sede|siege"
_MORPHOLOGY = r"morph|morf|hist|^mor$|snomed|icd ?o"
_BEHAVIOUR = r"^beh|behav|dignit|comport|gedrag"
_ICD10 = r"icd ?10|^i10$|c[ie][me] ?10"
_DIAGNOSIS_CODE = rf"{_ICD10}|{_SITE}|icd|diag|^dx|code|cancer|tumou?r"
# These hold the same codes, but not for this tumour.
_OTHER_DISEASE = r"cause|death|tod|\b[cd]od\b|ucod|doods|metast|comorb|previous|prior|recur"
_NEARLY_ALL = 0.9
_COMMONEST = 2000


@dataclass(frozen=True)
class SiteProposal:
    keys: dict[str, str | None]
    """The group's keys, without those that the layout supplies."""
    question: str | None = None
    """What the user must settle before the group can be used."""


def may_hold_a_site(name: str) -> bool:
    return bool(re.search(f"{_DIAGNOSIS_CODE}|{_MORPHOLOGY}|{_BEHAVIOUR}", simplified(name)))


def is_named_for_sites(name: str) -> bool:
    words = simplified(name)
    return bool(
        re.search(rf"{_ICD10}|{_SITE}|cancer|entity|^diagnosis$", words) and not re.search(_OTHER_DISEASE, words)
    )


def is_named_for_diagnoses(name: str) -> bool:
    """As `is_named_for_sites`, but the column may as well hold something else, such as the basis of diagnosis."""
    words = simplified(name)
    return bool(re.search(f"{_DIAGNOSIS_CODE}|entity", words) and not re.search(_OTHER_DISEASE, words))


def propose_sites(raw: RawTable, taken: Collection[str], layout: TumourColumns | None) -> SiteProposal | None:
    """Propose a site group: from ICD-O-3 if the file has it, else from ICD-10. `taken` are the roles' columns."""
    columns = _Columns(raw, [name for name in raw.columns if name not in taken])
    usual = layout.model_dump() if layout else {}
    morphology = columns.named(usual.get("morphology")) or columns.find(_MORPHOLOGY, icd_o3.morphology)
    topography = columns.named(usual.get("topography")) or columns.topography(_SITE if morphology else _TOPOGRAPHY)
    icd10 = columns.icd10(but=topography)
    if topography and morphology:
        behaviour = columns.named(usual.get("behaviour")) or columns.find(_BEHAVIOUR, icd_o3.behaviour)
        keys: dict[str, str | None] = {"from": topography, "icd_o3": "standard"}
        parts = {"morphology": morphology, "behaviour": behaviour}
        keys |= {part: name for part, name in parts.items() if (name or "").lower() != (usual.get(part) or "").lower()}
        if behaviour or columns.share(morphology, _has_behaviour) >= _NEARLY_ALL:
            return SiteProposal(keys)
        if not icd10:
            return SiteProposal(
                keys, "for site groups, name the column of `behaviour`, or write 3 if all are malignant"
            )
    if icd10:
        return SiteProposal({"from": icd10, "icd10": "standard"})
    if topography:
        return SiteProposal({"from": topography, "icd_o3": "standard"}, "for site groups, name the `morphology` too")
    if unclear := columns.find(_DIAGNOSIS_CODE, _is_neoplasm):
        question = f"use the site group if {unclear} is ICD-10; ICD-O-3 looks the same, and needs `icd_o3`"
        return SiteProposal({"from": unclear, "icd10": "standard"}, question)
    return None


def _has_behaviour(text: str) -> bool:
    return (icd_o3.morphology(text) or (None, None))[1] is not None


def _is_long_topography(text: str) -> bool:
    return len(text.removesuffix(".0")) > 2 and icd_o3.topography(text) is not None


def _is_neoplasm(text: str) -> bool:
    return "C" <= (icd10_key(text) or "") < "D49"


class _Columns:
    def __init__(self, raw: RawTable, free: list[str]) -> None:
        self.raw, self.free = raw, [name for name in free if not re.search(_OTHER_DISEASE, simplified(name))]
        self._counts: dict[str, list[tuple[Any, int]]] = {}

    def named(self, name: str | None) -> str | None:
        """The layout's column, if the file has it and it is not empty."""
        return next((column for column in self.raw.matches(name) if self.counts(column)), None) if name else None

    def counts(self, name: str) -> list[tuple[Any, int]]:
        if name not in self._counts:
            column, table = identifier(name), identifier(self.raw.name)
            query = f"SELECT {column}, count(*) FROM {table} WHERE {column} IS NOT NULL GROUP BY 1 ORDER BY 2 DESC, 1"
            self._counts[name] = self.raw.db.execute(f"{query} LIMIT {_COMMONEST}").fetchall()
        return self._counts[name]

    def share(self, name: str, read: Callable[[str], object]) -> float:
        """The share of a column's rows whose code or label `read` accepts."""
        labels, counts = self.raw.labels.get(name, {}), self.counts(name)

        def is_read(code: Any) -> bool:
            values = (read(str(text)) for text in (code, labels.get(code, code)))
            return any(value is not None and value is not False for value in values)

        return sum(rows for code, rows in counts if is_read(code)) / max(1, sum(rows for _, rows in counts))

    def _fitting(self, pattern: str, read: Callable[[str], object]) -> list[str]:
        named = (name for name in self.free if re.search(pattern, simplified(name)))
        return [name for name in named if self.share(name, read) >= _NEARLY_ALL]

    def find(self, pattern: str, read: Callable[[str], object]) -> str | None:
        return next(iter(self._fitting(pattern, read)), None)

    def topography(self, pattern: str) -> str | None:
        """The column of topography, if any. One of small whole numbers may be a registry's own list, and is skipped."""
        fitting = (name for name in self._fitting(pattern, icd_o3.topography) if not self._is_icd10(name))
        return next((name for name in fitting if self.share(name, _is_long_topography) > 0.5), None)

    def icd10(self, but: str | None) -> str | None:
        fitting = [
            name for name in self._fitting(_DIAGNOSIS_CODE, _is_neoplasm) if name != but and self._is_icd10(name)
        ]
        return min(fitting, key=lambda name: not re.search(_ICD10, simplified(name)), default=None)

    def _is_icd10(self, name: str) -> bool:
        """Whether a column is named as ICD-10, or over 0.5% of its codes exist only in ICD-10."""
        return bool(re.search(_ICD10, simplified(name))) or self.share(name, icd_o3.is_only_icd10) > 0.005
