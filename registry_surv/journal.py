"""The log of a run, as text or as JSON lines."""

import json
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path


class _ToTheCaller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if (theirs := logging.getLogger("registry_surv")).isEnabledFor(record.levelno):
            theirs.handle(record)


# run.log needs every stage, but the level of logging.getLogger("registry_surv") is the caller's to set.
log = logging.Logger("registry_surv", logging.INFO)
log.addHandler(_ToTheCaller())

EVEN_IF_QUIET = {"even_if_quiet": True}
"""As the `extra` of a warning that patients' rows are not where they should be, or not protected."""


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


class LineFormat(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        entry = {"time": now(), "level": record.levelname.lower(), "message": record.getMessage()}
        return json.dumps(entry | getattr(record, "details", {})) if self.as_json else " ".join(entry.values())


class _LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        raise  # a full disk stops the run; logging would print a traceback and go on


@contextmanager
def logging_to(path: Path, *, as_json: bool) -> Iterator[None]:
    handler, thread = _LogFile(path, encoding="utf-8", errors="backslashreplace"), threading.get_ident()
    handler.setFormatter(LineFormat(as_json=as_json))
    handler.addFilter(lambda record: record.thread == thread)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        with suppress(OSError):  # each line was flushed, so only one that has already failed can fail here
            handler.close()
