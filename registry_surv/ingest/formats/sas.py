"""SAS transport files (versions 5 and 8: records of 80 bytes) and format catalogues, where ReadStat needs help.

It would take a second data set for rows of the first, and a transport file that was cut short for a whole one.
"""

import mmap
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

import pyreadstat

from registry_surv.errors import DataError
from registry_surv.ingest.files import SAS_TRANSPORT, choose_table, open_bytes
from registry_surv.ingest.source_file import Labels

_RECORD = 80
_LIBRARY_RECORDS = 3
_HEADER = re.compile(rb"HEADER RECORD\*{7}(MEMBER |MEMBV8 |OBS    |OBSV8  ) HEADER RECORD!{7}")

# ReadStat refuses catalogues that SAS 8 wrote on Windows. Their numeric formats are laid out thus, as seen in a
# catalogue whose labels are known from its Stata twin: the name, a count, that many ranges, that many labels.
_FORMAT = re.compile(rb"([A-Z_][A-Z0-9_ ]{7})\0\0.{20}(.{4})\2.{60}(?=\x04\0\x28\0\0\0)", re.DOTALL)
_RANGE = struct.Struct("<6s4xI8s8s16x")
_LABEL = struct.Struct("<HIHH")


@dataclass(frozen=True)
class _Member:
    name: str
    start: int
    end: int


def is_transport(path: Path) -> bool:
    with open_bytes(path) as stream:
        return stream.read(len(SAS_TRANSPORT)) == SAS_TRANSPORT


def only_data_set(path: Path, wanted: str | None, scratch: Path) -> Path:
    """A transport file that holds just the wanted data set, whole. It is `path` itself if that has no other."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        headers = [(found.start(), found[1]) for found in _HEADER.finditer(content) if found.start() % _RECORD == 0]
        starts = [start for start, kind in headers if kind.startswith(b"MEMB")]
        members = [_member(content, *span) for span in zip(starts, [*starts[1:], len(content)], strict=False)]
        if not members or len(content) % _RECORD:
            raise _cut_short(path)
        names = [member.name for member in members]
        member = members[names.index(choose_table(names, wanted, path, "data set", "db_table")) if names[1:] else 0]
        rows_at = next((at for at, kind in headers if kind.startswith(b"OBS") and member.start < at < member.end), None)
        if rows_at is None or not _is_whole(content, member, rows_at):
            raise _cut_short(path)
        if len(members) == 1:
            return path
        alone = Path(mkdtemp(dir=scratch)) / path.name
        with alone.open("wb") as copy, memoryview(content) as view:
            copy.write(view[: _LIBRARY_RECORDS * _RECORD])
            copy.write(view[member.start : member.end])
        return alone


def _cut_short(path: Path) -> DataError:
    return DataError(f"{path.name} is a SAS transport file that is cut short or damaged. Copy it again, as binary.")


def _member(content: mmap.mmap, start: int, end: int) -> _Member:
    at, length = start + 2 * _RECORD + 8, 32 if content[start + 20 : start + 26] == b"MEMBV8" else 8
    return _Member(content[at : at + length].decode("latin-1").strip(), start, end)


def _is_whole(content: mmap.mmap, member: _Member, rows_at: int) -> bool:
    """Whether a data set is complete: only blanks follow its last row, and it has the rows that version 8 counts."""

    def number(at: int, length: int) -> int:
        return int(digits) if (digits := content[at : at + length].strip()).isdigit() else 0

    entry, variables = number(member.start + 74, 4), number(member.start + 4 * _RECORD + 48, 10)
    if not entry:
        return False
    entries = range(member.start + 5 * _RECORD, rows_at, entry)[:variables]
    row_length = sum(int.from_bytes(content[at + 4 : at + 6], "big") for at in entries)
    if not row_length:
        return False
    rows, rest = divmod(member.end - rows_at - _RECORD, row_length)
    stated = number(rows_at + 48, 15) if content[rows_at + 20 : rows_at + 25] == b"OBSV8" else 0
    return rows >= stated and rest < _RECORD and not content[member.end - rest : member.end].strip(b" \0")


def read_catalog(path: Path, encoding: str | None) -> dict[str, Labels]:
    """Labels by code, by `format_name`."""
    formats: dict[str, Labels]
    try:
        _, meta = pyreadstat.read_sas7bcat(str(path), output_format="dict", encoding=encoding)
        formats = {format_name(name): dict(labels.items()) for name, labels in meta.value_labels.items()}
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError):
        formats = version_8_formats(path.read_bytes(), encoding or "cp1252")
    if not formats:
        raise DataError(f"{path.name} holds no value labels that can be read. Write it again with PROC FORMAT.")
    return formats


def format_name(written: str) -> str:
    """A format's name in capitals, without the width and dot that may follow it."""
    return written.rstrip("0123456789.").upper()


def version_8_formats(content: bytes, encoding: str) -> dict[str, Labels]:
    """The labels in a SAS 8 catalogue. Formats that are split or damaged, and ranges of values, are left out."""
    formats = {}
    for found in _FORMAT.finditer(content):
        try:
            labels = _labels(content, found.end(), int.from_bytes(found[2], "little"), encoding)
        except (struct.error, ValueError, IndexError):
            continue
        formats[found[1].decode().strip()] = labels
    return formats


def _labels(content: bytes, at: int, count: int, encoding: str) -> Labels:
    ranges, texts = [], []
    for _ in range(count):
        tag, index, low, high = _RANGE.unpack_from(content, at)
        if tag != b"\x04\0\x28\0\0\0":
            raise ValueError("not a range")
        ranges.append((index, low, high))
        at += _RANGE.size
    for _ in range(count):
        tag, size, _, length = _LABEL.unpack_from(content, at)
        if tag != 5:
            raise ValueError("not a label")
        texts.append(content[at + _LABEL.size : at + _LABEL.size + length].decode(encoding))
        at += 6 + size
    # Codes are stored to sort as bytes: with the sign bit set when they are zero or more.
    return {-struct.unpack(">d", low)[0] + 0.0: texts[i] for i, low, high in ranges if low == high and low[0] & 0x80}
