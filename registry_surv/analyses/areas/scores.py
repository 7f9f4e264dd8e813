"""Each unit's score and expected information by interval, which the funnel and the check of proportion are made of."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from registry_surv.arrays import Floats, Integers
from registry_surv.cohort.subjects import Subjects
from registry_surv.sql import TOLERANCE
from registry_surv.stats.population import Population
from registry_surv.stats.regression.random_intercept import RandomIntercept


def unit_scores(model: RandomIntercept, hazard: Floats) -> Floats:
    """By unit and interval, the excess deaths less those expected. `hazard` is by pattern and interval."""
    deaths, count = model.fixed.deaths, hazard.shape[1]
    pattern, place = np.divmod(deaths.cell, count)
    excess = deaths.weight * (own := hazard[pattern, place]) / (own + deaths.rate)
    observed = np.bincount(model.unit[pattern] * count + place, excess, model.count * count).reshape(-1, count)
    expected = [np.bincount(model.unit, hazard[:, j] * model.fixed.exposure[:, j], model.count) for j in range(count)]
    return np.asarray(observed - np.transpose(expected))


def unit_information(
    model: RandomIntercept,
    hazards: Sequence[Floats],
    subjects: Subjects,
    pattern: Integers,
    population: Population,
    intervals: pl.DataFrame,
    *,
    exact_rates: bool,
) -> Floats:
    """For each of `hazards`, by unit and interval: the sum over person-time of h^2 / (rate + h).

    Exact rates are taken at the middle of a patient's time in each year of an interval, which is ample for a variance.
    """
    information = np.zeros((len(hazards), model.count, intervals.height))
    for place, (first, last) in enumerate(intervals.select("t_start", "t_end").rows()):
        for start in np.arange(first, last - TOLERANCE):
            end = min(start + 1, last)
            rows = np.flatnonzero((subjects.exit > start + TOLERANCE) & (subjects.entry < end - TOLERANCE))
            entry, exit = np.maximum(subjects.entry[rows], start), np.minimum(subjects.exit[rows], end)
            rate = population.rate_at((entry + exit) / 2 if exact_rates else np.array(start), rows)
            own, years = pattern[rows], subjects.weight[rows] * (exit - entry)
            for sums, hazard in zip(information, hazards, strict=True):
                excess = hazard[own, place]
                sums[:, place] += np.bincount(model.unit[own], years * excess**2 / (rate + excess), model.count)
    return information
