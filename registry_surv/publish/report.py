"""Write a run's report in each of its formats."""

import re
import unicodedata
from pathlib import Path

from registry_surv.errors import MachineError
from registry_surv.publish.document import Document
from registry_surv.publish.fonts import Fonts
from registry_surv.publish.html import write_html
from registry_surv.publish.layout import DrawnFigure, lay_out, numbered
from registry_surv.publish.plots.sheet import plot_style
from registry_surv.spec.report import Report

REPORT_FILES = ("report.html", "report.pdf", "report.xlsx", "explorer.html", "figures")


def write_document(document: Document, folder: Path, settings: Report) -> list[Path]:
    """Write the document in the chosen formats, in a folder that has no report yet, and return the paths."""
    try:
        _render(numbered(document), folder, settings)
    except OSError as error:
        raise MachineError(
            f"Cannot write the report in {folder}: {error.strerror or error}. Check the free space and the permissions."
        ) from error
    return [folder / name for name in REPORT_FILES if (folder / name).exists()]


def _render(document: Document, folder: Path, settings: Report) -> None:
    formats = settings.formats
    if "xlsx" in formats:
        from registry_surv.publish.workbook import write_workbook

        protected = bool(settings.rules and settings.rules.min_count)
        write_workbook(document, folder / "report.xlsx", printed_digits_only=protected)
    if "explorer" in formats:
        from registry_surv.publish.explorer.page import write_explorer

        write_explorer(document, folder / "explorer.html", settings)
    if {"xlsx", "explorer"}.issuperset(formats):
        return
    fonts = Fonts(settings.font)
    with plot_style(settings.font):
        sections = lay_out(document, fonts, has_workbook="xlsx" in formats)
        if "html" in formats:
            write_html(document, sections, folder / "report.html")
        if "pdf" in formats:
            from registry_surv.publish.pdf import write_pdf

            write_pdf(document, sections, folder / "report.pdf", settings.paper, fonts)
        for figure in (item for section in sections for item in section.items if isinstance(item, DrawnFigure)):
            _write_figure(figure, folder / "figures", settings)


def _write_figure(figure: DrawnFigure, folder: Path, settings: Report) -> None:
    plain = unicodedata.normalize("NFKD", figure.title).encode("ascii", "ignore").decode().lower()
    name = "-".join(re.findall(r"[a-z0-9]{1,20}", plain)[:9])
    for index, sheet in enumerate(figure.sheets):
        stem = f"{name}-part-{index + 1}" if len(figure.sheets) > 1 else name
        for suffix in {"svg", "png"}.intersection(settings.formats):
            folder.mkdir(exist_ok=True)
            (folder / f"{stem}.{suffix}").write_bytes(figure.svgs[index].encode() if suffix == "svg" else sheet.png())
