"""From a stored run to the document: which sections there are, in what order, with the rules applied."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import get_args

from registry_surv.errors import PipelineError, suggest
from registry_surv.publish.checks import check_report
from registry_surv.publish.document import Block, Document, Figure, Paragraph, Section, Table
from registry_surv.publish.rules import protect_counts
from registry_surv.publish.sections import changes, methods, run_summary, section_module
from registry_surv.publish.sections.life_table import comparison, curves, further, tables, trends
from registry_surv.publish.sections.life_table.results import Results
from registry_surv.publish.stored import StoredRun, code_text
from registry_surv.publish.view import AnalysisView
from registry_surv.spec.report import SectionName

_LIFE_TABLE_SECTIONS: dict[str, tuple[str, Callable[[Results], list[Block]]]] = {
    "headline": ("Survival at a glance", tables.headline),
    "curves": ("Survival curves", curves.curves),
    "components": ("Observed and expected survival", curves.components),
    "trends": ("Trends", trends.trends),
    "comparison": ("Comparisons", comparison.comparison),
    "life_tables": ("Life tables", lambda results: [*tables.life_tables(results), further.medians(results)]),
}
_RUN_SECTIONS: dict[str, tuple[str, Callable[[StoredRun, Sequence[AnalysisView]], list[Block]]]] = {
    "patient_flow": ("Patient flow", run_summary.patient_flow),
    "data_quality": ("Data quality", run_summary.data_quality),
    "methods": ("Methods", methods.blocks),
}
_NO_RULES = "No publication rules were applied: small counts and unreliable estimates are shown."
_EXACT_COUNTS = "Counts are exact, however small: check them before this report is shared."


def build_document(run: StoredRun) -> Document:
    report, analyses = run.report, run.pipeline["analyses"]
    check_report(report, {name: analysis.get("by", []) for name, analysis in analyses.items()})
    views = [AnalysisView(run, name) for name in report.analyses or analyses]
    _check_strata(run, views)
    life_tables = [view for view in views if view.settings["kind"] == "life_table"]
    life_tables = [view for view in life_tables if not view.table("life_table").is_empty()]
    results = [Results(view, first=view is life_tables[0]) for view in life_tables]
    sections = [
        section for name in report.sections or get_args(SectionName) for section in _sections(name, run, views, results)
    ]
    first, *rest = [section for section in sections if section.blocks] or [Section("Introduction", [])]
    sections = [replace(first, blocks=[*map(Paragraph, report.introduction), *first.blocks]), *rest]
    notice = "" if run.rules.min_count else _EXACT_COUNTS if report.rules else _NO_RULES
    return publishable(Document(report.title, sections, report.subtitle, notice, methods.about(run)), run)


def publishable(document: Document, run: StoredRun) -> Document:
    """The document with its counts protected, and without what is empty."""
    sections = [
        replace(section, blocks=[protect_counts(block, run.rules) for block in section.blocks if not _empty(block)])
        for section in document.sections
    ]
    return replace(document, sections=[section for section in sections if section.blocks])


def _empty(block: Block) -> bool:
    return not (block.rows if isinstance(block, Table) else block.panels if isinstance(block, Figure) else block.text)


def _sections(name: str, run: StoredRun, views: list[AnalysisView], results: list[Results]) -> Iterator[Section]:
    if name in _LIFE_TABLE_SECTIONS:
        title, blocks_of = _LIFE_TABLE_SECTIONS[name]
        yield Section(title, [block for analysis in results for block in blocks_of(analysis)])
    elif name in _RUN_SECTIONS:
        title, blocks = _RUN_SECTIONS[name]
        yield Section(title, blocks(run, views))
    elif name == "analyses":
        yield from (Section(view.title, section_module(view.settings["kind"]).blocks(view)) for view in views)
    else:
        yield Section("Changes since the earlier run", changes.blocks(run))


def _check_strata(run: StoredRun, views: Sequence[AnalysisView]) -> None:
    """A misspelt value would silently drop a site from the publication."""
    for column, chosen in run.report.strata.items():
        values = {
            value
            for view in views
            for key in view.keys
            if key.lower() == column.lower()
            for table in run.tables_with(view.name, key)
            for value in run.table(view.name, table, [key])[key].unique()
        }
        known = {name for value in values for name in (run.label(column, value), code_text(value))}
        for name in chosen:
            if values and name.lower() not in map(str.lower, known):
                raise PipelineError(f"report.strata: no stratum has {column} '{name}'. {suggest(name, sorted(known))}")
