"""Robust covariance: the inverse information on both sides of the variance of the clusters' summed scores.

A likelihood takes part by giving its `Scores`. There is no correction for few clusters, as in R's survival and SAS.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from registry_surv.arrays import Floats, Integers
from registry_surv.errors import count_of
from registry_surv.stats.regression.design import Coefficient
from registry_surv.stats.regression.optimise import Fit, FitError

Scores = Callable[[Integers], Floats]
"""For some rows of the data, each one's part of the gradient for one unit of its weight."""

_ROWS_AT_ONCE = 8192
_NO_VARIANCE = 1e-10


class Clusters:
    """Independent clusters of rows. The weights are sampling weights, and not frequencies."""

    def __init__(self, labels: Integers, weight: Floats) -> None:
        self.number = np.unique(labels, return_inverse=True)[1]
        self.weight = weight
        self.sizes = np.bincount(self.number, weight)

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def effective(self) -> float:
        """The number of equal clusters that would be as informative."""
        return float(self.sizes.sum() ** 2 / (self.sizes @ self.sizes))

    def totals(self, scores: Scores, rows: Integers | None = None) -> Iterator[tuple[Integers, Floats]]:
        """Clusters and the weighted sums of their scores, a few at a time, so that all scores are never held."""
        rows = np.arange(len(self.number)) if rows is None else rows
        rows = rows[np.argsort(self.number[rows], kind="stable")]
        carried: Floats | float = 0.0
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            stop = start + _ROWS_AT_ONCE
            part = rows[start:stop]
            numbers, firsts = np.unique(self.number[part], return_index=True)
            sums = np.add.reduceat(scores(part) * self.weight[part, None], firsts)
            sums[0] += carried
            if stop < len(rows) and self.number[rows[stop]] == numbers[-1]:
                numbers, sums, carried = numbers[:-1], sums[:-1], sums[-1]
            else:
                carried = 0.0
            yield numbers, sums

    def variance(self, scores: Scores) -> Floats:
        """The covariance of the gradient."""
        return np.asarray(sum(sums.T @ sums for _, sums in self.totals(scores)))

    def robust(self, fit: Fit, scores: Scores, names: Sequence[object]) -> Fit:
        """The fit with the robust covariance, or a FitError where there is none. `names` has the coefficients."""
        if not len(names):
            return fit
        if len(self) <= len(names):
            raise FitError(
                "unusable_data",
                f"robust errors need more clusters than coefficients, and there are {count_of(len(self), 'cluster')} "
                f"for {count_of(len(names), 'coefficient')}. Use smaller clusters or fewer terms.",
            )
        variance = self.variance(scores)
        root = fit.se[:, None] * np.linalg.cholesky(fit.covariance / np.outer(fit.se, fit.se))
        ratios, directions = np.linalg.eigh(root.T @ variance @ root)
        if not ratios[0] > _NO_VARIANCE * self.weight.mean():
            # The scores of a level add up to 0, so those of its only cluster do, and its error would be too small.
            culprit = names[int((np.abs(root @ directions[:, 0]) / fit.se).argmax())]
            raise FitError(
                "not_estimable",
                f"there is no robust error for {culprit}, as when a level or its reference level "
                "lies within one cluster. Merge the level with another or drop the term.",
                [culprit.term] if isinstance(culprit, Coefficient) else [],
            )
        return replace(fit, covariance=fit.covariance @ variance @ fit.covariance, model_based=fit.covariance)
