"""Which rows of the table of changes may be published.

A change is shown only if its figure is published now. Of the earlier run, only the counts behind each changed figure
are known. So where those were too few, every figure that shares a sum with it is left out, and not just one.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from registry_surv.disclosure.primary import broken_rule, least_counts, smallest_label
from registry_surv.disclosure.suppression import Suppression
from registry_surv.estimates.analysis import Stratum, stratum_of
from registry_surv.estimates.schema import ESTIMAND, ROW, TESTED, key_of
from registry_surv.estimates.tables import START, ResultTable

Row = Mapping[str, Any]


def publishable_changes(suppressions: Mapping[str, Suppression], changes: pl.DataFrame) -> list[Row]:
    """The rows that are about no stratum, and those of strata whose counts are known and enough."""
    is_known = pl.col("stratum").is_not_null() & pl.col("least_patients").is_not_null()
    changes = changes.with_row_index("__number")
    rows = changes.filter(pl.col("stratum").is_null()).to_dicts()
    for (name,), own in changes.filter(is_known).partition_by("analysis", as_dict=True).items():
        if name in suppressions:
            rows += _allowed(suppressions[name], own) if suppressions[name].rules else own.to_dicts()
    return sorted(rows, key=lambda row: row["__number"])


def _allowed(now: Suppression, changes: pl.DataFrame) -> Iterator[dict[str, Any]]:
    analysis, rules, known = now.analysis, now.rules, now.known
    assert rules
    if any(key in now.ids for key in analysis.keys):
        return
    changes = now.weights.fewest_in(changes)  # the earlier run is taken to have had the same weights
    changes = changes.with_columns(largest_se=pl.when(scale="proportion").then("largest_se"))
    by_table = [(table, _rows(now, table, changes.filter(table_name=table.name))) for table in analysis.tables]
    whole = (
        {each for each, hidden in zip(analysis.sizes, now.withheld_strata, strict=True) if hidden} if known else set()
    )
    fewest = rules.min_count
    whole |= _with_neighbours(
        now,
        {
            row["key"]
            for table, rows in by_table
            for row in rows
            if row["part"] == "count" and row["measure"] in table.counted[:1]
            if min(row[side] or math.inf for side in ("old", "new")) < fewest
        },
    )
    for table, rows in by_table:
        hidden, beside = (_hidden(now, table), _beside_small(now, table, rows)) if rows else (set(), {})
        # The limits of the spans that are shown give their deaths exactly, and even a rounded sum may fix the rest.
        in_part = {stratum for stratum, *_ in hidden}.union(*beside.values()) if known and table.spans_add_up else set()
        for row in rows:
            if row["part"] == "count":
                goes = row["measure"] in table.summed and row["key"] in in_part
            else:
                goes = (row["key"], row["measure"], row["place"]) in hidden or row["key"] in beside.get(row["sum"], ())
            if not (goes or row["broken"] or row["key"] in whole):
                yield row


def _rows(now: Suppression, table: ResultTable, changes: pl.DataFrame) -> list[dict[str, Any]]:
    """With each row's stratum as `key`, its position as `place`, and as `sum` its position less the key of parts."""
    assert now.rules
    reveals = pl.when(part="estimate").then(broken_rule(now.rules, limits_reveal_deaths=table.limits_reveal_deaths))
    broken = pl.coalesce(broken_rule(now.rules), reveals).is_not_null()
    rows = changes.with_columns(broken=broken | (pl.col("least_patients") < smallest_label(now.rules))).to_dicts()
    part = now.known and now.known.parts_of(table, now.analysis.keys)
    for row in rows:
        values = {key_of(name): value for name, value in json.loads(row["stratum"]).items()}
        row["key"], row["place"] = (
            tuple(values[key] for key in now.analysis.keys),
            frozenset(json.loads(row["position"]).items()),
        )
        row["sum"] = frozenset(each for each in row["place"] if not (part and each[0] in (part, START)))
    return rows


def _hidden(now: Suppression, table: ResultTable) -> set[tuple[Stratum, str, frozenset[tuple[str, Any]]]]:
    """The later run's figures that are withheld or left out."""
    shown = now.published(table).filter(pl.col("withheld").is_null())
    hidden = now.analysis.tested(table).join(shown, [ROW, ESTIMAND], "anti")
    return {
        (stratum_of(stratum), name, frozenset(position.items()))
        for (name, *stratum), position in zip(
            hidden.select(ESTIMAND, *now.analysis.keys).rows(), now.analysis.positions(table, hidden), strict=True
        )
    }


def _beside_small(now: Suppression, table: ResultTable, rows: list[dict[str, Any]]) -> dict[object, set[Stratum]]:
    """By `sum`, the strata whose figure there shares a sum with one that had too few in either run."""
    assert now.rules
    least = least_counts(now.rules, limits_reveal_deaths=table.limits_reveal_deaths)
    small: dict[object, set[Stratum]] = defaultdict(set)
    for row in rows if table.adds_up or table.subgroups else []:
        counts = ((row[TESTED[name]], fewest) for name, fewest in least.items())
        if row["part"] == "estimate" and any(count is not None and count < fewest for count, fewest in counts):
            small[row["sum"]].add(row["key"])
    return {place: _with_neighbours(now, strata) for place, strata in small.items()}


def _with_neighbours(now: Suppression, strata: set[Stratum]) -> set[Stratum]:
    """The strata, and all that share a sum with one. None where counts are exact."""
    if not (now.known and strata):
        return set()
    present, found = list(now.analysis.sizes), set(strata)
    gone = strata.difference(present)
    for parts, total, *_ in (*now.known.own, *now.known.elsewhere):
        members = [present[number] for number in (*parts, *([] if total is None else [total]))]
        # A stratum that is gone was in each sum whose members agree with it where they agree with each other.
        held = [(place, labels[0]) for place, labels in enumerate(zip(*members, strict=True)) if len(set(labels)) == 1]
        if not strata.isdisjoint(members) or any(all(each[place] == label for place, label in held) for each in gone):
            found.update(members)
    return found
