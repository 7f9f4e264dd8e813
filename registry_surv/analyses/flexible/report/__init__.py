"""The report on a `flexible` analysis: predictions first, then the model and how well it fits."""

from registry_surv.analyses.flexible.report import model, predictions
from registry_surv.analyses.flexible.report.described import methods
from registry_surv.analyses.flexible.report.predictions import explorable, life_lost
from registry_surv.report.document import Block
from registry_surv.report.view import AnalysisView

__all__ = ["blocks", "explorable", "life_lost", "methods"]


def blocks(view: AnalysisView) -> list[Block]:
    return [*predictions.blocks(view), *model.blocks(view)]
