"""How a command ends: its exit status, its last message, and the summary of a failure that a scheduler can mail."""

import logging
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

from registry_surv import __version__
from registry_surv.disk import cannot, remove_file
from registry_surv.errors import MachineError, PipelineError, RegistrySurvError

FLAGGED, INTERNAL = 4, 70
_MEANINGS = {
    1: "the data are at fault",
    2: "the call or the pipeline file is at fault",
    3: "the machine is at fault",
    FLAGGED: "changes since the earlier run are flagged",
    INTERNAL: "registry-surv is at fault",
}
_TRACEBACK = "REGISTRY_SURV_TRACEBACK"
_SUMMARY_MARK = "registry-surv: "
_OLD_PROCESSOR = "Missing required CPU features"
_SECONDS_TO_UNWIND = 5
_log = logging.getLogger("registry_surv")


class _Stopped(BaseException):
    """Raised by a signal, so that the work unwinds and clears its scratch files."""


class _Summary(logging.Handler):
    """A log handler that keeps the last lines for a failure summary, since a failed run's folder is removed."""

    def __init__(self, job: str, file: Path | None, also_on_terminal: bool) -> None:
        super().__init__()
        self.job, self.file, self.also_on_terminal = job, file, also_on_terminal
        self.records: deque[logging.LogRecord] = deque(maxlen=30)

    def emit(self, record: logging.LogRecord) -> None:
        self.records.append(record)

    def text(self, status: int, message: str) -> str:
        import platform

        outcome = "is held back" if status == FLAGGED else "failed"
        meaning = _MEANINGS.get(status, "it was stopped")
        lines = [f"{_SUMMARY_MARK}{self.job} {outcome}: {meaning} (exit status {status}).", "", message, ""]
        lines.append(f"Version {__version__} on {platform.node()}, at {time.strftime('%Y-%m-%d %H:%M:%S %z')}.")
        if self.records:
            lines.append("The end of its log:")
        for record in self.records:
            lines.append(f"  {time.strftime('%H:%M:%S', time.localtime(record.created))} {record.getMessage()}")
        return "\n".join(lines) + "\n"


def summarise_failure(job: str, file: Path | None, *, also_on_terminal: bool) -> None:
    """If this command fails, summarise it. An earlier summary goes now, so that none outlives its failure."""
    if file and file.exists():
        with file.open("rb") as earlier:
            if earlier.read(len(_SUMMARY_MARK)) not in (b"", _SUMMARY_MARK.encode()):
                raise PipelineError(f"{file} is not an earlier failure summary, and it would be lost. Name another.")
        remove_file(file)
    _log.addHandler(_Summary(job, file, also_on_terminal))


def run_to_the_end(command: Callable[[], object]) -> int:
    """Run a command and give its exit status. No failure leaves as an exception."""
    signals: list[int] = []
    with _stopping_cleanly(signals), _libraries_silenced(), _processor_checked():
        try:
            try:
                command()
            finally:
                if sys.stdout:
                    sys.stdout.flush()
        except BaseException as error:
            if signals:  # DuckDB and others turn the interruption into errors of their own
                return _stopped_by(signals[0])
            if isinstance(error, SystemExit):
                return error.code if isinstance(error.code, int) else int(error.code is not None)
            return _fail(*_explain(error))
        finally:
            _log.handlers = [handler for handler in _log.handlers if not isinstance(handler, _Summary)]
    return 0


@contextmanager
def _stopping_cleanly(received: list[int]) -> Iterator[None]:
    # An interrupted DuckDB query can wait for ever for one of its threads, so unwinding has a deadline.
    deadline = threading.Timer(_SECONDS_TO_UNWIND, _exit_at_once, [received])
    deadline.daemon = True

    def stop(number: int, _frame: object) -> None:
        received.append(number)
        # Supervisors signal a process and then its group, and the second must not interrupt the clearing up.
        if len(received) == 1:
            deadline.start()
            raise _Stopped

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    before = {number: signal.signal(number, stop) for number in numbers if signal.getsignal(number) != signal.SIG_IGN}
    try:
        yield
    finally:
        deadline.cancel()
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)


