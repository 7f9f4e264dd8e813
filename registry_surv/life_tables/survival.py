"""Survival by step and from diagnosis, and observed survival in a life table's three forms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from registry_surv.arrays import Floats, Integers
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.risk_sets import Product
from registry_surv.stats.product_limit import all_die


@dataclass(frozen=True)
class Survival:
    """Survival through each step, and the step's term in the variance of log survival. NaN is undefined."""

    interval: Floats
    variance_term: Floats

    @property
    def interval_se(self) -> Floats:
        return np.where(self.interval == 0, 0, self.interval * np.sqrt(self.variance_term))

    @cached_property
    def cumulative(self) -> Floats:
        """The running product: 0 for ever once it is 0, and undefined for ever after a gap."""
        product = np.cumprod(self.interval, axis=1)
        return np.where(np.logical_or.accumulate(product == 0, axis=1), 0, product)

    @property
    def at_start(self) -> Floats:
        return np.pad(self.cumulative[:, :-1], ((0, 0), (1, 0)), constant_values=1)

    @property
    def se(self) -> Floats:
        return np.where(self.cumulative == 0, 0, self.cumulative * np.sqrt(np.cumsum(self.variance_term, axis=1)))

    def relative_to(self, expected: Floats) -> "Survival":
        """The ratio to expected survival. Where all die it is 0, though nothing more is expected."""
        return Survival(np.where(self.interval == 0, 0, self.interval / expected), self.variance_term)

    def by_interval(self, starts: Integers) -> "Survival":
        """With the steps of each interval multiplied. `starts` has its first step. Steps after a 0 are ignored."""
        zeros = np.cumsum(self.interval == 0, axis=1) - (self.interval == 0)
        opened = np.repeat(starts, np.diff(starts, append=self.interval.shape[1]))
        after_zero = zeros > zeros[:, opened]
        return Survival(
            np.multiply.reduceat(np.where(after_zero, 1, self.interval), starts, axis=1),
            np.add.reduceat(np.where(after_zero, 0, self.variance_term), starts, axis=1),
        )


def observed_survival(cells: Cells) -> Survival:
    """lexis/sql/sums_observed.sql defines the symbols, and k is the step's width. Variances square the weights of d.

    The actuarial form is 1 - d/n', with Greenwood's variance term d / (n'(n' - d)). The hazard form is exp(-kd/y),
    with the variance term k²d / y²; it takes the hazard as constant within the interval.
    """
    if cells.form == "product_limit":
        return kaplan_meier_steps(cells.product(), cells["person_years"])
    deaths, squares = cells["weighted_deaths"], cells["squared_deaths"]
    if cells.form == "hazard":
        width, years = cells.width, cells["person_years"]
        return Survival(np.exp(-width * (deaths / years)), width**2 * squares / years**2)
    effective = cells.effective_at_risk
    survival = np.where(all_die(cells["weighted_at_risk"], deaths), 0, 1 - deaths / effective)
    return Survival(survival, squares / (effective * (effective - deaths)))


def kaplan_meier_steps(product: Product, person_years: Floats) -> Survival:
    """Π(1 - D/Y) over each step's times of death (Kaplan and Meier 1958), with Greenwood's Σ D / (Y(Y - D))."""
    survival = np.exp(product.log_survival)
    return Survival(np.where((person_years > 0) | (survival == 0), survival, np.nan), product.variance)
