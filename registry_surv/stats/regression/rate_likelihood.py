"""The likelihoods of Poisson regression and of the four excess-hazard models, which are one formula.

With h = exp(x beta), each is a sum over deaths of ln(rate + h), less the sum over cells of person-time x h. Estève
has each death's own population rate, the Poisson models that of its cell, and plain Poisson regression none. The
binomial model of Hakulinen and Tenkanen has ln(1 - exp(-k (rate + h))) for a death in an interval of width k.
"""

from dataclasses import dataclass, replace

import numpy as np

from registry_surv.arrays import Floats, Integers
from registry_surv.stats.regression.hazard_grid import HazardGrid


@dataclass(frozen=True)
class Deaths:
    """`cell` is pattern x intervals + interval, in rising order. `width` is given for the binomial model only."""

    cell: Integers
    weight: Floats
    rate: Floats
    width: Floats | None = None

    def terms(self, which: slice, hazard: Floats) -> tuple[float, Floats, Floats]:
        """Their log-likelihood, and its first and minus its second derivative in the log of each one's hazard."""
        weight, total = self.weight[which], self.rate[which] + hazard
        if self.width is None:
            share = hazard / total
            return float(weight @ np.log(total)), weight * share, -weight * share * self.rate[which] / total
        width = self.width[which]
        dying = -np.expm1(-width * total)
        slope = width * hazard * (1 - dying) / dying
        return float(weight @ np.log(dying)), weight * slope, weight * slope * (width * hazard / dying - 1)


@dataclass(frozen=True)
class RateLikelihood:
    """Called with coefficients, gives the log-likelihood, its gradient and the observed information."""

    grid: HazardGrid
    exposure: Floats
    deaths: Deaths

    def __call__(self, beta: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, information = 0.0, np.zeros(len(beta)), np.zeros((len(beta), len(beta)))
        for rows, hazard in self.grid.blocks(beta):
            which, cell = self._deaths_in(rows)
            gained, slope, curvature = self.deaths.terms(which, hazard.ravel()[cell])
            expected = self.exposure[rows] * hazard
            value += gained - expected.sum()
            gradient += self.grid.sum(rows, _on_grid(cell, slope, hazard) - expected)
            information += self.grid.gram(rows, _on_grid(cell, curvature, hazard) + expected)
        return value, gradient, information

    def within(self, beta: Floats, intervals: Floats) -> tuple[Floats, Floats]:
        """The gradient and the information of the intervals that are marked with a 1."""
        deaths = replace(self.deaths, weight=self.deaths.weight * intervals[self.deaths.cell % len(intervals)])
        return RateLikelihood(self.grid, self.exposure * intervals, deaths)(beta)[1:]

    def excess_shares(self, beta: Floats) -> tuple[Integers, Floats]:
        """The cells that have deaths, and the share of them that the model, and not the population, explains."""
        hazard = np.concatenate([hazard.ravel()[self._deaths_in(rows)[1]] for rows, hazard in self.grid.blocks(beta)])
        cells, place = np.unique(self.deaths.cell, return_inverse=True)
        weight = self.deaths.weight
        return cells, np.bincount(place, weight * hazard / (hazard + self.deaths.rate)) / np.bincount(place, weight)

    def check_rank(self) -> None:
        blocks = self.grid.blocks(np.zeros(len(self.grid.design)))
        self.grid.design.check_rank(np.sum([self.grid.gram(rows, self.exposure[rows]) for rows, _ in blocks], axis=0))

    def start(self) -> Floats:
        """A constant hazard that explains all the deaths. From above, the likelihood is concave along the way."""
        start = np.zeros(len(self.grid.design))
        start[0] = np.log(self.deaths.weight.sum() / self.exposure.sum())
        return start

    def _deaths_in(self, rows: slice) -> tuple[slice, Integers]:
        first, stop = rows.start * self.grid.shape[1], rows.stop * self.grid.shape[1]
        which = slice(*np.searchsorted(self.deaths.cell, [first, stop]))
        return which, self.deaths.cell[which] - first


def _on_grid(cell: Integers, values: Floats, like: Floats) -> Floats:
    return np.bincount(cell, values, like.size).astype(float, copy=False).reshape(like.shape)
