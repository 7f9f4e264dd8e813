"""The look-up of population rates for the methods that follow patients one by one. lexis/ has its twin in SQL."""

from dataclasses import dataclass, replace

import numpy as np

from registry_surv.arrays import Floats, Integers
from registry_surv.sql import TOLERANCE

_EVERYONE = slice(None)


@dataclass(frozen=True)
class Population:
    """Each subject's population, age and calendar year at diagnosis, and `rates[key, year - first_year, age]`."""

    key: Integers
    age: Floats
    year: Floats
    rates: Floats
    first_year: int

    def take(self, subjects: Integers | slice) -> "Population":
        return replace(self, key=self.key[subjects], age=self.age[subjects], year=self.year[subjects])

    def rate_at(self, time: Floats, subjects: Integers | slice = _EVERYONE) -> Floats:
        """The subjects' rates at a time since diagnosis. On a birthday or a New Year, the new rate holds.

        The oldest age serves older ones. Whoever makes a Population checks that the table has every year that is
        lived through, so the last year serves only the instant at which it ends, and times after an exit.
        """
        _, years, ages = self.rates.shape
        year = _completed(self.year[subjects] - self.first_year, time, years)
        age = _completed(self.age[subjects], time, ages)
        return np.asarray(self.rates.take((self.key[subjects] * years + year) * ages + age))

    def stretches(self, subjects: Integers, year: int) -> tuple[Floats, Floats]:
        """For one year of follow-up: the four ends of each subject's three stretches, and the rate on each."""
        age, calendar = self.age[subjects], self.year[subjects]
        birthday, new_year = np.floor(age) + 1 - age, np.floor(calendar) + 1 - calendar
        zero = np.zeros(len(subjects))
        cuts = year + np.stack([zero, np.minimum(birthday, new_year), np.maximum(birthday, new_year), zero + 1])
        return cuts, self.rate_at(cuts[:-1], subjects)

    def cumulative_hazard(self, times: Floats) -> Floats:
        """Each subject's population hazard from diagnosis to each of the rising times. No rate may be missing."""
        everyone = np.arange(len(self.key))
        hazard, so_far = np.empty((len(times), len(everyone))), np.zeros(len(everyone))
        for year in range(int(times[-1]) + 1):
            cuts, rate = self.stretches(everyone, year)
            within, width = slice(*np.searchsorted(times, [year, year + 1])), np.diff(cuts, axis=0)
            lived = (times[within, None, None] - cuts[:-1]).clip(0, width)
            hazard[within] = so_far + np.einsum("tks,ks->ts", lived, rate)
            so_far += (rate * width).sum(axis=0)
        return hazard.T


def _completed(start: Floats, time: Floats, count: int) -> Integers:
    """The whole years in start + time, held to the `count` that the table has."""
    return (start + TOLERANCE + time).astype(np.int64).clip(0, count - 1)
