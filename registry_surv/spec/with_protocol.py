"""A pipeline's content with its protocol's keys filled in under its own."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from pydantic import ValidationError

from registry_surv.spec.breaks import parse_time, parse_times
from registry_surv.spec.cases import YearlyCases
from registry_surv.spec.exclusions import conditions_for, first_tumour_in_full
from registry_surv.spec.pipeline import Kinds
from registry_surv.spec.problems import KeyPath
from registry_surv.spec.protocol import SITE, Decisions, Findings, Keys, NationalAnalysis, Picked, Protocol, Situation
from registry_surv.spec.windows import Windows

_MERGED_KEY_BY_KEY = ("standardise", "windows", "labels", "headings")
_ANY_YEARS = (1900, 1999, 1999)  # until the file's are known, so that the other keys can be checked
_UNKNOWN_CONDITION = "nothing says how the file shows it"


def _mapping(value: Any) -> Keys:
    return value if isinstance(value, dict) else {}


@dataclass(frozen=True)
class ProtocolFiller:
    """Whatever is not as it should be in `content` is left for the pipeline's own checks to report."""

    protocol: Protocol
    content: Keys
    kinds: Kinds
    findings: Findings
    is_national: bool
    """Whether the protocol gives the analyses."""
    decisions: Decisions
    places: set[KeyPath]
    """It gains the places that the protocol fills."""

    def filled(self) -> Keys:
        content = dict(self.content)
        for section in ("patients", "popmort", "groups", "report"):
            offered = self._groups if section == "groups" else self._offered(section)
            if content.get(section) is False and offered:
                del content[section]
            elif offered and isinstance(content.get(section) or {}, dict):
                content[section] = self._merged((section,), offered, content.get(section) or {})
        content |= self._exclusions() | self._first_tumour()
        if self.is_national:
            content["analyses"] = self._national_analyses() if self.findings.columns is not None else {}
        if isinstance(analyses := content.get("analyses"), dict):
            content["analyses"] = {name: self._analysis(name, own, content) for name, own in analyses.items()}
        return content

    def _offered(self, section: str) -> Keys:
        national = getattr(self.protocol.national, section) if self.is_national else {}
        return {**getattr(self.protocol, section), **national}

    def _merged(self, place: tuple[str, ...], offered: Keys, own: Keys) -> Keys:
        merged = dict(own)
        for key, value in offered.items():
            if key not in own:
                merged[key] = self._decide((*place, key), value)
            elif key in _MERGED_KEY_BY_KEY and isinstance(value, dict) and isinstance(own[key], dict):
                merged[key] = self._merged((*place, key), value, own[key])
            else:
                merged[key] = None if own[key] is False and not isinstance(value, bool) else own[key]
                if own[key] not in (value, [value]) and [own[key]] != value:
                    self.decisions.replaced.append(".".join((*place, key)))
        return merged

    def _decide(self, place: tuple[str, ...], value: Any) -> Any:
        self.decisions.decided[".".join(place)] = value
        self.places.add(place)
        return value

    def _leave(self, place: tuple[str, ...], reason: str) -> None:
        self.decisions.not_applied[".".join(place)] = reason

    # The patients

    @cached_property
    def _patients(self) -> Keys:
        return _mapping(self.content.get("patients"))

    def _has(self, *roles: str) -> bool:
        return all(map(_mapping(self._patients.get("columns")).get, roles))

    @property
    def _has_age(self) -> bool:
        return self._has("age") or self._has("birth_date", "diagnosis_date")

    @cached_property
    def _groups(self) -> Keys:
        offered = self._offered("groups") | self.findings.groups
        return {name: keys for name, keys in offered.items() if self._has_age or _mapping(keys).get("from") != "age"}

    def _exclusions(self) -> Keys:
        """The protocol's come first. `study_rules` takes their place."""
        offered, own = self._offered("exclusions"), self.content.get("exclusions") or {}
        if not (offered and isinstance(own, dict)):
            return {}
        if self.content.get("study_rules"):
            self.decisions.replaced.append("exclusions")
            return {}
        known, conditions, unknown = conditions_for(self._patients), {}, []
        for name, given in offered.items():
            if not (condition := given or known.get(name)):
                unknown += [name] * (name not in own)
            elif self._has_age or not re.search(r"\bage\b", condition):
                conditions[name] = condition
        for name in unknown:
            self._leave(("exclusions", name), _UNKNOWN_CONDITION)
        if unknown and not own:
            self.decisions.warnings.append(
                f"The protocol excludes {' and '.join(unknown)}, but {_UNKNOWN_CONDITION}, so any such patients are "
                f"analysed, and lower survival. Under 'exclusions', write '{unknown[0]}: my_column = 0', or "
                f"'{unknown[0]}: false' if the file has none."
            )
        self._merged(("exclusions",), conditions, own)
        return {"exclusions": {name: (conditions | own)[name] for name in offered if name in conditions | own} | own}

    def _first_tumour(self) -> Keys:
        rule = (self.is_national and self.protocol.national.first_tumour) or self.protocol.first_tumour
        if not rule or (self.is_national and self.findings.columns is None):
            return {}
        if "first_tumour" in self.content:
            self.decisions.replaced.append("first_tumour")
            return {"first_tumour": self.content["first_tumour"] or None}
        rule = dict(_mapping(first_tumour_in_full(rule)))
        if rule.get("within") == SITE:
            rule["within"] = self._column(SITE) or []
        if not self._has("patient_id") or self._has("entry_time"):
            self._leave(("first_tumour",), "it needs patient_id, and one row for each tumour")
        elif not (self._has("diagnosis_date") or self._has("diagnosis_year")):
            self._leave(("first_tumour",), "it needs the date or the year of diagnosis")
        elif rule.get("within") == [] and not self.is_national:
            self._leave(("first_tumour",), "no group is known to hold the site")
        else:
            return {"first_tumour": self._decide(("first_tumour",), rule)}
        return {}

    # The analyses

    def _column(self, word: str) -> str | None:
        """The column that stands for a name in the national set, if the patients have one."""
        if word in self.protocol.columns:
            return (self.findings.columns or {}).get(word) or self._named_site() * (word == SITE) or None
        is_lacking = (word == "sex" and not self._has("sex")) or word in self._offered("groups").keys() - self._groups
        return None if is_lacking else word

    def _named_site(self) -> str:
        groups = _mapping(self.content.get("groups"))
        coded = (name for name, keys in groups.items() if _mapping(keys).keys() & {"icd10", "icd_o3", "standards"})
        return next(coded, "")

    def _national_analyses(self) -> Keys:
        analyses = {}
        for word, reason in self.findings.passed_over.items():
            self._leave(("columns", word), reason)
        for name, analysis in self.protocol.national.analyses.items():
            if analysis.needs == "population":
                if not self.findings.has_population:
                    self._leave(("analyses", name), "there is no population")
                    continue
            elif analysis.needs and not self._column(analysis.needs):
                self._leave(("analyses", name), f"the patients have no column for {analysis.needs}")
                continue
            keys = {"kind": analysis.kind, **(analysis.model_extra or {}), **self._strata(analysis)}
            if analysis.periods:
                counts_cases = analysis.kind in self.kinds and issubclass(self.kinds[analysis.kind].spec, YearlyCases)
                keys |= (self._periods_of_diagnosis if counts_cases else self._periods)(analysis.periods)
            analyses[name] = keys
        return analyses

    def _strata(self, analysis: NationalAnalysis) -> Keys:
        columns = {word: column for word in analysis.by if (column := self._column(word))}
        groups = _mapping(self.content.get("groups")) | self.findings.groups
        # These classifications have their own label for all cancers.
        has_its_own = {
            word
            for word, column in columns.items()
            if any(isinstance(_mapping(groups.get(column)).get(key), str) for key in ("icd10", "icd_o3"))
        }
        totals = {
            columns[word]: label for word, label in analysis.totals.items() if word in columns.keys() - has_its_own
        }
        return {"by": list(columns.values()), "totals": totals}

    def _periods_of_diagnosis(self, count: int) -> Keys:
        first, last, _ = self.findings.years or _ANY_YEARS
        length = min(int(self.protocol.national.windows.get("length", 5)), last - first + 1)
        whole = min(count, (last - first + 1) // length)
        return {"windows": {"from": last + 1 - whole * length, "to": last, "length": length}}

    def _periods(self, count: int) -> Keys:
        """Whole windows that the file covers, back from its last year."""
        if not (self._has("diagnosis_date") or self._has("diagnosis_year")):
            return {}
        (first, last, closing), keys = self.findings.years or _ANY_YEARS, dict(self.protocol.national.windows)
        length = int(keys.setdefault("length", 5))
        if not self._has("diagnosis_date"):  # the last cohort's first year is then followed for a window's length
            keys["design"], last = "cohort", max(min(last, closing - 1), first)
        elif closing - last >= length:
            keys["design"] = "cohort"
        else:
            end = self._patients.get("follow_up_end")
            keys |= {"last_diagnosis": last} if closing > last else {}
            keys.setdefault("design", "auto" if end else "hybrid" if closing > last else "period")
            last = closing
        whole = min(count, (last - first + 1) // length)
        keys |= {"from": last + 1 - whole * length if whole else first, "to": last}
        if count > 1 or keys["design"] == "cohort":
            return {"windows": keys | {"length": length if whole else last - first + 1}}
        with suppress(ValidationError):
            design = "hybrid" if "last_diagnosis" in keys else "period"
            (window,) = Windows.model_validate(keys | {"design": design}).series(None, None)
            recent = {"recent_from": str(window.recent_from)} if window.recent_from else {}
            return {"design": window.design, "window": [str(window.first), str(window.last)], **recent}
        return {"windows": keys}

    def _analysis(self, name: str, own: Any, content: Mapping[str, Any]) -> Any:
        kind = _mapping(own).get("kind")
        if not (isinstance(kind, str) and kind in self.kinds):
            return own
        place, offered = ("analyses", name), self.protocol.kinds.get(kind, {})
        situation = self._situation(name, own, content)
        if self.is_national:  # all its keys are the protocol's
            offered = own | {key: value for key, value in offered.items() if key not in own}
        suited, reasons = self.kinds[kind].spec.suited(offered, own, situation)
        own = {} if self.is_national else own
        for key in (key for key in reasons if key not in own):
            self._leave((*place, key), reasons[key])
        return self._merged(place, {key: value for key, value in suited.items() if value not in (None, {})}, own)

    def _situation(self, name: str, own: Keys, content: Mapping[str, Any]) -> Situation:
        groups, report = _mapping(content.get("groups")), _mapping(content.get("report"))
        from_age = (group for group, keys in groups.items() if str(_mapping(keys).get("from")).lower() == "age")
        times, compare_at = [], Fraction(5)
        with suppress(ValueError, TypeError):
            compare_at = parse_time(report.get("compare_at", compare_at))
            given = report.get("times", [])
            times = parse_times(sorted({*(given if isinstance(given, list) else [given]), float(compare_at)}))
        return Situation(
            has_popmort=content.get("popmort") is not None or own.get("popmort") is not None,
            has_age=self._has_age,
            in_years=self._patients.get("time_unit") != "as_is",
            age_columns=frozenset({"age", *map(str.lower, from_age)}),
            report_times=times,
            compare_at=compare_at,
            picked=self.findings.picked.get(name, Picked()),
        )
