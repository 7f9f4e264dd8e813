"""Hand a run's stored results, and the kinds that can show them, to publish/."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from registry_surv.analyses import KINDS
from registry_surv.catalogues.choice import chosen_language
from registry_surv.language import use_language
from registry_surv.progress import in_steps
from registry_surv.report.contents import build_document
from registry_surv.report.document import Document
from registry_surv.report.files import write_document
from registry_surv.report.notice import warn_of_unnamed_patients
from registry_surv.report.stored import StoredRun
from registry_surv.run.results import connect_to_results
from registry_surv.spec.report import Report
from registry_surv.sql import Database


def write_report(
    run: Path,
    manifest: Mapping[str, Any],
    out: Path | None = None,
    contents: Callable[[StoredRun], Document] = build_document,
) -> list[Path]:
    """Draw the report that the manifest's pipeline asks for, in `out` or else in the run folder. Returns its files."""
    with connect_to_results(run, manifest) as db:
        return write_report_from(db, manifest, out or run, contents)


def write_report_from(
    db: Database, manifest: Mapping[str, Any], out: Path, contents: Callable[[StoredRun], Document] = build_document
) -> list[Path]:
    """The same, from results that are open."""
    settings = Report.model_validate(manifest["pipeline"].get("report") or {})
    with use_language(chosen_language(settings.language, warn=True)):
        step_done = in_steps(2, len(settings.formats))
        run = StoredRun(db, manifest, settings, KINDS)
        document = contents(run)
        warn_of_unnamed_patients(run)
        step_done()
        written = write_document(document, out, settings)
        step_done()
    return written
