"""Fine and Gray's (1999) model: Cox's, in which those who died of another cause stay at risk with a falling weight.

The weight at t of one who died at T is C(t-) / C(T-), where C is the Kaplan-Meier curve of censoring. It is a patient's
part times a function of time, so running sums take the place of a row for each patient and time.
"""

from dataclasses import replace

import numpy as np

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.stats.regression.cox import PartialLikelihood, RiskRows
from registry_surv.stats.regression.design import Design
from registry_surv.stats.regression.optimise import Fit
from registry_surv.stats.regression.risk_sets import BinSums, RiskBlock
from registry_surv.stats.timeline import ratio


class _RetainingBlock(RiskBlock):
    """`followed` counts each row's slots up to its exit. At a later slot it weighs `retained` times `uncensored`."""

    def __init__(self, followed: Integers, event: Flags, retained: Floats, uncensored: Floats) -> None:
        super().__init__(slice(0, len(event)), np.zeros_like(followed), np.maximum(followed - 1, 0), event)
        self._followed, self._retained, self._uncensored = followed, retained, uncensored
        rows = np.flatnonzero((retained > 0) & (followed < len(uncensored)))
        self._joining = BinSums(rows, followed[rows], (len(uncensored), len(event)), retained[rows])

    def at_risk(self, x: Floats, weight: Floats) -> Floats:
        dead = np.cumsum(self._joining(x, weight), axis=0) * self._uncensored[:, None]
        return np.asarray(super().at_risk(x, weight * (self._followed > 0)) + dead)

    def accumulate(self, increments: Floats, tie_correction: Floats) -> Floats:
        """Ties are Breslow's, so there is no correction."""
        none = np.zeros_like(increments[:1])
        until = np.concatenate([none, np.cumsum(increments, axis=0)])
        after = np.concatenate([np.cumsum((increments.T * self._uncensored).T[::-1], axis=0)[::-1], none])
        return np.asarray(until[self._followed] + (after[self._followed].T * self._retained).T)


class SubdistributionLikelihood(PartialLikelihood):
    """For one baseline, terms that do not change with time, and no late entry. Weights are frequencies."""

    def __init__(self, design: Design, data: RiskRows, competing: Flags) -> None:
        super().__init__(design, replace(data, exit=np.where(competing, np.inf, data.exit)), "breslow")
        times, place = np.unique(data.exit, return_inverse=True)
        at_risk = np.cumsum(np.bincount(place, data.weight)[::-1])[::-1]
        censored = np.bincount(place, data.weight * ~(data.event | competing))
        uncensored = np.append(1.0, np.cumprod(1 - censored / at_risk))
        sets = self.sets
        block = _RetainingBlock(
            np.searchsorted(sets.time, times, side="right")[place[sets.order]],
            sets.event,
            ratio(competing, uncensored[place])[sets.order],
            uncensored[np.searchsorted(times, sets.time)],
        )
        self.sets = replace(sets, blocks=[block])

    def fit(self, start: Floats | None = None) -> Fit:
        """With the sandwich covariance, since this is no true likelihood. It takes the curve of censoring as known."""
        fit = super().fit(start)
        sums, sets, (block,) = self.sums(fit.estimate), self.sets, self.sets.blocks
        steps = sums.hazard[0]
        expected = block.accumulate(steps, steps)
        self._scores = np.empty((len(fit.estimate), len(expected)))
        # A column at a time, since `score_residuals` would hold several copies of the design.
        for score, x, total in zip(self._scores, self.x.T[1:], sums.at_risk.T[1:], strict=True):
            mean = total / sums.at_risk[:, 0]
            score[:] = sets.event * (x - mean[sets.last]) - sums.risk * (
                x * expected - block.accumulate(steps * mean, steps)
            )
        variance = np.array([self._scores @ (self.weight * score) for score in self._scores])
        covariance = fit.covariance @ variance @ fit.covariance
        return replace(fit, covariance=covariance, model_based=fit.covariance)

    def incidence(self, fit: Fit, profiles: Floats, times: Floats) -> tuple[Floats, Floats]:
        """1 - exp(-H) and its sandwich error, by centred profile and time."""
        sums, sets = self.sums(fit.estimate), self.sets
        steps, means = sums.hazard[0], sums.at_risk[:, 1:] / sums.at_risk[:, :1]
        risk = np.exp(profiles @ fit.estimate)
        hazard, variance = np.zeros((2, len(profiles), len(times)))
        for number, time in enumerate(times):
            reached = sets.time <= time
            per_risk = reached / sums.at_risk[:, 0]
            on_baseline = sets.event * per_risk[sets.last]
            on_baseline -= sums.risk * sets.blocks[0].accumulate(per_risk * steps, steps)
            baseline = steps @ reached
            for place, slope in enumerate(profiles * baseline - (steps * reached) @ means):
                influence = on_baseline + slope @ fit.inverse_information @ self._scores
                variance[place, number] = self.weight @ influence**2
            hazard[:, number] = risk * baseline
        return -np.expm1(-hazard), np.exp(-hazard) * risk[:, None] * np.sqrt(variance)
