"""Standard errors of reference-adjusted crude probabilities, and all robust ones, from each patient's influence.

Counting deaths alone would leave out most of the error for other causes, which comes from the ages that happen to be
at risk. Within a step of the grid, hazards and weights are taken as constant.
"""

from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.stats.reference_curve import AdjustedPatients
from registry_surv.stats.timeline import ratio


@dataclass(frozen=True)
class Influences:
    """Standard errors, and how far one patient dominates. Each is an array of strata by the times of the grid."""

    cancer_se: Floats
    other_se: Floats
    all_cause_log_se: Floats
    index_log_se: Floats
    """These two are found only with `person`, and then at every time."""
    largest_weight: Floats
    """The largest v so far."""
    largest_share: Floats
    """The share of the step's weighted time at risk that its heaviest patient has."""


def influences(
    patients: AdjustedPatients,
    grid: Floats,
    all_cause: Floats,
    other: Floats,
    *,
    band: Integers | None,
    wanted: Flags,
    person: Integers | None,
) -> Influences:
    """`grid` runs from 0, and `all_cause` and `other` are by stratum and its times. Errors are found where `wanted`.

    `band` numbers the bands of all strata. Each has its share whatever its size, which takes away part of the error.
    With `person`, the errors are robust: a weight is no count of patients, and the rows of one person move together.
    """
    stratum, entry, exit = patients.timeline.stratum[patients.timeline.enters], patients.entry, patients.exit
    strata, frequency = len(all_cause), patients.frequency
    log_ratio, on_log_survival, on_log_index, on_other = np.zeros((4, len(entry)))
    cancer_se, other_se, all_cause_log_se, index_log_se, largest, share = np.zeros((6, strata, len(grid)))
    followed = np.flatnonzero(patients.weight > 0)
    if person is not None:
        _, first_row, cluster = np.unique(person * strata + stratum, return_index=True, return_inverse=True)

    def error(influence: Floats) -> Floats:
        if band is not None:
            totals, sizes = (np.bincount(band, frequency * each) for each in (influence, entry == 0))
            influence = influence - (entry == 0) * ratio(totals, sizes)[band]
        if person is not None:
            return np.sqrt(np.bincount(stratum[first_row], np.bincount(cluster, frequency * influence) ** 2, strata))
        return np.sqrt(np.bincount(stratum, frequency * influence**2, strata))

    for step in range(1, len(grid)):
        start, end = grid[step - 1], grid[step]
        followed = followed[exit[followed] > start] if start else followed
        own, middle = stratum[followed], (start + np.minimum(exit[followed], end)) / 2
        reference = patients.reference.rate_at(middle, followed)
        gap = np.where(middle > start, patients.own.rate_at(middle, followed) - reference, 0)
        years = np.maximum(np.minimum(exit[followed], end) - np.maximum(entry[followed], start), 0)
        died = patients.event[followed] & (exit[followed] <= end)
        weight = patients.standard[followed] * np.exp(log_ratio[followed] + gap * (middle - start))
        log_ratio[followed] += gap * (end - start)

        counted = frequency[followed] * weight
        total = np.bincount(own, counted * years, strata)
        leverage = weight * ratio(end - start, total)[own]
        on_hazard, on_reference_hazard = (
            leverage * (events - years * ratio(np.bincount(own, counted * events, strata), total)[own])
            for events in (died - gap * years, reference * years)
        )
        alive, dead = (curve[:, step - 1 : step + 1].mean(axis=1)[own] for curve in (all_cause, other))
        on_log_survival[followed] -= on_hazard
        on_other[followed] += alive * on_reference_hazard + dead * on_hazard

        np.maximum.at(largest[:, step], own, weight * (years > 0))
        share[:, step] = ratio(largest[:, step] * (end - start), total)
        if person is not None:
            on_log_index[followed] += on_reference_hazard - on_hazard
            all_cause_log_se[:, step], index_log_se[:, step] = error(on_log_survival), error(on_log_index)
        if wanted[step]:
            of_other = on_other + other[stratum, step] * on_log_survival
            other_se[:, step] = error(of_other)
            cancer_se[:, step] = error(of_other + all_cause[stratum, step] * on_log_survival)
    return Influences(
        cancer_se, other_se, all_cause_log_se, index_log_se, np.maximum.accumulate(largest, axis=1), share
    )
