"""Medians, contrasts and crude probabilities of death."""

from registry_surv.publish.document import Block
from registry_surv.publish.view import AnalysisView


def blocks(view: AnalysisView) -> list[Block]:
    return []
