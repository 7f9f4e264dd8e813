"""Cox's partial likelihood, with Breslow's or Efron's treatment of ties.

Each column is a patient's part times a function of time, so time-dependent terms need no copy of the patients
for each event time. A slot is one event time of one stratum. Arrays have a first column of ones, then the design's.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.stats.regression.design import Design, patterns_of
from registry_surv.stats.regression.optimise import Fit, FitError
from registry_surv.stats.regression.risk_sets import RiskBlock, risk_sets
from registry_surv.stats.regression.terms import TIME

Ties = Literal["breslow", "efron", "discrete"]

MONOTONE = "a level that has no events, or a covariate that orders the events perfectly (a monotone likelihood)"
_ROWS_IN_CACHE = 2048
_LARGEST_PREDICTOR = 250.0  # such a row is all of a risk set or none of it, and its risk squared is still a number
_LARGEST_EXCESS = 1e6  # beyond it, the rounding error of such a set shows in the standard errors
_ROWS_CODED_AT_ONCE = 32_768
_MOST_TIED_EVENTS = 50_000_000


@dataclass(frozen=True)
class RiskRows:
    """Rows at risk on (entry, exit]. `stratum` numbers the baseline hazards from 0."""

    entry: Floats
    exit: Floats
    event: Flags
    weight: Floats
    stratum: Integers
    covariates: pl.DataFrame
    sampled: bool = False
    """Whether the weights are sampling weights, which never count as copies of a row."""


@dataclass(frozen=True)
class CoxSums:
    """The risk sets at one value of the coefficients. `dying` has only the slots in `tied`.

    Efron's method takes a fraction f of the dying out of the denominator for each tied death. `hazard` is the sum
    over a slot's deaths of (1, f) / denominator, and `squared` that of (1, f, f^2) / denominator^2.
    """

    beta: Floats
    risk: Floats
    at_risk: Floats
    tied: Integers
    dying: Floats
    hazard: Floats
    squared: Floats
    log_likelihood: float

    def covariate_sums(self, whole: Floats, part: Floats) -> Floats:
        """For each slot, `whole` times the covariates' sum at risk, less `part` times their sum over the dying."""
        sums = whole[:, None] * self.at_risk[:, 1:]
        sums[self.tied] -= part[self.tied, None] * self.dying[:, 1:]
        return sums


