"""Text whose columns are at stated positions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from registry_surv.errors import DataError, PipelineError, count_of
from registry_surv.ingest.source_file import SourceFile, spool
from registry_surv.ingest.text.decoding import SPACES, Row, detect_encoding, first_lines, read_lines
from registry_surv.ingest.text.layout import (
    SAMPLE_ROWS,
    Header,
    body_rows,
    cut_short_notes,
    find_header,
    starts_like_a_footer,
)
from registry_surv.ingest.text.row_classifier import SampleRows, is_header
from registry_surv.spec.source import Source


def read_fixed_width(path: Path, source: Source, scratch: Path) -> SourceFile:
    notes: list[str] = []
    encoding = detect_encoding(path, source.encoding, notes)
    head = first_lines(path, encoding)
    cutter = _FixedWidthSplitter(path.name, source, head[source.header_line or 0 :], is_utf8=encoding == "utf-8")
    head_rows = [(line, cutter.by_character(text)) for line, text in enumerate(head, start=1)]
    header = _header(head_rows, source, path.name)
    with closing(read_lines(path, encoding)) as lines:
        rows = body_rows(cutter.rows(lines, header.line), header, path.name, notes, ragged=False)
        part = spool(cutter.measured(rows), header.names, path.name, scratch)
    part.notes = [*notes, *cutter.findings(head_rows, header)]
    return part


def _header(head: Sequence[Row], source: Source, name: str) -> Header:
    """A header with the names of `positions`. A line is skipped if it is stated, or is plainly a header."""
    rows, line = [row for row in head if any(row[1])], source.header_line
    if not line and len(rows) > 1 and all(rows[0][1]):
        below = SampleRows((cells for _, cells in rows[1:SAMPLE_ROWS]), len(source.positions))
        if is_header(rows[0][1], below) and not below.alike(rows[0][1]):
            line = rows[0][0]
    named = source.model_copy(update={"column_names": list(source.positions), "header_line": line})
    return find_header(head, named, name)


def _usual_length(texts: Sequence[str]) -> int | None:
    """The length that nearly all lines have, in characters or in bytes, whichever more of them share."""
    measures = Counter(map(len, texts)), Counter(len(text.encode()) for text in texts)
    count = max(max(each.values(), default=0) for each in measures)
    lengths = {length for each in measures for length in each if each[length] == count}
    is_usual = len(lengths) == 1 and count >= max(2, min(len(texts) - 1, 0.9 * len(texts)))
    return lengths.pop() if is_usual else None


class _FixedWidthSplitter:
    """Cuts lines into cells, and notes the lines whose length suggests that their cells have moved."""

    def __init__(self, name: str, source: Source, head: Sequence[str], *, is_utf8: bool) -> None:
        self.name, self.positions, self.is_utf8 = name, source.positions, is_utf8
        self.slices = [slice(first - 1, last) for first, last in source.positions.values()]
        texts = [text.rstrip("\n") for text in head if text.strip()]
        texts = [text for text in texts if not starts_like_a_footer(text)] or texts
        self.usual_length = _usual_length(texts)
        self.sample = SampleRows(map(self.by_character, [*filter(str.isascii, texts)][:SAMPLE_ROWS]), len(self.slices))
        self.longest, self.last_text, self.last_line = 0, "", 0
        self.last_row: Row | None = None
        self.odd_lines: set[int] = set()
        self.odd_rows: list[int] = []

    def by_character(self, text: str) -> list[str]:
        return [text[place].strip(SPACES) for place in self.slices]

    def rows(self, lines: Iterable[str], header_line: int) -> Iterator[Row]:
        for line, text in enumerate(lines, start=1):
            self.last_line, self.last_text = line, text
            if line > header_line:
                yield line, self._cells(line, text.rstrip("\n"))

    def _cells(self, line: int, text: str) -> list[str]:
        if "\t" in text.rstrip():
            raise DataError(f"{self.name}, line {line:,}: a tab has no fixed width. Replace it with spaces.")
        cells, length = self.by_character(text), len(text)
        if self.is_utf8 and not text.isascii():
            # SAS and Stata pad to a number of bytes, and an accented letter has two.
            encoded = text.encode()
            by_byte = [encoded[place].decode(errors="ignore").strip(SPACES) for place in self.slices]
            if len(encoded) == self.usual_length:
                cells, length = by_byte, len(encoded)
            elif length != self.usual_length and self._may_be_meant(by_byte, cells):
                raise DataError(
                    f"{self.name}, line {line:,}: the positions may count bytes, of which an accented letter has "
                    "two. Pad all lines to one length, or export the file with a delimiter."
                )
        if starts_like_a_footer(text) and self.sample.unlike(cells) > self.sample.alike(cells):
            return [text.strip(), *[""] * (len(cells) - 1)]  # a remark pays no heed to the positions
        self.longest = max(self.longest, length)
        if self.usual_length and length != self.usual_length and self._is_odd(length, len(text.rstrip())):
            self.odd_lines.add(line)
        return cells

    def _may_be_meant(self, by_byte: Sequence[str], by_character: Sequence[str]) -> bool:
        """Whether counting bytes moves any cell that has no accent itself, and suits the columns no worse."""

        def fit(cells: Sequence[str]) -> int:
            pairs = zip(self.sample.columns, cells, strict=True)
            return sum(
                column.is_like(cell) + (len(cell) in column.lengths) for column, cell in pairs if column.has_digits
            )

        moves = any(one != other and other.isascii() for one, other in zip(by_byte, by_character, strict=True))
        return moves and fit(by_byte) >= fit(by_character)

    def _is_odd(self, length: int, trimmed: int) -> bool:
        """Whether a line's unusual length is suspect. Trimming is common, so a short one must end inside a cell."""
        if length > (self.usual_length or 0):
            return trimmed > (self.usual_length or 0)
        return any(place.start < length < place.stop for place in self.slices)

    def measured(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Pass on the data rows, and record the last one and those of unusual length."""
        for row in rows:
            self.last_row = row
            if row[0] in self.odd_lines:
                self.odd_rows.append(row[0])
            yield row

    def findings(self, head: Sequence[Row], header: Header) -> Iterator[str]:
        if not self.last_row:
            return
        if beyond := [name for name, (first, _) in self.positions.items() if first > self.longest]:
            raise PipelineError(
                f"The longest line of {self.name} has {count_of(self.longest, 'character')}, "
                f"so none reaches {', '.join(beyond)}. Correct `positions`."
            )
        if self.last_line == 1 and self.longest >= 2 * max(place.stop for place in self.slices):
            yield (
                f"{self.name} is one line of {self.longest:,} characters, and was read as one row. "
                "If it holds several records, export it with a line ending after each."
            )
        if self.odd_rows:
            yield (
                f"{self.name}: the usual length of {self.usual_length} characters is not that of "
                f"{count_of(len(self.odd_rows), 'line')}, first line {self.odd_rows[0]:,}. "
                "Check that the cells there are whole and at their `positions`."
            )
        if self.last_row[0] == self.last_line and len(self.last_text) < max(place.stop for place in self.slices):
            end = max(range(len(self.slices)), key=lambda position: self.slices[position].stop)
            last = self.last_line, self.last_row[1][: end + 1]
            yield from cut_short_notes(self.name, last, self.last_text, head, header)
