"""manifest.json: what a run read, with which settings, and what it wrote."""

import hashlib
import json
import platform
import sys
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from registry_surv import __version__
from registry_surv.disk import move, patiently
from registry_surv.errors import DataError, PipelineError
from registry_surv.run.inputs import sha256
from registry_surv.scratch import UNFINISHED

if TYPE_CHECKING:
    from registry_surv.spec.pipeline import Pipeline

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
LOG = "run.log"
_PARTS = {"pipeline": dict, "inputs": list, "counts": dict, "files": dict}
_LIBRARIES = ("duckdb", "polars", "numpy", "pydantic", "scipy", "pyarrow", "pyreadstat", "matplotlib")


def versions() -> dict[str, str]:
    """Of the libraries that this run loaded."""
    loaded = {name: str(getattr(sys.modules[name], "__version__", "")) for name in _LIBRARIES if name in sys.modules}
    return {"registry-surv": __version__, "python": platform.python_version(), **loaded}


def resolved(pipeline: "Pipeline") -> dict[str, Any]:
    """The pipeline with its parameters, layouts, rules and defaults filled in."""
    return pipeline.model_dump(mode="json", fallback=repr)


def run_files(folder: Path) -> list[str]:
    """The files that have checksums. private/ may be deleted, the log is still open, and hidden files are scratch."""
    found = []
    for entry in folder.iterdir():
        if entry.name not in ("private", MANIFEST, LOG):
            found += [path.relative_to(folder) for path in (entry, *entry.rglob("*")) if path.is_file()]
    return sorted(path.as_posix() for path in found if not any(part.startswith(".") for part in path.parts))


def checksums(folder: Path, files: Iterable[str]) -> dict[str, str]:
    return {file: patiently(partial(sha256, folder / file), folder / file) for file in files}


def own_checksum(manifest: Mapping[str, Any]) -> str:
    """Of the manifest's content, whatever its line ends."""
    content = {key: value for key, value in manifest.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    text = json.dumps({**manifest, "checksum": own_checksum(manifest)}, indent=2, ensure_ascii=False)
    draft = folder / f".{MANIFEST}.draft"
    try:
        # A file name that is not UTF-8 cannot be encoded, and the escape that replaces it is JSON's own.
        draft.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")
        move(draft, folder / MANIFEST)
    finally:
        draft.unlink(missing_ok=True)


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of a finished run whose format this release knows."""
    if folder.resolve().name.endswith(UNFINISHED):
        raise PipelineError(f"{folder} is of a run that did not finish.")
    try:
        manifest: dict[str, Any] = json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))
        if (version := int(manifest["format_version"])) > FORMAT_VERSION:
            raise PipelineError(
                f"{folder} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
                "Upgrade registry-surv."
            )
        if all(isinstance(manifest[key], kind) for key, kind in _PARTS.items()):
            return manifest
    except OSError:
        raise PipelineError(f"{folder} is not a run folder: it has no {MANIFEST} that can be read.") from None
    except (ValueError, KeyError, TypeError):
        pass
    raise DataError(f"{folder / MANIFEST} is damaged. Restore it from a copy, or run the pipeline again.")
