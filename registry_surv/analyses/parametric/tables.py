"""The result tables of `parametric`."""

from dataclasses import replace
from typing import Any

from registry_surv.analyses._shared.regression import tables as regression
from registry_surv.basis import Basis
from registry_surv.tables import Measure, ResultTable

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
_COUNTED = Basis(patients="patients", deaths="events")
# A fitted curve goes on where nobody is at risk. Kaplan-Meier's estimate beside it does not.
_FITTED, _SEEN = replace(_COUNTED, se="survival_se"), {"observed": Basis(patients="patients", at_risk="at_risk")}


def _shared(table: ResultTable, *keys: str, **changes: Any) -> ResultTable:
    """A table of every model, which here has further keys."""
    return replace(table, columns=_COLUMNS, keys=[*keys, *table.keys], **changes)


COEFFICIENTS = _shared(
    regression.COEFFICIENTS,
    *_MODEL,
    headline=[*_MODEL, "term", "level", "estimate", "se", "p_value"],
    rests_on=regression.both_levels(*_MODEL),
    compared=[replace(regression.RATIO, reported=False)],
)
FIT = _shared(regression.FIT, "distribution")
LEVELS = _shared(regression.LEVELS, *_MODEL, rests_on=regression.both_levels(*_MODEL))
COVARIANCE = _shared(regression.COVARIANCE, *_MODEL, "other_parameter")
TERM_TESTS = _shared(regression.TERM_TESTS, *_MODEL, kept=())
PARAMETERS = ResultTable(
    "parameters",
    "The distribution's parameters on their own scales, for each profile",
    _COLUMNS,
    keys=[*_PROFILE, "parameter"],
    rests_on=_COUNTED,
    compared=[Measure("estimate", "relative", reported=False)],
)
SUMMARY = ResultTable(
    "summary",
    "Predictions for each profile at the chosen times",
    _COLUMNS,
    keys=[*_PROFILE, "t"],
    rests_on=_FITTED,
    apart=_SEEN,
    compared=[Measure("survival", "proportion")],
)
CURVE = ResultTable(
    "curve",
    "Predictions for each profile over the whole follow-up",
    _COLUMNS,
    keys=[*_PROFILE, "t"],
    rests_on=_FITTED,
    apart=_SEEN,
)
QUANTILES = ResultTable(
    "quantiles",
    "The time by which a share of each profile has had the event",
    _COLUMNS,
    keys=[*_PROFILE, "probability"],
    rests_on=_COUNTED,
)
CURE = ResultTable(
    "cure",
    "The share of each profile that never has the event",
    _COLUMNS,
    keys=_PROFILE,
    rests_on=replace(_COUNTED, se="cure_se"),
    compared=[Measure("cure", "proportion")],
)
COMPARISONS = ResultTable(
    "comparisons",
    "Tests of the model against simpler ones",
    _COLUMNS,
    keys=["distribution", "hypothesis", "test"],
    rests_on=regression.WHOLE_MODEL,
)
GROUPS = ResultTable(
    "groups",
    "The parameters in a separate fit for each group of `compare`, and their differences from the first",
    _COLUMNS,
    keys=[*_PROFILE, "group", "parameter"],
    rests_on=_COUNTED,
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
