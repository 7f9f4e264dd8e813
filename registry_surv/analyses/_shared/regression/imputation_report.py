"""What multiple imputation adds to the section of a Cox or excess-hazard model."""

from dataclasses import replace

import polars as pl

from registry_surv.analyses._shared.regression.tables import IMPUTATION, IMPUTED_VALUES
from registry_surv.publish.document import Block, Column
from registry_surv.publish.view import AnalysisView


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
    columns = {"variable": Column("Variable"), "level": Column("Level")}
    columns |= {name: Column(name.title(), "count", over="Patients") for name in ("known", "imputed")}
    if values["level"].has_nulls():
        columns |= {f"{name}_mean": Column(name.title(), "number", 2, "Mean") for name in ("known", "imputed")}
    notes = ["Imputed numbers are means over the completed copies."]
    shown: list[Block] = [view.tabulate("Known and imputed values", values, columns, notes)]
    if view.has(IMPUTATION):
        columns = {
            "term": Column("Term"),
            "level": Column("Level"),
            "missing_information": Column("Missing information, %", "percent"),
            "monte_carlo_se": Column("Monte Carlo error of the coefficient", "number", 4),
        }
        table = view.tabulate("What the missing values cost", view.screened(IMPUTATION), columns)
        shown.append(replace(table, place="appendix"))
    return shown


def methods(view: AnalysisView) -> str:
    if not (impute := view.settings.get("impute")):
        return ""
    variables = " and ".join(impute["variables"])
    if impute["supplied"]:
        how = f"were taken from {impute['imputations']} imputations in the patient file"
    else:
        predictors = ", ".join(["the other covariates", *impute["auxiliary"]])
        how = (
            f"were assumed missing at random and imputed {impute['imputations']} times by chained equations "
            f"(seed {impute['seed']}), from {predictors}, the event and the Nelson-Aalen cumulative hazard"
        )
    return f"Missing values of {variables} {how}. Coefficients were pooled by Rubin's rules."
