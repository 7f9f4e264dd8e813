"""A finished run as the report sees it: results.duckdb, the manifest, and the report's own settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any

import polars as pl

from registry_surv.codes import code_label, matching
from registry_surv.disclosure.labels import AnalysisTables, Stratum
from registry_surv.disclosure.rules import NO_RULES, smallest_label
from registry_surv.disclosure.secondary_strata import ReportSums
from registry_surv.disclosure.suppression import Screen
from registry_surv.disclosure.weights import LargestWeights
from registry_surv.estimates.tables import ResultTable
from registry_surv.ingest.redaction import id_columns
from registry_surv.language import sentence_case, tr, tr_label, tr_later
from registry_surv.report.kinds import PublishedKind
from registry_surv.report.partial_totals import inferred_cut_labels
from registry_surv.spec.groups import Group
from registry_surv.spec.report import Report, Rules
from registry_surv.sql import Database, identifier
from registry_surv.validate.conditions import columns_in
from registry_surv.validate.cut_labels import CutLabel

WINDOW = "calendar_window"
_OF_A_WINDOW = ("window_start", "window_end", "design")
_LONGEST_LABEL = 300
_HEADINGS = {WINDOW: tr_later("Period"), "diagnosis_year": tr_later("Year of diagnosis")}


def in_words(name: str) -> str:
    """'age_group' as 'Age group'."""
    return sentence_case(name.replace("_", " ").strip())


def years_text(*years: object) -> str:
    """'1975-1994', or one year alone."""
    return "-".join(dict.fromkeys(map(str, years)))


@dataclass(frozen=True)
class StoredRun:
    """It hands out an analysis's figures only through `screened`."""

    _db: Database
    manifest: Mapping[str, Any]
    report: Report
    kinds: Mapping[str, PublishedKind]
    cut: Mapping[tuple[str, str], CutLabel] = field(default_factory=dict)
    """The labels that one analysis's `where` has cut down, by lower-case column and code. See `for_analysis`."""
    whole: "StoredRun | None" = None
    """The run that this is a view of, whose decisions it shares."""

    @property
    def pipeline(self) -> Mapping[str, Any]:
        """The resolved pipeline file."""
        pipeline: Mapping[str, Any] = self.manifest["pipeline"]
        return pipeline

    @property
    def rules(self) -> Rules:
        return self.report.rules or NO_RULES

    @cached_property
    def _tables(self) -> dict[tuple[str, str], list[str]]:
        """The columns of each schema's tables."""
        query = """SELECT table_schema, table_name, list(column_name ORDER BY ordinal_position)
            FROM information_schema.columns GROUP BY ALL ORDER BY ALL"""
        return {(schema, table): columns for schema, table, columns in self._db.execute(query).fetchall()}

    def has(self, schema: str, table: str) -> bool:
        return (schema, table) in self._tables

    def _read(self, schema: str, table: str, columns: Sequence[str] = ()) -> pl.DataFrame:
        chosen = ", ".join(map(identifier, columns)) or "*"
        frame = pl.DataFrame(self._db.sql(f"SELECT {chosen} FROM {identifier(schema)}.{identifier(table)}"))
        return frame.with_columns(pl.col(pl.Enum, pl.Categorical).cast(pl.String))

    def _read_if_stored(self, analysis: str, table: str) -> pl.DataFrame | None:
        return self._read(analysis, table) if self.has(analysis, table) else None

    def run_table(self, name: str) -> pl.DataFrame:
        """One of the tables about the run as a whole."""
        return self._read("run", name)

    def _tables_of(self, analysis: str) -> dict[str, list[str]]:
        return {table: columns for (schema, table), columns in self._tables.items() if schema == analysis}

    def keys(self, analysis: str) -> list[str]:
        """The columns that identify a stratum: `by` as the tables spell it, then calendar_window if there is one."""
        stored = {name.lower(): name for columns in self._tables_of(analysis).values() for name in columns}
        by = self.pipeline["analyses"][analysis].get("by", [])
        return [stored[name.lower()] for name in [*by, WINDOW] if name.lower() in stored]

    def strata_of(self, analysis: str) -> pl.DataFrame:
        """Every stratum that any table has: its keys, and its window's dates and design."""
        if not (keys := self.keys(analysis)):
            return pl.DataFrame()
        columns = [*keys, *(_OF_A_WINDOW if WINDOW in keys else ())]
        parts = (self._read(analysis, table, columns) for table in self._tables_of(analysis))
        return pl.concat(parts, how="vertical_relaxed").unique(maintain_order=True)

    def for_analysis(self, analysis: str) -> "StoredRun":
        """The run with the names that hold in an analysis, where a label that is cut down loses its own."""
        return self._with_cut_labels.get(analysis, self)

    @cached_property
    def _with_cut_labels(self) -> dict[str, "StoredRun"]:
        cuts: dict[str, list[CutLabel]] = {}
        if self.has("run", "cut_labels"):
            for analysis, *cut in self.run_table("cut_labels").rows():
                cuts.setdefault(analysis, []).append(CutLabel(*cut))
        else:
            for name in self.run_table("patient_flow").filter(reason="does not meet where")["analysis"].drop_nulls():
                cuts[name] = list(inferred_cut_labels(self._db, self.pipeline, name, self.strata_of(name)))
        return {
            name: replace(self, whole=self, cut={(cut.column.lower(), cut.label): cut for cut in own})
            for name, own in cuts.items()
        }

    @cached_property
    def all_cancers(self) -> Mapping[str, str]:
        """For each site group that has one, by its lower-case name, the label such as "All sites"."""
        if self.whole:
            return self.whole.all_cancers
        groups = self.pipeline.get("groups", {}).items()
        labels = {name.lower(): Group.model_validate(group).all_cancers() for name, group in groups}
        return {name: label for name, label in labels.items() if label}

    def unpublished(self, column: str) -> list[str]:
        """The labels whose rows are left out, because `where` has cut them down."""
        return [label for (name, label), cut in self.cut.items() if name == column.lower() and not cut.is_published]

    def declared(self, analysis: str, table: str) -> ResultTable | None:
        return self.kinds[self.pipeline["analyses"][analysis]["kind"]].table(table)

    @property
    def shown(self) -> list[str]:
        """The names of the report's analyses, in order."""
        return list(self.report.analyses or self.pipeline["analyses"])

    def years_of_diagnosis(self, analyses: Sequence[str]) -> tuple[int, ...]:
        """The first and the last. None are known for a file without dates, or a run of an earlier release."""
        known = self.manifest.get("years", {}).get("diagnosed", {})
        years = [year for name in analyses for year in known.get(name, [])]
        return (min(years), max(years)) if years else ()

    def columns_in(self, condition: str) -> list[str]:
        return columns_in(self._db, condition)

    def _analysis(self, name: str) -> AnalysisTables:
        settings = self.pipeline["analyses"][name]
        tables = [
            each for each in self.kinds[settings["kind"]].tables if each.counts_behind and self.has(name, each.name)
        ]
        read, ids = cache(partial(self._read_if_stored, name)), id_columns(self.pipeline["patients"]["columns"])
        return AnalysisTables(settings, self.keys(name), tables, read, ids, self._largest_weights(name))

    def _largest_weights(self, name: str) -> LargestWeights:
        frequencies = self.report.frequencies and not self.pipeline["analyses"][name].get("robust")
        if frequencies or not self.has("run", "largest_weights"):
            return LargestWeights()
        own = self.run_table("largest_weights").filter(analysis=name).sort("weight", descending=True)
        return LargestWeights(own["weight"].to_list(), own["rows"].to_list())

    @cached_property
    def screens(self) -> Mapping[str, Screen]:
        """For each of the report's analyses. A kind's report goes through its view, and never reads these."""
        if self.whole:
            return self.whole.screens
        analyses, rules = {name: self._analysis(name) for name in self.shown}, self.report.rules
        if not (rules and rules.min_count):
            return {name: Screen(analysis, rules) for name, analysis in analyses.items()}
        analysed = self.run_table("patient_flow").filter(step="analysed").select("analysis", "rows").rows()

        def unpublished(name: str, column: str) -> list[str]:
            return self.for_analysis(name).unpublished(column)

        sums = ReportSums(
            analyses, rules, self.pipeline.get("groups", {}), unpublished, self.columns_in, dict(analysed)
        )
        return {name: Screen(each, rules, sums.known[name]) for name, each in analyses.items()}

    def small_strata(self, analysis: str) -> list[Stratum]:
        """Those that the rules leave out, with their labels."""
        least = smallest_label(self.report.rules) if self.report.rules else 0
        tables = self.screens[analysis].analysis
        return [stratum for stratum, size in zip(tables.sizes, tables.fewest_patients, strict=True) if size < least]

    def _publishable(self, analysis: str, table: str) -> ResultTable:
        if (declared := self.declared(analysis, table)) is None:
            raise ValueError(f"the table {table} is not declared, so it cannot be published")
        if declared.counts_behind is None:
            raise ValueError(f"the table {table} does not say what it rests on, so it cannot be published")
        return declared

    def screened(self, analysis: str, table: str, columns: Sequence[str] = ()) -> pl.DataFrame:
        """A table in its stored order, under the rules. The kind's own declaration decides how they apply."""
        return self.screens[analysis].table(self._publishable(analysis, table), columns)

    def estimated(self, analysis: str, table: str, column: str) -> pl.DataFrame:
        """For each row of `screened`, its stratum and whether it has a value in the column."""
        frame = self._read(analysis, table, [*self.keys(analysis), column])
        left_out = self.screens[analysis].left_out(self._publishable(analysis, table))
        return frame.with_columns(pl.col(column).is_not_null()).filter(~left_out)

    @cached_property
    def _labels(self) -> dict[tuple[str, str], str]:
        stored = self.run_table("labels").select("column_name", "code", "label").rows()
        given = [(column, *pair) for column, labels in self.report.labels.items() for pair in labels.items()]
        chosen = [
            (column, same, label) for column, code, label in given for same in matching(code, self.values(column))
        ]
        return {(column.lower(), code_label(code)): label for column, code, label in stored + chosen + given}

    def values(self, column: str) -> list[Any]:
        """The values that a `by` column has in any analysis."""
        found = [
            self.strata_of(analysis)[key].unique(maintain_order=True)
            for analysis in self.pipeline["analyses"]
            for key in self.keys(analysis)
            if key.lower() == column.lower()
        ]
        return list(dict.fromkeys(value for values in found for value in values))

    def is_called(self, column: str, value: object, name: str) -> bool:
        """Whether `name` is a value's code or label, in any letter case."""
        return bool(matching(name, [value, self.own_label(column, value)], by_key=False))

    @cached_property
    def strata(self) -> dict[str, list[str]]:
        """The report's `strata` by lower-case column, with each code as the run spells it."""

        def respelt(column: str, name: str, values: list[Any]) -> list[str]:
            is_known = any(self.is_called(column, value, name) for value in values)
            return [name] if is_known else [code_label(same) for same in matching(name, values)] or [name]

        strata = {}
        for column, names in self.report.strata.items():
            values = self.values(column)
            strata[column.lower()] = [same for name in names for same in respelt(column, name, values)]
        return strata

    def leaves_out(self, analysis: str, key: str) -> bool:
        """Whether the report's `strata` leave out a value that the analysis has."""
        return key.lower() in self.strata and any(
            self.place_in_strata(key, value) is None for value in self.strata_of(analysis)[key].unique()
        )

    def place_in_strata(self, column: str, value: object) -> int | None:
        """Where the report's `strata` list a value of one of their columns, by its code or else by its label."""
        names = self.strata[column.lower()]
        found = matching(value, names, by_key=False) or matching(self.own_label(column, value), names, by_key=False)
        return names.index(found[0]) if found else None

    def label(self, column: str, value: object) -> str:
        """What to call a value of a patient column."""
        label, cut = tr_label(self.own_label(column, value)), self.cut.get((column.lower(), code_label(value)))
        return sentence_case(cut.renamed(label)) if cut else label

    def own_label(self, column: str, value: object) -> str:
        """A value's name when all its patients are there."""
        if value is None:
            return tr("Unknown")
        code = code_label(value)
        if (column.lower(), code) in self._labels:
            return self._labels[column.lower(), code]
        if len(code) > _LONGEST_LABEL:  # free text, which could outgrow a page
            return f"{code[:_LONGEST_LABEL]}…"
        # Only plain lower-case words are capitalised: a code such as 'pT1' must stay as it is.
        return sentence_case(code) if code.islower() and code.split(" ")[0].strip(",").isalpha() else code

    def heading(self, column: str) -> str:
        """What to call a patient column."""
        chosen = {name.lower(): heading for name, heading in self.report.headings.items()}
        if column in _HEADINGS and column not in chosen:
            return tr(_HEADINGS[column])
        return tr_label(chosen.get(column.lower()) or in_words(column))
