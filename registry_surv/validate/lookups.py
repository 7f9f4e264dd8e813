"""Columns of codes have few combinations however many rows they have, so each is resolved once, in Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from registry_surv.ingest.frames import registered
from registry_surv.sql import Database, identifier

Cells = tuple[str | None, ...]
ValueLabels = Mapping[str, Mapping[str, str]]
"""For each labelled column, the label of each code."""
Resolved = Mapping[str, tuple[str, Sequence[object]]]
"""For each column of a lookup, its SQL type and its value for each combination."""
_MOST_CODES = 100_000  # in one column; several may have more combinations


class UnusableCodesError(Exception):
    """The columns cannot serve. The caller knows which key of the pipeline named them."""


@dataclass(frozen=True)
class Combinations:
    columns: list[str]
    rows: dict[Cells, int]
    """Each combination, as text, and the number of rows that have it."""

    @classmethod
    def of(cls, db: Database, relation: str, columns: list[str]) -> "Combinations":
        most = _MOST_CODES * len(columns) ** 2
        cells = ", ".join(f"{identifier(column)}::VARCHAR" for column in columns)
        found = db.execute(f"SELECT {cells}, count(*) FROM {relation} GROUP BY ALL ORDER BY ALL LIMIT {most + 2}")
        rows = {row[:-1]: row[-1] for row in found.fetchall()}
        if len(rows.keys() - {(None,) * len(columns)}) > most:
            raise UnusableCodesError(
                f"{' with '.join(columns)} has over {most:,} different values, which is the limit for codes"
            )
        return cls(columns, rows)

    def codes(self, position: int) -> dict[str, int]:
        """The rows that have each code of one column."""
        counts: dict[str, int] = {}
        for cells, count in self.rows.items():
            if (code := cells[position]) is not None:
                counts[code] = counts.get(code, 0) + count
        return counts

    def create_lookup(self, db: Database, table: str, values: Resolved) -> str:
        """Make the table, and return the join from the patients, as `p`, to it, as `g`."""
        keys = {f"code_{n}": [cells[n] for cells in self.rows] for n in range(len(self.columns))}
        texts = {name: [None if each is None else str(each) for each in column] for name, (_, column) in values.items()}
        frame = pl.DataFrame(keys | texts, schema=dict.fromkeys([*keys, *texts], pl.String))
        typed = ", ".join([*keys, *(f"{name}::{kind} AS {name}" for name, (kind, _) in values.items())])
        with registered(db, f"{table} frame", frame) as source:
            db.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS SELECT {typed} FROM {source}")
        pairs = zip(keys, self.columns, strict=True)
        same = " AND ".join(f"g.{key} IS NOT DISTINCT FROM p.{identifier(column)}::VARCHAR" for key, column in pairs)
        return f"LEFT JOIN {table} g ON {same}"
