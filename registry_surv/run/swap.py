"""Replace a finished run's report and its manifest together, however the process ends.

The new ones are written in a hidden folder. Then the old report leaves, one rename replaces the manifest, and the new
report comes. So a report file never stands beside another report's manifest, and the hidden folder alone tells whether
to go back or on: `_settle` does that, in this process or in the next.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from registry_surv.disk import cannot, move, remove_folder
from registry_surv.errors import MachineError, PipelineError
from registry_surv.journal import log
from registry_surv.run.manifest import MANIFEST
from registry_surv.scratch import locked

_SCRATCH = ".report-swap"


@contextmanager
def replacing(run: Path, names: Sequence[str]) -> Iterator[Path]:
    """Give an empty folder for a manifest and any of `names`, which then take the place of all of those in `run`."""
    new, old = run / _SCRATCH / "new", run / _SCRATCH / "old"
    with _lock(run):
        _settle(run)
        if (run / _SCRATCH).exists():
            raise MachineError(f"Cannot remove {run / _SCRATCH}. Close any of its files that are open, and delete it.")
        try:
            new.mkdir(parents=True)
            yield new
            old.mkdir()
            try:
                for name in names:
                    if (run / name).exists():
                        move(run / name, old / name)
                move(new / MANIFEST, run / MANIFEST)
            except OSError as error:
                raise cannot("replace the report in", OSError(error.errno, error.strerror), run) from None
            _settle(run)
        except BaseException:
            _settle(run)  # again, if a signal cut the first short
            raise
        if (run / _SCRATCH).exists():
            log.warning("The old report may remain in %s. The next `report` or `verify` removes it.", run / _SCRATCH)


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
            move(path, run / path.name)
        if not remove_folder(old):  # first: beside it, the lack of a manifest in `new` means that the swap is decided
            return
    for scratch in run.glob(".report-*"):  # earlier releases gave each a name of its own
        remove_folder(scratch)
