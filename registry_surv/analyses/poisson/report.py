"""The report section of `poisson`."""

from registry_surv.analyses._shared.intervals.report import residual_figure
from registry_surv.analyses._shared.regression.report import errors_text, model_blocks, terms_text
from registry_surv.language import tr
from registry_surv.report.document import Block
from registry_surv.report.view import AnalysisView


def blocks(view: AnalysisView) -> list[Block]:
    return [*model_blocks(view), *residual_figure(view)]


def methods(view: AnalysisView) -> str:
    model = tr(
        "Rates were modelled by Poisson regression on {terms}, with follow-up split into intervals and the log of "
        "person-time as the offset.",
        terms=terms_text(view),
    )
    return " ".join([model, errors_text(view), tr("Limits are Wald limits.")])
