"""The likelihood of a model of the log cumulative (excess) hazard, with its exact derivatives.

With η that logarithm and η' its slope in log time, H = exp(η) and the hazard is H η' / t. A patient adds
d ln(rate + hazard) - H(exit) + H(entry) (Royston and Parmar 2002; Nelson, Lambert, Squire and Jones 2007).
A death at time 0 adds the log of the chance of dying by the first moment. As exact times, a heap of such deaths would
reward a spike in the hazard, and bend the spline.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.analyses.flexible.design import SplineDesign
from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.cohort.subjects import Subjects
from registry_surv.stats.regression.optimise import Evaluation, Objective

_ROWS_AT_ONCE = 16_384


@dataclass(frozen=True)
class _TimePoints:
    """Patients at one time each. `columns` has a row for each coefficient, and `weight` is negative for an entry."""

    columns: Floats
    weight: Floats


@dataclass(frozen=True)
class _DeathPoints(_TimePoints):
    slopes: Floats
    """Of the columns that depend on time, which are the last."""
    time: Floats
    rate: Floats


@dataclass(frozen=True)
class _EarlyDeaths(_TimePoints):
    """Deaths at some time up to this one."""

    population: Floats
    """The population's cumulative hazard by then."""

    def slope(self, cumulative: Floats) -> Floats:
        """The derivative of each one's log-likelihood in η."""
        return cumulative / np.expm1(cumulative + self.population)


class SplineLikelihood:
    """The log-likelihood of the subjects, or of those in `rows`. `rate` is the population's at each exit, or 0."""

    def __init__(
        self,
        design: SplineDesign,
        covariates: pl.DataFrame,
        subjects: Subjects,
        rate: Floats,
        rows: Integers | None = None,
    ) -> None:
        self.design, self._covariates, self._subjects, self._rate = design, covariates, subjects, rate
        self._timed = slice(len(design.covariates), None)
        rows = np.arange(len(rate)) if rows is None else rows
        chunks = np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))
        self._parts = [part for chunk in chunks for _, part in self._time_points(chunk, subjects.weight[chunk])]

    def _time_points(self, rows: Integers, weight: Floats) -> list[tuple[Flags, _TimePoints]]:
        """These rows' deaths at and after time 0, censorings and late entries."""
        subjects, design = self._subjects, self.design
        patients = design.covariates.matrix(self._covariates[rows]).T
        entry, exit, event = subjects.entry[rows], subjects.exit[rows], subjects.event[rows]
        early, rate = event & (exit == design.first_moment), self._rate[rows]
        died = event & ~early

        def columns(chosen: Flags, times: Floats, *, slope: bool = False) -> Floats:
            parts = design.time_parts(times[chosen], slope=slope)
            parts *= patients.compress(chosen, axis=1)[design.source]
            return parts[self._timed].copy() if slope else parts

        slopes, late = columns(died, exit, slope=True), entry > 0
        return [
            (died, _DeathPoints(columns(died, exit), weight[died], slopes, exit[died], rate[died])),
            (early, _EarlyDeaths(columns(early, exit), weight[early], rate[early] * exit[early])),
            (~event, _TimePoints(columns(~event, exit), weight[~event])),
            (late, _TimePoints(columns(late, entry), -weight[late])),
        ]

    def value(self, beta: Floats) -> float:
        """The log-likelihood; minus infinity if the whole hazard is not positive at every death."""
        value = 0.0
        for part in self._parts:
            cumulative = np.exp(beta @ part.columns)
            if isinstance(part, _EarlyDeaths):
                value += float(part.weight @ np.log(-np.expm1(-cumulative - part.population)))
                continue
            value -= float(part.weight @ cumulative)
            if isinstance(part, _DeathPoints):
                total = part.rate + cumulative * (beta[self._timed] @ part.slopes) / part.time
                if not (total > 0).all():
                    return -np.inf
                value += float(part.weight @ np.log(total))
        return value

    def derivatives(self, beta: Floats) -> tuple[Floats, Floats]:
        """The gradient and the observed information."""
        gradient, information, timed = np.zeros(len(beta)), np.zeros((len(beta), len(beta))), self._timed
        for part in self._parts:
            cumulative = np.exp(beta @ part.columns)
            first, second = -part.weight * cumulative, part.weight * cumulative
            if isinstance(part, _EarlyDeaths):
                slope = part.slope(cumulative)
                first, second = part.weight * slope, part.weight * slope * (slope + cumulative - 1)
            elif isinstance(part, _DeathPoints):
                by_slope, share = self._shares(beta, part, cumulative)
                first += part.weight * share
                second += part.weight * share * (share - 1)
                gradient[timed] += part.slopes @ (part.weight * by_slope)
                mixed = part.columns @ (part.slopes * (part.weight * by_slope * (share - 1))).T
                information[:, timed] += mixed
                information[timed] += mixed.T
                scaled = part.slopes * (np.sqrt(part.weight) * by_slope)
                information[timed, timed] += scaled @ scaled.T
            gradient += part.columns @ first
            information += part.columns @ (part.columns * second).T
        return gradient, information

    def _shares(self, beta: Floats, deaths: _DeathPoints, cumulative: Floats) -> tuple[Floats, Floats]:
        """The derivatives of the log of the whole hazard in η' and in η. The second is the model's share of it."""
        slope = beta[self._timed] @ deaths.slopes
        by_slope = cumulative / (deaths.rate * deaths.time + cumulative * slope)
        return by_slope, by_slope * slope

    def objective(self) -> Objective:
        """The objective for one search. It skips the costly derivatives of a step downhill, which will be halved."""
        best = -np.inf

        def evaluate(beta: Floats) -> Evaluation:
            nonlocal best
            if not (value := self.value(beta)) > best - 1e-9 * abs(best):
                return -np.inf, np.zeros(len(beta)), np.eye(len(beta))
            best = value
            return value, *self.derivatives(beta)

        return evaluate

    def scores(self, beta: Floats, rows: Integers) -> Floats:
        """Each row's part of the gradient, for one unit of its weight."""
        scores = np.zeros((len(rows), len(beta)))
        for chosen, part in self._time_points(rows, np.ones(len(rows))):
            cumulative = np.exp(beta @ part.columns)
            slope = part.slope(cumulative) if isinstance(part, _EarlyDeaths) else -cumulative
            own = part.columns * (part.weight * slope)
            if isinstance(part, _DeathPoints):
                by_slope, share = self._shares(beta, part, cumulative)
                own += part.columns * share
                own[self._timed] += part.slopes * by_slope
            scores[chosen] += own.T
        return scores

    def check_rank(self) -> None:
        gram = sum(part.columns @ part.columns.T for part in self._parts)
        self.design.whole.check_rank(np.asarray(gram))

    def start(self) -> Floats:
        """Starting values: no effects, and a hazard that is positive at every death."""
        beta, rising = np.zeros(len(self.design.whole)), self.design.baseline.rising()
        beta[self._timed][: len(rising)] = rising
        exposure = sum(part.weight @ np.exp(beta @ part.columns) for part in self._parts)
        deaths = sum(part.weight.sum() for part in self._parts if isinstance(part, _DeathPoints | _EarlyDeaths))
        beta[0] = np.log(deaths * (0.7 if self._rate.any() else 1) / exposure)
        return beta
