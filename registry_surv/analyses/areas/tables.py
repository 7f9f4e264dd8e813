"""The result tables of `areas`."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.declarations import AT_END, unlisted
from registry_surv.analyses._shared.regression import tables as regression
from registry_surv.analyses._shared.standards.words import standard_names
from registry_surv.estimates.counts import (
    RowCounts,
    Rows,
    at_a_time,
    from_table,
    min_counts,
    setting,
    whole_follow_up,
)
from registry_surv.estimates.measures import Measure
from registry_surv.estimates.tables import Estimand, Key, ResultTable, Subgroups, with_errors
from registry_surv.language import tr_later
from registry_surv.stats.regression.terms import INTERVAL, TIME, columns_of, parse_terms

FEWEST_UNITS, FEWEST_IN_A_FUNNEL = 3, 30

MEASURES = {
    "shrunk_excess_hazard_ratio": Measure(
        tr_later("Shrunk excess hazard ratio"), "ratio", 2, "A unit's excess hazard over the average unit's, shrunk."
    ),
    "shrunk_net_survival": Measure(
        tr_later("shrunk net survival"),
        "proportion",
        3,
        tr_later("This is net survival pulled toward the average of all the units, most where there are few patients."),
        start=1.0,
    ),
    "net_survival_range": Measure(
        tr_later("end of the range of net survival"),
        "proportion",
        3,
        "The low or high end, as `detail` says, of the range that holds most units' true net survival.",
    ),
    "between_unit_sd": Measure(
        tr_later("Standard deviation of the log ratios"), "number", 3, "Of the units' true log excess hazard ratios."
    ),
    "score_ratio": Measure(
        tr_later("Ratio in the funnel"), "ratio", 2, "1 + score / information: about the unit's excess hazard ratio."
    ),
    "information": Measure(tr_later("Information"), "number", 0, "The variance of a unit's score."),
    "funnel_z": Measure("z", "number", 2, "A unit's distance from the funnel's centre, with overdispersion."),
    "q_value": Measure(
        tr_later("False discovery rate"), "p_value", 3, "The least false discovery rate at which a unit stands out."
    ),
}
_NO_TIME = "null without person-time"
_COLUMNS = {
    "unit": "The value of the column that `unit` names",
    "patients": "The unit's patients, with case weights",
    "deaths": "Their deaths before the last break",
    "raw_ratio": f"The excess hazard over the average unit's, from this unit's own deaths alone; {_NO_TIME}",
    "raw_ratio_lower": f"Its lower limit, from the likelihood ratio; {_NO_TIME}",
    "raw_ratio_upper": f"Its upper limit; {_NO_TIME}",
    "shrunk_ratio": "exp(effect)",
    "shrunk_ratio_lower": "Its lower limit, from the posterior",
    "shrunk_ratio_upper": "Its upper limit",
    "effect": "The posterior mean of the unit's log excess hazard ratio",
    "effect_se": "Its standard error",
    "shrinkage": "About the share of the way by which the raw log ratio is pulled toward 0",
    "t_end": "The time since diagnosis",
    "at_risk": "Patients at risk at t_end, with those who are censored in the week before",
    **{
        name: f"{comment}; {_NO_TIME}"
        for name, comment in with_errors("raw", "Standardised net survival at the unit's raw ratio").items()
    },
    **with_errors("shrunk", "The posterior mean of the unit's standardised net survival"),
    "average": "Standardised net survival at a ratio of 1",
    "average_lower": "Its lower confidence limit",
    "average_upper": "Its upper confidence limit",
    "low": "The low end of the range that holds the true survival of the share `level` of units, at the estimated tau; "
    "null if tau's lower limit is 0",
    "high": "Its high end; null with it",
    "note": "Why a figure is at the end of its range, or is to be read with care",
}
_NO_FUNNEL = "null without a funnel"
_VARIATION = {
    "units": "The number of units",
    "tau": "The standard deviation of their true log excess hazard ratios, by maximum likelihood",
    "tau_se": "Its standard error; null where tau is 0",
    "tau_lower": "Its lower limit, from the restricted likelihood",
    "tau_upper": "Its upper limit; null if that is above 2",
    "chi_square": "Twice the gain in log-likelihood over the model without units",
    "p_value": "Of no variation between units",
    "proportional_p_value": "Of the units' ratios being the same early and late; null with one interval",
    "is_proportional": "False if they differ both beyond chance and by much, so that the funnel's rates fail",
    "funnel_mean": f"The centre of the funnel; {_NO_FUNNEL}",
    "funnel_tau": f"Its overdispersion: the standard deviation of its true ratios, by REML; {_NO_FUNNEL}",
    "cochran_q": f"Cochran's Q for its units; {_NO_FUNNEL}",
}
_FUNNEL = {
    "unit": _COLUMNS["unit"],
    "score": "Excess deaths less those that the model without units expects",
    "information": "The variance of the score",
    "ratio": "1 + score / information",
    "z": "score / sqrt(information): against no variation at all between units",
    "q": "Benjamini and Hochberg's false discovery rate from z",
    "overdispersed_z": "(ratio - funnel_mean) / sqrt(1 / information + funnel_tau^2): against the usual variation",
    "overdispersed_q": "The false discovery rate from that",
    "shrunk_ratio": "The empirical Bayes estimate of ratio: a check on the table `units`",
    "shrunk_ratio_se": "Its standard error",
}

UNIT = Key(
    "unit",
    "level",
    lambda view: view.run.heading(view.settings["unit"]),
    lambda view, row: view.label(view.settings["unit"], row["unit"]),
)
_OF_THE_UNIT = {"term": setting("unit")}
_UNIT_PATIENTS, _UNIT_DEATHS = (from_table("units", name, "unit") for name in ("patients", "deaths"))
_AS_UNITS = Subgroups("unit", setting("unit"), _UNIT_PATIENTS)


def adjusts_for(terms: list[str]) -> list[str]:
    return [name for name in columns_of(parse_terms(terms)) if name not in (INTERVAL, TIME)]


def _standard(rows: Rows) -> pl.Series:
    """Without weights, the standard is the stratum's own patients; and without terms, there is none."""
    own = pl.lit("internal" if adjusts_for(rows.settings["terms"]) else None, pl.String)
    return standard_names(rows) if rows.settings["standardise"] else rows.values(own)


