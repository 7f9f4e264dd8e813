"""What each row of a result table rests on: the numbers that the publication rules test."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import polars as pl


@dataclass(frozen=True)
class Rows:
    """A whole result table, with the way to the other tables of its analysis."""

    frame: pl.DataFrame
    strata: Sequence[str]
    """The columns that identify a stratum."""
    read: Callable[[str], pl.DataFrame | None]

    def sibling(self, table: str) -> "Rows | None":
        frame = self.read(table)
        return None if frame is None else replace(self, frame=frame)

    def values(self, quantity: "RowValues") -> pl.Series:
        """Null throughout where a column is lacking, as it may be in a run of an earlier release."""
        if callable(quantity):
            return quantity(self)
        expression = pl.col(quantity) if isinstance(quantity, str) else quantity
        if not set(expression.meta.root_names()) <= set(self.frame.columns):
            return self.unknown()
        return self.frame.with_columns(__value=expression)["__value"]

    def unknown(self) -> pl.Series:
        return pl.repeat(None, self.frame.height, dtype=pl.Float64, eager=True)

    def in_each_stratum(self, expression: pl.Expr, within: Sequence[str]) -> pl.Series:
        keys = [*self.strata, *within]
        return self.values(expression.over(keys) if keys else expression)

    def places_in(self, other: "Rows", on: Sequence[str]) -> pl.Series:
        """For each row, the number of the other table's first row with the same stratum and `on`, or null."""
        keys = [*self.strata, *on, "__any"]
        own, theirs = (rows.frame.with_columns(__any=0).select(keys) for rows in (self, other))
        first = theirs.with_row_index("__place").unique(keys, keep="first")
        return own.join(first, keys, "left", nulls_equal=True, maintain_order="left")["__place"]


RowValues = str | pl.Expr | Callable[[Rows], pl.Series]
"""A number for each row: a column, an expression, or one of the functions below."""
RestsOn = Callable[[Rows], pl.DataFrame]
"""For each row, the fields of `Basis` that apply to it. It is usually a `Basis`."""


@dataclass(frozen=True)
class Basis:
    """A rule applies to a table if its quantity is given here. A count that is null is taken for 0."""

    patients: RowValues
    at_risk: RowValues | None = None
    deaths: RowValues | None = None
    """All those behind the figure: for survival, the deaths up to its time."""
    interval_deaths: RowValues | None = None
    group_patients: RowValues | None = None
    """In the smallest group behind a standardised estimate."""
    se: RowValues | None = None
    """Of a proportion."""

    def __call__(self, rows: Rows) -> pl.DataFrame:
        given = {name: quantity for name, quantity in vars(self).items() if quantity is not None}
        return pl.DataFrame({name: rows.values(quantity).cast(pl.Float64) for name, quantity in given.items()})


def largest(column: str, *within: str) -> RowValues:
    """Among the rows of the stratum that share the columns `within`."""
    return lambda rows: rows.in_each_stratum(pl.col(column).max(), within)


def smallest(column: str, *within: str, where: pl.Expr) -> RowValues:
    return lambda rows: rows.in_each_stratum(pl.col(column).filter(where).min(), within)


def so_far(column: str, *within: str) -> RowValues:
    return lambda rows: rows.in_each_stratum(pl.col(column).cum_sum(), within)


def smaller(*quantities: RowValues) -> RowValues:
    """Of those that are not null."""
    return lambda rows: pl.select(pl.min_horizontal(rows.values(each) for each in quantities)).to_series()


def sibling(table: str, quantity: RowValues, *on: str) -> RowValues:
    """A quantity of another table of the analysis, from its first row with the same stratum and `on`."""

    def values(rows: Rows) -> pl.Series:
        other = rows.sibling(table)
        return rows.unknown() if other is None else other.values(quantity).gather(rows.places_in(other, on))

    return values


def borrowed(table: str, rests_on: RestsOn, places: Callable[[Rows, Rows], pl.Series]) -> RestsOn:
    """What rows of another table rest on. `places` gives, for each row of this table, the number of the other's."""

    def sizes(rows: Rows) -> pl.DataFrame:
        if (other := rows.sibling(table)) is None:
            return pl.DataFrame({"patients": rows.unknown()})
        numbers = places(rows, other)
        return pl.DataFrame([column.gather(numbers) for column in rests_on(other)])

    return sizes


def weakest(bases: Iterable[RestsOn]) -> RestsOn:
    """For a row that stands only if several others do: the least of each count, and the largest standard error."""
    bases = list(bases)

    def sizes(rows: Rows) -> pl.DataFrame:
        stacked = pl.concat([rests_on(rows).with_row_index("row") for rests_on in bases], how="diagonal")
        worst = (pl.max(name) if name == "se" else pl.min(name) for name in stacked.columns[1:])
        return stacked.group_by("row", maintain_order=True).agg(worst).drop("row")

    return sizes
