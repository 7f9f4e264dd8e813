"""Times that are equal on paper, such as 2005.3 - 2005 and 1990.3 - 1990, are made equal before they are ordered."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from registry_surv.arrays import Floats
from registry_surv.sql import TOLERANCE

_RELATIVE = 1e-12  # rounding grows with the time, and passes TOLERANCE in a unit such as seconds


def tied(times: ArrayLike, marks: ArrayLike = ()) -> Floats:
    """Each run of times that differ only by rounding becomes its smallest, or the one of `marks` that is in it.

    `marks` are the times that a pipeline names: a death at 7 months is a death at 7/12. Zero is always one. NaN and
    infinity stay as they are.
    """
    given, marks = np.asarray(times, dtype=float), np.append(0.0, np.asarray(marks, dtype=float))
    distinct = np.union1d(given[np.isfinite(given)], marks)
    # In a unit so large that every time is below 1, the tolerance shrinks with the times.
    tolerance = np.maximum(TOLERANCE * min(distinct[-1], 1.0), _RELATIVE * distinct)
    starts = np.diff(distinct, prepend=-np.inf) > tolerance
    if starts.all():
        return given
    run, values = np.cumsum(starts) - 1, distinct[starts]
    values[run[np.searchsorted(distinct, marks)]] = marks
    moved = values[run] != distinct
    return pl.Series(given.ravel()).replace(distinct[moved], values[run][moved]).to_numpy().reshape(given.shape)


def tied_follow_up(entry: Floats, exit: Floats, marks: ArrayLike = ()) -> tuple[Floats, Floats]:
    """Entries and exits are tied with each other too, since one who enters at a death is not at risk of it."""
    late, entry = np.flatnonzero(entry), entry.astype(float)
    both = tied(np.concatenate([exit, entry[late]]), marks)
    entry[late] = both[len(exit) :]
    return entry, both[: len(exit)]
