"""The result tables of `flexible`."""

from dataclasses import replace
from typing import Any

import polars as pl

from registry_surv.analyses._shared.names import survival_name
from registry_surv.analyses._shared.regression import tables as regression
from registry_surv.analyses._shared.regression.cautions import MOST_CHECKED
from registry_surv.analyses._shared.regression.levels import levels_of_profile
from registry_surv.analyses.flexible.delta import LimitScale
from registry_surv.estimates.counts import (
    CountsBehind,
    Rows,
    RowValues,
    at_a_time,
    borrowed,
    min_counts,
    sibling,
    whole_follow_up,
)
from registry_surv.estimates.tables import Measure, OverTime, ResultTable, Subgroups, with_errors
from registry_surv.language import tr_later

PREDICTED: dict[str, tuple[LimitScale, str]] = {
    "survival": ("probability", "Survival; net survival with `net`"),
    "hazard": ("log", "The hazard of that curve; the excess hazard with `net`. It has no limits where it is negative"),
    "uncured_survival": ("probability", "Survival of those who are not cured"),
    "cured_given_alive": ("probability", "The share cured among those alive"),
    "all_cause_survival": ("probability", "Survival from all causes"),
    "all_cause_hazard": ("log", "The hazard of death from all causes"),
    "expected_survival": ("none", "Survival without the cancer; in life_lost, at about the horizon"),
    "death_cancer": ("probability", "The probability of having died of the cancer"),
    "death_other": ("probability", "The probability of having died of other causes"),
    "negative_hazards": ("none", "Patients whose modelled hazard is below 0; in life_lost, after the last knot"),
    "t": ("log", "The time since diagnosis; a quantile is null if it is not reached in five times the follow-up"),
    "uncured_t": ("log", "The quantile among those who are not cured"),
    "all_cause_t": ("log", "The quantile of survival from all causes"),
    "mean": ("log", "The area under survival from `given` to t"),
    "all_cause_mean": ("log", "The area under survival from all causes from `given` to t"),
    "cure": ("probability", "The cure fraction"),
    "without_cancer": ("none", "Mean years of life from `given` to the horizon, without the cancer"),
    "with_cancer": ("log", "Mean years of life from `given` to the horizon, with the cancer"),
    "life_lost": ("plain", "Mean years of life lost: without_cancer less with_cancer"),
    "proportion_lost": ("plain", "life_lost over without_cancer"),
    "total_life_lost": ("plain", "Years lost by all the patients of a group"),
    "life_lost_in_follow_up": ("plain", "The part of life_lost that falls within the follow-up"),
    "life_gained": ("plain", "Mean years of life that a group gains by what it sets"),
    "total_life_gained": ("plain", "Years gained by all its patients"),
    "deaths": ("plain", "Deaths by time t: predicted for the patients as they are, or in `check` counted"),
    "expected_deaths": ("none", "Deaths by then without the cancer"),
    "excess_deaths": ("plain", "deaths less expected_deaths"),
    "avoidable_deaths": (
        "plain",
        "Deaths by then that the group avoids by what it sets. They are postponed, not prevented",
    ),
    "share_of_excess": ("plain", "avoidable_deaths over excess_deaths"),
    "cancer_avoided": ("plain", "Deaths from the cancer that are avoided"),
    "other_avoided": ("plain", "Deaths from other causes that are avoided; negative if they rise"),
}
"""Each prediction, with the scale of its limits and its comment."""

