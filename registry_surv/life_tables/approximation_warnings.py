"""Where the forms of SAS and strs are likely to be wrong, judged from their own sums. Each gives a flag a stratum."""

from collections.abc import Collection

import numpy as np

from registry_surv.arrays import Flags, Floats
from registry_surv.life_tables import forms
from registry_surv.life_tables.cells import Cells

HALF_A_POINT = 0.005
_ENOUGH_AT_RISK = 30  # with fewer, any two estimators differ by chance
_TOO_SMALL = 0.93  # 95% limits then cover 93%
_YEARLY_RISE_IN_RATE = 0.07  # some 9% for a year of age, less 2% for a calendar year


def _so_far(cells: Cells, terms: Floats) -> Floats:
    counts = (cells["at_risk"] >= _ENOUGH_AT_RISK) & np.isfinite(terms)
    return np.cumsum(np.where(counts, terms, 0), axis=1, dtype=np.float64)


def _matters(cells: Cells, method: str, log_error: Floats) -> Flags:
    error = forms.own_survival(cells, method).cumulative * np.abs(np.expm1(log_error))
    return np.asarray(((error > HALF_A_POINT) & (cells["at_risk"] >= _ENOUGH_AT_RISK)).any(axis=1))


def _nowhere(cells: Cells) -> Flags:
    return np.zeros(len(cells["at_risk"]), dtype=bool)


def fast_deaths(cells: Cells, methods: Collection[str]) -> Flags:
    """The hazard forms against the share who died, which needs no constant hazard."""
    found = _nowhere(cells)
    if cells.form != "hazard":
        return found
    if "pohar_perme" in methods:
        # If a share q dies, this form takes the hazard for q / (1 - q/2).
        hazard = cells.width * cells.net.deaths / cells.net.nominal_years
        found |= _matters(cells, "pohar_perme", _so_far(cells, np.log((2 - hazard) / (2 + hazard)) + hazard))
    if other := next((method for method in methods if method != "pohar_perme"), None):
        seen, sums = forms.observed(cells), cells.observed
        effective = sums.effective_at_risk - cells["weighted_entrants"] / 2
        apart = _so_far(cells, np.log((1 - sums.weighted_deaths / effective) / seen.interval))
        # The two also differ by chance, through when in the interval patients happen to die, enter and leave.
        passing = (sums.weighted_withdrawn + cells["weighted_entrants"]) / effective
        chance = np.sqrt(_so_far(cells, seen.variance_term * (np.log(seen.interval) ** 2 + passing) / 12))
        found |= _matters(cells, other, np.where(np.abs(apart) > 2.5 * chance, apart, 0))
    return found


def small_errors(cells: Cells, methods: Collection[str]) -> Flags:
    """Pohar Perme's variance term in strs against Greenwood's, which is larger by (1 - q/2)² / (1 - q)."""
    if cells.form == "product_limit" or "pohar_perme" not in methods:
        return _nowhere(cells)
    terms = forms.net(cells).variance_term
    dying = cells.net.deaths / (cells.net.at_risk - cells.net.withdrawn / 2)
    ratio = _so_far(cells, terms) / _so_far(cells, terms * (1 - dying / 2) ** 2 / (1 - dying))
    return np.asarray((ratio < _TOO_SMALL**2).any(axis=1))


def stale_rates(cells: Cells, methods: Collection[str]) -> Flags:
    """A rate from an interval's start is too low by half the interval's ageing."""
    if (method := next(iter(methods))) == "observed":
        return _nowhere(cells)
    hazard = cells.width * cells["expected_deaths"] / cells["person_years"]
    return _matters(cells, method, _so_far(cells, hazard * _YEARLY_RISE_IN_RATE * np.minimum(cells.width, 1) / 2))
