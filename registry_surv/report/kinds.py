"""What the report needs of a kind of analysis. run/ hands the kinds over, so nothing in publish/ names one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from registry_surv.estimates.tables import ResultTable
from registry_surv.report.document import Block, Explorable, Section

if TYPE_CHECKING:
    import polars as pl

    from registry_surv.report.view import AnalysisView

Chapters = Callable[[Sequence["AnalysisView"], Sequence["AnalysisView"]], Mapping[str, Callable[[], Section]]]
"""From the analyses of one kind, and those of all kinds, to its sections by their names in `report.sections`."""
Explores = Callable[["AnalysisView"], Explorable | None]
"""From an analysis to what the explorer may show of it. `explorer/offer.py` makes that from screened frames."""


class KindReport(Protocol):
    """A kind's report.py. The report adds the heading, and describes the patients, the design and the strata."""

    def blocks(self, view: AnalysisView) -> list[Block]:
        """The analysis's paragraphs, tables and figures."""

    def methods(self, view: AnalysisView) -> str:
        """How it was estimated, from its settings."""


@runtime_checkable
class ReportsLifeLost(Protocol):
    """A report.py whose kind can put the loss in life expectancy on a cancer's page."""

    def life_lost(self, view: AnalysisView) -> pl.DataFrame | None:
        """Screened rows with `life_lost` and its limits, and a `profile` in words if a stratum has several."""


class PublishedKind(Protocol):
    @property
    def tables(self) -> Sequence[ResultTable]: ...

    def table(self, name: str) -> ResultTable | None: ...

    @property
    def report(self) -> KindReport: ...

    @property
    def chapters(self) -> Chapters | None: ...

    @property
    def explorable(self) -> Explores | None: ...
