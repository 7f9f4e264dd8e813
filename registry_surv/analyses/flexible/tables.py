"""The result tables of `flexible`."""

from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from registry_surv.analyses._shared.declarations import (
    AT_TIME,
    LIFE_EXPECTANCY,
    OF_A_PROFILE,
    PROBABILITY,
    PROFILE,
    modelled_hazard,
    modelled_survival,
    years_of_avoidable_deaths,
)
from registry_surv.analyses._shared.regression import tables as regression
from registry_surv.analyses._shared.regression.cautions import MOST_CHECKED
from registry_surv.analyses._shared.regression.levels import levels_of_profile
from registry_surv.analyses._shared.standards.words import standard_names
from registry_surv.estimates.counts import (
    CountsBehind,
    Rows,
    RowValues,
    at_a_time,
    counts_from,
    from_table,
    min_counts,
    whole_follow_up,
)
from registry_surv.estimates.notes import note_where
from registry_surv.estimates.tables import Code, Estimand, Key, ResultTable, Subgroups, with_errors
from registry_surv.language import tr, tr_later
from registry_surv.report.names import profile_name
from registry_surv.stats.regression.delta import LimitScale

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
_NAMED = Subgroups("profile", pl.lit(None, pl.String), from_table("profiles", "fewest_patients", "profile"))
# The limits of a fitted figure give the events behind it, as those of a rate do.
_FITTED: dict[str, Any] = {"limits_reveal_deaths": True, "adds_up": False}


def _levels_that_are_set(rows: Rows) -> pl.DataFrame:
    groups = rows.settings.get("standardise", {})
    return levels_of_profile(rows, {name: dict(group)["set"] for name, group in groups.items()})


def _at_risk(rows: Rows, time: str = "t") -> pl.Series:
    """In the whole stratum, whose patients shape the curve. Nobody is, after the last time of `check`."""
    if (check := rows.of_table("check")) is None:
        return rows.unknown()
    return check.values("at_risk").gather(rows.row_numbers_from(time, check, "t", [])).fill_null(0)


_OF_A_PROFILE = min_counts([_OWN_SIZES, _levels_that_are_set])


def _counts_behind(*errors: RowValues, at_risk: RowValues | None = None) -> CountsBehind:
    """A row rests on its profile, and has standard errors of its own."""
    profile = counts_from("profiles", _OF_A_PROFILE, lambda rows, own: rows.row_numbers_in(own, ["profile"]))
    own = replace(whole_follow_up(Rows.unknown, None), at_risk=at_risk)
    return min_counts([profile, own, *(replace(own, se=each) for each in errors)])


def _adjusted(plain: str, adjusted: str) -> Code:
    return lambda rows: adjusted if rows.settings["reference_population"] else plain


_ALL_CAUSES = _adjusted("observed_survival", "reference_adjusted_survival")
_MEASURES: dict[str, Code] = {
    "survival": modelled_survival,
    "uncured_survival": "uncured_survival",
    "cured_given_alive": "cured_given_alive",
    "hazard": modelled_hazard,
    "all_cause_survival": _ALL_CAUSES,
    "all_cause_hazard": "hazard",
    "expected_survival": "expected_survival",
    "death_cancer": _adjusted("crude_death_cancer", "reference_adjusted_death_cancer"),
    "death_other": _adjusted("crude_death_other", "reference_adjusted_death_other"),
}
_AVOIDABLE = {
    "avoidable_deaths": "avoidable_deaths",
    "deaths": "predicted_deaths",
    "expected_deaths": "expected_deaths",
    "excess_deaths": "excess_deaths",
    "cancer_avoided": "avoidable_cancer_deaths",
    "other_avoided": "avoidable_other_deaths",
}
_CURVES: dict[str, Code] = {"": modelled_survival, "uncured_": "uncured_survival", "all_cause_": _ALL_CAUSES}
"""The curves that have quantiles and means, by the prefix of those columns."""
_EXTRAPOLATIONS = {
    "spline": tr_later("As the model goes on"),
    "no_excess": tr_later("No excess hazard"),
    "constant": tr_later("Constant excess hazard"),
}
_GAINS = pl.col("life_gained").is_not_null()
_GIVEN = Key("given", "time_start", tr_later("Alive at"))
_UP_TO = replace(AT_TIME, heading=tr_later("Up to"))
_EXTRAPOLATION = Key(
    "extrapolation", "detail", tr_later("Extrapolation"), lambda view, row: tr(_EXTRAPOLATIONS[row["extrapolation"]])
)
_REFERENCE = Key("reference", "reference", tr_later("Against"), lambda view, row: profile_name(row["reference"]))


