"""A finished run as the report sees it: results.duckdb, the manifest, and the report's own settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from registry_surv.codes import code_label, matching
from registry_surv.publish.kinds import PublishedKind
from registry_surv.publish.rules import NO_RULES
from registry_surv.spec.report import Report, Rules
from registry_surv.sql import Database, identifier

_LONGEST_LABEL = 300
_HEADINGS = {"calendar_window": "Period", "diagnosis_year": "Year of diagnosis"}


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_words(name: str) -> str:
    """'age_group' as 'Age group'."""
    return sentence_case(name.replace("_", " ").strip())


@dataclass(frozen=True)
class StoredRun:
    db: Database
    manifest: Mapping[str, Any]
    report: Report
    kinds: Mapping[str, PublishedKind]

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
        return {(schema, table): columns for schema, table, columns in self.db.execute(query).fetchall()}

    def columns(self, schema: str) -> set[str]:
        return {name for (its, _), columns in self._tables.items() if its == schema for name in columns}

    def tables_with(self, schema: str, column: str) -> list[str]:
        return [table for (its, table), columns in self._tables.items() if its == schema and column in columns]

    def has(self, schema: str, table: str) -> bool:
        return (schema, table) in self._tables

    def table(self, schema: str, table: str, columns: Sequence[str] = ()) -> pl.DataFrame:
        """A stored table, unscreened, in its stored order."""
        chosen = ", ".join(map(identifier, columns)) or "*"
        frame = pl.DataFrame(self.db.sql(f"SELECT {chosen} FROM {identifier(schema)}.{identifier(table)}"))
        return frame.with_columns(pl.col(pl.Enum, pl.Categorical).cast(pl.String))

    @cached_property
    def _labels(self) -> dict[tuple[str, str], str]:
        stored = self.table("run", "labels").select("column_name", "code", "label").rows()
        given = [(column, *pair) for column, labels in self.report.labels.items() for pair in labels.items()]
        chosen = [
            (column, same, label) for column, code, label in given for same in matching(code, self.values(column))
        ]
        return {(column.lower(), code_label(code)): label for column, code, label in stored + chosen + given}

    def values(self, column: str) -> list[Any]:
        """The values that a `by` column has in any analysis."""
        found = [
            self.table(schema, table, [name])[name].unique(maintain_order=True)
            for (schema, table), names in self._tables.items()
            for name in names
            if name.lower() == column.lower() and schema in self.pipeline["analyses"]
        ]
        return list(dict.fromkeys(value for values in found for value in values))

    def is_called(self, column: str, value: object, name: str) -> bool:
        """Whether `name` is a value's code or label, in any letter case."""
        return bool(matching(name, [value, self.label(column, value)], by_key=False))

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

    def place_in_strata(self, column: str, value: object) -> int | None:
        """Where the report's `strata` list a value of one of their columns, by its code or else by its label."""
        names = self.strata[column.lower()]
        found = matching(value, names, by_key=False) or matching(self.label(column, value), names, by_key=False)
        return names.index(found[0]) if found else None

    def label(self, column: str, value: object) -> str:
        """What to call a value of a patient column."""
        if value is None:
            return "Unknown"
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
        return chosen.get(column.lower()) or _HEADINGS.get(column) or in_words(column)
