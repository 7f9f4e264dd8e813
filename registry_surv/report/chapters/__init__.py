"""The sections that draw on all the analyses of survival by interval, and open the report."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

from registry_surv.language import tr
from registry_surv.report.chapters import comparison, curves, headline, trends
from registry_surv.report.chapters.findings import key_findings
from registry_surv.report.chapters.overview import Overview
from registry_surv.report.chapters.pages import Pages
from registry_surv.report.chapters.survival import SurvivalResults
from registry_surv.report.document import Block, Figure, Section


def chapters(overview: Overview) -> Mapping[str, Callable[[], Section]]:
    """By their names in `report.sections`."""
    pages = cache(lambda: Pages(overview))

    def on_the_pages(results: SurvivalResults, *what: str) -> bool:
        """A section that is asked for by name has everything. Otherwise it does not repeat the cancers' pages."""
        if results.is_chosen:
            return False
        drawn = {its for name, its in pages().drawn if name == results.view.name}
        return bool(drawn) if overview.cancers else not drawn.isdisjoint(what)

    def section(title: str, blocks_of: Callable[[SurvivalResults], Sequence[Block]]) -> Callable[[], Section]:
        return lambda: Section(title, [block for results in overview.analyses for block in blocks_of(results)])

    def trend(results: SurvivalResults) -> list[Block]:
        is_drawn = on_the_pages(results, "trend")
        return [block for block in trends.trends(results) if not (is_drawn and isinstance(block, Figure))]

    return {
        "key_findings": lambda: key_findings(overview),
        "cancers": lambda: pages().section,
        "headline": section(tr("Survival tables"), headline.headline),
        "curves": section(tr("Survival curves"), lambda each: [] if on_the_pages(each) else curves.curves(each)),
        "components": section(
            tr("Observed and expected survival"), lambda each: [] if on_the_pages(each) else curves.components(each)
        ),
        "trends": section(tr("Trends"), trend),
        "comparison": section(
            tr("Comparisons"),
            lambda each: comparison.comparison(each, with_forest=not on_the_pages(each, *each.view.keys)),
        ),
    }
