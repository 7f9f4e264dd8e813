"""The schema `run` of results.duckdb: what was read, and what the run has to say about it."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from registry_surv.analyses import KINDS
from registry_surv.codes import code_key
from registry_surv.cohort.overlaps import Overlaps, years_of_diagnosis
from registry_surv.cohort.people import people
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.study import Study
from registry_surv.estimates.analysis import stratum_of
from registry_surv.estimates.schema import WINDOW
from registry_surv.estimates.tables import Table
from registry_surv.run.analyses import patient_flow
from registry_surv.spec.analysis import Analysis
from registry_surv.sql import ELIGIBLE, identifier, one_row
from registry_surv.validate.conditions import has_only_shared_values

_MOST_WEIGHTS = 200


def _table(comment: str, columns: dict[str, str], rows: Sequence[Sequence[Any]], numbers: str = "") -> Table:
    schema = {name: pl.Int64 if name == numbers else pl.String for name in columns}
    return Table(pl.DataFrame(rows, schema=schema, orient="row"), comment, columns)


def run_tables(study: Study, selections: list[Selection], inputs: list[dict[str, Any]]) -> dict[str, Table]:
    return {
        "inputs": _table(
            "One row for each file that the run read",
            {
                "role": "pipeline, patients, link, popmort, population, deaths, reference_population or weights",
                "path": "Where the file was",
                "bytes": "Its size",
                "sha256": "Its checksum",
            },
            [list(record.values()) for record in inputs],
            numbers="bytes",
        ),
        "patient_flow": patient_flow(study, selections),
        "data_quality": _table(
            "Counts among the analysed rows",
            {
                "measure": "What is counted",
                "value": "The number of rows, or of whole years for a measure of person-years",
            },
            list(study.patients.quality.items()),
            numbers="value",
        ),
        "warnings": _table(
            "One row for each warning", {"analysis": "Null for the whole run", "message": "The warning"}, study.warnings
        ),
        "cut_labels": _table(
            "One row for each label of which an analysis's `where` keeps only a part",
            {
                "analysis": "The analysis",
                "column_name": "A column of its `by` or `compare`",
                "label": "The label, as the result tables have it",
                "kind": "total or plain, which the report renames; or overlapping, which it leaves out",
            },
            [(selection.name, *cut) for selection in selections for cut in selection.cut_labels],
        ),
        **_largest_weights(selections),
        **_people(selections),
        "labels": _table(
            "The value labels of the codes that the results show, or that many patients share",
            {"column_name": "The labelled column", "code": "The value, as text", "label": "Its label"},
            list(_labels(study)),
        ),
    }


def _largest_weights(selections: list[Selection]) -> dict[str, Table]:
    rows = [
        (selection.name, *weight)
        for selection in selections
        if not KINDS[selection.spec.kind].counts_rows
        for weight in selection.largest_weights(_MOST_WEIGHTS)
    ]
    columns = {"analysis": "The analysis", "weight": "A value of its weight", "rows": "The rows that have it"}
    frame = pl.DataFrame(rows, dict(zip(columns, (pl.String, pl.Float64, pl.Int64), strict=True)), orient="row")
    comment = "The largest weights of each analysis whose counts are sums of weights. The publication rules need them"
    return {"largest_weights": Table(frame, comment, columns)} if rows else {}


def _people(selections: list[Selection]) -> dict[str, Table]:
    rows: list[tuple[str, str, int]] = []
    for selection in selections:
        keys = [name for name in (*selection.spec.by, WINDOW) if name in selection.labels]
        counts, labels = people(selection), selection.labels.select(keys)
        for stratum in np.flatnonzero(counts < selection.patients).tolist():
            rows.append((selection.name, json.dumps(stratum_of(labels.row(stratum) if keys else ())), counts[stratum]))
    columns = {"analysis": "The analysis", "stratum": "Its labels, as JSON", "people": "Its different patient_ids"}
    comment = "The strata that have fewer people than rows. The publication rules count people"
    return {"people": _table(comment, columns, rows, "people")} if rows else {}


def _labels(study: Study) -> Iterator[tuple[str, str, str]]:
    """A label may be a person's name, so a rare one is kept only where a table is by its code."""
    codes = study.patients.codes
    in_results = {name.lower() for analysis in study.pipeline.analyses.values() for name in _shown_columns(analysis)}
    for column, labels in study.patients.value_labels.items():
        kept = codes.labels(column, labels)
        if column.lower() in in_results and not codes.singles_out(column):
            rows = " OR ".join([ELIGIBLE, *(cases.sql for cases in study.marked_cases.values())])
            query = f"SELECT DISTINCT {identifier(column)} FROM patients WHERE {rows}"
            present = {code_key(value) for (value,) in study.db.execute(query).fetchall()}
            kept = {code: label for code, label in labels.items() if code in kept or code_key(code) in present}
        yield from ((column, code, label) for code, label in kept.items())


