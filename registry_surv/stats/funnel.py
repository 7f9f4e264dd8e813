"""A funnel of units by their scores, with overdispersion and false discovery rates.

A unit's score U is its excess deaths less those that the model without units expects, and I is the variance of U.
A unit's own standard error would not do for I, since it moves with the estimate.
"""

from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.stats.regression.summary import chi_square_p


@dataclass(frozen=True)
class Funnel:
    """U / I, which is about the unit's hazard ratio less 1, is taken as normal with the variance 1 / I + tau^2."""

    deviation: Floats
    information: Floats
    mean: float
    tau: float

    @classmethod
    def of(cls, score: Floats, information: Floats) -> "Funnel":
        """By restricted maximum likelihood. A search over a grid cannot stop at a lesser maximum."""
        deviation = score / information
        taus = np.append(0, np.geomspace(1e-4, 1, 60) * (2 * np.ptp(deviation) + 1e-9))
        for _ in range(7):
            weight = 1 / (1 / information + taus[:, None] ** 2)
            mean = weight @ deviation / weight.sum(axis=1)
            misfit = (weight * (deviation - mean[:, None]) ** 2 - np.log(weight)).sum(axis=1)
            best = int(np.argmin(misfit + np.log(weight.sum(axis=1))))
            found = cls(deviation, information, float(mean[best]), float(taus[best]))
            taus = np.linspace(taus[max(best - 1, 0)], taus[min(best + 1, len(taus) - 1)], 11)
        return found

    @property
    def z(self) -> Floats:
        """Against no variation at all."""
        return np.asarray(self.deviation * np.sqrt(self.information))

    @property
    def overdispersed_z(self) -> Floats:
        return np.asarray((self.deviation - self.mean) / spread(self.information, self.tau))

    @property
    def cochran_q(self) -> float:
        return float(self.information @ (self.deviation - np.average(self.deviation, weights=self.information)) ** 2)

    def shrunk(self) -> tuple[Floats, Floats]:
        """The empirical Bayes estimates of the deviations, and their errors, which include that of the mean."""
        weight = spread(self.information, self.tau) ** -2
        own = self.tau**2 * weight
        variance = own / self.information + (1 - own) ** 2 / weight.sum()
        return self.mean + own * (self.deviation - self.mean), np.sqrt(variance)


def spread(information: Floats, tau: float) -> Floats:
    return np.asarray(np.sqrt(1 / information + tau**2))


def q_values(z: Floats) -> Floats:
    """Benjamini and Hochberg's, from two-sided p-values: the least false discovery rate at which each stands out."""
    p_values = chi_square_p(z**2, 1)
    order, q = np.argsort(-p_values), np.empty(len(z))
    q[order] = np.minimum.accumulate(p_values[order] * len(z) / np.arange(len(z), 0, -1))
    return q


def change_with_time(score: Floats, information: Floats) -> tuple[float, float]:
    """Whether the units' log ratios differ between early and late follow-up: a p-value, and the SD of the difference.

    The arrays have units by intervals, from the model with the units. A unit's effect may be over within months or
    start late, so follow-up is cut at a quarter, a half and three quarters of the information.
    """
    so_far, whole = np.cumsum(information, axis=1)[:, :-1], information.sum(axis=1)
    if not so_far.size:
        return np.nan, np.nan
    cuts = {int(np.abs(so_far.sum(axis=0) / whole.sum() - share).argmin()) for share in (0.25, 0.5, 0.75)}
    tests = []
    for cut in cuts:
        early = np.divide(so_far[:, cut], whole, np.zeros(len(whole)), where=whole > 0)
        surplus, variance = score[:, : cut + 1].sum(axis=1) - early * score.sum(axis=1), early * (1 - early) * whole
        # Sums of squares of counts have a longer tail than those of normal values, by about their variance.
        if (scatter := (2 * variance**2 + variance).sum()) > 0:
            squares, scale = (surplus**2).sum(), scatter / (2 * variance.sum())
            size = np.sqrt(max(squares - variance.sum(), 0) / (variance**2).sum())
            tests.append((min(len(cuts) * float(chi_square_p(squares / scale, variance.sum() / scale)), 1.0), size))
    return min(tests, default=(np.nan, np.nan))
