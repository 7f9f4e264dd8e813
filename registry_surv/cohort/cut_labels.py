"""Find the labels of an analysis that `where` has cut down, such as "All sites" under `site = 'Prostate'`.

A label is cut if it loses a patient who would have stayed with another of the label's values. One who is lost for their
age would be lost whatever their site, and so cuts no site.
"""

from collections.abc import Iterator, Sequence

import polars as pl

from registry_surv.codes import code_label
from registry_surv.cohort.strata import key_columns
from registry_surv.cohort.study import Study
from registry_surv.errors import count_of
from registry_surv.ingest.redaction import SharedCodes
from registry_surv.spec.analysis import Analysis
from registry_surv.sql import ELIGIBLE, fetch, identifier, one_row
from registry_surv.validate.conditions import columns_in, condition_sql
from registry_surv.validate.cut_labels import SAYS_SO, CutLabel, related_columns

_VALUES_TRIED = 10
_NEGLIGIBLE = 0.01
_NAMED = 3


def find_cut_labels(study: Study, spec: Analysis) -> list[CutLabel]:
    """Those of the `by` columns, and of the column that a test compares."""
    if not spec.where:
        return []
    named = [study.spelling(name) for name in columns_in(study.db, spec.where)]
    totals = {name.lower(): label for name, label in spec.totals.items() if SAYS_SO not in label.lower()}
    compared = getattr(spec, "compare", None)
    found: list[CutLabel] = []
    for name in [*spec.by, *([compared] if compared else [])]:
        column = study.spelling(name)
        related = related_columns(column, named, study.pipeline.groups, study.pipeline.patients.columns)
        if related:
            labels = _cut_labels_of(study, spec.where, column, named, related)
            found += [cut for cut in labels if name in spec.by or cut.kind == "plain"]
        if total := totals.get(name.lower()):
            related += [other for other in named if other not in related and _nests(study, spec.where, column, other)]
            if related and _losing(study, spec.where, named, related, "[0]").height:
                found.append(CutLabel(column, total, "total"))
    return found


def _cut_labels_of(
    study: Study, where: str, column: str, named: Sequence[str], related: Sequence[str]
) -> Iterator[CutLabel]:
    group, sets = study.pipeline.groups.get(column), study.patients.label_sets.get(column)
    if group and sets:
        levels, wide = group.levels(), group.overlapping()
        places = [[levels.index(label) for label in labels] for labels in sets]
        of_patient = f"({places}::INT[][])[{identifier(key_columns(study, [column])[0])} + 1]"
        for place in _losing(study, where, named, related, of_patient)["label"]:
            yield CutLabel(column, levels[place], "overlapping" if levels[place] in wide else "plain")
    elif list(related) != [column]:  # a condition on the labels themselves keeps or loses each whole
        open_band = group.levels()[-1] if group and group.breaks else None
        for label, share in _losing(study, where, named, related, f"[{identifier(column)}]").rows():
            # 75+ is still 75+ without the few who are over 99.
            if label != open_band or share > _NEGLIGIBLE:
                yield CutLabel(column, code_label(label), "plain")


def _losing(study: Study, where: str, named: Sequence[str], related: Sequence[str], labels: str) -> pl.DataFrame:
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
    return fetch(study.db, query)


def _nests(study: Study, where: str, column: str, other: str) -> bool:
    """Whether one of two columns divides the other's values, as county does region, in too many rows for chance.

    A number may be an age or a year, so it counts only if `where` leaves none of some value of `column`.
    """
    rows, pairs, values, other_values, values_kept, is_text = one_row(
        study.db,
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
    """A warning may be printed in the report, so it does not give a total's name either."""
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
