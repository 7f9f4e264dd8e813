"""A hazard that is constant within each interval, on a grid of covariate patterns by intervals.

Every column of the design is a patient's part times a time part, so the model's matrix is never built: a million
patients in 120 intervals would need tens of gigabytes for it.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from registry_surv.arrays import Floats, Integers
from registry_surv.stats.regression.design import Coefficient, Design

_CELLS_IN_CACHE = 65_536


class HazardGrid:
    """`patterns` has the patients' covariates, and `intervals` the columns that change with time."""

    def __init__(self, design: Design, patterns: pl.DataFrame, intervals: pl.DataFrame) -> None:
        self.design, self.shape = design, (patterns.height, intervals.height)
        own = [
            tuple(part for part in each.parts if part[0].factor.column not in intervals.columns)
            for each in design.coefficients
        ]
        distinct = dict(zip(own, design.coefficients, strict=True))
        parts = tuple(Coefficient(each.term, key) for key, each in distinct.items())
        self.patient = Design(parts, design.bases).matrix(patterns)
        self.time = design.matrix(intervals, partial=True)
        self.part = np.array([list(distinct).index(key) for key in own])
        changes = np.array([key != each.parts for key, each in zip(own, design.coefficients, strict=True)])
        self.changing = {int(part): np.flatnonzero(changes & (self.part == part)) for part in set(self.part[changes])}

    def blocks(self, beta: Floats) -> Iterator[tuple[slice, Floats]]:
        """The hazard in every interval, for one run of patterns after another."""
        effects = self._effects(beta)
        size = max(_CELLS_IN_CACHE // max(effects.shape), 1)
        for start in range(0, self.shape[0], size):
            rows = slice(start, min(start + size, self.shape[0]))
            yield rows, np.exp(self.patient[rows] @ effects)

    def hazard(self, beta: Floats) -> Floats:
        return np.vstack([hazard for _, hazard in self.blocks(beta)])

    def hazard_of(self, beta: Floats, patterns: Integers) -> Floats:
        return np.asarray(np.exp(self.patient[patterns] @ self._effects(beta)))

    def _effects(self, beta: Floats) -> Floats:
        effects = np.zeros((self.patient.shape[1], self.shape[1]))
        np.add.at(effects, self.part, (self.time * beta).T)
        return effects

    def sum(self, rows: slice, weight: Floats) -> Floats:
        """X'w over the cells of these patterns."""
        return np.asarray(((self.patient[rows].T @ weight)[self.part] * self.time.T).sum(axis=1))

    def row_sums(self, patterns: Integers, weight: Floats) -> Floats:
        """X'w over the intervals, for each of these patterns by itself."""
        return np.asarray(self.patient[patterns][:, self.part] * (weight @ self.time))

    def gram(self, rows: slice, weight: Floats) -> Floats:
        """X'WX over the cells of these patterns."""
        patient = self.patient[rows]
        gram = ((patient.T * weight.sum(axis=1)) @ patient)[np.ix_(self.part, self.part)]
        for part, columns in self.changing.items():
            crossed = (((patient.T * patient[:, part]) @ weight)[self.part] * self.time.T) @ self.time[:, columns]
            gram[:, columns], gram[columns] = crossed, crossed.T
        return np.asarray(gram)

    def mean_survival(self, beta: Floats, widths: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """The weighted mean of the patterns' survival to the end of each interval, and its gradient."""
        share = weight / weight.sum()
        survival, gradient = np.zeros(len(widths)), np.zeros((len(widths), len(beta)))
        for rows, hazard in self.blocks(beta):
            increments, patient = hazard * widths, self.patient[rows]
            cumulative = np.cumsum(increments, axis=1)
            alive = np.exp(-cumulative) * share[rows, None]
            slope = ((alive * cumulative).T @ patient)[:, self.part]
            for part, columns in self.changing.items():
                slope[:, columns] = np.tril((alive.T * patient[:, part]) @ increments) @ self.time[:, columns]
            survival += alive.sum(axis=0)
            gradient -= slope
        return survival, gradient
