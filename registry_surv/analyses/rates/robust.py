"""The robust variance of a rate: the sum over patients of their squared events less those that the rate predicts."""

import polars as pl

from registry_surv.analyses.rates.spec import Rates
from registry_surv.cohort.cells import intervals_of
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import subjects_of

_CELL = ["stratum", "interval"]


def robust_sums(spec: Rates, selection: Selection, cells: pl.DataFrame) -> pl.DataFrame:
    """For each cell, `squares`, and `mean_weight` over its person-time."""
    subjects = subjects_of(selection)
    people = pl.DataFrame({"row": subjects.row, "patient": subjects.patient}).unique("row")
    with_several_rows = people.filter(pl.col("patient").is_duplicated())
    rates = cells.select(*_CELL, rate=pl.col("deaths") / pl.col("person_years"))
    weight, time = pl.col("weight"), pl.col("weight") * pl.col("person_years")

    def summed(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.group_by(_CELL).agg(pl.sum("time", "weighted_time"), squares=(pl.col("residual") ** 2).sum())

    sums, waiting = [], []
    for batch in intervals_of(selection, spec.breaks):
        rows = batch.drop("rate").join(rates, _CELL).join(with_several_rows, "row", "left")
        residual = weight * pl.col("died") - pl.col("rate") * time
        rows = rows.select(*_CELL, "patient", residual=residual, time=time, weighted_time=weight * time)
        sums.append(summed(rows.filter(pl.col("patient").is_null())))
        waiting.append(rows.drop_nulls("patient"))  # their other rows may be in a later batch
    if not sums:
        return cells.select(*_CELL, squares=0.0, mean_weight=1.0)
    sums.append(summed(pl.concat(waiting).group_by(*_CELL, "patient").sum()))
    total = pl.concat(sums).group_by(_CELL).sum()
    return total.select(*_CELL, "squares", mean_weight=pl.col("weighted_time") / pl.col("time"))
