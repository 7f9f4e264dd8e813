"""What the national readers share: a sheet of text cells in, entries of a long table out."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from registry_surv.errors import DataError
from registry_surv.ingest.popmort.labels import read_age
from registry_surv.spec.sex import Sex

Row = list[str]
HEAD_ROWS = 15
MISSING = {"", ".", ":", "-", "..", "...", "/", "x", "na", "n/a", "#n/a", "nan", "null", "\u2013", "\u2014", "\u2026"}
# Eurostat puts flag letters after a value, with or without a space, and after its mark for missing.
_VALUE = re.compile(r"(:|-?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]{1,2})?)\s*[bcdefnprsuz]{0,4}")
_SEX_WORDS: dict[Sex, str] = {"female": r"females?|weiblich", "male": r"males?|m.{1,2}nnlich"}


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

    def only_sex(self, title: str) -> Sex:
        """The sex of a table that holds one: from its title, the pipeline file or the file's name."""
        titled = sex_in(title)
        if titled and self.sex and titled != self.sex:
            raise DataError(f"{self.file.name} is given as the {self.sex} file, but its title says {titled}.")
        if not titled and re.search(r"\), total\b|total population:|both sexes", title.lower()):
            raise DataError(f"{self.file.name} is for both sexes together. Use the files for males and for females.")
        if sex := titled or self.sex:
            return sex
        name = self.file.name.lower().replace("mltper", " male ").replace("fltper", " female ")
        if sex := sex_in(name):
            self.notes.append(f"{self.file.name} does not say which sex it is for; from its name, it is read as {sex}.")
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
    width, expected = (max((at + 1 for at, text in enumerate(cells) if text), default=0) for cells in (row, header))
    if width > expected or len(row) < expected:
        raise DataError(f"{place} has {width} values under a header of {expected}. Download the file again.")
