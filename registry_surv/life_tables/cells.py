"""The sums of a split, as arrays of strata by intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import numpy as np
import polars as pl

from registry_surv.arrays import Floats
from registry_surv.life_tables.sums import NetSums, ObservedSums, PotentialSums
from registry_surv.life_tables.survival import Survival

Named = TypeVar("Named", ObservedSums, NetSums, PotentialSums)


@dataclass(frozen=True)
class Cells:
    """Sums by stratum (rows) and interval (columns). The sums are those of lexis/sql/sums_*.sql."""

    sums: dict[str, Floats]
    breaks: Sequence[Fraction]
    first_interval: int
    """The number of the first interval here: above 1 for conditional survival."""
    by_hazard: np.ndarray
    """For each stratum, whether interval survival comes from the hazard and not from the actuarial formula."""

    def __getitem__(self, name: str) -> Floats:
        return self.sums[name]

    @cached_property
    def start(self) -> Floats:
        return np.array(self.breaks[self.first_interval - 1 : -1], dtype=float)

    @cached_property
    def end(self) -> Floats:
        return np.array(self.breaks[self.first_interval :], dtype=float)

    @cached_property
    def width(self) -> Floats:
        return np.array(np.diff(np.array(self.breaks[self.first_interval - 1 :], dtype=object)), dtype=float)

    def _named(self, names: type[Named], prefix: str) -> Named:
        return names(*(self.sums[prefix + field.name] for field in fields(names)))

    @property
    def observed(self) -> ObservedSums:
        return self._named(ObservedSums, "")

    @property
    def net(self) -> NetSums:
        return self._named(NetSums, "net_")

    @property
    def potential(self) -> PotentialSums:
        """With each patient followed to their potential end."""
        return self._named(PotentialSums, "potential_")

    @property
    def cohort(self) -> PotentialSums:
        """With each patient followed for ever."""
        return self._named(PotentialSums, "cohort_")

    def choose_survival(self, hazard: Survival, actuarial: Survival) -> Survival:
        return Survival(
            self.choose(hazard.interval, actuarial.interval), self.choose(hazard.variance_term, actuarial.variance_term)
        )

    def choose(self, hazard: Floats, actuarial: Floats) -> Floats:
        return np.where(self.by_hazard[:, None], hazard, actuarial)

    def frame(self, **columns: np.ndarray) -> pl.DataFrame:
        """One row for each stratum and interval, with NaN as null."""
        strata, intervals = self["at_risk"].shape
        keys = {
            "stratum": np.arange(strata)[:, None],
            "interval": np.arange(intervals) + self.first_interval,
            "t_start": self.start,
            "t_end": self.end,
        }
        flat = {name: np.broadcast_to(values, (strata, intervals)).ravel() for name, values in (keys | columns).items()}
        return pl.DataFrame(flat, nan_to_null=True)
