"""Weighted means of patients' curves. A profile is a mixture of one, and patients who are alike are taken once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from registry_surv.analyses.flexible.design import SplineDesign
from registry_surv.arrays import Floats
from registry_surv.stats.population import Population
from registry_surv.stats.regression.delta import Predicted

_SHRINKING = 3.0 ** -np.arange(14)
_NARROW = 0.21  # a panel's width over its start; curves are nearly straight in log time on such a panel

_CELLS_AT_ONCE = 200_000  # patterns by times: arrays that stay in the processor's cache
_MOST_OWN_BENDS = 6  # among more birthdays and New Years than this, the errors of integration cancel


@dataclass(frozen=True)
class Panels:
    """Gauss-Legendre nodes and weights, for integrals over time since diagnosis."""

    nodes: Floats
    weights: Floats

    @classmethod
    def of(cls, start: float, ends: ArrayLike, bends: ArrayLike) -> "Panels":
        """Panels shrink towards 0, where the hazard may be infinite, and stop at every one of `ends` and `bends`."""
        last = np.max(ends)
        edges = np.concatenate([[start], np.ravel(ends), np.ravel(bends), last * _SHRINKING, np.linspace(0, last, 11)])
        edges = np.unique(edges[(edges >= start) & (edges <= last)])
        low, half, nodes, weights = edges[:-1], np.diff(edges) / 2, [], []
        for points, chosen in ((3, 2 * half < _NARROW * low), (5, 2 * half >= _NARROW * low)):
            places, shares = np.polynomial.legendre.leggauss(points)
            nodes.append(low[chosen, None] + half[chosen, None] * (1 + places))
            weights.append(half[chosen, None] * shares)
        all_nodes, all_weights = (np.concatenate([part.ravel() for part in parts]) for parts in (nodes, weights))
        order = np.argsort(all_nodes)
        return cls(all_nodes[order], all_weights[order])

    def up_to(self, ends: ArrayLike) -> Floats:
        """For each end, the weights of the integral that stops there."""
        return np.asarray(self.weights * (self.nodes < np.reshape(ends, (-1, 1))))


class TimeGrid:
    """The time-dependent parts of the model at some times, which all patients share."""

    def __init__(self, design: SplineDesign, beta: Floats, times: ArrayLike) -> None:
        given = np.atleast_1d(np.asarray(times, dtype=float))
        self.source, self.begun = design.source, given > 0
        self.times = np.where(self.begun, given, 1.0)
        self.parts, self.slope_parts = (design.time_parts(self.times, slope=slope) for slope in (False, True))
        spread = design.spread(beta)
        self.effects, self.slope_effects = spread @ self.parts, spread @ self.slope_parts
        """Each covariate column's coefficient at each time, and the slope of that."""


class PatientCurves:
    """The curves of some patterns, which are the rows of each array, given survival to the one time of `origin`."""

    def __init__(self, matrix: Floats, grid: TimeGrid, origin: TimeGrid) -> None:
        self._matrix, self._grid, self._origin = matrix, grid, origin
        self._cumulative, self._at_origin = (np.exp(matrix @ each.effects) * each.begun for each in (grid, origin))

    @cached_property
    def survival(self) -> Floats:
        return np.asarray(np.exp(self._at_origin - self._cumulative))

    @cached_property
    def hazard(self) -> Floats:
        return np.asarray(self._cumulative * (self._matrix @ (self._grid.slope_effects / self._grid.times)))

    def _lifted(self, by_predictor: Floats, parts: Floats) -> Floats:
        return np.asarray((by_predictor.T @ self._matrix)[:, self._grid.source] * parts.T)

    def total(self, terms: Floats, by_hazard: Floats | None = None) -> Predicted:
        """The sum over patterns of `terms`, which are in proportion to survival, and have that slope in the hazard."""
        grid, by_predictor = self._grid, -terms * self._cumulative
        gradient = np.zeros((terms.shape[1], len(grid.source)))
        if by_hazard is not None:
            by_predictor += by_hazard * self.hazard
            gradient += self._lifted(by_hazard * self._cumulative, grid.slope_parts / grid.times)
        if self._origin.begun.any():
            gradient += self._lifted(terms * self._at_origin, self._origin.parts)
        return Predicted(terms.sum(axis=0), gradient + self._lifted(by_predictor, grid.parts))


@dataclass(frozen=True)
class MeanCurve:
    """The share alive at each time, and the rates at which that falls."""

    alive: Predicted
    modelled_deaths: Predicted
    other_deaths: Predicted
    expected: Floats

    @property
    def deaths(self) -> Predicted:
        return self.modelled_deaths + self.other_deaths


@dataclass(frozen=True)
class Mixture:
    """Distinct covariate patterns (`matrix`), with shares that add up to 1 and the `patients` behind each.

    Each curve runs from `start`. With a `population`, the curves are those of death from any cause.
    """

    design: SplineDesign
    beta: Floats
    matrix: Floats
    share: Floats
    patients: Floats
    start: float
    population: Population | None = None

    def grid(self, times: ArrayLike) -> TimeGrid:
        return TimeGrid(self.design, self.beta, times)

    def chunks(self, times: Floats, start: float) -> Iterator[tuple[slice, Floats]]:
        """Some patterns, and their shares times their expected survival from `start` to each of the rising times."""
        size = max(_CELLS_AT_ONCE // len(times), 4096 if self.population else 1)
        for rows in (slice(first, first + size) for first in range(0, len(self.share), size)):
            if self.population is None:
                yield rows, self.share[rows, None]
            else:
                hazard = self.population.take(rows).cumulative_hazard(np.append(start, times))
                yield rows, self.share[rows, None] * np.exp(hazard[:, :1] - hazard[:, 1:])

    def curve(self, times: Floats) -> MeanCurve:
        """The mean curve at rising times, none of them before `start`."""
        grid, origin = self.grid(times), self.grid(self.start)
        alive = modelled = others = Predicted(np.zeros(len(times)), np.zeros((len(times), len(self.beta))))
        expected = np.zeros(len(times))
        for rows, weight in self.chunks(times, self.start):
            own = PatientCurves(self.matrix[rows], grid, origin)
            surviving = weight * own.survival
            alive += own.total(surviving)
            modelled += own.total(surviving * own.hazard, surviving)
            expected += weight.sum(axis=0)
            if self.population:
                others += own.total(surviving * self.population.take(rows).rate_at(times[:, None]).T)
        return MeanCurve(alive, modelled, others, expected)

    def negative_hazards(self, times: Floats) -> Floats:
        """The number of patients whose modelled hazard is below 0 at each time."""
        grid, size = self.grid(times), max(_CELLS_AT_ONCE // len(times), 1)
        counts = (
            self.patients[first : first + size] @ (self.matrix[first : first + size] @ grid.slope_effects < -1e-9)
            for first in range(0, len(self.share), size)
        )
        return np.asarray(sum(counts) * grid.begun)

    def panels(self, start: float, ends: ArrayLike) -> Panels:
        """Quadrature panels that end wherever the curves bend: at the knots, and where a population rate changes."""
        bends = [self.design.knots]
        if self.population:
            changes = np.unique(np.round(-np.append(self.population.age, self.population.year) % 1, 9))
            own = changes if len(changes) <= _MOST_OWN_BENDS else changes[:0]
            bends.append(np.add.outer(np.arange(np.max(ends) + 1), [0, *own]).ravel())
        return Panels.of(start, ends, np.concatenate(bends))
