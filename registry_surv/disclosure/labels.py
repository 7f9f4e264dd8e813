"""The labels in an analysis's tables, and how many patients each stands for. A rare one could name a person."""

from collections.abc import Collection, Iterator

import polars as pl

from registry_surv.disclosure.weights import LargestWeights
from registry_surv.estimates.analysis import AnalysisEstimates
from registry_surv.estimates.schema import key_of
from registry_surv.ingest.redaction import FEWEST_LONERS


def _keys_in(columns: str) -> frozenset[str]:
    return frozenset(map(key_of, filter(None, columns.split(":"))))


def is_named_by_few(
    analysis: AnalysisEstimates, figures: pl.DataFrame, least: int, ids: Collection[str], weights: LargestWeights
) -> pl.Series:
    """Whether each figure has a label that is an id, or that fewer than `least` patients have."""
    of_ids = [names for names in figures["__label_columns"].unique() if not _keys_in(names).isdisjoint(ids)]
    few = (weights.fewest(figures["__label_patients"]) < least).fill_null(False) | figures["__label_columns"].is_in(
        of_ids
    )
    if analysis.settings.get("by"):
        sizes = weights.fewest(pl.Series(list(analysis.sizes.values()), dtype=pl.Float64))
        few |= sizes.gather(figures["__stratum"]).fill_null(0) < least
    return few | any(key in ids for key in analysis.keys)


def columns_of_subgroups(analysis: AnalysisEstimates) -> set[frozenset[str]]:
    """The keys that part a stratum further in some table."""
    tables = (table for table in analysis.tables if table.adds_up and table.subgroups)
    return {
        _keys_in(names) for table in tables for names in analysis.tested(table)["__part_column"].unique().drop_nulls()
    }


def single_patient_columns(analysis: AnalysisEstimates, ids: Collection[str]) -> list[str]:
    """The columns whose labels are ids, or mostly stand for one patient each."""
    sizes = pl.Series(list(analysis.sizes.values()), dtype=pl.Float64)
    if (by := analysis.settings.get("by")) and (any(key in ids for key in analysis.keys) or _are_mostly_single(sizes)):
        return [", ".join(by)]
    return list(dict.fromkeys(_single_patient_subgroups(analysis, ids)))


def _single_patient_subgroups(analysis: AnalysisEstimates, ids: Collection[str]) -> Iterator[str]:
    for table in analysis.tables:
        for each in table.subgroups:
            rows = analysis.rows(table)
            labels = rows.frame.with_columns(__of=rows.values(each.column), __size=rows.values(each.patients))
            labels = labels.drop_nulls(["__of", each.key]).unique(
                [*analysis.keys, "__of", each.key], maintain_order=True
            )
            for (column,), own in labels.group_by("__of", maintain_order=True):
                if not _keys_in(str(column)).isdisjoint(ids) or _are_mostly_single(own["__size"]):
                    yield str(column).replace(":", ", ")


def _are_mostly_single(sizes: pl.Series) -> bool:
    return (sizes == 1).sum() >= max(FEWEST_LONERS, len(sizes) / 2)
