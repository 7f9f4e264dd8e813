"""The few rows of an analysis that a sentence or a small figure is about: one cancer, one period, totals elsewhere."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.document import Cell, Estimate
from registry_surv.report.view import AnalysisView

LabelledCells = list[tuple[str, Cell]]


@dataclass(frozen=True)
class Cancer:
    """It is known by its label, so a part of it, which an analysis's `where` has cut out, is not taken for it."""

    column: str
    label: str
    overlaps_others: bool = field(default=False, compare=False)
    """Whether it is a total, or another label whose patients are under others too."""


def cancers_of(results: SurvivalResults) -> list[Cancer]:
    """In the analysis's order, with any total first. None, unless it has several."""
    if not (key := results.view.cancer):
        return []
    view, is_total = results.view, results.view.is_total(key)
    total, values = (results.main.filter(rows)[key].unique(maintain_order=True) for rows in (is_total, ~is_total))
    ordered = [*total, *view.in_order_of_names(key, values.to_list())]
    labels = list(dict.fromkeys(view.standalone_label(key, value) for value in ordered))
    wide = {view.standalone_label(key, value) for value in results.main.filter(view.overlaps_others(key))[key].unique()}
    return [Cancer(key, label, label in wide) for label in labels] if len(labels) > 1 else []


def by_cancer(view: AnalysisView, frame: pl.DataFrame) -> dict[Cancer | None, pl.DataFrame]:
    """Each cancer's rows, and all of them under None. An analysis that is not by cancer has only the latter."""
    parts: dict[Cancer | None, pl.DataFrame] = {None: frame}
    if key := view.cancer:
        for label, rows in view.strata(frame, [key]):
            # Two codes with one label cannot be told apart on a page.
            cancer = Cancer(key, label)
            parts[cancer] = frame.clear() if cancer in parts else rows
    return parts


def labelled_cells(
    results: SurvivalResults, frame: pl.DataFrame, keys: Sequence[str], time: float, *, titled: str = ""
) -> LabelledCells:
    """Each stratum's estimate at a time, under its labels in `keys`. A title says already what the key `titled` is."""
    cells, view = results.cells_at(frame, time), results.view

    def label(key: str, value: object) -> str:
        return view.label(key, value) if key == titled else view.standalone_label(key, value)

    return [
        (", ".join(label(key, row[key]) for key in keys), cells[results.stratum_of(row)])
        for row in results.one_row_each(frame).iter_rows(named=True)
    ]


def ranked(rows: LabelledCells) -> LabelledCells:
    """From high to low, with what is withheld last."""
    return sorted(rows, key=lambda row: -row[1].value if isinstance(row[1], Estimate) else float("inf"))


def breakdowns(
    results: SurvivalResults, frame: pl.DataFrame, cancer: Cancer | None
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each key other than cancer, sex and period, with the rows of its values, pooled over the others."""
    view = results.view
    for key in view.varying(frame, ["sex", results.period, view.cancer if cancer else None]):
        rows = view.pooled(frame, [key])
        if rows.filter(~view.is_total(key))[key].n_unique() > 1:
            yield key, rows
