"""What the key findings and the cancers' pages both draw on, so that they say the same."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from registry_surv.language import percent, tr
from registry_surv.report.chapters.chance import Change, alpha_of, changes_of, judged, weighting_note
from registry_surv.report.chapters.conditional import FurtherSurvival
from registry_surv.report.chapters.headline import above_100_note
from registry_surv.report.chapters.selection import Cancer, by_cancer, cancers_of
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.chapters.yearly_rates import YearlyRates
from registry_surv.report.document import Column, Estimate
from registry_surv.report.names import profile_name
from registry_surv.report.printing import finite, number_text
from registry_surv.report.rows import published
from registry_surv.report.view import AnalysisView

_MOST_SENTENCES = 4


@dataclass(frozen=True)
class Overview:
    views: Sequence[AnalysisView]
    """All the report's analyses."""

    @cached_property
    def analyses(self) -> list[SurvivalResults]:
        """Those that have survival by interval, in the report's order."""
        own = (SurvivalResults(view) for view in self.views if any(table.leads for table in view.analysis.tables))
        shown = [each for each in own if each.methods]
        return [*shown[:1], *(SurvivalResults(each.view, first=False) for each in shown[1:])]

    @cached_property
    def from_diagnosis(self) -> list[SurvivalResults]:
        """The analyses of survival from diagnosis. Time to loss from follow-up is no finding."""
        return [each for each in self.analyses if not each.view.given and each.measure != "still_followed"]

    @property
    def lead(self) -> SurvivalResults:
        return self.from_diagnosis[0]

    @cached_property
    def cancers(self) -> list[Cancer]:
        return cancers_of(self.lead) if self.from_diagnosis else []

    @cached_property
    def total(self) -> Cancer | None:
        """All cancers together, if the lead has them."""
        has_total = (
            self.cancers and not self.lead.main.filter(self.lead.view.is_total(str(self.lead.view.cancer))).is_empty()
        )
        return self.cancers[0] if has_total else None

    @cached_property
    def _rows(self) -> dict[str, dict[Cancer | None, pl.DataFrame]]:
        return {results.view.name: by_cancer(results.view, results.main) for results in self.analyses}

    def rows(self, results: SurvivalResults, cancer: Cancer | None) -> pl.DataFrame:
        return self._rows[results.view.name].get(cancer, results.main.clear())

    @cached_property
    def life_lost(self) -> list[tuple[AnalysisView, dict[Cancer | None, pl.DataFrame]]]:
        """The loss in life expectancy from diagnosis to the longest horizon, in each analysis that has it."""
        found = []
        for view in self.views:
            for table in (table for table in view.analysis.tables if "life_lost" in table.figures):
                rows = published(view, table, "life_lost").filter(pl.col("time") == pl.max("time"), time_start=0)
                is_main = [table.is_main(view.settings, each) for each in view.analysis.positions(table, rows)]
                profiles = pl.Series([level and profile_name(level) for level in rows["level"]], dtype=pl.String)
                rows = rows.with_columns(level=profiles).filter(pl.Series(is_main, dtype=pl.Boolean))
                found.append((view, by_cancer(view, rows)))
        return found

    @cached_property
    def further_survival(self) -> list[tuple[FurtherSurvival, dict[Cancer | None, pl.DataFrame]]]:
        found = filter(None, map(FurtherSurvival.of, self.from_diagnosis))
        return [(each, by_cancer(each.results.view, each.rows)) for each in found]

    @cached_property
    def yearly_rates(self) -> list[YearlyRates]:
        """Incidence and mortality, from each analysis that has them for the lead's cancers."""
        own = ((view, view.of_its_kind("yearly_rates")) for view in self.views)
        return [rates_of(view) for view, rates_of in own if rates_of and not self.has_other_patients(view)]

    def has_other_patients(self, view: AnalysisView) -> bool:
        """Whether its figures for a cancer are not about the lead's patients, so that they need its own title."""
        lead = self.lead.view
        cut_by_strata = {
            key
            for key in lead.keys
            if key in lead.run.strata
            and key != self.lead.period
            and self.lead.main.filter(lead.is_total(key)).is_empty()
        }
        if not cut_by_strata.issubset(view.keys):
            return True
        if view.settings.get("where") == lead.settings.get("where"):
            return False
        return not self.cancers or view.is_narrower() or lead.is_narrower()

    @cached_property
    def trend(self) -> SurvivalResults | None:
        """The first analysis that has the lead's patients in several periods."""
        for results in self.from_diagnosis:
            has_them = not self.cancers or any(not self.rows(results, each).is_empty() for each in self.cancers)
            if len(results.periods) > 1 and has_them and not self.has_other_patients(results.view):
                return results
        return None

    @cached_property
    def _told(self) -> dict[tuple[Any, ...], tuple[Cancer | None, str]]:
        """The trend's strata whose changes are put into words, each with its cancer and its other labels."""
        if not (trend := self.trend):
            return {}
        told: dict[tuple[Any, ...], tuple[Cancer | None, str]] = {}
        view, subjects = trend.view, [*self.cancers, *[None] * (not self.cancers)]
        for cancer in subjects:
            frame = trend.in_last_period(view.pooled(self.rows(trend, cancer), [trend.period]))
            keys = trend.partial_keys(frame, [view.cancer if cancer else None]) if frame.height else []
            for label, rows in view.strata(frame, keys) if frame.height else ():
                told[trend.stratum_of(rows.row(0, named=True))] = cancer, label
        return told

    def judged_changes(self, results: SurvivalResults) -> dict[tuple[Any, ...], Change]:
        """Each stratum's change. The total is judged alone, the cancers together, and all other strata together."""
        changes, told = changes_of(results), self._told if results is self.trend else {}
        families = defaultdict(list)
        for stratum in changes:
            families[stratum in told and (told[stratum][0] == self.total, "told")].append(stratum)
        return {k: v for own in families.values() for k, v in judged(changes, own, alpha_of(results)).items()}

    @cached_property
    def changes(self) -> dict[Cancer | None, dict[str, Change]]:
        """For each cancer, or for None in a report on one."""
        found = self.judged_changes(self.trend) if self.trend else {}
        changes: dict[Cancer | None, dict[str, Change]] = defaultdict(dict)
        for stratum, (cancer, label) in self._told.items():
            if stratum in found:
                changes[cancer][label] = found[stratum]
        return dict(changes)

    def change_sentences(self, cancer: Cancer | None, *, named: bool = False) -> list[str]:
        if not self.trend:
            return []
        survival, name = self.trend.name_at(self.trend.compare_at), cancer.label if cancer and named else ""
        changes = list(self.changes.get(cancer, {}).items())[:_MOST_SENTENCES]
        sentences = [own.sentence(among(survival, ", ".join(filter(None, [name, label])))) for label, own in changes]
        return sentences + [weighting_note()] * any(not own.are_weighted_alike for _, own in changes)


def among(survival: str, label: str) -> str:
    return f"{survival} ({label})" if label else survival


def limits_text(results: SurvivalResults, estimate: Estimate) -> str:
    """'95% CI 61.5 to 62.7'. Empty if it has no limits."""
    if finite(estimate.lower) is None or finite(estimate.upper) is None:
        return ""
    lower, upper = (number_text(limit, Column("", "percent")) for limit in (estimate.lower, estimate.upper))
    return tr("{limits} {lower} to {upper}", limits=results.view.limits, lower=lower, upper=upper)


def estimate_sentence(results: SurvivalResults, label: str, estimate: Estimate, when: str) -> str:
    value = among(percent(estimate.value, 1), limits_text(results, estimate))
    survival = among(results.name_at(results.compare_at), label)
    if when:
        sentence = tr("In {period}, {survival} was {value}.", period=when, survival=survival, value=value)
    else:
        sentence = tr("Among these patients, {survival} was {value}.", survival=survival, value=value)
    sentences = [sentence]
    if estimate.caution:
        sentences.append(tr("Read it with care: {reason}.", reason=estimate.caution))
    if estimate.value > 1:
        sentences.append(above_100_note())
    return " ".join(sentences)
