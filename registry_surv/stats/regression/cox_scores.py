"""What each row adds to a Cox model's gradient and to its baseline hazard, from which robust errors are made."""

import numpy as np

from registry_surv.arrays import Floats, Integers
from registry_surv.stats.regression.cox import PartialLikelihood
from registry_surv.stats.regression.sandwich import Scores


def schoenfeld_residuals(model: PartialLikelihood, beta: Floats) -> Floats:
    """The covariates of those who die, less the mean of their risk set, in the order of `model.sets`."""
    sums, dead = model.sums(beta), np.flatnonzero(model.sets.event)
    means = sums.covariate_sums(*sums.hazard / model.deaths)
    return np.asarray(model.at_exit(dead)[:, 1:] - means[model.sets.last[dead]])


def score_residuals(model: PartialLikelihood, beta: Floats, multiplier: Floats | None = None) -> Floats:
    """Each row's part of `model.score`, unweighted and in the order of the data."""
    sums, sets = model.sums(beta), model.sets
    multiplier = np.ones(len(sets.time)) if multiplier is None else multiplier
    score = np.zeros((len(model.follow_up.exit), len(beta)))
    score[sets.order[sets.event]] = schoenfeld_residuals(model, beta) * multiplier[sets.last[sets.event], None]
    hazards = sums.hazard[..., None] * (model.shapes[:, 1:] if model.varying else 1.0)
    mean_hazards = np.array([sums.covariate_sums(*sums.squared[:2]), sums.covariate_sums(*sums.squared[1:])])
    for block in sets.blocks:
        effect = (model.time_effect(block, beta) * multiplier[block.slots])[:, None]
        own = model.x[block.rows, 1:] * block.accumulate(*hazards[:, block.slots] * effect)
        own -= block.accumulate(*mean_hazards[:, block.slots] * effect)
        score[sets.order[block.rows]] -= sums.risk[block.rows, None] * own
    return score


def cox_scores(model: PartialLikelihood, beta: Floats) -> Scores:
    return score_residuals(model, beta).__getitem__


def hazard_influence(model: PartialLikelihood, beta: Floats, multiplier: Floats, ends: Integers) -> Scores:
    """How a row's weight moves the sum of `multiplier` times the baseline hazard, up to each slot in `ends`.

    The coefficients are held fixed. It serves the rows that are in some risk set.
    """
    sums, sets = model.sums(beta), model.sets
    place = np.zeros(len(model.follow_up.exit), dtype=np.intp)
    place[sets.order] = np.arange(len(sets.order))
    block_of = np.zeros(len(sets.order), dtype=np.intp)
    # A row at risk lowers the hazard steadily from its first slot, and its whole effect is in at its last.
    running = np.zeros((len(sets.blocks), len(ends)))
    before, whole = np.zeros((2, len(sets.order)))
    for number, block in enumerate(sets.blocks):
        if multiplier[block.slots].any():
            steps, tie_correction = (
                sums.squared[:2, block.slots] * model.time_effect(block, beta) * multiplier[block.slots]
            )
            total = np.append(0.0, np.cumsum(steps))
            running[number] = total[np.clip(ends + 1 - block.slots.start, 0, len(steps))]
            block_of[block.rows], before[block.rows] = number, total[block.first]
            whole[block.rows] = block.accumulate(steps, tie_correction)
    final = sets.event * (multiplier * sums.hazard[0] / model.deaths)[sets.last] - sums.risk * whole

    def influence(rows: Integers) -> Floats:
        at = place[rows]
        so_far = sums.risk[at, None] * np.minimum(before[at, None] - running[block_of[at]], 0)
        return np.where(ends >= sets.last[at, None], final[at, None], so_far)

    return influence
