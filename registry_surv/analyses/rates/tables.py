"""The result tables of `rates`."""

import polars as pl

from registry_surv.estimates.counts import RowCounts, largest
from registry_surv.estimates.tables import Measure, ResultTable

_NO_LIMITS = "null without person-time, or if robust and from one patient or identical ones"
_COLUMNS = {
    "interval": "The number of the interval, from 1",
    "t_start": "The start of the interval",
    "t_end": "Its end",
    "at_risk": "Patients with follow-up in it",
    "deaths": "Events in it",
    "person_years": "Person-time in it",
    "rate": "deaths / person_years, times `per`; null without person-time",
    "rate_lower": f"Lower confidence limit, on the log scale; {_NO_LIMITS}",
    "rate_upper": f"Upper confidence limit, on the log scale, or Poisson's exact one without events; {_NO_LIMITS}",
}
RATES = ResultTable(
    "rates",
    "One row for each stratum and interval",
    _COLUMNS,
    keys=["t_start", "t_end"],
    headline=["t_end", "deaths", "rate", "rate_lower", "rate_upper"],
    counts_behind=RowCounts(
        patients=largest("at_risk"),
        at_risk="at_risk",
        deaths="deaths",
        interval_deaths="deaths",
        group_patients=None,
        se=None,
    ),
    kept=["interval"],
    limits_reveal_deaths=True,
    spans_add_up=True,
    counted=["at_risk"],
    summed=["deaths"],
    compared=[Measure("rate", "relative", se=pl.col("rate") / pl.col("deaths").sqrt(), small=True)],
)
TABLES = [RATES]
