"""The marginal likelihood of an excess-hazard model in which each unit multiplies the hazard by exp(tau z).

z is standard normal. So tau is a coefficient like any other, its sign does not matter, and 0 is no boundary.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from registry_surv.arrays import Floats, Integers
from registry_surv.stats.regression.rate_likelihood import RateLikelihood
from registry_surv.stats.regression.unit_likelihood import Posterior, UnitLikelihood

_DEGREE = 3  # a score is so nearly a cubic in z that this many polynomials carry its variance


@dataclass(frozen=True)
class RandomIntercept:
    """Called with the coefficients and then tau, gives the log-likelihood, its gradient and the information."""

    fixed: RateLikelihood
    unit: Integers
    """Of each covariate pattern, from 0."""

    @cached_property
    def count(self) -> int:
        return int(self.unit.max()) + 1

    @cached_property
    def _by_unit(self) -> tuple[Integers, Integers]:
        """The order that sorts the deaths by unit, and their units in that order."""
        unit = self.unit[self.fixed.deaths.cell // self.fixed.grid.shape[1]]
        order = np.argsort(unit, kind="stable")
        return order, unit[order]

    def units(self, beta: Floats) -> UnitLikelihood:
        (order, unit), deaths = self._by_unit, self.fixed.deaths
        of_deaths, of_patterns = [], []
        for (block, hazard), (_, cell) in zip(self.fixed.grid.hazards(beta), self.fixed.deaths_in_blocks, strict=True):
            of_deaths.append(hazard.take(cell))
            of_patterns.append(np.einsum("ip,pi->p", hazard, self.fixed.exposure[block.rows]))
        expected = np.bincount(self.unit, np.concatenate(of_patterns), self.count).astype(float)
        return UnitLikelihood(
            unit, deaths.weight[order], deaths.rate[order], np.concatenate(of_deaths)[order], expected
        )

    def column_sums(self, beta: Floats) -> Floats:
        """By unit, the sum of each column of the design over the excess deaths that are expected at u = 0."""
        sums = np.zeros((self.count, len(beta)))
        for block, hazard in self.fixed.grid.hazards(beta):
            expected = hazard * self.fixed.exposure[block.rows].T
            sums[:, block.columns] += block.sums_by(self.unit[block.rows], self.count, [expected])[0]
        return sums

    def __call__(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """The information is Louis's: the posterior mean of that given u, less the posterior variance of the score."""
        beta, size = parameters[:-1], len(parameters)
        units = self.units(beta)
        posterior = units.posterior(float(parameters[-1]))
        z, ratio = posterior.z, np.exp(np.clip(posterior.u, -300, 300))
        polynomials = list(_orthonormal(posterior))
        weights = [posterior.mass * each for each in (np.ones_like(z), *polynomials)]
        scores, curvatures = np.zeros((1 + _DEGREE, len(units.unit))), np.zeros((2, len(units.unit)))
        slope, curvature = -ratio * units.expected, ratio * units.expected
        for node in np.flatnonzero(posterior.mass.max(axis=1) > 1e-13):
            share = units.shares(np.log(ratio[node]))
            spread = share * (1 - share)
            slope[node] += units.summed(share)
            curvature[node] -= units.summed(spread)
            for total, weight in zip(scores, weights, strict=True):
                total += share * units.of_deaths(weight[node])
            for total, weight in zip(curvatures, (posterior.mass, posterior.mass * z), strict=True):
                total += spread * units.of_deaths(weight[node])

        means = [(weight * ratio).sum(axis=0) for weight in (*weights, posterior.mass * z)]
        gradient, information = np.zeros(size), np.zeros((size, size))
        projected = np.zeros((_DEGREE, self.count, size))
        projected[:, :, -1] = [posterior.mean(each * z * slope) for each in polynomials]
        gradient[-1] = posterior.mean(z * slope).sum()
        beyond = posterior.variance(z * slope) - (projected[:, :, -1] ** 2).sum(axis=0)
        information[-1, -1] = (posterior.mean(z * z * curvature) - beyond).sum()
        in_cells = np.empty((3 + _DEGREE, len(units.unit)))
        in_cells[:, self._by_unit[0]] = np.vstack([scores, curvatures]) * units.weight
        for (block, hazard), (which, cell) in zip(
            self.fixed.grid.hazards(beta), self.fixed.deaths_in_blocks, strict=True
        ):
            unit, expected = self.unit[block.rows], hazard * self.fixed.exposure[block.rows].T
            # Each is what the deaths add, less what the person-time takes away.
            score, *moments, plain, with_z = (
                np.bincount(cell, own, expected.size).reshape(expected.shape) - expected * mean[unit]
                for own, mean in zip(in_cells[:, which], [*means[:-1], means[0], means[-1]], strict=True)
            )
            gradient[block.columns] += block.sum(score)
            information[np.ix_(block.columns, block.columns)] -= block.gram(plain)
            information[-1, block.columns] -= block.sum(with_z)
            projected[:, :, block.columns] += block.sums_by(unit, self.count, moments)
        information[:, -1] = information[-1]
        return posterior.log_likelihood, gradient, information - sum(each.T @ each for each in projected)


def _orthonormal(posterior: Posterior) -> Iterator[Floats]:
    """At the nodes, the polynomials in z from degree 1 that are orthonormal under each unit's posterior."""
    earlier: Sequence[Floats] = [np.ones_like(posterior.z)]
    for _ in range(_DEGREE):
        own = earlier[-1] * (posterior.z - posterior.mode)
        own -= sum(each * posterior.mean(own * each) for each in earlier)
        earlier = [*earlier, own / np.sqrt(posterior.mean(own**2))]
        yield earlier[-1]
