"""Fetch a life table's cells: which splits its methods need, at which steps, in batches of dense arrays."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from registry_surv.analyses._shared.standards.strata import Standards, standards_of
from registry_surv.analyses.life_table.spec import LifeTable
from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.cells import SplitStrata, pooled_sums, split_columns, split_strata, splits_of
from registry_surv.cohort.memory import making_room, spare_memory
from registry_surv.cohort.selection import Selection
from registry_surv.lexis.rates import LONGEST_FOLLOW_UP
from registry_surv.lexis.split import Split, Sums
from registry_surv.life_tables import hakulinen, pohar_perme
from registry_surv.life_tables.cells import Cells, Form
from registry_surv.life_tables.limits import Limits
from registry_surv.life_tables.risk_sets import OPENING, Entries, TimeSums
from registry_surv.life_tables.standardise import Bands, brenner, direct
from registry_surv.progress import track
from registry_surv.spec.breaks import steps_of
from registry_surv.spec.windows import Window

# For its cells, and as much again for its times of entry and exit. The share is of the memory that is to spare.
_LEAST_FOR_A_BATCH, _SHARE_FOR_A_BATCH = 20e6, 0.25
_BYTES_A_CELL, _BYTES_AN_ENTRY = 1200, 300
_MOST_CELLS_AT_ONCE, _MOST_ENTRIES_AT_ONCE = 300_000, 2_000_000
_STEPS_A_YEAR = 12
_SLIVER = Fraction(1, 10**6)


class BatchSize(NamedTuple):
    strata: int
    entries: int
    """The times of entry and exit that are fetched at once."""
    bytes: float


@dataclass(frozen=True)
class CellRequest:
    spec: LifeTable
    selection: Selection

    @classmethod
    def of(cls, spec: LifeTable, selection: Selection) -> "CellRequest":
        """The analysis's own, which is made once."""
        return selection.once(lambda: cls(spec, selection), "cells")

    @property
    def methods(self) -> list[str]:
        return [*self.spec.chosen_methods(has_popmort=self.selection.has_popmort)] or ["observed"]

    @property
    def uses_rates(self) -> bool:
        return "popmort" in self.spec.needs() or self.methods != ["observed"]

    @property
    def form(self) -> Form:
        """The form of interval survival. All strata share it, or a change of formula would pass for a difference."""
        is_late = self.selection.late_entry or any(self.spec.times_survived)
        return self.spec.interval_survival or ("hazard" if is_late else "actuarial")

    @cached_property
    def standards(self) -> Standards | None:
        return standards_of(self.spec.standardise, self.selection) if self.spec.standardise else None

    @property
    def rows_a_stratum(self) -> int:
        """With standards, one for each band and a last one for the patients in none."""
        return self.standards.size + 1 if self.standards else 1

    @property
    def steps_a_year(self) -> int:
        """0 if the intervals are not divided."""
        return _STEPS_A_YEAR * (self.form == "product_limit" and (self._in_years or len(self.spec.breaks) <= 200))

    @cached_property
    def steps(self) -> list[Fraction]:
        """The breaks. The product-limit form divides an interval into months, so that a wide one loses nothing."""
        return steps_of(self.spec.breaks, self.steps_a_year, in_years=self._in_years)

    @property
    def _in_years(self) -> bool:
        is_as_is = self.selection.study.pipeline.patients.time_unit == "as_is"
        return not is_as_is and self.spec.breaks[-1] <= LONGEST_FOLLOW_UP

    def announce(self) -> None:
        """Register the splits, so that analyses can share them."""
        for splits, sums, _ in self._requests():
            for split in splits:
                self.selection.study.splits.expect(split, split_columns(self.selection, self._within), sums)

    @property
    def cells_a_stratum(self) -> int:
        return self.rows_a_stratum * len(self.steps)

    def batch_size(self, spare: float) -> "BatchSize":
        """With so many bytes of the run's memory to spare."""
        room, selection = _LEAST_FOR_A_BATCH + _SHARE_FOR_A_BATCH * spare, self.selection
        cells = min(room / _BYTES_A_CELL, _MOST_CELLS_AT_ONCE)
        strata = min(max(int(cells / self.cells_a_stratum), 1), selection.strata.height)
        entries = int(min(room / _BYTES_AN_ENTRY, _MOST_ENTRIES_AT_ONCE))
        held = min(entries, selection.patients.sum() * (1 + selection.late_entry)) * (self.form == "product_limit")
        return BatchSize(strata, entries, float(strata * self.cells_a_stratum * _BYTES_A_CELL + held * _BYTES_AN_ENTRY))

    def batches(self) -> Iterator["Batch"]:
        """The cells of some strata after others. They stay in DuckDB until then, so any number of strata will do."""
        with ExitStack() as held:
            splits = {
                prefix: held.enter_context(split_strata(self.selection, splits, sums, self._within))
                for splits, sums, prefix in self._requests()
            }
            count, size = self.selection.strata.height, self.batch_size(spare_memory(self.selection))
            held.enter_context(making_room(self.selection, further=size.bytes - self.batch_size(0).bytes))
            starts = range(0, count, size.strata)
            for start in track(starts, len(starts), f"{len(starts):,} batches of strata" if len(starts) > 1 else ""):
                strata = slice(start, min(start + size.strata, count))
                yield Batch(self, strata, self._cells(splits, strata, size.entries))

    def _cells(self, splits: Mapping[str, SplitStrata], strata: slice, entries: int) -> Cells:
        edges, extra = self.steps[self._first :], int(self.form == "product_limit")
        shape = ((strata.stop - strata.start) * self.rows_a_stratum, len(edges) - 1 + extra)
        dense, times = {}, None
        for prefix, split in splits.items():
            members = split.members.filter(pl.col("stratum").is_between(strata.start, strata.stop - 1))
            members = members.with_columns(row=self._row(members) - strata.start * self.rows_a_stratum)
            sums = split.by_interval(members)
            flat = sums["row"].to_numpy() * shape[1] + sums["j"].to_numpy() - self._first
            for column in sums.drop("row", "j"):
                dense[column.name.replace("potential", prefix)] = values = np.zeros(shape)
                values.ravel()[flat] = column.fill_null(0).to_numpy()
            if extra and not prefix:
                wanted = {name: own for name, own in dense.items() if "pohar_perme" in self.methods or name != OPENING}
                starts, late = np.array(edges, dtype=float), self.selection.late_entry
                times = TimeSums.of(self._entries(split, members, entries), wanted, starts, late=late)
        dense = {name: values[:, : len(edges) - 1] for name, values in dense.items()}
        return Cells(dense, edges, self.spec.breaks, self.form, times)

    def _entries(self, split: SplitStrata, members: pl.DataFrame, most: int) -> Callable[[], Iterable[Entries]]:
        """They are fetched again for each use, unless they are few enough to keep."""
        fetches, kept, room = split.by_time(members, most), dict[int, Entries](), [most]

        def entries() -> Iterator[Entries]:
            for number, fetched in enumerate(fetches):
                if not (own := kept.get(number)):
                    own = Entries(fetched().with_columns(step=pl.col("j").cast(pl.Int64) - self._first).rechunk())
                    if own.frame.height <= room[0]:
                        kept[number], room[0] = own, room[0] - own.frame.height
                yield own

        return entries

    def deaths_of_cohort(self, cohort: Window) -> Floats:
        """By stratum and step, the deaths of those diagnosed in a window, with squared weights."""
        assert cohort.first and cohort.last
        splits = splits_of(
            self.selection, self.steps, population=False, diagnosed_in=(cohort.first.year, cohort.last.year)
        )
        rows = pooled_sums(self.selection, splits)
        deaths = np.zeros((self.selection.strata.height, len(self.steps) - 1))
        deaths[rows["stratum"].to_numpy(), rows["interval"].to_numpy() - 1] = (
            rows["squared_deaths"].fill_null(0).to_numpy()
        )
        return deaths[:, self._first :]

    @property
    def _first(self) -> int:
        return bisect_left(self.steps, self.spec.survived)

    @property
    def _within(self) -> list[str]:
        return [self.standards.slices.column] if self.standards else []

    def _row(self, rows: pl.DataFrame) -> Integers:
        band = self.standards.position(rows["stratum"], rows["__within0"]) if self.standards else 0
        return np.asarray(rows["stratum"].to_numpy() * self.rows_a_stratum + band)

    def _requests(self) -> Iterator[tuple[list[Split], list[Sums], str]]:
        """The splits that the methods need, each with its sums and the prefix that the cells know them by."""
        steps = [*self.steps, self.steps[-1] + _SLIVER] if self.form == "product_limit" else self.steps

        def splits(**changes: Any) -> list[Split]:
            changes |= self.standards.slices.follow_up if self.standards else {}
            return splits_of(self.selection, steps, population=self.uses_rates, **changes)

        sums: list[Sums] = ["observed", pohar_perme.SUMS] if "pohar_perme" in self.methods else ["observed"]
        yield splits(), [*sums, "times"] if self.form == "product_limit" else sums, ""
        if "hakulinen" in self.methods:
            yield splits(until="potential_end"), [hakulinen.SUMS], "potential"
        if "ederer1" in self.methods:
            yield splits(until="for_ever"), [hakulinen.SUMS], "cohort"


