"""Direct standardisation when a band has few patients. Arrays are strata by bands by steps."""

import numpy as np

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.life_tables.bands import FEWEST_IN_A_BAND, Bands
from registry_surv.life_tables.survival import Survival

NO_SOURCE = -1
_FEW_AT_RISK = 10
# A stratum in which nobody is at risk is carried on level only if chance can explain it: most have died, few are left.
_LOW_SURVIVAL, _FEW_SURVIVORS = 0.2, 15


def sources(interval: Floats, at_risk: Floats, bands: Bands) -> Integers:
    """The band whose survival each band takes in each step: its own, or where it has nobody, its nearest neighbour's.

    A neighbour with one or two patients is passed over for a fuller one, since one death there could end both bands.
    """
    own = np.arange(interval.shape[1])
    depth = np.where(np.isnan(interval) | ~bands.weighed, 0, np.minimum(at_risk, FEWEST_IN_A_BAND))
    nearest = [np.argmax(depth * len(own) - np.abs(own - band)[:, None], axis=1) for band in own]
    lent = np.where(depth.any(axis=1, keepdims=True), np.stack(nearest, axis=1), NO_SOURCE)
    return np.where(np.isnan(interval), lent, own[:, None])


def may_stay_level(stratum: Survival, bands: Bands) -> Flags:
    """Strata by steps. `stratum` is the observed survival of all its patients."""
    alive = np.cumprod(np.nan_to_num(stratum.interval, nan=1), axis=1)
    return np.asarray((alive <= _LOW_SURVIVAL) & (alive * bands.starting.sum(axis=1, keepdims=True) < _FEW_SURVIVORS))


def carried_on(own: Survival, source: Integers, level: Flags) -> Survival:
    """Each band's survival with its gaps filled from `source`. `own` has a row for each stratum and band."""

    def filled(values: Floats, without_source: float) -> Floats:
        lent = np.take_along_axis(values.reshape(source.shape), np.maximum(source, 0), axis=1)
        alone = np.where(level[:, None, :], without_source, np.nan)
        return np.where(source == NO_SOURCE, alone, lent).reshape(values.shape)

    return Survival(filled(own.interval, 1), filled(own.variance_term, 0))


def covariance(parts: Floats, terms: Floats, source: Integers) -> Floats:
    """What bands add to the variance by sharing a source, from their weighted estimates and variance terms."""
    total = np.zeros((len(parts), parts.shape[2]))
    terms = np.where(parts > 0, terms, 0)
    for band in range(1, parts.shape[1]):
        shared = np.cumsum(np.where(source[:, :band] == source[:, [band]], terms[:, [band]], 0), axis=2)
        total += 2 * parts[:, band] * (parts[:, :band] * shared).sum(axis=1)
    return total


def one_more_death(survival: Floats, at_risk: Floats) -> Floats:
    """How far one more death would move a band's estimate: S / (n + 1).

    A band with no deaths, or no survivors, has a variance of 0 by Greenwood's formula, however few its patients.
    If all have died, S is the last estimate above 0, and n is 1.
    """
    steps = np.arange(survival.shape[2])
    last_above_zero = np.maximum.accumulate(np.where(survival == 0, -1, steps), axis=2)
    before = np.where(last_above_zero < 0, 1, np.take_along_axis(survival, last_above_zero, axis=2))
    return np.asarray(before / (np.where(survival == 0, 1, np.maximum(at_risk, 1)) + 1))


def too_thin(move: Floats, at_risk: Floats, se: Floats, bands: Bands) -> Flags:
    """Whether one more death among a band's few patients would `move` the whole estimate by over half its error."""
    matters = (at_risk < _FEW_AT_RISK) & (move > se[:, None, :] / 2)
    return np.asarray((matters | (bands.starting < FEWEST_IN_A_BAND)[:, :, None]) & ~np.isnan(se[:, None, :]))
