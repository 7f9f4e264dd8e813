"""Whether a row looks like the other rows of its table. This tells patients from headers, totals and stray text."""

import re
from collections.abc import Collection, Iterable, Sequence

VALUE = re.compile(r"[-+]?[.,]?\d[-+\d.,/: eET]*|\d\d?[- ]?[A-Za-z]{3}[- ]?\d{2,4}")
"""A number or a date."""

_NO_VALUE = re.compile(r"[\W_]*|\.[a-z]|\\n|[#<]?n\W?a\W?|nan|nat|null|none|missing|unknown|blank\(s\)", re.IGNORECASE)
_DIGIT = re.compile(r"\d")


def _shape(cell: str) -> str:
    """'SUM-12' and 'Ab-3' are both 'a-9'."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", cell))


class SampleColumn:
    def __init__(self, cells: Sequence[str]) -> None:
        self.cells = [cell for cell in cells if not _NO_VALUE.fullmatch(cell)]
        self.is_usually_filled = 10 * len(self.cells) >= 9 * len(cells) > 0
        self.distinct = set(self.cells)
        self.lengths = set(map(len, self.distinct))
        self._shapes = set(map(_shape, self.distinct))
        self.has_digits = 2 * sum(bool(_DIGIT.search(cell)) for cell in self.cells) > len(self.cells)
        self._has_values = any(map(VALUE.fullmatch, self.distinct))

    def has_shape_of(self, cell: str) -> bool:
        return _shape(cell) in self._shapes

    def is_like(self, cell: str) -> bool:
        """Whether a cell resembles the column. A plain word must occur in it, since all words have one shape."""
        if cell in self.distinct or (self._has_values and VALUE.fullmatch(cell)):
            return True
        return bool(_DIGIT.search(cell)) and self.has_shape_of(cell)

    def is_unlike(self, cell: str) -> bool:
        """Whether the cell is a word where the column has numbers, dates or codes with digits."""
        return self.has_digits and not (_NO_VALUE.fullmatch(cell) or VALUE.fullmatch(cell) or self.is_like(cell))


class SampleRows:
    """Some rows of a table, by column."""

    def __init__(self, rows: Iterable[Sequence[str]], width: int) -> None:
        padded = [[*cells[:width], *[""] * (width - len(cells))] for cells in rows]
        self.rows = len(padded)
        self.columns = [SampleColumn([cells[position] for cells in padded]) for position in range(width)]

    def alike(self, cells: Sequence[str]) -> int:
        return sum(column.is_like(cell) for column, cell in zip(self.columns, cells, strict=False))

    def unlike(self, cells: Sequence[str]) -> int:
        return sum(column.is_unlike(cell) for column, cell in zip(self.columns, cells, strict=False))

    def could_hold(self, cells: Sequence[str]) -> bool:
        """Whether the cells look like a whole row: most of the columns that can tell must say so."""
        telling = sum(column.is_usually_filled and column.has_digits for column in self.columns)
        alike = self.alike(cells)
        return alike > self.unlike(cells) and 2 * alike > telling


def is_header(cells: Sequence[str], below: SampleRows, expected: Collection[str] = ()) -> bool:
    """Whether a row is known to hold names: more of its cells stand out from the rows below than resemble them.

    `expected` holds those of its cells that the pipeline names as columns.
    """
    if not below.rows:
        return not any(map(VALUE.fullmatch, cells))
    years = {int(cell) for cell in cells if re.fullmatch(r"(18|19|20|21)\d\d", cell, re.ASCII)}
    # A table may have a column for each year.
    series = {str(year) for year in years if len(years) > 2 and not years.isdisjoint({year - 1, year + 1})}
    names = ["" if cell in series else cell for cell in cells]
    pairs = zip(below.columns, names, strict=False)
    apart = sum(column.is_unlike(cell) or (cell in expected and not column.is_like(cell)) for column, cell in pairs)
    return apart > below.alike(names)
