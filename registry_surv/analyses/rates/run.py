"""Rates of an event in each interval of follow-up."""

from math import log

import polars as pl

from registry_surv.analyses.rates.spec import Rates
from registry_surv.cohort.cells import cells_of
from registry_surv.cohort.selection import Selection
from registry_surv.stats.limits import z_for
from registry_surv.tables import Table

COLUMNS = {
    "interval": "The number of the interval, from 1",
    "t_start": "The start of the interval",
    "t_end": "Its end",
    "at_risk": "Patients with follow-up in it",
    "deaths": "Events in it",
    "person_years": "Person-time in it",
    "rate": "deaths / person_years, times `per`; null without person-time",
    "rate_lower": "Lower confidence limit, on the log scale",
    "rate_upper": "Upper confidence limit, on the log scale; the exact Poisson limit when there are no events",
}


def run(spec: Rates, selection: Selection) -> dict[str, Table]:
    deaths = pl.col("deaths")
    unit = pl.when(pl.col("person_years") > 0).then(spec.per / pl.col("person_years"))
    factor = (z_for(spec.level) / deaths.sqrt()).exp()
    rates = cells_of(selection, spec.breaks).with_columns(
        rate=unit * deaths,
        rate_lower=unit * deaths / factor,
        rate_upper=unit * pl.when(deaths > 0).then(deaths * factor).otherwise(-log((1 - spec.level) / 2)),
    )
    frame = rates.sort("stratum", "interval").select("stratum", *COLUMNS)
    return {"rates": selection.table(frame, "One row for each stratum and interval", COLUMNS)}
