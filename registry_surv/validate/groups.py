"""Add the pipeline's groups to the patients, as columns that sort in the groups' order."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache

from registry_surv.errors import count_of, suggest
from registry_surv.ingest.redaction import SHARED_BY, SharedCodes
from registry_surv.spec.groups import MISSING_KEY, Group
from registry_surv.spec.icd_o3 import TumourColumns
from registry_surv.spec.names import Spellings, simplified
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.problems import Problem
from registry_surv.sql import ELIGIBLE, Database, column_types, enum_type, identifier, literal
from registry_surv.validate.lookups import Combinations, Resolved, UnusableCodesError, ValueLabels, read_tumours

Keys = frozenset[float | str | None]
_MOST_NAMED = 5
_NUMBERS = ("BIGINT", "INTEGER", "DOUBLE")


def label_sets_column(group: str) -> str:
    """The name of the hidden column that numbers each patient's set of labels, for a group that overlaps."""
    return f"__labels_of_{group}"


def _ungrouped_column(group: str) -> str:
    """The hidden column that has a row's codes where they are in no label, and is otherwise NULL."""
    return f"__ungrouped_of_{group}"


@dataclass
class Grouped:
    relation: str
    """The view that has the groups."""
    label_sets: dict[str, list[tuple[str, ...]]] = field(default_factory=dict)
    """For each group that overlaps, the labels that each number in its hidden column stands for."""
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def add_groups(db: Database, relation: str, pipeline: Pipeline, value_labels: ValueLabels) -> Grouped:
    """Add each group as a view on the one before. A group hides a column of the same name."""
    result, labels = Grouped(relation), dict(value_labels)
    for number, (name, group) in enumerate(pipeline.groups.items()):
        types = column_types(db, result.relation)
        visible = [column for column in types if not column.startswith("__")]
        source, hidden = Spellings(visible).of_each([group.source, name])
        added, join = f"NULL::{enum_type(group.levels())} AS {identifier(name)}", ""
        problems = list(_problems(name, group, visible, pipeline.patients.icd_o3))
        try:
            if problems:
                result.problems += problems
            elif group.breaks is None:
                added, join = _looked_up(db, f"group_codes_{number}", name, group, source, labels, result)
            else:
                added = _banded(name, group, source, types[source])
        except UnusableCodesError as error:
            result.problems.append(Problem(("groups", name, "from"), str(error)))
        others = ", ".join(f"p.{identifier(column)}" for column in types if column != hidden)
        query = f"SELECT {others}, {added} FROM {result.relation} p {join}"
        db.execute(f"CREATE OR REPLACE TEMP VIEW with_group_{number} AS {query}")
        result.relation = f"with_group_{number}"
        labels.pop(hidden, None)
    return result


def _problems(name: str, group: Group, visible: list[str], icd_o3: TumourColumns | None) -> Iterator[Problem]:
    for key, column in zip(("from", "morphology", "behaviour"), group.columns(), strict=False):
        if column not in Spellings(visible):
            advice = " If the morphology holds it, write 'behaviour: null'." * (key == "behaviour")
            yield Problem(("groups", name, key), f"there is no column '{column}'. {suggest(column, visible)}{advice}")
    if group.icd10 and not group.icd_o3 and icd_o3 and simplified(group.source) == simplified(icd_o3.topography):
        yield Problem(
            ("groups", name, "icd10"),
            f"{group.source} holds ICD-O-3 topography, so ICD-10 groups would put a lymphoma under its organ and a "
            f"melanoma under skin. Write `{name}: {{from: {group.source}, icd_o3: standard}}`; your own 'icd10' ranges "
            "may stay beside it. If you have converted the column to ICD-10, write `icd_o3: null` under 'patients'",
        )


def _banded(name: str, group: Group, source: str, type_: str) -> str:
    if type_ not in _NUMBERS:
        advice = "List the codes for an unknown value under patients.unknown, or group it by 'codes'"
        raise UnusableCodesError(f"'breaks' need numbers, and {source} holds other values. {advice}")
    breaks, value = group.breaks or [], f"p.{identifier(source)}"
    bands = reversed(list(zip(breaks, group.bands(), strict=True)))
    tests = " ".join(f"WHEN {value} >= {literal(low)} THEN {literal(label)}" for low, label in bands)
    tests += f" WHEN {value} IS NULL THEN {literal(group.missing)}"
    return (
        f"(CASE {tests} END)::{enum_type(group.levels())} AS {identifier(name)}, "
        f"CASE WHEN {value} < {literal(breaks[0])} THEN true END AS {identifier(_ungrouped_column(name))}"
    )


