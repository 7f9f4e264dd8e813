"""From a count that is a sum of weights to the fewest patients who can be behind it, which is what the rules test."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from registry_surv.estimates.schema import TESTED


@dataclass(frozen=True)
class LargestWeights:
    """An analysis's largest weights, falling, each with the rows that have it. With none, counts stand as they are."""

    weights: Sequence[float] = ()
    rows: Sequence[int] = ()

    def fewest(self, counts: pl.Series) -> pl.Series:
        """It is n where a count is the sum of the n largest weights. No count is raised, since some are of rows."""
        if not self.weights:
            return counts
        given = counts.cast(pl.Float64).to_numpy()
        sums, rows = (np.cumsum([0, *each]) for each in (np.multiply(self.weights, self.rows), self.rows))
        beyond = np.maximum(given - sums[-1], 0) / self.weights[-1]  # no other row weighs more than the last
        fewest = np.minimum(given, np.round(np.interp(given, sums, rows) + beyond, 6))
        return pl.Series(counts.name, fewest, nan_to_null=True)

    def fewest_in(self, figures: pl.DataFrame) -> pl.DataFrame:
        """The same for each count that the rules test."""
        return figures.with_columns(self.fewest(figures[name]) for name in TESTED.values())
