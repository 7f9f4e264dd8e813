"""Observed survival in continuous time: Kaplan-Meier, Breslow and Fleming-Harrington, for all strata at once.

Curves are right-continuous: the value at t includes the deaths at t. Weights are frequencies.
"""

from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from registry_surv.arrays import Flags, Floats
from registry_surv.stats.timeline import Timeline, ratio, running_sum

Estimator = Literal["kaplan_meier", "breslow", "fleming_harrington"]
Variance = Literal["greenwood", "aalen", "peto", "peto_remaining"]

# A risk set and its deaths sum the same weights in another order, and the last risk set is what is left of a large sum.
_ROUNDING = 1e-9


def kaplan_meier(
    exit: ArrayLike, event: ArrayLike, *, entry: ArrayLike = 0.0, weight: ArrayLike = 1.0, stratum: ArrayLike = 0
) -> pl.DataFrame:
    """The columns of `observed_curve`, at time 0 and at each time of entry or exit in each stratum."""
    shape = np.shape(exit)
    timeline = Timeline.of(np.broadcast_to(stratum, shape), entry, exit)
    return observed_curve(timeline, np.asarray(event, dtype=bool), np.broadcast_to(weight, shape).astype(float))


def observed_curve(
    timeline: Timeline,
    event: Flags,
    weight: Floats,
    estimator: Estimator = "kaplan_meier",
    variance: Variance = "greenwood",
) -> pl.DataFrame:
    """stratum, t, at_risk, deaths, censored, observed, observed_se, cumulative_hazard and its _se, for each row.

    The error is NaN where its formula fails, as when all have died. The cumulative hazard is Nelson-Aalen's.
    """
    stratum = timeline.stratum
    at_risk = timeline.at_risk(weight)
    deaths, censored = timeline.leaving(weight * event), timeline.leaving(weight * ~event)
    survival = np.exp(running_sum(log_survival_steps(at_risk, deaths, estimator), stratum))
    aalen = running_sum(ratio(deaths, at_risk**2), stratum)
    with np.errstate(all="ignore"):
        match variance:
            case "greenwood":
                log_variance = running_sum(greenwood_terms(at_risk, deaths), stratum)
            case "aalen":
                log_variance = aalen
            case "peto":
                log_variance = (1 - survival) / at_risk
            case "peto_remaining":
                log_variance = (1 - survival) / survivors(at_risk, deaths + censored)
        se = np.where(survival == 1, 0.0, survival * np.sqrt(log_variance))
    return pl.DataFrame(
        {
            "stratum": stratum,
            "t": timeline.time,
            "at_risk": at_risk,
            "deaths": deaths,
            "censored": censored,
            "observed": survival,
            "observed_se": np.where(np.isfinite(se) & (survival > 0), se, np.nan),
            "cumulative_hazard": running_sum(ratio(deaths, at_risk), stratum),
            "cumulative_hazard_se": np.sqrt(aalen),
        }
    )


def log_survival_steps(at_risk: Floats, deaths: Floats, estimator: Estimator) -> Floats:
    """The change in log survival at each time."""
    match estimator:
        case "kaplan_meier":
            with np.errstate(divide="ignore"):
                return np.where(deaths > 0, np.log(ratio(survivors(at_risk, deaths), at_risk)), 0.0)
        case "breslow":
            return -ratio(deaths, at_risk)
        case "fleming_harrington":
            from scipy.special import digamma

            # 1/n + 1/(n - 1) + ... over the tied deaths, in a form that also takes fractional weights.
            return np.where(deaths > 0, digamma(survivors(at_risk, deaths) + 1) - digamma(at_risk + 1), 0.0)


def greenwood_terms(at_risk: Floats, deaths: Floats) -> Floats:
    """What each time adds to the variance of log survival: infinity where everyone at risk dies."""
    with np.errstate(all="ignore"):
        return np.where(deaths > 0, deaths / (at_risk * survivors(at_risk, deaths)), 0.0)


def survivors(at_risk: Floats, leaving: Floats) -> Floats:
    """Those at risk less those who leave: exactly 0 where the two differ only by rounding."""
    rest = at_risk - leaving
    return np.where(rest > _ROUNDING * at_risk, rest, 0.0)


def all_die(at_risk: Floats, deaths: Floats) -> Flags:
    return np.asarray((deaths > 0) & (survivors(at_risk, deaths) == 0))
