"""Decoding text files and splitting them into cells."""

import codecs
import csv
import io
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path

from registry_surv.errors import DataError
from registry_surv.ingest.files import open_bytes

MAX_LINE_LENGTH = 1_000_000
HEAD_LINES = 1200
CHUNK_BYTES = 1 << 20
ASSUMED_CODE_PAGE = "cp1252"
SPACES = " \t\r\n\u00a0\u202f\u2009\u200b\ufeff\x1a"

Row = tuple[int, list[str]]
"""The line on which a row starts, and its trimmed cells."""

_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_NUL_PADDING = re.compile(r'(?<!\0)\0{1,255}(?=[,;|"\t\n]|$)')  # fixed-width exports leave it after a cell
_UNDECODED = "\uffff"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def detect_encoding(path: Path, stated: str | None = None, notes: list[str] | None = None) -> str:
    """The encoding that the file marks, else the stated one, else UTF-8 if it is valid, else Windows-1252.

    Nothing in a file tells one code page from another, so the last choice adds a warning to `notes`.
    """
    with open_bytes(path) as stream:
        chunk = stream.read(CHUNK_BYTES)
        if known := next((name for mark, name in _MARKS if chunk.startswith(mark)), stated):
            return known
        even, odd = chunk[0:400:2], chunk[1:400:2]
        if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
            return "utf-16-le"
        if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
            return "utf-16-be"
        if len(_CONTROL.findall(chunk[:4096])) > 2:
            raise DataError(
                f"{path.name} is not text, nor a Parquet, Stata, SAS, SPSS, R, Excel, DuckDB or SQLite file. "
                "Export it in one of those formats."
            )
        if _is_meant_as_utf8(chain([chunk], iter(lambda: stream.read(CHUNK_BYTES), b""))):
            return "utf-8"
    if notes is not None:
        notes.append(
            f"{path.name} is not UTF-8, and was read as Western European (cp1252). "
            "Set `encoding` to confirm that, or to name another code page such as cp1250."
        )
    return ASSUMED_CODE_PAGE


def _is_meant_as_utf8(chunks: Iterable[bytes]) -> bool:
    """Whether most non-ASCII text is valid UTF-8. A stray byte is then reported on its line."""
    good = bad = 0
    for text in codecs.iterdecode(chunks, "utf-8", errors="replace"):
        if not text.isascii():
            bad += text.count("\ufffd")
            good += len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
    return good >= bad


def read_lines(path: Path, encoding: str) -> Generator[str]:
    """The lines of a file, each ending in a line feed whatever the file has."""
    with open_bytes(path) as stream:
        # Bytes that cannot be decoded become a non-character, so that the fault is found on its own line.
        text = io.TextIOWrapper(stream, encoding, errors="registry_surv.mark")
        number = 0
        while line := _next_line(text):
            number += 1
            if len(line) > MAX_LINE_LENGTH:
                raise DataError(
                    f"{path.name}, line {number:,}: a line may have at most {MAX_LINE_LENGTH:,} characters."
                )
            if _UNDECODED in line or ("\0" in line and "\0" in (line := _NUL_PADDING.sub("", line))):
                raise DataError(
                    f"{path.name}, line {number:,}: this is not {encoding} text. "
                    "Mend the line, set `encoding` (such as cp1252, cp1250 or cp1251), or save the file as UTF-8."
                )
            yield line.lstrip("\ufeff")


def first_lines(path: Path, encoding: str) -> list[str]:
    """Enough of a file to find its header, and to see what its rows are like."""
    head, size = [], 0
    with closing(read_lines(path, encoding)) as lines:
        for line in islice(lines, HEAD_LINES):
            head.append(line)
            size += len(line)
            if size > 4 * MAX_LINE_LENGTH:
                break
    return head


def _next_line(text: io.TextIOWrapper) -> str:
    try:
        return text.readline(MAX_LINE_LENGTH + 1)
    except UnicodeError:  # UTF-16 without its mark bypasses the error handler
        return _UNDECODED


codecs.register_error("registry_surv.mark", lambda error: (_UNDECODED, getattr(error, "end", 0)))


def read_text(path: Path, encoding: str | None = None) -> str:
    """A whole small file as text: unpacked, decoded, without a byte-order mark and with line feeds."""
    return "".join(read_lines(path, detect_encoding(path, encoding)))


def split_rows(lines: Iterable[str], delimiter: str, name: str) -> Iterator[Row]:
    """Every row of delimited text, blank ones too. A space as the delimiter stands for any run of spaces."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            yield start, [cell.strip(SPACES) for cell in cells]
            start = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"{name}, line {start:,}: a cell runs on for over {csv.field_size_limit():,} characters. "
            "Is a closing quotation mark missing?"
        ) from None
