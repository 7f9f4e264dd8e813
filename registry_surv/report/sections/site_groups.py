"""The part of the methods section that defines the site groups, from the rules that the run stored."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from registry_surv.estimates.schema import key_of
from registry_surv.language import in_a_sentence, tr, tr_label, tr_later
from registry_surv.report.document import Cell, Column, ReportTable
from registry_surv.report.stored import StoredRun
from registry_surv.report.view import AnalysisView
from registry_surv.spec.groups import Group

_HOW_TO_READ = tr_later(
    "A tumour is in the first row that it fits. Four digits are a morphology, C codes a topography, and /3 a "
    "behaviour. A semicolon parts alternatives."
)


def _site_groups(run: StoredRun) -> dict[str, Mapping[str, Any]]:
    groups = run.pipeline.get("groups", {})
    return {name: group for name, group in groups.items() if group.get("icd10") or group.get("icd_o3")}


def sentences(run: StoredRun) -> Iterator[str]:
    for name, group in _site_groups(run).items():
        column, rules = run.heading(name), group.get("icd_o3")
        if not rules:
            yield tr("{column} is defined by ICD-10 codes.", column=column)
        elif group.get("icd10"):
            yield tr("{column} is defined by ICD-10 codes derived from ICD-O-3 codes.", column=column)
        else:
            yield tr("{column} is defined by ICD-O-3 codes.", column=column)
        if rules and rules.get("source"):
            yield tr("The rules follow {source}.", source=tr_label(rules["source"]))


def tables(run: StoredRun, views: Sequence[AnalysisView]) -> Iterator[ReportTable]:
    for name, group in _site_groups(run).items():
        heading, rules = run.heading(name), group.get("icd_o3") or {}
        title = tr("Definition of {column}", column=in_a_sentence(heading))
        unused = _unused_totals(run, views, name)
        texts = {label: ", ".join(codes) for label, codes in (group.get("icd10") or {}).items()}
        texts = texts or rules["groups"] | rules["totals"]
        rows: list[list[Cell]] = [
            [tr_label(run.own_label(name, each)), text] for each, text in texts.items() if each not in unused
        ]
        if group.get("icd10"):
            yield ReportTable(title, [Column(heading), Column(tr("ICD-10"))], rows, place="appendix")
        if rules.get("groups"):
            yield ReportTable(title, [Column(heading), Column(tr("ICD-O-3"))], rows, _notes(rules), place="appendix")
        elif rules:
            rows = [[code, text] for code, text in rules["to_icd10"].items()]
            notes = [*_notes(rules), tr("“same” is the topography itself, and * is its last digit.")]
            columns = [Column(tr("ICD-10")), Column(tr("ICD-O-3"))]
            title = tr("Conversion to ICD-10 for {column}", column=in_a_sentence(heading))
            yield ReportTable(title, columns, rows, notes, place="workbook")


def _unused_totals(run: StoredRun, views: Sequence[AnalysisView], name: str) -> set[str]:
    """An overlapping label is defined only if it has results."""
    unused = set(Group.model_validate(run.pipeline["groups"][name]).overlapping())
    for view in views:
        unused -= set(run.values(name, [view.name])) - set(view.analysis.unpublished(key_of(name)))
    return unused


def _notes(rules: Mapping[str, Any]) -> list[str]:
    reading = tr(_HOW_TO_READ)
    if rules.get("behaviour"):
        reading += " " + tr("Where no behaviour is given, it is {behaviour}.", behaviour=rules["behaviour"])
    return [reading, *(tr("“{term}” is {codes}.", term=term, codes=codes) for term, codes in rules["terms"].items())]
