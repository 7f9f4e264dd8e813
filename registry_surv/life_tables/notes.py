"""The column `note`: why a figure is null, or is to be read with care."""

import numpy as np
import polars as pl

from registry_surv.language import tr_later

NOBODY_AT_RISK = tr_later("nobody at risk in this or an earlier interval")
ALL_DIED = tr_later("all have died")
LOG_SCALE = tr_later("limits on the log scale, since the estimate is 1 or more")
CARRIED = tr_later("the last year of population rates is carried forward")


def where(applies: np.ndarray, text: str) -> pl.Expr:
    """A note for the cells that an array of strata by intervals marks."""
    return pl.when(pl.lit(pl.Series(applies.ravel()))).then(pl.lit(text))


def note_column(*notes: pl.Expr) -> pl.Expr:
    """For each cell, the notes that apply to it, or null."""
    return pl.concat_str(notes, separator="; ", ignore_nulls=True).replace("", None).alias("note")