def _looked_up(
    db: Database, lookup: str, name: str, group: Group, source: str, labels: ValueLabels, result: Grouped
) -> tuple[str, str]:
    """The SQL of the group's columns, and the join that they need."""
    if (classification := group.icd_o3) and (columns := group.tumour_columns()):
        rules = classification.rules
        read = read_tumours(
            db, result.relation, columns, labels, behaviour=rules.needs_behaviour, year=rules.needs_year
        )
        found, warnings = read.combinations, read.warnings
        keys: list[Keys] = [frozenset([classification.key_of(tumour)]) for tumour in read.tumours]
    else:
        found, own = Combinations.of(db, result.relation, [source]), labels.get(source, {})
        spellings = [[] if code is None else [code, own.get(code, code)] for (code,) in found.rows]
        keys = [frozenset(map(group.key_of, each)) for each in spellings]
        warnings = (
            list(_icd10_warnings(name, source, zip(keys, found.rows.values(), strict=True))) if group.icd10 else []
        )
    members, overlapping = group.members(), group.overlapping()

    @cache
    def labels_of(keys: Keys) -> tuple[str, ...]:
        return tuple(label for label, codes in members.items() if not codes.isdisjoint(keys))

    held = [
        labels_of(own | {MISSING_KEY} if cells[0] is None else own) for own, cells in zip(keys, found.rows, strict=True)
    ]
    sets = {labels: number for number, labels in enumerate(dict.fromkeys([(), *held]))}
    narrowest = {labels: next((label for label in labels if label not in overlapping), None) for labels in sets}
    codes = [" ".join(filter(None, cells[: len(group.columns())])) or None for cells in found.rows]
    values: Resolved = {
        "label": (enum_type(group.levels()), [narrowest[labels] for labels in held]),
        "label_set": ("INTEGER", [sets[labels] for labels in held]),
        "ungrouped": ("VARCHAR", [None if labels else code for labels, code in zip(held, codes, strict=True)]),
    }
    added = f"g.label AS {identifier(name)}, g.ungrouped AS {identifier(_ungrouped_column(name))}"
    if overlapping:
        result.label_sets[name] = list(sets)
        added += f", g.label_set AS {identifier(label_sets_column(name))}"
    if any(codes) and len(sets) == 1:
        warnings.append(f"No value of {found.columns[0]} is among the codes of the group {name}.")
    result.warnings += warnings
    return added, found.create_lookup(db, lookup, values)


def _icd10_warnings(name: str, source: str, rows: Iterable[tuple[Keys, int]]) -> Iterator[str]:
    odd, has_c42 = 0, False
    for keys, count in rows:
        odd += count * (keys == {None})
        has_c42 |= any(str(key).startswith("C42") for key in keys)
    if odd:
        yield f"{source} is not an ICD-10 code in {count_of(odd, 'row')}, so {name} is missing there."
    if has_c42:
        yield (
            f"{source} has the code C42, which is ICD-O-3 topography and not ICD-10. If the column is topography, "
            f"{name} is wrong for leukaemia, lymphoma and melanoma: write `icd_o3: standard` and name the morphology."
        )


def count_ungrouped(db: Database, groups: Mapping[str, Group], codes: SharedCodes) -> tuple[dict[str, int], list[str]]:
    """The analysed rows whose value is in no label, for each group that has any; and warnings of those from codes."""
    counts, warnings = {}, []
    for name, group in groups.items():
        column = identifier(_ungrouped_column(name))
        query = f"""
            SELECT {column}, count(*), sum(count(*)) OVER () FROM patients WHERE {ELIGIBLE} AND {column} IS NOT NULL
            GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT {_MOST_NAMED}"""
        if not (commonest := db.execute(query).fetchall()):
            continue
        counts[name] = int(commonest[0][2])
        if group.breaks is None:  # a first break is a choice, whereas a list can overlook a code
            # Codes from several columns are judged together, and those of one by the whole of their column.
            source = _ungrouped_column(name) if group.icd_o3 or group.source in Spellings([name]) else group.source
            named = [f"{code} ({n:,})" for code, n, _ in commonest if n >= SHARED_BY and codes.allows(source, code)]
            warnings.append(
                f"{name} is missing in {count_of(counts[name], 'analysed row')}, whose codes are in no group."
                + (f" The commonest: {', '.join(named)}." if named else "")
            )
    return counts, warnings
