"""The report's section for a `rank_test` analysis."""

from registry_surv.analyses._shared.groups.report import blocks, compared
from registry_surv.analyses._shared.groups.tables import TEST_NAMES
from registry_surv.language import number, short_number, tr, with_semicolons
from registry_surv.report.view import AnalysisView

__all__ = ["blocks", "methods"]


def methods(view: AnalysisView) -> str:
    settings = view.settings
    names = [
        tr("{test} with rho = {rho}", test=TEST_NAMES[method], rho=short_number(settings["rho"]))
        if method == "harrington_fleming"
        else tr(TEST_NAMES[method])
        for method in settings["methods"]
    ]
    tests = with_semicolons(names)
    sentences = [tr("Groups of {column} are compared by these tests: {tests}.", column=compared(view), tests=tests)]
    if not settings["tie_correction"]:
        sentences.append(tr("The variance has no correction for tied events."))
    if settings["permutation"] == "exact":
        sentences.append(tr("Exact p-values come from every assignment of the patients to groups of the same sizes."))
    if settings["permutation"] == "random":
        drawn = {"number": number(settings["replicates"]), "seed": settings["seed"]}
        sentences.append(tr("Randomisation p-values come from {number} assignments (seed {seed}).", **drawn))
    return " ".join(sentences)