AT_A_TIME = (
    "survival",
    "hazard",
    "uncured_survival",
    "all_cause_survival",
    "all_cause_hazard",
    "death_cancer",
    "death_other",
)
"""The measures of `summary` that are contrasted."""
SIZES = ("fewest_patients", "fewest_events", "smallest_band")
_MODEL_COLUMNS = {
    **regression.COLUMNS,
    "level": "The level compared with the reference, and the number of a spline's knot; null for a linear term",
    "ratio": "exp(estimate): the (excess) hazard ratio of a term whose effect is proportional",
    "ratio_se": "The standard error of the ratio",
    "proportional": "Whether the term has one hazard ratio for all times",
    "log_likelihood": "The maximised log-likelihood of time; null with imputation",
    "log_likelihood_stata": "As stpm2 and stpm3 print it: of time with `net`, and otherwise of log time",
    "model": "1 for the model asked for, and from 2 for those of `fallback`",
    "form": "The model's degrees of freedom and terms",
    "misfit": "How far the model is from the estimate without a model, if that is large and beyond chance",
    "used": "Whether the results are this model's",
    "subtracted": "What is taken from the column, to place its origin",
    "held_from": "Lower values are raised to this",
    "held_to": "Higher values are lowered to this",
}
_COLUMNS = {
    **{column: text for name, (_, comment) in PREDICTED.items() for column, text in with_errors(name, comment).items()},
    **with_errors("difference", "The profile's figure less the reference's"),
    **with_errors("ratio", "The profile's figure over the reference's; null unless both are above 0"),
    **with_errors("observed", "Pohar Perme's estimate with `net`, and otherwise Kaplan-Meier's"),
    "profile": "The name of the profile or of the standardised group",
    "reference": "The profile or group that it is compared with",
    "standardised": "Whether it is a mean over patients",
    "patients": "With case weights: those who are averaged, or who have a profile's levels",
    "events": "Events among the patients that it picks, late entrants too",
    "fewest_patients": "Its patients, or those with the levels that it sets if they are fewer",
    "fewest_events": "The same for events",
    "smallest_band": "Patients in the smallest band of its standard",
    "given": "The time to which survival is given",
    "extrapolated": "Whether the time is after the last at which anyone was followed",
    "probability": "The share that has had the event",
    "horizon": "The years after diagnosis up to which life is counted",
    "extrapolation": "spline: as the model goes on; no_excess and constant: the excess hazard from `after`",
    "after": "The time from which the excess hazard is 0, or constant",
    "note": "How the population's rates were extended",
    "measure": "The column that is compared, or quantile. For life lost, t is the horizon",
    "at_risk": "Patients at risk",
    "fitted": "The mean of the model's curves, over those who are followed from the start",
}


_OWN_SIZES = replace(
    whole_follow_up("fewest_patients", "fewest_events"), group_patients=pl.coalesce("smallest_band", "fewest_patients")
)
_NAMED = Subgroups("profile", pl.lit(None, pl.String), sibling("profiles", "fewest_patients", "profile"))
# The limits of a fitted figure give the events behind it, as those of a rate do.
_FITTED: dict[str, Any] = {"limits_reveal_deaths": True, "adds_up": False}


def _levels_that_are_set(rows: Rows) -> pl.DataFrame:
    groups = rows.settings.get("standardise", {})
    return levels_of_profile(rows, {name: dict(group)["set"] for name, group in groups.items()})


def _at_risk(rows: Rows) -> pl.Series:
    """In the whole stratum, whose patients shape the curve. Nobody is, after the last time of `check`."""
    if (check := rows.sibling("check")) is None:
        return rows.unknown()
    return check.values("at_risk").gather(rows.places_from("t", check, "t", [])).fill_null(0)


_OF_A_PROFILE = min_counts([_OWN_SIZES, _levels_that_are_set])


def _rests_on(*errors: RowValues, at_risk: RowValues | None = None) -> CountsBehind:
    """A row rests on its profile, and has standard errors of its own."""
    profile = borrowed("profiles", _OF_A_PROFILE, lambda rows, own: rows.places_in(own, ["profile"]))
    own = replace(whole_follow_up(Rows.unknown, None), at_risk=at_risk)
    return min_counts([profile, own, *(replace(own, se=each) for each in errors)])


def _predictions(
    name: str, comment: str, *keys: str, counts_behind: CountsBehind | None = None, **more: Any
) -> ResultTable:
    return ResultTable(
        name,
        comment,
        _COLUMNS,
        ["profile", *keys],
        counts_behind=counts_behind or _rests_on(),
        subgroups=[_NAMED],
        **_FITTED,
        **more,
    )


def _contrasts(name: str, comment: str, keys: list[str], sides: ResultTable, **more: Any) -> ResultTable:
    """A contrast rests on both its profiles, and on their rows of `sides` at its time."""

    def side(table: ResultTable, key: str) -> CountsBehind:
        assert table.counts_behind
        return borrowed(
            table.name,
            table.counts_behind,
            lambda rows, own: replace(rows, frame=rows.frame.with_columns(profile=key)).places_in(own, table.keys),
        )

    # Means, quantiles, cure and life lost draw on the whole follow-up, and have no row of `sides`.
    own = replace(_OWN_SIZES, at_risk=pl.when(~pl.col("measure").is_in(AT_A_TIME)).then("fewest_patients"))
    counts_behind = min_counts(
        [own, *(side(table, key) for table in (PROFILES, sides) for key in ("profile", "reference"))]
    )
    named = replace(_NAMED, patients="fewest_patients")
    return ResultTable(name, comment, _COLUMNS, keys, counts_behind=counts_behind, subgroups=[named], **_FITTED, **more)


def _of_model(table: ResultTable, **changes: Any) -> ResultTable:
    return replace(table, columns=_MODEL_COLUMNS, **changes)


def _is_from_start(settings: Any, position: Any) -> bool:
    return float(position["given"]) not in settings["given"] or not float(position["given"])


