"""A result's report and its figures. Both come from the document that a pipeline's report is made from."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from registry_surv.analyses import KINDS
from registry_surv.catalogues.choice import chosen_language
from registry_surv.disk import patiently, writing_in
from registry_surv.errors import PipelineError, suggest
from registry_surv.language import use_language
from registry_surv.python_values import python_value
from registry_surv.report.contents import build_document
from registry_surv.report.document import Document, Figure, Gallery
from registry_surv.report.stored import StoredRun
from registry_surv.run.in_memory import RunInMemory
from registry_surv.run.report import stored_run, warn_of_report, write_report
from registry_surv.scratch import scratch_folder
from registry_surv.spec.problems import Origin, Problem
from registry_surv.spec.report import Report

if TYPE_CHECKING:
    import matplotlib.figure

_ONE_FILE = {".html": ["html", "explorer"], ".pdf": ["pdf"], ".xlsx": ["xlsx"], ".docx": ["docx"]}
"""The formats that a file's ending allows. The first is the default."""
_NO_FOLDER = (".htm", ".svg", ".png", ".jpg", ".csv", ".xls", ".doc", ".txt", ".md")
_OF_A_FIGURE = ("labels", "headings", "strata", "rules", "language", "times", "compare_at", "funnel", "cancer")
_WITH_FIGURES = ["curves", "components", "trends", "comparison", "analyses"]


def report(run: RunInMemory, target: Path, keys: Mapping[str, Any]) -> Path:
    origin, allowed = Origin("The call of report()"), _ONE_FILE.get(target.suffix.lower())
    keys = {**run.report_keys, **keys}
    if allowed:
        keys = {"formats": "explorer" if target.name == "explorer.html" else allowed[0], **keys}
    settings = origin.validated(Report, python_value(keys))
    if allowed and (len(settings.formats) > 1 or settings.formats[0] not in allowed):
        raise origin.error(("formats",), f"{target.name} can only be {' or '.join(allowed)}. For others, give a folder")
    _check_target(target, is_file=bool(allowed))
    # It is written elsewhere first, so that a report that fails leaves nothing and replaces nothing.
    with scratch_folder() as scratch, writing_in(target):
        warn_of_report(stored := stored_run(run.results(settings.model_dump(mode="json"))))
        written = write_report(stored, scratch)
        (target.parent if allowed else target).mkdir(parents=True, exist_ok=True)
        for path in written:
            patiently(partial(shutil.move, path, target if allowed else target / path.name), target)
    return target


def _check_target(target: Path, *, is_file: bool) -> None:
    if is_file:
        if target.is_dir():
            raise PipelineError(f"{target} is a folder, though it is named like a file. Choose another name.")
    elif target.suffix.lower() in _NO_FOLDER:
        raise PipelineError(
            f"A report cannot be a {target.suffix} file. Give a folder, or a file that ends in {', '.join(_ONE_FILE)}. "
            "To save one figure, use plot().savefig()."
        )
    elif target.exists() and (not target.is_dir() or any(target.iterdir())):
        # An earlier report's files, perhaps without rules, could be taken for this one's.
        raise PipelineError(f"{target} exists, and is not an empty folder. Give a new folder, or the name of one file.")


def plot(run: RunInMemory, wanted: int | str, keys: Mapping[str, Any]) -> matplotlib.figure.Figure:
    from registry_surv.api.drawing import drawn

    origin = Origin("The call of plot()")
    unknown = (key for key in keys if key not in _OF_A_FIGURE)
    origin.refuse(Problem((key,), f"unknown keyword. {suggest(key, _OF_A_FIGURE)}") for key in unknown)
    settings = origin.validated(Report, {**python_value(keys), "sections": _WITH_FIGURES})
    with use_language(chosen_language(settings.language, warn=True)):
        stored = StoredRun(run.results(), settings, KINDS)
        return drawn(_chosen(list(_figures(build_document(stored))), wanted, stored))


def _figures(document: Document) -> Iterator[Figure]:
    for block in (block for section in document.sections for block in section.blocks):
        yield from block.figures if isinstance(block, Gallery) else [block] if isinstance(block, Figure) else []


def _chosen(figures: list[Figure], wanted: int | str, run: StoredRun) -> Figure:
    if not figures:
        ((kind, settings),) = run.pipeline["analyses"].items()
        causes = [" Its figures may be withheld by the rules."] * bool(run.report.rules)
        causes += [" If it has many strata, choose some with `strata`."] * bool(settings.get("by"))
        raise PipelineError(f"This {kind} analysis has no figure to plot.{''.join(causes)} report() shows its tables.")
    for number, figure in enumerate(figures):
        if wanted.casefold() in figure.title.casefold() if isinstance(wanted, str) else wanted == number:
            return figure
    listing = "".join(f"\n  {number}: {figure.title}" for number, figure in enumerate(figures))
    raise PipelineError(f"There is no figure {wanted!r}. Give the number, or some words, of one of these:{listing}")
