"""A life table as sheets of text cells: opening them, reading their numbers, and what all their readers share."""

import html
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from registry_surv.codes import code_key
from registry_surv.errors import DataError
from registry_surv.ingest.column_types import DIGIT_GAPS, number_regex
from registry_surv.ingest.files import format_of
from registry_surv.ingest.popmort.labels import read_age
from registry_surv.ingest.raw_table import RawTable
from registry_surv.ingest.text.decoding import SPACES, detect_encoding, read_lines, split_rows
from registry_surv.ingest.text.layout import extent
from registry_surv.spec.source import Sex, Source
from registry_surv.sql import identifier, literal

Row = list[str]
HEAD_ROWS = 15
MISSING = {"", ".", ":", "-", "..", "...", "/", "x", "na", "n/a", "#n/a", "nan", "null", "\u2013", "\u2014", "\u2026"}
# Eurostat puts flag letters after a value, with or without a space, and after its mark for missing.
_VALUE = re.compile(r"(:|-?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?)\s*[bcdefnprsuz]{0,4}")
_SEX_WORDS: dict[Sex, str] = {"female": r"females?|weiblich", "male": r"males?|m.{1,2}nnlich"}

SheetSets = list[list["Sheet"]]
"""The ways to read one file, the likeliest first: a workbook's sheets, or a text as split at each likely delimiter."""

_UNGAPPED = str.maketrans({"\u2212": "-"} | dict.fromkeys(DIGIT_GAPS))
_FLAG = r"\s*(?:\*+|\(?[bcdefnprsuz]{1,3}\)?)?"
_PATTERNS = {mark: re.compile(f"((?a:{number_regex(mark)})){_FLAG}") for mark in ".,"}


class WrongTableError(DataError):
    """The file is understood, and holds something other than period mortality by sex."""


class Entry(NamedTuple):
    """One sex, period and age. The period and the age are still as the file writes them."""

    sex: Sex
    year: str
    age: str
    qx: float | None
    rate: float | None
    place: str
    geo: str | None = None
    group: str | None = None


@dataclass
class Sheet:
    """A text file or a worksheet, as trimmed cells."""

    file: Path
    name: str | None
    open_rows: Callable[[], Iterable[Row]]
    delimiter: str | None = None
    """What a text file was split at."""
    sex: Sex | None = None
    """The sex that the pipeline file gives for this file."""
    select: Mapping[str, Sequence[int | str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    is_alone: bool = False
    """Whether its file holds one block of values and no other."""

    @property
    def label(self) -> str:
        return self.file.name if self.name is None else f"{self.file.name} sheet {self.name}"

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.open_rows(), HEAD_ROWS))

    def find_header(self, is_header: Callable[[Row], bool]) -> int | None:
        """The position of the first row near the top that, in lower case, passes the test."""
        return next((at for at, row in enumerate(self.head) if is_header([cell.lower() for cell in row])), None)

    def title(self, header: int) -> str:
        """All the text above the header."""
        return " ".join(cell for row in self.head[:header] for cell in row if cell)

    def rows_from(self, start: int) -> Iterator[tuple[str, Row]]:
        """Each row that is not blank, with its place for messages."""
        where = f"{self.label} {'line' if self.delimiter else 'row'}"
        for number, row in enumerate(islice(self.open_rows(), start, None), start + 1):
            if any(row):
                yield f"{where} {number}", row

    def sex_from_name_note(self, sex: Sex) -> str:
        return f"{self.file.name} does not say which sex it is for; from its name, it is read as {sex}."

    def only_sex(self, title: str) -> Sex:
        """The sex of a table that holds one: from its title, the pipeline file or the file's name."""
        titled = sex_in(title)
        if titled and self.sex and titled != self.sex:
            raise WrongTableError(f"{self.file.name} is given as the {self.sex} file, but its title says {titled}.")
        if not titled and re.search(r"\), total\b|total population:|both sexes", title.lower()):
            raise WrongTableError(
                f"{self.file.name} is for both sexes together. Use the files for males and for females."
            )
        if sex := titled or self.sex:
            return sex
        name = self.file.name.lower().replace("mltper", " male ").replace("fltper", " female ")
        if sex := sex_in(name):
            self.notes.append(self.sex_from_name_note(sex))
            return sex
        raise DataError(
            f"{self.file.name} does not say which sex it is for. "
            "Give it in popmort.files, as {male: FILE, female: FILE}."
        )


