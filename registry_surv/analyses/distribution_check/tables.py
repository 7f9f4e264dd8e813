"""The result tables of `distribution_check`."""

import polars as pl

from registry_surv.analyses._shared.declarations import AT_TIME, DISTRIBUTION, event_free
from registry_surv.estimates.counts import Rows, at_a_time, whole_follow_up
from registry_surv.estimates.tables import Key, ResultTable
from registry_surv.language import tr_later

_COLUMNS = {
    "distribution": "The distribution checked",
    "trial_cure": "The cure fraction tried; null if the distribution has none",
    "t": "A time of an event",
    "at_risk": "Patients at risk then, with case weights",
    "cumulative_deaths": "Events up to and at that time",
    "observed": "Kaplan-Meier's estimate",
    "x": "The time, or its logarithm",
    "y": "The transform of survival that is a straight line in x under the distribution",
    "patients": "Patients in the stratum, with case weights",
    "events": "Their events",
    "points": "The number of points",
    "intercept": "Of the least-squares line through them; null with one point",
    "slope": "Of that line; null with one point",
    "r_squared": "How straight the points lie. They are not independent, so this is no test; null with "
    "fewer than three points, or if all are level",
}


def _greenwood(points: Rows) -> pl.Series:
    """The standard error of each point's survival, which the table does not hold."""
    deaths, at_risk = pl.col("cumulative_deaths").diff().fill_null(pl.col("cumulative_deaths")), pl.col("at_risk")
    error = pl.col("observed") * (deaths / (at_risk * (at_risk - deaths))).cum_sum().sqrt()
    return points.in_each_stratum(error, ["distribution", "trial_cure"])


_PLOT = [DISTRIBUTION, Key("trial_cure", "detail", tr_later("Cure fraction tried"))]
POINTS = ResultTable(
    "points",
    "One row for each plot and time of an event that it can show",
    _COLUMNS,
    keys=[*_PLOT, AT_TIME],
    figures={"observed": event_free},
    is_listed=False,
    counts_behind=at_a_time("patients", "at_risk", "cumulative_deaths", _greenwood),
)
LINES = ResultTable(
    "lines",
    "One row for each plot",
    _COLUMNS,
    keys=_PLOT,
    figures={name: name for name in ("intercept", "slope", "r_squared")},
    is_headline=True,
    counts_behind=whole_follow_up("patients", "events"),
    counted=["patients", "events"],
    compared={"slope": False, "r_squared": False},
)
TABLES = [POINTS, LINES]
