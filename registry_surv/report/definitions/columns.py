"""A run's columns and groups in terms that do not depend on its files or its labels."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from itertools import groupby, pairwise
from pathlib import Path
from zlib import crc32

from registry_surv.codes import code_key, code_label
from registry_surv.disclosure.suppression import id_keys
from registry_surv.estimates.schema import key_of
from registry_surv.language import years_text
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import PLACES
from registry_surv.spec.config_files import read_config
from registry_surv.spec.groups import MISSING_KEY, Group, band_labels

AXES = {"age": range(131), "diagnosis_year": range(1800, 2201)}
# So short a code, such as 2, 3b, IV or C18.7, tells nothing of a patient.
_PLAIN_CODE = re.compile(r"(?i)[a-z]?\d\d?(\.\d)?[a-z]?|[a-z]\d{3}|[a-z]|i{2,3}|iv")


def is_plain_code(code: str) -> bool:
    return bool(_PLAIN_CODE.fullmatch(code))


class CommonTerms:
    """`published` are the values that the published table has, by column."""

    def __init__(self, run: StoredRun, published: Mapping[str, Collection[str]]) -> None:
        self.run, self._published, self.ids = run, published, id_keys(run.results)
        self.groups = {key: Group.model_validate(group) for key, group in run.results.groups.items()}
        self._holds: dict[str, dict[str, str | None]] = {}

    @cached_property
    def _names(self) -> dict[str, str]:
        usual = read_config("protocols", "recommended", Path()).content["columns"]
        roles = self.run.pipeline["patients"]["columns"]
        names = {name: meaning for meaning, own in usual.items() for name in own}
        names |= {column.lower(): role for role, column in roles.items() if isinstance(column, str)}
        return names | {role: role for role, column in roles.items() if column}

    def name(self, column: str) -> str:
        """What any registry would call it, where that is known: its role, or what it groups."""
        if not (group := self.groups.get(key_of(column))):
            return self._names.get(column.lower(), column.lower())
        if group.icd10 or group.icd_o3:
            return "site"
        by_axis = {"age": "age_group", "diagnosis_year": "period"}
        return by_axis.get(self.axis(column) or "") or self._names.get(column.lower(), column.lower())

    def axis(self, column: str) -> str | None:
        """age or diagnosis_year, for that role and for its bands."""
        group = self.groups.get(key_of(column))
        source = (group.source if group and group.breaks else column).lower()
        return role if (role := self._names.get(source, source)) in AXES else None

    @cached_property
    def derived(self) -> dict[str, str]:
        """The expressions under `derive`, but for those that only bring the file into the form of a role."""
        roles = {own.lower() for own in self.run.pipeline["patients"]["columns"].values() if isinstance(own, str)}
        texts = self.run.pipeline.get("derive") or {}
        return {name.lower(): text for name, text in texts.items() if name.lower() not in roles}

    def source(self, column: str) -> str:
        """The column under its groups. ICD codes mean the same however they were come by, so a site group has none."""
        seen = set[str]()
        while (group := self.groups.get(key_of(column))) and key_of(column) not in seen:
            seen.add(key_of(column))
            column = "" if group.icd10 or group.icd_o3 else group.source
        return column.lower()

    @cached_property
    def _places(self) -> set[str]:
        run, settings = self.run, [each.settings for each in self.run.results.analyses.values()]
        tables = [own.get(key) for own in (run.pipeline, *settings) for key in ("popmort", "population")]
        named = [name for table in tables if isinstance(table, Mapping) for name in table.get("match") or []]
        named += [*(run.report.funnel or []), *filter(None, (own.get("unit") for own in settings))]
        places = {name.lower() for name in named if self.name(name) not in ("site", "sex") and not self.axis(name)}
        return places | {self.derived[name].strip().lower() for name in places if name in self.derived}

    def is_place(self, column: str) -> bool:
        """Whether the run uses it for areas, or its name says so; or it is made from such a column alone."""
        if not column or self.axis(column):
            return False
        names = {column.lower(), source := self.source(column)}
        while source in self.derived and len(inputs := self.run.columns_in(self.derived[source])) == 1:
            if (source := inputs[0]) in names:
                break
            names.add(source)
        words = {word for name in names for word in (*re.split(r"[\W\d_]+", name), self.name(name))}
        return not (names.isdisjoint(self._places) and words.isdisjoint(PLACES))

    def is_stated(self, column: str) -> bool:
        """Whether its values are the pipeline's words, and not the file's."""
        return key_of(column) in self.groups or self.name(column) == "sex"

    def is_public(self, column: str, value: object) -> bool:
        """Whether a value that the pipeline names can be published."""
        if key_of(column) in self.ids:
            return False
        if not self.run.report.rules or self.is_stated(column):
            return True
        if axis := self.axis(column):
            return code_key(value) in AXES[axis]
        shared = self.run.manifest.get("shared_codes", {}).get(column.lower(), [])
        return code_key(value) in map(code_key, [*shared, *self._published.get(key_of(column), [])])

    def holds(self, column: str) -> dict[str, str | None]:
        """What each label of a group stands for. Empty for a column that is no group."""
        if (key := key_of(column)) not in self._holds:
            self._holds[key] = self._definitions(self.groups[key]) if key in self.groups else {}
        return self._holds[key]

    def bands(self, column: str) -> dict[str, tuple[float, float]]:
        group = self.groups.get(key_of(column))
        if not (group and group.breaks):
            return {}
        return dict(zip(group.bands(), pairwise([*group.breaks, math.inf]), strict=True))

    def wider_labels(self, column: str) -> dict[str, list[str]]:
        group = self.groups.get(key_of(column))
        members = {label: set(keys) for label, keys in group.members().items()} if group and not group.breaks else {}
        return {label: [wider for wider, more in members.items() if own < more] for label, own in members.items()}

    def spans(self, column: str) -> dict[str, list[tuple[float, float]]]:
        """For the bands of age or year; and for sites, with C18.7 as the number 2187."""
        if self.axis(column):
            return {label: [(max(low, 0), min(high, 9999))] for label, (low, high) in self.bands(column).items()}
        group, found = self.groups.get(key_of(column)), dict[str, list[tuple[float, float]]]()
        for label, keys in group.members().items() if group and group.icd10 else ():
            codes = (code_label(key) for key in keys if key != MISSING_KEY)
            numbers = {(ord(code[0]) - ord("A")) * 1000 + int(code[1:]) for code in codes if code[1:].isdigit()}
            found[label] = [(low, high + 1) for low, high in _runs(numbers)]
        return found

    def _definitions(self, group: Group) -> dict[str, str | None]:
        if group.breaks:
            bands = dict(zip(group.bands(), band_labels([*group.breaks, math.inf]), strict=True))
            missing = {group.missing: f"{bands.get(group.missing, '')} missing".strip()} if group.missing else {}
            return {**bands, **missing}
        found: dict[str, str | None] = {}
        for label, keys in group.members().items():
            codes = sorted(code_label(key) for key in keys if key != MISSING_KEY)
            text = _icd10_text(codes) if group.icd10 else _rules_text(group, codes) if group.icd_o3 else None
            text = self._codes_text(group.source, codes) if text is None else text
            found[label] = None if text is None else ", ".join(filter(None, [text, "missing" * (MISSING_KEY in keys)]))
        return found

    def _codes_text(self, source: str, codes: list[str]) -> str | None:
        if inner := {code_key(label): text for label, text in self.holds(source).items()}:
            texts = [inner.get(code_key(code), code) for code in codes]
            return None if None in texts else "; ".join(sorted(filter(None, texts)))
        is_plain = key_of(source) not in self.ids
        may_publish = all((is_plain and is_plain_code(code)) or self.is_public(source, code) for code in codes)
        return ", ".join(codes) if may_publish else None


def _runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    runs = (list(own) for _, own in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]))
    return [(own[0][1], own[-1][1]) for own in runs]


def span_text(values: Iterable[int], axis: str) -> str:
    """Whole ages or years, such as '15-99' or '75+'."""
    top = AXES[axis][-1]
    return ", ".join(f"{low}+" if high == top else years_text(low, high) for low, high in _runs(values)) or "none"


def _icd10_text(keys: list[str]) -> str:
    """One spelling for a set of codes, however its ranges were written. A key that ends in x is a whole category."""
    whole = {key[:3] for key in keys if key.endswith("x")}
    is_complete = {stem for stem in whole if all(f"{stem}{digit}" in keys for digit in range(10))}
    parts = [f"{stem} alone" for stem in whole - is_complete]
    for stem, own in groupby((key for key in keys if key[:3] not in is_complete), lambda key: key[:3]):
        parts += [f"{stem}.{years_text(*run)}" for run in _runs(int(key[3]) for key in own if key[3] != "x")]
    for letter, stems in groupby(sorted(is_complete), lambda stem: stem[0]):
        runs = _runs(int(stem[1:]) for stem in stems)
        parts += [years_text(f"{letter}{low:02}", f"{letter}{high:02}") for low, high in runs]
    return ", ".join(sorted(parts))


def _rules_text(group: Group, members: list[str]) -> str:
    """The first rule that fits is taken, so a checksum stands for the earlier rules and the terms that they use."""
    assert group.icd_o3
    rules = list(group.icd_o3.groups.items())
    places = [place for place, (label, _) in enumerate(rules) if label in members]
    context = [rule for _, rule in rules[: max(places, default=-1) + 1]], group.icd_o3.terms, group.icd_o3.behaviour
    return f"{'; '.join(rules[place][1] for place in places)} (ICD-O-3 rules {crc32(repr(context).encode()):08x})"
