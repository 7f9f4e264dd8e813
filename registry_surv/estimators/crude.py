"""Crude probabilities of death from the cancer and from other causes (Cronin and Feuer 2000)."""

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.estimators.life_table import Cells, Estimate, Limits, ederer2, observed


def crude_probabilities(cells: Cells, limits: Limits) -> pl.DataFrame:
    """The two probabilities and observed survival add up to 1. Expected survival is Ederer II, taken as known."""
    seen, expected = observed(cells), ederer2(cells)
    alive, relative = seen.at_start, seen.interval / expected

    def accumulate(gain: Floats, slope: Floats) -> Estimate:
        """`slope` is the derivative of an interval's own gain by the log of its observed survival."""
        total = np.cumsum(np.where(alive == 0, 0, alive * gain), axis=1)
        # Delta method: interval l moves the total at t by own[l] + total[t], and the square expands into running sums.
        certain = (alive == 0) | (seen.interval == 0)
        own, term = np.where(certain, 0, alive * slope - total), np.where(certain, 0, seen.variance_term)
        moments = [np.cumsum(term * own**power, axis=1) for power in range(3)]
        se = np.sqrt(np.maximum(moments[2] + 2 * total * moments[1] + total**2 * moments[0], 0))
        spared = limits.around(1 - total, se, may_exceed_one=True)
        return Estimate(total, se, 1 - spared.upper, 1 - spared.lower)

    cancer = accumulate((1 - relative) * (1 + expected) / 2, -relative * (1 + expected) / 2)
    other = accumulate((1 - expected) * (1 + relative) / 2, relative * (1 - expected) / 2)
    columns = {"death_cancer": cancer.value, "death_other": other.value, "alive": seen.cumulative}
    columns |= cancer.columns("death_cancer") | other.columns("death_other")
    return cells.frame(**columns).drop("interval", "t_start")