def described(study: Study, selections: list[Selection]) -> dict[str, Any]:
    """What the manifest says of the patients, for the report."""
    used = {"steps": study.steps_a_year, "rounding": asdict(study.patients.rounding)}
    used |= {"protocol": asdict(study.decisions)} if study.decisions else {}
    overlaps = Overlaps(study, selections)
    return _disclosure_record(study, selections, overlaps) | _years_record(study, selections, overlaps) | used


def _years_record(study: Study, selections: list[Selection], overlaps: Overlaps) -> dict[str, Any]:
    """For the manifest: when the patients were diagnosed and last seen, which a report must state."""
    last_seen = None
    if study.has("exit_date"):
        last_seen = one_row(study.db, f"SELECT year(max(exit_date)) FROM patients WHERE {ELIGIBLE}")[0]
    counts = {each.name: own for each in selections if (own := years_of_diagnosis(each))}
    diagnosed = {name: [min(own), max(own)] for name, own in counts.items()}
    by_year = {name: list(map(list, own.items())) for name, own in counts.items()}
    # A kind that leaves patients out has given them a reason already.
    too_late = {
        each.name: count for each in selections if not each.left_out and (count := overlaps.count_too_late(each))
    }
    return {
        "years": {"diagnosed": diagnosed, "rows": by_year, "last_seen": last_seen},
        "after_the_last_break": too_late,
    }


def _disclosure_record(study: Study, selections: list[Selection], overlaps: Overlaps) -> dict[str, Any]:
    """For the manifest, since the messages about a finished run cannot count its patients."""
    codes, analyses = study.patients.codes, study.pipeline.analyses
    by = dict.fromkeys(name.lower() for analysis in analyses.values() for name in analysis.by)
    by |= dict.fromkeys(group.source.lower() for group in study.pipeline.groups.values() if group.codes)
    warned = {each.name for each in selections if each.is_patient_level}
    conditions = dict.fromkeys(analysis.where for analysis in analyses.values() if analysis.where)
    shared = {"parts": overlaps.parts(), "nearly_alike": [*overlaps.nearly_alike()]} if len(selections) > 1 else None
    return {
        "quotable_conditions": [text for text in conditions if has_only_shared_values(study.db, text, codes)],
        "overlaps": shared,
        "has_repeated_patients": bool(study.pipeline.patients.columns.patient_id and study.has_repeated_patients),
        "uses_popmort": [name for name, analysis in analyses.items() if "popmort" in analysis.needs()],
        "shared_codes": {name: list(codes.of(name).patients) for name in by if name not in codes.stated},
        "of_single_patients": [
            name for name, analysis in analyses.items() if name in warned or any(map(codes.singles_out, analysis.by))
        ],
    }


def _shown_columns(analysis: Analysis) -> list[str]:
    """Those whose values may label the rows of its tables."""
    named = [*analysis.by, *getattr(analysis, "categorical_columns", list)(), *getattr(analysis, "strata", [])]
    named += getattr(getattr(analysis, "standardise", None), "columns", [])
    return [*named, *filter(None, [getattr(analysis, "compare", None)])]
