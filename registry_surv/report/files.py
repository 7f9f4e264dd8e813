"""Write a run's report in each of its formats."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from registry_surv.background import in_background
from registry_surv.disk import writing_in
from registry_surv.progress import in_steps
from registry_surv.report.document import Document
from registry_surv.report.draft import DRAFT_FILES
from registry_surv.report.formats.figure_files import pngs_of, write_figures
from registry_surv.report.layout import lay_out, numbered
from registry_surv.report.logo import read_logo
from registry_surv.spec.report import Report

REPORT_FILES = ("report.html", "report.pdf", "report.xlsx", "report.docx", "explorer.html", "figures", "published")
_SHARES_OF_TIME = {"html": 3, "docx": 4, "xlsx": 6, "explorer": 1, "pdf": 1}
"""For the progress bar, in the order in which they are finished."""


def write_document(
    document: Document, folder: Path, settings: Report, meanwhile: Callable[[], object] = lambda: None
) -> list[Path]:
    """Write the document in the chosen formats, in a folder that has no report yet, and return the paths.

    `meanwhile` is other work, which is done while another core sets the PDF. It must measure no text.
    """
    with writing_in(folder):
        _render(numbered(document), folder, settings, meanwhile)
    return [
        folder / name for name in (DRAFT_FILES if document.draft_mark else REPORT_FILES) if (folder / name).exists()
    ]


def _render(document: Document, folder: Path, settings: Report, meanwhile: Callable[[], object]) -> None:
    """A format's library is imported only when it is asked for."""
    formats, stem = set(settings.formats), "draft" if document.draft_mark else "report"
    step_done = in_steps(*(share for name, share in _SHARES_OF_TIME.items() if name in formats))
    with ExitStack() as typesetting:
        if formats - {"xlsx", "explorer"}:
            sections = lay_out(document, settings.colours, has_workbook="xlsx" in formats)
            logo = read_logo(settings.logo) if settings.logo else None
            pngs = pngs_of(sections, settings.font) if formats & {"png", "docx"} else {}
            write_figures(sections, folder / "figures", formats, pngs)
        if "html" in formats:
            from registry_surv.report.formats.html import write_html

            write_html(document, sections, folder / f"{stem}.html", settings, logo)
            step_done()
        if "docx" in formats:
            from registry_surv.report.formats.word import write_word

            write_word(document, sections, folder / "report.docx", settings, logo, pngs)
            step_done()
        if "pdf" in formats:
            from registry_surv.report.formats.pdf import write_pdf

            # Only beside the formats below, which measure no text: a font cannot be used by two threads.
            pdf = partial(write_pdf, document, sections, folder / f"{stem}.pdf", settings, logo)
            typesetting.enter_context(in_background(pdf))
        if "xlsx" in formats:
            from registry_surv.report.formats.workbook import write_workbook

            write_workbook(document, folder / "report.xlsx", settings)
            step_done()
        if "explorer" in formats:
            from registry_surv.report.explorer.page import write_explorer

            write_explorer(document, folder / "explorer.html", settings)
            step_done()
        meanwhile()
