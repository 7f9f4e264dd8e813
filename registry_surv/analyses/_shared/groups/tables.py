"""The result tables of a test between groups."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.declarations import CHI_SQUARE, unlisted
from registry_surv.estimates.counts import (
    PEOPLE,
    Rows,
    RowValues,
    from_table,
    min_counts,
    second_largest,
    setting,
    smaller,
    whole_follow_up,
)
from registry_surv.estimates.tables import Estimand, Key, ResultTable, Subgroups
from registry_surv.language import tr, tr_later
from registry_surv.report.names import strata_name

_NO_TEST = "null if no event had two groups at risk and a usable weight"
_NO_WEIGHT = "null if an event follows a pooled survival of 0, which leaves harrington_fleming no weight"
_COLUMNS = {
    "method": "The test",
    "within": "The values of the analysis's `strata`",
    "patients": "Patients compared",
    "people": "The different patient_ids among them, if any has several rows",
    "deaths": "Their events",
    "chi_square": f"The test statistic; {_NO_TEST}",
    "df": "Its degrees of freedom: one less than the groups that can be compared",
    "p_value": f"Two-sided p-value; {_NO_TEST}",
    "conservative_chi_square": "For the log-rank test, the sum of (observed - expected)^2 / expected; null for other "
    "tests, and without chi_square",
    "conservative_p_value": "Its p-value; null without it",
    "trend_z": "The statistic for trend; positive when the hazard rises with the groups' scores; null if no "
    "event had two scores at risk",
    "trend_chi_square": "Its square, on one degree of freedom; null without it",
    "trend_p_value": "Its two-sided p-value; null without it",
    "level": "The group",
    "observed": "Events; for graffeo, weighted excess deaths",
    "expected": "The same, if the groups did not differ",
    "ratio": "observed / expected; null unless expected is above 0",
    "score": f"The weighted sum of observed less expected; {_NO_WEIGHT}",
    "variance": f"The variance of the score; {_NO_WEIGHT}",
    "z": "The score over its standard error: this group against the rest; null without a variance above 0",
    "other_level": "The second group",
    "covariance": f"The covariance of the two groups' scores; {_NO_WEIGHT}",
}
_PERMUTATION = {
    "method": "The test",
    "assignments": "Assignments of patients to the groups that were tried: all, or a random sample",
    "at_least_as_extreme": "Those with a chi-square as large as the observed one",
    "p_value": "at_least_as_extreme / assignments",
    "p_value_se": "The sampling error of a p-value from random assignments; null for an exact test",
    "p_value_lower": "Its lower confidence limit; null for an exact test",
    "p_value_upper": "Its upper confidence limit; null for an exact test",
}


def _or_the_rest(count: RowValues) -> RowValues:
    """A group is compared with all the others, so it counts the smaller side."""

    def fewer(rows: Rows) -> pl.Series:
        own, counted = pl.col("__count"), replace(rows, frame=rows.frame.with_columns(__count=rows.values(count)))
        return counted.in_each_stratum(pl.min_horizontal(own, own.sum() - own), ["method"])

    return fewer


TEST_NAMES = {
    "log_rank": "Log-rank",
    "gehan": "Gehan (Wilcoxon)",
    "tarone_ware": "Tarone-Ware",
    "harrington_fleming": "Harrington-Fleming",
    "graffeo": tr_later("Grafféo (net survival)"),
    "mantel_byar": "Mantel-Byar",
}
_TEST = Key("method", "method", tr_later("Test"), lambda view, row: tr(TEST_NAMES[row["method"]]))
_LEVEL = Key(
    "level",
    "level",
    lambda view: view.run.heading(view.settings["compare"]),
    lambda view, row: view.label(view.settings["compare"], row["level"]),
)
_COMPARED = {"term": setting("compare")}
_SIZES = whole_follow_up("patients", "deaths")
_TESTS = CHI_SQUARE | {"trend_chi_square": Estimand("trend_chi_square", parts={"p_value": "trend_p_value"})}
TEST = ResultTable(
    "test",
    "One row for each stratum of `by` and each test",
    _COLUMNS,
    keys=[_TEST],
    figures=_TESTS | {"p_value": unlisted("p_value"), "trend_p_value": unlisted("p_value")},
    parts=_COMPARED,
    own_counts=_SIZES,
    is_headline=True,
    counts_behind=whole_follow_up(
        smaller(*(from_table("groups", second_largest(name, "method")) for name in ("patients", "people"))),
        from_table("groups", second_largest("deaths", "method")),
    ),
    adds_up=False,
    counted=["patients", "deaths"],
    compared={"p_value": True, "trend_p_value": False},
)
GROUPS = ResultTable(
    "groups",
    "One row for each stratum of `by`, test and group",
    _COLUMNS,
    keys=[_TEST, _LEVEL],
    figures={
        "z": Estimand("z", parts={"p_value": "p_value"}),
        "ratio": Estimand("observed_over_expected", reveals_counts=pl.lit(True)),
        "patients": unlisted("patients"),
        "deaths": unlisted("deaths"),
    },
    parts=_COMPARED,
    own_counts=_SIZES,
    counts_behind=whole_follow_up(_or_the_rest(PEOPLE), _or_the_rest("deaths")),
    subgroups=[Subgroups("level", setting("compare"), PEOPLE)],
    compared=dict.fromkeys(["patients", "deaths", "ratio"], False),
)
COVARIANCE = ResultTable(
    "covariance",
    "One row for each stratum of `by`, test and ordered pair of groups",
    _COLUMNS,
    keys=[_TEST, _LEVEL, Key("other_level")],
)
STRATUM_TESTS = ResultTable(
    "stratum_tests",
    "As `test`, within each value of `strata` alone",
    _COLUMNS,
    keys=[_TEST, Key("within", "detail", tr_later("Stratum"), lambda view, row: strata_name(view, row["within"]))],
    figures=_TESTS,
    parts=_COMPARED,
    own_counts=_SIZES,
    counts_behind=min_counts([whole_follow_up(PEOPLE, "deaths"), TEST.row("method")]),
    subgroups=[Subgroups("within", setting("strata"), PEOPLE)],
    compared={},
)
# Only a rank test makes this one. Its number of assignments would tell the sizes of the groups.
PERMUTATION = ResultTable(
    "permutation",
    "One row for each stratum of `by` and each test",
    _PERMUTATION,
    keys=[_TEST],
    figures={"p_value": "p_value"},
    parts=_COMPARED,
    counts_behind=TEST.row("method"),
    adds_up=False,
    compared={},
)
TABLES = [TEST, GROUPS, COVARIANCE, STRATUM_TESTS]