def _standard(rows: Rows) -> pl.Series:
    """A group without weights that sets nothing is only a mean over its own patients."""
    groups = rows.settings["standardise"].items()
    names = (pl.when(profile=name).then(standard_names(rows, each)) for name, each in groups if each["weights"])
    is_set = pl.col("profile").is_in([name for name, each in groups if each["set"]])
    one_band = rows.values(from_table("profiles", pl.col("smallest_band") == pl.col("patients"), "profile")).eq_missing(
        True
    )
    return rows.values(
        pl.coalesce(
            pl.when(~one_band).then(pl.coalesce(*names, pl.lit(None, pl.String))),
            pl.when(is_set).then(pl.lit("internal")),
        )
    )


def _quantile(column: str, curve: Code) -> Estimand:
    """Each curve's quantile is another time, and is judged there."""
    at_risk = partial(_at_risk, time=column)

    def extrapolated(rows: Rows) -> pl.Series:
        return rows.values(note_where(pl.col(column).is_not_null() & (at_risk(rows) == 0), "extrapolated"))

    counts = _counts_behind(at_risk=at_risk)
    return Estimand("survival_quantile", curve, parts={"notes": extrapolated}, counts_behind=counts, is_apart=True)


def _predictions(
    name: str, comment: str, *keys: Key, counts_behind: CountsBehind | None = None, **more: Any
) -> ResultTable:
    own: dict[str, Any] = {"parts": OF_A_PROFILE | {"standard": _standard}, "flags": {"extrapolated": "extrapolated"}}
    counts_behind, own["own_counts"] = counts_behind or _counts_behind(), _counts_behind()
    return ResultTable(
        name,
        comment,
        _COLUMNS,
        [PROFILE, *keys],
        counts_behind=counts_behind,
        subgroups=[_NAMED],
        **own | _FITTED | more,
    )


def _contrasted(rows: Rows) -> pl.Expr:
    """The measure of each row's `measure`. That of a quantile or a mean is its curve's."""
    times = {f"{prefix}{name}": curve for prefix, curve in _CURVES.items() for name in ("quantile", "mean")}
    given = (_MEASURES | LIFE_EXPECTANCY | times | {"cure": "cure_fraction"}).items()
    return pl.col("measure").replace_strict({name: code(rows) if callable(code) else code for name, code in given})


def _contrast_figures() -> dict[str, Estimand]:
    measure = pl.col("measure")
    is_quantile, is_mean, is_hazard = (measure.str.ends_with(end) for end in ("quantile", "mean", "hazard"))

    def code(what: str, hazard: str, years: str) -> pl.Expr:
        own = (
            pl.when(is_quantile).then(pl.lit(f"quantile_{what}")).when(is_mean).then(pl.lit(f"restricted_mean_{what}"))
        )
        in_years = measure.is_in(["with_cancer", "life_lost"])
        return own.when(is_hazard).then(pl.lit(hazard)).when(in_years).then(pl.lit(years)).otherwise(pl.lit(what))

    return {
        "difference": Estimand(code("difference", "other_difference", "time_difference"), of=_contrasted),
        "ratio": Estimand(code("ratio", "ratio", "ratio"), of=_contrasted),
    }


def _contrasts(name: str, comment: str, keys: list[Key], sides: ResultTable, **more: Any) -> ResultTable:
    """A contrast rests on both its profiles, and on their rows of `sides` at its time."""

    def side(table: ResultTable, key: str) -> CountsBehind:
        assert table.counts_behind
        return counts_from(
            table.name,
            table.counts_behind,
            lambda rows, own: replace(rows, frame=rows.frame.with_columns(profile=key)).row_numbers_in(
                own, table.key_columns
            ),
        )

    # Means, quantiles, cure and life lost draw on the whole follow-up, and have no row of `sides`.
    own = replace(_OWN_SIZES, at_risk=pl.when(~pl.col("measure").is_in(AT_A_TIME)).then("fewest_patients"))
    counts = min_counts([own, *(side(table, key) for table in (PROFILES, sides) for key in ("profile", "reference"))])
    table = _predictions(name, comment, _REFERENCE, Key("measure", ""), *keys, counts_behind=counts, **more)
    named = replace(_NAMED, patients="fewest_patients")
    return replace(table, figures=_contrast_figures(), own_counts=_OWN_SIZES, subgroups=[named])


def _of_model(table: ResultTable, **changes: Any) -> ResultTable:
    return replace(table, columns=_MODEL_COLUMNS, **changes)


def _is_from_start(settings: Any, position: Any) -> bool:
    return float(position["given"]) not in settings["given"] or not float(position["given"])


