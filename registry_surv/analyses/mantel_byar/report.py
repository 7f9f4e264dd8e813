"""The report's section for a `mantel_byar` analysis, whose tables are those of a rank test."""

from registry_surv.analyses._shared.groups.report import blocks, compared
from registry_surv.language import tr
from registry_surv.report.view import AnalysisView

__all__ = ["blocks", "methods"]


def methods(view: AnalysisView) -> str:
    return tr(
        "The Mantel-Byar test compares the values of {column} as states that can change during follow-up. "
        "A patient is at risk in the state that they hold at the time, and an event counts against the state held "
        "just before it.",
        column=compared(view),
    )
