"""Survival for a further span of time, by the time already survived."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from registry_surv.language import sentence_case, tr
from registry_surv.report.chapters.curves import MOST_PANELS, bands_note
from registry_surv.report.chapters.headline import above_100_note, remarks
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.document import Block, Cell, Column, Figure, Plot, ReportTable
from registry_surv.report.rows import cell, published, series
from registry_surv.report.tables import placed


@dataclass(frozen=True)
class FurtherSurvival:
    """The first method's figures that end `span` after their start."""

    results: SurvivalResults
    rows: pl.DataFrame
    span: float

    @classmethod
    def of(cls, results: SurvivalResults) -> "FurtherSurvival | None":
        """The span is the report's `compare_at`, or the longest shorter one that most of the starts have."""
        view = results.view
        if not (table := next((each for each in view.analysis.tables if each.is_conditional), None)):
            return None
        rows = published(view, table, "from_each_time").filter(
            pl.col("standard").is_not_null() == results.standardised, method=results.methods[0]
        )
        rows = rows.with_columns(__span=(pl.col("time") - pl.col("time_start")).round(4))
        spans = rows.group_by("__span").agg(pl.col("time_start").n_unique())
        over = (pl.col("__span") - view.run.report.compare_at - 5e-4).clip(0)
        is_usual = 2 * pl.col("time_start") > pl.max("time_start")
        span = spans.sort(~is_usual, over, -pl.col("__span"))["__span"].first()
        return cls(results, rows.filter(__span=span), float(str(span))) if rows.height else None

    @property
    def name(self) -> str:
        further = self.results.view.time_name(self.span)
        return tr("{survival} for a further {time}", survival=self.results.name(), time=further)

    def plot(self, title: str, rows: pl.DataFrame, line_keys: Sequence[str]) -> Plot:
        view = self.results.view
        lines = [series(label, own, "time_start", draw="joined") for label, own in view.strata(rows, line_keys)]
        ticks = {start: f"{start:g}" for start in rows["time_start"].unique().sort() if start == round(start)}
        survived = tr("Years already survived") if view.in_years else tr("Time already survived")
        return Plot(title, lines, survived, self.results.axis_label, percent=True, x_ticks=ticks)

    def figure(self, title: str, plots: Sequence[Plot], rows: pl.DataFrame) -> Figure:
        alt = tr("{survival} against the time already survived, with confidence limits.", survival=self.name)
        meaning = tr("Each point is for the patients who were still alive at that time after diagnosis.")
        notes = [bands_note(self.results), meaning, *self.design_notes(rows)]
        return Figure(title, sentence_case(alt), plots, notes)

    def design_notes(self, rows: pl.DataFrame) -> list[str]:
        return self.results.design_notes(rows.with_columns(time_start=0.0))  # the rows have no one start to name

    def blocks(self) -> list[Block]:
        results, view = self.results, self.results.view
        rows = results.without_lone_totals(results.latest(self.rows))
        title, starts = results.title(self.name, rows), rows["time_start"].unique().sort()
        cells: dict[tuple[object, ...], dict[float, Cell]] = {}
        for row in rows.iter_rows(named=True):
            cells.setdefault(results.stratum_of(row), {})[row["time_start"]] = cell(row)
        over = tr("Of those alive at this time, % ({limits})", limits=view.limits)
        headings = (view.time_name(start) if start else tr("Diagnosis") for start in starts)
        table = ReportTable(
            title,
            [
                *(Column(view.run.heading(key)) for key in view.keys),
                *(Column(heading, "percent", over=over, level=view.level) for heading in headings),
            ],
            [[*map(view.label, view.keys, stratum), *map(own.get, starts)] for stratum, own in cells.items()],
            [*self.design_notes(rows), *remarks(rows), *[above_100_note()] * bool((rows["upper"] > 1).any())],
        )
        panel_keys, line_keys = view.facets(rows)
        drawn = view.sexes_apart(rows) if line_keys == ["sex"] else rows
        plots = [self.plot(panel, own, line_keys) for panel, own in view.strata(drawn, panel_keys)]
        return [placed(table), *[self.figure(title, plots, rows)] * (len(plots) <= MOST_PANELS)]
