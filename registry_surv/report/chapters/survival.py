"""An analysis's published survival by interval, and the choice of what the report's chapters show from it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from registry_surv.estimates.schema import ROW, WINDOW, key_of
from registry_surv.estimates.tables import ResultTable
from registry_surv.language import sentence_case, tr, tr_later, years_text
from registry_surv.report.design import design_notes
from registry_surv.report.document import Cell, Withheld
from registry_surv.report.names import is_standardised_for_age, measure_name
from registry_surv.report.rows import CAUTION, ESTIMATE, REASON, at_time, cell, published, stratum_sizes
from registry_surv.report.view import PLACES, AnalysisView

FEW_STRATA = 24
OBSERVED = "__observed"
NOT_FOLLOWED = tr_later("no patient was followed for this long")


def with_years(what: str, years: str) -> str:
    return f"{what}, {years}" if years else what


@dataclass(frozen=True)
class SurvivalResults:
    """`first` marks the report's first such analysis, which is shown in most detail."""

    view: AnalysisView
    first: bool = True

    @property
    def is_chosen(self) -> bool:
        """Whether the report's sections are listed. If not, detail that few would read is left to the workbook."""
        return self.view.run.report.sections is not None

    @cached_property
    def tables(self) -> list[ResultTable]:
        """Any standardised table, then the one that is not."""
        return sorted(
            (each for each in self.view.analysis.with_estimates if each.leads),
            key=lambda each: not each.is_standardised,
        )

    @property
    def standardised(self) -> bool:
        return self.tables[0].is_standardised

    @property
    def is_for_age(self) -> bool:
        return is_standardised_for_age(self.view)

    @cached_property
    def estimates(self) -> pl.DataFrame:
        """Each method's survival at each interval's end, standardised if the analysis is."""
        rows = published(self.view, self.tables[0], "survival")
        return rows.with_columns(
            pl.coalesce(REASON, pl.when(pl.col("estimate").is_null()).then(pl.lit(tr(NOT_FOLLOWED))))
        )

    @cached_property
    def methods(self) -> list[str]:
        return self.estimates["method"].unique(maintain_order=True).to_list()

    @cached_property
    def main(self) -> pl.DataFrame:
        """The first method's, which figures show, with the `OBSERVED` survival beside a net or relative one."""
        observed = published(self.view, self.tables[0], "observed").select(ROW, pl.col("estimate").alias(OBSERVED))
        return self.estimates.filter(method=self.methods[0]).join(observed, ROW, "left", maintain_order="left")

    @cached_property
    def at_risk(self) -> dict[int, Cell]:
        """By wide row. It may be shown where the estimate has too few deaths."""
        rows = published(self.view, self.tables[0], "at_risk").select(ROW, "estimate", REASON)
        return {row[ROW]: cell(row, "estimate") for row in rows.iter_rows(named=True)}

    @cached_property
    def _sizes(self) -> tuple[dict[tuple[Any, ...], Cell], bool]:
        return stratum_sizes(self.view, self.tables[0])

    @property
    def counts_the_diagnosed(self) -> bool:
        return self._sizes[1]

    def stratum_of(self, row: Mapping[str, Any]) -> tuple[Any, ...]:
        return tuple(row[key] for key in self.view.keys)

    def patients(self, row: Mapping[str, Any]) -> Cell:
        """The size of a row's stratum, which stands even where the row's own figures are withheld."""
        return self._sizes[0][self.stratum_of(row)]

    def cells_at(self, frame: pl.DataFrame, time: float) -> dict[tuple[Any, ...], Cell]:
        """Each stratum's estimate at a time."""
        frame = frame[[*self.view.keys, "time", *ESTIMATE, REASON, CAUTION]]
        found = {self.stratum_of(row): cell(row) for row in frame.filter(at_time(time)).iter_rows(named=True)}
        strata = map(self.stratum_of, self.one_row_each(frame).iter_rows(named=True))
        return {stratum: found.get(stratum) or Withheld(tr(NOT_FOLLOWED)) for stratum in strata}

    def one_row_each(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.unique(self.view.keys, keep="first", maintain_order=True) if self.view.keys else frame.head(1)

    def design_notes(self, frame: pl.DataFrame, *, counted: bool = False) -> list[str]:
        return design_notes(self.view, frame, counts_the_diagnosed=counted and self.counts_the_diagnosed)

    @cached_property
    def _first_rows(self) -> dict[str, dict[str, Any]]:
        return {row["method"]: row for row in self.estimates.unique("method", keep="first").to_dicts()}

    @property
    def measure(self) -> str:
        """The code of the first method's measure."""
        return str(self._first_rows[self.methods[0]]["measure"])

    def name(self, method: str | None = None, *, with_method: bool = False) -> str:
        """Such as 'age-standardised net survival'."""
        return measure_name(self.view, self._first_rows[method or self.methods[0]], with_method=with_method)

    def name_at(self, time: float) -> str:
        """Such as '5-year net survival'."""
        if not (self.view.in_years and time == round(time)):
            return tr("{survival} at {time}", survival=self.name(), time=self.view.time_name(time))
        if time == 1:
            return tr("1-year {survival}", survival=self.name())
        return tr("{years}-year {survival}", years=round(time), survival=self.name())

    def time_heading(self, time: float) -> str:
        """'5 years'. Conditional survival names both ends, or it would be taken for five further years."""
        if not (given := self.view.given):
            return sentence_case(self.view.time_name(time))
        return tr("From {first} to {last}", first=self.view.time_name(given), last=self.view.time_name(time))

    def when(self, frame: pl.DataFrame | None = None) -> str:
        """The calendar years that the rows are about. Empty for several periods, or if they are unknown."""
        if self.period:
            if frame is None or frame[self.period].n_unique() != 1:
                return ""
            if frame.filter(self.view.is_total(self.period)).is_empty():
                return self.view.standalone_label(self.period, frame[self.period][0])
        if window := self.view.settings.get("window"):
            return years_text(*(day[:4] for day in window))
        return self.view.years

    def title(self, what: str, frame: pl.DataFrame | None = None) -> str:
        """A title that names the analysis, what is shown, and when."""
        return tr("{analysis}: {what}", analysis=self.view.title, what=with_years(what, self.when(frame)))

    @property
    def axis_label(self) -> str:
        return f"{sentence_case(measure_name(self.view, {'measure': self.measure}))} (%)"

    @cached_property
    def ends(self) -> list[float]:
        return sorted(self.estimates["time"].unique().drop_nulls())

    @cached_property
    def times(self) -> list[float]:
        """The report's times at which an interval ends. The last end stands in if they all lie beyond it."""
        times = [time for time in self.view.run.report.times if any(abs(end - time) < 5e-4 for end in self.ends)]
        return times or self.ends[-1:]

    @property
    def compare_at(self) -> float:
        wanted = self.view.run.report.compare_at
        return max((end for end in self.ends if end <= wanted + 5e-4), default=self.ends[0])

    @property
    def period(self) -> str | None:
        return self.view.analysis.period

    @cached_property
    def periods(self) -> list[Any]:
        return self.view.periods(self.estimates)

    @cached_property
    def reported_period(self) -> Any:
        """The last period with a figure at `compare_at`. The very last may not have been followed for that long."""
        known = self.main.filter(at_time(self.compare_at), pl.col("estimate").is_not_null())[str(self.period)]
        return next((value for value in reversed(self.periods) if value in known), next(reversed(self.periods), None))

    @cached_property
    def place(self) -> str | None:
        """The key whose values get a funnel plot, if one does."""
        if (chosen := self.view.run.report.funnel) is not None:
            return next((key for key in self.view.keys if key in map(key_of, chosen)), None)
        return next((key for key in self.view.keys if self.view.is_about(key, PLACES)), None)

    def latest(self, frame: pl.DataFrame, *, always: bool = False) -> pl.DataFrame:
        """The last period's rows. A few periods of diagnosis are all kept, unless `always`."""
        few = self.period != WINDOW and self.one_row_each(frame).height <= FEW_STRATA
        if not self.period or (few and not always):
            return frame
        return frame.filter(pl.col(self.period) == self.periods[-1]) if self.periods else frame

    def without_lone_totals(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Without 'both sexes' for a cancer of one sex, which would only repeat the row above."""
        if "sex" not in self.view.keys or "sex" in self.view.run.strata:
            return frame
        others = [key for key in self.view.keys if key not in ("sex", self.period)]
        marked = frame.with_columns(__holds_more=self.view.holds_those_left_out(frame, "sex"))
        lone = (pl.col("sex").n_unique() == 2) & ~pl.col("__holds_more").any()
        return marked.filter(~(self.view.is_total("sex") & (lone.over(others) if others else lone))).drop(
            "__holds_more"
        )

    def in_last_period(self, frame: pl.DataFrame) -> pl.DataFrame:
        if not self.period:
            return frame
        return frame.filter(pl.col(self.period).eq_missing(self.reported_period))

    def partial_keys(self, frame: pl.DataFrame, but: Collection[str | None] = ()) -> list[str]:
        """The keys, other than the period, that are not at their total, so that a figure must be named by them."""
        keys = (key for key in self.view.keys if key not in (*but, self.period))
        return [key for key in keys if not frame.select(self.view.is_total(key).all()).item()]

    def by_sex(self, frame: pl.DataFrame, but: Collection[str | None] = ()) -> pl.DataFrame:
        """Pooled over all else: the sexes without their total, or the total alone if it has a figure that they lack."""
        view = self.view
        frame = view.pooled(frame, ["sex", *but])
        if "sex" not in view.keys:
            return frame
        sexes, total = frame.filter(~view.is_total("sex")), frame.filter(view.is_total("sex"))
        others = ["time", *(key for key in view.keys if key != "sex")]

        def with_a_figure(rows: pl.DataFrame) -> set[tuple[object, ...]]:
            return set(rows.filter(at_time(self.compare_at), pl.col("estimate").is_not_null()).select(others).rows())

        return total if sexes.is_empty() or with_a_figure(total) - with_a_figure(sexes) else sexes

    def keys_to_name(self, frame: pl.DataFrame, key: str, but: Collection[str | None] = ()) -> tuple[list[str], str]:
        """For rows that are compared by `key`: the keys that label each, and a label that all share, as 'Women'."""
        own = [key, *self.view.varying(frame, [key])]
        return own, next(self.view.strata(frame, self.partial_keys(frame, [*own, *but])))[0]
