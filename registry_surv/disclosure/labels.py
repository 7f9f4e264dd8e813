"""The labels in an analysis's tables, and how many patients each stands for. A rare one could name a person."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from registry_surv.codes import code_label
from registry_surv.disclosure.weights import LargestWeights
from registry_surv.estimates.counts import Rows
from registry_surv.estimates.tables import ResultTable
from registry_surv.ingest.redaction import FEWEST_LONERS

Stratum = tuple[str | None, ...]
"""A stratum's value in each of its analysis's keys, as a pipeline file would write it."""
PATIENT_LEVEL = "in effect patient-level"


def stratum_of(values: Sequence[object]) -> Stratum:
    return tuple(None if value is None else code_label(value) for value in values)


@dataclass(frozen=True)
class AnalysisTables:
    """One analysis's results, before any rule."""

    settings: Mapping[str, Any]
    keys: Sequence[str]
    """The columns that identify a stratum."""
    declared: Sequence[ResultTable]
    """The tables that it has, and that can be published."""
    read: Callable[[str], pl.DataFrame | None]
    ids: set[str]
    weights: LargestWeights = field(default_factory=LargestWeights)

    def rows(self, table: ResultTable) -> Rows:
        frame = self.read(table.name)
        assert frame is not None, "only tables that are there are declared"
        return Rows(frame, self.keys, self.read, self.settings)

    @cached_property
    def sizes(self) -> dict[Stratum, float]:
        """The patients of each stratum."""
        sizes: dict[Stratum, float] = {}
        for table in (table for table in self.declared if table.counted):
            rows = self.rows(table)
            counts = rows.frame.with_columns(__any=0, __size=rows.values(table.counted[0]))
            for _, *values, size in (
                counts.group_by("__any", *self.keys, maintain_order=True).agg(pl.max("__size")).rows()
            ):
                stratum = stratum_of(values)
                sizes[stratum] = max(size or 0, sizes.get(stratum, 0))
        return sizes

    @cached_property
    def fewest_patients(self) -> pl.Series:
        """`sizes` as the rules count them."""
        return self.weights.fewest(pl.Series(list(self.sizes.values()), dtype=pl.Float64))

    def numbers(self, frame: pl.DataFrame) -> pl.Series:
        """For each row, its stratum's place in `sizes`."""
        places = {stratum: place for place, stratum in enumerate(self.sizes)}
        own = frame.with_columns(__any=0).select("__any", *self.keys)
        distinct = own.unique()
        found = pl.Series([places.get(stratum_of(row[1:])) for row in distinct.rows()], dtype=pl.Int64)
        return own.join(
            distinct.with_columns(__place=found), own.columns, "left", nulls_equal=True, maintain_order="left"
        )["__place"]

    @property
    def is_by_id(self) -> bool:
        return any(key.lower() in self.ids for key in self.keys)

    def _from_ids(self, columns: pl.Series) -> pl.Series:
        names = columns.cast(pl.String).str.to_lowercase().str.split(":")
        return names.list.eval(pl.element().is_in(list(self.ids))).list.any().fill_null(False)

    def is_named_by_few(self, table: ResultTable, least: int) -> pl.Series:
        """Whether each row has a label that is an id, or that fewer than `least` patients have."""
        rows = self.rows(table)
        few = pl.repeat(self.is_by_id, rows.frame.height, eager=True)
        if self.settings.get("by"):
            few |= self.fewest_patients.gather(self.numbers(rows.frame)).fill_null(0) < least
        for each in table.subgroups:
            patients = self.weights.fewest(rows.values(each.patients))
            is_rare = (patients < least).fill_null(False) | self._from_ids(rows.values(each.column))
            few |= is_rare & rows.frame[each.key].is_not_null()
        return few

    def columns_of_subgroups(self) -> list[str]:
        """The patient columns, in lower case, that part a stratum further in some table."""
        found = (
            self.rows(table).values(each.column).cast(pl.String).drop_nulls().unique(maintain_order=True)
            for table in self.declared
            if table.adds_up
            for each in table.subgroups[:1]
        )
        return list(dict.fromkeys(name.lower() for names in found for name in names))

    def single_patient_columns(self) -> list[str]:
        """The columns whose labels are ids, or mostly stand for one patient each."""
        return list(dict.fromkeys(self._single_patient_columns()))

    def _single_patient_columns(self) -> Iterator[str]:
        if (by := self.settings.get("by")) and (
            self.is_by_id or _are_mostly_single(pl.Series(list(self.sizes.values()), dtype=pl.Float64))
        ):
            yield ", ".join(by)
            return
        for table in self.declared:
            for each in table.subgroups:
                rows = self.rows(table)
                labels = rows.frame.with_columns(__of=rows.values(each.column), __size=rows.values(each.patients))
                labels = labels.drop_nulls(["__of", each.key]).unique(
                    [*self.keys, "__of", each.key], maintain_order=True
                )
                for (column,), own in labels.group_by("__of", maintain_order=True):
                    if self._from_ids(own["__of"].head(1)).any() or _are_mostly_single(own["__size"]):
                        yield str(column).replace(":", ", ")


def _are_mostly_single(sizes: pl.Series) -> bool:
    return (sizes == 1).sum() >= max(FEWEST_LONERS, len(sizes) / 2)
