"""The sections of `life_table` analyses. Most are chapters: they draw on all the life tables, and open the report."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

from registry_surv.analyses.life_table.report import comparison, curves, further, tables, trends
from registry_surv.analyses.life_table.report.described import methods
from registry_surv.analyses.life_table.report.explorable import explorable
from registry_surv.analyses.life_table.report.findings import key_findings
from registry_surv.analyses.life_table.report.further import blocks
from registry_surv.analyses.life_table.report.measures import life_lost
from registry_surv.analyses.life_table.report.overview import Overview
from registry_surv.analyses.life_table.report.pages import Pages
from registry_surv.analyses.life_table.report.results import Results
from registry_surv.analyses.life_table.tables import LIFE_TABLE
from registry_surv.language import tr
from registry_surv.report.document import Block, Figure, Section
from registry_surv.report.view import AnalysisView

__all__ = ["blocks", "chapters", "explorable", "life_lost", "methods"]


def chapters(own: Sequence[AnalysisView], views: Sequence[AnalysisView]) -> Mapping[str, Callable[[], Section]]:
    shown = [view for view in own if not view.screened(LIFE_TABLE, "patients").is_empty()]
    overview = Overview([Results(view, first=view is shown[0]) for view in shown], views)
    pages = cache(lambda: Pages(overview))

    def on_the_pages(results: Results, *what: str) -> bool:
        """A section that is asked for by name has everything. Otherwise it does not repeat the cancers' pages."""
        if results.is_chosen:
            return False
        drawn = {its for name, its in pages().drawn if name == results.view.name}
        return bool(drawn) if overview.cancers else not drawn.isdisjoint(what)

    def section(title: str, blocks_of: Callable[[Results], Sequence[Block]]) -> Callable[[], Section]:
        return lambda: Section(title, [block for results in overview.analyses for block in blocks_of(results)])

    def trend(results: Results) -> list[Block]:
        is_drawn = on_the_pages(results, "trend")
        return [block for block in trends.trends(results) if not (is_drawn and isinstance(block, Figure))]

    return {
        "key_findings": lambda: key_findings(overview),
        "cancers": lambda: pages().section,
        "headline": section(tr("Survival tables"), tables.headline),
        "curves": section(tr("Survival curves"), lambda each: [] if on_the_pages(each) else curves.curves(each)),
        "components": section(
            tr("Observed and expected survival"), lambda each: [] if on_the_pages(each) else curves.components(each)
        ),
        "trends": section(tr("Trends"), trend),
        "comparison": section(
            tr("Comparisons"),
            lambda each: comparison.comparison(each, with_forest=not on_the_pages(each, *each.view.keys)),
        ),
        "methods": section(tr("Bands of the standards"), tables.other_bands),
        "life_tables": section(tr("Life tables"), lambda each: [*tables.life_tables(each), _medians(each)]),
    }


def _medians(results: Results) -> Block:
    table = further.medians(results)
    return table if results.is_chosen or table.place == "workbook" else tables.set_aside(results, table)
