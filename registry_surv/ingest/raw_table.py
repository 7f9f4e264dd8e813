"""A table as it was read, and the SQL that takes numbers and codes from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise, starmap
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from registry_surv.codes import code_key, is_code_sql
from registry_surv.errors import DataError, PipelineError, suggest
from registry_surv.ingest.column_types import POINTS, Syntax, decimal_mark, number_sql, syntax_of, syntax_sql
from registry_surv.ingest.file_table import FileTable
from registry_surv.ingest.joining import Order, SharedColumn
from registry_surv.ingest.source_file import LINES_SHOWN, Labels, SourceColumn, SourceFile
from registry_surv.spec.names import simplified
from registry_surv.sql import Database, identifier, literal, one_row


@dataclass
class RawTable:
    """A TEMP table whose rowid is the order of the rows in the files."""

    db: Database
    name: str
    files: list[Path]
    file_tables: list[FileTable]
    columns: dict[str, str]
    """The type of each column that was read: BIGINT, DOUBLE, DATE or VARCHAR."""
    origins: dict[str, SharedColumn]
    """What each of `columns` is in each file."""
    names: list[str]
    """Of all columns, read or not, in the order of the files."""
    labels: dict[str, Labels] = field(default_factory=dict)
    orders: dict[str, Order] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    links: dict[str, "RawTable"] = field(default_factory=dict)
    """The tables that were joined to it, by the hidden column that has each row's rowid there."""
    linked: dict[str, str] = field(default_factory=dict)
    """For each column that came from one of them, that hidden column."""

    @property
    def every_name(self) -> list[str]:
        """`names`, and those of the linked tables."""
        return list(dict.fromkeys([*self.names, *(name for other in self.links.values() for name in other.names)]))

    @property
    def unread(self) -> list[str]:
        return [name for name in self.names if name not in self.columns]

    @property
    def parts(self) -> list[SourceFile]:
        return [file.part for file in self.file_tables]

    @property
    def spans(self) -> list[range]:
        """The rowids of each file."""
        return list(starmap(range, pairwise(accumulate((part.rows for part in self.parts), initial=0))))

    def files_of(self, column: str) -> list[tuple[SourceFile, str]]:
        """The files that a column's cells come from, each with the condition for its rows."""
        row = identifier(self.linked[column]) if column in self.linked else "rowid"
        own = self.links[self.linked[column]] if column in self.linked else self
        pairs = zip(own.parts, own.spans, strict=True)
        return [(part, f"{row} >= {span.start} AND {row} < {span.stop}") for part, span in pairs]

    def rows_of(self, condition: str) -> str:
        """SQL that can follow FROM."""
        return f"(FROM {identifier(self.name)} WHERE {condition})"

    def by_file_sql(self, column: str, values: Sequence[str]) -> str:
        """SQL that gives each row the value for the file that its cell of `column` is from."""
        if len(set(values)) == 1:
            return values[0]
        cases = (f"WHEN {rows} THEN {value}" for (_, rows), value in zip(self.files_of(column), values, strict=True))
        return f"CASE {' '.join(cases)} END"

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)

    @property
    def title(self) -> str:
        """The table's name in messages."""
        return self.parts[0].name + (" and the other files" if len(self.parts) > 1 else "")

    def matches(self, name: str) -> list[str]:
        """The columns that a name may mean, whatever its letter case, spaces and underscores."""
        for form in (str.casefold, simplified):
            if found := [
                each.name for each in self.origins.values() if form(name) in (form(each.name), form(each.header))
            ]:
                return found
        return []

    def find(self, name: str) -> str:
        """The one column that a name means."""
        found = self.matches(name)
        if not found:
            raise PipelineError(f"{self.title} has no column '{name}'. {suggest(name, self.every_name)}")
        if len(found) > 1:
            raise DataError(f"{self.title} has {len(found)} columns called '{name}'. Rename all but one in the file.")
        return found[0]

    def _column(self, name: str) -> str:
        return name if name in self.columns else self.find(name)

    def declared_missing(self, column: str, code: object) -> bool:
        """Whether a code or a value label is one that some file declares missing, so that its cells are empty."""
        members = self.origins[self._column(column)].present()
        return any(code in file.part.declared_missing.get(own.position, ()) for file, own in members)

    def number_sql(self, name: str) -> str:
        """The column as DOUBLE; NULL where a cell is not a finite number."""
        column = self._column(name)
        quoted, type_ = identifier(column), self.columns[column]
        if type_ != "VARCHAR":
            finite = f"CASE WHEN isfinite({quoted}) THEN {quoted} END"
            return {"BIGINT": f"{quoted}::DOUBLE", "DOUBLE": finite, "DATE": "NULL::DOUBLE"}[type_]
        files = zip(self.origins[column].members, self.files_of(column), strict=True)
        return self.by_file_sql(
            column, [number_sql(quoted, self._mark(column, *own, rows)) for own, (_, rows) in files]
        )

    def _mark(self, column: str, file: FileTable, own: SourceColumn | None, rows: str) -> str:
        """The decimal mark of a column of text, in one file's rows."""
        if own is None or file.types[own.name] != "VARCHAR":
            return "."
        # Without their leading zeros, padded numbers show their decimal mark like any other.
        values = (
            rf"(SELECT DISTINCT regexp_replace({identifier(column)}, '^0\d+', '0') AS cell FROM {self.rows_of(rows)})"
        )
        syntax = syntax_of(self.db, values, ["cell"], [])["cell"]
        mark = decimal_mark(syntax, file.reading.decimal, file.evident_mark, file.reading.points_may_group)
        if mark is None:
            cause = (
                "has both decimal points and decimal commas"
                if syntax & POINTS
                else "has numbers written like 1.234 or 1,234, where the mark may be decimal or may group thousands"
            )
            raise DataError(f"{file.part.name}: column '{column}' {cause}. Set `decimal` to point or comma.")
        return mark

    def words_in(self, column: str) -> tuple[int, int]:
        """How many cells of a column of text are neither numbers nor marks of a missing one, and the first's rowid."""
        query = f"""SELECT coalesce(sum(rows), 0), min(first) FROM (
                SELECT {identifier(column)} AS cell, count(*) AS rows, min(rowid) AS first
                FROM {identifier(self.name)} GROUP BY 1)
            WHERE ({syntax_sql("cell")}) IN ({Syntax.TEXT.value}, {Syntax.DATE.value})"""
        count, first = one_row(self.db, query)
        return count, first

    def code_sql(self, name: str, mapping: Mapping[Any, str]) -> str:
        """The SQL value that `mapping` gives each cell's code, or NULL. A value label outranks the code under it."""
        column = self._column(name)
        values = {code_key(code): value for code, value in mapping.items()}
        for code, label in self.labels.get(column, {}).items():
            if isinstance(word := code_key(label), str) and word in values:
                if values.get(code_key(code), values[word]) != values[word]:
                    self._refuse_if_unlabelled(column, code, label)
                values[code_key(code)] = values[word]
        quoted, type_, branches = identifier(column), self.columns[column], []
        for value in dict.fromkeys(values.values()):
            keys = [key for key in values if values[key] == value]
            test = is_code_sql(quoted, type_, keys)
            if type_ == "VARCHAR":  # a column has few spellings however many rows it has, so each is keyed once
                query = f"FROM (SELECT DISTINCT {quoted} FROM {identifier(self.name)}) WHERE {test} ORDER BY 1"
                spellings = ", ".join(literal(text) for (text,) in self.db.execute(query).fetchall())
                test = f"{quoted} IN ({spellings})" if spellings else "false"
            branches.append(f"WHEN {test} THEN {value}")
        return f"CASE {' '.join(branches)} END" if branches else "NULL"

    def _refuse_if_unlabelled(self, column: str, code: object, label: str) -> None:
        """Stop if a code whose label overrules it in one file occurs without a label in another."""
        for (file, own), (_, rows) in zip(self.origins[column].members, self.files_of(column), strict=True):
            if own is None or own.position in file.part.labels or column in file.relabelled:
                continue
            test = is_code_sql(identifier(column), self.columns[column], [code])
            if self.db.execute(f"SELECT 1 FROM {self.rows_of(rows)} WHERE {test} LIMIT 1").fetchall():
                raise DataError(
                    f"The code {code} of '{column}' is labelled '{label}' in one file, but has no label in "
                    f"{file.part.name}, where it would mean something else. If it means the same there, list the codes "
                    "in the pipeline; if not, give the files the same coding."
                )

    def places(self, rowids: Iterable[int], column: str = "") -> list[str]:
        """Where rows are, for messages; or their cells of `column`, which may be in a linked file."""
        found = self.locate(rowids).rows()
        for at, (row, _, _) in enumerate(found if column in self.linked else ()):
            query = f"SELECT {identifier(self.linked[column])} FROM {identifier(self.name)} WHERE rowid = {row}"
            if (there := one_row(self.db, query)[0]) is not None:
                found[at] = self.links[self.linked[column]].locate([there]).row(0)
        has_several = len(self.file_tables) > 1 or self.links
        return [f"{file} line {line}" if has_several else f"line {line}" for _, file, line in found]

    def first_places(self, first: Sequence[int], count: int, column: str = "") -> str:
        """The `places` of the first of `count` rows, such as 'line 2, line 5, line 9, ...'."""
        return ", ".join(self.places(first[:LINES_SHOWN], column) + ["..."] * (count > LINES_SHOWN))

    def locate(self, rowids: Iterable[int]) -> pl.DataFrame:
        """The `file` and `line` of each `row`. A sheet's line is its row; a binary file's is its record, from 1."""
        rows = np.asarray(rowids if hasattr(rowids, "__array__") else list(rowids), dtype=np.int64)
        firsts = np.cumsum([0, *(part.rows for part in self.parts[:-1])])
        which = np.searchsorted(firsts, rows, side="right") - 1
        lines = rows - firsts[which]
        for index in np.unique(which):
            within, known = lines[which == index], self.parts[index].lines
            lines[which == index] += np.asarray(known.shifts)[np.searchsorted(known.starts, within, side="right") - 1]
        return pl.DataFrame({"row": rows, "file": pl.Series([p.name for p in self.parts]).gather(which), "line": lines})
