"""The report's section for a `rank_test` analysis."""

from registry_surv.analyses._shared.groups.report import TEST_NAMES, blocks, compared
from registry_surv.publish.view import AnalysisView

__all__ = ["blocks", "methods"]


def methods(view: AnalysisView) -> str:
    settings = view.settings
    names = [
        TEST_NAMES[method] + (f" with rho = {settings['rho']:g}" if method == "harrington_fleming" else "")
        for method in settings["methods"]
    ]
    text = f"Groups of {compared(view)} are compared by these tests: {'; '.join(names)}."
    if not settings["tie_correction"]:
        text += " The variance has no correction for tied events."
    if settings["permutation"] == "exact":
        text += " Exact p-values come from every assignment of the patients to groups of the same sizes."
    if settings["permutation"] == "random":
        text += f" Randomisation p-values come from {settings['replicates']:,} assignments (seed {settings['seed']})."
    return text
