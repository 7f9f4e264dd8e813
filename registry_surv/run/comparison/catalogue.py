"""Which figures of each kind of analysis are compared, and what each rests on.

Tables that follow from these (medians, contrasts, covariances, residuals) are not compared on their own.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from registry_surv.spec.thresholds import Scale

SURVIVAL = "survival"
"""Stands for `relative`, and for `observed` where that is the method. A column of this name is taken as it is."""


@dataclass(frozen=True)
class Compared:
    table: str
    keys: tuple[str, ...]
    """The columns that, with the stratum, identify a row."""
    measures: Mapping[str, Scale]
    basis: Mapping[str, str] = field(default_factory=dict)
    """The column for each quantity that the publication rules test. Without any, a figure is never published."""


@dataclass(frozen=True)
class Counted:
    """A stratum's size. Each column is summed over `over` or, without it, taken at its largest."""

    table: str
    columns: tuple[str, ...]
    over: str | None = None


_SURVIVAL: dict[str, Scale] = {SURVIVAL: "proportion"}
_ON_A_CURVE = {"patients": "patients", "at_risk": "at_risk", "deaths": "cumulative_deaths"}
_IN_AN_INTERVAL = {**_ON_A_CURVE, "interval_deaths": "deaths"}
_IN_A_MODEL = {"patients": "patients", "deaths": "events"}
_FIT = Counted("fit", ("patients", "events"))
_RATIOS = Compared("coefficients", ("term", "level"), {"ratio": "relative"}, _IN_A_MODEL)
_TEST: list[Counted | Compared] = [
    Counted("test", ("patients", "deaths")),
    Compared("test", ("method",), {"p_value": "p_value"}, {"patients": "patients", "deaths": "deaths"}),
    Compared("test", ("method",), {"trend_p_value": "p_value"}),
    Compared("groups", ("method", "level"), {"patients": "count", "deaths": "count", "ratio": "relative"}),
]
_QUALITY = ("imputed_dates", "zero_survival", "lost_to_follow_up", "old_survivors")

BY_KIND: dict[str, list[Counted | Compared]] = {
    "life_table": [
        Counted("life_table", ("patients",)),
        Counted("life_table", ("deaths",), over="t_end"),
        Compared(
            "standardised", ("method", "t_end"), _SURVIVAL, {**_IN_AN_INTERVAL, "group_patients": "group_patients"}
        ),
        Compared("life_table", ("method", "t_end"), _SURVIVAL, _IN_AN_INTERVAL),
        Compared("crude_probabilities", ("t_end",), {"death_cancer": "proportion", "death_other": "proportion"}),
    ],
    "rates": [
        Counted("rates", ("at_risk",)),
        Counted("rates", ("deaths",), over="t_end"),
        Compared(
            "rates",
            ("t_start", "t_end"),
            {"rate": "relative"},
            {**_IN_AN_INTERVAL, "patients": "at_risk", "deaths": "deaths"},
        ),
    ],
    "curve": [
        Counted("means", ("patients", "deaths")),
        Compared("summary", ("method", "t"), _SURVIVAL, _ON_A_CURVE),
        Compared("quantiles", ("method", "probability"), {"t": "relative"}),
    ],
    "turnbull": [_FIT, Compared("curve", ("t",), {"observed": "proportion"})],
    "rank_test": _TEST,
    "mantel_byar": _TEST,
    "poisson": [_FIT, _RATIOS],
    "excess_hazard": [
        _FIT,
        _RATIOS,
        Compared("predictions", ("profile", "t_end"), {"relative": "proportion"}),
        Compared("standardised", ("set_column", "set_level", "t_end"), {"relative": "proportion"}),
    ],
    "cox": [_FIT, _RATIOS, Compared("summary", ("profile", "baseline_stratum", "t"), _SURVIVAL)],
    "years_lost": [
        _FIT,
        _RATIOS,
        Compared("years_lost", ("exposure",), {"expected_time": "relative", "time_lost": "relative"}, _IN_A_MODEL),
    ],
    "parametric": [
        _FIT,
        Compared("parameters", ("distribution", "profile", "parameter"), {"estimate": "relative"}),
        Compared("coefficients", ("distribution", "parameter", "term", "level"), {"ratio": "relative"}),
        Compared("summary", ("distribution", "profile", "t"), _SURVIVAL, _IN_A_MODEL),
        Compared("cure", ("distribution", "profile"), {"cure": "proportion"}, _IN_A_MODEL),
    ],
    "distribution_check": [
        Counted("lines", ("patients", "events")),
        Compared("lines", ("distribution", "trial_cure"), {"slope": "relative", "r_squared": "proportion"}),
    ],
    "data_quality": [
        Counted("data_quality", ("records", "patients", "deaths", *_QUALITY)),
        Compared("exclusions", ("reason",), {"excluded": "count"}),
    ],
}
SUPPORTING = ("levels", "standard_groups")
"""Tables that hold no compared figure, but what some rest on."""
