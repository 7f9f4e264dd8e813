"""The few rows of an analysis that a sentence or a small figure is about: one cancer, one period, totals elsewhere."""

import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.document import Cell, Estimate
from registry_surv.report.rows import at_time
from registry_surv.report.view import AnalysisView

LabelledCells = list[tuple[str, Cell]]


@dataclass(frozen=True)
class Cancer:
    """It is known by its label, so a part of it, which an analysis's `where` has cut out, is not taken for it."""

    column: str
    label: str


def cancers_of(results: SurvivalResults) -> list[Cancer]:
    """In the analysis's order, with any total first. None, unless it has several."""
    if not (key := results.view.cancer):
        return []
    view, is_total = results.view, results.view.is_total(key)
    total, values = (results.main.filter(rows)[key].unique(maintain_order=True) for rows in (is_total, ~is_total))
    labels = [view.standalone_label(key, value) for value in values]
    names = [view.run.own_label(key, value).casefold() for value in values]
    if names == sorted(names) and key not in view.run.strata:  # they stay alphabetical in translation
        labels.sort(key=lambda label: unicodedata.normalize("NFKD", label.casefold()))
    labels = list(dict.fromkeys([*(view.standalone_label(key, value) for value in total), *labels]))
    return [Cancer(key, label) for label in labels] if len(labels) > 1 else []


def by_cancer(view: AnalysisView, frame: pl.DataFrame) -> dict[Cancer | None, pl.DataFrame]:
    """Each cancer's rows, and all of them under None. An analysis that is not by cancer has only the latter."""
    parts: dict[Cancer | None, pl.DataFrame] = {None: frame}
    if key := view.cancer:
        for label, rows in view.strata(frame, [key]):
            # Two codes with one label cannot be told apart on a page.
            cancer = Cancer(key, label)
            parts[cancer] = frame.clear() if cancer in parts else rows
    return parts


def in_last_period(results: SurvivalResults, frame: pl.DataFrame) -> pl.DataFrame:
    if not results.period:
        return frame
    return frame.filter(pl.col(results.period).eq_missing(results.reported_period))


def pooled(view: AnalysisView, frame: pl.DataFrame, but: Collection[str | None] = ()) -> pl.DataFrame:
    """The totals over every other key that has one. A cancer of one sex keeps that sex, which is the same."""
    return view.totals_of(frame, [key for key in view.keys if key not in but])


def varying(view: AnalysisView, frame: pl.DataFrame, but: Collection[str | None] = ()) -> list[str]:
    """The keys that still tell rows apart."""
    return [key for key in view.keys if key not in but and frame[key].n_unique() > 1]


def partial_keys(results: SurvivalResults, frame: pl.DataFrame, but: Collection[str | None] = ()) -> list[str]:
    """The keys, other than the period, that are not at their total, so that a figure must be named by them."""
    keys = (key for key in results.view.keys if key not in (*but, results.period))
    return [key for key in keys if not frame.select(results.view.is_total(key).all()).item()]


def keys_to_name(
    results: SurvivalResults, frame: pl.DataFrame, key: str, but: Collection[str | None] = ()
) -> tuple[list[str], str]:
    """For rows that are compared by `key`: the keys that label each, and a label that all share, such as 'Women'."""
    own = [key, *varying(results.view, frame, [key])]
    return own, next(results.view.strata(frame, partial_keys(results, frame, [*own, *but])))[0]


def by_sex(results: SurvivalResults, frame: pl.DataFrame, but: Collection[str | None] = ()) -> pl.DataFrame:
    """Pooled over all else: the sexes without their total, or the total alone if it has a figure that they lack."""
    view = results.view
    frame = pooled(view, frame, ["sex", *but])
    if "sex" not in view.keys:
        return frame
    sexes, total = frame.filter(~view.is_total("sex")), frame.filter(view.is_total("sex"))
    others = ["time", *(key for key in view.keys if key != "sex")]

    def with_a_figure(rows: pl.DataFrame) -> set[tuple[object, ...]]:
        return set(rows.filter(at_time(results.compare_at), pl.col("estimate").is_not_null()).select(others).rows())

    return total if sexes.is_empty() or with_a_figure(total) - with_a_figure(sexes) else sexes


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


def has_estimates(results: SurvivalResults, frame: pl.DataFrame, time: float | None = None) -> bool:
    return bool((frame if time is None else frame.filter(at_time(time)))["estimate"].count())


def ranked(rows: LabelledCells) -> LabelledCells:
    """From high to low, with what is withheld last."""
    return sorted(rows, key=lambda row: -row[1].value if isinstance(row[1], Estimate) else float("inf"))


def breakdowns(
    results: SurvivalResults, frame: pl.DataFrame, cancer: Cancer | None
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each key other than cancer, sex and period, with the rows of its values, pooled over the others."""
    view = results.view
    for key in varying(view, frame, ["sex", results.period, view.cancer if cancer else None]):
        rows = pooled(view, frame, [key])
        if rows.filter(~view.is_total(key))[key].n_unique() > 1:
            yield key, rows


def is_narrower(view: AnalysisView) -> bool:
    """Whether its `where` picks patients by more than the cancer, which its labels would show."""
    return view.selects_beyond([view.cancer] if view.cancer else [])
