"""Write a run's report, replacing the files of an earlier one whole or not at all."""

import re
import shutil
import unicodedata
import uuid
from pathlib import Path

from registry_surv.errors import MachineError
from registry_surv.publish.document import Document
from registry_surv.publish.fonts import Fonts
from registry_surv.publish.html import write_html
from registry_surv.publish.layout import DrawnFigure, lay_out, numbered
from registry_surv.publish.plots.sheet import plot_style
from registry_surv.spec.report import Report

REPORT_FILES = ("report.html", "report.pdf", "report.xlsx", "figures")
_SCRATCH = ".report-"


def write_document(document: Document, folder: Path, settings: Report) -> list[Path]:
    """Write the document in the chosen formats, and return the paths.

    An earlier report's other formats go too: they may show what the new rules withhold.
    """
    scratch = folder / f"{_SCRATCH}{uuid.uuid4().hex[:8]}"
    try:
        for left_by_a_killed_run in folder.glob(f"{_SCRATCH}*"):
            shutil.rmtree(left_by_a_killed_run, ignore_errors=True)
        (scratch / "new").mkdir(parents=True)
        _render(numbered(document), scratch / "new", settings)
        _swap(folder, scratch)
    except OSError as error:
        raise MachineError(
            f"Cannot write the report in {folder}: {error.strerror or error}. "
            "Check the free space and the permissions, and close any of its files that are open."
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return [folder / name for name in REPORT_FILES if (folder / name).exists()]


def _swap(folder: Path, scratch: Path) -> None:
    """All old files leave before a new one comes, so that the two reports are never mixed."""
    (scratch / "old").mkdir()
    moves = [(folder / name, scratch / "old" / name) for name in REPORT_FILES]
    moves += [(scratch / "new" / name, folder / name) for name in REPORT_FILES]
    done = []
    try:
        for source, target in moves:
            if source.exists():
                source.rename(target)
                done.append((source, target))
    except BaseException:  # such as a PDF that is open in a reader on Windows
        for source, target in reversed(done):
            target.rename(source)
        raise


def _render(document: Document, folder: Path, settings: Report) -> None:
    formats = settings.formats
    if "xlsx" in formats:
        from registry_surv.publish.workbook import write_workbook

        protected = bool(settings.rules and settings.rules.min_count)
        write_workbook(document, folder / "report.xlsx", printed_digits_only=protected)
    if formats == ["xlsx"]:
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
