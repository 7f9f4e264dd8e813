"""How the report describes a model that is fitted by partial likelihood."""

from registry_surv.language import tr, tr_later
from registry_surv.report.view import AnalysisView

_TIES = {
    "breslow": tr_later("Breslow's method"),
    "efron": tr_later("Efron's method"),
    "discrete": tr_later("the discrete logistic likelihood"),
}


def model_text(view: AnalysisView, terms: str) -> str:
    return tr(
        "A Cox model on {terms} was fitted with {scale} as the time scale and {method} for ties.",
        terms=terms,
        scale=tr("age") if view.settings["time_scale"] == "age" else tr("time since diagnosis"),
        method=tr(_TIES[view.settings["ties"]]),
    )


def baseline_text(view: AnalysisView) -> str:
    if view.settings["baseline"] == "breslow":
        return tr("Survival was predicted with Breslow's estimator of the baseline.")
    return tr("Survival was predicted with the product-limit estimator of the baseline.")
