"""One analysis's estimates: from its wide tables and their declarations to rows of the long table."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any

import polars as pl

from registry_surv.codes import code_label, code_labels
from registry_surv.estimates.counts import ROWS_A_TABLE, SOURCES, CountsBehind, Rows
from registry_surv.estimates.measures import MEASURES, Measure
from registry_surv.estimates.notes import distinct_cells, joined, note, note_where, notes_in
from registry_surv.estimates.schema import (
    COUNTS,
    DECIMALS,
    ESTIMAND,
    FIXED,
    MISSING,
    ROW,
    TESTED,
    VALUES,
    WINDOW,
    key_of,
)
from registry_surv.estimates.tables import START, Code, Estimand, Position, ResultTable
from registry_surv.language import years_text
from registry_surv.validate.partial_totals import CutLabel
from registry_surv.validate.rounding import UNSURE_UNITS, Rounding

Stratum = tuple[str | None, ...]
"""A stratum's value in each of its analysis's keys, as a pipeline file would write it."""
_CALENDAR = (WINDOW, "diagnosis_year", "diagnosis_date")


def stratum_of(values: Sequence[object]) -> Stratum:
    return tuple(None if value is None else code_label(value) for value in values)


def position_of(values: Mapping[str, Any]) -> Position:
    """A row's keys, rounded so that they are the same in another run."""
    return {key: round(value, 9) if isinstance(value, float) else value for key, value in values.items()}


