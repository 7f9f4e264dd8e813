"""The schema `run` of results.duckdb: what was read, and what the run has to say about it."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from registry_surv.cohort.selection import Selection
from registry_surv.cohort.study import Study
from registry_surv.run.analyses import patient_flow
from registry_surv.tables import Table


def _table(comment: str, columns: dict[str, str], rows: Sequence[Sequence[Any]], numbers: str = "") -> Table:
    schema = {name: pl.Int64 if name == numbers else pl.String for name in columns}
    return Table(pl.DataFrame(rows, schema=schema, orient="row"), comment, columns)


def run_tables(study: Study, selections: list[Selection], inputs: list[dict[str, Any]]) -> dict[str, Table]:
    used = {name.lower() for analysis in study.pipeline.analyses.values() for name in analysis.columns()}
    labels = [
        (column, code, label)
        for column, labels in study.patients.value_labels.items()
        # The labels of a column of identifiers could be names, so a long list is kept only if a result needs it.
        if column.lower() in used or (len(labels) <= 200 and column.lower() not in _identifiers(study))
        for code, label in labels.items()
    ]
    return {
        "inputs": _table(
            "One row for each file that the run read",
            {
                "role": "pipeline, patients, popmort, reference_population or weights",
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
            "One row for each warning",
            {"analysis": "Null for the whole run", "message": "The warning"},
            study.warnings,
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
        "labels": _table(
            "The value labels of the patient file",
            {"column_name": "The labelled column", "code": "The value, as text", "label": "Its label"},
            labels,
        ),
    }


def _identifiers(study: Study) -> list[str]:
    roles = study.pipeline.patients.columns
    return [name.lower() for name in (roles.id, roles.patient_id) if name]
