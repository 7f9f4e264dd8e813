"""A run's stored results, with the names of its columns resolved and each analysis's estimates."""

import json
from collections.abc import Callable, Collection, Mapping
from functools import cache, cached_property, partial
from typing import Any, Protocol

import polars as pl

from registry_surv.estimates.analysis import AnalysisEstimates
from registry_surv.estimates.format_1_notes import notes_of_text
from registry_surv.estimates.measures import MEASURES, Measure
from registry_surv.estimates.notes import NOTE_COLUMNS
from registry_surv.estimates.partial_totals import inferred_cut_labels
from registry_surv.estimates.schema import AFTER_STRATA, BEFORE_STRATA, WINDOW, WITHHELD, Columns, column_names, key_of
from registry_surv.estimates.tables import ResultTable, Table
from registry_surv.sql import Database, fetch, identifier, literal
from registry_surv.validate.partial_totals import CutLabel
from registry_surv.validate.rounding import Rounding

_NOTES = {
    "analysis": "The analysis",
    "table_name": "One of its wide tables",
    "column_name": "A column of that table which holds words",
    "row": "The row's number, from 0",
    "notes": "What the words say, as a line of JSON for each note: its code and its fields",
}


class DeclaredKind(Protocol):
    @property
    def tables(self) -> Collection[ResultTable]: ...

    @property
    def measures(self) -> Mapping[str, Measure]: ...


