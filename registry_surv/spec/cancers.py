"""Which of a protocol's cancers a label, a code or a group's level stands for."""

import re
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import Path

from registry_surv.resources import bundled
from registry_surv.spec.config_files import read_config
from registry_surv.spec.icd10 import icd10_key, icd10_keys
from registry_surv.spec.yaml_file import read_yaml


@cache
def _known() -> tuple[frozenset[str], dict[str, list[str]], dict[str, str | list[str]]]:
    names = read_yaml(bundled("config") / "cancer_names.yaml").content
    return frozenset(names["fillers"]), names["names"], read_config("site_groups", "standard", Path()).content["icd10"]


def known_cancers() -> list[str]:
    return list(dict.fromkeys([*_known()[1], *_known()[2]]))


def _words(label: str) -> tuple[str, ...]:
    """Codes in brackets, as in 'Thyroid (C73)', are no part of the name."""
    name = re.sub(r"\([cd]\d\d[^)]*\)|^[cd]\d\d\S* ", "", label.casefold())
    return tuple(word for word in re.findall(r"[^\W_]+", name) if word not in _known()[0])


def _codes_of(cancer: str) -> frozenset[str]:
    ranges = _known()[2].get(cancer, [])
    return icd10_keys([ranges] if isinstance(ranges, str) else ranges)


def cancer_named(label: str, cancers: Iterable[str], codes: Collection[object] = ()) -> str | None:
    """The one of `cancers` that has this name, or that holds the label as an ICD-10 code or all of its `codes`."""
    keys = set(codes) or {icd10_key(label)}
    for cancer in cancers:
        if _words(label) in map(_words, [cancer, *_known()[1].get(cancer, [])]) or keys <= _codes_of(cancer):
            return cancer
    return None
