"""The likelihood of each unit's own log hazard ratio u, given the rest of an excess-hazard model; and its posterior.

A unit is an area or a hospital. Its log-likelihood is the sum over its deaths of ln(rate + h e^u), less e^u times
the excess deaths that the model expects of it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from registry_surv.arrays import Floats, Integers

# The trapezoid rule converges very fast on a smooth density. Its nodes are in standard deviations from the mode, and
# spread out in the tails: with few excess deaths the left one is the prior's, and far longer than the curvature says.
_STEP, _BEND = 0.55, 3.0
_EVEN: Floats = np.linspace(-12 * _STEP, 12 * _STEP, 25)
_LOWEST, _HIGHEST = -30.0, 30.0  # log ratios that stand for 0 and for infinity


def _spread(even: Floats) -> Floats:
    return np.asarray(_BEND * np.sinh(even / _BEND))


@cache
def _integrals() -> tuple[Floats, Floats]:
    """Fine points, and the part of each node's mass that lies below each (Whittaker's interpolation)."""
    from scipy.special import sici

    fine = np.linspace(_EVEN[0], _EVEN[-1], 1001)
    return _spread(fine), 0.5 + sici(np.pi * (fine[:, None] - _EVEN) / _STEP)[0] / np.pi


@dataclass(frozen=True)
class Posterior:
    """Of z = u / tau, whose prior is the standard normal. Arrays have nodes by units."""

    tau: float
    mode: Floats
    scale: Floats
    mass: Floats
    log_likelihood: float
    """Of all the units, with u integrated out."""

    @cached_property
    def z(self) -> Floats:
        return np.asarray(self.mode + np.outer(_spread(_EVEN), self.scale))

    @property
    def u(self) -> Floats:
        return self.tau * self.z

    def mean(self, values: Floats) -> Floats:
        return np.asarray((self.mass * values).sum(axis=0))

    def variance(self, values: Floats) -> Floats:
        return self.mean((values - self.mean(values)) ** 2)

    def centile(self, share: float) -> Floats:
        """Of u."""
        points, below = _integrals()
        found = np.empty(len(self.mode))
        for start in range(0, len(found), 1000):
            # The interpolation ripples faintly in the tails.
            rising = np.maximum.accumulate(below @ self.mass[:, start : start + 1000], axis=0)
            found[start : start + 1000] = [np.interp(share, own, points) for own in rising.T]
        return self.tau * (self.mode + self.scale * found)


@dataclass(frozen=True)
class UnitLikelihood:
    """The deaths are sorted by `unit`, with each one's weight, population rate and excess hazard at u = 0."""

    unit: Integers
    weight: Floats
    rate: Floats
    hazard: Floats
    expected: Floats
    """By unit, the excess deaths at u = 0."""

    @cached_property
    def _counts(self) -> Integers:
        return np.bincount(self.unit, minlength=len(self.expected))

    def of_deaths(self, by_unit: Floats) -> Floats:
        return np.repeat(by_unit, self._counts)

    def summed(self, by_death: Floats) -> Floats:
        """Weighted sums by unit."""
        sums, counts = np.zeros(len(self.expected)), self._counts
        sums[counts > 0] = np.add.reduceat(self.weight * by_death, (np.cumsum(counts) - counts)[counts > 0])
        return sums

    def __call__(self, u: Floats) -> Floats:
        total = self.of_deaths(ratio := np.exp(u))
        total *= self.hazard
        total += self.rate
        return np.asarray(self.summed(np.log(total, out=total)) - ratio * self.expected)

    def shares(self, u: Floats) -> Floats:
        """The chance that each death is an excess one."""
        excess = self.of_deaths(np.exp(u))
        excess *= self.hazard
        return np.divide(excess, excess + self.rate, out=excess)

    def slope(self, u: Floats) -> Floats:
        return np.asarray(self.summed(self.shares(u)) - np.exp(u) * self.expected)

    def posterior(self, tau: float) -> Posterior:
        mode, scale = self._mode(tau)
        z = mode + np.outer(_spread(_EVEN), scale)
        density = np.array([self(np.clip(tau * each, -300, 300)) for each in z]) - z**2 / 2
        mass = np.exp(density - (top := density.max(axis=0))) * np.cosh(_EVEN / _BEND)[:, None]
        total = mass.sum(axis=0)
        integrals = top + np.log(total * scale * _STEP / np.sqrt(2 * np.pi))
        return Posterior(tau, mode, scale, mass / total, float(integrals.sum()))

    def _mode(self, tau: float) -> tuple[Floats, Floats]:
        """The posterior mode of z, and a standard deviation from the curvature there."""
        z = np.zeros(len(self.expected))
        for _ in range(60):
            shares = self.shares(tau * z)
            squares, surplus = self.summed(shares**2), self.summed(shares) - np.exp(tau * z) * self.expected
            # The curvature is squares - surplus, which can be below 0 on the way up.
            precision = 1 + tau**2 * (squares - np.minimum(surplus, 0))
            step = (tau * surplus - z) / precision
            z += step / np.maximum(np.abs(tau * step), 1)
            if (step**2 * precision).max() < 1e-4:
                break
        return z, precision**-0.5

    def own_estimates(self, z: float) -> Iterator[Floats]:
        """Each unit's maximum, and then its two likelihood-ratio limits. Minus infinity is a ratio of 0."""
        lowest, highest = (np.full(len(self.expected), end) for end in (_LOWEST, _HIGHEST))
        # The likelihood is concave in the ratio, so each has one root.
        estimate = last_where(lambda u: self.slope(u) > 0, lowest, highest)
        least = self(estimate) - z**2 / 2
        limits = (last_where(lambda u: self(u) > least, estimate, end) for end in (lowest, highest))
        for u in (estimate, *limits):
            yield np.where(self.expected > 0, np.where(u < _LOWEST + 1, -np.inf, u), np.nan)


def last_where(holds: Callable[[Floats], np.ndarray], near: Floats, far: Floats) -> Floats:
    """By bisection, the last point on the way from `near` to `far` at which a condition holds."""
    for _ in range(26):
        inside = holds(middle := (near + far) / 2)
        near, far = np.where(inside, middle, near), np.where(inside, far, middle)
    return (near + far) / 2
