"""What the error of a random-intercept model's own parameters adds to that of each unit's effect, and tau's limits.

A posterior that takes tau as known is too narrow, and has no width at all where tau is estimated as 0. So the model is
tried at each tau that the data allow. The intercept is integrated out at each, and tau has a flat prior.
"""

from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.stats.regression.unit_likelihood import Posterior, UnitLikelihood, last_where

HIGHEST_TAU = 2.0
"""Units a standard deviation apart would differ sevenfold."""
_NEGLIGIBLE = 5.0  # a fall in the log-likelihood
_STEP = 0.9  # in standard errors of tau squared


@dataclass(frozen=True)
class _AtTau:
    """The model at one tau, with the intercept at its best. `level` is the intercept's shift plus a unit's u."""

    tau: float
    log_likelihood: float
    shrinkage: Floats
    level: Floats
    variance: Floats
    """Of u, were the intercept known."""
    intercept_variance: float

    @classmethod
    def of(cls, posterior: Posterior) -> "_AtTau":
        tau, mean, shrinkage = posterior.tau, posterior.mean(posterior.u), posterior.variance(posterior.z)
        score, information = mean.sum() / tau**2, max((1 - shrinkage).sum() / tau**2, 1e-6)
        restricted = posterior.log_likelihood + score**2 / information / 2 - np.log(information) / 2
        return cls(
            tau, restricted, shrinkage, mean + shrinkage * score / information, shrinkage * tau**2, 1 / information
        )

    def next_tau(self, sign: int) -> float:
        precision = (1 - self.shrinkage) / self.tau**2
        squared = self.tau**2 + sign * _STEP * np.sqrt(2 / max((precision**2).sum(), 1e-12))
        return min(float(np.sqrt(max(squared, self.tau**2 / 4))), self.tau + HIGHEST_TAU / 4)


@dataclass(frozen=True)
class NormalMixture:
    """Each unit's posterior over tau, as a normal one at each tau. Arrays have taus by units.

    It may have one long tail: a unit that could be an outlier is pulled in at a small tau, and not at a large one.
    """

    weights: Floats
    means: Floats
    variances: Floats

    def squared_error(self, estimate: Floats) -> Floats:
        return np.asarray(self.weights @ ((self.means - estimate) ** 2 + self.variances))

    def centile(self, share: float) -> Floats:
        from scipy.special import ndtr

        sd = np.sqrt(self.variances)
        ends = (self.means - 8 * sd).min(axis=0), (self.means + 8 * sd).max(axis=0)
        return last_where(lambda u: self.weights @ ndtr((u - self.means) / sd) < share, *ends)


@dataclass(frozen=True)
class Uncertainty:
    """On the scale of u."""

    level: NormalMixture
    """Of a unit's own log hazard."""
    contrast: NormalMixture
    """Of that less the mean over the units."""
    mean: float
    """The mean squared error of that mean."""
    tau_limits: tuple[float, float]
    """From the restricted likelihood. The upper is NaN if it is above `HIGHEST_TAU`."""


def uncertainty(units: UnitLikelihood, fitted: Posterior, information: Floats, z: float) -> Uncertainty:
    """`information` is roughly each unit's on its u."""
    least = 0.1 * float((information**2).sum() + 16) ** -0.25  # all but 0, where the formulas would divide by it
    tried = [_AtTau.of(units.posterior(max(fitted.tau, least)))]
    enough = max(_NEGLIGIBLE, z**2 / 2 + 1)
    for sign in (-1, 1):
        last = tried[0]
        while (last.tau > least if sign < 0 else last.tau < HIGHEST_TAU) and last.log_likelihood > max(
            each.log_likelihood for each in tried
        ) - enough:
            tau = last.next_tau(sign)
            tried.append(last := _AtTau.of(units.posterior(least if tau < 3 * least and sign < 0 else tau)))
    tried.sort(key=lambda each: each.tau)
    taus, values = np.array([[each.tau, each.log_likelihood] for each in tried]).T
    weights = np.exp(values - values.max()) * np.diff([taus[0], *(taus[1:] + taus[:-1]) / 2, taus[-1]])
    weights /= weights.sum()
    levels, variances, shrinkage = (
        np.array([getattr(each, name) for each in tried]) for name in ("level", "variance", "shrinkage")
    )
    count, of_intercept = len(information), np.array([[each.intercept_variance] for each in tried])
    shared, pull = variances.sum(axis=1, keepdims=True) / count**2, shrinkage.mean(axis=1, keepdims=True)
    centre = levels.mean(axis=1, keepdims=True)
    level = NormalMixture(weights, levels, variances + shrinkage**2 * of_intercept)
    apart = variances * (1 - 2 / count) + shared + (shrinkage - pull) ** 2 * of_intercept
    contrast = NormalMixture(weights, levels - centre, apart)
    mean = float(NormalMixture(weights, centre, shared + pull**2 * of_intercept).squared_error(np.zeros(1))[0])
    lower, upper = _limits(taus, values, 1 / (1 + float(information.mean())), z)
    return Uncertainty(level, contrast, mean, (min(lower, fitted.tau), upper))


def _limits(taus: Floats, values: Floats, variance: float, z: float) -> tuple[float, float]:
    """`variance` is a typical unit's error. The likelihood is smoothest in the log of that plus tau squared."""
    x = np.log(taus**2 + variance)
    fine = np.linspace(x[:-1], x[1:], 200, axis=1)
    # A cubic through the four nearest points, since importing SciPy's splines takes longer than most fits.
    near = (slice(first, first + 4) for first in np.clip(np.arange(len(fine)) - 1, 0, max(len(x) - 4, 0)))
    cubics = (np.polynomial.Polynomial.fit(x[rows], values[rows], len(x[rows]) - 1) for rows in near)
    curve = np.concatenate([cubic(points) for cubic, points in zip(cubics, fine, strict=True)])
    inside = np.flatnonzero(curve >= curve.max() - z**2 / 2)
    lower, upper = np.sqrt((np.exp(fine.ravel()[inside[[0, -1]]]) - variance).clip(0))
    return (lower if inside[0] else 0.0), (upper if inside[-1] < len(curve) - 1 else np.nan)


def widened(estimate: Floats, limits: tuple[Floats, Floats], variance: Floats, z: float) -> tuple[Floats, Floats]:
    """Limits on the scale of u with a further variance. Those of a ratio of 0 stay as they are."""
    is_finite = np.isfinite(estimate)
    centre, further = np.where(is_finite, estimate, 0), z * np.sqrt(np.maximum(variance, 0))
    lower, upper = (
        np.where(is_finite, centre + sign * np.hypot(limit - centre, further), limit)
        for sign, limit in zip((-1, 1), limits, strict=True)
    )
    return lower, upper
