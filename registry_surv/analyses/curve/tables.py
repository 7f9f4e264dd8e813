"""The result tables of `curve`."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.declarations import (
    AT_TIME,
    METHOD,
    OBSERVED,
    PROBABILITY,
    SURVIVAL,
    event_free,
    own_estimate,
    survival_of_method,
)
from registry_surv.estimates.counts import at_a_time, counts_from, largest, min_counts, whole_follow_up
from registry_surv.estimates.tables import Estimand, Key, ResultTable
from registry_surv.language import tr_later

_ESTIMATES = {
    "observed": "Observed survival, with the deaths at t",
    "observed_se": "Its standard error; null where the formula fails, as when all have died",
    "observed_lower": "Lower confidence limit of observed survival",
    "observed_upper": "Upper confidence limit of observed survival",
    "expected": "Ederer II expected survival; null for other methods",
    "relative": "Relative (ederer2) or net (pohar_perme) survival, which may exceed 1; null for observed",
    "relative_se": "Its standard error; null for observed",
    "relative_lower": "Lower confidence limit of relative or net survival; null for observed",
    "relative_upper": "Upper confidence limit of relative or net survival; null for observed",
    "cumulative_hazard": "The Nelson-Aalen cumulative hazard of the event",
    "cumulative_hazard_se": "Its standard error",
    "note": "Why an estimate is null, or its limits are on another scale",
}
COUNTS = {
    "patients": "Patients in the stratum",
    "at_risk": "Patients at risk at t, including those who leave then",
    "deaths": "Events at t",
    "censored": "Other exits at t",
    "cumulative_deaths": "Events up to and including t",
}
_COLUMNS = {"method": "observed, ederer2 or pohar_perme", "t": "Time since diagnosis", **COUNTS, **_ESTIMATES}
_TOTALS = {"patients": COUNTS["patients"], "deaths": "Events in the stratum", "censored": "Other exits in the stratum"}
_QUANTILES = {
    "method": _COLUMNS["method"],
    "probability": "The share dead: 0.5 is the median",
    "t": "When the method's curve falls to 1 - probability; null if it does not",
    "t_lower": "When its lower limit does; null if it does not",
    "t_upper": "When its upper limit does; null if it does not",
    "at_risk": "Patients at risk at the quantile; null if it is not reached",
    **_TOTALS,
}
_MEANS = {
    "mean_to": "Where the area stops, as the pipeline gives it",
    "t_start": "The start of the curve",
    "t_end": "The time at which the area stops; null for last_event without events",
    "mean": "The area under observed survival; null if the curve does not reach t_end, or there is none",
    "mean_se": "Its standard error; null without a mean",
    "mean_se_corrected": "The error with the variance multiplied by m / (m - 1) for m events, as in PROC LIFETEST; "
    "null without a mean, with fewer than two events, or if robust",
    "mean_lower": "Lower confidence limit, from mean_se; null without a mean",
    "mean_upper": "Upper confidence limit, from mean_se; null without a mean",
    **_TOTALS,
}
_BANDS = {
    "method": _COLUMNS["method"],
    "band": "hall_wellner or equal_precision",
    "t": _COLUMNS["t"],
    "estimate": "The method's estimate: observed, relative or net survival",
    "lower": "Lower edge of the band",
    "upper": "Upper edge of the band",
    "a_lower": "nG / (1 + nG) at the band's start, for n patients and G the variance of log survival",
    "a_upper": "The same at its end",
    "critical_value": "What takes the place of the normal quantile",
}
_AT_A_TIME = at_a_time("patients", "at_risk", "cumulative_deaths", own_estimate("_se"))
# A rule on deaths is about the curve as a whole: every curve starts with none.
_ON_THE_CURVE = replace(_AT_A_TIME, deaths=largest("cumulative_deaths", "method"))

CURVE = ResultTable(
    "curve",
    "One row for each stratum, method and time: the curve's start, and each time at which anyone exits",
    _COLUMNS,
    keys=[METHOD, AT_TIME],
    figures={"survival": SURVIVAL["survival"]},
    is_listed=False,
    counts_behind=_ON_THE_CURVE,
)
SUMMARY = ResultTable(
    "summary",
    "One row for each stratum, method and chosen time",
    {name: comment for name, comment in _COLUMNS.items() if name not in ("deaths", "censored")},
    keys=[METHOD, AT_TIME],
    figures=SURVIVAL
    | {
        "cumulative_hazard": replace(
            OBSERVED, measure="cumulative_hazard", where=pl.col("method") == pl.first("method")
        )
    },
    is_headline=True,
    counts_behind=_AT_A_TIME,
    compared={"survival": True},
    times_setting="times",
)
QUANTILES = ResultTable(
    "quantiles",
    "One row for each stratum, method and quantile of survival time",
    _QUANTILES,
    keys=[METHOD, PROBABILITY],
    figures={"t": Estimand("survival_quantile", of=survival_of_method)},
    own_counts=at_a_time("patients", "at_risk", "deaths", None),
    counts_behind=min_counts(
        [
            at_a_time("patients", pl.coalesce("at_risk", "patients"), "deaths", None),
            counts_from(
                CURVE.name, _ON_THE_CURVE, lambda rows, curve: rows.row_numbers_from("t", curve, "t", ["method"])
            ),
        ]
    ),
    adds_up=False,
    compared={"t": False},
)
_OF_A_MEAN = replace(
    whole_follow_up("patients", "deaths"), se=pl.col("mean_se") / (pl.col("t_end") - pl.col("t_start"))
)
_AT_ITS_END = counts_from(
    CURVE.name,
    at_a_time("patients", "at_risk", None, None),
    lambda rows, own: rows.row_numbers_from("t_end", own, "t", []),
)
MEANS = ResultTable(
    "means",
    "One row for each stratum and limit of the restricted mean survival time",
    _MEANS,
    keys=[Key("mean_to")],
    labels=[Key("t_start", "time_start"), Key("t_end", "time", tr_later("Restricted to"), is_from_data=True)],
    figures={"mean": Estimand("restricted_mean", of=event_free, counts_behind=min_counts([_OF_A_MEAN, _AT_ITS_END]))},
    compared={},
    counts_behind=_OF_A_MEAN,
    counted=["patients", "deaths"],
)
BANDS = ResultTable(
    "bands",
    "One row for each stratum, method, band, and time of exit or chosen time that the band covers",
    _BANDS,
    keys=[METHOD, Key("band"), AT_TIME],
    figures={"estimate": Estimand(survival_of_method, parts={"lower": "lower", "upper": "upper"})},
    is_listed=False,
    counts_behind=CURVE.row("method", "t"),
    adds_up=False,
)
TABLES = [CURVE, SUMMARY, QUANTILES, MEANS, BANDS]
