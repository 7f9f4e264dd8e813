"""The rows of one result table for one profile, before their errors are found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from registry_surv.analyses.flexible.delta import Predicted, joined


@dataclass(frozen=True)
class Predictions:
    keys: pl.DataFrame
    measures: Mapping[str, Predicted]

    @classmethod
    def stacked(cls, parts: Sequence["Predictions"]) -> "Predictions":
        measures = {name: joined([part.measures[name] for part in parts]) for name in parts[0].measures}
        return cls(pl.concat(part.keys for part in parts), measures)


ProfilePredictions = dict[str, Predictions]
"""By the name of the table."""
