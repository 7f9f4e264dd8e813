"""Rates of an event in each interval of follow-up."""

from math import log

import polars as pl

from registry_surv.analyses.rates.spec import Rates
from registry_surv.analyses.rates.tables import RATES
from registry_surv.cohort.cells import cells_of
from registry_surv.cohort.selection import Selection
from registry_surv.stats.limits import z_for
from registry_surv.tables import Table


def run(spec: Rates, selection: Selection) -> dict[str, Table]:
    deaths = pl.col("deaths")
    unit = pl.when(pl.col("person_years") > 0).then(spec.per / pl.col("person_years"))
    factor = (z_for(spec.level) / deaths.sqrt()).exp()
    rates = cells_of(selection, spec.breaks).with_columns(
        rate=unit * deaths,
        rate_lower=unit * deaths / factor,
        rate_upper=unit * pl.when(deaths > 0).then(deaths * factor).otherwise(-log((1 - spec.level) / 2)),
    )
    frame = rates.sort("stratum", "interval").select("stratum", *RATES.columns)
    return {RATES.name: selection.table(RATES, frame)}
