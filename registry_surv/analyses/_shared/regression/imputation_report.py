"""What multiple imputation adds to the section of a Cox or excess-hazard model."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.names import column_words, level_name, term_name
from registry_surv.analyses._shared.regression.tables import IMPUTATION, IMPUTED_VALUES
from registry_surv.language import tr
from registry_surv.report.document import Block, Column
from registry_surv.report.view import AnalysisView


def blocks(view: AnalysisView) -> list[Block]:
    if not view.has(IMPUTED_VALUES):
        return []
    values = view.screened(IMPUTED_VALUES)
    # A share would give back a count that the rules round or withhold, so only a number's mean is shown.
    values = values.with_columns(
        pl.when(pl.col("level").is_null()).then(pl.col("known_mean", "imputed_mean")),
        level=pl.Series([level and view.run.label(name, level) for name, level in values["variable", "level"].rows()]),
        variable=pl.Series([view.run.heading(name) for name in values["variable"]], dtype=pl.String),
    )
    columns = {"variable": Column(tr("Variable")), "level": Column(tr("Level"))}
    headings = {"known": tr("Known"), "imputed": tr("Imputed")}
    columns |= {name: Column(heading, "count", over=tr("Patients")) for name, heading in headings.items()}
    if values["level"].has_nulls():
        columns |= {f"{name}_mean": Column(heading, "number", 2, tr("Mean")) for name, heading in headings.items()}
    notes = [tr("Imputed numbers are means over the completed copies.")]
    shown: list[Block] = [view.tabulate(tr("Known and imputed values"), values, columns, notes)]
    if view.has(IMPUTATION):
        columns = {
            "term": Column(tr("Term")),
            "level": Column(tr("Level")),
            "missing_information": Column(tr("Missing information, %"), "percent"),
            "monte_carlo_se": Column(tr("Monte Carlo error of the coefficient"), "number", 4),
        }
        cost = view.screened(IMPUTATION)
        cost = cost.with_columns(
            term=pl.Series([term_name(view, term) for term in cost["term"]], dtype=pl.String),
            level=pl.Series([level_name(view, *row) for row in cost["term", "level"].rows()], dtype=pl.String),
        )
        table = view.tabulate(tr("What the missing values cost"), cost, columns)
        shown.append(replace(table, place="appendix"))
    return shown


def methods(view: AnalysisView) -> str:
    if not (impute := view.settings.get("impute")):
        return ""
    done = {"variables": column_words(view, impute["variables"]), "number": impute["imputations"]}
    if impute["supplied"]:
        how = tr("Missing values of {variables} were taken from {number} imputations in the patient file.", **done)
    else:
        auxiliary = (column_words(view, [name]) for name in impute["auxiliary"])
        how = tr(
            "Missing values of {variables} were assumed missing at random and imputed {number} times by chained "
            "equations (seed {seed}), from {predictors}, the event and the Nelson-Aalen cumulative hazard.",
            seed=impute["seed"],
            predictors=", ".join([tr("the other covariates"), *auxiliary]),
            **done,
        )
    return " ".join([how, tr("Coefficients were pooled by Rubin's rules.")])
