"""How a kind declares the counts behind each row of a wide table, which the publication rules test."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import polars as pl

T = TypeVar("T")

SOURCES = "sources"
"""Beside the fields of `RowCounts`: the ids of the rows that a row is computed from, and is withheld with."""
ROWS_A_TABLE = 2**32
"""A row's id is its table's number times this, plus its own number."""


@dataclass(frozen=True)
class Rows:
    """A whole wide table, with the way to the other tables of its analysis."""

    frame: pl.DataFrame
    strata: Sequence[str]
    """The columns that identify a stratum."""
    read: Callable[[str], pl.DataFrame | None]
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The analysis's keys, as JSON values."""
    groups: Mapping[str, Any] = field(default_factory=dict)
    """The pipeline's groups, by key."""
    tables: Sequence[str] = ()
    """The names of the analysis's tables, in the order that numbers them."""
    _known: dict[Hashable, tuple[object, Any]] = field(default_factory=dict, init=False, compare=False)

    def _once(self, work: Callable[[], T], of: object, *keys: str) -> T:
        """Many figures of a table ask the same. `of` is known by its id, since an expression cannot be hashed."""
        if (key := (id(of), *keys)) not in self._known:
            self._known[key] = None if of is self else of, work()  # no other object may get its id
        found: T = self._known[key][1]
        return found

    def of_table(self, table: str) -> "Rows | None":
        frame = self.read(table)
        return None if frame is None else self._once(lambda: replace(self, frame=frame), None, table)

    def as_sources(self, table: str, counts_behind: "CountsBehind") -> pl.DataFrame:
        """The counts behind these rows of `table`, with their ids, for other rows that are computed from them."""
        ids = pl.int_range(pl.len(), dtype=pl.Int64) + self.tables.index(table) * ROWS_A_TABLE
        return self.counts(counts_behind).with_columns(pl.concat_list(ids).alias(SOURCES))

    def values(self, quantity: "RowValues") -> pl.Series:
        """Null throughout where a column is lacking, as it may be in a run of an earlier release."""
        if callable(quantity):
            return quantity(self)
        if isinstance(quantity, str) and quantity in self.frame:  # an expression takes twenty times as long
            return self.frame[quantity].alias("__value")
        expression = pl.col(quantity) if isinstance(quantity, str) else quantity
        if not set(expression.meta.root_names()) <= set(self.frame.columns):
            return self.unknown()
        return self.frame.with_columns(__value=expression)["__value"]

    def unknown(self) -> pl.Series:
        return pl.Series("__value", [None], pl.Float64).new_from_index(0, self.frame.height)

    def counts(self, counts_behind: "CountsBehind") -> pl.DataFrame:
        return self._once(lambda: counts_behind(self), counts_behind)

    def in_each_stratum(self, expression: pl.Expr, within: Sequence[str]) -> pl.Series:
        keys = [*self.strata, *within]
        return self.values(expression.over(keys) if keys else expression)

    def row_numbers_in(self, other: "Rows", on: Sequence[str]) -> pl.Series:
        """For each row, the number of the other table's first row with the same stratum and `on`, or null."""
        return self._once(lambda: self._first_rows_in(other, on), other, *on)

    def _first_rows_in(self, other: "Rows", on: Sequence[str]) -> pl.Series:
        if not (keys := [*self.strata, *on]):
            only = pl.Series("__place", [0 if other.frame.height else None], pl.UInt32)
            return only.new_from_index(0, self.frame.height)
        own, theirs = (rows.frame[keys] for rows in (self, other))
        first = theirs.with_row_index("__place").unique(keys, keep="first")
        return own.join(first, keys, "left", nulls_equal=True, maintain_order="left")["__place"]

    def row_numbers_from(self, time: "RowValues", other: "Rows", other_time: str, on: Sequence[str]) -> pl.Series:
        """As `row_numbers_in`, but the earliest of the other's rows that is at or after the row's time."""
        own = pl.DataFrame({"of": self.row_numbers_in(other, on), "time": self.values(time).cast(pl.Float64) - 1e-9})
        theirs = pl.DataFrame({"of": other.row_numbers_in(other, on), "time": other.values(other_time)})
        sides = (
            side.with_row_index(name).drop_nulls().sort("time") for name, side in (("row", own), ("place", theirs))
        )
        found = next(sides).join_asof(next(sides), on="time", by="of", strategy="forward", check_sortedness=False)
        return own.with_row_index("row").join(found, "row", "left", maintain_order="left")["place"]


