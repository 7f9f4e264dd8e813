"""Secondary suppression within one table: its figures are laid out as the cells of their sums."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats
from registry_surv.disclosure.secondary_cells import CellGrid
from registry_surv.disclosure.sums import Sum
from registry_surv.estimates.schema import TESTED, key_of
from registry_surv.estimates.tables import ResultTable

_MOST_CELLS = 2_000_000


@dataclass(frozen=True)
class KnownSums:
    """What the report tells of an analysis's strata, by their numbers."""

    sizes: Floats
    withheld: Sequence[bool]
    """Whether a stratum has too few patients, or is withheld beside one that has."""
    own: Sequence[Sum]
    elsewhere: Sequence[Sum]
    """Their totals are in other analyses, which do not have this one's subgroups."""
    margins: frozenset[frozenset[str]]
    """The columns by which other analyses give the same patients' figures."""

    def parts_of(self, table: ResultTable, keys: Sequence[str]) -> str | None:
        """The key, if there is one, whose rows add up to a figure of their stratum that the report has."""
        if table.spans_add_up:
            return table.time if any(margin >= set(keys) for margin in self.margins) else None
        return table.subgroups[0].key if table.subgroups and not table.time else None


def with_secondary(
    table: ResultTable, keys: Sequence[str], rows: pl.DataFrame, least: Mapping[str, int], known: KnownSums
) -> pl.Series:
    """Whether each row is `withheld` already, or must be beside another. `least` has the counts that must pass."""
    has_parts = bool(table.adds_up_over) or known.parts_of(table, keys) is not None
    cells = rows.select(
        "withheld",
        is_unsteady=pl.col("broken").is_not_null(),
        **{name: pl.col(column) for name, column in TESTED.items() if name in least},
        **{name: pl.col(f"__{name}") for name in ("stratum", "set", "part", "time")},
        row=pl.int_range(pl.len()),
        places="__places",
        **_costs(table, rows, known, has_parts=has_parts),
    ).drop_nulls("stratum")
    if table.adds_up_over:
        cells = cells.with_columns(part=pl.col("places").list.first().cast(pl.String), set=0, time=0.0)
        known = replace(known, own=[*known.own, *known.elsewhere])  # another analysis may have the same parts
    elif table.spans_add_up:  # each span is a cell of its own, and no point of a curve
        own = {"part": pl.col("time").cast(pl.String)} if has_parts else {"set": pl.struct("set", "time")}
        cells = cells.with_columns(**own, time=0.0)
    if "at_risk" in cells:  # nobody is there to protect
        cells = cells.filter(pl.col("at_risk") > 0)
    hidden, is_filled = rows["withheld"].to_numpy().copy(), known.sizes > 0
    if "patients" in cells and not is_filled.all():  # a reader may know an empty stratum to be so
        cells = cells.filter(pl.Series(is_filled).gather(cells["stratum"]) | (pl.col("patients") > 0))
    strata = (is_filled & np.array(known.withheld, dtype=bool)).tolist()
    # Other analyses lack a table's subgroups, unless those are calendar years.
    has_years = "diagnosis_year" in rows["__part_column"] and any("diagnosis_year" in own for own in known.margins)
    sums = [*known.own, *([] if has_parts and not (table.spans_add_up or has_years) else known.elsewhere)]
    for own_set in cells.partition_by("set"):
        if own_set["withheld"].any() and (sums or has_parts):
            hidden[own_set["row"].to_numpy()] |= _suppress(own_set, least, sums, strata)
    return pl.Series(hidden)


def _costs(table: ResultTable, rows: pl.DataFrame, known: KnownSums, *, has_parts: bool) -> dict[str, pl.Expr]:
    """The order in which rows are given up, and whether a row is `a_part` of its stratum."""
    size = pl.lit(pl.Series(known.sizes).gather(rows["__stratum"]))
    if table.adds_up_over:  # within a stratum, the part with fewest events
        return {"cost": size + 1 - 1 / (1 + pl.col("least_deaths")), "a_part": pl.lit(True)}
    if not has_parts or table.spans_add_up:
        # Within a stratum, the span with fewest at risk.
        return {"cost": size + (pl.col("least_at_risk") / (2 * size) if has_parts else 0), "a_part": pl.lit(has_parts)}
    # Without its reference a term loses every ratio. But it must make the choice that strata elsewhere make.
    column = pl.col("__part_column")
    elsewhere = frozenset().union(*known.margins)
    stratified = [name for name in rows["__part_column"].unique().drop_nulls() if key_of(name) in elsewhere]
    is_last = pl.col("__is_reference") & ~column.is_in(stratified, nulls_equal=True)
    return {"cost": pl.col("__part_patients") + is_last * 1e15, "a_part": column.is_not_null()}


def _suppress(
    rows: pl.DataFrame, least: Mapping[str, int], strata_sums: Sequence[Sum], withheld: Sequence[bool]
) -> Flags:
    """For rows that differ only in stratum, part and time."""
    units = rows.group_by("stratum", "part", maintain_order=True).agg(pl.max("cost"), pl.first("a_part", "places"))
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
        hidden |= CellGrid(present, [counts["patients"]], cost, sums).suppress(patients < fewest)
    cells = CellGrid(present, list(counts.values()), cost, sums, spare=lowest(rows["is_unsteady"]) == 1)
    return np.asarray(cells.suppress(hidden)[unit, step])


def _turning_times(rows: pl.DataFrame, most: int) -> Floats:
    """The times between which nothing that matters changes. Fewer of them can only withhold more."""
    turns = pl.col("withheld") | pl.col("withheld").shift(-1, fill_value=True).over("unit")
    times = rows.sort("time").filter(turns)["time"].unique().sort().to_numpy()
    return times[:: -(len(times) // most + 1)][::-1]


def _sums_of_units(units: pl.DataFrame, strata_sums: Sequence[Sum], withheld: Sequence[bool]) -> Iterator[Sum]:
    by_part: dict[str | None, dict[int, int]] = defaultdict(dict)
    by_stratum = defaultdict(list)
    for unit, stratum, part, is_a_part, places in units.select("unit", "stratum", "part", "a_part", "places").rows():
        by_part[part][stratum] = unit
        for line in enumerate(places[1:] if places else [0] * is_a_part):
            by_stratum[stratum, line].append(unit)
    yield from (Sum(parts, None) for parts in by_stratum.values() if len(parts) > 1)
    for unit_of in by_part.values():
        for each in strata_sums:
            parts, total = each.parts, each.total
            if (found := [unit_of[part] for part in parts if part in unit_of]) and (total is None or total in unit_of):
                unknown = any(withheld[part] for part in parts if part not in unit_of)
                yield each._replace(parts=found, total=None if total is None else unit_of[total], has_unknown=unknown)
