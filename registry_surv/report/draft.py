"""What a partial run has in place of a report. Every page is marked, and no file is named or shaped for publishing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from registry_surv.language import listed, tr
from registry_surv.report.document import Document
from registry_surv.spec.report import Report

DRAFT_FILES = ("draft.html", "draft.pdf")


def draft_settings(report: Report, analyses: Mapping[str, Mapping[str, Any]]) -> Report:
    """The settings for these analyses alone, whether or not the report shows them.

    A sheet, a picture or a table of the other formats is made to be taken out, and would lose its mark.
    """
    columns = {name.lower() for analysis in analyses.values() for name in analysis["by"]} | {"calendar_window"}
    changes = {
        "analyses": None,
        "strata": {name: values for name, values in report.strata.items() if name.lower() in columns},
        "funnel": report.funnel and [name for name in report.funnel if name.lower() in columns],
        "cancer": report.cancer if report.cancer and report.cancer.lower() in columns else None,
        "formats": ["html", *["pdf"] * ("pdf" in report.formats)],
        "logo": None,
    }
    return report.model_copy(update=changes)


def as_draft(document: Document, analyses: Mapping[str, object]) -> Document:
    notice = tr(
        "This is a draft from a partial run, which has only {analyses}. The publication rules look across all "
        "analyses, so it may show figures that the whole report withholds.",
        analyses=listed(list(analyses)),
    )
    return replace(
        document,
        title=tr("Draft: {title}", title=document.title),
        notice=f"{notice} {document.notice}".rstrip(),
        draft_mark=tr("Draft: not for publication"),
    )
