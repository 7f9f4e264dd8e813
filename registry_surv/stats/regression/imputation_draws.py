"""Regressions that draw missing values. Each draw first takes coefficients from their posterior."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.random import Generator

from registry_surv.arrays import Floats
from registry_surv.stats.regression.optimise import Evaluation, maximise

_DONORS = 5
# Wide enough to leave a real effect alone, and it keeps a level that a predictor determines from running to infinity.
_PRIOR_SD, _PRIOR_SD_OF_INTERCEPT = 2.5, 10.0


@dataclass(frozen=True)
class Multinomial:
    """Logistic regression of codes 0, 1, ... on predictors of about unit size, the first of them the intercept."""

    estimate: Floats
    root: Floats
    """A square root of the posterior covariance."""

    @classmethod
    def of(cls, x: Floats, codes: Floats, start: Floats | None = None) -> "Multinomial":
        others, width = int(codes.max()), x.shape[1]
        chosen = codes == np.arange(1, others + 1)[:, None]
        precision = np.tile(np.append(_PRIOR_SD_OF_INTERCEPT, np.full(width - 1, _PRIOR_SD)) ** -2, others)

        def posterior(beta: Floats) -> Evaluation:
            log_chances = _log_probabilities(beta, x)
            chances = np.exp(log_chances[1:])
            information = np.zeros((others, width, others, width))
            for a, b in combinations_with_replacement(range(others), 2):
                information[a, :, b] = information[b, :, a] = (x.T * (chances[a] * ((a == b) - chances[b]))) @ x
            value = log_chances[codes.astype(int), np.arange(len(codes))].sum() - precision @ beta**2 / 2
            gradient = ((chosen - chances) @ x).ravel() - precision * beta
            return value, gradient, information.reshape(len(beta), -1) + np.diag(precision)

        fit = maximise(posterior, np.zeros(others * width) if start is None else start)
        return cls(fit.estimate, np.asarray(np.linalg.cholesky(fit.covariance), dtype=float))

    def draw(self, x: Floats, random: Generator) -> Floats:
        beta = self.estimate + self.root @ random.standard_normal(len(self.estimate))
        up_to = np.exp(_log_probabilities(beta, x)).cumsum(axis=0)
        return np.asarray((random.random(len(x)) > up_to[:-1]).sum(axis=0), dtype=float)


def _log_probabilities(beta: Floats, x: Floats) -> Floats:
    odds = np.vstack([np.zeros(len(x)), beta.reshape(-1, x.shape[1]) @ x.T])
    odds -= odds.max(axis=0)
    return np.asarray(odds - np.log(np.exp(odds).sum(axis=0)))


@dataclass(frozen=True)
class Linear:
    """Normal regression under a flat prior. With `matching`, a draw is a known value with a near prediction."""

    estimate: Floats
    root: Floats
    squares: float
    df: int
    values: Floats
    predicted: Floats
    """Of the known `values`, in rising order."""
    matching: bool

    @classmethod
    def of(cls, x: Floats, values: Floats, matching: bool) -> "Linear":
        sizes, axes = np.linalg.eigh(x.T @ x)
        kept = sizes > 1e-10 * sizes[-1]
        root = axes[:, kept] / np.sqrt(sizes[kept])
        estimate = root @ (root.T @ (x.T @ values))
        predicted = x @ estimate
        squares = float(np.sum((values - predicted) ** 2))
        order = np.argsort(predicted, kind="stable")
        return cls(estimate, root, squares, len(values) - int(kept.sum()), values[order], predicted[order], matching)

    def draw(self, x: Floats, random: Generator) -> Floats:
        sd = np.sqrt(self.squares / random.chisquare(self.df))
        mean: Floats = x @ (self.estimate + sd * self.root @ random.standard_normal(self.root.shape[1]))
        return self._match(mean, random) if self.matching else mean + random.normal(0, sd, len(x))

    def _match(self, mean: Floats, random: Generator) -> Floats:
        ranked, donors = self.predicted, min(_DONORS, len(self.predicted))
        # The nearest donors are neighbours in rank: a window slides up while the next one is nearer than its first.
        first = np.searchsorted((ranked[:-donors] + ranked[donors:]) / 2, mean)
        tie = ranked[first + random.integers(donors, size=len(mean))]
        # Any patient with the same prediction would have served, and many have when the predictors are few.
        rounding = 1e-12 * np.abs(ranked).max()
        low, high = np.searchsorted(ranked, tie - rounding), np.searchsorted(ranked, tie + rounding, "right")
        return np.asarray(self.values[random.integers(low, high)])


@dataclass(frozen=True)
class JointNormal:
    """The maximum-likelihood mean and covariance of incomplete columns, and the data with expected values filled in."""

    mean: Floats
    covariance: Floats
    expected: Floats

    @classmethod
    def of(cls, data: Floats) -> "JointNormal":
        """By EM (Dempster, Laird and Rubin 1977). NaN is missing."""
        centre, spread = np.nanmean(data, axis=0), np.nanstd(data, axis=0)
        spread[spread == 0] = 1.0
        filled = np.nan_to_num((data - centre) / spread)
        patterns, pattern_of = np.unique(np.isnan(data), axis=0, return_inverse=True)
        groups = [(np.flatnonzero(pattern_of == index), gap) for index, gap in enumerate(patterns) if gap.any()]
        mean, covariance = np.zeros(len(centre)), np.eye(len(centre))
        for _ in range(500):
            unexplained = np.zeros_like(covariance)
            for rows, gap in groups:
                across = covariance[np.ix_(~gap, gap)]
                slopes = np.linalg.pinv(covariance[np.ix_(~gap, ~gap)], 1e-10) @ across
                filled[np.ix_(rows, gap)] = mean[gap] + (filled[np.ix_(rows, ~gap)] - mean[~gap]) @ slopes
                unexplained[np.ix_(gap, gap)] += len(rows) * (covariance[np.ix_(gap, gap)] - across.T @ slopes)
            mean, before = filled.mean(axis=0), covariance
            covariance = ((filled - mean).T @ (filled - mean) + unexplained) / len(filled)
            if np.abs(covariance - before).max() < 1e-9:
                break
        return cls(centre + spread * mean, covariance * np.outer(spread, spread), centre + spread * filled)
