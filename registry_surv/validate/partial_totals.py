"""Totals and other labels of which `where` keeps only a part, such as "All sites" under `site = 'Prostate'`.

A label is cut if it loses a patient who would have stayed with another of the label's values. One who is lost for their
age would be lost whatever their site, and so cuts no site.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import polars as pl

from registry_surv.codes import code_label
from registry_surv.errors import count_of
from registry_surv.ingest.redaction import SharedCodes
from registry_surv.language import tr
from registry_surv.spec.analysis import Analysis
from registry_surv.spec.groups import Group
from registry_surv.spec.patients import Roles
from registry_surv.spec.pipeline import Pipeline
from registry_surv.spec.source import names_in
from registry_surv.sql import ELIGIBLE, Database, fetch, identifier, one_row
from registry_surv.validate.conditions import columns_in, condition_sql

if TYPE_CHECKING:  # a report that is redrawn needs no readers
    from registry_surv.validate.patients import PatientColumn, PatientTable

LabelKind = Literal["total", "overlapping", "plain"]
SAYS_SO = "selected"
"""A total with this word in its label claims no more than it holds."""

_VALUES_TRIED = 10
_NEGLIGIBLE = 0.01
_NAMED = 3


class CutLabel(NamedTuple):
    """A label of which `where` keeps only a part, so that its figures are not those of its name."""

    column: str
    label: str
    kind: LabelKind

    @property
    def is_published(self) -> bool:
        """False for the remainder of an overlapping label, whose patients are in the narrower labels already."""
        return self.kind != "overlapping"

    def renamed(self, name: str) -> str:
        """The label to print in place of `name`, such as 'part of Colon'."""
        names = {"total": tr("all selected"), "overlapping": tr("part of a wider group")}
        return names.get(self.kind) or tr("part of {label}", label=name)


def related_columns(
    column: str,
    others: Sequence[str],
    groups: Mapping[str, Group],
    roles: Roles,
    derived: Mapping[str, list[str]] | None = None,
) -> list[str]:
    """Those of `others` that share a source column in the file with `column`, through roles, `derive` or groups."""
    origins: dict[str, set[str]] = {}

    def origin(name: str) -> set[str]:
        return origins.get(name.lower(), {name.lower()})

    def add(made_from: Mapping[str, list[str]]) -> None:
        for name, inputs in made_from.items():
            origins[name.lower()] = set().union(*map(origin, inputs))

    add(derived or {})  # once for the roles that are derived, and again for the columns derived from roles
    origins |= {role: set().union(*map(origin, names_in(given))) for role, given in roles if given is not None}
    dated = origins.get("diagnosis_date", set()) | origins.get("diagnosis_year", set())
    if dated:
        origins["diagnosis_year"] = dated
    if roles.death_and_contact:
        origins[roles.exit] = set().union(*map(origin, roles.death_and_contact))
    add(derived or {})
    add({name: group.columns() for name, group in groups.items()})
    return [name for name in others if origin(name) & origin(column)]


def find_cut_labels(db: Database, pipeline: Pipeline, patients: "PatientTable", spec: Analysis) -> list[CutLabel]:
    """The cut labels of the `by` columns, and of the column that a test compares."""
    if not (where := spec.where):
        return []
    named = [patients.column(name).name for name in columns_in(db, where)]
    compared = getattr(spec, "compare", None)
    found: list[CutLabel] = []
    for name in [*spec.by, *([compared] if compared else [])]:
        column = patients.column(name)
        if related := related_columns(column.name, named, pipeline.groups, pipeline.patients.columns, patients.derived):
            labels = _cut_labels_of(db, where, column, named, related)
            found += [cut for cut in labels if name in spec.by or cut.kind == "plain"]
        if (total := spec.totals.get(name)) and SAYS_SO not in total.lower():
            related += [other for other in named if other not in related and _are_nested(db, where, column.name, other)]
            if related and _labels_that_lose(db, where, named, related, "[0]").height:
                found.append(CutLabel(column.name, total, "total"))
    return found


def _cut_labels_of(
    db: Database, where: str, column: "PatientColumn", named: Sequence[str], related: Sequence[str]
) -> Iterator[CutLabel]:
    group, sets = column.group, column.label_sets
    if group and sets:
        levels, wide = group.levels(), group.overlapping()
        places = [[levels.index(label) for label in labels] for labels in sets]
        of_patient = f"({places}::INT[][])[{identifier(column.key)} + 1]"
        for place in _labels_that_lose(db, where, named, related, of_patient)["label"]:
            yield CutLabel(column.name, levels[place], "overlapping" if levels[place] in wide else "plain")
    elif list(related) != [column.name]:  # a condition on the labels themselves keeps or loses each whole
        open_band = group.bands()[-1] if group and group.breaks else None
        for label, share in _labels_that_lose(db, where, named, related, f"[{identifier(column.name)}]").rows():
            # 75+ is still 75+ without the few who are over 99.
            if label != open_band or share > _NEGLIGIBLE:
                yield CutLabel(column.name, code_label(label), "plain")


def _labels_that_lose(
    db: Database, where: str, named: Sequence[str], related: Sequence[str], labels: str
) -> pl.DataFrame:
    """Each `label` that loses patients for their `related` values, and the `share`. `labels` is a patient's, in SQL.

    Those who are lost are tried with the values that their label most often keeps.
    """
    own, read = (", ".join(map(identifier, names)) for names in (related, named))
    swapped = ", ".join(f"{'kept' if name in related else 'lost'}.{identifier(name)}" for name in named)
    query = f"""
        WITH counts AS MATERIALIZED (
            SELECT *, coalesce(try({condition_sql(where)}), false) AS __stays
            FROM (
                SELECT *, count(*) AS __n
                FROM (SELECT unnest({labels}) AS __label, {read} FROM patients WHERE {ELIGIBLE})
                WHERE __label IS NOT NULL GROUP BY ALL)),
        kept AS (
            FROM (SELECT __label, {own}, sum(__n * __stays::INT) / (sum(__n) + 1) AS __share FROM counts GROUP BY ALL)
            WHERE __share > 0
            QUALIFY row_number() OVER (PARTITION BY __label ORDER BY __share DESC, {own}) <= {_VALUES_TRIED}),
        lost AS MATERIALIZED (SELECT *, row_number() OVER () AS __number FROM counts WHERE NOT __stays),
        cut AS (
            SELECT DISTINCT __label, __number, __n
            FROM (SELECT __label, __number, __n, {swapped} FROM lost JOIN kept USING (__label))
            WHERE try({condition_sql(where)}))
        SELECT __label AS label, sum(__n) / any_value(__all) AS share
        FROM cut JOIN (SELECT __label, sum(__n) AS __all FROM counts GROUP BY ALL) USING (__label)
        GROUP BY ALL ORDER BY ALL"""
    return fetch(db, query)


def _are_nested(db: Database, where: str, column: str, other: str) -> bool:
    """Whether one of two columns divides the other's values, as county does region, in too many rows for chance.

    A number may be an age or a year, so it counts only if `where` leaves none of some value of `column`.
    """
    rows, pairs, values, other_values, values_kept, is_text = one_row(
        db,
        f"""
        SELECT sum(n), count(*), count(DISTINCT [one]), count(DISTINCT [two]), count(DISTINCT [one]) FILTER (stays),
            any_value(typeof(two)) = 'VARCHAR'
        FROM (
            SELECT {identifier(column)}, {identifier(other)}, count(*), bool_or(try({condition_sql(where)}))
            FROM patients WHERE {ELIGIBLE} GROUP BY 1, 2) AS pairs(one, two, n, stays)""",
    )
    nested = pairs == max(values, other_values) and min(values, other_values) > 1 and rows >= 5 * pairs + 10
    return bool(nested and (is_text or values_kept < values))


def warnings_of_cuts(cuts: Sequence[CutLabel], codes: SharedCodes) -> Iterator[str]:
    """The warnings for cut labels. They omit a total's label, since the report may print them."""
    marked = "The result tables keep the rows, with cut_by_where true."
    for column in dict.fromkeys(cut.column for cut in cuts):
        total, wide, plain = (
            [cut.label for cut in cuts if (cut.column, cut.kind) == (column, kind)]
            for kind in ("total", "overlapping", "plain")
        )
        if total:
            yield (
                f"'where' leaves out some values of {column}, so the total is of the others only, and is published as "
                f"'All selected'. {marked} If that is meant, give 'totals' a label with the word '{SAYS_SO}'."
            )
        if wide:
            yield (
                f"'where' keeps only part of {count_of(len(wide), 'overlapping label')} of {column}, which the report "
                f"leaves out. {marked} To publish whole totals, use report.strata in place of 'where'."
            )
        if plain:
            named = [label for label in plain if codes.allows(column, label)][:_NAMED]
            more = f" and {len(plain) - len(named):,} more" * (len(plain) > len(named))
            which = ", ".join(named) + more if named else count_of(len(plain), "value")
            yield (
                f"'where' keeps only part of {which} in {column}, and the report says so. "
                "To name what is left, make a group that holds just that."
            )
