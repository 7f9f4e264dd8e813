"""Which rows of the table of changes may be published.

The later run is screened as it is in the rest of the report. Of the earlier one, only what each changed figure rested
on is known. So where that was too little, every figure that shares a sum with it is left out, and not just one.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from registry_surv.disclosure.labels import Stratum, stratum_of
from registry_surv.disclosure.rules import broken_rules, least_counts, smallest_label
from registry_surv.disclosure.secondary_rows import parts_of
from registry_surv.disclosure.suppression import Screen
from registry_surv.estimates.tables import START, ResultTable
from registry_surv.report.stored import StoredRun

Row = Mapping[str, Any]


def publishable_changes(run: StoredRun, changes: pl.DataFrame) -> list[Row]:
    """The rows of the whole run, and those of the report's analyses whose basis is known and enough."""
    if run.report.analyses:
        changes = changes.filter(pl.col("analysis").is_null() | pl.col("analysis").is_in(run.shown))
    changes = changes.filter(pl.col("stratum").is_null() | pl.col("least_patients").is_not_null())
    if not (rules := run.report.rules):
        return list(changes.to_dicts())
    changes = _without_weights(run, changes)
    revealing = [
        part == "estimate" and _table(run, analysis, table).limits_reveal_deaths
        for part, analysis, table in changes.select("part", "analysis", "table_name").rows()
    ]
    least = pl.col("^least_.*$").fill_null(math.inf).name.map(lambda name: name.removeprefix("least_"))
    sizes = changes.select(least, se=pl.when(pl.col("scale") == "proportion").then("largest_se"))
    broken = broken_rules(sizes, rules, limits_reveal_deaths=pl.Series(revealing, dtype=pl.Boolean)).is_not_null()
    rows = changes.with_columns(broken=broken | (sizes["patients"] < smallest_label(rules))).to_dicts()
    by_analysis = defaultdict(list)
    for row in rows:
        if row["stratum"] is not None:
            by_analysis[row["analysis"]].append(row)
    for name, own in by_analysis.items():
        screen = _AnalysisChanges(run, name, own)
        for row in own:
            row["broken"] = row["broken"] or screen.withholds(row)
    return [row for row in rows if not row["broken"]]


def _without_weights(run: StoredRun, changes: pl.DataFrame) -> pl.DataFrame:
    """What each row rested on, as the rules count it. The earlier run is taken to have had the same weights."""
    for name, screen in run.screens.items():
        changes = changes.with_columns(
            pl.when(analysis=name).then(screen.analysis.weights.fewest(column)).otherwise(column).alias(column.name)
            for column in changes.select("^least_.*$")
        )
    return changes


def _table(run: StoredRun, analysis: str, name: str) -> ResultTable:
    table = run.declared(analysis, name)
    assert table, "only declared tables are compared"
    return table


def _position(values: Mapping[str, Any], without: Sequence[str | None] = ()) -> frozenset[tuple[str, Any]]:
    """A row's keys, as the table of changes rounds them."""
    return frozenset(
        (key, round(value, 9) if isinstance(value, float) else value)
        for key, value in values.items()
        if key not in without
    )


