"""The result tables of `describe`."""

from typing import TYPE_CHECKING

import polars as pl

from registry_surv.analyses.describe.spec import FOLLOW_UP
from registry_surv.estimates.counts import from_table, whole_follow_up
from registry_surv.estimates.measures import Measure
from registry_surv.estimates.schema import MISSING
from registry_surv.estimates.tables import Estimand, Key, Position, ResultTable, Subgroups
from registry_surv.language import tr, tr_later

if TYPE_CHECKING:
    from registry_surv.report.view import AnalysisView


def variable_name(view: "AnalysisView", row: Position) -> str:
    if row["variable"] == FOLLOW_UP and view.settings["follow_up"]:
        return tr("Follow-up, years") if view.in_years else tr("Follow-up")
    return view.run.heading(row["variable"])


MEASURES = {
    "people": Measure(tr_later("People"), "count", 0, "The different patient_ids in a stratum."),
    "cancer_deaths": Measure(
        tr_later("Died of the cancer"), "count", 0, "The deaths that were put down to the cancer."
    ),
    "lost_to_follow_up": Measure(tr_later("Lost to follow-up"), "count", 0, "Those censored as `lost`."),
    "share_of_patients": Measure(tr_later("Share"), "proportion", 3, "A level's part of all the stratum's patients."),
    **{
        code: Measure(name, "number", 1, f"{meaning} of the known values of `term`.")
        for code, (name, meaning) in {
            "median": (tr_later("Median"), "The median"),
            "lower_quartile": (tr_later("Lower quartile"), "The first quartile"),
            "upper_quartile": (tr_later("Upper quartile"), "The third quartile"),
            "mean": (tr_later("Mean"), "The mean"),
            "standard_deviation": (tr_later("Standard deviation"), "The standard deviation"),
        }.items()
    },
}
DESCRIBE = ResultTable(
    "describe",
    "One row a stratum: its patients and their follow-up",
    {
        "patients": "Its rows of the patient file",
        "people": "Its different patient_ids; without that role, its rows",
        "deaths": "Patients who died during follow-up",
        "cancer_deaths": "Those of them who died of the cancer",
        "lost_to_follow_up": "Patients censored with a status under `lost`",
        "person_years": "All follow-up",
    },
    figures={
        **{name: name for name in ("patients", "people", "deaths", "cancer_deaths", "lost_to_follow_up")},
        # A total less its parts would be the follow-up of a stratum that is left out.
        "person_years": Estimand("person_years", reveals_counts=pl.lit(True)),
    },
    is_headline=True,
    counts_behind=whole_follow_up("patients", None),
    adds_up=False,
    counted=["patients", "deaths"],
    compared={},
)
_VARIABLE, _POSITION = Key("variable", "term", tr_later("Variable"), variable_name), Key("position", "")
_OF_A_VARIABLE = {
    "variable": f"The role, group or column; {FOLLOW_UP} is the time from entry to death or censoring",
    "position": "The variable's place among all that are described, from 1",
}
LEVELS = ResultTable(
    "levels",
    "One row for each stratum, variable and level. A number has only a row for its missing values, if there are any",
    {
        **_OF_A_VARIABLE,
        "level": "The value or label; null where it is missing",
        "patients": "The stratum's patients who have it",
        "share": "Their part of all the stratum's patients, those with a missing value included",
        "level_people": "The people who have it in the whole analysis. The publication rules name no rare level",
    },
    keys=[_VARIABLE, Key("level", "level", tr_later("Level"), if_null=tr_later("Missing"))],
    labels=[_POSITION],
    figures={"patients": "patients", "share": Estimand("share_of_patients", reveals_counts=pl.lit(True))},
    parts={"level": pl.col("level").fill_null(MISSING)},
    counts_behind=whole_follow_up(from_table(DESCRIBE.name, "patients"), None),
    subgroups=[Subgroups("level", column="variable", patients="level_people")],
    adds_up=False,
    compared={"share": False},
)
_OF_A_NUMBER = {
    **_OF_A_VARIABLE,
    "patients": "The patients in whom it is known",
    "people": "Their different patient_ids",
    "decimals": "The decimals to which it is published, which suit its spread; -2 rounds to hundreds",
}
MEDIANS = ResultTable(
    "medians",
    "One row for each stratum and number: its quartiles",
    {
        **_OF_A_NUMBER,
        "median": "The median; null if no value is known",
        "lower_quartile": "The first quartile, interpolated as by default in R and NumPy; null if no value is known",
        "upper_quartile": "The third quartile; null if no value is known",
    },
    keys=[_VARIABLE],
    labels=[_POSITION],
    figures={
        # Among few, a quartile is close to the least or the greatest value.
        name: Estimand(name, decimals="decimals", reveals=pl.col("people") // 4)
        for name in ("median", "lower_quartile", "upper_quartile")
    },
    counts_behind=whole_follow_up("patients", None),
    adds_up=False,
    compared={"median": False},
)
# The mean of a column of 0 and 1 is a count.
_VARYING = pl.min_horizontal("people", "varying")
MEANS = ResultTable(
    "means",
    "One row for each stratum and number: its mean",
    {
        **_OF_A_NUMBER,
        "mean": "The mean; null if no value is known",
        "sd": "The standard deviation, with n - 1; null if fewer than two values are known",
        "varying": "The patients whose value is not the commonest",
    },
    keys=[_VARIABLE],
    labels=[_POSITION],
    figures={
        "mean": Estimand("mean", decimals="decimals", reveals=_VARYING),
        "sd": Estimand("standard_deviation", decimals="decimals", reveals=_VARYING),
    },
    counts_behind=whole_follow_up("patients", None),
    compared={"mean": False},
)
TABLES = [DESCRIBE, LEVELS, MEDIANS, MEANS]
