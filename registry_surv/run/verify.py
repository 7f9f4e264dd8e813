"""A run's files and inputs against the checksums in its manifest."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import polars as pl

from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.resources import bundled
from registry_surv.run.inputs import sha256
from registry_surv.run.manifest import MANIFEST, own_checksum, read_manifest, run_files
from registry_surv.run.partial import warn_if_partial
from registry_surv.run.swap import settle_abandoned

_MOST_SHOWN = 20
_MOVED = "If the inputs have moved, give --inputs DIR. If they are gone, give --skip-inputs."


def verify_files(run: Path, inputs: Path | None = None, *, skip_inputs: bool = False) -> pl.DataFrame:
    """Each file's role, path and status (ok, or unlisted). Any other status is a DataError."""
    if inputs and not inputs.is_dir():
        raise PipelineError(f"{inputs} is not a folder.")
    settle_abandoned(run)
    warn_if_partial(run, manifest := read_manifest(run))
    rows = [("result", *row) for row in _own_files(run, manifest)]
    rows += [] if skip_inputs else _inputs(manifest, inputs)
    if faults := [row for row in rows if row[2] not in ("ok", "unlisted")]:
        lines = [f"  {status}: {path}" + f" ({role})" * (role != "result") for role, path, status in faults]
        lines[_MOST_SHOWN:] = [f"  and {len(lines) - _MOST_SHOWN} more"] * (len(lines) > _MOST_SHOWN)
        advice = [_MOVED] * any(role != "result" and status == "missing" for role, _, status in faults)
        raise DataError(
            "\n".join([f"{run} differs from its manifest in {count_of(len(faults), 'file')}:", *lines, *advice])
        )
    return pl.DataFrame(rows, ["role", "path", "status"], orient="row")


def _own_files(run: Path, manifest: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield MANIFEST, "ok" if manifest.get("checksum") == own_checksum(manifest) else "changed"
    for file, checksum in manifest["files"].items():
        # DuckDB keeps recent changes in a file beside the database.
        pending = (wal := run / f"{file}.wal").is_file() and wal.stat().st_size > 0
        yield file, "changed" if pending else _status([run / file], [checksum])
    yield from ((file, "unlisted") for file in run_files(run) if file not in manifest["files"])


def _inputs(manifest: Mapping[str, Any], moved_to: Path | None) -> Iterator[tuple[str, str, str]]:
    moved = sorted(moved_to.rglob("*")) if moved_to else []
    for record in manifest["inputs"]:
        parts = PureWindowsPath(record["path"]).parts  # it splits the paths of either system
        places = [path for path in moved if path.name == parts[-1]] or [Path(record["path"])]
        if "reference_tables" in parts:  # a bundled table moves with the installation
            places.append(bundled("reference_tables").joinpath(*parts[parts.index("reference_tables") + 1 :]))
        checksums = [record["sha256"]]
        if record["role"] == "pipeline":
            checksums += [redrawn["pipeline_sha256"] for redrawn in manifest.get("redrawn", [])]
        yield record["role"], record["path"], _status(places, checksums)


def _status(places: list[Path], checksums: Collection[str]) -> str:
    status = "missing"
    for path in places:
        try:
            if sha256(path) in checksums:
                return "ok"
            status = "changed"
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError:
            status = "unreadable"
    return status
