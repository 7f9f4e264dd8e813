"""A progress bar on the terminal's last line, under the log.

The cursor is never hidden and rests at the start of the line, so even a process that is killed leaves the shell usable.
"""

import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TYPE_CHECKING, TextIO

from registry_surv.progress import Progress, duration_in_words

if TYPE_CHECKING:
    from rich.console import Console

FIRST_DRAWN = 1.0
"""Seconds. A shorter stage has no bar, and does not load rich."""
_REDRAWN = 0.2
_WIDEST_BAR = 30


def can_show_a_bar() -> bool:
    return bool(sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown"))


class LogWithABar(logging.StreamHandler[TextIO]):
    """A log handler with a progress bar. Its lock keeps the drawing thread from writing within a line of the log."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__(stream)
        self._console: Console | None = None
        self._is_drawn = False
        self._ended = threading.Event()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:  # the process may end now, without leaving its stage
            self._ended.set()
        self._erase()
        super().emit(record)

    @contextmanager
    def showing(self, progress: Progress) -> Iterator[None]:
        self._ended = ended = threading.Event()
        threading.Thread(target=self._keep_drawing, args=(progress, ended), daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            with self._locked():
                self._erase()

    @contextmanager
    def _locked(self) -> Iterator[None]:
        assert self.lock
        with self.lock, suppress(OSError):  # a terminal that has gone is no reason to stop the work
            yield

    def _keep_drawing(self, progress: Progress, ended: threading.Event) -> None:
        if ended.wait(FIRST_DRAWN):
            return
        from rich.console import Console

        self._console = self._console or Console(file=self.stream, highlight=False)
        while not ended.is_set():
            with self._locked():
                if not ended.is_set() and self._is_in_the_foreground():
                    self._draw(self._console, progress)
            ended.wait(_REDRAWN)

    def _is_in_the_foreground(self) -> bool:
        """Whether this process has the terminal. A background job would draw over what the user types."""
        try:
            return sys.platform == "win32" or os.tcgetpgrp(self.stream.fileno()) == os.getpgrp()
        except OSError:  # it is not this process's own terminal, which therefore has no say
            return True

    def _draw(self, console: "Console", progress: Progress) -> None:
        from rich.progress_bar import ProgressBar
        from rich.segment import Segment, Segments
        from rich.text import Text

        share, words = _described(progress, monotonic())
        width = console.width - 1  # a full line would wrap
        bar = ProgressBar(None if share is None else 1, share or 0, min(_WIDEST_BAR, width // 3))
        (line,) = console.render_lines(bar, console.options.update_width(bar.width or 0)) or [[]]
        line = Segment.adjust_line_length([*line, *Text(f" {words}").render(console)], width)
        self._is_drawn = True
        console.print(Segments([Segment("\r"), *line, Segment("\r")]), end="", crop=False)

    def _erase(self) -> None:
        if self._is_drawn and self._console:
            self._is_drawn = False
            with suppress(OSError):
                self.stream.write(f"\r{' ' * (self._console.width - 1)}\r")
                self.stream.flush()


def _described(progress: Progress, now: float) -> tuple[float | None, str]:
    """The share that is done, if it can be estimated, and the text beside the bar."""
    estimate = progress.estimate
    if estimate is None or estimate.ends <= now:
        return None, f"{duration_in_words(now - progress.started)} so far"
    share = (now - estimate.started) / (estimate.ends - estimate.started)
    work = f" ({estimate.work})" if estimate.work else ""
    return share, f"{int(100 * share):>2}%, about {duration_in_words(estimate.ends - now)} left{work}"
