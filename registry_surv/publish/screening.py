"""The one way from an analysis's stored figures to the report: the rules, applied through each table's declaration."""

from collections.abc import Sequence

import polars as pl

from registry_surv.basis import RestsOn, Rows
from registry_surv.publish.rules import broken_rules, withhold
from registry_surv.spec.report import Rules
from registry_surv.tables import ResultTable


def screen(table: ResultTable, rows: Rows, rules: Rules, columns: Sequence[str] = ()) -> pl.DataFrame:
    """The table with `withheld` (the reason, or null), and without the numbers of each row that has one.

    With `columns`, which the table declares `apart`, it has only these and the keys, and the reason is theirs.
    """
    if table.rests_on is None:
        raise ValueError(f"the table {table.name} does not say what it rests on, so it cannot be published")
    keep = [name for name in (*rows.strata, *table.keys, *table.kept) if name in rows.frame]

    def reasons(rests_on: RestsOn) -> pl.Series:
        # Every figure of every kind is decided here, with all its strata in sight, whichever the report shows.
        return broken_rules(rests_on(rows), rules, limits_reveal_deaths=table.limits_reveal_deaths)

    def reasons_of(column: str) -> pl.Expr:
        return pl.when(pl.col(column).is_not_null()).then(reasons(table.apart[column]))

    if columns:
        return withhold(rows.frame.select(*keep, *columns), pl.coalesce(map(reasons_of, columns)), keep)
    apart = (pl.when(reasons_of(name).is_null()).then(name).alias(name) for name in table.apart if name in rows.frame)
    of_rows = pl.lit(None, pl.String) if table.only_counts else reasons(table.rests_on)
    return withhold(rows.frame.with_columns(apart), of_rows, keep)
