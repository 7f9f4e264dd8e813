"""The table `conditional`: survival from each time that `conditional_on` lists, from the life table's own cells."""

import numpy as np
import polars as pl

from registry_surv.analyses.life_table.steps import Batch
from registry_surv.cohort.people import censored_just_before
from registry_surv.life_tables.limits import Limits
from registry_surv.life_tables.table import estimate, life_table

_FIGURES = pl.col("^(observed|relative)(_se|_lower|_upper)?$")


def conditional_of(batch: Batch, limits: Limits) -> pl.DataFrame:
    request, parts = batch.request, []
    just_before = censored_just_before(request.selection, request.spec.breaks)[batch.strata]
    for start in request.spec.times_survived:
        alive = batch.from_time(start)
        later = alive.whole
        plain = pl.concat(life_table(later, m, estimate(later, m, limits)) for m in request.methods)
        stratum, interval = plain["stratum"].to_numpy(), plain["interval"].to_numpy() - 1
        counts = plain.select(
            patients=pl.Series(later["at_risk"][stratum, 0].astype(np.int64)),
            at_risk_at_end=pl.col("at_risk") - pl.col("deaths") - pl.col("withdrawn") + just_before[stratum, interval],
            deaths=pl.col("deaths").cum_sum().over("stratum", "method"),
        )
        tables = {False: plain.with_columns(smallest_group=pl.lit(None, pl.Int64))}
        if request.standards:
            sizes = alive.by_band["at_risk"][:, 0].reshape(-1, request.rows_a_stratum)[:, :-1]
            smallest = np.where(batch.bands.shares != 0, sizes, sizes.max()).min(axis=1).astype(np.int64)
            tables[True] = alive.standardised(limits).with_columns(smallest_group=smallest[stratum])
        parts += [
            table.select(
                "stratum",
                "method",
                pl.lit(is_standardised).alias("standardised"),
                pl.lit(float(start)).alias("conditional_on"),
                "t_end",
                *counts,
                "smallest_group",
                _FIGURES,
                "note",
            )
            for is_standardised, table in tables.items()
        ]
    return pl.concat(parts, how="diagonal").sort("standardised", maintain_order=True)
