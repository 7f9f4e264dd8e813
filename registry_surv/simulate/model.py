"""The made-up registry: who gets which cancer, and the excess hazard that follows.

A patient's cumulative excess hazard is `total * (1 - exp(-(t / scale) ** shape))`, so the share `exp(-total)` is cured.
Age, sex, stage, region and year act on `total` proportionally. The figures are invented, to resemble a Nordic country.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from registry_surv.arrays import Floats, Integers

AGES = np.arange(15, 100)
YEARS = np.arange(1994, 2014)
YEARLY_GROWTH = 1.02
YEAR_SHARES = YEARLY_GROWTH ** (YEARS - YEARS[0]) / np.sum(YEARLY_GROWTH ** (YEARS - YEARS[0]))
STAGES = ("I", "II", "III", "IV")
REGIONS = ("Central", "East", "North", "South", "West")
REGION_SHARES = np.array([0.17, 0.15, 0.13, 0.33, 0.22])
_REGION_RATIOS = np.array([1.0, 1.08, 1.12, 0.92, 0.98])
_STAGE_RATIOS = np.array([1.0, 2.5, 7.0, 24.0])


@dataclass(frozen=True)
class Site:
    name: str
    icd10: str
    frequency: float
    female_share: float
    peak_age: float
    age_spread: float
    five_year_survival: float
    """Net survival of men of the peak age in 2004, over all stages."""
    scale: float
    shape: float
    stage_mix: tuple[int, int, int, int] | None
    """None for a cancer that is not staged."""

    @cached_property
    def age_shares(self) -> Floats:
        # Few people are very old, so the distribution falls faster above its peak.
        spread = np.where(self.peak_age < AGES, min(self.age_spread, (100 - self.peak_age) / 3), self.age_spread)
        density: Floats = np.exp(-0.5 * ((AGES - self.peak_age) / spread) ** 2)
        return density / float(density.sum())

    @cached_property
    def stage_shares(self) -> Floats:
        mix: Floats = np.array(self.stage_mix or (1, 0, 0, 0), dtype=float)
        return mix / float(mix.sum())

    @cached_property
    def _baseline(self) -> float:
        low, high = 0.0, 100.0
        for _ in range(50):
            middle = (low + high) / 2
            survival = self.stage_shares @ np.exp(-middle * _STAGE_RATIOS * self.share_of_hazard_by(5.0))
            low, high = (middle, high) if survival > self.five_year_survival else (low, middle)
        return low

    def share_of_hazard_by(self, years: float) -> float:
        return float(-np.expm1(-((years / self.scale) ** self.shape)))

    def total_hazard(
        self, female: Integers, age: Integers, year: Integers, stage: Integers, region: Integers, *, trend: bool = True
    ) -> Floats:
        """The excess hazard over all time. `stage` and `region` are positions in STAGES and REGIONS."""
        log_ratio = 0.022 * (age - self.peak_age) - 0.018 * trend * (year - 2004) - 0.08 * female
        return np.asarray(self._baseline * np.exp(log_ratio) * _STAGE_RATIOS[stage] * _REGION_RATIOS[region])

    def mean_net_survival(self, years: Integers, *, trend: bool) -> Callable[[float], Floats]:
        """From a time to the mean over stages and regions, by sex, year of diagnosis and age."""
        first = np.zeros(1, dtype=np.int64)
        total = self.total_hazard(np.arange(2)[:, None, None], AGES, years[:, None], first, first, trend=trend)
        ratios = np.outer(_STAGE_RATIOS / _STAGE_RATIOS[0], _REGION_RATIOS / _REGION_RATIOS[0]).ravel()
        # The mean is a smooth function of one number, so it is read from a fine table.
        grid = np.linspace(total.min(), total.max(), 500)
        shares, place = np.outer(self.stage_shares, REGION_SHARES).ravel(), (total - grid[0]) / (grid[1] - grid[0])
        below = np.minimum(place.astype(int), len(grid) - 2)

        def at(time: float) -> Floats:
            table = np.exp(-np.outer(grid * self.share_of_hazard_by(time), ratios)) @ shares
            return np.asarray(table[below] + (place - below) * np.diff(table)[below])

        return at


SITES = (
    Site("Oesophagus", "C15", 10, 0.32, 72, 11, 0.13, 1.8, 1.1, (10, 20, 30, 40)),
    Site("Stomach", "C16", 30, 0.44, 75, 13, 0.24, 2.2, 0.9, (18, 18, 24, 40)),
    Site("Colon", "C18", 65, 0.53, 76, 13, 0.57, 3.0, 0.85, (18, 33, 27, 22)),
    Site("Rectum", "C20", 38, 0.43, 72, 12, 0.59, 3.8, 1.0, (26, 26, 29, 19)),
    Site("Liver", "C22", 14, 0.38, 74, 11, 0.08, 1.5, 0.8, (18, 18, 26, 38)),
    Site("Pancreas", "C25", 36, 0.53, 75, 12, 0.04, 1.8, 0.9, (7, 18, 17, 58)),
    Site("Lung", "C34", 92, 0.29, 72, 10, 0.11, 2.5, 0.9, (15, 9, 26, 50)),
    Site("Melanoma", "C43", 36, 0.48, 66, 18, 0.85, 4.5, 1.3, (62, 23, 11, 4)),
    Site("Breast", "C50", 155, 1, 61, 13, 0.86, 9.0, 1.2, (43, 38, 13, 6)),
    Site("Cervix", "C53", 8, 1, 45, 16, 0.70, 2.8, 1.1, (48, 21, 18, 13)),
    Site("Corpus uteri", "C54", 31, 1, 67, 11, 0.81, 3.0, 1.0, (70, 9, 14, 7)),
    Site("Ovary", "C56", 19, 1, 67, 15, 0.42, 4.5, 1.1, (24, 9, 44, 23)),
    Site("Prostate", "C61", 165, 0, 72, 9, 0.88, 10.0, 1.3, (36, 38, 14, 12)),
    Site("Testis", "C62", 5, 0, 31, 12, 0.96, 1.6, 0.9, (72, 16, 10, 2)),
    Site("Kidney", "C64", 32, 0.44, 70, 13, 0.59, 4.0, 0.75, (42, 14, 19, 25)),
    Site("Bladder", "C67", 35, 0.23, 76, 12, 0.71, 3.2, 0.9, (55, 24, 11, 10)),
    Site("Brain", "C71", 16, 0.45, 63, 19, 0.20, 1.6, 1.0, None),
    Site("Thyroid", "C73", 14, 0.78, 53, 17, 0.92, 3.0, 0.6, (56, 16, 17, 11)),
    Site("Hodgkin lymphoma", "C81", 5, 0.45, 30, 22, 0.91, 4.0, 0.7, (18, 42, 21, 19)),
    Site("Non-Hodgkin lymphoma", "C85", 42, 0.48, 72, 15, 0.58, 5.0, 0.65, (27, 18, 19, 36)),
    Site("Myeloma", "C90", 13, 0.50, 74, 11, 0.35, 9.0, 0.95, None),
)
SITE_SHARES = np.array([site.frequency for site in SITES]) / sum(site.frequency for site in SITES)


def chance_found_at_death(age: Integers) -> Floats:
    """The chance that a cancer is known only from a death certificate or an autopsy."""
    return np.asarray(0.012 * np.exp(0.06 * (age - 70)))


def chance_stage_missing(site: Site, age: Integers) -> Floats:
    """Stage is missing at random given age."""
    return 0.04 + 0.2 * ((age - 15) / 85) ** 3 if site.stage_mix else np.ones(np.shape(age))
