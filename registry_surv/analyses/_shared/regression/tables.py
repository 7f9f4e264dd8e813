"""The result tables that the regression kinds share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.declarations import CHI_SQUARE
from registry_surv.analyses._shared.regression.levels import (
    AS_LEVELS,
    OWN_LEVEL,
    both_levels,
    named_level,
    own_level,
    reference_level,
    two_levels,
    whole_model,
)
from registry_surv.estimates.counts import Rows, RowValues, min_counts, whole_follow_up
from registry_surv.estimates.tables import Estimand, Key, ResultTable, Subgroups
from registry_surv.language import tr, tr_later
from registry_surv.report.names import level_name, term_name

NEED_INDEPENDENCE = ("aic", "sbc", "deviance", "pearson", "dispersion", "deviance_p_value")
"""The columns of `fit` that are null with robust errors."""

COLUMNS = {
    "term": "The model term",
    "level": "The level compared with the reference, or the number of a spline's knot; null for a linear term",
    "estimate": "The coefficient; null when the model has no estimates",
    "se": "Its standard error",
    "ratio": "exp(estimate): the ratio to the reference level, or for one unit more",
    "ratio_lower": "Lower confidence limit of the ratio",
    "ratio_upper": "Upper confidence limit of the ratio",
    "z": "The estimate over its standard error",
    "p_value": "Two-sided p-value",
    "other_term": "The term of the second coefficient",
    "other_level": "The level of the second coefficient",
    "covariance": "Covariance of the two coefficients",
    "n": "Rows that the model was fitted to",
    "parameters": "Number of estimated parameters",
    "log_likelihood": "The maximised log-likelihood; null with imputation, since it cannot be pooled",
    "deviance": "Twice the shortfall of the log-likelihood from that of the saturated model; null without cells of "
    "categorical covariates, and with imputation or robust errors",
    "df_residual": "Rows less parameters, where there is a deviance",
    "aic": "-2 log-likelihood + 2 parameters; null with imputation or robust errors",
    "sbc": "-2 log-likelihood + parameters x ln(events); null with imputation or robust errors",
    "converged": "Whether the model has estimates",
    "note": "Why the row has no estimates, or lacks one of its figures",
    "clusters": "The independent clusters on which robust errors rest",
    "test": "The kind of test",
    "chi_square": "The test statistic",
    "df": "Its degrees of freedom",
    "is_reference": "Whether the other levels are compared with this one",
    "patients": "Patients, with case weights; with imputation, the mean over the copies",
    "events": "Events, likewise",
    "knot": "Where the knot stands, in the column's own unit",
    "profile": "The name of the set of covariate values",
}
_POOLING = {
    "imputation": "The number of the completed copy, from 1",
    "imputations": "The number of completed copies",
    "within": "The mean of the coefficient's variances in the copies",
    "between": "The variance of the coefficient from copy to copy",
    "pooled_df": "Degrees of freedom of the t distribution behind the limits and the p-value",
    "variance_increase": "The relative increase in variance that is due to the missing values",
    "missing_information": "The fraction of the information on the coefficient that is missing",
    "monte_carlo_se": "How far the pooled coefficient varies from one seed to another",
}
_IMPUTED = {
    "variable": "The column that was imputed",
    "level": "One of its levels; null for a number",
    "known": "Rows in which the variable is known (at this level)",
    "imputed": "Rows in which it was imputed (at this level), as the mean over the copies",
    "known_mean": "The mean of the known values, or the level's share of them",
    "imputed_mean": "The same for the imputed values",
}

_TEST_NAMES = {
    "wald": tr_later("Wald"),
    "score": tr_later("Score"),
    "robust_score": tr_later("Robust score"),
    "likelihood_ratio": tr_later("Likelihood ratio"),
}
TERM = Key("term", "term", tr_later("Term"), lambda view, row: term_name(view, row["term"]))
LEVEL = Key("level", "level", tr_later("Level"), lambda view, row: level_name(view, row["term"], row["level"]))
TEST = Key("test", "method", tr_later("Test"), lambda view, row: tr(_TEST_NAMES.get(test := str(row["test"]), test)))
WHOLE_MODEL = whole_model()
# An intercept's limits give the events at the reference levels, and a spline's coefficients mean nothing one by one.
_IS_NO_RATIO = (pl.col("term") == "intercept") | pl.col("term").str.contains("spline(", literal=True)


def tests(name: str, comment: str, columns: Mapping[str, str], *keys: Key, labels: Sequence[Key] = ()) -> ResultTable:
    """A table of chi-square tests of a stratum's model. That of a term with two levels is its ratio's."""
    return ResultTable(
        name,
        comment,
        columns,
        keys,
        labels,
        figures=CHI_SQUARE,
        own_counts=WHOLE_MODEL,
        counts_behind=min_counts([WHOLE_MODEL, two_levels()]),
        limits_reveal_deaths=True,
        adds_up=False,
        compared={},
    )


def coefficients(columns: Mapping[str, str], ratio: Callable[[Rows], str | pl.Expr], *model: Key) -> ResultTable:
    """`ratio` gives the measure of a term's ratio. `model` are the keys that tell a stratum's models apart."""
    within = [key.column for key in model]

    def is_no_ratio(rows: Rows) -> pl.Expr:
        return _IS_NO_RATIO | ~pl.col("proportional") if "proportional" in rows.frame else _IS_NO_RATIO

    def measure(rows: Rows) -> pl.Expr:
        own = ratio(rows)
        return (
            pl.when(is_no_ratio(rows))
            .then(pl.lit("exp_coefficient"))
            .otherwise(pl.lit(own) if isinstance(own, str) else own)
        )

    parts: dict[str, RowValues] = {
        "se": pl.col("ratio") * pl.col("se"),
        "p_value": "p_value",
        "reference": reference_level(*within),
    }
    return ResultTable(
        "coefficients",
        "One row for each coefficient of the model",
        columns,
        keys=[*model, TERM, LEVEL],
        figures={"ratio": Estimand(measure, parts=parts, reveals_counts=lambda rows: rows.values(is_no_ratio(rows)))},
        own_counts=own_level(*within),
        is_headline=True,
        counts_behind=both_levels(*within),
        limits_reveal_deaths=True,
        subgroups=[named_level(*within)],
        adds_up=False,
        is_main=lambda settings, position: "spline(" not in position["term"],
    )


FIT = ResultTable(
    "fit",
    "One row for each model: its size, its likelihood, and why it has no estimates if it has none",
    COLUMNS,
    figures={
        **{name: name for name in ("parameters", "log_likelihood", "aic", "deviance")},
        "pearson": "pearson_chi_square",
        "df_residual": "residual_df",
    },
    counts_behind=whole_follow_up("patients", "events"),
    limits_reveal_deaths=True,  # as the log-likelihood does
    counted=["patients", "events"],
    compared={},
)
LEVELS = ResultTable(
    "levels",
    "The patients and events behind each coefficient and each reference level",
    COLUMNS,
    keys=[TERM, LEVEL],
    figures={"events": "deaths"},
    # Every interval has all the patients.
    own_counts=whole_follow_up(pl.when(pl.col("term") != "interval").then("patients"), "events"),
    counts_behind=OWN_LEVEL,
    limits_reveal_deaths=True,
    subgroups=[AS_LEVELS],
    compared={},
)
KNOTS = ResultTable(
    "knots",
    "The knots of each spline. Its coefficient at a level compares that knot with the knot at level 0",
    COLUMNS,
    keys=[TERM, LEVEL],
)
COVARIANCE = ResultTable(
    "covariance",
    "The covariance matrix of the coefficients, one row for each ordered pair",
    COLUMNS,
    keys=[TERM, LEVEL, Key("other_term"), Key("other_level")],
)
TERM_TESTS = tests(
    "term_tests", "Tests that all the coefficients of a term are 0, given the other terms", COLUMNS, TERM, TEST
)

IMPUTATION = ResultTable(
    "imputation",
    "For each pooled coefficient, its variance within and between the completed copies",
    COLUMNS | _POOLING,
    keys=[TERM, LEVEL],
    figures={"missing_information": "missing_information", "monte_carlo_se": "monte_carlo_error"},
    counts_behind=both_levels(),
    limits_reveal_deaths=True,
    subgroups=[named_level()],
    adds_up=False,
    compared={},
)
IMPUTATION_COPIES = ResultTable(
    "imputation_copies",
    "The coefficients in each completed copy of the data",
    COLUMNS | _POOLING,
    keys=[Key("imputation"), TERM, LEVEL],
)
IMPUTED_VALUES = ResultTable(
    "imputed_values",
    "The known and the imputed values of each variable, side by side",
    _IMPUTED,
    keys=[
        Key("variable", "term", tr_later("Variable"), lambda view, row: view.run.heading(row["variable"])),
        replace(LEVEL, words=lambda view, row: view.label(row["variable"], row["level"])),
    ],
    figures={
        "known": "known_values",
        "imputed": "imputed_values",
        # A level's share would give back a count that the rules round, so only a number's mean is a figure.
        **{name: Estimand(name, where=pl.col("level").is_null()) for name in ("known_mean", "imputed_mean")},
    },
    counts_behind=whole_follow_up("known", None),
    subgroups=[Subgroups("level", "variable", "known")],
    adds_up=False,
    compared={},
)
OF_IMPUTATION = [IMPUTATION, IMPUTATION_COPIES, IMPUTED_VALUES]


def described(columns: Mapping[str, str], ratio: str) -> list[ResultTable]:
    """The tables of every model, with a kind's own comments on their columns and the measure of its ratios."""
    others = (table.described(columns) for table in (FIT, LEVELS, KNOTS, COVARIANCE, TERM_TESTS))
    return [coefficients({**COLUMNS, **columns}, lambda rows: ratio), *others]


def of_each_model(columns: Mapping[str, str], ratio: Callable[[Rows], str], model: Key) -> list[ResultTable]:
    """As `described`, where a key tells several models of a stratum apart."""
    whole = whole_model(model.column)
    tested = replace(TERM_TESTS, own_counts=whole, counts_behind=min_counts([whole, two_levels(model.column)]))
    others = (replace(each, keys=[model, *each.keys]) for each in (FIT, LEVELS, KNOTS, COVARIANCE, tested))
    return [coefficients({**COLUMNS, **columns}, ratio, model), *(table.described(columns) for table in others)]


TABLES = described(COLUMNS, "hazard_ratio")
"""In the order in which every model's results have them."""