RowValues = str | pl.Expr | Callable[[Rows], pl.Series]
"""A value for each row: a column, an expression, or one of the functions below."""
CountsBehind = Callable[[Rows], pl.DataFrame]
"""For each row, the fields of `RowCounts` that apply to it. It is usually a `RowCounts`."""


@dataclass(frozen=True)
class RowCounts:
    """The number that each rule tests. None says that the figures have no such number, so there are no defaults.

    A count that is null is taken for 0.
    """

    patients: RowValues
    at_risk: RowValues | None
    deaths: RowValues | None
    """All those behind the figure: for survival, the deaths up to its time."""
    interval_deaths: RowValues | None
    group_patients: RowValues | None
    """In the smallest group behind a standardised estimate."""
    se: RowValues | None
    """Of a proportion. For a mean time, of the share of its span."""

    def __call__(self, rows: Rows) -> pl.DataFrame:
        given = {name: quantity for name, quantity in vars(self).items() if quantity is not None}
        return pl.DataFrame({name: rows.values(quantity).cast(pl.Float64) for name, quantity in given.items()})


def whole_follow_up(patients: RowValues, deaths: RowValues | None) -> RowCounts:
    """For a figure that is no proportion, holds at no one time and is not standardised, as a ratio or a test."""
    return RowCounts(patients, at_risk=None, deaths=deaths, interval_deaths=None, group_patients=None, se=None)


def at_a_time(patients: RowValues, at_risk: RowValues, deaths: RowValues | None, se: RowValues | None) -> RowCounts:
    """For a point of a curve that has no intervals and is not standardised."""
    return RowCounts(patients, at_risk, deaths, interval_deaths=None, group_patients=None, se=se)


def setting(key: str) -> RowValues:
    """The column that one of the analysis's keys names, or several joined by ':'."""

    def names(rows: Rows) -> pl.Series:
        value = rows.settings.get(key)
        return rows.values(pl.lit((":".join(value) if isinstance(value, list) else value) or None, pl.String))

    return names


def largest(column: str, *within: str) -> RowValues:
    """Among the rows of the stratum that share the columns `within`."""
    return lambda rows: rows.in_each_stratum(pl.col(column).max(), within)


def second_largest(column: str, *within: str) -> RowValues:
    """A test between groups is of one group against a few patients, unless two of them are large enough."""
    return lambda rows: rows.in_each_stratum(pl.col(column).top_k(2).min(), within)


def smallest(column: str, *within: str, where: pl.Expr) -> RowValues:
    return lambda rows: rows.in_each_stratum(pl.col(column).filter(where).min(), within)


def cumulative(column: str, *within: str) -> RowValues:
    return lambda rows: rows.in_each_stratum(pl.col(column).cum_sum(), within)


def smaller(*quantities: RowValues) -> RowValues:
    """The least of those that are not null."""
    return lambda rows: pl.select(pl.min_horizontal(rows.values(each) for each in quantities)).to_series()


PEOPLE = smaller("patients", "people")
"""For a table that has a column of people where some of its patients are the same person."""


def from_table(table: str, quantity: RowValues, *on: str) -> RowValues:
    """A quantity of another table of the analysis, from its first row with the same stratum and `on`."""

    def values(rows: Rows) -> pl.Series:
        other = rows.of_table(table)
        return rows.unknown() if other is None else other.values(quantity).gather(rows.row_numbers_in(other, on))

    return values


def counts_from(table: str, counts_behind: CountsBehind, places: Callable[[Rows, Rows], pl.Series]) -> CountsBehind:
    """The counts behind rows of another table. `places` gives, for each row of this one, the number of the other's."""

    def sizes(rows: Rows) -> pl.DataFrame:
        if (other := rows.of_table(table)) is None:
            return pl.DataFrame({"patients": rows.unknown()})
        numbers = places(rows, other)
        return pl.DataFrame([column.gather(numbers) for column in other.as_sources(table, counts_behind)])

    return sizes


def least_of_each(counts: pl.DataFrame) -> pl.DataFrame:
    """For each value of the column `row`: the least of each count, the largest standard error, and all the sources."""
    joined = {"se": pl.max("se"), SOURCES: pl.col(SOURCES).explode(empty_as_null=True).drop_nulls()}
    each = (joined.get(name, pl.min(name)) for name in counts.columns if name != "row")
    return counts.group_by("row", maintain_order=True).agg(each)


def min_counts(parts: Iterable[CountsBehind]) -> CountsBehind:
    """For a row that may be shown only if several others may."""
    parts = list(parts)

    def counts(rows: Rows) -> pl.DataFrame:
        return least_of_each(pl.concat([part(rows).with_row_index("row") for part in parts], how="diagonal")).drop(
            "row"
        )

    return counts
