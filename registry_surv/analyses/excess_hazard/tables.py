"""The result tables of `excess_hazard`."""

import polars as pl

from registry_surv.analyses._shared.declarations import AT_END, INTERVAL, OF_A_PROFILE, PROFILE
from registry_surv.analyses._shared.intervals import tables as intervals
from registry_surv.analyses._shared.regression import tables as regression
from registry_surv.analyses._shared.regression.levels import AS_PROFILES, level_in, levels_of_profile
from registry_surv.estimates.counts import RowCounts, from_table, min_counts, smaller
from registry_surv.estimates.tables import Estimand, Key, Position, ResultTable, Subgroups
from registry_surv.language import tr_later, with_colon
from registry_surv.report.view import AnalysisView

_COLUMNS = {
    **intervals.COLUMNS,
    "ratio": "exp(estimate): the excess hazard ratio; for the intercept, the excess hazard at the reference levels",
    "set_column": "The column that every patient is given one level of; null for the patients as they are",
    "set_level": "That level",
    "at_risk": "Patients with follow-up in the interval: in `residuals` of the cell, elsewhere of the stratum",
    "relative": "Predicted relative survival at t_end",
    "relative_se": "Its standard error, by the delta method",
    "relative_lower": "Lower confidence limit, on the log-log scale",
    "relative_upper": "Upper confidence limit, on the log-log scale",
    "excess_hazard": "Predicted excess deaths for one unit of person-time",
    "excess_hazard_lower": "Lower confidence limit, on the log scale",
    "excess_hazard_upper": "Upper confidence limit, on the log scale",
}
_INTERVAL, _SET_LEVEL = level_in(pl.lit("interval"), "interval"), level_in("set_column", "set_level")
_IN_AN_INTERVAL = RowCounts(
    patients=from_table("fit", "patients"),
    at_risk="at_risk",
    deaths=from_table("fit", "events"),
    # Without the term `interval`, all the deaths tell of each interval's hazard.
    interval_deaths=smaller(
        lambda rows: _INTERVAL(rows).get_column("deaths", default=rows.unknown()), from_table("fit", "events")
    ),
    group_patients=None,
    se="relative_se",
)


def _set_level(view: AnalysisView, row: Position) -> str:
    return with_colon(view.run.heading(row["set_column"]), view.label(row["set_column"], row["set_level"]))


PREDICTIONS = ResultTable(
    "predictions",
    "Each profile's excess hazard in each interval, and its relative survival at the end",
    _COLUMNS,
    keys=[PROFILE, AT_END],
    labels=INTERVAL,
    figures={
        "relative": "relative_survival",
        "excess_hazard": Estimand(
            "excess_hazard", parts={"time_start": "t_start"}, counts_behind=min_counts([_IN_AN_INTERVAL, _INTERVAL])
        ),
    },
    parts=OF_A_PROFILE,
    own_counts=_IN_AN_INTERVAL,
    counts_behind=min_counts([_IN_AN_INTERVAL, levels_of_profile]),
    limits_reveal_deaths=True,
    subgroups=[AS_PROFILES],
    adds_up=False,
    compared={"relative": False},
)
STANDARDISED = ResultTable(
    "standardised",
    "Predicted relative survival at the end of each interval, averaged over the patients",
    _COLUMNS,
    keys=[
        Key("set_column", "term"),
        Key("set_level", "level", tr_later("Covariates"), _set_level, if_null=tr_later("The patients as they are")),
        AT_END,
    ],
    labels=INTERVAL,
    figures={"relative": "relative_survival"},
    parts={"standard": pl.when(pl.col("set_level").is_not_null()).then(pl.lit("internal"))},
    own_counts=_IN_AN_INTERVAL,
    counts_behind=min_counts([_IN_AN_INTERVAL, _SET_LEVEL]),
    limits_reveal_deaths=True,
    subgroups=[Subgroups("set_level", "set_column", lambda rows: _SET_LEVEL(rows)["patients"])],
    adds_up=False,
    compared={"relative": False},
)
TABLES = [
    *regression.described(_COLUMNS, "excess_hazard_ratio"),
    *regression.OF_IMPUTATION,
    intervals.RESIDUALS.described(_COLUMNS),
    PREDICTIONS,
    STANDARDISED,
]
