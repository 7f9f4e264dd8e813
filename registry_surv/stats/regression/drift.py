"""A score test of proportional hazards: whether a ratio differs between the earlier and later half of the events."""

from collections.abc import Iterator
from math import log

import numpy as np

from registry_surv.arrays import Floats, Integers
from registry_surv.stats.regression.design import INTERCEPT, Design
from registry_surv.stats.regression.optimise import Fit
from registry_surv.stats.regression.summary import chi_square_p, quadratic_form
from registry_surv.stats.regression.terms import INTERVAL, TIME, Term

PLAIN_FACTOR = 2
"""The least factor by which a hazard ratio must change over time for a warning."""
BEYOND_CHANCE = 0.001
"""The significance level of a check of fit. It is low because a run may make hundreds."""
_FEWEST_EVENTS = 2  # on the information's scale; a chi-square from less has a long tail


def later_half(times: Integers, events: Floats, count: int) -> Floats:
    """1 for the times after the median event, and 0 for the others. `times` numbers the events' times, from 0."""
    totals = np.bincount(times, events, count)
    return np.asarray(np.cumsum(totals) - totals / 2 > totals.sum() / 2, dtype=float)


def drifting_terms(design: Design, fit: Fit, score: Floats, information: Floats, spread: Floats) -> Iterator[Term]:
    """The terms whose ratio plainly changes, of those that the model does not already let change.

    `score` and `information` are the later half's. A number is judged over twice its `spread`, the standard deviation
    of its column, which makes it comparable with a comparison of two levels. The intercept stands for the hazard.
    """
    clock = {TIME, INTERVAL}
    changing = [term.columns - clock for term in design.terms if term.columns & clock]
    level = BEYOND_CHANCE / (len(design.terms) + 1)
    variance = information - information @ fit.inverse_information @ information
    for term in [INTERCEPT, *design.terms]:
        if term.columns & clock or any(term.columns <= columns for columns in changing):
            continue
        of_levels = all(design.bases[factor].reference is not None for factor in term.factors)
        unit = np.ones(len(design)) if of_levels else 2 * spread
        enough = np.diag(variance) > _FEWEST_EVENTS * unit**2 * fit.design_effect
        if not (at := [index for index in design.indices([term]) if enough[index]]):
            continue
        own, size = variance[np.ix_(at, at)], np.sqrt(np.diag(information)[at])
        if np.linalg.eigvalsh(own / np.outer(size, size))[0] < 1e-9:
            continue
        if chi_square_p(quadratic_form(score[at], own) / fit.design_effect, len(at)) < level:
            inverse = np.linalg.inv(own)
            change, se = np.abs(inverse @ score[at]), np.sqrt(np.diag(inverse) * fit.design_effect)
            if ((change * unit[at] >= log(PLAIN_FACTOR)) & (change > 3 * se)).any():
                yield term
