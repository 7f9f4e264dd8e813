"""Whether a Poisson or excess-hazard model fits badly. Each check asks for a misfit that is both real and large."""

from collections.abc import Callable

import numpy as np
import polars as pl

from registry_surv.analyses._shared.regression.cautions import checked_rows, warn_of_drift
from registry_surv.analyses._shared.regression.fit import StratumModel
from registry_surv.arrays import Integers
from registry_surv.sql import TOLERANCE
from registry_surv.stats.regression.design import INTERCEPT
from registry_surv.stats.regression.drift import BEYOND_CHANCE, PLAIN_FACTOR, drifting_terms, later_half
from registry_surv.stats.regression.optimise import Fit
from registry_surv.stats.regression.rate_likelihood import RateLikelihood
from registry_surv.stats.regression.summary import chi_square_p
from registry_surv.stats.timeline import ratio

MOST_DISPERSION = 2.5
MOST_MISFIT = 0.05
"""The typical error of a cell's hazard, beyond chance, as a share of it."""
MOST_SURVIVAL_ERROR = 0.0075
"""Two halves find only part of the error, so this stands for a point or more."""
_FEWEST_FITTED = 3  # one early death in a smaller cell can make a residual of any size
_SUBJECTS_AT_ONCE = 4096


def warn_of_dispersion(cells: pl.DataFrame, fit: Fit, warn: Callable[[str], None]) -> None:
    """`cells` come from `fitted_cells`."""
    large = cells.filter(pl.col("fitted_deaths") >= _FEWEST_FITTED * fit.design_effect)
    # The parameters are spread over all the cells, but the large ones may have taken them all.
    if (df := large.height - len(fit.estimate) * large.height / cells.height) < 1:
        return
    pearson = float((large["pearson_residual"] ** 2).sum()) / fit.design_effect
    modelled = large["fitted_deaths"] * (large["hazard"] / (large["hazard"] + large["rate"])) ** 2
    if (
        pearson > MOST_DISPERSION * df
        and chi_square_p(pearson, df) < BEYOND_CHANCE
        and (pearson - df) * fit.design_effect > MOST_MISFIT**2 * float(modelled.sum())
    ):
        warn(
            f"the model fits badly: the dispersion of its larger cells is {pearson / df:.1f}, where 1 is expected, so "
            "its ratios and limits may mislead. Add what it lacks: `interval`, or an interaction such as a term with "
            "`interval`. The table `residuals` shows where it misses."
        )


def warn_of_changing_ratios(likelihood: RateLikelihood, fit: Fit, warn: Callable[[str], None]) -> None:
    grid, deaths = likelihood.grid, likelihood.deaths
    later = later_half(deaths.cell % grid.shape[1], deaths.weight, grid.shape[1])
    if later.all() or not later.any():
        return
    _, score, information = likelihood(fit.estimate, within=later)
    whole = np.linalg.inv(fit.inverse_information)
    spread = np.sqrt(np.maximum(np.diag(whole) / whole[0, 0] - (whole[0] / whole[0, 0]) ** 2, 0))
    terms = list(drifting_terms(grid.design, fit, score, information, spread))
    if INTERCEPT in terms:
        warn(
            f"the model has one hazard for all the follow-up, but it changes by a factor of {PLAIN_FACTOR} or more. "
            "Add `interval` to the terms."
        )
    else:
        warn_of_drift(terms, "Let it change with a term such as '{}:log(time)', or fit each level with `by`.", warn)


def warn_of_wide_intervals(
    model: StratumModel, likelihood: RateLikelihood, fit: Fit, pattern: Integers, intervals: pl.DataFrame
) -> None:
    """Give each half of every interval a hazard of its own, and see how far that moves survival."""
    subjects, grid = model.subjects, likelihood.grid
    start, end = intervals["t_start"].to_numpy(), intervals["t_end"].to_numpy()
    middle, count = (start + end) / 2, len(start)
    cells, shares = likelihood.excess_shares(fit.estimate)
    observed, expected = np.zeros((2, 2, count))
    squared, survival, exposed = np.zeros((3, count))
    chosen = checked_rows(len(pattern))
    for rows in np.split(chosen, range(_SUBJECTS_AT_ONCE, len(chosen), _SUBJECTS_AT_ONCE)):
        hazard, weight = grid.hazard_of(fit.estimate, pattern[rows]), subjects.weight[rows]
        entry, exit = subjects.entry[rows], subjects.exit[rows]
        for half, (a, b) in enumerate([(start, middle), (middle, end)]):
            expected[half] += weight @ (hazard * (exit[:, None].clip(a, b) - entry[:, None].clip(a, b)))
        dead = subjects.event[rows] & (exit <= end[-1] + TOLERANCE)
        place = np.searchsorted(end + TOLERANCE, exit[dead])
        found = np.searchsorted(cells, pattern[rows][dead] * count + place).clip(max=len(cells) - 1)
        # Times in completed months put deaths exactly in the middle, and those count in both halves.
        late = 0.5 + np.sign(np.round(exit[dead] - middle[place], 9)) / 2
        excess = weight[dead] * shares[found]
        observed += [np.bincount(place, excess * part, count) for part in (1 - late, late)]
        squared += np.bincount(place, excess * shares[found], count)
        alive = np.exp(-np.cumsum(hazard * (end - start), axis=1))
        survival += weight @ alive
        exposed += weight @ (hazard * (end - start) * alive)
    early = ratio(expected[0], expected.sum(axis=0))
    surplus, variance = observed[0] - early * observed.sum(axis=0), squared * early * (1 - early)
    # The two halves' hazards differ by surplus / variance of their mean, which the model weights by person-time.
    shift = ratio(surplus, variance) * (0.5 - early)
    clear = chi_square_p(ratio(surplus**2, variance * fit.design_effect), 1) < BEYOND_CHANCE / count
    errors = np.cumsum(ratio(exposed, survival) * shift * clear) * survival / subjects.weight[chosen].sum()
    if (error := np.abs(errors).max()) >= MOST_SURVIVAL_ERROR:
        worst = np.abs(exposed * shift * clear).argmax()
        model.warn(
            f"the intervals are too wide for a constant hazard, most of all from {start[worst]:g} to {end[worst]:g}. "
            f"The survival that the model implies is off by {100 * error:.0f} in 100 or more, and its ratios may be "
            "biased. Use narrower `breaks` there, with `spline(log(time), 4)` for a baseline if deaths get few."
        )
