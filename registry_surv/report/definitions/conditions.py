"""Which patients a run's conditions keep: ages and years as numbers, and the rest in one spelling."""

import json
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import duckdb

from registry_surv.codes import matching
from registry_surv.estimates.schema import key_of
from registry_surv.report.definitions.columns import AXES, CommonTerms
from registry_surv.report.definitions.derived import (
    PRIVATE,
    UNSHOWN_LABEL,
    DerivedColumns,
    columns_of,
    is_value,
    value_of,
)
from registry_surv.sql import Database
from registry_surv.validate import condition_tree as tree
from registry_surv.validate.condition_tree import Node

_YEARS = AXES["diagnosis_year"]
_GRIDS = {
    "age": f"SELECT range AS place, range AS age FROM range({AXES['age'].stop})",
    "diagnosis_year": f"""
        SELECT year(range) AS place, place AS diagnosis_year, range::DATE AS diagnosis_date
        FROM range(DATE '{_YEARS.start}-01-01', DATE '{_YEARS.stop}-01-01', INTERVAL 1 DAY)
    """,
}


@dataclass
class Reading:
    """A condition's parts. `met` has, for each axis, the values that meet those parts which are about it alone."""

    met: dict[str, list[set[int]]] = field(default_factory=lambda: {axis: [] for axis in AXES})
    others: list[str | None] = field(default_factory=list)
    """None for a part that cannot be published."""
    is_on_own_columns: bool = False
    """Whether one of the others reads a column whose codes are the registry's own."""
    groups: set[str] = field(default_factory=set)
    names_a_place: bool = False


class ConditionReader:
    def __init__(self, db: Database, terms: CommonTerms) -> None:
        self._db, self._terms, self._derived = db, terms, DerivedColumns(db, terms)
        self._read: dict[tuple[str, str], Reading] = {}

    def read(self, condition: str, joined_by: str = "AND") -> Reading:
        if (condition, joined_by) not in self._read:
            self._read[condition, joined_by] = self._reading(condition, joined_by)
        return self._read[condition, joined_by]

    def derivation(self, column: str) -> str | None:
        """What `derive` makes a column, or a group's source, from. Empty if it does not, or only renames another."""
        if (source := self._terms.source(column)) not in self._terms.derived:
            return ""
        part = self._derived.of(source)
        if any(PRIVATE in node for node in tree.nodes_of(part)):
            return None
        is_renamed = (name := tree.column_of(part)) and not self._terms.axis(name)
        return "" if is_renamed else self._text(_without_labels(part, []))

    def _reading(self, condition: str, joined_by: str) -> Reading:
        terms, reading = self._terms, Reading()
        for part, values, is_public in self._written_out(condition, joined_by):
            columns = columns_of(part)
            names = {terms.name(name).replace("diagnosis_date", "diagnosis_year") for name in columns}
            if len(names) == 1 and (axis := min(names)) in AXES and (met := self._met(part, axis)) is not None:
                reading.met[axis].append(met)
                continue
            may_show = is_public and not any(PRIVATE in node for node in tree.nodes_of(part))
            reading.others.append(self._text(_without_labels(part, values), columns) if may_show else None)
            reading.groups |= {name for name in columns if key_of(name) in terms.groups}
            reading.names_a_place |= any(map(terms.is_place, columns)) and any(map(is_value, tree.nodes_of(part)))
            reading.is_on_own_columns |= not all(terms.is_stated(name) or terms.axis(name) for name in columns)
        return reading

    def _written_out(self, condition: str, joined_by: str) -> Iterator[tuple[Node, list[str], bool]]:
        """Each part without derived columns, the values that the condition has there, and whether these are public."""
        is_quotable = condition in self._terms.run.manifest.get("quotable_conditions", [])
        for part in _parts(tree.parsed(self._db, condition)[0], joined_by):
            values, columns = [value_of(node) for node in tree.nodes_of(part) if is_value(node)], columns_of(part)
            is_public = is_quotable or all(self._is_public(value, columns) for value in values)
            yield from ((each, values, is_public) for each in _parts(self._derived.written_out(part), joined_by))

    def _is_public(self, value: str, columns: set[str]) -> bool:
        terms = self._terms
        if not terms.run.report.rules or all(map(terms.is_stated, columns)):
            return True
        # Any word is public for a group, but here it could be compared with another column.
        return any(
            matching(value, terms.holds(name) or ["male", "female"])
            if terms.is_stated(name)
            else terms.is_public(name, value)
            for name in columns
        )

    def _met(self, part: Node, axis: str) -> set[int] | None:
        """None if the part cuts through a year."""
        test = f"coalesce({self._text(part)}, false)"
        query = f"SELECT place, bool_and({test}), bool_or({test}) FROM ({_GRIDS[axis]}) GROUP BY place"
        try:
            rows = self._db.execute(query).fetchall()
        except duckdb.Error:
            return None
        return {place for place, every, _ in rows if every} if all(row[1] == row[2] for row in rows) else None

    def _text(self, part: Node, columns: set[str] | None = None) -> str | None:
        """Under the columns' common names, and with what a label stands for in its place."""
        labels = {label: text for name in sorted(columns or ()) for label, text in self._terms.holds(name).items()}
        for node in tree.nodes_of(part := deepcopy(part)):
            node.pop(PRIVATE, None)
            node.pop(UNSHOWN_LABEL, None)
            if name := tree.column_of(node):
                node["column_names"] = [self._terms.name(name)]
            elif (text := tree.text_of(node)) and (same := matching(text, labels)):
                if labels[same[0]] is None:
                    return None
                node["literal"]["text"] = labels[same[0]]
        statement: dict[str, Any] = json.loads(self._db.sql("SELECT json_serialize_sql('SELECT 1')").fetchall()[0][0])
        statement["statements"][0]["node"]["select_list"] = [part]
        sql: str = self._db.execute("SELECT json_deserialize_sql(?::JSON)", [json.dumps(statement)]).fetchall()[0][0]
        return sql.removeprefix("SELECT ")


def _without_labels(part: Node, public: list[str]) -> Node:
    for node in tree.nodes_of(part):
        if UNSHOWN_LABEL in node and value_of(node) not in public:
            node["literal"]["text"] = "?"
    return part


def _parts(node: Node, joined_by: str) -> Iterator[Node]:
    if node["type"] == f"CONJUNCTION_{joined_by}":
        for child in node["children"]:
            yield from _parts(child, joined_by)
    else:
        yield node
