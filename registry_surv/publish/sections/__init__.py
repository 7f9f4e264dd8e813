"""What each kind of analysis puts in the report.

The module named after a kind has two functions, each given a `publish.view.AnalysisView`:

    def blocks(view: AnalysisView) -> list[Block]   # its paragraphs, tables and figures
    def methods(view: AnalysisView) -> str          # how it was estimated, from its settings

The report adds the heading, and describes the patients, design and strata that all kinds share.
"""

from importlib import import_module
from typing import Protocol, cast

from registry_surv.publish.document import Block
from registry_surv.publish.view import AnalysisView


class KindSection(Protocol):
    def blocks(self, view: AnalysisView) -> list[Block]: ...

    def methods(self, view: AnalysisView) -> str: ...


def section_module(kind: str) -> KindSection:
    return cast(KindSection, import_module(f"{__name__}.{kind}"))
