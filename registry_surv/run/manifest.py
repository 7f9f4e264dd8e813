"""manifest.json: what a run read, with which settings, and what it wrote."""

import json
import platform
import sys
from pathlib import Path
from typing import Any

from registry_surv import __version__
from registry_surv.errors import DataError, PipelineError
from registry_surv.run.inputs import sha256
from registry_surv.spec.pipeline import Pipeline

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
LOG = "run.log"
_LIBRARIES = ("duckdb", "polars", "numpy", "pydantic", "scipy", "pyarrow", "pyreadstat", "matplotlib")


def versions() -> dict[str, str]:
    """Of the libraries that this run loaded."""
    loaded = {name: str(getattr(sys.modules[name], "__version__", "")) for name in _LIBRARIES if name in sys.modules}
    return {"registry-surv": __version__, "python": platform.python_version(), **loaded}


def resolved(pipeline: Pipeline) -> dict[str, Any]:
    """The pipeline with its parameters, layouts, rules and defaults filled in."""
    return pipeline.model_dump(mode="json", fallback=repr)


def checksums(folder: Path) -> dict[str, str]:
    """Of the files that may leave the registry's hands. private/ may be deleted, and the log is still open."""
    files = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    kept = (file for file in files if file.parts[0] not in ("private", MANIFEST, LOG))
    return {file.as_posix(): sha256(folder / file) for file in kept}


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    draft = folder / f".{MANIFEST}.draft"
    draft.write_text(json.dumps(manifest, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    draft.replace(folder / MANIFEST)


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest: dict[str, Any] = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        version = int(manifest["format_version"])
    except OSError:
        raise PipelineError(f"{folder} is not a run folder: it has no {MANIFEST} that can be read.") from None
    except (ValueError, KeyError, TypeError):
        raise DataError(f"{folder / MANIFEST} is damaged. Restore it from a copy, or run the pipeline again.") from None
    if version > FORMAT_VERSION:
        raise PipelineError(
            f"{folder} has format version {version}, and this release reads up to {FORMAT_VERSION}. Upgrade registry-surv."
        )
    return manifest
