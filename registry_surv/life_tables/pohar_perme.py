"""Net survival by Pohar Perme's estimator (Pohar Perme, Stare and Estève 2012), in a life table's three forms.

Weights. In each step a patient weighs v: their case weight over their expected survival from diagnosis to the middle
of the step, also if they enter late. pohar_perme.sql, beside this file, defines v and the sums of it.

Steps. In the actuarial and hazard forms a step is an interval of the table. The product-limit form divides each
interval into equal steps of at most a month (`CellRequest.steps`). An interval's survival is their product.

Ties. A patient is at risk after their entry, up to and at their exit: one who is censored at a time of death is in
its risk set, and one who enters then is not. Tied deaths share one risk set. In the product-limit form, a death at
the very end of a step counts in that step's survival, with the weights of that moment (risk_sets.py).

k is the step's width. Net survival may exceed 1. For exact weights in continuous time, see stats/expected_curve.py.
"""

import numpy as np

from registry_surv.arrays import Flags, Floats
from registry_surv.lexis.plan import MethodSums, sql_file
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.survival import Survival, kaplan_meier_steps
from registry_surv.stats.product_limit import all_die

_OF_THE_OTHER_FORMS = ("net_deaths", "net_withdrawn", "net_squared_deaths", "net_nominal_years", "net_nominal_expected")
SUMS = MethodSums("net", sql_file("pohar_perme", __package__), _OF_THE_OTHER_FORMS)
_LARGE_WEIGHT, _HUGE_WEIGHT = 2, 5  # on average over those at risk
_FEW_LEFT, _FAR_ABOVE_ONE = 10, 1.2


def net_survival(cells: Cells) -> Survival:
    return {"product_limit": _product_limit, "actuarial": _actuarial, "hazard": _by_hazard}[cells.form](cells)


def rests_on_the_oldest(cells: Cells, net: Floats) -> Flags:
    """By stratum and interval, whether the weights are so large that neither `net` nor its error can be trusted."""
    weight = np.fmax.accumulate(cells["net_at_risk"] / cells["weighted_at_risk"], axis=1)[:, cells.last_steps]
    left = (cells["at_risk"] - cells["deaths"])[:, cells.last_steps]
    is_odd = (weight >= _LARGE_WEIGHT) & ((left < _FEW_LEFT) | (net > _FAR_ABOVE_ONE))
    return np.asarray(((weight >= _HUGE_WEIGHT) | is_odd) & ~np.isnan(net))


def _product_limit(cells: Cells) -> Survival:
    """Π(1 - D/Y) exp(k Σvd*/Σvy), with the variance term Σ D₂ / (Y(Y - D)).

    The product and the sum are over the step's times of death. At each, Y is Σv over those at risk, D is Σv over
    those who die, and D₂ is their Σv². The second factor takes out the population's hazard: the weighted expected
    deaths d* over the weighted time at risk y. Once all at risk have died, net survival is 0.
    """
    all_cause = kaplan_meier_steps(cells.product("net_"), cells["net_person_years"])
    population_hazard = cells.width * cells["net_expected_deaths"] / cells["net_person_years"]
    net = np.where(all_cause.interval == 0, 0, all_cause.interval * np.exp(population_hazard))
    return Survival(net, all_cause.variance_term)


def _actuarial(cells: Cells) -> Survival:
    """(1 - Σvd/N) exp(k Σuλ/Σu), with N = Σv - Σvw/2 and the variance term Σv²d / (N - Σvd/2)², as in strs."""
    deaths, effective = cells["net_deaths"], cells["net_at_risk"] - cells["net_withdrawn"] / 2
    alive = np.where(all_die(cells["net_at_risk"], deaths), 0, 1 - deaths / effective)
    population_hazard = cells.width * cells["net_nominal_expected"] / cells["net_nominal_years"]
    return Survival(alive * np.exp(population_hazard), cells["net_squared_deaths"] / (effective - deaths / 2) ** 2)


def _by_hazard(cells: Cells) -> Survival:
    """exp(-k (Σvd - Σuλ) / Σu), with the variance term k² Σv²d / (Σu)², as in strs under late entry.

    An exit is taken to fall mid-interval, so a wide interval overstates survival where deaths come fast.
    """
    width, years = cells.width, cells["net_nominal_years"]
    excess_hazard = (cells["net_deaths"] - cells["net_nominal_expected"]) / years
    return Survival(np.exp(-width * excess_hazard), width**2 * cells["net_squared_deaths"] / years**2)
