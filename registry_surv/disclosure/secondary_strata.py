"""Secondary suppression of whole strata, beside one with too few patients. A report's analyses decide together."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl

from registry_surv.arrays import Floats, Integers
from registry_surv.disclosure.labels import columns_of_subgroups
from registry_surv.disclosure.rounding import possible_counts
from registry_surv.disclosure.secondary_cells import CellGrid
from registry_surv.disclosure.secondary_rows import KnownSums
from registry_surv.disclosure.sums import Description, Margin, StrataSums, Sum
from registry_surv.disclosure.weights import LargestWeights
from registry_surv.estimates.analysis import AnalysisEstimates
from registry_surv.estimates.schema import key_of
from registry_surv.spec.report import Rules


class _AnalysisSums(NamedTuple):
    strata: list[Description]
    sizes: Floats
    weights: LargestWeights
    own: list[Sum]
    elsewhere: list[tuple[Description | None, Sum]]
    """Strata of other analyses, each with its parts in this one. None stands for a standardised figure."""
    margins: frozenset[Margin]
    plain: list[int]
    """The strata that make up the patient flow's number."""

    def fewest(self, sizes: Floats) -> Floats:
        return self.weights.fewest(pl.Series(sizes)).to_numpy()


@dataclass(frozen=True)
class ReportSums:
    """What the analyses of one report tell about each other."""

    analyses: Mapping[str, AnalysisEstimates]
    rules: Rules
    weights: Mapping[str, LargestWeights]
    columns_in: Callable[[str], list[str]]
    """Those that a condition reads."""
    analysed: Mapping[str | None, int]
    """The records of each analysis, as the patient flow has them."""
    rows: Mapping[str, object]
    """Equal for analyses of the same rows. A run of version 0.1.0 does not know."""

    @cached_property
    def _strata(self) -> dict[str, StrataSums]:
        return {name: StrataSums(each) for name, each in self.analyses.items()}

    @cached_property
    def _exact(self) -> list[str]:
        """The analyses with more than rounded counts."""
        return [name for name, each in self.analyses.items() if any(table.adds_up for table in each.tables)]

    @cached_property
    def _conditions(self) -> dict[str, tuple[str, frozenset[str]]]:
        """The first analysis that has the same rows, or else the same `where`; and the columns of its own `where`."""
        firsts: dict[object, str] = {}
        found = {}
        for name, each in self.analyses.items():
            text = each.settings.get("where") or ""
            marks = ["".join(text.split()), self.rows.get(name, (name,))]
            first = next((firsts[mark] for mark in marks if mark in firsts), name)
            firsts |= {mark: first for mark in marks if mark not in firsts}
            found[name] = first, frozenset(map(key_of, self.columns_in(text) if text else ()))
        return found

    def _bands(self, name: str) -> list[str]:
        """Its keys that another analysis of these patients, or of all, is standardised over."""
        over = set()
        for other, each in self.analyses.items():
            columns = (each.settings.get("standardise") or {}).get("over")
            has_them = self._conditions[other][0] == self._conditions[name][0] or not each.settings.get("where")
            if has_them and isinstance(columns, str | list):
                over |= {each.made_from(key_of(own)) for own in ([columns] if isinstance(columns, str) else columns)}
        return [key for key in self._strata[name].keys if self.analyses[name].made_from(key) in over]

    @cached_property
    def _given(self) -> dict[str, set[Margin]]:
        """Each set of columns by which an analysis gives figures."""
        return {
            name: {
                margin | further
                for further in [frozenset(), *columns_of_subgroups(self.analyses[name])]
                for margin in self._strata[name].margins()
            }
            for name in self._exact
        }

    def _margins(self, name: str) -> Iterator[Margin]:
        """Another analysis has its totals if both pick the same patients, or each picks strata of the other."""
        keys, (where, picked_by) = frozenset(self._strata[name].keys), self._conditions[name]
        for other in self._exact:
            if other != name and _design(self.analyses[other].settings) == _design(self.analyses[name].settings):
                its_where, its_columns = self._conditions[other]
                for margin in self._given[other]:
                    if its_where == where:
                        yield margin
                    elif its_columns <= keys and picked_by <= margin:
                        yield margin | its_columns

    @cached_property
    def known(self) -> dict[str, KnownSums]:
        """Analyses of the same patients withhold the same strata."""
        alike = defaultdict(list)
        for name, analysis in self.analyses.items():
            alike[self._conditions[name][0], _design(analysis.settings), self.analysed.get(name)].append(name)
        found = {}
        for names in alike.values():
            sums = {name: self._sums(name) for name in names}
            withheld = self._withheld(sums)
            for name, each in sums.items():
                flags = [stratum in withheld for stratum in each.strata]
                elsewhere = [parts for whole, parts in each.elsewhere if whole not in withheld]
                found[name] = KnownSums(each.sizes, flags, each.own, elsewhere, each.margins)
        return found

    def _sums(self, name: str) -> _AnalysisSums:
        strata, sizes = self._strata[name], np.array(list(self.analyses[name].sizes.values()), dtype=float)
        described, weights = list(map(strata.described, strata.strata)), self.weights[name]
        if name not in self._exact:
            return _AnalysisSums(described, sizes, weights, [], [], frozenset(), [])
        margins = frozenset(self._margins(name))
        shared = sorted({margin.intersection(strata.keys) for margin in margins}, key=sorted)
        elsewhere: list[tuple[Description | None, Sum]] = [
            (whole, Sum(parts, None)) for margin in shared for whole, parts in strata.over(margin).items()
        ]
        for key in self._bands(name):
            bands = strata.over(frozenset(strata.keys) - {key}).values()
            elsewhere += [(None, Sum(parts, None, is_weighted_too=True)) for parts in bands]
        plain = strata.over(frozenset()).get(frozenset(), [])
        return _AnalysisSums(described, sizes, weights, list(strata.own()), elsewhere, margins, plain)

    def _withheld(self, analyses: Mapping[str, _AnalysisSums]) -> set[Description]:
        strata = list(dict.fromkeys(stratum for each in analyses.values() for stratum in each.strata))
        numbers, least = {stratum: number for number, stratum in enumerate(strata)}, self.rules.min_count
        units = [
            (np.array([numbers[stratum] for stratum in each.strata], dtype=int), each) for each in analyses.values()
        ]
        sizes = np.full(len(strata), np.inf)
        for unit, each in units:
            np.minimum.at(sizes, unit, each.fewest(each.sizes))
        hidden, sums = sizes < least, {}
        empty = {number for unit, each in units for number in unit[each.sizes == 0].tolist()}

        def add(parts: Integers, total: int | None, weighted: bool = False) -> None:
            # An empty stratum hides nothing, since a reader may know it to be so, as of cervical cancer in men.
            if filled := [part for part in parts.tolist() if part not in empty]:
                sums[frozenset(filled), total, weighted] = Sum(filled, total, is_weighted_too=weighted)

        for unit, each in units:
            for own in each.own:
                parts, total = list(own.parts), cast("int", own.total)
                add(unit[parts], int(unit[total]))
                # What a wide label holds beyond its parts has no stratum, so the label itself must go.
                if (
                    own.is_loose
                    and 0 < each.fewest(each.sizes[[total]] - each.sizes[parts].sum())[0] < self.rules.min_count
                ):
                    hidden[unit[total]] = True
            for whole, own in each.elsewhere:
                add(unit[list(own.parts)], None if whole is None else numbers.get(whole), own.is_weighted_too)
            plain = each.sizes[each.plain]
            if self._is_fixed_by_rounded_total(plain[plain < least].sum(), plain.sum()):
                add(unit[each.plain], None)
        cells = CellGrid(np.ones((len(sizes), 1), dtype=bool), [(sizes[:, None], least)], sizes, list(sums.values()))
        return {strata[number] for number in np.flatnonzero(cells.suppress(hidden[:, None]))}

    def _is_fixed_by_rounded_total(self, rest: float, total: float) -> bool:
        """Limits give the shown strata's exact sizes. At an end of its range, the patient flow then fixes the rest."""
        lowest, highest = possible_counts(total, self.rules)
        return (rest, total) in ((1, highest), (self.rules.min_count - 1, lowest)) and rest > 0


def _design(settings: Mapping[str, Any]) -> str:
    """Analyses with the same text follow the same patients. Cohort windows only part them."""
    windows = settings.get("windows") or {}
    keys = [settings.get(key) for key in ("window", "recent_from", "weight")]
    start = given if isinstance(given := settings.get("conditional_on"), str) else "0"
    return json.dumps([*keys, start, windows if windows.get("design", "cohort") != "cohort" else None])
