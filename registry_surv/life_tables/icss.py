"""The International Cancer Survival Standards, for any bands of whole five-year groups."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import polars as pl

from registry_surv.resources import bundled

ICSS_EDGES = (15.0, 45.0, 55.0, 65.0, 75.0, math.inf)
ICSS_BANDS = "start by 15 and are multiples of 5 up to 85, such as [15, 45, 55, 65, 75]"


@cache
def _icss_table() -> pl.DataFrame:
    return pl.read_csv((bundled("reference_tables") / "icss.csv").read_bytes())


def icss_weights(name: str, edges: Sequence[float]) -> list[float] | None:
    """The five-year weights, summed over the bands; None if those do not fit. A band wholly under 15 weighs 0."""
    table = _icss_table()
    ages = table["age_from"].to_numpy()
    if edges[0] > ages[0] or edges[-1] <= ages[-1] or any(edge > ages[0] and edge not in ages for edge in edges[:-1]):
        return None
    band = np.searchsorted(edges, ages, side="right") - 1
    return [float(weight) for weight in np.bincount(band, table[name].to_numpy(), len(edges) - 1)]
