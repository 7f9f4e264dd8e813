"""From a stored run to the document: which sections there are, in what order, with the rules applied."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import get_args

from registry_surv.codes import code_label
from registry_surv.errors import PipelineError, suggest
from registry_surv.language import tr, tr_label, tr_later
from registry_surv.report.chapters import chapters
from registry_surv.report.chapters.explorer_claims import claims_of
from registry_surv.report.chapters.overview import Overview
from registry_surv.report.charts import forest_chart, lines_chart
from registry_surv.report.checks import check_report
from registry_surv.report.counts import publishable
from registry_surv.report.document import Block, Document, KeyFigures, Paragraph, Section
from registry_surv.report.explorer.series import explorable
from registry_surv.report.notice import notice
from registry_surv.report.sections import changes, methods, run_summary
from registry_surv.report.stored import StoredRun
from registry_surv.report.tables import figures_tables
from registry_surv.report.view import AnalysisView
from registry_surv.spec.report import SectionName

_RUN_SECTIONS: dict[str, tuple[str, Callable[[StoredRun, Sequence[AnalysisView]], list[Block]]]] = {
    "patient_flow": (tr_later("Patient flow"), run_summary.patient_flow),
    "data_quality": (tr_later("Data quality"), run_summary.data_quality),
    "methods": (tr_later("Methods"), methods.blocks),
}


def build_document(run: StoredRun) -> Document:
    report, analyses = run.report, run.pipeline["analyses"]
    check_report(report, {name: analysis.get("by", []) for name, analysis in analyses.items()})
    views = [AnalysisView(run, name) for name in run.shown]
    if "partial" not in run.manifest:  # whose other analyses may have the values
        _check_strata(run)
    overview = Overview([view for view in views if not run.suppressions[view.name].leaves_nothing])
    views, own, sections = list(overview.views), chapters(overview), []
    for name in report.sections or get_args(SectionName):
        sections += [own[name]()] if name in own else [*_sections(name, run, views), *_appendices(name, overview)]
    first, *rest = [each for each in sections if each.blocks or each.pages] or [Section(tr("Introduction"), [])]
    explored = (explorable(view, claims_of(overview, view)) for view in views if "explorer" in report.formats)
    return Document(
        tr_label(report.title),
        publishable([_introduced(first, report.introduction), *rest], run.rules),
        tr_label(report.subtitle),
        notice(run),
        methods.about(run),
        list(run_summary.scope(run, views)),
        explorable=list(filter(None, explored)),
    )


def _introduced(section: Section, introduction: Sequence[str]) -> Section:
    """The user's words come first, but after any key figures, which must be on a phone's first screen."""
    at = sum(isinstance(block, KeyFigures) for block in section.blocks[:1])
    paragraphs = [Paragraph(tr_label(text)) for text in introduction]
    return replace(section, blocks=[*section.blocks[:at], *paragraphs, *section.blocks[at:]])


def _sections(name: str, run: StoredRun, views: list[AnalysisView]) -> Iterator[Section]:
    if name in _RUN_SECTIONS:
        title, blocks = _RUN_SECTIONS[name]
        yield Section(tr(title), blocks(run, views))
    elif name == "analyses":
        yield from (Section(view.title, (view.of_its_kind("blocks") or _every_table)(view)) for view in views)
    elif name == "changes":
        yield Section(tr(changes.TITLE), changes.blocks(run))


def _every_table(view: AnalysisView) -> list[Block]:
    """The section of a kind that does not arrange its own: each table's figures, and a chart of the first."""
    blocks: list[Block] = []
    for table in (table for table in view.analysis.tables if table.listed):
        blocks += figures_tables(view, table, counts=["patients"])
        blocks += (lines_chart if table.time else forest_chart)(view, table, table.listed[0])
    return blocks


def _appendices(name: str, overview: Overview) -> Iterator[Section]:
    found: dict[str, list[Block]] = {}
    for results in overview.analyses:
        if own := (results.view.of_its_kind("APPENDICES") or {}).get(name):
            found.setdefault(tr(own[0]), []).extend(own[1](results))
    return (Section(title, blocks) for title, blocks in found.items())


def _check_strata(run: StoredRun) -> None:
    """A misspelt value would silently drop a site from the publication."""
    for column, chosen in run.strata.items():
        values, spelt = run.values(column, run.shown), run.results.spellings.get(column, column)
        shared = run.manifest.get("shared_codes", {}).get(spelt.lower(), [])
        is_stated = column in ("sex", "calendar_window", *run.results.groups)
        offered = (value for value in values if is_stated or code_label(value) in shared)
        known = {name for value in offered for name in (tr_label(run.own_label(column, value)), code_label(value))}
        for name in chosen:
            if values and not any(run.is_called(column, value, name) for value in values):
                hint = suggest(name, sorted(known)) if known else ""
                raise PipelineError(f"report.strata: no stratum has {spelt} '{name}'. {hint}".rstrip())
