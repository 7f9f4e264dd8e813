"""The likelihood of a model of the log cumulative (excess) hazard, with its exact derivatives.

With η that logarithm and η' its slope in log time, H = exp(η) and the hazard is H η' / t. A patient adds
d ln(rate + hazard) - H(exit) + H(entry) (Royston and Parmar 2002; Nelson, Lambert, Squire and Jones 2007).
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.analyses.flexible.design import SplineDesign
from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.cohort.subjects import Subjects

ROWS_AT_ONCE = 32_768


@dataclass(frozen=True)
class _Moments:
    """Patients at one time each. `columns` has a row for each coefficient, and `weight` is negative for an entry."""

    columns: Floats
    weight: Floats


@dataclass(frozen=True)
class _DeathMoments(_Moments):
    slopes: Floats
    """Of the columns that depend on time, which are the last."""
    time: Floats
    rate: Floats


class SplineLikelihood:
    """`rate` is the population's at each exit, or 0."""

    def __init__(self, design: SplineDesign, covariates: pl.DataFrame, subjects: Subjects, rate: Floats) -> None:
        self.design, self._covariates, self._subjects, self._rate = design, covariates, subjects, rate
        self._timed = slice(len(design.covariates), None)
        rows = np.arange(len(rate))
        chunks = np.split(rows, range(ROWS_AT_ONCE, len(rows), ROWS_AT_ONCE))
        self._parts = [part for chunk in chunks for _, part in self._moments(chunk, subjects.weight[chunk])]

    def _moments(self, rows: Integers, weight: Floats) -> list[tuple[Flags, _Moments]]:
        """These rows' deaths, censorings and late entries."""
        subjects, design = self._subjects, self.design
        patients = design.covariates.matrix(self._covariates[rows]).T
        entry, exit, died = subjects.entry[rows], subjects.exit[rows], subjects.event[rows]

        def columns(chosen: Flags, times: Floats, *, slope: bool = False) -> Floats:
            parts = design.time_parts(times[chosen], slope=slope)
            parts *= patients.compress(chosen, axis=1)[design.source]
            return parts[self._timed].copy() if slope else parts

        slopes, late = columns(died, exit, slope=True), entry > 0
        return [
            (died, _DeathMoments(columns(died, exit), weight[died], slopes, exit[died], self._rate[rows][died])),
            (~died, _Moments(columns(~died, exit), weight[~died])),
            (late, _Moments(columns(late, entry), -weight[late])),
        ]

    def __call__(self, beta: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, information, timed = 0.0, np.zeros(len(beta)), np.zeros((len(beta), len(beta))), self._timed
        for part in self._parts:
            cumulative = np.exp(beta @ part.columns)
            first, second = -part.weight * cumulative, part.weight * cumulative
            value += first.sum()
            if isinstance(part, _DeathMoments):
                slope = beta[timed] @ part.slopes
                total = part.rate + cumulative * slope / part.time
                if not (total > 0).all():
                    return -np.inf, gradient, information
                by_slope = cumulative / part.time / total
                share = by_slope * slope
                value += part.weight @ np.log(total)
                first += part.weight * share
                second += part.weight * share * (share - 1)
                gradient[timed] += part.slopes @ (part.weight * by_slope)
                mixed = part.columns @ (part.slopes * (part.weight * by_slope * (share - 1))).T
                information[:, timed] += mixed
                information[timed] += mixed.T
                information[timed, timed] += part.slopes @ (part.slopes * (part.weight * by_slope**2)).T
            gradient += part.columns @ first
            information += part.columns @ (part.columns * second).T
        return float(value), gradient, information

    def scores(self, beta: Floats, rows: Integers) -> Floats:
        """Each row's part of the gradient, for one unit of its weight."""
        scores = np.zeros((len(rows), len(beta)))
        for chosen, part in self._moments(rows, np.ones(len(rows))):
            cumulative = np.exp(beta @ part.columns)
            own = part.columns * (-part.weight * cumulative)
            if isinstance(part, _DeathMoments):
                slope = beta[self._timed] @ part.slopes
                by_slope = cumulative / (part.rate * part.time + cumulative * slope)
                own += part.columns * (by_slope * slope)
                own[self._timed] += part.slopes * by_slope
            scores[chosen] += own.T
        return scores

    def check_rank(self) -> None:
        gram = sum(part.columns @ part.columns.T for part in self._parts)
        self.design.whole.check_rank(np.asarray(gram))

    def start(self) -> Floats:
        """No effects, and a hazard that is positive at every death and explains a good part of them."""
        beta, rising = np.zeros(len(self.design.whole)), self.design.baseline.rising()
        beta[self._timed][: len(rising)] = rising
        exposure = sum(part.weight @ np.exp(beta @ part.columns) for part in self._parts)
        deaths = self._subjects.weight @ self._subjects.event
        beta[0] = np.log(deaths * (0.7 if self._rate.any() else 1) / exposure)
        return beta
