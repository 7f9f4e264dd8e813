"""Hand a run's results, and the kinds that can show them, to report/."""

from collections.abc import Callable
from pathlib import Path

from registry_surv.analyses import KINDS
from registry_surv.catalogues.choice import chosen_language
from registry_surv.disk import writing_in
from registry_surv.estimates.results import RunResults
from registry_surv.journal import log
from registry_surv.language import use_language
from registry_surv.progress import in_steps
from registry_surv.report.cautions import report_warnings
from registry_surv.report.contents import build_document
from registry_surv.report.document import Document
from registry_surv.report.draft import as_draft, draft_settings
from registry_surv.report.files import write_document
from registry_surv.report.open_data import write_open_data
from registry_surv.report.stored import StoredRun
from registry_surv.spec.report import Report


def stored_run(results: RunResults) -> StoredRun:
    """With the report that its manifest's pipeline asks for, or for a partial run with a draft of it."""
    report = Report.model_validate(results.pipeline.get("report") or {})
    if "partial" in results.manifest:
        report = draft_settings(report, results.pipeline["analyses"])
    return StoredRun(results, report, KINDS)


def warn_of_report(run: StoredRun) -> list[tuple[str, str]]:
    """Log what its publisher should know, and return it by analysis."""
    found = list(report_warnings(run))
    for analysis, message in found:
        log.warning("%s: %s", analysis, message)
    return found


def write_report(
    run: StoredRun,
    out: Path,
    contents: Callable[[StoredRun], Document] = build_document,
    *,
    open_data: bool = False,
) -> list[Path]:
    """Draw the run's report in `out`, with published/ if asked. A partial run gets a draft alone. Returns its files."""
    with use_language(chosen_language(run.report.language, warn=True)), writing_in(out):
        step_done = in_steps(2, 1 + len(run.report.formats))
        document = contents(run)
        step_done()
        if "partial" in run.manifest:
            document, open_data = as_draft(document, run.results.analyses), False
        written = write_document(document, out, run.report, lambda: open_data and write_open_data(run, out))
        step_done()
    return written
