"""A loop over the strata of a frame, which says so if it will take long."""

from collections.abc import Iterator

import polars as pl

from registry_surv.progress import track_strata


def each_stratum(rows: pl.DataFrame) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each `stratum` with its rows."""
    groups = rows.group_by("stratum", maintain_order=True)
    for (stratum,), own in track_strata(groups, groups.len()["len"]):
        yield stratum, own
