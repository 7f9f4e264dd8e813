"""The sums of a split, kept in DuckDB, and pooled from there for as many strata at a time as the memory holds."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count, pairwise

import duckdb
import polars as pl

from registry_surv.sql import Database, column_types, fetch, one_row, registered

_NUMBERS = count()
_KEYS = ("cell", "j", "tick")


@dataclass(frozen=True)
class StoredCells:
    """A cell and interval `j` may have several rows, which add up."""

    db: Database
    keys: pl.DataFrame
    """One row for each cell: its number `__cell`, and the columns that make it."""
    tables: tuple[str, str]
    """The names of that by `cell` and `j`, and of that by `tick` too, which only the sums `times` make."""
    copies: Mapping[str, str]
    """The sums that are not stored, each with the one that it equals."""
    made: set[str] = field(default_factory=set)

    @classmethod
    def new(cls, db: Database, keys: pl.DataFrame, copies: Mapping[str, str]) -> "StoredCells":
        number = next(_NUMBERS)
        return cls(db, keys, (f"cells_{number}", f"times_{number}"), copies)

    def add(self, *queries: str, unused: Sequence[str] = ()) -> None:
        """The rows of a query for each table. The first need not keep its `unused` columns."""
        for table, query, own in zip(self.tables, queries, (unused, ()), strict=False):
            kept = f"COLUMNS(lambda name: NOT list_contains({[*self.copies, *own, '']}, name))"
            into = f"INSERT INTO {table} BY NAME" if table in self.made else f"CREATE TEMP TABLE {table} AS"
            self.db.execute(f"{into} SELECT {kept} FROM ({query})")
            self.made.add(table)

    def drop(self) -> None:
        self.db.execute("".join(f"DROP TABLE {table};" for table in self.made))
        self.made.clear()

    @contextmanager
    def dropped_on_error(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            with suppress(duckdb.Error):  # the first error is the one to report
                self.drop()
            raise

    def by_interval(self, members: pl.DataFrame, intervals: int) -> pl.DataFrame:
        """The sums by `row` and `j` in the first intervals. `members` has each `cell` with each `row` that it is in."""
        return self._pooled(self.tables[0], members, f"j < {intervals}")

    def by_time(self, members: pl.DataFrame, intervals: int, ticks: tuple[int, int]) -> pl.DataFrame:
        """The sums `times` by `row`, `j` and `tick`, in that order, from one tick up to another."""
        where = f"j < {intervals} AND tick >= {ticks[0]} AND tick < {ticks[1]}"
        return self._pooled(self.tables[1], members, where, "ORDER BY 1, 2, 3")

    def tick_ranges(self, members: pl.DataFrame, most: int) -> list[tuple[int, int]]:
        """Ranges that cover all time, in each of which `by_time` gives at most about so many rows."""
        ends, table = [-1, 2**63 - 1], self.tables[1]
        (size,) = one_row(self.db, f"SELECT count(*) FROM {table}")
        if size * int(members["cell"].unique_counts().to_numpy().max(initial=0)) > most:
            with registered(self.db, "members", members) as own:
                rows = f"FROM {table} JOIN {own} USING (cell)"
                (size,) = one_row(self.db, f"SELECT approx_count_distinct(hash(row, tick)) {rows}")
                if shares := [part / (size // most + 1) for part in range(1, size // most + 1)]:
                    (inner,) = one_row(self.db, f"SELECT approx_quantile(tick, {shares}::FLOAT[]) {rows}")
                    ends = sorted({*ends, *inner})
        return list(pairwise(ends))

    def carried_years(self, intervals: int) -> float:
        """The person-years at rates that are carried forward, in the cells of `keys`."""
        rows = f"FROM {self.tables[0]} WHERE j < {intervals} AND carried_years > 0"
        with registered(self.db, "members", self.keys.select("__cell")) as own:
            return float(one_row(self.db, f"SELECT sum(carried_years) {rows} AND cell IN (FROM {own})")[0] or 0)

    def _pooled(self, table: str, members: pl.DataFrame, where: str, order: str = "") -> pl.DataFrame:
        types, cells = column_types(self.db, table), members["cell"].to_numpy()
        first, last = (cells.min(), cells.max()) if len(cells) else (0, 0)  # so that most of the table is skipped
        columns = [
            name if name in _KEYS else f"coalesce(sum({name}), 0)::{'BIGINT' if 'INT' in kind else 'DOUBLE'} AS {name}"
            for name, kind in types.items()
            if name != "cell"
        ]
        with registered(self.db, "members", members) as own:
            rows = f"FROM {table} JOIN {own} USING (cell) WHERE {where} AND cell BETWEEN {first} AND {last}"
            sums = fetch(self.db, f"SELECT row, {', '.join(columns)} {rows} GROUP BY ALL {order}")
        return sums.with_columns(
            pl.col(own).cast(pl.Float64).alias(name) for name, own in self.copies.items() if own in sums
        )
