"""The keys and figures that the tables of several kinds declare."""

import polars as pl

from registry_surv.codes import code_label
from registry_surv.estimates.counts import Rows
from registry_surv.estimates.tables import Estimand, Key
from registry_surv.language import sentence_case, tr_later
from registry_surv.report.names import distribution_name, profile_name

METHOD = Key("method", "method")
AT_TIME, AT_END = (Key(column, "time", tr_later("Time")) for column in ("t", "t_end"))
FROM, TO = Key("t_start", "time_start", tr_later("From")), Key("t_end", "time", tr_later("To"))
INTERVAL = (Key("interval", ""), Key("t_start", ""))
"""For a figure that runs from the start of follow-up, though its row is an interval."""
PROBABILITY = Key("probability", "probability", tr_later("With the event, %"))
PROFILE = Key("profile", "level", tr_later("Profile"), lambda view, row: profile_name(row["profile"]))
DISTRIBUTION = Key(
    "distribution",
    "method",
    tr_later("Distribution"),
    lambda view, row: sentence_case(distribution_name(row["distribution"])),
)
OF_A_PROFILE = {"term": pl.lit("profile")}
_BY_EVENT = {"dead": "observed_survival", "cancer_death": "cause_specific_survival", "lost": "still_followed"}
_IS_OBSERVED = pl.col("method") == "observed"


def event_free(rows: Rows) -> str:
    """The measure of survival that is not set against the population's."""
    return _BY_EVENT.get(rows.settings.get("event", "dead"), "survival_from_cause")


def modelled_survival(rows: Rows) -> str:
    """For a model that has the key `net`."""
    return "net_survival" if rows.settings["net"] else event_free(rows)


def modelled_hazard(rows: Rows) -> str:
    return "excess_hazard" if rows.settings["net"] else "hazard"


def survival_of_method(rows: Rows) -> pl.Expr:
    by_method = {"observed": event_free(rows), "pohar_perme": "net_survival"}
    return pl.col("method").replace_strict(by_method, default="relative_survival")


def years_of_avoidable_deaths(rows: Rows) -> pl.Series:
    """The `detail` of deaths that are for one year's patients out of several."""
    years = rows.settings["avoidable_deaths"]["years"]
    return rows.values(pl.lit(None if years == 1 else f"per_year_of={code_label(years)}", pl.String))


def estimate_of(method: str) -> str:
    """The column that holds a method's own estimate."""
    return "observed" if method == "observed" else "relative"


def own_estimate(suffix: str = "", prefix: str = "") -> pl.Expr:
    """`estimate_of` for each row. A suffix such as '_se' gives what goes with the estimate."""
    return pl.when(_IS_OBSERVED).then(f"{prefix}observed{suffix}").otherwise(f"{prefix}relative{suffix}")


def own_parts(prefix: str = "") -> dict[str, pl.Expr]:
    return {
        part: own_estimate(f"_{part}" * (part != "estimate"), prefix) for part in ("estimate", "se", "lower", "upper")
    }


IS_FIRST_OF_METHODS = ~_IS_OBSERVED & (pl.col("method") == pl.first("method"))
OBSERVED = Estimand(
    event_free,
    parts={"method": pl.lit("observed")},
    where=IS_FIRST_OF_METHODS,
    has_note=lambda code: code not in ("log_scale", "curve_log_scale", "rates_carried", "few_very_old"),
)
"""Every method's rows repeat it, and it is listed once."""
SURVIVAL = {
    "survival": Estimand(survival_of_method, column="observed", parts=own_parts()),
    "observed": OBSERVED,
    "expected": Estimand(
        "expected_survival",
        where=~pl.col("method").is_in(["observed", "pohar_perme"]),
        has_note=lambda code: code in ("nobody_at_risk", "nobody_at_risk_by_then", "rates_carried"),
    ),
}
LIFE_EXPECTANCY = {
    "without_cancer": "life_expectancy_without_cancer",
    "with_cancer": "life_expectancy",
    "life_lost": "life_lost",
    "proportion_lost": "proportion_of_life_lost",
    "life_lost_in_follow_up": "life_lost_in_follow_up",
}
CHI_SQUARE = {"df": Estimand("degrees_of_freedom"), "chi_square": Estimand("chi_square", parts={"p_value": "p_value"})}


def unlisted(measure: str) -> Estimand:
    return Estimand(measure, is_listed=False)
