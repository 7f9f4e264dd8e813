"""Delimited text. DuckDB reads a clean file where it lies; any other is tidied into a scratch copy first."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from registry_surv.ingest.body import body_rows, may_be_footer
from registry_surv.ingest.files import open_bytes
from registry_surv.ingest.fixed_width import read_fixed_width
from registry_surv.ingest.header import Header, find_delimiter, find_header, sample_below
from registry_surv.ingest.part import Lines, Part, check_width, csv_sql, spool
from registry_surv.ingest.splitting import Remembering, checked_rows, cut_short_notes
from registry_surv.ingest.text import (
    CHUNK_BYTES,
    Row,
    detect_encoding,
    first_lines,
    read_lines,
    split_rows,
)
from registry_surv.spec.source import Source


def read_delimited(
    path: Path, source: Source, scratch: Path, *, tidy: bool, meanings: dict[int, dict[str, str]] | None = None
) -> Part:
    """`tidy` rules out the fast path. `meanings` gives, by position, the text that replaces a column's codes."""
    if source.positions:
        return read_fixed_width(path, source, scratch)
    notes: list[str] = []
    encoding = detect_encoding(path, source.encoding, notes)
    head = first_lines(path, encoding)
    delimiter = source.delimiter or find_delimiter(head[(source.header_line or 1) - 1 :], path.name)
    head_rows = list(split_rows(head, delimiter, path.name))
    header = find_header(head_rows, source, path.name)
    check_width(len(header.names), path.name)
    part = None
    if encoding == "utf-8" and delimiter != " " and not tidy and not meanings and not header.footer_lines:
        part = _presumed_clean(path, head, head_rows, header, delimiter)
    if part is None:
        with closing(read_lines(path, encoding)) as stream:
            lines = Remembering(stream)
            rows = checked_rows(lines, head, header, sample_below(header, head_rows), delimiter, path.name)
            split = Remembering(rows)
            body = Remembering(body_rows(split, header, path.name, notes, ragged=True))
            part = spool(_decoded(body, meanings) if meanings else body, header.names, path.name, scratch)
        if lines.last and split.last and body.last and body.last[0] == split.last[0]:
            notes += cut_short_notes(path.name, split.last, lines.last, head_rows, header)
    part.notes, part.points_may_group = [*notes, *part.notes], delimiter != ","
    return part


def _presumed_clean(path: Path, head: list[str], head_rows: list[Row], header: Header, delimiter: str) -> Part | None:
    """The file as it lies, unless its ends show otherwise. The caller must find one row for each line counted here."""
    if any('"' in line for line in head[: max(header.line - 1, 0)]):
        return None
    line_feeds, tail, names = 0, b"", 0
    longest = max(header.names, key=len)
    spellings = {name.encode() for name in (longest, longest.lower(), longest.upper(), longest.title())}
    with open_bytes(path) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            if b"\0" in chunk:
                return None
            line_feeds += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
            seam = tail[-len(longest.encode()) :][1:] + chunk
            names += sum(map(seam.count, spellings))
            tail = tail[-65536:] + chunk
    if names > sum(line.encode().count(name) for line in head[: header.line] for name in spellings):
        return None  # there may be a second header
    text = tail.rstrip(b"\r\n")
    rows = line_feeds - tail.count(b"\n", len(text)) + 1 - header.line
    last_line = text.rpartition(b"\n")[2].decode(errors="replace")
    if rows < 1 or "\r" in last_line or len(last_line) > 100_000 or last_line.count('"') % 2:
        return None
    _, cells = next(split_rows([last_line], delimiter, path.name))
    if not any(cells) or may_be_footer(cells, len(header.names)):
        return None
    relation = csv_sql(path, len(header.names), delimiter=delimiter, skip=header.line)
    notes = [*header.notes]
    if text == tail:
        notes += cut_short_notes(path.name, (header.line + rows, cells), last_line, head_rows, header)
    return Part(path.name, relation, header.names, rows, Lines(shifts=[header.line + 1]), notes=notes, unchecked=True)


def _decoded(rows: Iterable[Row], meanings: dict[int, dict[str, str]]) -> Iterator[Row]:
    for line, cells in rows:
        for position, texts in meanings.items():
            cell = cells[position]
            cells[position] = texts.get(cell, texts.get(cell.lstrip("0") or cell[:1], cell))
        yield line, cells
