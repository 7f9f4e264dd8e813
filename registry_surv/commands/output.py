"""What the commands print: tables, progress and failures."""

import logging
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


def text_table(frame: "pl.DataFrame", digits: int = 6) -> str:
    """Aligned columns: text to the left, numbers to the right."""

    def printed(value: object) -> str:
        text = (
            ""
            if value is None
            else f"{value:.{digits}g}"
            if isinstance(value, float) and abs(value) < 10**digits
            else str(value)
        )
        # A label must not be able to send commands to the terminal.
        return "".join(character if character.isprintable() else " " for character in text)

    columns = []
    for column in frame:
        cells = [printed(column.name), *map(printed, column)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if column.dtype.is_numeric() else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def show(title: str, frame: "pl.DataFrame | None", digits: int = 6) -> None:
    print(f"\n{title}" + ("" if frame is None else "\n  " + text_table(frame, digits).replace("\n", "\n  ")))


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return {"WARNING": "Warning: ", "ERROR": "Error: "}.get(record.levelname, "") + record.getMessage()


def log_to_terminal(*, quiet: bool = False, as_json: bool = False) -> None:
    """Warnings and errors go to standard error, and so do the stages if a person or a log collector is watching."""
    handler = logging.StreamHandler(sys.stderr)
    if as_json:
        from registry_surv.run.journal import LineFormat

        handler.setFormatter(LineFormat(as_json=True))
    else:
        handler.setFormatter(_Plain())
    handler.setLevel(logging.ERROR if quiet else logging.INFO if as_json or sys.stderr.isatty() else logging.WARNING)
    logging.getLogger("registry_surv").handlers = [handler]
