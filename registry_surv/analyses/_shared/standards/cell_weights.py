"""A table with a weight for each cell, from the pipeline file or from a file of its own."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from registry_surv.analyses._shared.standards.choice import refusal
from registry_surv.analyses._shared.standards.spec import WEIGHT, CellRows, check_weights
from registry_surv.codes import matching
from registry_surv.cohort.selection import Selection
from registry_surv.ingest.redaction import suggest_code
from registry_surv.ingest.table import load_table
from registry_surv.spec.source import Source
from registry_surv.sql import fetch, identifier

_SEXES = {"male": (1, "m", "males"), "female": (2, "f", "females")}


def rows_of(weights: CellRows | Path, over: Sequence[str], selection: Selection) -> CellRows:
    if not isinstance(weights, Path):
        return weights
    study = selection.study
    raw = load_table(study.db, Source(path=[weights]), "raw_weights")
    study.further_inputs += [("weights", file) for file in raw.files]
    columns = [f"{identifier(raw.find(name))} AS {identifier(name)}" for name in over]
    query = f"SELECT {', '.join(columns)}, {raw.number_sql(raw.find(WEIGHT))} AS {WEIGHT} FROM raw_weights"
    rows = CellRows(fetch(study.db, query).to_dicts())
    try:
        check_weights((", ".join(str(row[name]) for name in over), row[WEIGHT]) for row in rows)
    except ValueError as error:
        raise refusal(selection, f"in {weights.name}, {error}") from None
    return rows


def by_cell(rows: CellRows, labels: dict[str, list[str]], selection: Selection) -> dict[tuple[str, ...], float]:
    """The weights under the labels that the patients' columns have."""

    def label(column: str, value: Any) -> str:
        if column.lower() == "sex":
            value = next((sex for sex, codes in _SEXES.items() if matching(value, codes)), value)
        if not (found := matching(value, labels[column])):
            hint = suggest_code(column, value, labels[column])
            raise refusal(selection, f"the weights name '{value}', which {column} does not have. {hint}")
        return found[0]

    weights: dict[tuple[str, ...], float] = {}
    for row in rows:
        if (cell := tuple(label(column, row[column]) for column in labels)) in weights:
            raise refusal(selection, f"the cell {', '.join(cell)} has two weights")
        weights[cell] = float(row[WEIGHT])
    return weights
