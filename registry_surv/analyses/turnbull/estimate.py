"""Turnbull's (1976) maximum-likelihood survival curve from times known only to lie in intervals (lower, upper].

EM steps alternate with steps of the iterative convex minorant algorithm (Wellner and Zhan 1997), since EM alone
crawls towards the many masses that are 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import isotonic_regression

from registry_surv.arrays import Floats, Integers

MOST_INTERVALS_WITH_ERRORS = 4000
_MOST_STEPS = 20_000
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class TurnbullCurve:
    """The intervals (start, end] that can hold mass, and the survival after each. An exact time has start = end."""

    start: Floats
    end: Floats
    mass: Floats
    survival: Floats
    se: Floats
    """NaN after the last interval, and throughout when there are more than MOST_INTERVALS_WITH_ERRORS."""
    log_likelihood: float
    converged: bool


@dataclass(frozen=True)
class _Likelihood:
    """Each distinct observation has probability F[stop] - F[first], where F[j] is the mass of the first j intervals."""

    first: Integers
    stop: Integers
    weight: Floats
    size: int

    def value(self, cumulative: Floats) -> float:
        chance = self._chance(cumulative)
        return float(self.weight @ np.log(chance)) if chance.min() > 0 else -np.inf

    def gradient(self, cumulative: Floats) -> Floats:
        terms = self.weight / self._chance(cumulative)
        return np.asarray(np.bincount(self.stop, terms, self.size) - np.bincount(self.first, terms, self.size), float)

    def pull(self, cumulative: Floats) -> Floats:
        """EM's factor for each mass. At the maximum none exceeds 1."""
        return -np.cumsum(self.gradient(cumulative))[:-1] / float(self.weight.sum())

    def minorant_step(self, cumulative: Floats) -> Floats:
        """A Newton step on the diagonal of the information, made monotone, and halved until it gains."""
        terms = self.weight / self._chance(cumulative) ** 2
        curvature = (np.bincount(self.stop, terms, self.size) + np.bincount(self.first, terms, self.size))[1:-1]
        target = isotonic_regression(cumulative[1:-1] + self.gradient(cumulative)[1:-1] / curvature, weights=curvature)
        step = np.concatenate([[0], target.x.clip(0, 1), [1]]) - cumulative
        least = self.value(cumulative) * (1 + 1e-15)
        for halvings in range(12):
            if self.value(moved := cumulative + step / 2**halvings) >= least:
                return np.asarray(moved)
        return cumulative

    def variances(self, cumulative: Floats) -> Floats:
        """Of the free values of F, from the observed information. Intervals without mass stay in as parameters."""
        terms = self.weight / self._chance(cumulative) ** 2
        information = np.zeros((self.size, self.size))
        information[self.first, self.stop] = information[self.stop, self.first] = -terms
        np.fill_diagonal(information, -information.sum(axis=1))
        root = cholesky(information[1:-1, 1:-1], lower=True)
        return np.asarray((solve_triangular(root, np.eye(len(root)), lower=True) ** 2).sum(axis=0))

    def _chance(self, cumulative: Floats) -> Floats:
        return cumulative[self.stop] - cumulative[self.first]


def turnbull(lower: Floats, upper: Floats, weight: Floats) -> TurnbullCurve:
    """`upper` is infinity for a right-censored time and equals `lower` for an exact one. Weights are above 0."""
    start, end, likelihood = _innermost_intervals(lower, upper, weight)
    cumulative, converged = np.linspace(0, 1, likelihood.size), len(start) == 1
    for _ in range(0 if converged else _MOST_STEPS):
        mass = np.diff(cumulative).clip(0) * likelihood.pull(cumulative)
        cumulative = likelihood.minorant_step(np.append(0, np.cumsum(mass)) / mass.sum())
        if converged := bool(likelihood.pull(cumulative).max() < 1 + _TOLERANCE):
            break
    se, mass = np.full(len(start), np.nan), np.diff(cumulative)
    if 1 < len(start) <= MOST_INTERVALS_WITH_ERRORS:
        se[:-1] = np.sqrt(likelihood.variances(cumulative))
    survival = np.append(1 - cumulative[1:-1], 0.0)
    return TurnbullCurve(start, end, mass * (mass > 1e-12), survival, se, likelihood.value(cumulative), converged)


def _innermost_intervals(lower: Floats, upper: Floats, weight: Floats) -> tuple[Floats, Floats, _Likelihood]:
    """The places where a lower end is followed at once by an upper end."""
    times, rank = np.unique(np.concatenate([lower, upper]), return_inverse=True)
    # At one time, an exact observation opens, then intervals close, then other intervals open.
    opens, closes = 3 * rank[: len(lower)] + 2 * (lower < upper), 3 * rank[len(lower) :] + 1
    ends = np.union1d(opens, closes)
    is_upper = ends % 3 == 1
    innermost = np.flatnonzero(~is_upper[:-1] & is_upper[1:])
    start, end, size = ends[innermost], ends[innermost + 1], len(innermost) + 1
    pairs = np.searchsorted(start, opens) * size + np.searchsorted(end, closes, side="right")
    distinct, which = np.unique(pairs, return_inverse=True)
    likelihood = _Likelihood(distinct // size, distinct % size, np.bincount(which, weight).astype(float), size)
    return times[start // 3], times[end // 3], likelihood
