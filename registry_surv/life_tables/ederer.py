"""Expected survival through each step by Ederer I and II. p* is a patient's own, and k the step's width."""

import numpy as np

from registry_surv.arrays import Floats
from registry_surv.life_tables.cells import Cells


def ederer1(cells: Cells) -> Floats:
    """ΣLp* / ΣL over the whole cohort, as if nobody left it (Ederer, Axtell and Cutler 1961).

    L is a patient's expected survival to the step's start. The sums are hakulinen.sql's, with no end to follow-up.
    """
    return 1 - cells["cohort_whole_deaths"] / cells["cohort_at_risk"]


def ederer2(cells: Cells) -> Floats:
    """Σp* / n: the mean over those at risk (Ederer and Heise 1959). The product-limit form goes by person-time."""
    if cells.form == "product_limit":
        return ederer2_by_person_time(cells)
    return cells["expected_survivors"] / cells["weighted_at_risk"]


def ederer2_by_person_time(cells: Cells) -> Floats:
    """exp(-k d*/y): survival at the mean population rate of the time at risk."""
    return np.exp(-cells.width * cells["expected_deaths"] / cells["person_years"])
