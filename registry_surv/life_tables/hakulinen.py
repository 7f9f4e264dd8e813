"""Expected survival of a population that is censored as the patients could have been (Hakulinen 1982).

A patient who dies is followed on to their potential end. hakulinen.sql defines the weights L and the symbols.
"""

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.lexis.plan import MethodSums, sql_file
from registry_surv.life_tables.cells import Cells

SUMS = MethodSums("potential", sql_file("hakulinen", __package__))


def hakulinen(cells: Cells) -> Floats:
    """Expected survival through each step.

    The actuarial form is ((√(D²/4 + 4N(F + W/2)) - D/2) / 2N)², with N = ΣL - (W + D)/2. Of those whose potential
    follow-up ends in the step, W are expected to be alive then and D to have died. F of the others are expected to
    survive the step. The other forms allow late entry: 1 - ΣL(1 - p*^f) / (ΣL - Σ(1 - f) L p*^f).
    """
    at_risk, censored = cells["potential_at_risk"], cells["potential_censored"]
    whole_deaths, dead = cells["potential_whole_deaths"], cells["potential_part_deaths"]
    if cells.form != "actuarial":
        return 1 - (whole_deaths + dead) / (at_risk - censored)
    withdrawn = 2 * censored
    survivors, effective = at_risk - withdrawn - dead - whole_deaths, at_risk - (withdrawn + dead) / 2
    root = np.sqrt(dead**2 / 4 + 4 * effective * (survivors + withdrawn / 2))
    return np.asarray(((root - dead / 2) / (2 * effective)) ** 2)
