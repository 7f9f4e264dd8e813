"""A life-table analysis's estimates with the rules applied, and the choice of what to show from them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from registry_surv.analyses._shared.standards.words import group_words, over_words
from registry_surv.analyses._shared.survival import estimate_of
from registry_surv.analyses.life_table.tables import LIFE_TABLE, STANDARDISED
from registry_surv.language import sentence_case
from registry_surv.publish.document import Cell, Withheld
from registry_surv.publish.printing import time_text
from registry_surv.publish.rules import too_few_in_a_group
from registry_surv.publish.stored import WINDOW
from registry_surv.publish.view import CAUTION, AnalysisView, cell, with_limits
from registry_surv.spec.groups import Group
from registry_surv.tables import ResultTable

FEW_STRATA = 24
SHOWN_AT_RISK = "__at_risk"
NOT_FOLLOWED = "no patient was followed for this long"
_PLACES = (
    "region",
    "county",
    "district",
    "province",
    "area",
    "state",
    "geo",
    "hospital",
    "centre",
    "center",
    "registry",
)
_CANCERS = ("site", "cancer", "entity", "topography", "icd", "iccc")


def at_time(time: float, column: str = "t_end") -> pl.Expr:
    # 1/12 can only be typed as 0.083.
    return (pl.col(column) - time).abs() < 5e-4


@dataclass(frozen=True)
class Results:
    """`first` marks the report's first life-table analysis, which is shown in most detail."""

    view: AnalysisView
    first: bool = True

    @cached_property
    def methods(self) -> list[str]:
        """The first is the one that figures show."""
        stored = self.life_table["method"].unique(maintain_order=True).to_list()
        return [method for method in self.view.settings.get("methods") or stored if method in stored]

    @property
    def measure(self) -> str:
        """The column of the estimate."""
        return estimate_of(next(iter(self.methods), ""))

    def _screened(self, table: ResultTable) -> pl.DataFrame:
        return self.view.screened(table).with_columns(
            self.view.screened(table, "at_risk")["at_risk"].alias(SHOWN_AT_RISK)
        )

    @cached_property
    def life_table(self) -> pl.DataFrame:
        return self._screened(LIFE_TABLE)

    @property
    def standardised(self) -> bool:
        return self.view.has(STANDARDISED)

    @cached_property
    def estimates(self) -> pl.DataFrame:
        """Survival at each interval's end, standardised if the analysis is. A missing estimate has its reason."""
        frame = self._in_plain_words(self._screened(STANDARDISED)) if self.standardised else self.life_table
        reason = pl.when(pl.col(self.measure).is_null()).then(pl.col("note").fill_null(NOT_FOLLOWED))
        return frame.with_columns(withheld=pl.coalesce("withheld", reason))

    def _in_plain_words(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A stored note names a group, and so tells of a few patients. It is not shown where counts are protected."""
        rules, group = self.view.run.rules, group_words(self.view, self.view.settings["standardise"])
        lacking = pl.when(pl.col(self.measure).is_null()).then(pl.lit(f"nobody at risk in one {group}"))
        cautions = {
            "thin_band": f"one {group} has too few patients for the limits to be trusted",
            "carried_band": f"one {group} had nobody at risk for a time, so its survival is carried on",
        }
        # A run of an earlier release has neither column.
        marked = [
            pl.when(pl.col(name).is_not_null()).then(pl.lit(why)) for name, why in cautions.items() if name in frame
        ]
        caution = pl.coalesce(*marked, pl.lit(None, pl.String))
        return frame.with_columns(
            caution.alias(CAUTION),
            pl.col("withheld").replace(too_few_in_a_group(rules), too_few_in_a_group(rules, group)),
            note=lacking if rules.min_count else pl.when(caution.is_null()).then("note"),
        )

    @cached_property
    def main(self) -> pl.DataFrame:
        return self.estimates.filter(pl.col("method") == self.methods[0])

    @cached_property
    def _patients(self) -> dict[tuple[Any, ...], Cell]:
        sizes = self.one_row_each(self.view.screened(STANDARDISED if self.standardised else LIFE_TABLE, "patients"))
        return {self.stratum_of(row): cell(row, "patients") for row in sizes.iter_rows(named=True)}

    def stratum_of(self, row: Mapping[str, Any]) -> tuple[Any, ...]:
        return tuple(row[key] for key in self.view.keys)

    def patients(self, row: Mapping[str, Any]) -> Cell:
        """The size of a row's stratum, which stands even where the row's own figures are withheld."""
        return self._patients[self.stratum_of(row)]

    def cells_at(self, frame: pl.DataFrame, time: float) -> dict[tuple[Any, ...], Cell]:
        """Each stratum's estimate at a time."""
        rows = frame.filter(at_time(time)).iter_rows(named=True)
        found = {self.stratum_of(row): cell(row, with_limits(self.measure)) for row in rows}
        strata = map(self.stratum_of, self.one_row_each(frame).iter_rows(named=True))
        return {stratum: found.get(stratum) or Withheld(NOT_FOLLOWED) for stratum in strata}

    def one_row_each(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.unique(self.view.keys, keep="first", maintain_order=True) if self.view.keys else frame.head(1)

    def name(self, method: str | None = None, *, crude: bool = False) -> str:
        """Such as 'age-standardised net survival'."""
        method = method or self.methods[0]
        cause_specific = self.view.settings.get("event") == "cancer_death"
        kinds = {"observed": "cause-specific" if cause_specific else "observed", "pohar_perme": "net"}
        name = f"{kinds.get(method, 'relative')} survival"
        if self.view.settings.get("conditional_on") not in (None, "0"):
            name = f"conditional {name}"
        if crude or not self.standardised:
            return name
        for_age = over_words(self.view, self.view.settings["standardise"]) == "age"
        return f"{'age-' if for_age else ''}standardised {name}"

    def title(self, what: str, frame: pl.DataFrame | None = None) -> str:
        """A title that names the analysis, what is shown, and the period if `frame` holds only one."""
        title = f"{self.view.title}: {what}"
        if frame is not None and self.period and frame[self.period].n_unique() == 1:
            title += f", {next(self.view.strata(frame, [self.period]))[0]}"
        elif window := self.view.settings.get("window"):
            title += f", {'-'.join(dict.fromkeys(day[:4] for day in window))}"
        return title

    def time_name(self, time: float, *, adjective: bool = False) -> str:
        """'5 years', or '5-year'."""
        if not self.view.in_years:
            return f"time {time_text(time)}"
        months = round(12 * time)
        amount, unit = (
            (str(months), "month") if time < 1 and abs(months - 12 * time) < 0.01 else (time_text(time), "year")
        )
        return f"{amount}-{unit}" if adjective else f"{amount} {unit}{'' if amount == '1' else 's'}"

    @property
    def axis_label(self) -> str:
        words = self.name(crude=True).removeprefix("conditional ")
        return f"{sentence_case(words)} (%)"

    @cached_property
    def ends(self) -> list[float]:
        return sorted(self.life_table["t_end"].unique().drop_nulls())

    @cached_property
    def times(self) -> list[float]:
        """The report's times at which an interval ends. The last end stands in if they all lie beyond it."""
        times = [time for time in self.view.run.report.times if any(abs(end - time) < 5e-4 for end in self.ends)]
        return times or self.ends[-1:]

    @property
    def compare_at(self) -> float:
        wanted = self.view.run.report.compare_at
        return max((end for end in self.ends if end <= wanted + 5e-4), default=self.ends[0])

    @cached_property
    def period(self) -> str | None:
        """The key that is calendar time, if one is."""
        calendar = (WINDOW, "diagnosis_year", "diagnosis_date")
        return next((key for key in reversed(self.view.keys) if self.view.made_from(key) in calendar), None)

    @cached_property
    def periods(self) -> list[Any]:
        """The values of `period`, earliest first. Stored order will not do: a stratum may lack some."""
        if not self.period:
            return []
        values = self.life_table.filter(~self.is_total(self.period))[self.period].drop_nulls().unique().sort().to_list()
        if group := self.view.group(self.period):
            levels = Group.model_validate(group).levels()
            return [level for level in levels if level in values]
        return values

    @cached_property
    def place(self) -> str | None:
        """The key whose values get a funnel plot, if one does."""
        chosen = self.view.run.report.funnel
        if chosen is not None:
            return next((key for key in self.view.keys if key.lower() in map(str.lower, chosen)), None)
        return next((key for key in self.view.keys if set(key.lower().split("_")) & set(_PLACES)), None)

    @cached_property
    def cancer(self) -> str | None:
        """The key whose values are cancers, if one is."""
        if chosen := self.view.run.report.cancer:
            return next((key for key in self.view.keys if key.lower() == chosen.lower()), None)
        return next((key for key in self.view.keys if self._is_about(key, _CANCERS)), None)

    def _is_about(self, key: str, words: Sequence[str]) -> bool:
        """Whether its name, or that of the column that it is made from, has one of the words."""
        return not set(words).isdisjoint(re.split(r"[\W\d_]+", f"{key} {self.view.made_from(key)}".lower()))

    def is_total(self, key: str) -> pl.Expr:
        labels = {name.lower(): label for name, label in self.view.settings.get("totals", {}).items()}
        return pl.col(key).eq_missing(labels[key.lower()]) if key.lower() in labels else pl.lit(False)

    def totals_of(self, frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        """The rows that are totals over each of `keys` that has a total."""
        for key in keys:
            if not (totals := frame.filter(self.is_total(key))).is_empty():
                frame = totals
        return frame

    def latest(self, frame: pl.DataFrame, *, always: bool = False) -> pl.DataFrame:
        """The last period's rows. A few periods of diagnosis are all kept, unless `always`."""
        few = self.period != WINDOW and self.one_row_each(frame).height <= FEW_STRATA
        if not self.period or (few and not always):
            return frame
        return frame.filter(pl.col(self.period) == self.periods[-1]) if self.periods else frame

    def without_lone_totals(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Without 'both sexes' for a cancer of one sex, which would only repeat the row above."""
        if "sex" not in self.view.keys or self.view.run.report.strata.get("sex"):
            return frame
        others = [key for key in self.view.keys if key not in ("sex", self.period)]
        sexes = pl.col("sex").n_unique()
        lone = self.is_total("sex") & ((sexes.over(others) if others else sexes) == 2)
        return frame.filter(~lone | self.view.holds_those_left_out(frame, "sex"))