COEFFICIENTS = regression.coefficients(
    _MODEL_COLUMNS, lambda rows: "excess_hazard_ratio" if rows.settings["net"] else "hazard_ratio"
)
FIT, LEVELS, TERM_TESTS = map(_of_model, (regression.FIT, regression.LEVELS, regression.TERM_TESTS))
COVARIANCE = _of_model(regression.COVARIANCE)
KNOTS = _of_model(
    regression.KNOTS,
    comment="The knots of each spline. A coefficient compares its knot with the last for time, and else with the first",
)
ORIGINS = replace(KNOTS, name="origins", comment="How each numeric column was held and centred")
ATTEMPTS = ResultTable(
    "attempts",
    "Each model that was tried, and why it was not used",
    _MODEL_COLUMNS,
    [Key("model")],
    figures={"model": "parameters"},
    is_listed=False,
    counts_behind=regression.WHOLE_MODEL,
    adds_up=False,
)
PROFILES = _predictions(
    "profiles",
    "The patients behind each profile and standardised group",
    figures={"patients": "patients"},
    counts_behind=_OF_A_PROFILE,
    compared={},
)
SUMMARY = _predictions(
    "summary",
    "Predictions for each profile and group at the chosen times",
    _GIVEN,
    AT_TIME,
    figures=_MEASURES,
    is_headline=True,
    counts_behind=_counts_behind("survival_se", "all_cause_survival_se", "death_cancer_se", at_risk=_at_risk),
    compared={"survival": True, "all_cause_survival": False, "death_cancer": True},
    is_main=_is_from_start,
)
CURVE = _predictions(
    "curve",
    "Predictions for each profile and group over the follow-up",
    AT_TIME,
    figures={"survival": modelled_survival},
    is_listed=False,
    counts_behind=_counts_behind("survival_se", at_risk=_at_risk),
)
QUANTILES = _predictions(
    "quantiles",
    "The time at which the curve of each profile and group has fallen by a share",
    _GIVEN,
    PROBABILITY,
    figures={f"{prefix}t": _quantile(f"{prefix}t", curve) for prefix, curve in _CURVES.items()},
    flags={},
    compared={"t": False},
)
MEANS = _predictions(
    "means",
    "Restricted mean survival of each profile and group",
    _GIVEN,
    _UP_TO,
    figures={f"{prefix}mean": Estimand("restricted_mean", of=curve) for prefix, curve in _CURVES.items()},
    counts_behind=_counts_behind(pl.col("mean_se") / (pl.col("t") - pl.col("given"))),
    compared={"mean": True},
    is_main=_is_from_start,
)
CURE = _predictions(
    "cure",
    "The share of each profile and group that is cured",
    _GIVEN,
    figures={"cure": "cure_fraction"},
    counts_behind=_counts_behind("cure_se"),
    is_main=_is_from_start,
)
LIFE_LOST = _predictions(
    "life_lost",
    "Life expectancy and its loss, under each way of extrapolating",
    _GIVEN,
    replace(_UP_TO, column="horizon"),
    _EXTRAPOLATION,
    figures=LIFE_EXPECTANCY
    | {
        "total_life_lost": Estimand("total_life_lost", sums_patients=True),
        "life_gained": Estimand("life_gained", where=_GAINS),
        "total_life_gained": Estimand("total_life_gained", where=_GAINS, sums_patients=True),
    },
    own_counts=whole_follow_up("patients", None),
    counts_behind=_counts_behind("proportion_lost_se"),
    compared={"life_lost": True},
    is_main=lambda settings, position: position["extrapolation"] == "spline" and _is_from_start(settings, position),
)
AVOIDABLE_DEATHS = _predictions(
    "avoidable_deaths",
    "The deaths that each group would avoid by what it sets",
    AT_TIME,
    figures={name: Estimand(code, sums_patients=True) for name, code in _AVOIDABLE.items()}
    | {"share_of_excess": "share_of_excess_avoidable"},
    parts=OF_A_PROFILE | {"standard": _standard, "detail": years_of_avoidable_deaths},
    own_counts=whole_follow_up("patients", None),
    compared={"avoidable_deaths": False},
)
CONTRASTS = _contrasts(
    "contrasts",
    "Differences and ratios between two profiles or groups, in each measure",
    [_GIVEN, AT_TIME, PROBABILITY, _EXTRAPOLATION],
    SUMMARY,
    compared={"ratio": False},
)
CONTRAST_CURVE = _contrasts(
    "contrast_curve",
    "Differences and ratios of survival and of the hazard, over the follow-up",
    [AT_TIME],
    CURVE,
    is_listed=False,
)
CHECK = ResultTable(
    "check",
    f"The model's mean curve beside the estimate without a model, which is from a sample above {MOST_CHECKED:,} rows",
    _COLUMNS,
    [AT_TIME],
    figures={
        "fitted": modelled_survival,
        "observed": Estimand(
            modelled_survival,
            counts_behind=at_a_time(from_table("fit", "patients"), "at_risk", "deaths", "observed_se"),
            is_apart=True,
        ),
    },
    is_listed=False,
    counts_behind=replace(regression.WHOLE_MODEL, at_risk="at_risk"),
)
TABLES = [
    *(SUMMARY, COEFFICIENTS, FIT, LEVELS, KNOTS, ORIGINS, COVARIANCE, TERM_TESTS, ATTEMPTS, PROFILES, CURVE),
    *(QUANTILES, MEANS, CURE, LIFE_LOST, AVOIDABLE_DEATHS, CONTRASTS, CONTRAST_CURVE, CHECK),
    *regression.OF_IMPUTATION,
]
