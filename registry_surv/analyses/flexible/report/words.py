"""What the report calls the things that a flexible model predicts."""

from registry_surv.publish.stored import in_words
from registry_surv.publish.view import AnalysisView

EXTRAPOLATIONS = {
    "spline": "As the model goes on",
    "no_excess": "No excess hazard",
    "constant": "Constant excess hazard",
}


def survival_name(view: AnalysisView) -> str:
    return "Net survival" if view.settings["net"] else "Survival"


def hazard_name(view: AnalysisView) -> str:
    return "Excess hazard" if view.settings["net"] else "Hazard"


def estimator_name(view: AnalysisView) -> str:
    return "Pohar Perme" if view.settings["net"] else "Kaplan-Meier"


def profile_name(name: str) -> str:
    return name.upper().replace("ICSS", "ICSS ").strip() if name.startswith("icss") else in_words(name)


def time_name(view: AnalysisView) -> str:
    return "Years" if view.in_years else "Time"