@dataclass(frozen=True)
class Batch:
    """The cells of some of an analysis's strata, which are numbered from 0 in what is made of them."""

    request: CellRequest
    strata: slice
    by_band: Cells
    """With `CellRequest.rows_a_stratum` rows for each stratum."""

    @cached_property
    def whole(self) -> Cells:
        """With one row for each."""
        shape = self.strata.stop - self.strata.start, self.request.rows_a_stratum
        return self.by_band.pooled(np.ones(shape)) if self.request.standards else self.by_band

    @cached_property
    def bands(self) -> Bands:
        assert self.request.standards
        return self.request.standards.bands.of_strata(self.strata)

    def from_time(self, start: Fraction) -> "Batch":
        return replace(self, by_band=self.by_band.from_time(start))

    def standardised(self, limits: Limits) -> pl.DataFrame:
        """Each method's standardised survival."""
        request, selection, bands = self.request, self.request.selection, self.bands
        settings = request.spec.standardise
        assert settings
        by_band = self.by_band.without_last_of(request.rows_a_stratum)
        if settings.method == "brenner":
            return pl.concat(brenner(by_band, bands, method, limits) for method in request.methods)
        whole = by_band.pooled(np.ones_like(bands.shares)) if selection.not_standardised else self.whole
        reach = selection.once(selection.longest_possible, "reach")[self.strata] if settings.sparse else None
        return pl.concat(direct(by_band, whole, bands, method, limits, reach) for method in request.methods)
