"""One analysis as its report section sees it: tables, settings, labels and rules, and the usual ways to show them."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

import polars as pl

from registry_surv.disclosure.labels import stratum_of
from registry_surv.disclosure.rules import withhold
from registry_surv.estimates.tables import ResultTable
from registry_surv.ingest.redaction import id_columns
from registry_surv.language import in_a_sentence, listed, percent, tr, tr_count, tr_label
from registry_surv.report.document import Cell, Column, Estimate, ReportTable, Series, Withheld
from registry_surv.report.kinds import PublishedKind
from registry_surv.report.months import in_months
from registry_surv.report.printing import time_text
from registry_surv.report.stored import StoredRun, in_words, years_text

MOST_SERIES = 8
"""More lines than this in one panel cannot be told apart."""
_YEARS = re.compile(r"(19|20)\d\d(\W(19|20)?\d\d|\+)?")
_CANCERS = ("site", "cancer", "entity", "topography", "icd", "iccc")

CAUTION = "__caution"
"""A column that a section may add to a screened frame, to mark the estimates of a row."""
CellSource = str | tuple[str, str, str]
"""A column of a frame, or the columns of an estimate and its lower and upper limits."""


def with_limits(name: str) -> tuple[str, str, str]:
    return name, f"{name}_lower", f"{name}_upper"


def cell(row: Mapping[str, Any], source: CellSource) -> Cell:
    """One cell from a row of a screened frame."""
    value: Cell = row[source if isinstance(source, str) else source[0]]
    if value is None or value != value:
        return Withheld(row["withheld"]) if row.get("withheld") else None
    if isinstance(source, str):
        return value
    estimate, lower, upper = (row[name] for name in source)
    return Estimate(estimate, lower, upper, row.get(CAUTION) or "")


def series(
    label: str, frame: pl.DataFrame, x: str, y: CellSource, draw: Literal["line", "steps", "points", "joined"] = "line"
) -> Series:
    """A series from the columns of a screened frame."""
    values = [frame[name].to_list() for name in ([y] if isinstance(y, str) else y)]
    lower, upper = values[1:] or (None, None)
    reasons = frame["withheld"].drop_nulls().unique(maintain_order=True).to_list() if "withheld" in frame else []
    return Series(label, frame[x].to_list(), values[0], lower, upper, draw, withheld=reasons)


@dataclass(frozen=True)
class AnalysisView:
    run: StoredRun
    name: str

    @property
    def settings(self) -> Mapping[str, Any]:
        """The analysis's keys in the resolved pipeline, as JSON values."""
        settings: Mapping[str, Any] = self.run.pipeline["analyses"][self.name]
        return settings

    @property
    def kind(self) -> PublishedKind:
        return self.run.kinds[self.settings["kind"]]

    @property
    def title(self) -> str:
        return tr_label(self.settings.get("title") or in_words(self.name))

    @cached_property
    def keys(self) -> list[str]:
        """The columns that identify a stratum."""
        return self.run.keys(self.name)

    @property
    def limits(self) -> str:
        """Such as '95% CI'."""
        return tr("{level} CI", level=percent(self.settings.get("level", 0.95)))

    @property
    def in_years(self) -> bool:
        return bool(self.run.pipeline["patients"].get("time_unit") != "as_is")

    @property
    def given(self) -> float:
        """The time at which the patients are known to be alive: 0, unless survival is conditional."""
        return float(Fraction(self.settings.get("conditional_on") or 0))

    @property
    def time_label(self) -> str:
        return tr("Years since diagnosis") if self.in_years else tr("Time")

    def time_name(self, time: float) -> str:
        """'5 years', or '1 month'."""
        if not self.in_years:
            return tr("time {time}", time=time_text(time))
        months = round(12 * time)
        if (time < 1 or months % 6) and abs(months - 12 * time) < 0.01 and 0 < months < 24:
            return tr_count("{count} month", "{count} months", months)
        return tr_count("{count} year", "{count} years", round(time, 2))

    @property
    def years(self) -> str:
        """Those in which its patients were diagnosed, such as '1975-1994'. Empty if the run does not know them."""
        return years_text(*self.run.years_of_diagnosis([self.name]))

    def group(self, column: str) -> Mapping[str, Any]:
        """The settings of a group; empty for any other column."""
        groups = self.run.pipeline.get("groups", {})
        return next((group for name, group in groups.items() if name.lower() == column.lower()), {})

    def made_from(self, column: str) -> str:
        """The role or column that a group comes from; any other column's own name."""
        source: str = self.group(column).get("from", column)
        return source.lower()

    def is_about(self, key: str, words: Collection[str]) -> bool:
        """Whether its name, or that of the column that it is made from, has one of the words."""
        return not set(words).isdisjoint(re.split(r"[\W\d_]+", f"{key} {self.made_from(key)}".lower()))

    @cached_property
    def cancer(self) -> str | None:
        """The key whose values are cancers, if one is."""
        if chosen := self.run.report.cancer:
            return next((key for key in self.keys if key.lower() == chosen.lower()), None)
        return next(
            (key for key in self.keys if self.group(key).get("standards") or self.is_about(key, _CANCERS)), None
        )

    def total_label(self, key: str) -> str | None:
        """The one that `totals` gives, or else a site group's own "All sites"."""
        labels = {name.lower(): label for name, label in self.settings.get("totals", {}).items()}
        label: str | None = labels.get(key.lower(), self.run.all_cancers.get(key.lower()))
        return label

    def is_total(self, key: str) -> pl.Expr:
        label = self.total_label(key)
        return pl.lit(False) if label is None else pl.col(key).eq_missing(label)

    def totals_of(self, frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        """The rows that are totals over each of `keys` that has a total."""
        for key in keys:
            if not (totals := frame.filter(self.is_total(key))).is_empty():
                frame = totals
        return frame

    def condition(self, where: str) -> str:
        """A condition as the report may name it. Under rules it has no value, which could be a name or a birthday."""
        columns = self.run.columns_in(where)
        if id_columns(self.run.pipeline["patients"]["columns"]).intersection(columns):
            return tr("a condition that names some of them, and is not shown")
        if not self.run.report.rules:
            return tr("the condition “{condition}”", condition=where)
        names = listed([in_a_sentence(self.run.heading(name)) for name in columns])
        return tr("a condition on {columns}", columns=names) if columns else tr("a condition")

    def selects_beyond(self, keys: Sequence[str]) -> bool:
        """Whether its `where` picks patients by more than these keys, whose labels would show the choice."""
        labelled = {name for key in keys for name in (key.lower(), self.made_from(key))}
        where = self.settings.get("where")
        return bool(where) and not labelled.issuperset(name.lower() for name in self.run.columns_in(str(where)))

    @property
    def selected_by(self) -> list[str]:
        """A sentence on its `where`, if it has one."""
        where = self.settings.get("where")
        return [tr("Patients were selected by {condition}.", condition=self.condition(where))] if where else []

    def has(self, table: ResultTable) -> bool:
        return self.run.has(self.name, table.name)

    def screened(self, table: ResultTable, *columns: str) -> pl.DataFrame:
        """A result table under the publication rules: a row with a reason in `withheld` has lost its numbers.

        Rows whose label stands for too few patients are gone, so it may be empty.
        `columns`, which the table declares `apart`, come alone with the keys, in the same rows.
        """
        return self._chosen(self.run.screened(self.name, table.name, columns))

    def estimated(self, table: ResultTable, column: str) -> pl.Series:
        """For each row of `screened`, whether the column had a value before the rules were applied."""
        return self._chosen(self.run.estimated(self.name, table.name, column))[column]

    def holds_those_left_out(self, frame: pl.DataFrame, key: str) -> pl.Series:
        """For each row, whether a stratum that differs from it in `key` alone is left out for its size."""
        place = self.keys.index(key)
        lines = {stratum[:place] + stratum[place + 1 :] for stratum in self.run.small_strata(self.name)}
        if not lines:
            return pl.repeat(False, frame.height, eager=True)
        others = frame.select(self.keys).rows()
        return pl.Series([stratum_of(row[:place] + row[place + 1 :]) in lines for row in others], dtype=pl.Boolean)

    def withhold(self, table: ResultTable, frame: pl.DataFrame, reasons: pl.Series) -> pl.DataFrame:
        """Screened rows with further reasons, or better words for those they have."""
        return withhold(frame, pl.coalesce(reasons, "withheld"), {*self.keys, *table.keys, *table.kept})

    def _chosen(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows of the report's `strata`, in their order, less the overlapping labels that `where` has cut down."""
        chosen = self.run.strata
        keys = [key for key in self.keys if key in frame.columns]
        for key in keys:
            if unpublished := self.run.unpublished(key):
                frame = frame.filter(~pl.col(key).is_in(unpublished, nulls_equal=True))
        if frame.is_empty() or not any(key.lower() in chosen for key in keys):
            return frame
        # A key without a choice keeps its stored order within the keys before it: the first stratum may lack a value.
        row = pl.int_range(pl.len())
        ranks = [
            self._place(frame[key]) if key.lower() in chosen else row.min().over(keys[: n + 1])
            for n, key in enumerate(keys)
        ]
        return frame.sort(ranks, maintain_order=True).filter(rank.is_not_null() for rank in ranks)

    def _place(self, column: pl.Series) -> pl.Expr:
        """Each row's place among the chosen codes or labels, or null."""
        values = column.unique(maintain_order=True)
        places = [self.run.place_in_strata(column.name, value) for value in values]
        return pl.col(column.name).replace_strict(values, pl.Series(places, dtype=pl.Int64))

    def strata(self, frame: pl.DataFrame, keys: Sequence[str] | None = None) -> Iterator[tuple[str, pl.DataFrame]]:
        """The frame's parts by `keys` (default: the analysis's), in order, with labels. No keys give one part, ''."""
        keys = self.keys if keys is None else keys
        if not keys:
            yield "", frame
            return
        for values, part in frame.partition_by(list(keys), maintain_order=True, as_dict=True).items():
            yield ", ".join(self.standalone_label(key, value) for key, value in zip(keys, values, strict=True)), part

    def standalone_label(self, key: str, value: object) -> str:
        """A label that can stand without a column heading above it: 'Stage 2', not '2'."""
        label = self.run.label(key, value)
        speaks = any(letter.isalpha() for letter in label) or _YEARS.fullmatch(label)
        if value is None:
            return tr("{column} unknown", column=self.run.heading(key))
        return label if speaks else f"{self.run.heading(key)} {label}"

    def facets(self, frame: pl.DataFrame, keys: Sequence[str] | None = None) -> tuple[list[str], list[str]]:
        """The keys that make panels, and the key (if any) that makes the lines within a panel."""
        keys = self.keys if keys is None else keys
        few = [key for key in keys if 1 < frame[key].n_unique() <= MOST_SERIES]
        lines = ["sex"] if "sex" in few else few[-1:]
        return [key for key in keys if key not in lines], lines

    def tabulate(
        self, title: str, frame: pl.DataFrame, columns: Mapping[Any, Column], notes: Sequence[str] = ()
    ) -> ReportTable:
        """A table of a screened frame: its labelled keys, then `columns`, which maps each CellSource to its Column."""
        keys = [key for key in self.keys if key in frame.columns]
        labels = {key: {value: self.run.label(key, value) for value in frame[key].unique()} for key in keys}
        rows: list[list[Cell]] = [
            [*(labels[key][row[key]] for key in keys), *(cell(row, source) for source in columns)]
            for row in frame.iter_rows(named=True)
        ]
        table = ReportTable(title, [*(Column(self.run.heading(key)) for key in keys), *columns.values()], rows, notes)
        return in_months(table) if self.in_years else table
