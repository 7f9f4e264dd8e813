"""What the combined report calls things. A folder's own text is never taken for a message, whose braces are fields."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl
from pydantic import ValidationError

from registry_surv.disclosure.primary import reasons
from registry_surv.estimates.notes import WORDINGS
from registry_surv.estimates.schema import MISSING
from registry_surv.language import (
    in_a_sentence,
    in_words,
    percent,
    sentence_case,
    short_number,
    tr,
    tr_label,
    with_colon,
    with_semicolons,
)
from registry_surv.report.combined.alike import REGISTRY, ComparedAnalysis
from registry_surv.report.combined.combination import OWN_NOTES, OWN_REASONS, Combination
from registry_surv.report.combined.matching import first
from registry_surv.report.combined.mean import MEAN
from registry_surv.report.document import Cell, Estimate, Withheld
from registry_surv.report.names import METHOD_NAMES, cause_name
from registry_surv.report.printing import time_text
from registry_surv.report.view import years_name
from registry_surv.spec.report import Rules

Row = Mapping[str, Any]
SHRUNK = "__shrunk"
"""Whether a row is the shrunk one of a pair of figures; null if it is of no such pair."""
_LONGEST_LABEL = 150


def shortened(text: str, most: int = _LONGEST_LABEL) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def registry_name(name: str) -> str:
    return tr("Weighted mean") if name == MEAN else name


def registry_heading(combination: Combination) -> str:
    return tr("Registry") if combination.column == "registry" else tr_label(in_words(combination.column))


@dataclass(frozen=True)
class AnalysisWords:
    combination: Combination
    compared: ComparedAnalysis

    @property
    def title(self) -> str:
        return shortened(tr_label(first(self.compared.matched.analyses).title))

    @cached_property
    def level(self) -> str:
        """That of the figures that are compared."""
        names = self.compared.rows.filter("compared")[REGISTRY].unique()
        own = (each for name, each in self.compared.matched.analyses.items() if name in names or names.is_empty())
        return " / ".join(dict.fromkeys(percent(each.confidence_level) for each in own))

    @property
    def limits(self) -> str:
        return tr("{level} CI", level=self.level)

    @property
    def is_conditional(self) -> bool:
        return any(fact.name == "conditional_on" for fact in first(self.compared.matched.analyses).definition.facts)

    @property
    def in_years(self) -> bool:
        return first(self.compared.matched.analyses).time == "Years since diagnosis"

    @property
    def time_label(self) -> str:
        return (
            tr("Years since diagnosis")
            if self.in_years
            else shortened(tr_label(first(self.compared.matched.analyses).time))
        )

    def time_name(self, time: float) -> str:
        return years_name(time) if self.in_years and abs(time) < 1e6 else tr("time {time}", time=time_text(time))

    def heading(self, column: str) -> str:
        if own := [each for each in self.compared.matched.columns if each.name == column]:
            return shortened(tr_label(first(own[0].splits).title))
        return {
            "standard": tr("Standard"),
            "event": tr("Cause"),
            "period": tr("Period"),
            "term": tr("Term"),
            "level": tr("Level"),
            "reference": tr("Reference"),
            "detail": tr("Detail"),
            "probability": tr("Quantile"),
            "time_start": tr("From"),
            "time": tr("Time"),
            SHRUNK: tr("Raw and shrunk"),
        }.get(column, "")

    @cached_property
    def _labels(self) -> dict[str, dict[str, str]]:
        return {column.name: column.labels for column in self.compared.matched.columns}

    def label(self, column: str, value: Any) -> str:
        if value is None:
            return ""
        if column == SHRUNK:
            return tr("Shrunk") if value else tr("Raw")
        if column == "probability":
            return percent(value) if 0 <= value <= 1 else ""
        if isinstance(value, float):
            return self.time_name(value) if value else short_number(0)
        if column == "event":
            return shortened(sentence_case(cause_name(value))) if value != "dead" else tr_label("All")
        text = self._labels.get(column, {}).get(value, value)
        return tr("Not recorded") if text == MISSING else shortened(tr_label(text))

    def periods(self, rows: pl.DataFrame) -> list[str]:
        """Earliest first, and without a total over them."""
        columns = (each for each in self.compared.matched.columns if first(each.splits).topic == "period")
        values = {code: first(members) for column in columns for code, members in column.values.items()}
        found = rows["period"].drop_nulls().unique().to_list()
        parts = [code for code in found if code != MISSING and not (code in values and values[code].is_total)]
        return sorted(parts, key=lambda code: (code in values and values[code].holds) or code)

    def standalone_label(self, column: str, value: Any) -> str:
        label = self.label(column, value)
        speaks = any(map(str.isalpha, label)) or re.match(r"(19|20)\d\d", label) or not label
        return label if speaks and column != "time_start" else f"{self.heading(column)} {label}"

    def measure_name(self, row: Row) -> str:
        """As report/names.py has it for a single run."""

        def named(code: str, of: str = "") -> str:
            name = self.combination.measures[code].name
            is_known = code in self.combination.known
            return in_a_sentence(tr(name, measure=of) if is_known else shortened(name.replace("<of_measure>", of)))

        name = named(code := row["of_measure"] or row["measure"])
        if self.is_conditional and self.combination.measures[code].start:
            name = tr("conditional {survival}", survival=name)
        if row["standard"] and self.combination.measures[code].start is not None:
            name = tr("standardised {survival}", survival=name)
        if row["method"] in METHOD_NAMES:
            name = f"{name} ({METHOD_NAMES[row['method']]})"
        elif row["method"] not in (None, "observed", first(self.compared.matched.analyses).kind):
            name = f"{name} ({shortened(row['method'].replace('_', ' '))})"
        if row["measure"] == "survival_quantile" and row["probability"] == 0.5:
            return sentence_case(tr("median of {measure}", measure=name))
        return sentence_case(named(row["measure"], name) if row["of_measure"] else name)

    @cached_property
    def _reasons(self) -> dict[str, dict[str, str]]:
        """In the report's language, where this release has the folder's rules."""
        found = {}
        for name, folder in self.combination.folders.items():
            found[name] = {code: shortened(text) for code, text in folder.package.withheld.items()}
            with suppress(ValidationError):
                found[name] |= reasons(Rules.model_validate(folder.package.rules)) if folder.package.rules else {}
            found[name] |= {code: tr(text) for code, text in OWN_REASONS.items()}
        return found

    def _note(self, code: str) -> str:
        if code in OWN_NOTES:
            return tr(OWN_NOTES[code])
        words = (WORDINGS[code].under_rules or WORDINGS[code].words) if code in WORDINGS else "{text}"
        if "{" not in words.replace("{group}", ""):
            return tr(words, group=tr("group of the standard"))
        said = (folder.package.notes.get(code) for folder in self.combination.folders.values())
        return shortened(next(filter(None, said), code))

    def cell(self, row: Row | None) -> Cell:
        if row is None:
            return Withheld(tr("its folder has no such figure"))
        if code := row["withheld"]:
            return Withheld(self._reasons[row[REGISTRY]].get(code) or shortened(code))
        notes = (row["notes"] or "").split()
        if row["estimate"] is None:
            return Withheld(with_semicolons(map(self._note, notes)) if notes else tr("there is no estimate"))
        cautions = [code for code in notes if code in OWN_NOTES or (code in WORDINGS and WORDINGS[code].is_caution)]
        caution = with_semicolons(map(self._note, cautions)) if cautions else ""
        return Estimate(row["estimate"], row["lower"], row["upper"], caution)


def value_text(value: Any) -> str:
    """A fact's value, for a reader."""
    if isinstance(value, dict):
        return ", ".join(with_colon(name, value_text(each)) for name, each in value.items()) or tr("none")
    if isinstance(value, list):
        texts = list(map(value_text, value))
        return (" · " if any("," in text for text in texts) else ", ").join(texts) or tr("none")
    if isinstance(value, bool):
        return tr("yes") if value else tr("no")
    return tr("not published") if value is None else METHOD_NAMES.get(value) or tr_label(str(value))
