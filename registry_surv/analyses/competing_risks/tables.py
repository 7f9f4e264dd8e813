"""The result tables of `competing_risks`."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.declarations import AT_TIME, CHI_SQUARE, OF_A_PROFILE, PROFILE, unlisted
from registry_surv.analyses._shared.regression import tables as regression
from registry_surv.analyses._shared.regression.levels import AS_PROFILES, levels_of_profile
from registry_surv.analyses._shared.standards.words import standard_names
from registry_surv.estimates.counts import RowCounts, Rows, at_a_time, from_table, min_counts, setting, whole_follow_up
from registry_surv.estimates.measures import Measure
from registry_surv.estimates.tables import Key, ResultTable, with_errors
from registry_surv.language import sentence_case, tr_later
from registry_surv.report.names import cause_name

MEASURES = {
    "cumulative_incidence": Measure(
        tr_later("cumulative incidence of death"),
        "proportion",
        3,
        tr_later("This is the chance of having died of one cause, when the other causes can come first."),
        start=0.0,
    ),
    "predicted_cumulative_incidence": Measure(
        tr_later("predicted cumulative incidence of death"),
        "proportion",
        3,
        tr_later("By the model, this is the chance of having died of one cause, when the other causes can come first."),
        start=0.0,
    ),
    "subdistribution_hazard_ratio": Measure(
        tr_later("Subdistribution hazard ratio"),
        "ratio",
        2,
        "Fine and Gray's ratio. Above 1, the cause's cumulative incidence is higher than the reference's.",
        plural=tr_later("Subdistribution hazard ratios"),
    ),
}
COUNTS = {
    "patients": "Patients in the stratum; with a standard, those in its groups",
    "at_risk": "Patients at risk at t, including those who leave then",
    "smallest_group": "Patients in the smallest group that is standardised over",
    "standard_groups": "The number of those groups. With one, the estimate is not standardised",
    "cumulative_deaths": "Deaths from the cause up to and including t",
    "deaths": "Deaths from the cause",
    "second_group_patients": "Patients in the second largest group, which the publication rules test",
    "second_group_deaths": "The second most deaths from the cause in any group, likewise",
}
_OF_A_CAUSE = {"cause": "cancer_death, a name from patients.causes, other_death or unknown_death"}
_COLUMNS = {
    **_OF_A_CAUSE,
    **COUNTS,
    "profile": regression.COLUMNS["profile"],
    "t": "Time since diagnosis",
    **with_errors(
        "cumulative_incidence", "The probability of death from the cause by t; standardised with `standardise`"
    ),
    "standard_bands": "The groups that are standardised over",
    "note": "Why the estimate is null, or its limits are doubtful",
    "chi_square": "Gray's statistic; null if no death from the cause had two groups at risk",
    "df": "Its degrees of freedom: one less than the groups that can be compared",
    "p_value": "Its p-value; null without it",
}
CAUSE = Key("cause", "event", tr_later("Cause"), lambda view, row: sentence_case(cause_name(row["cause"])))
_SE = "cumulative_incidence_se"


def _model(rows: Rows) -> pl.Series:
    return rows.values(pl.lit(rows.settings["model"]))


def _ratio(rows: Rows) -> str:
    return "subdistribution_hazard_ratio" if rows.settings["model"] == "fine_gray" else "hazard_ratio"


INCIDENCE = ResultTable(
    "cumulative_incidence",
    "One row for each stratum, cause and chosen time: the Aalen-Johansen estimate",
    _COLUMNS,
    keys=[CAUSE, AT_TIME],
    figures={"cumulative_incidence": "cumulative_incidence"},
    parts={"method": pl.lit("aalen_johansen"), "standard": standard_names},
    void={"one_band": pl.col("standard_groups") == 1},
    is_headline=True,
    counts_behind=RowCounts("patients", "at_risk", "cumulative_deaths", None, "smallest_group", _SE),
    limits_reveal_deaths=True,  # a rare cause's do, as a rate's
    counted=["patients"],
)
CURVE = replace(
    INCIDENCE,
    name="curve",
    comment="As cumulative_incidence, in 120 equal steps up to the last chosen time",
    is_listed=False,
    is_headline=False,
    counted=(),
    compared={},
)
TEST = ResultTable(
    "test",
    "Gray's test of each cause, in each stratum that is a total over `compare`",
    _COLUMNS | {"patients": "Patients compared"},
    keys=[CAUSE],
    figures=CHI_SQUARE | {"p_value": unlisted("p_value")},
    parts={"method": pl.lit("gray"), "term": setting("compare")},
    own_counts=whole_follow_up("patients", "deaths"),
    counts_behind=whole_follow_up("second_group_patients", "second_group_deaths"),
    limits_reveal_deaths=True,
    adds_up=False,
    compared={"p_value": True},
)
_PREDICTED_FROM = at_a_time(from_table("fit", "patients"), "at_risk", "cumulative_deaths", _SE)
PREDICTED = ResultTable(
    "predicted_incidence",
    "One row for each stratum, profile, cause and chosen time: the models' cumulative incidence",
    _COLUMNS | {"cumulative_incidence": "The profile's probability of death from the cause by t"},
    keys=[PROFILE, CAUSE, AT_TIME],
    figures={"cumulative_incidence": "predicted_cumulative_incidence"},
    parts=OF_A_PROFILE | {"method": _model},
    own_counts=_PREDICTED_FROM,
    counts_behind=min_counts([_PREDICTED_FROM, lambda rows: levels_of_profile(rows, within=["cause"])]),
    limits_reveal_deaths=True,
    subgroups=[AS_PROFILES],
    adds_up=False,
    compared={"cumulative_incidence": False},
)
_OF_MODELS = regression.of_each_model(
    _OF_A_CAUSE | {"log_likelihood": "The maximised log partial likelihood; null for Fine and Gray's model"},
    _ratio,
    CAUSE,
)
TABLES = [INCIDENCE, CURVE, TEST, *_OF_MODELS, PREDICTED]
