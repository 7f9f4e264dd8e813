"""The likelihoods of Poisson regression and of the four excess-hazard models, which are one formula.

With h = exp(x beta), each is a sum over deaths of ln(rate + h), less the sum over cells of person-time x h. Estève
has each death's own population rate, the Poisson models that of its cell, and plain Poisson regression none. The
binomial model of Hakulinen and Tenkanen has ln(1 - exp(-k (rate + h))) for a death in an interval of width k.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from registry_surv.arrays import Floats, Integers
from registry_surv.stats.regression.hazard_grid import GridBlock, HazardGrid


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
    """By pattern and interval. It is read fastest if it is stored by column."""
    deaths: Deaths

    def __call__(self, beta: Floats, within: Floats | None = None) -> tuple[float, Floats, Floats]:
        """With `within`, the gradient and the information are those of the intervals that are marked with a 1."""
        value, gradient, information = 0.0, np.zeros(len(beta)), np.zeros((len(beta), len(beta)))
        for (block, hazard), (which, cell) in zip(self.grid.hazards(beta), self.deaths_in_blocks, strict=True):
            gained, slope, curvature = self.deaths.terms(which, hazard.take(cell))
            # One array holds in turn each cell's expected deaths, minus its score, and its information.
            weight = np.multiply(hazard, self.exposure[block.rows].T, out=hazard)
            value += gained - weight.sum()
            np.subtract.at(weight.ravel(), cell, slope)
            gradient[block.columns] -= block.sum(weight if within is None else weight * within[:, None])
            np.add.at(weight.ravel(), cell, slope + curvature)
            gram = block.gram(weight if within is None else weight * within[:, None])
            information[np.ix_(block.columns, block.columns)] += gram
        return value, gradient, information

    def excess_shares(self, beta: Floats) -> tuple[Integers, Floats]:
        """The cells that have deaths, and the share of them that the model, and not the population, explains."""
        pairs = zip(self.grid.hazards(beta), self.deaths_in_blocks, strict=True)
        hazard = np.concatenate([hazard.take(cell) for (_, hazard), (_, cell) in pairs])
        weight, first = self.deaths.weight, np.flatnonzero(np.diff(self.deaths.cell, prepend=-1))
        excess = np.add.reduceat(weight * hazard / (hazard + self.deaths.rate), first)
        return self.deaths.cell[first], excess / np.add.reduceat(weight, first)

    def check_rank(self) -> None:
        gram = np.zeros((len(self.grid.design),) * 2)
        for block in self.grid.blocks:
            gram[np.ix_(block.columns, block.columns)] += block.gram(self.exposure[block.rows].T)
        self.grid.design.check_rank(gram)

    def start(self) -> Floats:
        """A constant hazard that explains all the deaths. From above, the likelihood is concave along the way."""
        start = np.zeros(len(self.grid.design))
        start[0] = np.log(self.deaths.weight.sum() / self.exposure.sum())
        return start

    @cached_property
    def deaths_in_blocks(self) -> list[tuple[slice, Integers]]:
        """For each block, its deaths, and their places among its cells."""
        pattern, interval = np.divmod(self.deaths.cell, self.grid.shape[1])

        def of(block: GridBlock) -> tuple[slice, Integers]:
            which = slice(*np.searchsorted(pattern, [block.rows.start, block.rows.stop]))
            return which, interval[which] * block.patient.shape[1] + pattern[which] - block.rows.start

        return list(map(of, self.grid.blocks))
