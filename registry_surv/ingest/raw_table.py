"""A table as it was read, and the SQL that takes numbers and codes from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from registry_surv.codes import code_key, is_code_sql
from registry_surv.errors import DataError, PipelineError, suggest
from registry_surv.ingest import cells
from registry_surv.ingest.column_types import Reading, looks_of
from registry_surv.ingest.header import simplified
from registry_surv.ingest.part import Labels, Part
from registry_surv.sql import Database, identifier, literal

if TYPE_CHECKING:
    import polars as pl


@dataclass
class RawTable:
    """A TEMP table whose rowid is the order of the rows in the files."""

    db: Database
    name: str
    files: list[Path]
    parts: list[Part]
    columns: dict[str, str]
    """Each column's type: BIGINT, DOUBLE, DATE or VARCHAR."""
    headers: list[str]
    """What the file calls each of `columns`."""
    reading: Reading
    shown_mark: str | None
    labels: dict[str, Labels] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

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
            pairs = zip(self.columns, self.headers, strict=True)
            if found := [column for column, header in pairs if form(name) in (form(column), form(header))]:
                return found
        return []

    def find(self, name: str) -> str:
        """The one column that a name means."""
        found = self.matches(name)
        if not found:
            raise PipelineError(f"{self.title} has no column '{name}'. {suggest(name, self.columns)}")
        if len(found) > 1:
            raise DataError(f"{self.title} has {len(found)} columns called '{name}'. Rename all but one in the file.")
        return found[0]

    def _column(self, name: str) -> str:
        return name if name in self.columns else self.find(name)

    def number_sql(self, name: str) -> str:
        """The column as DOUBLE; NULL where a cell is not a finite number."""
        column = self._column(name)
        quoted, type_ = identifier(column), self.columns[column]
        if type_ != "VARCHAR":
            finite = f"CASE WHEN isfinite({quoted}) THEN {quoted} END"
            return {"BIGINT": f"{quoted}::DOUBLE", "DOUBLE": finite, "DATE": "NULL::DOUBLE"}[type_]
        # Without their leading zeros, padded numbers show their decimal mark like any other.
        values = rf"(SELECT DISTINCT regexp_replace({quoted}, '^0\d+', '0') AS cell FROM {identifier(self.name)})"
        look = looks_of(self.db, values, ["cell"], [])["cell"]
        mark = cells.decimal_mark(look, self.reading.decimal, self.shown_mark, self.reading.points_may_group)
        if mark is None:
            cause = (
                "has both decimal points and decimal commas"
                if look & cells.POINTS
                else "has numbers written like 1.234 or 1,234, where the mark may be decimal or may group thousands"
            )
            raise DataError(f"{self.title}: column '{column}' {cause}. Set `decimal` to point or comma.")
        return cells.number_sql(quoted, mark)

    def code_sql(self, name: str, mapping: Mapping[Any, str]) -> str:
        """The SQL value that `mapping` gives each cell's code, or NULL. A value label outranks the code under it."""
        column = self._column(name)
        values = {code_key(code): value for code, value in mapping.items()}
        for code, label in self.labels.get(column, {}).items():
            if isinstance(word := code_key(label), str) and word in values:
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

    def locate(self, rowids: Iterable[int]) -> "pl.DataFrame":
        """The `file` and `line` of each `row`. A sheet's line is its row; a binary file's is its record, from 1."""
        import polars as pl

        rows = np.asarray(rowids if hasattr(rowids, "__array__") else list(rowids), dtype=np.int64)
        firsts = np.cumsum([0, *(part.rows for part in self.parts[:-1])])
        which = np.searchsorted(firsts, rows, side="right") - 1
        lines = rows - firsts[which]
        for index in np.unique(which):
            within, known = lines[which == index], self.parts[index].lines
            lines[which == index] += np.asarray(known.shifts)[np.searchsorted(known.starts, within, side="right") - 1]
        return pl.DataFrame({"row": rows, "file": pl.Series([p.name for p in self.parts]).gather(which), "line": lines})