class RunResults:
    """`names` are the (schema, table) pairs that `read` can give, each with its number of rows."""

    def __init__(
        self,
        manifest: Mapping[str, Any],
        names: Mapping[tuple[str, str], int],
        read: Callable[[str, str], pl.DataFrame],
        kinds: Mapping[str, DeclaredKind],
    ) -> None:
        self.manifest, self._names, self._read, self._kinds = manifest, names, read, kinds
        self.pipeline: Mapping[str, Any] = manifest["pipeline"]
        self.groups: dict[str, Any] = {key_of(name): group for name, group in self.pipeline["groups"].items()}
        self.rounding = Rounding(**manifest.get("rounding", {}))
        self.spellings: dict[str, str] = {}
        """Each `by` column's key, with the first spelling that the pipeline gives it."""
        for settings in self.pipeline["analyses"].values():
            for name in settings["by"]:
                self.spellings.setdefault(key_of(name), name)

    @classmethod
    def in_database(
        cls, db: Database, catalogue: str, manifest: Mapping[str, Any], kinds: Mapping[str, DeclaredKind]
    ) -> "RunResults":
        tables = f"FROM duckdb_tables() WHERE database_name = {literal(catalogue)}"
        found = db.execute(f"SELECT schema_name, table_name, estimated_size {tables}").fetchall()
        names = {(schema, name): rows for schema, name, rows in found}
        return cls(
            manifest, names, lambda *name: fetch(db, f"FROM {'.'.join(map(identifier, (catalogue, *name)))}"), kinds
        )

    @classmethod
    def in_memory(
        cls, schemas: Mapping[str, Mapping[str, Table]], manifest: Mapping[str, Any], kinds: Mapping[str, DeclaredKind]
    ) -> "RunResults":
        names = {
            (schema, name): table.frame.height
            for schema, own in schemas.items()
            for name, table in own.items()
            if not table.private
        }
        return cls(manifest, names, lambda schema, name: schemas[schema][name].frame, kinds)

    def loaded(self) -> "RunResults":
        """With its tables in memory, so that it outlasts its database."""
        frames = {name: self._read(*name) for name in self._names if name != ("run", "estimates")}
        names = {name: frame.height for name, frame in frames.items()}
        return RunResults(self.manifest, names, lambda schema, table: frames[schema, table], self._kinds)

    def has(self, schema: str, table: str) -> bool:
        return (schema, table) in self._names

    def most_rows(self, analysis: str) -> int:
        """Those of its largest table, which is not read."""
        return max((rows for (schema, _), rows in self._names.items() if schema == analysis), default=0)

    def run_table(self, name: str) -> pl.DataFrame:
        """One of the tables about the run as a whole."""
        return self._read("run", name)

    @cached_property
    def analyses(self) -> dict[str, AnalysisEstimates]:
        return {name: self._analysis(name, settings) for name, settings in self.pipeline["analyses"].items()}

    def _analysis(self, name: str, settings: Mapping[str, Any]) -> AnalysisEstimates:
        kind, keys = self._kinds[settings["kind"]], [key_of(column) for column in settings["by"]]

        @cache
        def read(table: str) -> pl.DataFrame | None:
            if not self.has(name, table):
                return None
            frame = self._read(name, table).with_columns(pl.col(pl.Enum, pl.Categorical).cast(pl.String))
            return frame.rename(lambda column: key_of(column) if key_of(column) in keys else column)

        return AnalysisEstimates(
            name,
            settings,
            [*keys, *[WINDOW] * bool(settings.get("windows"))],
            [table for table in kind.tables if table.figures and self.has(name, table.name)],
            read,
            cache(partial(self._notes, name, read)),
            self.groups,
            {**MEASURES, **kind.measures},
            partial(self._cut_labels, name),
            {tuple(json.loads(stratum)): count for own, stratum, count in self._people if own == name},
            self.rounding,
        )

    @cached_property
    def _people(self) -> list[tuple[Any, ...]]:
        return self.run_table("people").rows() if self.has("run", "people") else []

    @cached_property
    def _stored_notes(self) -> pl.DataFrame:
        return self.run_table("notes")

    def _notes(self, analysis: str, read: Callable[[str], pl.DataFrame | None], table: str) -> dict[str, pl.Series]:
        frame = read(table)
        assert frame is not None
        if not self.has("run", "notes"):
            worded = (name for name in NOTE_COLUMNS if name in frame and name not in self.analyses[analysis].keys)
            return {name: notes_of_text(name, frame[name].cast(pl.String)) for name in worded}
        own = self._stored_notes.filter(analysis=analysis, table_name=table).partition_by("column_name", as_dict=True)
        return {
            column: pl.repeat(None, frame.height, dtype=pl.String, eager=True).scatter(rows["row"], rows["notes"])
            for (column,), rows in own.items()
        }

    def _cut_labels(self, analysis: str, strata: Callable[[], pl.DataFrame]) -> list[CutLabel]:
        if self.has("run", "cut_labels"):
            return [CutLabel(*row[1:]) for row in self.run_table("cut_labels").filter(analysis=analysis).rows()]
        if self.run_table("patient_flow").filter(analysis=analysis, reason="does not meet where").is_empty():
            return []
        return list(inferred_cut_labels(self.pipeline, analysis, strata()))

    def long_table(self, parts: Collection[pl.DataFrame], comment: str, *, withheld: bool = False) -> Table:
        """Analyses' listed rows as one table, whose columns depend on the pipeline alone."""
        names = column_names(self.spellings)
        about = "The stratum's {0}; (missing) where it is missing, and null if the analysis is not split by {0}"
        strata: Columns = {key: (pl.String, about.format(self.spellings[key])) for key in names}
        columns = {**BEFORE_STRATA, **strata, **AFTER_STRATA, **(WITHHELD if withheld else {})}
        empty = pl.DataFrame(schema={name: dtype for name, (dtype, _) in columns.items()})
        frame = pl.concat(
            [empty, *(part.select(name for name in columns if name in part) for part in parts)], how="diagonal"
        )
        return Table(frame.rename(names), comment, {names.get(name, name): text for name, (_, text) in columns.items()})

    def estimates(self) -> Table:
        """The table run.estimates."""
        parts = [
            each.listed(each.figures(table, table.listed))
            for each in self.analyses.values()
            for table in each.tables
            if table.listed
        ]
        return self.long_table(parts, "One row for each figure of each analysis. No publication rule is applied")


def notes_table(schemas: Mapping[str, Mapping[str, Table]]) -> Table:
    """The table run.notes: the codes behind the words in the wide tables, so that no reader need parse those."""
    parts = [
        cells.to_frame("notes")
        .with_row_index("row")
        .drop_nulls()
        .with_columns(analysis=pl.lit(analysis), table_name=pl.lit(name), column_name=pl.lit(column))
        for analysis, tables in schemas.items()
        for name, table in tables.items()
        for column, cells in table.notes.items()
        if not table.private
    ]
    empty = pl.DataFrame(schema=dict.fromkeys(_NOTES, pl.String) | {"row": pl.Int64})
    return Table(pl.concat([empty, *parts], how="diagonal_relaxed"), "The codes of the wide tables' notes", _NOTES)