def _is_of_the_raw(code: str) -> bool:
    return code == "no_excess_deaths"


UNITS = ResultTable(
    "units",
    "One row for each unit: its excess hazard over that of the average unit, raw and shrunk",
    _COLUMNS,
    keys=[UNIT],
    figures={
        "shrunk_ratio": Estimand("shrunk_excess_hazard_ratio", has_note=lambda code: not _is_of_the_raw(code)),
        "raw_ratio": "excess_hazard_ratio",
    },
    parts=_OF_THE_UNIT,
    counts_behind=whole_follow_up("patients", "deaths"),
    limits_reveal_deaths=True,
    subgroups=[replace(_AS_UNITS, patients="patients")],
    compared={"shrunk_ratio": False, "raw_ratio": False},
)
# A unit's survival comes from its one ratio and the curve of all the units, so it is their number at risk that counts.
_OF_A_CURVE = at_a_time(_UNIT_PATIENTS, from_table("spread", "at_risk", "t_end"), _UNIT_DEATHS, "shrunk_se")
SURVIVAL = ResultTable(
    "survival",
    "One row for each unit and time: the net survival that one common mix of patients would have there",
    _COLUMNS,
    keys=[UNIT, AT_END],
    figures={
        "shrunk": Estimand(
            "shrunk_net_survival",
            has_note=lambda code: not _is_of_the_raw(code),
        ),
        "raw": Estimand("net_survival", counts_behind=RowCounts(_UNIT_PATIENTS, None, None, None, None, se="raw_se")),
    },
    parts={**_OF_THE_UNIT, "standard": _standard},
    in_explorer=False,  # which would rank the units
    own_counts=whole_follow_up(_UNIT_PATIENTS, _UNIT_DEATHS),
    counts_behind=min_counts([_OF_A_CURVE, UNITS.row("unit")]),
    limits_reveal_deaths=True,
    subgroups=[_AS_UNITS],
    adds_up=False,
    compared={"shrunk": False, "raw": False},
)
FUNNEL = ResultTable(
    "funnel",
    f"One row for each unit of {FEWEST_IN_A_FUNNEL} patients or more: how far it is from the model without units",
    _FUNNEL,
    keys=[UNIT],
    figures={
        "ratio": "score_ratio",
        "overdispersed_z": "funnel_z",
        "overdispersed_q": "q_value",
        "information": unlisted("information"),  # with the ratio, it would give the deaths
    },
    parts=_OF_THE_UNIT,
    counts_behind=UNITS.row("unit"),
    limits_reveal_deaths=True,
    subgroups=[_AS_UNITS],
    adds_up=False,
    compared={},
)
VARIATION = ResultTable(
    "variation",
    "One row a stratum: how much its units truly differ",
    _VARIATION,
    figures={"tau": Estimand("between_unit_sd", parts={"p_value": "p_value"})},
    parts=_OF_THE_UNIT,
    is_headline=True,
    counts_behind=regression.WHOLE_MODEL,
    limits_reveal_deaths=True,
    adds_up=False,
    compared={"tau": False},
)
SPREAD = ResultTable(
    "spread",
    "One row for each stratum and time: survival in the average unit, and the range of the units' true survival",
    _COLUMNS,
    keys=[AT_END],
    figures={
        "average": "net_survival",
        **{
            end: Estimand("net_survival_range", parts={"detail": pl.lit(f"end={end}")}, where=pl.col(end).is_not_null())
            for end in ("low", "high")
        },
    },
    parts={**_OF_THE_UNIT, "standard": _standard},
    in_explorer=False,
    counts_behind=at_a_time(from_table("fit", "patients"), "at_risk", from_table("fit", "events"), None),
    limits_reveal_deaths=True,
    adds_up=False,
    compared={"average": False},
)
_OF_THE_MODEL = regression.described(
    {"ratio": "exp(estimate): the excess hazard ratio within a unit; for the intercept, the average unit's hazard"},
    "excess_hazard_ratio",
)
TABLES = [
    VARIATION,
    SPREAD,
    UNITS,
    SURVIVAL,
    FUNNEL,
    *(table for table in _OF_THE_MODEL if table.name != regression.TERM_TESTS.name),
]
