"""Cox's discrete logistic likelihood for tied times (TIES=DISCRETE in SAS, "exact" in R)."""

from dataclasses import replace

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.stats.regression.cox import CoxSums, PartialLikelihood, RiskRows, Ties
from registry_surv.stats.regression.design import Design
from registry_surv.stats.regression.optimise import FitError

_MOST_OPERATIONS = 3e9


class DiscreteLikelihood(PartialLikelihood):
    """Residuals and the baseline hazard stay Breslow's, at this likelihood's coefficients."""

    def set_weights(self, weight: Floats) -> None:
        super().set_weights(weight)
        if (self.weight != np.rint(self.weight)).any():
            raise FitError("unsuitable_model", "`ties: discrete` needs whole-number weights. Use `ties: efron`.")
        at_risk = np.zeros_like(self.deaths)
        for block in self.sets.blocks:
            at_risk[block.slots] += block.at_risk(self.x, self.weight)[:, 0]
        if self.deaths @ at_risk * len(self.centre) ** 2 > _MOST_OPERATIONS:
            raise FitError(
                "unsuitable_model", "the risk sets are too large for `ties: discrete`. `ties: efron` comes close to it."
            )

    def score(self, sums: CoxSums, multiplier: Floats) -> Floats:
        return multiplier @ (self.observed[:, 1:] - self._means)

    def information(self, sums: CoxSums, multiplier: Floats) -> Floats:
        return np.tensordot(multiplier, self._covariances, axes=1)

    def _risk_sums(self, beta: Floats) -> CoxSums:
        self._means = np.zeros((len(self.deaths), len(beta)))
        self._covariances = np.zeros((len(self.deaths), len(beta), len(beta)))
        log_likelihood = float(beta @ self._total)
        for slot in np.flatnonzero(self.deaths):
            rows = np.flatnonzero((self.sets.first <= slot) & (slot <= self.sets.last))
            x = (self.x[np.repeat(rows, self.weight[rows].astype(int))] * self.shapes[slot])[:, 1:].T.copy()
            log_total, self._means[slot], self._covariances[slot] = _subsets(x, beta, round(self.deaths[slot]))
            log_likelihood -= log_total
        return replace(super()._risk_sums(beta), log_likelihood=log_likelihood)


def partial_likelihood(design: Design, follow_up: RiskRows, ties: Ties) -> PartialLikelihood:
    return (DiscreteLikelihood if ties == "discrete" else PartialLikelihood)(design, follow_up, ties)


def _subsets(x: Floats, beta: Floats, size: int) -> tuple[float, Floats, Floats]:
    """Over all subsets of `size` rows: the log of the summed risk, and the mean and covariance of their summed x.

    The recursion of Gail, Lubin and Rubinstein (1981): a subset that ends at a row is that row added to a smaller
    subset of the rows before it. Each round is rescaled, since the sums soon overflow.
    """
    risk, width = np.exp(beta @ x), x.shape[1] - size + 1
    total, first, second = np.ones(width), np.zeros((len(x), width)), np.zeros((len(x), len(x), width))
    log_total = 0.0
    for taken in range(size):
        r, z = risk[taken : taken + width], x[:, taken : taken + width]
        scale = r @ total
        log_total, r = log_total + np.log(scale), r / scale
        grown = first + z * total
        second = np.cumsum(r * (second + z[:, None] * grown + first[:, None] * z), axis=-1)
        total, first = np.cumsum(r * total), np.cumsum(r * grown, axis=-1)
    return log_total, first[:, -1], second[..., -1] - np.outer(first[:, -1], first[:, -1])
