"""The sums that the formulas take. Each is an array of strata by intervals, and each patient counts by their weight.

A field is a column of the SQL file that its class names.
"""

import math
from dataclasses import dataclass

import numpy as np

from registry_surv.arrays import Flags, Floats, Integers


def _all_die(deaths: Floats, at_risk: Floats) -> Flags:
    # Sums of the same weights in another order can differ in the last digit.
    return (deaths > 0) & (deaths >= at_risk * (1 - 1e-12))


@dataclass(frozen=True)
class ObservedSums:
    """lexis/sql/sums_observed.sql, over the patients with a record in the interval."""

    weighted_at_risk: Floats
    """n"""
    weighted_deaths: Floats
    """d"""
    weighted_withdrawn: Floats
    """w"""
    squared_deaths: Floats
    """The deaths, each with its weight squared. Without weights it is d."""
    person_years: Floats
    """y"""
    expected_deaths: Floats
    """d*, the deaths that the population's rates give in that time."""
    expected_survivors: Floats
    """Σp*, where p* is a patient's expected survival through the interval."""

    @property
    def effective_at_risk(self) -> Floats:
        """n' = n - w/2"""
        return self.weighted_at_risk - self.weighted_withdrawn / 2

    @property
    def all_die(self) -> Flags:
        return _all_die(self.weighted_deaths, self.weighted_at_risk)


@dataclass(frozen=True)
class NetSums:
    """lexis/sql/sums_net.sql, where the columns start with net_.

    v is 1 over the patient's expected survival from diagnosis to mid-interval, also for a late entrant. u is v times
    the time from their entry, or the interval's start, to its end, halved if they leave in it. λ is their rate.
    """

    at_risk: Floats
    """Σv"""
    deaths: Floats
    """Σvd"""
    withdrawn: Floats
    """Σvw"""
    squared_deaths: Floats
    """Σv²d"""
    nominal_years: Floats
    """Σu"""
    nominal_expected: Floats
    """Σuλ"""
    person_years: Floats
    """Σvy"""
    expected_deaths: Floats
    """Σvd*"""

    @property
    def all_die(self) -> Flags:
        return _all_die(self.deaths, self.at_risk)


@dataclass(frozen=True)
class PotentialSums:
    """lexis/sql/sums_potential.sql, where the columns start with potential_, over those who could be in the interval.

    Hakulinen's method follows each patient to their potential end, and Ederer I for ever.

    L is the patient's expected survival to the interval's start. f is the share of the interval that they are taken
    to see: 1, halved for entering inside it and halved for ending in it.
    """

    at_risk: Floats
    """ΣL"""
    whole_deaths: Floats
    """ΣL(1 - p*), over those with f = 1."""
    part_deaths: Floats
    """ΣL(1 - p*^f), over the others."""
    unseen: Floats
    """Σ(1 - f) L p*^f"""


@dataclass(frozen=True)
class RiskAtDeaths:
    """From lexis/sql/sums_times.sql. Unlike above, there is one entry for each stratum and time of death."""

    at_risk: Floats
    """Y, the summed weight of those at risk at that time."""
    deaths: Floats
    """dN"""
    squared_deaths: Floats
    """dN, with each weight squared."""
    cell: Integers
    """The stratum and interval, as a place in an array of `shape`."""
    shape: tuple[int, ...]

    def summed(self, values: Floats) -> Floats:
        """For each stratum and interval, the sum over its times."""
        return np.bincount(self.cell, values, math.prod(self.shape)).astype(float).reshape(self.shape)
