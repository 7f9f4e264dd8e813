"""The result tables of `years_lost`."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.declarations import FROM, TO
from registry_surv.analyses._shared.regression import tables as regression
from registry_surv.estimates.counts import Rows, counts_from, setting, whole_follow_up
from registry_surv.estimates.tables import Estimand, Key, Position, ResultTable, Subgroups
from registry_surv.report.names import level_name, term_name
from registry_surv.report.view import AnalysisView
from registry_surv.stats.limits import z_for

FIGURES = {
    "expected_time": "Expected time free of the event from t_start to t_end, for those free of it at t_start",
    "time_lost": "t_end - t_start - expected_time",
    "extra_time_lost": "time_lost less that of the reference level",
}
_COLUMNS = {
    **regression.COLUMNS,
    "exposure": "The level of the exposure; for several columns, their values joined by ':'",
    "t_start": "Where the count starts",
    "t_end": "Where it ends: `end`, or the last event if that is earlier and after_last_event is stop",
    **FIGURES,
    **{
        f"{name}_{side}": f"The {side} bootstrap percentile of {name}; null with too few `replicates`"
        for name in FIGURES
        for side in ("lower", "upper")
    },
    "replicates": "Bootstrap samples whose model had estimates",
    "log_likelihood": "The maximised log partial likelihood",
}


def _error(rows: Rows) -> pl.Series:
    """That of the share of the span that is lost, as the bootstrap's limits imply it."""
    width = (pl.col("time_lost_upper") - pl.col("time_lost_lower")) / (pl.col("t_end") - pl.col("t_start"))
    return rows.values(width / (2 * z_for(rows.settings.get("level", 0.95))))


def _is_first(rows: Rows) -> pl.Series:
    return rows.in_each_stratum(pl.int_range(pl.len()) == 0, [])


def _exposure_name(view: AnalysisView, row: Position) -> str:
    return level_name(view, ":".join(view.settings["exposure"]), row["exposure"])


_OWN = replace(whole_follow_up("patients", "events"), se=_error)
_REFERENCE = counts_from("years_lost", _OWN, lambda rows, same: rows.row_numbers_in(same, []))
YEARS_LOST = ResultTable(
    "years_lost",
    "One row for each level of the exposure, the reference first",
    _COLUMNS,
    keys=[Key("exposure", "level", lambda view: term_name(view, ":".join(view.settings["exposure"])), _exposure_name)],
    labels=[FROM, TO],
    figures={
        "time_lost": "time_lost",
        "expected_time": "expected_time",
        "extra_time_lost": Estimand("extra_time_lost", counts_behind=_REFERENCE),
    },
    parts={"term": setting("exposure")},
    is_headline=True,
    counts_behind=_OWN,
    limits_reveal_deaths=True,  # two levels' figures give their ratio
    subgroups=[Subgroups("exposure", setting("exposure"), "patients", _is_first)],
    compared={"expected_time": True, "time_lost": True},
)
TABLES = [YEARS_LOST, *regression.described(_COLUMNS, "hazard_ratio")]
