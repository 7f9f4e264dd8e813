"""The sections of `life_table` analyses. Most are chapters: they draw on all the life tables, and open the report."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from registry_surv.analyses.life_table.report import comparison, curves, further, tables, trends
from registry_surv.analyses.life_table.report.described import methods
from registry_surv.analyses.life_table.report.explorable import explorable
from registry_surv.analyses.life_table.report.further import blocks
from registry_surv.analyses.life_table.report.results import Results
from registry_surv.analyses.life_table.tables import LIFE_TABLE
from registry_surv.publish.document import Block, Section
from registry_surv.publish.view import AnalysisView

__all__ = ["blocks", "chapters", "explorable", "methods"]

_CHAPTERS: dict[str, tuple[str, Callable[[Results], list[Block]]]] = {
    "headline": ("Survival at a glance", tables.headline),
    "curves": ("Survival curves", curves.curves),
    "components": ("Observed and expected survival", curves.components),
    "trends": ("Trends", trends.trends),
    "comparison": ("Comparisons", comparison.comparison),
    "life_tables": ("Life tables", lambda results: [*tables.life_tables(results), further.medians(results)]),
}


def chapters(views: Sequence[AnalysisView]) -> Mapping[str, Callable[[], Section]]:
    shown = [view for view in views if not view.screened(LIFE_TABLE, "patients").is_empty()]
    results = [Results(view, first=view is shown[0]) for view in shown]

    def section(title: str, blocks_of: Callable[[Results], list[Block]]) -> Section:
        return Section(title, [block for analysis in results for block in blocks_of(analysis)])

    return {name: partial(section, *chapter) for name, chapter in _CHAPTERS.items()}
