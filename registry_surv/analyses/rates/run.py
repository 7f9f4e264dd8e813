"""Rates of an event in each interval of follow-up."""

from math import log

import polars as pl

from registry_surv.analyses.rates.spec import Rates
from registry_surv.analyses.rates.tables import RATES
from registry_surv.cohort.cells import cells_of, intervals_of
from registry_surv.cohort.memory import FEWER_STRATA, reserve
from registry_surv.cohort.people import later_stretches
from registry_surv.cohort.selection import Selection
from registry_surv.cohort.subjects import subjects_of
from registry_surv.errors import count_of
from registry_surv.estimates.tables import Table
from registry_surv.stats.limits import z_for

_CELL = ["stratum", "interval"]
_EACH_CELL, _EACH_ROBUST_SUBJECT = 1000, 330  # in bytes


def run(spec: Rates, selection: Selection) -> dict[str, Table]:
    cells, deaths = cells_of(selection, spec.breaks), pl.col("deaths")
    variance, mean_weight = deaths.cast(pl.Float64), pl.lit(1.0)
    if spec.robust:
        cells = cells.join(robust_sums(spec, selection, cells), _CELL, "left")
        # Patients who are all alike, as one alone is, leave no spread to measure.
        variance, mean_weight = pl.when(pl.col("squares") > 1e-18 * deaths**2).then("squares"), pl.col("mean_weight")
    else:
        selection.warn_unless_frequencies()
    unit = pl.when(pl.col("person_years") > 0).then(spec.per / pl.col("person_years"))
    factor = pl.when(deaths > 0).then((z_for(spec.level) * variance.sqrt() / deaths).exp()).otherwise(1)
    rates = cells.with_columns(
        rate=unit * deaths,
        rate_lower=unit * deaths / factor,
        rate_upper=unit * pl.when(deaths > 0).then(deaths * factor).otherwise(-log((1 - spec.level) / 2) * mean_weight),
    )
    twice = later_stretches(selection, spec.breaks)[1][rates["stratum"], rates["interval"] - 1]
    frame = rates.with_columns(pl.col("at_risk") - twice).sort("stratum", "interval").select("stratum", *RATES.columns)
    return {RATES.name: selection.table(RATES, frame)}


def robust_sums(spec: Rates, selection: Selection, cells: pl.DataFrame) -> pl.DataFrame:
    """For each cell, `mean_weight` over its person-time, and the robust variance `squares`.

    That is the sum over patients of the square of their events less those that the rate predicts.
    """
    people = subjects_of(selection).frame("row", "patient").unique("row")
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


def reserve_memory(spec: Rates, selection: Selection) -> None:
    cells, subjects = selection.strata.height * (len(spec.breaks) - 1), int(selection.patients.sum())
    size = cells * _EACH_CELL + subjects * _EACH_ROBUST_SUBJECT * spec.robust
    reserve(
        selection,
        size,
        f"{cells:,} rates of {count_of(subjects, 'patient')}",
        FEWER_STRATA,
        kept=cells * _EACH_CELL / 4,
    )
