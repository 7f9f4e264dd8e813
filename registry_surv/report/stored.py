"""A finished run as the report sees it: its published estimates, the report's settings, and names for its columns."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache, reduce
from itertools import accumulate
from operator import or_
from typing import Any, Protocol

from registry_surv.codes import code_label, matching
from registry_surv.disclosure.primary import NO_RULES, smallest_label
from registry_surv.disclosure.suppression import Suppression, has_frequencies, suppress
from registry_surv.estimates.results import DeclaredKind, RunResults
from registry_surv.estimates.schema import WINDOW, key_of
from registry_surv.journal import log
from registry_surv.language import in_words, sentence_case, tr, tr_label, tr_later
from registry_surv.spec.groups import Group
from registry_surv.spec.report import Report
from registry_surv.sql import connect
from registry_surv.validate.conditions import columns_in

_LONGEST_LABEL = 300
_HEADINGS = {WINDOW: tr_later("Period"), "diagnosis_year": tr_later("Year of diagnosis")}


@lru_cache
def _columns_in(condition: str) -> list[str]:
    with connect() as db:
        return columns_in(db, condition)


class PublishedKind(DeclaredKind, Protocol):
    """run/ hands the kinds over, so nothing in report/ names one."""

    @property
    def counts_rows(self) -> bool: ...

    @property
    def report(self) -> object:
        """The kind's report.py, or None. It may have any of:

        `methods`, which says how the analysis was estimated. `blocks`, which gives its section in place of a table and
        a chart for each of its tables. Both take an `AnalysisView`. `APPENDICES`, for a kind with survival by
        interval, maps names in `report.sections` to a title and a function from its `SurvivalResults` to blocks.
        """


class StoredRun:
    """The report's figures come only from `suppressions`. A column may be given in any spelling, or as its key."""

    def __init__(self, results: RunResults, report: Report, kinds: Mapping[str, PublishedKind]) -> None:
        self.results, self.report, self.kinds = results, report, kinds
        self.manifest, self.pipeline, self.rules = results.manifest, results.pipeline, report.rules or NO_RULES
        self.shown = [name for name in report.analyses or results.analyses if self._can_count_patients(name)]
        """The names of the report's analyses, in order."""
        self._headings = {key_of(name): heading for name, heading in report.headings.items()}
        self._shared_names: dict[str, dict[str | None, str]] = {}

    def _can_count_patients(self, name: str) -> bool:
        """The first release did not store the weights, without which one patient could pass the rules for many."""
        own = self.results.analyses.get(name)
        if not (self.report.rules and own and own.settings.get("weight")) or self.results.has("run", "largest_weights"):
            return True
        if self.kinds[own.settings["kind"]].counts_rows or has_frequencies(own, self.report):
            return True
        advice = "Run the pipeline again; or, if its weights are numbers of patients, set report.frequencies."
        log.warning("%s is left out: this run has only sums of weights, and the rules count patients. %s", name, advice)
        return False

    @cached_property
    def suppressions(self) -> Mapping[str, Suppression]:
        return suppress(self.results, self.report, self.shown, self.columns_in)

    @cached_property
    def all_cancers(self) -> Mapping[str, str]:
        """For each site group that has one, the label such as "All sites"."""
        labels = {key: Group.model_validate(group).all_cancers() for key, group in self.results.groups.items()}
        return {key: label for key, label in labels.items() if label}

    def years_of_diagnosis(self, analyses: Sequence[str], *, whole: bool = False) -> tuple[int, ...]:
        """The first and the last, if they are known. Unless `whole`, each has as many behind it as a label needs."""
        known = self.manifest.get("years", {})
        if whole or not (self.report.rules and "rows" in known):
            years = [year for name in analyses for year in known.get("diagnosed", {}).get(name, [])]
            return (min(years), max(years)) if years else ()
        counts = (Counter[int](dict(known["rows"].get(name, []))) for name in analyses)
        rows = sorted(reduce(or_, counts, Counter[int]()).items())

        def end(years: list[tuple[int, int]]) -> list[int]:
            behind = zip(years, accumulate(count for _, count in years), strict=True)
            return [year for (year, _), count in behind if count >= smallest_label(self.rules)][:1]

        ends = [*end(rows), *end(rows[::-1])]
        return tuple(ends) if len(ends) == 2 and ends[0] <= ends[1] else ()

    def columns_in(self, condition: str) -> list[str]:
        return list(_columns_in(condition))

    @cached_property
    def _labels(self) -> dict[tuple[str, str], str]:
        stored = self.results.run_table("labels").select("column_name", "code", "label").rows()
        given = [(column, *pair) for column, labels in self.report.labels.items() for pair in labels.items()]
        chosen = [
            (column, same, label) for column, code, label in given for same in matching(code, self.values(column))
        ]
        return {(key_of(column), code_label(code)): label for column, code, label in stored + chosen + given}

    def values(self, column: str, analyses: Sequence[str] = ()) -> list[Any]:
        """The values that a `by` column has in any of the analyses; by default, of the run."""
        key, own = key_of(column), [self.results.analyses[name] for name in analyses or self.results.analyses]
        found = (each.strata[key].unique(maintain_order=True) for each in own if key in each.keys)
        return list(dict.fromkeys(value for values in found for value in values))

    def is_called(self, column: str, value: object, name: str) -> bool:
        """Whether `name` is a value's code or label, in any letter case."""
        return bool(matching(name, [value, self.own_label(column, value)], by_key=False))

    @cached_property
    def strata(self) -> dict[str, list[str]]:
        """The report's `strata` by key, with each code as the run spells it."""

        def respelt(column: str, name: str, values: list[Any]) -> list[str]:
            is_known = any(self.is_called(column, value, name) for value in values)
            return [name] if is_known else [code_label(same) for same in matching(name, values)] or [name]

        strata = {}
        for column, names in self.report.strata.items():
            values = self.values(column)
            strata[key_of(column)] = [same for name in names for same in respelt(column, name, values)]
        return strata

    def place_in_strata(self, key: str, value: object) -> int | None:
        """Where the report's `strata` list a value of one of their keys, by its code or else by its label."""
        names = self.strata[key]
        found = matching(value, names, by_key=False) or matching(self.own_label(key, value), names, by_key=False)
        return names.index(found[0]) if found else None

    def own_label(self, column: str, value: object) -> str:
        """A value's name when all its patients are there, before it is translated. No two values share one."""
        if (key := key_of(column)) not in self._shared_names:
            self._shared_names[key] = self._told_apart(key)
        return self._shared_names[key].get(None if value is None else code_label(value)) or self._name(key, value)

    def _told_apart(self, key: str) -> dict[str | None, str]:
        """By code, the names of the values that would otherwise be printed alike."""
        alike: dict[str, dict[str | None, str]] = defaultdict(dict)
        found: dict[str | None, str] = {}
        for value in self.values(key):
            name = self._name(key, value)
            alike[tr_label(name)][None if value is None else code_label(value)] = name
        for names in (names for names in alike.values() if len(names) > 1):
            if names.pop(None, None):
                found[None] = tr("Not recorded")
            found |= {code: f"{name} ({code})" for code, name in names.items() if len(names) > 1 and name != code}
        return found

    def _name(self, key: str, value: object) -> str:
        if value is None:
            return tr("Unknown")
        code = code_label(value)
        if (key, code) in self._labels:
            return self._labels[key, code]
        if len(code) > _LONGEST_LABEL:  # free text, which could outgrow a page
            return f"{code[:_LONGEST_LABEL]}…"
        # Only plain lower-case words are capitalised: a code such as 'pT1' must stay as it is.
        return sentence_case(code) if code.islower() and code.split(" ")[0].strip(",").isalpha() else code

    def heading(self, column: str) -> str:
        """What to call a patient column."""
        key = key_of(column)
        if key in _HEADINGS and key not in self._headings:
            return tr(_HEADINGS[key])
        return tr_label(self._headings.get(key) or in_words(self.results.spellings.get(key, column)))
