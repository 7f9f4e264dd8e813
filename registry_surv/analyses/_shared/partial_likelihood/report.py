"""How the report describes a model that is fitted by partial likelihood."""

from registry_surv.publish.view import AnalysisView

_TIES = {"breslow": "Breslow's method", "efron": "Efron's method", "discrete": "the discrete logistic likelihood"}
_BASELINES = {"breslow": "Breslow's estimator", "product_limit": "the product-limit estimator"}


def model_text(view: AnalysisView, terms: str) -> str:
    scale = "age" if view.settings["time_scale"] == "age" else "time since diagnosis"
    return (
        f"A Cox model on {terms} was fitted with {scale} as the time scale and {_TIES[view.settings['ties']]} for ties."
    )


def baseline_text(view: AnalysisView) -> str:
    return f"Survival was predicted with {_BASELINES[view.settings['baseline']]} of the baseline."
