"""The strata in which the actuarial and hazard forms are likely to be biased, judged from their own sums."""

from collections.abc import Collection

import numpy as np

from registry_surv.arrays import Flags, Floats
from registry_surv.life_tables.cells import Cells
from registry_surv.life_tables.pohar_perme import net_survival
from registry_surv.life_tables.survival import observed_survival
from registry_surv.life_tables.table import survival_by

HALF_A_POINT = 0.005
_ENOUGH_AT_RISK = 30  # with fewer, any two estimators differ by chance
_TOO_SMALL = 0.93  # 95% limits then cover 93%
_YEARLY_RISE_IN_RATE = 0.07  # some 9% for a year of age, less 2% for a calendar year


def _running_sum(cells: Cells, terms: Floats) -> Floats:
    counts = (cells["at_risk"] >= _ENOUGH_AT_RISK) & np.isfinite(terms)
    return np.cumsum(np.where(counts, terms, 0), axis=1, dtype=np.float64)


def _moves_survival(cells: Cells, method: str, log_error: Floats) -> Flags:
    error = survival_by(method, cells).cumulative * np.abs(np.expm1(log_error))
    return np.asarray(((error > HALF_A_POINT) & (cells["at_risk"] >= _ENOUGH_AT_RISK)).any(axis=1))


def _nowhere(cells: Cells) -> Flags:
    return np.zeros(len(cells["at_risk"]), dtype=bool)


def fast_deaths(cells: Cells, methods: Collection[str]) -> Flags:
    """Where the hazard form differs from the actuarial one, which does not assume a constant hazard."""
    found = _nowhere(cells)
    if cells.form != "hazard":
        return found
    if "pohar_perme" in methods:
        # If a share q dies, this form takes the hazard for q / (1 - q/2).
        hazard = cells.width * cells["net_deaths"] / cells["net_nominal_years"]
        found |= _moves_survival(
            cells, "pohar_perme", _running_sum(cells, np.log((2 - hazard) / (2 + hazard)) + hazard)
        )
    if other := next((method for method in methods if method != "pohar_perme"), None):
        seen = observed_survival(cells)
        effective = cells.effective_at_risk - cells["weighted_entrants"] / 2
        apart = _running_sum(cells, np.log((1 - cells["weighted_deaths"] / effective) / seen.interval))
        # The two also differ by chance, through when in the interval patients happen to die, enter and leave.
        turnover = (cells["weighted_withdrawn"] + cells["weighted_entrants"]) / effective
        chance = np.sqrt(_running_sum(cells, seen.variance_term * (np.log(seen.interval) ** 2 + turnover) / 12))
        found |= _moves_survival(cells, other, np.where(np.abs(apart) > 2.5 * chance, apart, 0))
    return found


def small_errors(cells: Cells, methods: Collection[str]) -> Flags:
    """Where strs's variance of Pohar Perme is too small: Greenwood's term is larger by (1 - q/2)² / (1 - q)."""
    if cells.form == "product_limit" or "pohar_perme" not in methods:
        return _nowhere(cells)
    terms = net_survival(cells).variance_term
    dying = cells["net_deaths"] / (cells["net_at_risk"] - cells["net_withdrawn"] / 2)
    ratio = _running_sum(cells, terms) / _running_sum(cells, terms * (1 - dying / 2) ** 2 / (1 - dying))
    return np.asarray((ratio < _TOO_SMALL**2).any(axis=1))


def stale_rates(cells: Cells, methods: Collection[str]) -> Flags:
    """Where it matters that a rate from an interval's start is too low, by half the interval's ageing."""
    if (method := next(iter(methods))) == "observed":
        return _nowhere(cells)
    hazard = cells.width * cells["expected_deaths"] / cells["person_years"]
    return _moves_survival(
        cells, method, _running_sum(cells, hazard * _YEARLY_RISE_IN_RATE * np.minimum(cells.width, 1) / 2)
    )
