"""The bands that each stratum is standardised over."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.arrays import Flags, Floats, Integers
from registry_surv.stats.timeline import ratio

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
    blocks: int = 1
    """Over several columns, the bands are this many runs of equal length. Only those of one run are neighbours."""

    def by_block(self) -> "Bands":
        """With each block as a stratum. Its shares remain those of the whole."""
        width = self.shares.shape[1] // self.blocks
        labels = [own[start : start + width] for own in self.labels for start in range(0, len(own), width)]
        shares, patients = self.shares.reshape(-1, width), self.patients.reshape(-1, width)
        starting, starting_weight = self.starting.reshape(-1, width), self.starting_weight.reshape(-1, width)
        return Bands(self.over, labels, shares, patients, starting, starting_weight)

    @property
    def weighed(self) -> Flags:
        """Whether a band counts, as an array of strata by bands by 1."""
        return np.asarray(self.shares[:, :, None] != 0)

    @property
    def without_entrants(self) -> Flags:
        """Whether a band has a share, and nobody who enters at diagnosis."""
        return np.asarray((self.starting_weight == 0) & (self.shares != 0))

    @property
    def patient_weights(self) -> Floats:
        """A band's share of the standard over its share of the stratum (Brenner 2004)."""
        weights = ratio(self.shares * self.starting_weight.sum(axis=1, keepdims=True), self.starting_weight)
        # With an empty band the other weights would be rescaled in effect, so nobody gets a weight.
        return np.where(self.without_entrants.any(axis=1, keepdims=True), 0, weights)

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
