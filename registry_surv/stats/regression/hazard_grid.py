"""A hazard that is constant within each interval, on a grid of covariate patterns by intervals.

Every column of the design is a patient's part times a time part, so the model's matrix is never built: a million
patients in 120 intervals would need tens of gigabytes for it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.arrays import Floats, Integers
from registry_surv.stats.regression.design import Coefficient, Design

_PATTERNS_IN_CACHE = 8192
_MOST_CELLS_IN_A_BLOCK = 262_144


@dataclass(frozen=True)
class GridBlock:
    """A run of patterns. Sorted patterns share their levels, so most columns are 0 throughout, and are left out.

    Values on its cells are arrays of intervals by patterns.
    """

    rows: slice
    columns: Integers
    """The columns of the design that it has."""
    patient: Floats
    """The distinct parts of those columns that do not depend on time, by pattern."""
    part: Integers
    """Each column's row of `patient`."""
    time: Floats
    """Each column's time part, by interval."""
    changing: dict[int, Integers]
    """For a row of `patient`, its columns that change with time."""
    is_proportional: bool
    """Whether all its patterns' hazards change alike with time."""

    def hazard(self, beta: Floats) -> Floats:
        effects = np.zeros((len(self.patient), self.time.shape[1]))
        np.add.at(effects, self.part, self.time * beta[self.columns, None])
        if not self.is_proportional:
            return np.asarray(np.exp(effects.T @ self.patient))
        first_pattern = self.patient[:, 0] @ effects
        return np.outer(np.exp(first_pattern - first_pattern[0]), np.exp(effects[:, 0] @ self.patient))

    def sum(self, weight: Floats) -> Floats:
        """X'w over its cells."""
        total = (self.patient @ weight.sum(axis=0))[self.part]
        for part, columns in self.changing.items():
            total[columns] = self.time[columns] @ (weight @ self.patient[part])
        return np.asarray(total)

    def sums_by(self, group: Integers, count: int, weights: Sequence[Floats]) -> Floats:
        """For each of the weights, X'w over the cells of each of `count` groups of its patterns."""
        sums = np.empty((len(weights), len(self.columns), count))
        for own, weight in zip(sums, weights, strict=True):
            whole = weight.sum(axis=0)
            own[:] = np.array([np.bincount(group, part * whole, count) for part in self.patient])[self.part]
            for part, columns in self.changing.items():
                own[columns] = self.time[columns] @ [
                    np.bincount(group, each, count) for each in weight * self.patient[part]
                ]
        return sums.transpose(0, 2, 1)

    def gram(self, weight: Floats) -> Floats:
        """X'WX over its cells."""
        patient = self.patient
        gram = ((patient * weight.sum(axis=0)) @ patient.T)[np.ix_(self.part, self.part)]
        for part, columns in self.changing.items():
            crossed = (((patient * patient[part]) @ weight.T)[self.part] * self.time) @ self.time[columns].T
            gram[:, columns], gram[columns] = crossed, crossed.T
        return np.asarray(gram)


class HazardGrid:
    """`patterns` has the patients' covariates, and `intervals` the columns that change with time."""

    def __init__(self, design: Design, patterns: pl.DataFrame, intervals: pl.DataFrame) -> None:
        self.design, self.shape, self._patterns = design, (patterns.height, intervals.height), patterns
        own = [
            tuple(part for part in each.parts if part[0].factor.column not in intervals.columns)
            for each in design.coefficients
        ]
        distinct = dict(zip(own, design.coefficients, strict=True))
        self._patient = Design(tuple(Coefficient(each.term, key) for key, each in distinct.items()), design.bases)
        self._time = design.matrix(intervals, partial=True)
        self._part = np.array([list(distinct).index(key) for key in own])
        self._changes = np.array([key != each.parts for key, each in zip(own, design.coefficients, strict=True)])
        size = int(np.clip(_MOST_CELLS_IN_A_BLOCK // intervals.height, 1, _PATTERNS_IN_CACHE))
        self.blocks = [self._block(slice(start, start + size)) for start in range(0, patterns.height, size)]

    def _block(self, rows: slice) -> GridBlock:
        patient = self._patient.matrix(self._patterns[rows]).T
        columns = np.flatnonzero(np.asarray(patient.any(axis=1))[self._part])
        kept, part = np.unique(self._part[columns], return_inverse=True)
        patient, changes = patient[kept], self._changes[columns]
        changing = {int(each): np.flatnonzero(changes & (part == each)) for each in np.unique(part[changes])}
        is_proportional = not any(np.ptp(patient[each]) for each in changing)
        return GridBlock(rows, columns, patient, part, self._time.T[columns], changing, is_proportional)

    def hazards(self, beta: Floats) -> Iterator[tuple[GridBlock, Floats]]:
        return ((block, block.hazard(beta)) for block in self.blocks)

    def hazard(self, beta: Floats) -> Floats:
        """exp(X beta), by pattern and interval."""
        return np.vstack([hazard.T for _, hazard in self.hazards(beta)])

    def hazard_of(self, beta: Floats, patterns: Integers) -> Floats:
        return np.asarray(np.exp(self._columns_of(patterns) @ (self._time * beta).T))

    def row_sums(self, patterns: Integers, weight: Floats) -> Floats:
        """X'w over the intervals, for each of these patterns by itself."""
        return np.asarray(self._columns_of(patterns) * (weight @ self._time))

    def _columns_of(self, patterns: Integers) -> Floats:
        return self._patient.matrix(self._patterns[patterns])[:, self._part]

    def mean_survival(self, beta: Floats, widths: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """The weighted mean of the patterns' survival to the end of each interval, and its gradient."""
        share = weight / weight.sum()
        survival, gradient = np.zeros(len(widths)), np.zeros((len(widths), len(beta)))
        for block, hazard in self.hazards(beta):
            increments, patient = hazard * widths[:, None], block.patient
            cumulative = np.cumsum(increments, axis=0)
            alive = np.exp(-cumulative) * share[block.rows]
            slope = ((alive * cumulative) @ patient.T)[:, block.part]
            for part, columns in block.changing.items():
                slope[:, columns] = np.tril((alive * patient[part]) @ increments.T) @ block.time[columns].T
            survival += alive.sum(axis=1)
            gradient[:, block.columns] -= slope
        return survival, gradient
