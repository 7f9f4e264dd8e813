"""Rates of an event in each interval of follow-up."""

from math import log

import polars as pl

from registry_surv.analyses._shared.frequencies import SET_ROBUST, warn_unless_frequencies
from registry_surv.analyses.rates.robust import robust_sums
from registry_surv.analyses.rates.spec import Rates
from registry_surv.analyses.rates.tables import RATES
from registry_surv.cohort.cells import cells_of
from registry_surv.cohort.selection import Selection
from registry_surv.estimates.tables import Table
from registry_surv.stats.limits import z_for


def run(spec: Rates, selection: Selection) -> dict[str, Table]:
    cells, deaths = cells_of(selection, spec.breaks), pl.col("deaths")
    variance, mean_weight = deaths.cast(pl.Float64), pl.lit(1.0)
    if spec.robust:
        cells = cells.join(robust_sums(spec, selection, cells), ["stratum", "interval"], "left")
        # Patients who are all alike, as one alone is, leave no spread to measure.
        variance, mean_weight = pl.when(pl.col("squares") > 1e-18 * deaths**2).then("squares"), pl.col("mean_weight")
    else:
        warn_unless_frequencies(selection, SET_ROBUST)
    unit = pl.when(pl.col("person_years") > 0).then(spec.per / pl.col("person_years"))
    factor = pl.when(deaths > 0).then((z_for(spec.level) * variance.sqrt() / deaths).exp()).otherwise(1)
    rates = cells.with_columns(
        rate=unit * deaths,
        rate_lower=unit * deaths / factor,
        rate_upper=unit * pl.when(deaths > 0).then(deaths * factor).otherwise(-log((1 - spec.level) / 2) * mean_weight),
    )
    frame = rates.sort("stratum", "interval").select("stratum", *RATES.columns)
    return {RATES.name: selection.table(RATES, frame)}
