"""Draw a finished run's report again, and keep its manifest true."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from registry_surv import __version__
from registry_surv.analyses import KINDS
from registry_surv.errors import DataError, PipelineError
from registry_surv.journal import log, now
from registry_surv.progress import stage
from registry_surv.report.draft import DRAFT_FILES
from registry_surv.report.files import REPORT_FILES
from registry_surv.report.open_data import PARQUET, PUBLISHED
from registry_surv.run.comparison.settings import changed_settings
from registry_surv.run.inputs import sha256
from registry_surv.run.machine import explaining_machine_faults
from registry_surv.run.manifest import (
    MANIFEST,
    checksums,
    own_checksum,
    read_manifest,
    resolved,
    run_files,
    write_manifest,
)
from registry_surv.run.partial import warn_if_partial
from registry_surv.run.report import stored_run, warn_of_report, write_report
from registry_surv.run.results import opened_results
from registry_surv.run.swap import replacing
from registry_surv.spec.load import load_pipeline
from registry_surv.spec.yaml_file import read_yaml


def redraw(run: Path, pipeline: Path | None = None) -> list[Path]:
    """With `pipeline`, that file's `report` section becomes the run's. Returns the report's files."""
    warn_if_partial(run, manifest := read_manifest(run))
    own = DRAFT_FILES if "partial" in manifest else REPORT_FILES
    with explaining_machine_faults(run), replacing(run, own) as new:
        manifest = read_manifest(run)
        if manifest.get("checksum") != own_checksum(manifest):  # writing it again would hide the edit
            raise DataError(f"{run / MANIFEST} has been edited. Restore it, and give new settings with --pipeline.")
        if PUBLISHED in own and (run / PUBLISHED).exists() and PARQUET not in manifest["files"]:
            raise PipelineError(f"{run / PUBLISHED} is not the run's own, and a report would replace it. Move it away.")
        checksum = None
        if pipeline:
            manifest["pipeline"]["report"], checksum = _edited_report(pipeline, manifest)
        with stage("Drawing the report"), opened_results(run, manifest) as results:
            warn_of_report(stored := stored_run(results))
            written = write_report(stored, new, open_data=True)
        # Every other file keeps the checksum that it had when it was estimated.
        files = {file: digest for file, digest in manifest["files"].items() if file.split("/")[0] not in own}
        files |= checksums(new, run_files(new))
        record = {"time": now(), "version": __version__, "pipeline_sha256": checksum}
        write_manifest(new, manifest | {"files": files, "redrawn": [*manifest.get("redrawn", []), record]})
    return [run / path.name for path in written]


def _edited_report(path: Path, manifest: Mapping[str, Any]) -> tuple[dict[str, Any], str | None]:
    """The file's report settings, and its checksum if it still describes the run in all else."""
    stored, declared = manifest["pipeline"], read_yaml(path).content.get("parameters") or {}
    parameters = {name: value for name, value in stored["parameters"].items() if name in declared}
    edited = resolved(load_pipeline(path, KINDS, parameters)[0])
    if edited["report"] is None:
        raise PipelineError(f"{path} has no `report` section.")
    # What the data decided is not in the file, nor is an analysis that the protocol gave.
    decided = [key.removesuffix(".kind") for key in manifest.get("protocol", {}).get("decided", {})]
    left_out = [f"analyses.{name}" for name in manifest.get("partial", {}).get("left_out", [])]
    ignored = tuple(f"{key}." for key in ("report", "parameters", *decided, *left_out))
    changed = (key for key, _, _ in changed_settings(stored, edited))
    others = [key for key in changed if not (f"{key}.".startswith(ignored) or key.endswith(".last_diagnosis"))]
    if others:
        log.warning("Only `report` is taken from %s. It also differs from the run in %s.", path, ", ".join(others[:5]))
    if (stored.get("report") or {}).get("rules") and not edited["report"]["rules"]:
        log.warning("The report had publication rules and %s has none, so nothing is withheld now.", path)
    return edited["report"], None if others else sha256(path)
