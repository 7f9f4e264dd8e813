"""Add the pipeline's groups to the patients, as columns that sort in the groups' order."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from registry_surv.codes import code_key
from registry_surv.errors import count_of, suggest
from registry_surv.spec.groups import Group, icd10_key
from registry_surv.spec.problems import Problem
from registry_surv.sql import Database, enum_type, identifier, literal

_MOST_CODES = 100_000


def label_sets_column(group: str) -> str:
    """The hidden column of a group whose labels overlap. It numbers the set of labels that a patient has."""
    return f"__labels_of_{group}"


@dataclass
class Grouped:
    relation: str
    """The view that has the groups."""
    label_sets: dict[str, list[tuple[str, ...]]] = field(default_factory=dict)
    """For each group that overlaps, the labels that each number in its hidden column stands for."""
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def add_groups(
    db: Database, relation: str, groups: Mapping[str, Group], value_labels: Mapping[str, Mapping[str, str]]
) -> Grouped:
    """Each group is a view on the one before. A group hides a column of the same name."""
    result = Grouped(relation)
    for number, (name, group) in enumerate(groups.items()):
        table, place = db.table(result.relation), ("groups", name, "from")
        types = {column: str(kind) for column, kind in zip(table.columns, table.types, strict=True)}
        visible = [column for column in types if not column.startswith("__")]
        source = next((column for column in visible if column.lower() == group.source.lower()), None)
        added, join = f"NULL::{enum_type(group.levels())} AS {identifier(name)}", ""
        if source is None:
            result.problems.append(
                Problem(place, f"there is no column '{group.source}'. {suggest(group.source, visible)}")
            )
        elif group.breaks is None:
            lookup = f"group_codes_{number}"
            _create_lookup(db, lookup, name, group, source, value_labels.get(source, {}), result)
            added = f"g.label AS {identifier(name)}"
            added += (
                f", coalesce(g.label_set, 0) AS {identifier(label_sets_column(name))}" if group.overlapping() else ""
            )
            join = f"LEFT JOIN {lookup} g ON g.code = p.{identifier(source)}::VARCHAR"
        elif types[source] in ("BIGINT", "INTEGER", "DOUBLE"):
            added = f"{_banded(group, source)} AS {identifier(name)}"
        else:
            advice = "List the codes for an unknown value under patients.unknown, or group it by 'codes'"
            result.problems.append(Problem(place, f"'breaks' need numbers, and {source} holds other values. {advice}"))
        others = ", ".join(f"p.{identifier(column)}" for column in types if column.lower() != name.lower())
        query = f"SELECT {others}, {added} FROM {result.relation} p {join}"
        db.execute(f"CREATE OR REPLACE TEMP VIEW with_group_{number} AS {query}")
        result.relation = f"with_group_{number}"
    return result


def _banded(group: Group, source: str) -> str:
    kind = enum_type(group.levels())
    bands = reversed(list(zip(group.breaks or [], group.levels(), strict=True)))
    tests = " ".join(f"WHEN p.{identifier(source)} >= {literal(low)} THEN {literal(label)}" for low, label in bands)
    return f"(CASE {tests} END)::{kind}"


def _create_lookup(
    db: Database, lookup: str, name: str, group: Group, source: str, value_labels: Mapping[str, str], result: Grouped
) -> None:
    """A column has few codes however many rows it has, so each is looked up once, in Python."""
    column = identifier(source)
    query = f"SELECT {column}::VARCHAR, count(*) FROM {result.relation} WHERE {column} IS NOT NULL GROUP BY 1"
    counts = dict(db.execute(f"{query} ORDER BY 1 LIMIT {_MOST_CODES + 1}").fetchall())
    if len(counts) > _MOST_CODES:
        message = f"{source} has over {_MOST_CODES:,} different values, which is the limit for a column of codes"
        result.problems.append(Problem(("groups", name, "from"), message))
        counts = {}
    members, overlapping = group.members(), group.overlapping()
    key_of = icd10_key if group.icd10 else code_key
    sets: dict[tuple[str, ...], int] = {(): 0}
    rows = ["(NULL, NULL, 0)"]
    for code in counts:
        keys = {key_of(code), key_of(value_labels.get(code, code))}
        labels = tuple(label for label, held in members.items() if not held.isdisjoint(keys))
        own = next((label for label in labels if label not in overlapping), None)
        rows.append(f"({literal(code)}, {literal(own)}, {sets.setdefault(labels, len(sets))})")
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE {lookup} AS
        SELECT code::VARCHAR AS code, label::{enum_type(group.levels())} AS label, label_set
        FROM (VALUES {", ".join(rows)}) v(code, label, label_set)""")
    if overlapping:
        result.label_sets[name] = list(sets)
    if group.icd10 and (odd := sum(n for code, n in counts.items() if not icd10_key(code))):
        result.warnings.append(f"{source} is not an ICD-10 code in {count_of(odd, 'row')}, so {name} is missing there.")
    if group.icd10 and any((icd10_key(code) or "").startswith("C42") for code in counts):
        result.warnings.append(
            f"{source} has the code C42, which is ICD-O-3 topography and not ICD-10. If the column is topography, "
            f"{name} is wrong for leukaemia, lymphoma and melanoma: convert it to ICD-10 first."
        )
    if counts and len(sets) == 1:
        result.warnings.append(f"No value of {source} is among the codes of the group {name}.")
