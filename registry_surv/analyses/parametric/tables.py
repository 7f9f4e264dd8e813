"""The result tables of `parametric`."""

from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.declarations import (
    AT_TIME,
    CHI_SQUARE,
    DISTRIBUTION,
    OF_A_PROFILE,
    PROBABILITY,
    PROFILE,
    event_free,
    modelled_hazard,
    modelled_survival,
)
from registry_surv.analyses._shared.regression import tables as regression
from registry_surv.analyses._shared.regression.levels import levels_of_profile
from registry_surv.estimates.counts import (
    Rows,
    at_a_time,
    counts_from,
    from_table,
    largest,
    min_counts,
    setting,
    whole_follow_up,
)
from registry_surv.estimates.tables import Code, Estimand, Key, Position, ResultTable, Subgroups, with_errors
from registry_surv.language import tr_later, with_colon
from registry_surv.report.names import parameter_name, profile_name
from registry_surv.report.view import AnalysisView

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
_COLUMNS = {
    **regression.COLUMNS,
    **{column: text for name, comment in _ESTIMATES.items() for column, text in with_errors(name, comment).items()},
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
_PROFILE = ["distribution", "profile"]
_COUNTED = whole_follow_up("patients", "events")
_OF_THE_PROFILE = min_counts([_COUNTED, levels_of_profile])
_LIKE_ITS_PARAMETERS = counts_from("parameters", _OF_THE_PROFILE, lambda rows, own: rows.row_numbers_in(own, _PROFILE))
_AT_A_TIME = at_a_time("patients", "at_risk", "events", "survival_se")
_FITTED = min_counts([_AT_A_TIME, _LIKE_ITS_PARAMETERS])


def _columns_of_profiles(rows: Rows) -> pl.Series:
    """A default profile is named by its levels, as in 'sex=male, stage=2'."""
    if rows.settings.get("profiles"):
        return rows.values(pl.lit(None, pl.String))
    names = pl.col("profile").str.extract_all(r"(^|, )[^,=]+=").list.eval(pl.element().str.strip_chars(", ="))
    return rows.values(names.list.join(":").replace("", None))


def _first_group(groups: Rows, _: Rows) -> pl.Series:
    return groups.row_numbers_in(groups, _PROFILE)


def _quantile(column: str, of: Code, **more: Any) -> Estimand:
    """It is judged by the curve at its own time. Nobody is at risk after all follow-up."""

    def beyond_the_curve(rows: Rows) -> pl.Series:
        last = rows.values(from_table("curve", largest("t", *_PROFILE), *_PROFILE))
        return rows.values(pl.when(pl.col(column) > last).then(0).otherwise("patients"))

    on_it = counts_from("curve", _AT_A_TIME, lambda rows, curve: rows.row_numbers_from(column, curve, "t", _PROFILE))
    counts = min_counts([replace(_COUNTED, at_risk=beyond_the_curve), on_it, _LIKE_ITS_PARAMETERS])
    return Estimand("survival_quantile", of, counts_behind=counts, is_apart=True, **more)


_AS_PROFILES = Subgroups("profile", _columns_of_profiles, from_table("parameters", "patients", *_PROFILE))


def _profile_name(view: AnalysisView, row: Position) -> str:
    """A default profile, such as 'sex=male, stage=2', under the columns' headings and value labels."""
    parts = [part.split("=") for part in row["profile"].split(", ")]
    if view.settings["profiles"]:
        return profile_name(row["profile"])
    if any(len(part) != 2 for part in parts):  # a model without terms has one profile, which needs no name
        return profile_name(row["profile"]) * (len(parts[0]) > 1)
    return ", ".join(with_colon(view.run.heading(column), view.label(column, value)) for column, value in parts)


def _shared(table: ResultTable, *keys: Key) -> ResultTable:
    """A table of every model, which here has further keys."""
    own = (replace(key, becomes="detail") if key.becomes == "method" else key for key in table.keys)
    return replace(table, columns=_COLUMNS, keys=[*keys, *own])


def _prediction(name: str, comment: str, *keys: Key, **more: Any) -> ResultTable:
    # The limits of a fitted figure give the events behind it, as those of a rate do.
    usual: dict[str, Any] = {
        "limits_reveal_deaths": True,
        "subgroups": [_AS_PROFILES],
        "adds_up": False,
        "parts": OF_A_PROFILE,
    }
    return ResultTable(name, comment, _COLUMNS, [DISTRIBUTION, _NAMED_PROFILE, *keys], **usual | more)


_NAMED_PROFILE = replace(PROFILE, words=_profile_name)
_PARAMETER = Key("parameter", "detail", tr_later("Parameter"), lambda view, row: parameter_name(row["parameter"]))
_RATIOS = {"location": "time_ratio", "rate": "hazard_ratio", "cure": "cure_odds_ratio"}
_ESTIMATE = Estimand("parameter", parts={"se": "se"})
_WITH_RATIOS = regression.coefficients(
    _COLUMNS,
    lambda rows: pl.col("parameter").replace_strict(_RATIOS, default="parameter_ratio"),
    DISTRIBUTION,
    _PARAMETER,
)
_HAS_RATIO = pl.col("ratio").is_not_null() | pl.col("estimate").is_null()
COEFFICIENTS = replace(
    _WITH_RATIOS,
    figures={
        "ratio": replace(_WITH_RATIOS.estimands["ratio"], where=_HAS_RATIO),
        "estimate": Estimand("coefficient", parts={"se": "se", "p_value": "p_value"}, where=~_HAS_RATIO),
    },
    is_headline=False,
    compared={"ratio": False},
)
FIT = _shared(regression.FIT, DISTRIBUTION)
LEVELS = _shared(regression.LEVELS, DISTRIBUTION, _PARAMETER)
COVARIANCE = _shared(regression.COVARIANCE, DISTRIBUTION, _PARAMETER, Key("other_parameter"))
TERM_TESTS = _shared(regression.TERM_TESTS, DISTRIBUTION, _PARAMETER)
PARAMETERS = _prediction(
    "parameters",
    "The distribution's parameters on their own scales, for each profile",
    _PARAMETER,
    figures={"estimate": _ESTIMATE},
    is_headline=True,
    counts_behind=_OF_THE_PROFILE,
    adds_up=True,
    compared={"estimate": False},
)
SUMMARY = _prediction(
    "summary",
    "Predictions for each profile at the chosen times",
    AT_TIME,
    figures={
        "survival": modelled_survival,
        "cured_given_alive": Estimand(
            "cured_given_alive", counts_behind=replace(_AT_A_TIME, se="cured_given_alive_se")
        ),
        "uncured_survival": "uncured_survival",
        "hazard": modelled_hazard,
    },
    flags={"extrapolated": "extrapolated"},
    own_counts=_AT_A_TIME,
    counts_behind=_FITTED,
    compared={"survival": True},
)
CURVE = _prediction(
    "curve",
    "Predictions for each profile over the whole follow-up",
    AT_TIME,
    figures={"survival": modelled_survival, "observed": event_free},
    is_listed=False,
    counts_behind=_FITTED,
)
QUANTILES = _prediction(
    "quantiles",
    "The time by which a share of each profile has had the event",
    PROBABILITY,
    figures={
        "t": _quantile("t", modelled_survival),
        "uncured_t": _quantile("uncured_t", "uncured_survival", has_note="quantile_not_reached".__ne__),
    },
    own_counts=_COUNTED,
    counts_behind=min_counts([_COUNTED, _LIKE_ITS_PARAMETERS]),
    compared={},
)
CURE = _prediction(
    "cure",
    "The share of each profile that never has the event",
    figures={"cure": "cure_fraction"},
    counts_behind=min_counts([replace(_COUNTED, se="cure_se"), _LIKE_ITS_PARAMETERS]),
)
COMPARISONS = ResultTable(
    "comparisons",
    "Tests of the model against simpler ones",
    _COLUMNS,
    keys=[
        DISTRIBUTION,
        Key("hypothesis", "detail", tr_later("Null hypothesis")),
        replace(regression.TEST, becomes="detail"),
    ],
    figures=CHI_SQUARE,
    counts_behind=regression.WHOLE_MODEL,
    adds_up=False,
    compared={},
)
GROUPS = ResultTable(
    "groups",
    "The parameters in a separate fit for each group of `compare`, and their differences from the first",
    _COLUMNS,
    keys=[
        DISTRIBUTION,
        replace(_NAMED_PROFILE, becomes="detail"),
        Key("group", "level", tr_later("Group"), lambda view, row: view.label(view.settings["compare"], row["group"])),
        _PARAMETER,
    ],
    figures={
        "estimate": _ESTIMATE,
        "difference": Estimand(
            "other_difference",
            of="parameter",
            parts={"p_value": "p_value"},
            counts_behind=counts_from("groups", _COUNTED, _first_group),
        ),
    },
    parts={"term": setting("compare")},
    counts_behind=min_counts([_COUNTED, _LIKE_ITS_PARAMETERS]),
    limits_reveal_deaths=True,
    subgroups=[Subgroups("group", setting("compare"), "patients"), _AS_PROFILES],
    compared={},
)
TABLES = [
    *(PARAMETERS, COEFFICIENTS, FIT, LEVELS, COVARIANCE, TERM_TESTS),
    *(SUMMARY, CURVE, QUANTILES, CURE, COMPARISONS, GROUPS),
]
