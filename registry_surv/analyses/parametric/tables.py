"""The result tables of `parametric`."""

from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.regression import tables as regression
from registry_surv.analyses._shared.regression.levels import both_levels, levels_of_profile, named_level
from registry_surv.estimates.counts import (
    Rows,
    at_a_time,
    borrowed,
    largest,
    min_counts,
    setting,
    sibling,
    whole_follow_up,
)
from registry_surv.estimates.tables import Measure, ResultTable, Subgroups

_ESTIMATES = {
    "survival": "Survival; net survival with `net`",
    "hazard": "The hazard; the excess hazard with `net`",
    "uncured_survival": "Survival of those who are not cured",
    "cured_given_alive": "The share cured among those alive",
    "cure": "The cure fraction; null for a Gompertz hazard that does not fall",
    "t": "The time; a quantile is null if it is never reached",
    "uncured_t": "The quantile among those who are not cured",
    "estimate": "A coefficient, on its parameter's link scale; in `parameters` and `groups`, the parameter itself",
}
_SUFFIXES = {"_se": "Standard error", "_lower": "Lower confidence limit", "_upper": "Upper confidence limit"}
_COLUMNS = {
    **regression.COLUMNS,
    **_ESTIMATES,
    **{name + suffix: f"{text} of {name}" for name in _ESTIMATES for suffix, text in _SUFFIXES.items()},
    "distribution": "The distribution fitted",
    "parameter": "The parameter of the distribution",
    "other_parameter": "The parameter of the second coefficient",
    "ratio": "exp(estimate): a ratio of times for location, of odds for cure, else of the parameter; null for shape",
    "patients": "Patients, with case weights; for a profile, those who have its levels",
    "log_likelihood_log_time": "The log-likelihood of log time, which PROC LIFEREG and Stata's streg print",
    "probability": "The share that has had the event",
    "extrapolated": "Whether the time is after the last that anyone with the profile's levels was seen",
    "observed": "Kaplan-Meier's estimate, where the profile is a group of patients with exact or right-censored times, "
    "and until its follow-up ends",
    "at_risk": "Patients with the profile's levels who were still being followed",
    "hypothesis": "The null hypothesis",
    "group": "The value of `compare`",
    "difference": "The estimate less that of the first group; null for that group",
    "difference_se": "Its standard error",
}
_MODEL = ["distribution", "parameter"]
_PROFILE = ["distribution", "profile"]
_COUNTED = whole_follow_up("patients", "events")
_OF_THE_PROFILE = min_counts([_COUNTED, levels_of_profile])
_LIKE_ITS_PARAMETERS = borrowed("parameters", _OF_THE_PROFILE, lambda rows, own: rows.places_in(own, _PROFILE))
_AT_A_TIME = at_a_time("patients", "at_risk", "events", "survival_se")
_FITTED = min_counts([_AT_A_TIME, _LIKE_ITS_PARAMETERS])


def _columns_of_profiles(rows: Rows) -> pl.Series:
    """A default profile is named by its levels, as in 'sex=male, stage=2'."""
    if rows.settings.get("profiles"):
        return rows.values(pl.lit(None, pl.String))
    names = pl.col("profile").str.extract_all(r"(^|, )[^,=]+=").list.eval(pl.element().str.strip_chars(", ="))
    return rows.values(names.list.join(":").replace("", None))


def _time_on_the_curve(quantiles: Rows, curve: Rows) -> pl.Series:
    return quantiles.places_from("t", curve, "t", _PROFILE)


def _first_group(groups: Rows, _: Rows) -> pl.Series:
    return groups.places_in(groups, _PROFILE)


def _at_risk_beyond_the_curve(quantiles: Rows) -> pl.Series:
    """Nobody, for a quantile that is later than all follow-up."""
    last = quantiles.values(sibling("curve", largest("t", *_PROFILE), *_PROFILE))
    return quantiles.values(pl.when(pl.col("t") > last).then(0).otherwise("patients"))


