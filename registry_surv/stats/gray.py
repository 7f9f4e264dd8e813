"""Gray's (1988) test that groups have the same cumulative incidence of a cause, with equal weight at all times."""

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.stats.timeline import ratio


def gray_scores(at_risk: Floats, own: Floats, other: Floats) -> tuple[Floats, Floats]:
    """Each group's score, and their covariance. Both add over strata. Nobody may enter late.

    The arrays have a row for each time of death and a column for each group: those at risk, the deaths from the cause,
    and the deaths from the others.
    """
    survival = np.cumprod((1 - ratio(own + other, at_risk)).clip(0), axis=0)
    before = np.vstack([np.ones_like(survival[:1]), survival[:-1]])
    # Those who would be at risk if nobody had died, and then if nobody had died of the other causes.
    uncensored = ratio(at_risk, before)
    steps = ratio(own, uncensored)
    exposed = uncensored * (1 - np.cumsum(steps, axis=0) + steps)
    deaths, everyone = own.sum(axis=1), uncensored.sum(axis=1)
    score = own.sum(axis=0) - ratio(deaths, exposed.sum(axis=1)) @ exposed

    pooled_steps = ratio(deaths, everyone)
    pooled = np.cumsum(pooled_steps)
    hazard = ratio(pooled_steps, 1 - pooled + pooled_steps)
    covariance = np.zeros((len(score), len(score)))
    for group, size in enumerate(uncensored.T):
        now = uncensored * ((np.arange(len(score)) == group) - ratio(size, everyone)[:, None])
        weighted = now * hazard[:, None]
        later = np.cumsum(weighted[::-1], axis=0)[::-1] - weighted
        through_survival = later * ratio(1 - pooled, survival[:, group])[:, None]
        own_noise = _tie_factor(deaths, everyone * before[:, group]) * ratio(pooled_steps, size)
        other_noise = _tie_factor(other[:, group], at_risk[:, group]) * ratio(other[:, group], size**2)
        for effect, noise in ((now + later - through_survival, own_noise), (through_survival, other_noise)):
            covariance += (effect.T * noise) @ effect
    return score, covariance


def _tie_factor(deaths: Floats, at_risk: Floats) -> Floats:
    return 1 - ratio((deaths - 1).clip(0), at_risk - 1)
