"""Standardised net survival as a function of a unit's log hazard ratio."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.stats.regression.hazard_grid import HazardGrid

_BINS = 400
_RATIOS = np.sinh(np.linspace(-3.5, 3.5, 1401))  # log ratios, closest together where most units are


@dataclass(frozen=True)
class StandardCurve:
    """The mean survival to one time of a fixed mix of patients, were their excess hazards all multiplied by e^u."""

    time: float
    at_ratios: Floats
    columns: Floats
    """What a change in each coefficient is worth in u."""

    def __call__(self, u: Floats) -> Floats:
        return np.where(u == -np.inf, 1.0, np.interp(u, _RATIOS, self.at_ratios))


def standard_curves(
    grid: HazardGrid, beta: Floats, weight: Floats, intervals: pl.DataFrame, times: Sequence[float]
) -> Iterator[StandardCurve]:
    """`weight` is by pattern. `intervals` has the grid's, each with the `width` of it that counts."""
    widths, ends = intervals["width"].to_numpy(), intervals["t_end"].to_list()
    gradients = grid.mean_survival(beta, widths, weight)[1]
    hazard, weight = grid.hazard(beta)[weight > 0], weight[weight > 0] / weight.sum()
    for time in times:
        place = ends.index(time)
        # Patterns with nearly one cumulative hazard are pooled, since there may be a million.
        logs = np.log(hazard[:, : place + 1] @ widths[: place + 1])
        bins = ((logs - logs.min()) / (np.ptp(logs) or 1) * (_BINS - 1)).astype(np.intp)
        shares, sums = np.bincount(bins, weight), np.bincount(bins, weight * logs)
        means = sums[shares > 0] / shares[shares > 0]
        survival = np.exp(-np.exp(_RATIOS[:, None] + means)) @ shares[shares > 0]
        yield StandardCurve(time, survival.astype(float), gradients[place] / gradients[place, 0])