def sex_in(text: str) -> Sex | None:
    """The one sex that a text names, as a whole word."""
    named = [sex for sex, words in _SEX_WORDS.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", text.lower())]
    return named[0] if len(named) == 1 else None


def cell(row: Row, column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""


def number(row: Row, column: int | None, place: str) -> float | None:
    """The number in a cell, with a decimal point or comma, or None where the publisher marks it as missing."""
    text = cell(row, column).lower()
    if text in MISSING:
        return None
    if not (found := _VALUE.fullmatch(text)):
        raise DataError(f"{place}: '{text[:40]}' is not a number.")
    return None if found[1] == ":" else float(found[1].replace(",", "."))


def is_number(text: str) -> bool:
    return _VALUE.fullmatch(text.lower()) is not None


def is_data(row: Row, column: int = 0) -> bool:
    """Whether a row has an age, a year or values, as notes and headers do not. A damaged label must not hide a row."""
    return read_age(cell(row, column)) is not None or sum(map(is_number, row)) >= 2


def check_width(row: Row, header: Row, place: str) -> None:
    """Refuse a row whose cells may have moved: a lost or split cell would put another quantity under qx."""
    width, expected = extent(row), extent(header)
    if width > expected or len(row) < expected:
        raise DataError(f"{place} has {width} values under a header of {expected}. Download the file again.")


def open_sheets(file: Path, source: Source) -> SheetSets:
    """The candidate ways to read a file as sheets; none for a format with typed columns."""
    match format_of(file):
        case "workbook":
            from registry_surv.ingest.formats.workbook import sheet_grids

            grids = sheet_grids(file, source.sheet).items()
            return [[Sheet(file, name, [list(map(unescaped, row)) for row in rows].copy) for name, rows in grids]]
        case "text":
            encoding = detect_encoding(file, source.encoding)
            delimiters = [source.delimiter] if source.delimiter else _likely_delimiters(file, encoding)
            return [[Sheet(file, None, partial(_text_rows, file, encoding, mark), mark)] for mark in delimiters]
    return []


def _likely_delimiters(file: Path, encoding: str) -> list[str]:
    """Commas come late, since they are also decimal marks and Eurostat's separator within a key."""
    lines = [line for line in islice(read_lines(file, encoding), 4 * HEAD_ROWS) if line.strip()]
    return [mark for mark in "\t;|, " if 2 * sum(mark in line for line in lines) > len(lines)]


def _text_rows(file: Path, encoding: str, delimiter: str) -> Iterator[Row]:
    lines = (line.replace("\u00a0", " ") for line in read_lines(file, encoding))
    return (list(map(unescaped, cells)) for _, cells in split_rows(lines, delimiter, file.name))


def unescaped(text: str) -> str:
    """A cell without the HTML entities that a web page's export leaves in it, even those that were escaped twice."""
    return html.unescape(html.unescape(text)).strip(SPACES) if "&" in text else text


def unescape_table(raw: RawTable) -> RawTable:
    table = identifier(raw.name)
    for column in (identifier(name) for name, type_ in raw.columns.items() if type_ == "VARCHAR"):
        texts = raw.db.execute(f"SELECT DISTINCT {column} FROM {table} WHERE contains({column}, '&')").fetchall()
        if cases := " ".join(f"WHEN {literal(text)} THEN {literal(unescaped(text) or None)}" for (text,) in texts):
            raw.db.execute(f"UPDATE {table} SET {column} = CASE {column} {cases} ELSE {column} END")
    return raw


def as_sheet(raw: RawTable) -> Sheet:
    """A frame or a typed file, with its header as the first row and value labels in place of their codes."""
    texts = ", ".join(f"coalesce({identifier(column)}::VARCHAR, '')" for column in raw.columns)
    rows = [
        list(row) for row in raw.db.execute(f"SELECT {texts} FROM {identifier(raw.name)} ORDER BY rowid").fetchall()
    ]
    for at, column in enumerate(raw.columns):
        if labels := {code_key(code): label for code, label in raw.labels.get(column, {}).items()}:
            for row in rows:
                row[at] = labels.get(code_key(row[at]), row[at])
    return Sheet(raw.files[0] if raw.files else Path("the population table"), None, [list(raw.columns), *rows].copy)


@lru_cache(maxsize=20_000)
def marks_of(text: str) -> frozenset[str]:
    """The decimal marks with which a cell is a number."""
    return frozenset(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text))


def decimal_mark(values: Iterable[str], others: Iterable[str], name: str, *, points_may_group: bool) -> str:
    """The mark that the values prove or, where they are all like 1.234, that the other cells of the sheet prove."""
    texts = set(values)
    for cells in (texts, others):
        proofs = [next(iter(marks)) for marks in map(marks_of, cells) if len(marks) == 1]
        if proofs and (cells is texts or len(set(proofs)) == 1):
            return max(".,", key=proofs.count)
    doubtful = sorted(text for text in texts if marks_of(text) and ("," in text or (points_may_group and "." in text)))
    if doubtful:
        raise DataError(
            f"{name} has numbers such as {doubtful[0]}, where the mark may be decimal or may group thousands. "
            "Set popmort.decimal to point or comma."
        )
    return "."


def parse_number(text: str, mark: str, place: str) -> float:
    if not (found := _PATTERNS[mark].fullmatch(text)):
        cause = f" with a decimal {'point' if mark == '.' else 'comma'}" if marks_of(text) else ""
        raise DataError(f"{place}: '{text[:40]}' is not a number{cause}. Mend it, or list it in popmort.missing.")
    return float(found[1].translate(_UNGAPPED).replace("," if mark == "." else ".", "").replace(",", "."))
