"""The result tables of `cox`."""

from dataclasses import replace
from fractions import Fraction

import polars as pl

from registry_surv.analyses._shared.declarations import AT_TIME, FROM, OF_A_PROFILE, PROFILE, TO, event_free
from registry_surv.analyses._shared.regression import tables as regression
from registry_surv.analyses._shared.regression.levels import AS_PROFILES, both_levels, levels_of_profile, named_level
from registry_surv.estimates.counts import (
    CountsBehind,
    Rows,
    RowValues,
    at_a_time,
    from_table,
    largest,
    min_counts,
    setting,
    smaller,
    whole_follow_up,
)
from registry_surv.estimates.tables import Key, ResultTable, Subgroups
from registry_surv.language import tr, tr_later
from registry_surv.report.names import strata_name, term_name

_COLUMNS = {
    **regression.COLUMNS,
    "log_likelihood": "The maximised log partial likelihood; null with imputation",
    "null_log_likelihood": "The log partial likelihood with every coefficient 0",
    "step": "The number of the step",
    "action": "enter (by the score test), remove (by the Wald test), or residual",
    "size": "The number of terms",
    "rank": "1 for the best subset of its size",
    "terms": "The terms of the subset",
    "baseline_stratum": "The values of the `strata` columns; null without them",
    "t": "Time, on the model's time scale",
    "t_start": "The first event time of this share of the events",
    "t_end": "Its last event time",
    "at_risk": "Patients of any covariates at risk at t",
    "deaths": "Events among them up to t",
    "survival": "Predicted survival",
    "survival_se": "Its standard error, which includes that of the coefficients",
    "survival_lower": "Lower confidence limit, on the log scale",
    "survival_upper": "Upper confidence limit, on the log scale",
    "row": "The row's position among those read, from 0",
    "id": "The row's id",
    "patient_id": "Its patient's id",
    "event": "Whether the row ends in the event",
    "linear_predictor": "x beta at the row's exit, measured from the mean covariates; null if it is in no risk set",
    "martingale": "Observed less expected events",
    "deviance_residual": "The martingale residual, made more symmetric",
    "score": "The row's part of the gradient, for one unit of weight",
    "schoenfeld": "The covariate of a row that ends in the event, less the mean of its risk set; else null",
    "scaled_schoenfeld": "The coefficient plus the Schoenfeld residual on its scale",
}
# No table has the size of a baseline stratum, so it is taken to be the most who were at risk.
_IN_THE_BASELINE = from_table(
    "curve",
    lambda rows: rows.in_each_stratum(
        pl.when(pl.col("baseline_stratum").is_not_null()).then(pl.max("at_risk")), ["baseline_stratum"]
    ),
    "baseline_stratum",
)
_PREDICTED_FOR = [AS_PROFILES, Subgroups("baseline_stratum", setting("strata"), _IN_THE_BASELINE)]


def _alive_at(rows: Rows) -> pl.Series:
    """On the scale of age, a curve starts with the youngest patient unless it is told where to."""
    settings = rows.settings
    start = settings["predict_from"] or (None if settings["time_scale"] == "age" else settings["conditional_on"] or 0)
    return rows.values(pl.lit(start and float(Fraction(start)), pl.Float64))


def _prediction(deaths: RowValues) -> CountsBehind:
    patients = smaller(from_table("fit", "patients"), _IN_THE_BASELINE)
    return min_counts([at_a_time(patients, "at_risk", deaths, "survival_se"), levels_of_profile])


_ACTIONS = {"enter": tr_later("Entered"), "remove": tr_later("Removed"), "residual": tr_later("Left out")}
_BASELINE = Key(
    "baseline_stratum", "detail", tr_later("Stratum"), lambda view, row: strata_name(view, row["baseline_stratum"])
)
TESTS = regression.tests("tests", "Tests that every coefficient is 0", _COLUMNS, regression.TEST)
_OF_EACH_TERM = regression.tests(
    "proportional_hazards",
    "Score tests that the effect of a term, or of all terms, does not change with time",
    _COLUMNS,
    regression.TERM,
)
PROPORTIONAL_HAZARDS = replace(_OF_EACH_TERM, parts={"method": pl.lit("proportional_hazards")})
EFFECTS_OVER_TIME = ResultTable(
    "effects_over_time",
    "Each hazard ratio in successive shares of the events, from scaled Schoenfeld residuals",
    _COLUMNS,
    keys=[regression.TERM, regression.LEVEL, FROM, TO],
    figures={"ratio": "hazard_ratio"},
    is_listed=False,
    counts_behind=min_counts([both_levels(), whole_follow_up(from_table("fit", "patients"), "events")]),
    limits_reveal_deaths=True,
    subgroups=[named_level()],
    adds_up=False,
)
SELECTION = regression.tests(
    "selection",
    "The steps of the selection, and last the joint score test of the terms left out",
    _COLUMNS,
    Key("step", "detail", tr_later("Step")),
    labels=[
        Key("action", "detail", tr_later("Action"), lambda view, row: tr(_ACTIONS[row["action"]])),
        regression.TERM,
    ],
)
SUBSETS = regression.tests(
    "subsets",
    "For each number of terms, the subsets with the largest score statistic",
    _COLUMNS,
    Key("size", "detail", tr_later("Size")),
    Key("rank", "detail", tr_later("Rank")),
    labels=[Key("terms", "term", tr_later("Terms"), lambda view, row: term_name(view, row["terms"]))],
)
SUMMARY = ResultTable(
    "summary",
    "Each profile's predicted survival at the chosen times; null after the end of follow-up",
    _COLUMNS,
    keys=[PROFILE, _BASELINE, AT_TIME],
    figures={"survival": event_free},
    parts=OF_A_PROFILE | {"time_start": _alive_at},
    own_counts=replace(regression.WHOLE_MODEL, at_risk="at_risk"),
    counts_behind=_prediction("deaths"),
    limits_reveal_deaths=True,
    subgroups=_PREDICTED_FOR,
    adds_up=False,
    compared={"survival": False},
)
CURVE = replace(
    SUMMARY,
    name="curve",
    comment="Each profile's predicted survival at its start and at every event time",
    is_listed=False,
    # A rule on deaths is about the curve as a whole: every curve starts with none.
    counts_behind=_prediction(largest("deaths", "baseline_stratum")),
    compared={},
)
RESIDUALS = ResultTable("residuals", "One row for each row of the data", _COLUMNS, keys=[Key("row")], private=True)
TERM_RESIDUALS = ResultTable(
    "term_residuals",
    "One row for each row of the data and coefficient",
    _COLUMNS,
    keys=[Key("row"), regression.TERM, regression.LEVEL],
    private=True,
)
TABLES = [
    *regression.described(_COLUMNS, "hazard_ratio"),
    *regression.OF_IMPUTATION,
    *(TESTS, PROPORTIONAL_HAZARDS, EFFECTS_OVER_TIME, SELECTION, SUBSETS, CURVE, SUMMARY, RESIDUALS, TERM_RESIDUALS),
]
