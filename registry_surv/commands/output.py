"""What the commands print: tables, progress and failures."""

import errno
import io
import logging
import os
import sys
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import polars as pl

TableFormat = Literal["table", "csv", "json"]
_TERMINAL = "registry-surv terminal"


def printable(text: str) -> str:
    """The text without control characters, which could send commands to the terminal or start a new line."""
    return "".join(character if character.isprintable() else " " for character in text)


def text_table(frame: "pl.DataFrame", digits: int = 6) -> str:
    """Aligned columns: text to the left, numbers to the right."""

    def printed(value: object) -> str:
        if isinstance(value, float) and abs(value) < 10**digits:
            return f"{value:.{digits}g}"
        return "" if value is None else printable(str(value))

    columns = []
    for column in frame:
        cells = [printed(column.name), *map(printed, column.to_list())]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if column.dtype.is_numeric() else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def show(title: str, frame: "pl.DataFrame | None", digits: int = 6) -> None:
    print(f"\n{printable(title)}" + ("" if frame is None else "\n  " + text_table(frame, digits).replace("\n", "\n  ")))


def show_overview(lines: list[str]) -> None:
    if lines:
        print("The patient file, as it was understood:", *map(printable, lines), sep="\n  ", flush=True)


def print_as(output: TableFormat, frame: "pl.DataFrame") -> None:
    """CSV and JSON are UTF-8, whatever the console's encoding."""
    if output == "table":
        print(text_table(frame))
        return
    from registry_surv.report.exports import write_csv

    data = io.BytesIO()
    if output == "csv":
        write_csv(frame, data)
    else:
        data.write(frame.write_json().encode() + b"\n")
    sys.stdout.flush()
    sys.stdout.buffer.write(data.getvalue())


class _IgnoringBrokenPipe(io.FileIO):
    """Output that goes nowhere once its reader has gone, so that `| head` changes neither the work nor its status."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows's
                raise
            return len(data)


def harden_streams() -> None:
    """Make printing safe from a closed pipe, and from a character that the console's encoding lacks."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None or stream is not getattr(sys, f"__{name}__"):
            continue
        if stream.isatty():
            stream.reconfigure(errors="backslashreplace")
        else:
            raw = io.BufferedWriter(_IgnoringBrokenPipe(stream.fileno(), "w", closefd=False))
            # Windows would give a file or a pipe its old code page, which lacks most letters.
            encoding = "utf-8" if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ else stream.encoding
            setattr(sys, name, io.TextIOWrapper(raw, encoding, "backslashreplace", line_buffering=True))


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return {"WARNING": "Warning: ", "ERROR": "Error: "}.get(record.levelname, "") + record.getMessage()


def _is_shown_when_quiet(record: logging.LogRecord) -> bool:
    """Whether --quiet still shows a record: an error, a risk to patients' rows, or notice of over an hour's work."""
    is_long = getattr(record, "details", {}).get("seconds_left", 0) > 3600
    return bool(record.levelno >= logging.ERROR or getattr(record, "even_if_quiet", False) or is_long)


def log_to_terminal(*, quiet: bool = False, as_json: bool = False) -> None:
    """Warnings and errors go to standard error, and so do the stages if a person or a log collector is watching.

    A person also gets a progress bar.
    """
    from registry_surv.commands.progress import LogWithABar, can_show_a_bar
    from registry_surv.progress import display

    handler = LogWithABar(sys.stderr)
    display.set(handler.showing if can_show_a_bar() and not (quiet or as_json) else None)
    if as_json:
        from registry_surv.journal import LineFormat

        handler.setFormatter(LineFormat(as_json=True))
    else:
        handler.setFormatter(_Plain())
    handler.setLevel(logging.INFO if as_json or sys.stderr.isatty() else logging.WARNING)
    if quiet:
        handler.addFilter(_is_shown_when_quiet)
    log = logging.getLogger("registry_surv")
    log.setLevel(logging.INFO)
    log.handlers = [other for other in log.handlers if other.name != _TERMINAL]
    handler.name = _TERMINAL
    log.addHandler(handler)
