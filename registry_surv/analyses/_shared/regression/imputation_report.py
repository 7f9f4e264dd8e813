"""What multiple imputation adds to the section of a model, and to the methods."""

from collections.abc import Mapping
from typing import Any

from registry_surv.analyses._shared.regression.tables import IMPUTATION, IMPUTED_VALUES
from registry_surv.language import tr
from registry_surv.report.document import Block
from registry_surv.report.names import column_words
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView


def blocks(view: AnalysisView) -> list[Block]:
    notes = [tr("Imputed numbers are means over the completed copies.")]
    return [
        *figures_tables(view, IMPUTED_VALUES, title=tr("Known and imputed values"), notes=notes),
        *figures_tables(view, IMPUTATION, title=tr("What the missing values cost"), in_appendix=True),
    ]


def methods(view: AnalysisView) -> str:
    if not (impute := view.settings.get("impute")):
        return ""
    how = imputation_words(view, impute, tr("the other covariates"))
    return " ".join([how, tr("Coefficients were pooled by Rubin's rules.")])


def imputation_words(view: AnalysisView, impute: Mapping[str, Any], predictors: str) -> str:
    done = {"variables": column_words(view, impute["variables"]), "number": impute["imputations"]}
    if impute["supplied"]:
        return tr("Missing values of {variables} were taken from {number} imputations in the patient file.", **done)
    auxiliary = (column_words(view, [name]) for name in impute["auxiliary"])
    return tr(
        "Missing values of {variables} were assumed missing at random and imputed {number} times by chained "
        "equations (seed {seed}), from {predictors}, the event and the Nelson-Aalen cumulative hazard.",
        seed=impute["seed"],
        predictors=", ".join(filter(None, [predictors, *auxiliary])),
        **done,
    )