class PartialLikelihood:
    """Called with coefficients, gives the log-likelihood, its gradient and the information."""

    def __init__(self, design: Design, follow_up: RiskRows, ties: Ties) -> None:
        self.design, self.follow_up, self.ties = design, follow_up, ties
        covariates = follow_up.covariates.select(pl.all(), pl.Series("", follow_up.event))  # never without a height
        varying = [each for each in design.coefficients if TIME in each.term.columns]
        self.varying = [1 + design.coefficients.index(each) for each in varying]
        interacting = sorted({column for each in varying for column in each.term.columns} - {TIME})
        pattern = patterns_of(covariates, interacting)[1]
        self.sets = risk_sets(follow_up.entry, follow_up.exit, follow_up.event, follow_up.stratum, pattern)

        columns, rows = design.with_intercept(), covariates[self.sets.order]
        self.x = np.empty((rows.height, len(columns)))
        for start in range(0, rows.height, _ROWS_CODED_AT_ONCE):
            part = slice(start, start + _ROWS_CODED_AT_ONCE)
            self.x[part] = columns.matrix(rows[part], partial=True)
        # Centring leaves the likelihood as it is, and keeps exp() and the sums of squares accurate.
        # An outlier would drag the centre away from everyone else.
        usual = design.in_bulk(rows)
        usual |= not usual.any()
        weight = follow_up.weight[self.sets.order] * usual
        self.centre = np.append(0.0, (weight @ self.x)[1:] / weight.sum())
        self.x -= self.centre
        times = pl.DataFrame({TIME: self.sets.time})
        shape = (len(self.sets.time), len(columns))
        self.shapes = columns.matrix(times, partial=True) if varying else np.broadcast_to(1.0, shape)
        spread = np.einsum("ij,ij,i->j", self.x, self.x, usual / usual.sum())
        spread *= (self.shapes**2).mean(axis=0) if varying else 1
        self._spread = np.maximum(spread, 1e-12 * self.centre**2)[1:]
        self._each_slot = self.sets.deaths_in(np.arange(shape[0]))
        self.set_weights(follow_up.weight)

    def set_weights(self, weight: Floats) -> None:
        """Whole-number weights are copies of a row, also among tied deaths. Others follow R's weighted Efron."""
        self.weight = weight[self.sets.order]
        self._last: CoxSums | None = None
        self._information: Floats | None = None
        self.observed = self._each_slot(self.x, self.weight)
        self.deaths = self.observed[:, 0]
        if self.varying:
            self.observed *= self.shapes
        if self.ties == "efron":
            slot, died = self.sets.last[self.sets.event], self.weight[self.sets.event]
            are_copies = not self.follow_up.sampled and (died == np.rint(died)).all()
            counts = np.bincount(slot, died if are_copies else died > 0).astype(np.intp)
            if counts.sum() > _MOST_TIED_EVENTS:
                raise FitError(
                    "unsuitable_model", "the weights add up to too many events for Efron's method. Use `ties: breslow`."
                )
        else:
            counts = (self.deaths > 0).astype(np.intp)
        self._tied = np.flatnonzero(counts > 1)
        self._each_tied_slot = self.sets.deaths_in(self._tied) if len(self._tied) else None
        self._slot = np.repeat(np.arange(len(counts)), counts)
        self._fraction = (np.arange(len(self._slot)) - (np.cumsum(counts) - counts)[self._slot]) / counts[self._slot]
        self._share = self.deaths[self._slot] / counts[self._slot]
        self._total = np.ones(len(counts)) @ self.observed[:, 1:]

    def __call__(self, beta: Floats) -> tuple[float, Floats, Floats]:
        sums, ones = self.sums(beta), np.ones(len(self.deaths))
        if self._information is None:
            self._information = self.information(sums, ones)
        return sums.log_likelihood, self.score(sums, ones), self._information

    def check_rank(self, beta: Floats) -> None:
        self.design.check_rank(self(beta)[2], self._spread * self.deaths.sum())

    def fit(self, start: Floats | None = None) -> Fit:
        return self.design.fit(self, np.zeros(len(self.design)) if start is None else start, MONOTONE)

    def sums(self, beta: Floats) -> CoxSums:
        """The risk sets' sums. The last are kept, because tests, residuals and curves all ask for the same ones."""
        if self._last is None or not np.array_equal(beta, self._last.beta):
            self._last = self._information = None
            self._last = self._risk_sums(beta.copy())
        return self._last

    def score(self, sums: CoxSums, multiplier: Floats) -> Floats:
        """The sum over slots of `multiplier` times the covariates of the dying, less those expected."""
        whole, part = sums.hazard * multiplier
        return np.asarray(multiplier @ self.observed - whole @ sums.at_risk + part[sums.tied] @ sums.dying)[1:]

    def information(self, sums: CoxSums, multiplier: Floats) -> Floats:
        """The sum over slots of `multiplier` times the covariance within the risk set."""
        (whole, part), weighted = sums.hazard * multiplier, self.weight * sums.risk
        expected, changing = np.empty(len(weighted)), np.zeros((len(self.centre), len(self.varying)))
        for block in self.sets.blocks:
            effect = self.time_effect(block, sums.beta)
            expected[block.rows] = block.accumulate(whole[block.slots] * effect, part[block.slots] * effect)
            if self.varying:
                shapes, own = self.shapes[block.slots], self.x[block.rows.start, self.varying]
                by_slot = shapes[:, self.varying] * (whole[block.slots] * effect)[:, None]
                changing += (block.at_risk(self.x, weighted) * shapes).T @ by_slot * own
        total = _gram(self.x, weighted * expected)
        if self.varying:
            dead = np.flatnonzero(self.sets.event & (part[self.sets.last] != 0))
            tie_correction = self.weight[dead] * self.risk_at_exit(dead, sums.beta) * part[self.sets.last[dead]]
            changing -= _gram(self.at_exit(dead), tie_correction)[:, self.varying]
            total[:, self.varying], total[self.varying] = changing, changing.T
        squared = sums.squared * multiplier
        crossed = (sums.at_risk[sums.tied].T * squared[1, sums.tied]) @ sums.dying
        means = _gram(sums.at_risk, squared[0]) - crossed - crossed.T + _gram(sums.dying, squared[2, sums.tied])
        return np.asarray(total - means)[1:, 1:]

    def time_effect(self, block: RiskBlock, beta: Floats) -> Floats:
        """The factor by which the time-dependent terms multiply the block's hazard at each of its slots."""
        if not self.varying:
            return np.ones(1)
        effects = np.append(0.0, beta)[self.varying] * self.x[block.rows.start, self.varying]
        return np.asarray(np.exp(self.shapes[block.slots, self.varying] @ effects))

    def at_exit(self, rows: Integers) -> Floats:
        """The centred covariates of some rows, with time-dependent terms as they stood at the last slot of each."""
        return self.x[rows] * self.shapes[self.sets.last[rows]] if self.varying else self.x[rows]

    def risk_at_exit(self, rows: Integers, beta: Floats) -> Floats:
        return np.exp(_bounded(self.at_exit(rows) @ np.append(0.0, beta)))

    def _risk_sums(self, beta: Floats) -> CoxSums:
        fixed = np.append(0.0, beta)
        fixed[self.varying] = 0.0
        predictor = self.x @ fixed
        bounded = _bounded(predictor)
        risk = np.exp(bounded)
        weighted, blocks = self.weight * risk, self.sets.blocks
        if len(blocks) == 1 and not self.varying:
            at_risk = blocks[0].at_risk(self.x, weighted)
        else:
            at_risk = np.zeros(self.shapes.shape)
            for block in blocks:
                effect = self.time_effect(block, beta)
                at_risk[block.slots] += block.at_risk(self.x, weighted) * effect[:, None]
                if self.varying:
                    weighted[block.rows] *= effect[block.last]  # from here on it serves only for the dying
            at_risk *= self.shapes
        dying, dying_risk = np.zeros((0, len(fixed))), np.zeros(len(at_risk))
        if self._each_tied_slot:
            dying = self._each_tied_slot(self.x, weighted) * self.shapes[self._tied]
            dying_risk[self._tied] = dying[:, 0]
        denominator = at_risk[:, 0][self._slot] - self._fraction * dying_risk[self._slot]

        def by_slot(terms: Floats, powers: int) -> Floats:
            sums = np.zeros((powers, len(at_risk)))
            for power in range(powers if len(dying) else 1):
                sums[power], terms = np.bincount(self._slot, terms, len(at_risk)), terms * self._fraction
            return sums

        shares = self._share / denominator
        value = float(beta @ self._total - self._share @ np.log(denominator))
        value -= self._clipped_excess(predictor - bounded, at_risk[:, 0])
        return CoxSums(
            beta, risk, at_risk, self._tied, dying, by_slot(shares, 2), by_slot(shares / denominator, 3), value
        )

    def _clipped_excess(self, excess: Floats, at_risk: Floats) -> float:
        """What bounding the predictors took from the log denominators. NaN unless one outlier is all of such a set."""
        if not len(rows := np.flatnonzero(excess)):
            return 0.0
        slots = np.flatnonzero((self.deaths > 0) & (np.abs(np.log(at_risk)) > 0.8 * _LARGEST_PREDICTOR))
        joins, leaves = np.searchsorted(slots, [self.sets.first[rows], self.sets.last[rows] + 1])
        count, total = (
            np.cumsum(np.bincount(joins, each, len(slots) + 1) - np.bincount(leaves, each, len(slots) + 1))[:-1]
            for each in (np.ones(len(rows)), excess[rows])
        )
        lost_in_rounding = np.abs(total) > _LARGEST_EXCESS
        return np.nan if (count > 1).any() or lost_in_rounding.any() else float(self.deaths[slots] @ total)


def _bounded(predictor: Floats) -> Floats:
    return predictor.clip(-_LARGEST_PREDICTOR, _LARGEST_PREDICTOR)


def _gram(x: Floats, weight: Floats) -> Floats:
    """X'WX, a few rows at a time, so that the weighted copy never leaves the processor's cache."""
    total = np.zeros((x.shape[1], x.shape[1]))
    for start in range(0, len(x), _ROWS_IN_CACHE):
        rows = slice(start, start + _ROWS_IN_CACHE)
        total += (x[rows] * weight[rows, None]).T @ x[rows]
    return total
