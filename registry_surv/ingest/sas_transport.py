"""SAS transport files, versions 5 and 8: records of 80 bytes, which hold one data set or several.

ReadStat would take a second data set for rows of the first, and a file that was cut short for a whole one.
"""

import mmap
import re
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

from registry_surv.errors import DataError, PipelineError, suggest
from registry_surv.ingest.files import SAS_TRANSPORT, open_bytes

_RECORD = 80
_LIBRARY_RECORDS = 3
_HEADER = re.compile(rb"HEADER RECORD\*{7}(MEMBER |MEMBV8 |OBS    |OBSV8  ) HEADER RECORD!{7}")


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
        member = _chosen(members, wanted, path)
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


def _chosen(members: list[_Member], wanted: str | None, path: Path) -> _Member:
    names = [member.name for member in members]
    if len(members) == 1:
        return members[0]
    if wanted is None:
        raise PipelineError(f"{path.name} has several data sets: {', '.join(names[:30])}. Name one in `db_table`.")
    for member in members:
        if member.name.casefold() == wanted.casefold():
            return member
    raise PipelineError(f"{path.name} has no data set '{wanted}'. {suggest(wanted, names)}")


def _is_whole(content: mmap.mmap, member: _Member, rows_at: int) -> bool:
    """After the last whole row come only the blanks that fill its record. Version 8 may also count the rows."""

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
