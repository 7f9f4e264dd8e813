"""Laying out one result table as the cells of its sums, to find the rows that are withheld as cover."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats
from registry_surv.disclosure.secondary_cells import CellsToCover
from registry_surv.disclosure.sums import Sum
from registry_surv.estimates.counts import Rows
from registry_surv.estimates.tables import END, START, ResultTable

_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class KnownSums:
    """What the report tells of an analysis's strata, by their numbers."""

    sizes: Floats
    withheld: Sequence[bool]
    """Whether a stratum has too few patients, or covers one that has."""
    own: Sequence[Sum]
    elsewhere: Sequence[Sum]
    """Their totals are in other analyses, which do not have this one's subgroups."""
    margins: frozenset[frozenset[str]]
    """The columns by which other analyses give the same patients' figures."""

    def has_strata_elsewhere(self, keys: Sequence[str]) -> bool:
        return any(margin >= {key.lower() for key in keys} for margin in self.margins)

    def is_stratified_elsewhere(self, column: str) -> bool:
        return any(column.lower() in margin for margin in self.margins)


def parts_of(table: ResultTable, keys: Sequence[str], known: KnownSums) -> str | None:
    """The key, if there is one, whose rows add up to a figure of their stratum that the report has."""
    if table.spans_add_up:
        return END if known.has_strata_elsewhere(keys) else None
    return table.subgroups[0].key if table.subgroups and not table.time else None


def covering_rows(
    table: ResultTable, rows: Rows, counts: pl.DataFrame, least: Mapping[str, int], known: KnownSums
) -> pl.Series:
    """Whether each row is to be withheld, for the rules on counts or as cover.

    `counts` has the row's `stratum` number, whether it is `withheld` already, and the counts that `least` names.
    """
    part, time = parts_of(table, rows.strata, known), None if table.spans_add_up else table.time
    apart = [key for key in table.keys if key in rows.frame and key not in (part, time, START)]
    cells = counts.with_columns(
        row=pl.int_range(pl.len()),
        set=Rows(rows.frame, [], rows.read).places_in(Rows(rows.frame, [], rows.read), apart),
        part=rows.frame[part].cast(pl.String) if part else pl.lit(None, pl.String),
        time=rows.frame[time].cast(pl.Float64).fill_null(np.inf) if time else 0.0,
        **_costs(table, rows, counts, part, known),
    ).drop_nulls("stratum")
    if "at_risk" in counts:  # nobody is there to protect
        cells = cells.filter(pl.col("at_risk") > 0)
    hidden = counts["withheld"].to_numpy().copy()
    sums = [*known.own, *([] if part and not table.spans_add_up else known.elsewhere)]
    for own in cells.partition_by("set"):
        if own["withheld"].any() and (sums or part):
            hidden[own["row"].to_numpy()] |= _cover(own, least, sums, known.withheld)
    return pl.Series(hidden)


def _costs(
    table: ResultTable, rows: Rows, counts: pl.DataFrame, part: str | None, known: KnownSums
) -> dict[str, pl.Series | pl.Expr]:
    """The order in which rows are given up, and whether a row is `a_part` of its stratum."""
    size = pl.lit(pl.Series(known.sizes).gather(counts["stratum"]))
    if part is None or table.spans_add_up:
        # Within a stratum, the span with fewest at risk.
        return {"cost": size + (pl.col("at_risk") / (2 * size) if part else 0), "a_part": pl.lit(part is not None)}
    subgroups = table.subgroups[0]
    columns, cost = rows.values(subgroups.column).cast(pl.String), rows.values(subgroups.patients).cast(pl.Float64)
    if subgroups.is_reference is not None:
        # Without its reference a term loses every ratio. But it must make the choice that strata elsewhere make.
        is_free = pl.Series([not known.is_stratified_elsewhere(name or "") for name in columns], dtype=pl.Boolean)
        cost += (rows.values(subgroups.is_reference) & is_free).cast(pl.Float64) * 1e15
    return {"cost": cost, "a_part": columns.is_not_null()}


def _cover(rows: pl.DataFrame, least: Mapping[str, int], strata_sums: Sequence[Sum], withheld: Sequence[bool]) -> Flags:
    """For rows that differ only in stratum, part and time."""
    units = rows.group_by("stratum", "part", maintain_order=True).agg(pl.max("cost"), pl.first("a_part"))
    units = units.with_row_index("unit")
    sums = list(_sums_of_units(units, strata_sums, withheld))
    rows = rows.join(
        units.select("stratum", "part", "unit"), ["stratum", "part"], nulls_equal=True, maintain_order="left"
    )
    times = _turning_times(rows, max(2, _MOST_CELLS // units.height))
    unit, step = rows["unit"].to_numpy(), np.searchsorted(times, rows["time"].to_numpy())

    # A cell has the worst of its rows. Without any, a curve is as at its next row, or else as it was left.
    shape = (units.height, len(times))
    filled = np.full(shape, len(times))
    filled[unit, step] = step
    following = np.minimum.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
    has_ended = following == len(times)
    last = np.where(has_ended, -1, following).max(axis=1, keepdims=True)

    def lowest(values: pl.Series) -> Floats:
        grid = np.full(shape, np.inf)
        np.minimum.at(grid, (unit, step), values.cast(pl.Float64).fill_null(0).to_numpy())
        return np.take_along_axis(grid, np.where(has_ended, last, following), axis=1)

    hidden = lowest(~rows["withheld"]) == 0
    counts = {name: (lowest(rows[name]), float(fewest)) for name, fewest in least.items()}
    if "at_risk" in counts:
        counts["at_risk"][0][has_ended] = 0
    # One that ran low stays hidden: the later figures of the others would give its last ones.
    present, cost = ~has_ended | hidden, units["cost"].fill_null(0).to_numpy()
    if "patients" in counts and units["a_part"].any():
        # Subgroups first make the choice that strata of the same column make.
        patients, fewest = counts["patients"]
        hidden |= CellsToCover(present, [counts["patients"]], cost, sums).cover(patients < fewest)
    return np.asarray(CellsToCover(present, list(counts.values()), cost, sums).cover(hidden)[unit, step])


def _turning_times(rows: pl.DataFrame, most: int) -> Floats:
    """The times between which nothing that matters changes. Fewer of them can only withhold more."""
    turns = pl.col("withheld") | pl.col("withheld").shift(-1, fill_value=True).over("unit")
    times = rows.sort("time").filter(turns)["time"].unique().sort().to_numpy()
    return times[:: -(len(times) // most + 1)][::-1]


def _sums_of_units(units: pl.DataFrame, strata_sums: Sequence[Sum], withheld: Sequence[bool]) -> Iterator[Sum]:
    by_part: dict[str | None, dict[int, int]] = defaultdict(dict)
    by_stratum = defaultdict(list)
    for unit, stratum, part, is_a_part in units.select("unit", "stratum", "part", "a_part").rows():
        by_part[part][stratum] = unit
        if is_a_part:
            by_stratum[stratum].append(unit)
    yield from (Sum(parts, None) for parts in by_stratum.values() if len(parts) > 1)
    for unit_of in by_part.values():
        for parts, total, *_ in strata_sums:
            if (found := [unit_of[part] for part in parts if part in unit_of]) and (total is None or total in unit_of):
                unknown = any(withheld[part] for part in parts if part not in unit_of)
                yield Sum(found, None if total is None else unit_of[total], has_unknown=unknown)
