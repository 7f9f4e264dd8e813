"""The result tables of `rates`."""

import polars as pl

from registry_surv.analyses._shared.declarations import FROM, TO
from registry_surv.codes import code_label
from registry_surv.estimates.counts import RowCounts, largest
from registry_surv.estimates.tables import Estimand, ResultTable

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
    keys=[FROM, TO],
    figures={
        "rate": Estimand(
            "rate",
            parts={"se": pl.col("rate") / pl.col("deaths").sqrt()},
            decimals=lambda settings: 1 if settings["per"] >= 1000 else 4,
        ),
        "person_years": Estimand("person_years", decimals=lambda settings: 1, reveals_counts=pl.lit(True)),
    },
    parts={"detail": lambda rows: rows.values(pl.lit(f"per={code_label(rows.settings['per'])}"))},
    is_headline=True,
    counts_behind=RowCounts(
        patients=largest("at_risk"),
        at_risk="at_risk",
        deaths="deaths",
        interval_deaths="deaths",
        group_patients=None,
        se=None,
    ),
    limits_reveal_deaths=True,
    spans_add_up=True,
    counted=["at_risk"],
    summed=["deaths"],
    compared={"rate": True},
)
TABLES = [RATES]
