"""A life-table analysis's estimates with the rules applied, and the choice of what to show from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from registry_surv.analyses._shared.names import METHOD_NAMES
from registry_surv.analyses._shared.standards.words import band_note, group_words
from registry_surv.analyses._shared.survival import estimate_of
from registry_surv.analyses.life_table.tables import LIFE_TABLE, STANDARDISED
from registry_surv.disclosure.rules import too_few_in_a_group
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import sentence_case, tr, tr_later
from registry_surv.report.document import Cell, Withheld
from registry_surv.report.stored import WINDOW, years_text
from registry_surv.report.view import CAUTION, AnalysisView, cell, with_limits
from registry_surv.spec.groups import Group

FEW_STRATA = 24
SHOWN_AT_RISK = "__at_risk"
NOT_FOLLOWED = tr_later("no patient was followed for this long")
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


def with_years(what: str, years: str) -> str:
    return f"{what}, {years}" if years else what


def with_method(what: str, method: str) -> str:
    return f"{what} ({METHOD_NAMES[method]})" if method in METHOD_NAMES else what


def at_time(time: float, column: str = "t_end") -> pl.Expr:
    # 1/12 can only be typed as 0.083.
    return (pl.col(column) - time).abs() < 5e-4


@dataclass(frozen=True)
class Results:
    """`first` marks the report's first life-table analysis, which is shown in most detail."""

    view: AnalysisView
    first: bool = True

    @property
    def is_chosen(self) -> bool:
        """Whether the report's sections are listed. If not, detail that few would read is left to the workbook."""
        return self.view.run.report.sections is not None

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
        reason = pl.when(pl.col(self.measure).is_null()).then(pl.col("note").fill_null(tr(NOT_FOLLOWED)))
        return frame.with_columns(withheld=pl.coalesce("withheld", reason))

    def _in_plain_words(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A stored note names a group, and so tells of a few patients. It is not shown where counts are protected."""
        rules, group = self.view.run.rules, group_words(self.view, self.view.settings["standardise"])
        lacking = pl.when(pl.col(self.measure).is_null()).then(pl.lit(tr("nobody at risk in one {group}", group=group)))
        cautions = {
            "thin_band": tr("one {group} has too few patients for the limits to be trusted", group=group),
            "carried_band": tr("one {group} had nobody at risk for a time, so its survival is carried on", group=group),
        }
        # A run of an earlier release has neither column.
        marked = [
            pl.when(pl.col(name).is_not_null()).then(pl.lit(why)) for name, why in cautions.items() if name in frame
        ]
        notes = {note: band_note(self.view, note) for note in frame["note"].drop_nulls().unique()}
        caution = pl.coalesce(*marked, pl.lit(None, pl.String))
        return frame.with_columns(
            caution.alias(CAUTION),
            pl.col("withheld").replace(too_few_in_a_group(rules), too_few_in_a_group(rules, group)),
            note=lacking if rules.min_count else pl.when(caution.is_null()).then(pl.col("note").replace(notes)),
        )

    @cached_property
    def main(self) -> pl.DataFrame:
        return self.estimates.filter(pl.col("method") == self.methods[0])

    @cached_property
    def counts_the_diagnosed(self) -> bool:
        """Whether `patients` are those diagnosed in a stratum's period, and not all who were followed in it."""
        settings = self.view.settings
        has_periods = settings.get("design", "cohort") != "cohort" or (
            WINDOW in self.view.keys and (self.life_table["design"] != "cohort").any()
        )
        # A run of an earlier release has no such column.
        return not has_periods or ("diagnosed" in self.life_table and not self.given)

    @property
    def patients_heading(self) -> str:
        return tr("Patients") if self.counts_the_diagnosed else tr("Patients followed")

    @cached_property
    def _patients(self) -> dict[tuple[Any, ...], Cell]:
        column = "diagnosed" if self.counts_the_diagnosed and "diagnosed" in self.life_table else "patients"
        sizes = self.one_row_each(self.view.screened(STANDARDISED if self.standardised else LIFE_TABLE, column))
        return {self.stratum_of(row): cell(row, column) for row in sizes.iter_rows(named=True)}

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
        return {stratum: found.get(stratum) or Withheld(tr(NOT_FOLLOWED)) for stratum in strata}

    def one_row_each(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.unique(self.view.keys, keep="first", maintain_order=True) if self.view.keys else frame.head(1)

    @property
    def given(self) -> float:
        return self.view.given

    def name(self, method: str | None = None, *, crude: bool = False) -> str:
        """Such as 'age-standardised net survival'."""
        method = method or self.methods[0]
        if method != "observed":
            name = tr("net survival") if method == "pohar_perme" else tr("relative survival")
        elif self.view.settings.get("event") == "cancer_death":
            name = tr("cause-specific survival")
        else:
            name = tr("observed survival")
        if self.given:
            name = tr("conditional {survival}", survival=name)
        if crude or not self.standardised:
            return name
        if self.is_for_age:
            return tr("age-standardised {survival}", survival=name)
        return tr("standardised {survival}", survival=name)

    @property
    def is_for_age(self) -> bool:
        over = self.view.settings["standardise"]["over"]
        return isinstance(over, str) and self.view.made_from(over) == "age"

    def name_at(self, time: float) -> str:
        """Such as '5-year net survival'."""
        name = self.name()
        if self.view.in_years and time == round(time):
            return (
                tr("{years}-year {survival}", years=round(time), survival=name)
                if time != 1
                else tr("1-year {survival}", survival=name)
            )
        return tr("{survival} at {time}", survival=name, time=self.view.time_name(time))

    def time_heading(self, time: float) -> str:
        """'5 years'. Conditional survival names both ends, or it would be taken for five further years."""
        if not self.given:
            return sentence_case(self.view.time_name(time))
        return tr("From {first} to {last}", first=self.view.time_name(self.given), last=self.view.time_name(time))

    def when(self, frame: pl.DataFrame | None = None) -> str:
        """The calendar years that the rows are about. Empty for several periods, or if they are unknown."""
        if self.period and frame is None:
            return ""
        if self.period and frame is not None:
            if frame[self.period].n_unique() != 1:
                return ""
            if frame.filter(self.is_total(self.period)).is_empty():
                return self.view.standalone_label(self.period, frame[self.period][0])
        if window := self.view.settings.get("window"):
            return years_text(*(day[:4] for day in window))
        return self.view.years

    def title(self, what: str, frame: pl.DataFrame | None = None) -> str:
        """A title that names the analysis, what is shown, and when."""
        return tr("{analysis}: {what}", analysis=self.view.title, what=with_years(what, self.when(frame)))

    @property
    def axis_label(self) -> str:
        return f"{sentence_case(self.name(crude=True))} (%)"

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
    def reported_period(self) -> Any:
        """The last period with a figure at `compare_at`. The very last may not have been followed for that long."""
        known = self.main.filter(at_time(self.compare_at), pl.col(self.measure).is_not_null())[str(self.period)]
        return next((value for value in reversed(self.periods) if value in known), next(reversed(self.periods), None))

    @cached_property
    def place(self) -> str | None:
        """The key whose values get a funnel plot, if one does."""
        chosen = self.view.run.report.funnel
        if chosen is not None:
            return next((key for key in self.view.keys if key.lower() in map(str.lower, chosen)), None)
        return next((key for key in self.view.keys if set(key.lower().split("_")) & set(_PLACES)), None)

    @property
    def cancer(self) -> str | None:
        return self.view.cancer

    def is_total(self, key: str) -> pl.Expr:
        return self.view.is_total(key)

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
        marked = frame.with_columns(__holds_more=self.view.holds_those_left_out(frame, "sex"))
        lone = (pl.col("sex").n_unique() == 2) & ~pl.col("__holds_more").any()
        return marked.filter(~(self.is_total("sex") & (lone.over(others) if others else lone))).drop("__holds_more")