@dataclass(frozen=True)
class AnalysisEstimates:
    """No rule has been applied to these."""

    name: str
    settings: Mapping[str, Any]
    """The analysis's keys in the resolved pipeline, as JSON values."""
    keys: list[str]
    """The columns that identify a stratum: those of `by`, then calendar_window if there is one."""
    tables: Sequence[ResultTable]
    """Those that it has, and that have figures."""
    read: Callable[[str], pl.DataFrame | None]
    notes: Callable[[str], Mapping[str, pl.Series]] = lambda table: {}
    """The notes behind each column of words in a table."""
    groups: Mapping[str, Any] = field(default_factory=dict)
    measures: Mapping[str, Measure] = field(default_factory=lambda: MEASURES)
    find_cut_labels: Callable[[Callable[[], pl.DataFrame]], list[CutLabel]] = lambda strata: []
    people: Mapping[Stratum, int] = field(default_factory=dict)
    """For the strata that have fewer people than rows."""
    rounding: Rounding = field(default_factory=Rounding)
    _tested: dict[str, pl.DataFrame] = field(default_factory=dict)

    def table(self, name: str) -> ResultTable:
        return next(table for table in self.tables if table.name == name)

    def rows(self, table: ResultTable) -> Rows:
        frame = self.read(table.name)
        assert frame is not None, "only tables that are there are declared"
        return Rows(frame, self.keys, self.read, self.settings, self.groups, [each.name for each in self.tables])

    # Its strata

    @cached_property
    def totals(self) -> dict[str, str]:
        return {key_of(name): label for name, label in self.settings.get("totals", {}).items()}

    def made_from(self, key: str) -> str:
        """The role or column that a group comes from; any other column's own key."""
        return key_of(self.groups.get(key, {}).get("from", key))

    @cached_property
    def period(self) -> str | None:
        """The key that is calendar time, if one is."""
        return next((key for key in reversed(self.keys) if self.made_from(key) in _CALENDAR), None)

    @property
    def start(self) -> float:
        """The time at which the patients are known to be alive: 0, unless survival is conditional."""
        given = self.settings.get("conditional_on")  # with a list, the analysis itself starts at 0
        return float(Fraction(given)) if isinstance(given, str) else 0.0

    @cached_property
    def strata(self) -> pl.DataFrame:
        """Every stratum that any table has: its keys, and its window's first day and design."""
        columns = [*self.keys, *["window_start", "design"] * bool(self.settings.get("windows"))]
        parts = [self.rows(table).frame.select(columns) for table in self.tables]
        return pl.concat(parts, how="vertical_relaxed").unique(maintain_order=True) if columns else pl.DataFrame()

    @cached_property
    def cut_labels(self) -> dict[tuple[str, str], CutLabel]:
        """The labels of which `where` keeps only a part, by key and label."""
        return {(key_of(cut.column), cut.label): cut for cut in self.find_cut_labels(lambda: self.strata)}

    def unpublished(self, key: str) -> list[str]:
        """The overlapping labels whose rows are left out, because `where` has cut them down."""
        return [label for (own, label), cut in self.cut_labels.items() if own == key and not cut.is_published]

    def stratum_counts(self, table: ResultTable) -> dict[Stratum, dict[str, float | None]]:
        """Each stratum's sizes that the table declares as `counted` and `summed`."""
        frame = self.rows(table).frame
        counted, summed = ([name for name in names if name in frame] for names in (table.counted, table.summed))
        # Another key, such as the method, repeats the counts of each time.
        totals = [pl.col(name).filter(pl.col(table.time or START).is_first_distinct()).sum() for name in summed]
        sizes = frame.group_by(*self.keys, __any=pl.repeat(0, pl.len()), maintain_order=True)
        rows = sizes.agg(*map(pl.max, counted), *totals).iter_rows(named=True) if counted else ()
        return {stratum_of([row[k] for k in self.keys]): {n: row[n] for n in (*counted, *summed)} for row in rows}

    @cached_property
    def sizes(self) -> dict[Stratum, float]:
        """The patients of each stratum, as people. A stratum's number is its place here."""
        sizes: dict[Stratum, float] = {}
        for table in (table for table in self.tables if table.counted):
            for stratum, counts in self.stratum_counts(table).items():
                sizes[stratum] = max(counts[table.counted[0]] or 0, sizes.get(stratum, 0))
        return {stratum: min(size, self.people.get(stratum, size)) for stratum, size in sizes.items()}

    def _stratum_numbers(self, frame: pl.DataFrame) -> pl.Series:
        numbers = {stratum: number for number, stratum in enumerate(self.sizes)}
        own = frame.with_columns(__any=0).select("__any", *self.keys)
        distinct = own.unique()
        found = distinct.with_columns(__n=pl.Series([numbers.get(stratum_of(row[1:])) for row in distinct.rows()]))
        return own.join(found, own.columns, "left", nulls_equal=True, maintain_order="left")["__n"].cast(pl.Int64)

    # Its figures

    def figures(self, table: ResultTable, names: Collection[str], *, for_rules: bool = False) -> pl.DataFrame:
        """A row for each wide row and each of the named figures that it has, figure by figure."""
        rows = self.rows(table)
        common, parts = self._described(table, rows), []
        is_standardised, tested = common["standard"].is_not_null(), None
        if for_rules:
            tested = self._tested_counts(rows, table.counts_behind, is_standardised).hstack(self._sums(table, rows))
        for name, each in table.estimands.items():
            if name in names and each.column in rows.frame:
                part = self._figure(name, each, rows, common, own_counts=each.is_apart and not table.own_counts)
                if table.void and not each.is_apart:
                    part = part.with_columns(pl.when(~self.is_void(table)).then(pl.col(VALUES)).name.keep())
                if tested is not None:
                    part = part.hstack(tested).with_columns(self._rules_of(name, each, rows, is_standardised))
                parts.append(part if each.where is None else part.filter(rows.values(each.where).fill_null(False)))
        return pl.concat(parts, how="diagonal")

    def is_void(self, table: ResultTable) -> pl.Series:
        """For each wide row, whether its estimates are not what the table names."""
        rows = self.rows(table)
        applies = (rows.values(each).cast(pl.Boolean) for each in table.void.values())
        return rows.values(pl.any_horizontal(False, *applies)).fill_null(False)

    @cached_property
    def with_estimates(self) -> list[ResultTable]:
        """The tables that are not void throughout."""
        return [table for table in self.tables if not (table.void and self.is_void(table).all())]

    def tested(self, table: ResultTable) -> pl.DataFrame:
        """All the table's figures, with what the rules need to know of each."""
        if table.name not in self._tested:
            self._tested[table.name] = self.figures(table, table.figures, for_rules=True)
        return self._tested[table.name]

    def positions(self, table: ResultTable, figures: pl.DataFrame) -> list[Position]:
        """The keys of the figures' wide rows."""
        frame = self.rows(table).frame.with_columns(__any=0)
        keys = [key for key in table.key_columns if key in frame]
        return [
            position_of(dict(zip(keys, row, strict=False))) for row in frame.select(*keys, "__any")[figures[ROW]].rows()
        ]

    def _described(self, table: ResultTable, rows: Rows) -> pl.DataFrame:
        """For each wide row, the long table's columns that all its figures share."""
        frame, settings = rows.frame, self.settings
        keys = [key for key in (*table.keys, *table.labels) if key.column in frame]
        details = (
            pl.format(f"{key.column}={{}}", code_labels(frame[key.column])) for key in keys if key.becomes == "detail"
        )
        own: dict[str, Any] = dict.fromkeys(FIXED) | {
            "analysis": pl.lit(self.name),
            "table_name": pl.lit(table.name),
            "method": pl.lit(settings["kind"]),
            "event": pl.lit(settings.get("event")),
            "is_total": frame.get_column("is_total", default=False),
            "detail": pl.concat_str(pl.lit(None), *details, separator="; ", ignore_nulls=True).replace("", None),
            **self._calendar(frame),
            **{key.becomes: frame[key.column] for key in keys if key.becomes in FIXED.keys() - {"detail"}},
            **{name: rows.values(part) for name, part in table.parts.items()},
        }
        if own["time_start"] is None and own["time"] is not None:
            own["time_start"] = self.start
        flags = (
            pl.when(rows.values(applies).cast(pl.Boolean)).then(pl.lit(note(code)))
            for code, applies in {**table.void, **table.flags}.items()
        )
        cut = [frame[key].cast(pl.String).eq(label) for key, label in self.cut_labels if key in self.keys]
        partial = pl.when(pl.any_horizontal(False, *cut)).then(pl.lit(note("partial_total")))
        own["notes"] = joined(pl.lit(self.notes(table.name).get("note"), pl.String), *flags, partial, self._rough(own))
        own |= self._own_counts(rows, table.own_counts or table.counts_behind)
        described = frame.with_row_index(ROW).select(ROW, *self.keys).with_columns(**own)
        return described.cast({name: dtype for name, (dtype, _) in FIXED.items()})

    def _rough(self, columns: Mapping[str, Any]) -> pl.Expr:
        """A note where the patients' times are too rough for the row's."""
        if not isinstance(time := columns["time"], pl.Series) or self.settings.get("time_scale") == "age":
            return pl.lit(None, pl.String)
        time = time.cast(pl.Float64)
        early = list(filter(self.rounding.cannot_give, time.filter(time <= UNSURE_UNITS).unique()))
        return note_where(pl.lit(time.is_in(early)), "rough_times")

    def _calendar(self, frame: pl.DataFrame) -> dict[str, Any]:
        settings = self.settings
        if settings.get("windows"):
            columns = {"period": WINDOW, "period_start": "window_start", "period_end": "window_end", "design": "design"}
            return {name: frame[column] for name, column in columns.items()}
        when: dict[str, Any] = {"design": pl.lit(settings.get("design"))}
        if window := settings.get("window"):
            first, last = map(date.fromisoformat, window)
            when |= {"period": pl.lit(years_text(first.year, last.year)), "period_start": first, "period_end": last}
        elif self.period:
            when["period"] = code_labels(frame[self.period]).fill_null(MISSING)
            if self.period == "diagnosis_year":
                year = when["period"].cast(pl.Int32, strict=False)
                when |= {"period_start": pl.date(year, 1, 1), "period_end": pl.date(year, 12, 31)}
        return when

    def _own_counts(self, rows: Rows, counts_behind: CountsBehind | None) -> dict[str, pl.Series]:
        assert counts_behind
        counts = rows.counts(counts_behind)
        return {name: counts.get_column(name, default=rows.unknown()) for name in COUNTS}

    def _figure(
        self, name: str, estimand: Estimand, rows: Rows, common: pl.DataFrame, *, own_counts: bool
    ) -> pl.DataFrame:
        column = estimand.column
        parts = {"estimate": column, **{end: f"{column}_{end}" for end in ("se", "lower", "upper")}, **estimand.parts}
        own = {name: rows.values(part).cast(FIXED[name][0]) for name, part in parts.items()}
        if "notes" in own:
            own["notes"] = pl.select(joined(pl.lit(common["notes"]), pl.lit(own["notes"]))).to_series()
        own |= {"measure": codes(rows, estimand.measure), "of_measure": codes(rows, estimand.of)}
        if own_counts:
            own |= self._own_counts(rows, estimand.counts_behind)
        decimals = {code: self.measures[code].decimals for code in distinct_cells(own["measure"])}
        stated = estimand.decimals
        given = pl.lit(stated(self.settings) if callable(stated) else stated and rows.values(stated)).cast(pl.Int8)
        figures = common.with_columns(**own).with_columns(pl.col(pl.Float64).fill_nan(None))
        is_unreached = (pl.col("measure") == "survival_quantile") & pl.col("estimate").is_null()
        return figures.with_columns(
            pl.coalesce("time_start", pl.when(pl.col("probability").is_not_null()).then(self.start)),
            pl.lit(name).alias(ESTIMAND),
            pl.coalesce(given, pl.col("measure").replace_strict(decimals, return_dtype=pl.Int8)).alias(DECIMALS),
            notes=pl.coalesce(
                notes_where(figures["notes"], estimand.has_note), note_where(is_unreached, "not_reached")
            ),
        )

    def _tested_counts(
        self, rows: Rows, counts_behind: CountsBehind | None, is_standardised: pl.Series
    ) -> pl.DataFrame:
        assert counts_behind
        counts = rows.counts(counts_behind)
        least = {column: counts[name].fill_null(0) if name in counts else None for name, column in TESTED.items()}
        if "group_patients" in counts:  # a figure without a standard need not have a smallest band
            least[TESTED["group_patients"]] = counts["group_patients"].set(
                is_standardised & counts["group_patients"].is_null(), 0
            )
        if self.people:  # no count of patients can exceed the stratum's people
            most = pl.Series([self.people.get(each) for each in self.sizes], dtype=pl.Float64)
            most = most.gather(self._stratum_numbers(rows.frame)).fill_null(float("inf"))
            least = {
                name: n if n is None else n.zip_with(~(n > most).fill_null(False), most) for name, n in least.items()
            }
        own = least | {"largest_se": counts.get_column("se", default=None)}
        tested = counts.with_columns(**own).select(pl.col(*own).cast(pl.Float64).fill_nan(None))
        return tested.with_columns(__sources=pl.lit(counts.get_column(SOURCES, default=None), pl.List(pl.Int64)))

    def _sums(self, table: ResultTable, rows: Rows) -> pl.DataFrame:
        """Where each wide row stands among those that it adds up with, and the patients behind its labels."""
        frame, first = rows.frame, next(iter(table.subgroups), None)
        part = first if first and not table.time else None
        others = [
            key for key in table.key_columns if key in frame and key not in (part and part.key, table.time, START)
        ]
        whole = Rows(frame, [], rows.read)
        # A row's place among its stratum's, and then the same without each key that it adds up over.
        over = table.adds_up_over
        lines = [over, *([key for key in over if key != summed] for summed in over)] if over else []
        named = [pl.when(frame[each.key].is_not_null()).then(rows.values(each.patients)) for each in table.subgroups]
        columns = [pl.when(frame[each.key].is_not_null()).then(rows.values(each.column)) for each in table.subgroups]
        own: dict[str, Any] = {
            "__id": pl.int_range(pl.len(), dtype=pl.Int64) + rows.tables.index(table.name) * ROWS_A_TABLE,
            "__stratum": self._stratum_numbers(frame),
            "__set": whole.row_numbers_in(whole, others),
            "__time": frame[table.time].cast(pl.Float64).fill_null(float("inf")) if table.time else 0.0,
            "__part": frame[part.key].cast(pl.String) if part else pl.lit(None, pl.String),
            "__part_column": (rows.values(first.column) if first else rows.unknown()).cast(pl.String),
            "__part_patients": (rows.values(part.patients) if part else rows.unknown()).cast(pl.Float64),
            "__places": pl.concat_list(*(whole.row_numbers_in(whole, each) for each in lines)) if lines else None,
            "__is_reference": rows.values(part.is_reference) if part and part.is_reference is not None else False,
            "__label_patients": pl.min_horizontal(rows.unknown(), *named),
            "__label_columns": pl.concat_str(rows.unknown(), *columns, separator=":", ignore_nulls=True),
            "__fewest_at_risk": rows.values(table.fewest_at_risk).cast(pl.Float64),
        }
        return frame.with_columns(**own).select(*own)

    def _rules_of(
        self, name: str, estimand: Estimand, rows: Rows, is_standardised: pl.Series
    ) -> list[pl.Expr | pl.Series]:
        """Figures with the same `__test` pass or fail together. That of a row's own counts is empty."""
        reveals = pl.lit(False if estimand.reveals_counts is None else rows.values(estimand.reveals_counts))
        counts = estimand.counts_behind
        own = self._tested_counts(rows, counts, is_standardised).get_columns() if counts else []
        revealed = rows.unknown() if estimand.reveals is None else rows.values(estimand.reveals).cast(pl.Float64)
        test = pl.lit(name if own else "").alias("__test")
        return [*own, test, reveals.fill_null(False).alias("__reveals_counts"), revealed.alias("__revealed")]

    def listed(self, figures: pl.DataFrame) -> pl.DataFrame:
        """Figures as the long tables hold them: strata as text, and notes as their codes."""
        words = {cell: " ".join(each.code for each in notes_in(cell)) for cell in distinct_cells(figures["notes"])}
        by = self.keys[: len(self.settings["by"])]
        return figures.with_columns(
            *(code_labels(figures[key]).fill_null(MISSING) for key in by), pl.col("notes").replace(words)
        ).drop(self.keys[len(by) :])


def notes_where(cells: pl.Series, keep: Callable[[str], bool]) -> pl.Series:
    """The cells with only the notes whose codes are kept."""
    kept = {
        cell: "\n".join(note(each.code, **each.fields) for each in notes_in(cell) if keep(each.code)) or None
        for cell in distinct_cells(cells)
    }
    return cells.replace(kept) if any(cell != now for cell, now in kept.items()) else cells


def codes(rows: Rows, code: Code | None) -> pl.Series:
    """For each row, the code of a measure."""
    given = code(rows) if callable(code) else code
    if isinstance(given, pl.Expr):
        return rows.values(given).cast(pl.String)
    return pl.Series([given], dtype=pl.String).new_from_index(0, rows.frame.height)
