"""Linear rank tests of survival between groups, and the log-rank-type test of net survival.

Risk sets are formed within each stratum of the timeline. Scores and covariances add over strata.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.stats.expected_curve import PopulationSums
from registry_surv.stats.population import Population
from registry_surv.stats.product_limit import log_survival_steps
from registry_surv.stats.timeline import Timeline, ratio, running_sum

Weighting = Literal["log_rank", "gehan", "tarone_ware", "harrington_fleming"]


@dataclass(frozen=True)
class Scores:
    """Sums by stratum and group. `observed` and `expected` are deaths; `score` is their weighted difference."""

    observed: Floats
    expected: Floats
    score: Floats
    covariance: Floats

    def pooled(self, into: Integers, count: int) -> Self:
        """The sums over the strata that `into` gives the same number."""
        return type(self)(*(_sum_by(into, getattr(self, field.name), count) for field in fields(self)))


@dataclass(frozen=True)
class DeathTimes:
    """The rows of a timeline that have deaths, with what a test needs of them that does not depend on the groups."""

    rows: Integers
    at_risk: Floats
    deaths: Floats
    weight: Floats
    spread: Floats
    """The squared weight times the hypergeometric variance, less the groups' shares."""

    @classmethod
    def of(
        cls, timeline: Timeline, event: Flags, case_weight: Floats, weighting: Weighting, rho: float, *, ties: bool
    ) -> Self:
        at_risk, deaths = timeline.at_risk(case_weight), timeline.leaving(case_weight * event)
        match weighting:
            case "log_rank":
                weight = np.ones(len(timeline))
            case "gehan":
                weight = at_risk
            case "tarone_ware":
                weight = np.sqrt(at_risk)
            case "harrington_fleming":
                survival = np.exp(running_sum(log_survival_steps(at_risk, deaths, "kaplan_meier"), timeline.stratum))
                before = timeline.previous(survival, 1.0)
                # Under late entry, deaths can follow a curve that has reached 0. They have no usable weight.
                weight = np.power(before, rho, out=np.full(len(before), np.nan), where=(before > 0) | (rho == 0))
        spread = weight**2 * deaths * (ratio(np.maximum(at_risk - deaths, 0), at_risk - 1) if ties else 1.0)
        rows = np.flatnonzero(deaths > 0)
        return cls(rows, at_risk[rows], deaths[rows], weight[rows], spread[rows])


def rank_scores(
    timeline: Timeline, times: DeathTimes, event: Flags, weight: Floats, group: Integers, shape: tuple[int, int]
) -> Scores:
    """The weighted log-rank scores with their hypergeometric covariance. `shape` counts the strata and the groups."""
    strata, groups = shape
    at_risk = np.stack([timeline.at_risk(weight * (group == g))[times.rows] for g in range(groups)], axis=1)
    deaths = np.stack([timeline.leaving(weight * event * (group == g))[times.rows] for g in range(groups)], axis=1)
    share = ratio(at_risk, at_risk.sum(axis=1, keepdims=True))
    expected = share * times.deaths[:, None]

    def total(values: Floats) -> Floats:
        return _sum_by(timeline.stratum[times.rows], values, strata)

    covariance = _covariance(share, share * times.spread[:, None], total)
    return Scores(total(deaths), total(expected), total(times.weight[:, None] * (deaths - expected)), covariance)


def net_scores(
    timeline: Timeline, event: Flags, weight: Floats, population: Population, group: Integers, shape: tuple[int, int]
) -> Scores:
    """The test of Grafféo, Castell, Belot and Giorgi (2016): a log-rank test of excess deaths with Pohar Perme weights.

    `observed` and `expected` are weighted excess deaths. Between two rows a group's share of the weight is taken as
    the mean of its ends, so the timeline should have a row at least each month.
    """
    strata, groups = shape
    at, before, deaths, squares = np.zeros((4, len(timeline), groups))
    for g in range(groups):
        own = weight * (group == g)
        inverse = PopulationSums(timeline, own, population).inverse
        at[:, g], before[:, g] = inverse.at, np.where(timeline.opens, inverse.at, np.roll(inverse.after, 1))
        deaths[:, g] = timeline.leaving(own * event * inverse.at_exit)
        squares[:, g] = timeline.leaving(own * event * inverse.at_exit**2)
    share, share_before = (ratio(sums, sums.sum(axis=1, keepdims=True)) for sums in (at, before))
    population_deaths = at - before
    expected = share * deaths.sum(axis=1, keepdims=True)
    expected -= (share + share_before) / 2 * population_deaths.sum(axis=1, keepdims=True)

    def total(values: Floats) -> Floats:
        return _sum_by(timeline.stratum, values, strata)

    observed, expected = total(deaths - population_deaths), total(expected)
    return Scores(observed, expected, observed - expected, _covariance(share, squares, total))


def _covariance(share: Floats, noise: Floats, total: Callable[[Floats], Floats]) -> Floats:
    """The sum over times and groups k of noise[k] (e_k - share)(e_k - share)'."""
    all_noise = noise.sum(axis=1, keepdims=True)
    rows = []
    for g in range(share.shape[1]):
        own_share, own_noise = share[:, [g]], noise[:, [g]]
        terms = own_share * (all_noise * share - noise) - own_noise * share
        # Written so that a group which is alone at risk adds exactly 0.
        terms[:, [g]] = own_noise * (1 - own_share) ** 2 + (all_noise - own_noise) * own_share**2
        rows.append(total(terms))
    return np.stack(rows, axis=1)


def _sum_by(index: Integers, values: Floats, count: int) -> Floats:
    sums = np.zeros((count, *values.shape[1:]))
    np.add.at(sums, index, values)
    return sums


def chi_square(score: Floats, covariance: Floats) -> tuple[Floats, Integers]:
    """U' V⁻ U and its degrees of freedom, the rank of V, for each of a stack. NaN where V is 0 or undefined."""
    covariance = np.where(np.isfinite(covariance).all(axis=(-2, -1), keepdims=True), covariance, 0.0)
    scale = ratio(1.0, np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1).clip(0)))
    values, vectors = np.linalg.eigh(covariance * scale[..., :, None] * scale[..., None, :])
    kept = values > 1e-9
    parts = ratio(np.einsum("...g,...gk->...k", score * scale, vectors) ** 2, values * kept)
    df = kept.sum(axis=-1)
    return np.where(df > 0, parts.sum(axis=-1), np.nan), df


def trend_z(score: Floats, covariance: Floats, doses: Floats) -> Floats:
    """s'U / sqrt(s'Vs): positive when the hazard rises with the dose."""
    doses = doses - doses.mean()
    variance = np.einsum("g,...gk,k->...", doses, covariance, doses)
    size = np.einsum("g,...gg->...", doses**2, covariance)
    return z_score(score @ doses, np.where(variance > 1e-12 * size, variance, 0.0))


def z_score(score: ArrayLike, variance: ArrayLike) -> Floats:
    """The score over its standard error; NaN where there is no variance."""
    return np.where(np.asarray(variance) > 0, ratio(score, np.sqrt(np.maximum(variance, 0))), np.nan)
