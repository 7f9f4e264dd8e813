"""The bands that each stratum is standardised over."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats, Integers

FEWEST_IN_A_BAND = 3
"""With fewer patients followed from diagnosis, a band is too thin to have an estimate of its own."""


@dataclass(frozen=True)
class Bands:
    """Arrays are strata by bands. A stratum with fewer bands than others ends in some with no label and no weight."""

    over: str
    """What the bands are of, such as age_group."""
    labels: list[list[str | None]]
    shares: Floats
    patients: Integers
    starting: Integers
    """The patients who are followed from diagnosis."""
    starting_weight: Floats
    """Their summed weight, whose mix is the stratum's own."""

    @property
    def weighed(self) -> Flags:
        """Whether a band counts, as an array of strata by bands by 1."""
        return np.asarray(self.shares[:, :, None] != 0)

    @property
    def all_labels(self) -> pl.Series:
        """Those of each stratum in turn."""
        return pl.Series([label for own in self.labels for label in own], dtype=pl.String)

    def first(self, applies: Flags) -> pl.Expr:
        """For each stratum and interval, the label of the first band with weight to which something applies."""
        applies = applies & self.weighed
        place = applies.argmax(axis=1) + self.shares.shape[1] * np.arange(len(applies))[:, None]
        labels = self.all_labels.gather(place.ravel())
        return pl.when(pl.lit(pl.Series(applies.any(axis=1).ravel()))).then(pl.lit(labels))

    def note(self, before: str, applies: Flags, after: str = "") -> pl.Expr:
        return pl.lit(f"{before} {self.over} ") + self.first(applies) + pl.lit(after)