class _AnalysisChanges:
    def __init__(self, run: StoredRun, name: str, rows: Sequence[Row]) -> None:
        self._run, self._name = run, name
        self._screen: Screen = run.screens[name]
        self._strata = list(self._screen.analysis.sizes)
        self._now: dict[str, set[tuple[Stratum, frozenset[tuple[str, Any]]]]] = {}
        self._whole: set[Stratum] = set()
        """Strata of which nothing is shown."""
        self._beside: set[tuple[str, Stratum, frozenset[tuple[str, Any]]]] = set()
        """The table, stratum and position of figures that share a sum with one that was too small."""
        if self._screen.known:
            self._whole = {
                each for each, hidden in zip(self._strata, self._screen.withheld_strata, strict=True) if hidden
            }
            self._find_neighbours(rows)

    def _stratum(self, row: Row) -> Stratum:
        values = {key.lower(): value for key, value in json.loads(row["stratum"]).items()}
        return tuple(values[key.lower()] for key in self._screen.analysis.keys)

    def _without_parts(self, table: ResultTable, row: Row) -> frozenset[tuple[str, Any]]:
        """The position that a row shares with the other parts of its stratum, such as a term's other levels."""
        assert self._screen.known
        part = parts_of(table, self._screen.analysis.keys, self._screen.known)
        return _position(json.loads(row["position"]), [part, START] if part else [])

    def _find_neighbours(self, rows: Sequence[Row]) -> None:
        small: dict[tuple[str, frozenset[tuple[str, Any]]] | None, set[Stratum]] = defaultdict(set)
        for row in (row for row in rows if row["broken"]):
            table = _table(self._run, self._name, row["table_name"])
            least = least_counts(self._run.rules, limits_reveal_deaths=table.limits_reveal_deaths)
            if row["part"] == "count":
                if (
                    row["measure"] == table.counted[0]
                    and min(row[side] or math.inf for side in ("old", "new")) < least["patients"]
                ):
                    small[None].add(self._stratum(row))
            elif (table.adds_up or table.subgroups) and any(
                row[f"least_{name}"] is not None and row[f"least_{name}"] < fewest for name, fewest in least.items()
            ):
                small[table.name, self._without_parts(table, row)].add(self._stratum(row))
        for place, strata in small.items():
            beside = strata | set(self._sharing_a_sum(strata))
            if place is None:
                self._whole |= beside
            else:
                self._beside |= {(place[0], stratum, place[1]) for stratum in beside}

    def _sharing_a_sum(self, strata: set[Stratum]) -> Iterator[Stratum]:
        assert self._screen.known
        gone = strata.difference(self._strata)
        for parts, total, *_ in (*self._screen.known.own, *self._screen.known.elsewhere):
            members = [self._strata[number] for number in (*parts, *([] if total is None else [total]))]
            # A stratum that is gone was in each sum whose members agree with it where they agree with each other.
            held = [
                (place, labels[0]) for place, labels in enumerate(zip(*members, strict=True)) if len(set(labels)) == 1
            ]
            if not strata.isdisjoint(members) or any(
                all(each[place] == label for place, label in held) for each in gone
            ):
                yield from members

    def _withheld_now(self, table: ResultTable) -> set[tuple[Stratum, frozenset[tuple[str, Any]]]]:
        screen = self._screen
        if table.name not in self._now:
            self._now[table.name] = set()
            if any(table.name == each.name for each in screen.analysis.declared):
                frame = screen.analysis.rows(table).frame.filter(
                    screen.reasons(table).is_not_null() | screen.left_out(table)
                )
                self._now[table.name] = {
                    (
                        stratum_of([row[key] for key in screen.analysis.keys]),
                        _position({key: row[key] for key in table.keys if key in row}),
                    )
                    for row in frame.iter_rows(named=True)
                }
        return self._now[table.name]

    def withholds(self, row: Row) -> bool:
        stratum, table = self._stratum(row), _table(self._run, self._name, row["table_name"])
        if self._screen.analysis.is_by_id or stratum in self._whole:
            return True
        if row["part"] == "count":
            # The limits of the spans that are shown give their deaths exactly, and even a rounded sum may fix the rest.
            is_a_sum = bool(self._screen.known) and table.spans_add_up and row["measure"] in table.summed
            return is_a_sum and stratum in self._with_a_small_span(table)
        if (stratum, _position(json.loads(row["position"]))) in self._withheld_now(table):
            return True
        return bool(self._screen.known) and (table.name, stratum, self._without_parts(table, row)) in self._beside

    def _with_a_small_span(self, table: ResultTable) -> set[Stratum]:
        now = {stratum for stratum, _ in self._withheld_now(table)}
        return now | {stratum for name, stratum, _ in self._beside if name == table.name}
