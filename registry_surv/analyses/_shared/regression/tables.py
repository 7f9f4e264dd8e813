"""The result tables that the regression kinds share."""

from collections.abc import Mapping

import polars as pl

from registry_surv.analyses._shared.names import level_name, term_name
from registry_surv.analyses._shared.regression.levels import AS_LEVELS, OWN_LEVEL, TWO_LEVELS, both_levels, named_level
from registry_surv.estimates.counts import min_counts, sibling, whole_follow_up
from registry_surv.estimates.tables import Measure, ResultTable, Subgroups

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
    "patients": "Patients, with case weights",
    "events": "Events, with case weights",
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

WHOLE_MODEL = whole_follow_up(sibling("fit", "patients"), sibling("fit", "events"))


def tests(name: str, comment: str, columns: Mapping[str, str], *keys: str) -> ResultTable:
    """A table of chi-square tests of a stratum's model. That of a term with two levels is its ratio's."""
    counts_behind = min_counts([WHOLE_MODEL, TWO_LEVELS])
    return ResultTable(
        name, comment, columns, keys, counts_behind=counts_behind, kept=["df"], limits_reveal_deaths=True, adds_up=False
    )


RATIO = Measure("ratio", "relative", se=pl.col("ratio") * pl.col("se"))
COEFFICIENTS = ResultTable(
    "coefficients",
    "One row for each coefficient of the model",
    COLUMNS,
    keys=["term", "level"],
    headline=["term", "level", "ratio", "ratio_lower", "ratio_upper", "p_value"],
    counts_behind=both_levels(),
    limits_reveal_deaths=True,
    subgroups=[named_level()],
    adds_up=False,
    compared=[RATIO],
    # A spline's coefficients mean nothing one by one.
    is_main=lambda settings, position: "spline(" not in position["term"],
    key_words={
        "term": lambda view, position: term_name(view, position["term"]),
        "level": lambda view, position: level_name(view, position["term"], position["level"]),
    },
)
FIT = ResultTable(
    "fit",
    "One row for each model: its size, its likelihood, and why it has no estimates if it has none",
    COLUMNS,
    counts_behind=whole_follow_up("patients", "events"),
    limits_reveal_deaths=True,  # as the log-likelihood does
    counted=["patients", "events"],
)
LEVELS = ResultTable(
    "levels",
    "The patients and events behind each coefficient and each reference level",
    COLUMNS,
    keys=["term", "level"],
    counts_behind=OWN_LEVEL,
    limits_reveal_deaths=True,
    subgroups=[AS_LEVELS],
)
KNOTS = ResultTable(
    "knots",
    "The knots of each spline. Its coefficient at a level compares that knot with the knot at level 0",
    COLUMNS,
    keys=["term", "level"],
)
COVARIANCE = ResultTable(
    "covariance",
    "The covariance matrix of the coefficients, one row for each ordered pair",
    COLUMNS,
    keys=["term", "level", "other_term", "other_level"],
)
TERM_TESTS = tests(
    "term_tests", "Tests that all the coefficients of a term are 0, given the other terms", COLUMNS, "term", "test"
)
TABLES = [COEFFICIENTS, FIT, LEVELS, KNOTS, COVARIANCE, TERM_TESTS]

IMPUTATION = ResultTable(
    "imputation",
    "For each pooled coefficient, its variance within and between the completed copies",
    COLUMNS | _POOLING,
    keys=["term", "level"],
    counts_behind=both_levels(),
    limits_reveal_deaths=True,
    subgroups=[named_level()],
    adds_up=False,
)
IMPUTATION_COPIES = ResultTable(
    "imputation_copies",
    "The coefficients in each completed copy of the data",
    COLUMNS | _POOLING,
    keys=["imputation", "term", "level"],
)
IMPUTED_VALUES = ResultTable(
    "imputed_values",
    "The known and the imputed values of each variable, side by side",
    _IMPUTED,
    keys=["variable", "level"],
    counts_behind=whole_follow_up("known", None),
    subgroups=[Subgroups("level", "variable", "known")],
    adds_up=False,
)
OF_IMPUTATION = [IMPUTATION, IMPUTATION_COPIES, IMPUTED_VALUES]


def described(columns: Mapping[str, str]) -> list[ResultTable]:
    """The tables of every model, with a kind's own comments on their columns."""
    return [table.described(columns) for table in TABLES]