_AS_PROFILES = Subgroups("profile", _columns_of_profiles, sibling("parameters", "patients", *_PROFILE))
# The limits of a fitted figure give the events behind it, as those of a rate do.
_PREDICTION: dict[str, Any] = {"limits_reveal_deaths": True, "subgroups": [_AS_PROFILES], "adds_up": False}


def _shared(table: ResultTable, *keys: str, **changes: Any) -> ResultTable:
    """A table of every model, which here has further keys."""
    return replace(table, columns=_COLUMNS, keys=[*keys, *table.keys], **changes)


COEFFICIENTS = _shared(
    regression.COEFFICIENTS,
    *_MODEL,
    headline=[*_MODEL, "term", "level", "estimate", "se", "p_value"],
    counts_behind=both_levels(*_MODEL),
    subgroups=[named_level(*_MODEL)],
    compared=[replace(regression.RATIO, reported=False)],
)
FIT = _shared(regression.FIT, "distribution")
LEVELS = _shared(regression.LEVELS, *_MODEL)
COVARIANCE = _shared(regression.COVARIANCE, *_MODEL, "other_parameter")
TERM_TESTS = _shared(regression.TERM_TESTS, *_MODEL, kept=())
PARAMETERS = ResultTable(
    "parameters",
    "The distribution's parameters on their own scales, for each profile",
    _COLUMNS,
    keys=[*_PROFILE, "parameter"],
    counts_behind=_OF_THE_PROFILE,
    limits_reveal_deaths=True,
    subgroups=[_AS_PROFILES],
    compared=[Measure("estimate", "relative", reported=False)],
)
SUMMARY = ResultTable(
    "summary",
    "Predictions for each profile at the chosen times",
    _COLUMNS,
    keys=[*_PROFILE, "t"],
    counts_behind=_FITTED,
    apart={name: replace(_AT_A_TIME, se="cured_given_alive_se") for name in _COLUMNS if name.startswith("cured_given")},
    compared=[Measure("survival", "proportion")],
    **_PREDICTION,
)
CURVE = ResultTable(
    "curve",
    "Predictions for each profile over the whole follow-up",
    _COLUMNS,
    keys=[*_PROFILE, "t"],
    counts_behind=_FITTED,
    **_PREDICTION,
)
QUANTILES = ResultTable(
    "quantiles",
    "The time by which a share of each profile has had the event",
    _COLUMNS,
    keys=[*_PROFILE, "probability"],
    counts_behind=min_counts(
        [
            replace(_COUNTED, at_risk=_at_risk_beyond_the_curve),
            borrowed(CURVE.name, _AT_A_TIME, _time_on_the_curve),
            _LIKE_ITS_PARAMETERS,
        ]
    ),
    **_PREDICTION,
)
CURE = ResultTable(
    "cure",
    "The share of each profile that never has the event",
    _COLUMNS,
    keys=_PROFILE,
    counts_behind=min_counts([replace(_COUNTED, se="cure_se"), _LIKE_ITS_PARAMETERS]),
    compared=[Measure("cure", "proportion")],
    **_PREDICTION,
)
COMPARISONS = ResultTable(
    "comparisons",
    "Tests of the model against simpler ones",
    _COLUMNS,
    keys=["distribution", "hypothesis", "test"],
    counts_behind=regression.WHOLE_MODEL,
    adds_up=False,
)
GROUPS = ResultTable(
    "groups",
    "The parameters in a separate fit for each group of `compare`, and their differences from the first",
    _COLUMNS,
    keys=[*_PROFILE, "group", "parameter"],
    counts_behind=min_counts([_COUNTED, _LIKE_ITS_PARAMETERS]),
    apart=dict.fromkeys(["difference", "difference_se", "z", "p_value"], borrowed("groups", _COUNTED, _first_group)),
    limits_reveal_deaths=True,
    subgroups=[Subgroups("group", setting("compare"), "patients"), _AS_PROFILES],
)
TABLES = [
    PARAMETERS,
    COEFFICIENTS,
    FIT,
    LEVELS,
    COVARIANCE,
    TERM_TESTS,
    SUMMARY,
    CURVE,
    QUANTILES,
    CURE,
    COMPARISONS,
    GROUPS,
]