def _exit_at_once(signals: list[int]) -> None:
    from registry_surv.scratch import discard_in_progress

    try:
        discard_in_progress()  # first, so that the summary tells of what is left
        _stopped_by(signals[0])
    finally:
        os._exit(128 + signals[0])


def _stopped_by(number: int) -> int:
    return _fail(128 + number, f"Stopped by {signal.Signals(number).name}.")


@contextmanager
def _libraries_silenced() -> Iterator[None]:
    """Hide the libraries' warnings, which would break a JSON log and make cron mail a good run."""
    quiet, hook = logging.NullHandler(), sys.unraisablehook
    if not os.environ.get(_TRACEBACK):
        sys.unraisablehook = lambda _: None  # Python would print the error's text, which may quote a cell
    logging.getLogger().addHandler(quiet)
    try:
        with warnings.catch_warnings(action=None if sys.warnoptions else "ignore"):
            yield
    finally:
        sys.unraisablehook = hook
        logging.getLogger().removeHandler(quiet)


class _PolarsFirst:
    """On an old processor DuckDB dies as it is imported, without a word. Polars needs as much, and checks."""

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "duckdb":
            import_module("polars")


@contextmanager
def _processor_checked() -> Iterator[None]:
    """Nothing is imported until a command asks, since --help must be quick and --threads must be known first."""
    sys.meta_path.insert(0, finder := _PolarsFirst())
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", _OLD_PROCESSOR)  # or Polars would go on, and die too
            yield
    finally:
        sys.meta_path.remove(finder)


def _explain(error: BaseException) -> tuple[int, str]:
    if isinstance(error, RegistrySurvError):
        return error.exit_status, str(error)
    if isinstance(error, OSError) and error.strerror:
        return _explain(cannot("read or write", error))
    if isinstance(error, RuntimeWarning) and str(error).startswith(_OLD_PROCESSOR):
        return MachineError.exit_status, (
            "This processor lacks AVX2, BMI2 or other instructions that Polars and DuckDB need. If it is a virtual "
            "machine's, have those of its host passed on. Otherwise use another machine: polars[rtcompat] would "
            "serve Polars alone."
        )
    if isinstance(error, ImportError) and error.name and not error.name.startswith("registry_surv"):
        return MachineError.exit_status, (
            f"The library {error.name} cannot be loaded: {str(error).rstrip('.')}. Check that no policy blocks its "
            "files, or install registry-surv again."
        )
    import traceback

    if os.environ.get(_TRACEBACK):
        traceback.print_exception(error)  # for the person who asked, and never in a summary that is mailed
    # The exception's own text may quote a value from the patient file.
    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames[:-1] if "registry_surv" in Path(frame.filename).parts][-6:]
    places = [f"  {Path(*Path(f.filename).parts[-2:]).as_posix()}:{f.lineno} in {f.name}" for f in (*ours, frames[-1])]
    advice = f"Please report this. {_TRACEBACK}=1 shows the error's text, which may hold a patient's values."
    return INTERNAL, "\n".join([f"Unexpected {type(error).__name__} in registry-surv {__version__}:", *places, advice])


def _fail(status: int, message: str) -> int:
    summary = next((handler for handler in _log.handlers if isinstance(handler, _Summary)), None)
    text = summary.text(status, message) if summary else ""
    if summary and summary.file:
        try:
            summary.file.parent.mkdir(parents=True, exist_ok=True)
            summary.file.write_text(text, encoding="utf-8", errors="backslashreplace")
        except OSError as error:
            _log.error("Cannot write %s: %s.", summary.file, error.strerror)
    shown = text.rstrip() if summary and summary.also_on_terminal else message
    _log.error("%s", shown, extra={"details": {"exit_status": status}})
    if sys.stdout:
        try:
            sys.stdout.flush()
        except OSError:  # Python would try once more as it exits, and change the status
            with suppress(OSError):
                sys.stdout.close()
    return status
