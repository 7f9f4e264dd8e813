"""Fetch a life table's cells: which splits its methods need, at which steps, as dense arrays."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from registry_surv.analyses._shared.standards.strata import Standards, standards_of
from registry_surv.analyses.life_table.spec import LifeTable
from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.cells import split_columns, split_strata, splits_of
from registry_surv.cohort.selection import Selection
from registry_surv.errors import PipelineError
from registry_surv.lexis.rates import LONGEST_FOLLOW_UP
from registry_surv.lexis.split import Split, Sums
from registry_surv.life_tables import hakulinen, pohar_perme
from registry_surv.life_tables.cells import Cells, Form
from registry_surv.life_tables.limits import Limits
from registry_surv.life_tables.risk_sets import TimeSums
from registry_surv.life_tables.standardise import brenner, direct
from registry_surv.spec.breaks import steps_of
from registry_surv.spec.windows import Window

MOST_CELLS = 5_000_000
_STEPS_A_YEAR = (12, 4, 1)
_SLIVER = Fraction(1, 10**6)


@dataclass(frozen=True)
class CellRequest:
    spec: LifeTable
    selection: Selection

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

    @cached_property
    def steps_a_year(self) -> int:
        """The finest division that keeps the cells within their limit; 0 for none."""
        breaks, rows = self.spec.breaks, self.selection.strata.height * self.rows_a_stratum
        counts = _STEPS_A_YEAR if self.form == "product_limit" and (self._in_years or len(breaks) <= 200) else ()
        for count in (*counts, 0):
            if (cells := rows * (len(steps_of(breaks, count, in_years=self._in_years)) - 1)) <= MOST_CELLS:
                return count
        name = self.selection.name
        raise PipelineError(f"{name}: its strata and intervals make {cells:,} cells, and the limit is {MOST_CELLS:,}.")

    @cached_property
    def steps(self) -> list[Fraction]:
        """The breaks. The product-limit form divides an interval into months, so that a wide one loses nothing."""
        return steps_of(self.spec.breaks, self.steps_a_year, in_years=self._in_years)

    @property
    def is_coarse(self) -> bool:
        """Whether the limit on cells has made steps wider, where that changes the figures."""
        months = steps_of(self.spec.breaks, _STEPS_A_YEAR[0])
        return self.form == "product_limit" and self.uses_rates and len(self.steps) < len(months)

    @property
    def _in_years(self) -> bool:
        is_as_is = self.selection.study.pipeline.patients.time_unit == "as_is"
        return not is_as_is and self.spec.breaks[-1] <= LONGEST_FOLLOW_UP

    def announce(self) -> None:
        """Register the splits, so that analyses which differ only in strata and methods can share them."""
        for splits, sums, _ in self._requests():
            for split in splits:
                self.selection.study.splits.expect(split, split_columns(self.selection, self._within), sums)

    def cells(self) -> Cells:
        edges = self.steps[self._first :]
        extra = int(self.form == "product_limit")
        shape = (self.selection.strata.height * self.rows_a_stratum, len(edges) - 1 + extra)
        dense, times = {}, None
        for splits, sums, prefix in self._requests():
            split = split_strata(self.selection, splits, sums, self._within)
            rows = split.intervals
            flat = self._row(rows) * shape[1] + rows["interval"].to_numpy() - 1 - self._first
            for name in rows.drop("stratum", "interval", "__within0", strict=False).columns:
                summed = np.bincount(flat, rows[name].cast(pl.Float64).to_numpy(), shape[0] * shape[1])
                dense[name.replace("potential", prefix)] = summed.astype(float).reshape(shape)
            if split.times is not None:
                members = split.members.with_columns(row=self._row(split.members))
                at_times = split.times.with_columns(step=pl.col("j").cast(pl.Int64) - self._first)
                times = TimeSums.of(at_times, members, dense, np.array(edges, dtype=float))
        dense = {name: values[:, : len(edges) - 1] for name, values in dense.items()}
        return Cells(dense, edges, self.spec.breaks, self.form, times)

    def standardised(self, with_unbanded: Cells, whole: Cells, limits: Limits) -> pl.DataFrame:
        """Each method's standardised survival, from the cells and their sums by stratum."""
        settings, standards = self.spec.standardise, self.standards
        assert settings and standards
        bands, by_band = standards.bands, with_unbanded.without_last_of(self.rows_a_stratum)
        if settings.method == "brenner":
            return pl.concat(brenner(by_band, bands, method, limits) for method in self.methods)
        whole = by_band.pooled(np.ones_like(bands.shares)) if self.selection.not_standardised else whole
        reach = self.selection.once(self.selection.longest_possible, "reach") if settings.sparse else None
        return pl.concat(direct(by_band, whole, bands, method, limits, reach) for method in self.methods)

    def deaths_of_cohort(self, cohort: Window) -> Floats:
        """By stratum and step, the deaths of those diagnosed in a window, with squared weights."""
        assert cohort.first and cohort.last
        splits = splits_of(
            self.selection, self.steps, population=False, diagnosed_in=(cohort.first.year, cohort.last.year)
        )
        rows = split_strata(self.selection, splits, ["observed"], []).intervals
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
