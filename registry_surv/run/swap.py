"""Replace a finished run's report and its manifest together, however the process ends.

The new ones are written in a hidden folder. Then the old report leaves, one rename replaces the manifest, and the new
report comes. So a report file never stands beside another report's manifest, and the hidden folder alone tells whether
to go back or on: `_settle` does that, in this process or in the next.
"""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from registry_surv.errors import MachineError, PipelineError
from registry_surv.run.folder import locked
from registry_surv.run.manifest import MANIFEST

_SCRATCH = ".report-swap"


@contextmanager
def replacing(run: Path, names: Sequence[str]) -> Iterator[Path]:
    """Give an empty folder for a manifest and any of `names`, which then take the place of all of those in `run`."""
    new, old = run / _SCRATCH / "new", run / _SCRATCH / "old"
    with _lock(run):
        _settle(run)
        try:
            new.mkdir(parents=True)
            yield new
            old.mkdir()
            try:
                for name in names:
                    if (run / name).exists():
                        (run / name).rename(old / name)
                (new / MANIFEST).replace(run / MANIFEST)
            except OSError as error:
                raise MachineError(
                    f"Cannot replace the report in {run}: {error.strerror}. "
                    "Check the free space and the permissions, and close any of its files that are open."
                ) from None
            _settle(run)
        finally:
            _settle(run)  # again, since a signal may have cut the first short


def settle_abandoned(run: Path) -> None:
    """Undo or finish what a killed redraw left, unless one is at work or the folder is read-only."""
    if (run / _SCRATCH).exists():
        with suppress(PipelineError, OSError), _lock(run):
            _settle(run)


def _lock(run: Path) -> AbstractContextManager[None]:
    return locked(run / ".redraw", f"The report of {run} is being drawn already.")


def _settle(run: Path) -> None:
    new, old = run / _SCRATCH / "new", run / _SCRATCH / "old"
    if old.exists():
        for path in sorted((old if (new / MANIFEST).exists() else new).iterdir()):
            path.replace(run / path.name)
        shutil.rmtree(old)  # first: beside it, the lack of a manifest in `new` means that the swap is decided
    for scratch in run.glob(".report-*"):  # earlier releases gave each a name of its own
        shutil.rmtree(scratch, ignore_errors=True)