COEFFICIENTS, FIT, LEVELS = map(_of_model, (regression.COEFFICIENTS, regression.FIT, regression.LEVELS))
TERM_TESTS, COVARIANCE = map(_of_model, (regression.TERM_TESTS, regression.COVARIANCE))
KNOTS = _of_model(
    regression.KNOTS,
    comment="The knots of each spline. A coefficient compares its knot with the last for time, and else with the first",
)
ORIGINS = ResultTable("origins", "How each numeric column was held and centred", _MODEL_COLUMNS, ["term", "level"])
ATTEMPTS = ResultTable(
    "attempts",
    "Each model that was tried, and why it was not used",
    _MODEL_COLUMNS,
    ["model"],
    counts_behind=regression.WHOLE_MODEL,
    adds_up=False,
)
PROFILES = ResultTable(
    "profiles",
    "The patients behind each profile and standardised group",
    _COLUMNS,
    ["profile"],
    counts_behind=_OF_A_PROFILE,
    subgroups=[_NAMED],
    **_FITTED,
)
SUMMARY = _predictions(
    "summary",
    "Predictions for each profile and group at the chosen times",
    "given",
    "t",
    counts_behind=_rests_on("survival_se", "all_cause_survival_se", "death_cancer_se", at_risk=_at_risk),
    headline=OverTime(
        lambda view, row: f"predicted {survival_name(view).lower()}",
        *(pl.col(f"survival{end}") for end in ("", "_lower", "_upper")),
    ),
    compared=[
        Measure("survival", "proportion"),
        Measure("all_cause_survival", "proportion", reported=False),
        Measure("death_cancer", "proportion", label=tr_later("death from the cancer")),
    ],
    is_main=_is_from_start,
)
CURVE = _predictions(
    "curve",
    "Predictions for each profile and group over the follow-up",
    "t",
    counts_behind=_rests_on("survival_se", at_risk=_at_risk),
)
QUANTILES = _predictions(
    "quantiles",
    "The time at which the curve of each profile and group has fallen by a share",
    "given",
    "probability",
    counts_behind=_rests_on(at_risk=_at_risk),
    compared=[Measure("t", "relative", reported=False)],
)
MEANS = _predictions(
    "means",
    "Restricted mean survival of each profile and group",
    "given",
    "t",
    counts_behind=_rests_on(pl.col("mean_se") / (pl.col("t") - pl.col("given"))),
    compared=[Measure("mean", "relative", label=tr_later("restricted mean"))],
    is_main=_is_from_start,
)
CURE = _predictions(
    "cure",
    "The share of each profile and group that is cured",
    "given",
    counts_behind=_rests_on("cure_se"),
    compared=[Measure("cure", "proportion")],
    is_main=_is_from_start,
)
LIFE_LOST = _predictions(
    "life_lost",
    "Life expectancy and its loss, under each way of extrapolating",
    "given",
    "horizon",
    "extrapolation",
    counts_behind=_rests_on("proportion_lost_se"),
    kept=["after"],
    compared=[Measure("life_lost", "relative", label=tr_later("years of life lost"))],
    is_main=lambda settings, position: position["extrapolation"] == "spline" and _is_from_start(settings, position),
)
AVOIDABLE_DEATHS = _predictions(
    "avoidable_deaths",
    "The deaths that each group would avoid by what it sets",
    "t",
    compared=[Measure("avoidable_deaths", "relative", reported=False)],
)
CONTRASTS = _contrasts(
    "contrasts",
    "Differences and ratios between two profiles or groups, in each measure",
    ["profile", "reference", "measure", "given", "t", "probability", "extrapolation"],
    SUMMARY,
    compared=[Measure("ratio", "relative", reported=False)],
)
CONTRAST_CURVE = _contrasts(
    "contrast_curve",
    "Differences and ratios of survival and of the hazard, over the follow-up",
    ["profile", "reference", "measure", "t"],
    CURVE,
)
CHECK = ResultTable(
    "check",
    f"The model's mean curve beside the estimate without a model, which is from a sample above {MOST_CHECKED:,} rows",
    _COLUMNS,
    ["t"],
    counts_behind=replace(regression.WHOLE_MODEL, at_risk="at_risk"),
    apart=dict.fromkeys(
        ["observed", "observed_se", "observed_lower", "observed_upper"],
        at_a_time(sibling("fit", "patients"), "at_risk", "deaths", "observed_se"),
    ),
)
TABLES = [
    SUMMARY,
    COEFFICIENTS,
    FIT,
    LEVELS,
    KNOTS,
    ORIGINS,
    COVARIANCE,
    TERM_TESTS,
    ATTEMPTS,
    PROFILES,
    CURVE,
    QUANTILES,
    MEANS,
    CURE,
    LIFE_LOST,
    AVOIDABLE_DEATHS,
    CONTRASTS,
    CONTRAST_CURVE,
    CHECK,
    *regression.OF_IMPUTATION,
]
