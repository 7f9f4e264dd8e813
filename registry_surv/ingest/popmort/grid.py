"""Where things are on a sheet: the ages, the values, and the headings, stubs and captions that describe each value.

Headings stand above a column of values, stubs beside a row of them, and captions (titles and section lines) above a
block of rows. What they mean is for wide.py.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice, pairwise
from typing import NamedTuple

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.popmort.labels import named_in, periods_in, read_age, read_period, ungrouped_year
from registry_surv.ingest.popmort.sheets import MISSING, Row, Sheet, cell, marks_of
from registry_surv.ingest.popmort.words import Words, heading_key, mentions
from registry_surv.spec.popmort import OLDEST_AGE, Popmort


class Line(NamedTuple):
    place: str
    cells: Row


@dataclass
class Block:
    """Rows of values under the same headings and captions."""

    above: list[str]
    """All the text between the block before and this one."""
    titles: list[str]
    """That text without the lowest row of headings, which speaks of single columns."""
    captions: list[str]
    """Titles and section lines, also those of earlier blocks that still hold."""
    headings: dict[int, list[str]]
    """For each column of values, its cell in each row of headings, with merged cells repeated."""
    stub_names: dict[int, list[str]]
    ages: dict[int, int | str]
    """For each column of values, the column that has its ages or, with ages across, its age."""
    lines: list[Line] = field(default_factory=list)
    """The rows, with a stub that is written once repeated in those below it."""


def is_period(text: str, words: Words) -> bool:
    """Whether a cell is a year or a period, and nothing else."""
    return read_period(text, words) is not None and bool(periods_in(text, words))


def _filled(cells: Iterable[str]) -> list[str]:
    return [text for text in cells if text.lower() not in MISSING]


def _mostly(tests: Iterable[object], share: float = 0.5) -> bool:
    results = list(map(bool, tests))
    return sum(results) > share * len(results)


def _is_numbering(cells: Row) -> bool:
    """Whether a row only numbers the columns, as printed tables do under their headings."""
    numbers = [text.strip("()") for text in cells if text]
    return len(numbers) > 2 and any(numbers == [str(first + at) for at in range(len(numbers))] for first in (0, 1))


class Grid:
    """The layout of one sheet. `blocks` is empty if it has no table by age."""

    def __init__(self, sheet: Sheet, spec: Popmort, words: Words) -> None:
        self.sheet, self._spec, self._words = sheet, spec, words
        self._lines = [Line(*line) for line in sheet.rows_from(0)]
        del self._lines[max(len(self._lines) - (spec.footer_lines or 0), 0) :]
        stated_head = sum(map(any, islice(sheet.open_rows(), spec.header_line or 0)))
        self._head = {line.place for line in self._lines[:stated_head]}
        self._age_columns: list[int] = []
        self._age_line: Line | None = None
        self._values: list[int] = []
        self._stubs: list[int] = []
        across = max(self._lines[:100], key=lambda line: len(self._ages_across(line.cells)), default=None)
        width = len(self._ages_across(across.cells)) if across else 0
        lines = [line for line in self._lines if not _is_numbering(line.cells)]
        down = self._find_age_columns(lines)
        # A few values may look like ages by chance, so the longer run wins.
        if down and 2 * len({self._age(cell(line.cells, down[0])) for line in lines}) > width:
            self._lines, self._age_columns = lines, down
            self._sort_columns()
        elif across and width:
            self._age_line, self._values = across, self._ages_across(across.cells)
            self._values = [at for at in range(self._values[0], len(across.cells)) if self._is_age_heading(across, at)]
            self._stubs = list(range(self._values[0]))
        self.blocks = list(self._blocks()) if self._values else []

    def _age(self, text: str) -> float | None:
        span = read_age(text, self._words)
        return span[0] if span and 0 <= span[0] <= OLDEST_AGE and 2 * span[0] % 1 == 0 else None

    def _is_age_heading(self, line: Line, column: int) -> bool:
        """Whether a heading has a digit. So a damaged age is kept, to be reported, and a total is dropped."""
        return any(map(str.isdigit, line.cells[column]))

    def _rise_as_ages(self, texts: Iterable[str]) -> bool:
        ages = list(dict.fromkeys(age for age in map(self._age, texts) if age is not None))
        return len(ages) > 2 and all(0 < following - age <= 10 for age, following in pairwise(ages))

    def _ages_across(self, cells: Row) -> list[int]:
        columns = [at for at, text in enumerate(cells) if self._age(text) is not None]
        if len(columns) < 5 or not _mostly((self._age(text) is not None for text in _filled(cells[columns[0] :])), 0.8):
            return []
        in_words = _mostly(not marks_of(cells[at]) for at in columns)
        return columns if in_words or self._rise_as_ages(cells) else []

    def _names_above(self, lines: Sequence[Line], column: int) -> list[str]:
        """A column's headings. A cell that is alone on its row is a title."""
        rows = [line.cells for line in lines if sum(map(bool, line.cells)) > 1]
        return [text for row in rows if (text := cell(row, column))]

    def _find_age_columns(self, lines: list[Line]) -> list[int]:
        """The column of ages, and those that repeat it beside further tables."""
        named, headed, bare, headings = self._spec.columns.age, [], [], {}
        for column in range(max((len(line.cells) for line in lines), default=0)):
            texts = [cell(line.cells, column) for line in lines]
            start = next((at for at, text in enumerate(texts) if self._age(text) is not None), len(texts))
            ages = [text for text in dict.fromkeys(texts[start:]) if self._age(text) is not None]
            numbers = [text for text in set(texts[start:]) if marks_of(text) and self._age(text) is None]
            if len(ages) < 2 or 4 * len(numbers) > len(ages):
                continue
            names = headings[column] = self._names_above(lines[:start], column)
            rising = self._rise_as_ages(ages)
            if named:
                is_headed = any(mentions(name, named) for name in [*names, *filter(None, texts[:start][-1:])])
            else:
                is_headed = any(self._words.occur("age", name) or name.lower() == "x" for name in names)
                is_headed |= _mostly(not marks_of(text) for text in ages)
            if is_headed:
                headed.append((not rising, column))
            elif rising and not named:
                bare.append((column, ages))
        if headed:
            first = min(headed)[1]
            return [column for _, column in headed if headings[column][-1:] == headings[first][-1:]]
        # Without a heading, 1, 2, 3 may number the rows.
        if bare and all(ages == bare[0][1] and self._age(ages[0]) == 0 for _, ages in bare):
            return [column for column, _ in bare]
        return []

    def _sort_columns(self) -> None:
        """Tell the columns of values from the stubs, where ages run down."""
        spec, words, first_age = self._spec, self._words, self._age_columns[0]
        aged = [at for at, line in enumerate(self._lines) if self._age(cell(line.cells, first_age)) is not None]
        rows = [self._lines[at].cells for at in aged]
        keys = {heading_key(name) for name in (spec.columns.sex, spec.columns.year, *spec.match, *spec.select) if name}
        for column in range(max(map(len, rows))):
            texts = set(_filled(cell(row, column) for row in rows))
            if column in self._age_columns or not texts:
                continue
            names = self._names_above(self._lines[: aged[0]], column)
            is_whole = all(text.removesuffix(".0").isdigit() for text in texts)
            is_key = any(heading_key(name) in keys for name in names[-1:]) or (
                is_whole and (column < first_age or any(words.is_one("sex", name) for name in names[-1:]))
            )
            if any(words.is_one("year", name) for name in names[-1:]):
                is_key |= all(is_period(ungrouped_year(text), words) for text in texts)
            is_stub = is_key or not _mostly(map(marks_of, texts)) or _mostly(is_period(text, words) for text in texts)
            (self._stubs if is_stub else self._values).append(column)

    def _holds_values(self, line: Line) -> bool:
        if line.place in self._head:
            return False
        texts = _filled(cell(line.cells, column) for column in self._values)
        numbers = [text for text in texts if marks_of(text)]
        if self._age_line:
            repeats_ages = all(cell(line.cells, at) == self._age_line.cells[at] for at in self._values)
            is_heading = repeats_ages or all(is_period(text, self._words) for text in texts)
            return not is_heading and 2 * len(numbers) > len(texts) and (len(numbers) > 1 or any(line.cells[:1]))
        if any(self._age(cell(line.cells, column)) is not None for column in self._age_columns):
            return True
        # A row of values whose age is damaged, or written once for several rows, must not pass for a heading.
        is_heading = all(is_period(text, self._words) for text in texts) or _is_numbering(texts)
        is_heading |= self._spec.sex is not None and all(len(text) == 1 for text in texts)
        return not is_heading and 2 * len(numbers) > len(texts) and sum(map(bool, line.cells)) > 1

    def _blocks(self) -> Iterator[Block]:
        start = self._lines.index(self._age_line) + 1 if self._age_line else 0
        runs = groupby(enumerate(self._lines), lambda item: item[0] >= start and self._holds_values(item[1]))
        block, between = Block([], [], [], {}, {}, {}), list[Line]()
        for holds_values, run in runs:
            lines = [line for _, line in run]
            if not holds_values:
                between = lines
                continue
            block = self._described(
                block, between, width=Counter(len(line.cells) for line in lines).most_common(1)[0][0]
            )
            block.lines = list(self._with_stubs_repeated(lines))
            yield block

    def _described(self, before: Block, between: list[Line], width: int) -> Block:
        """A block with the headings and captions in the lines above it, and no rows yet."""
        rows = [line.cells for line in between]
        if self.sheet.delimiter == " ":  # spaces also split titles, and a heading of several words cannot be placed
            rows = [row if len(row) == width else [" ".join(row)] for row in rows]
        over = [at for at, row in enumerate(rows) if self._count_headings(row)]
        first = next((at for at in over if self._count_headings(rows[at]) > 1), over[-1] if over else len(rows))
        if before.headings and all(self._count_headings(row) < 2 for row in rows) and len(self._values) > 1:
            first = len(rows)
        is_heading = [at >= first and at in over and not self._is_section(row) for at, row in enumerate(rows)]
        heading_rows = [row for row, chosen in zip(rows, is_heading, strict=True) if chosen]
        captions = [text for row, chosen in zip(rows, is_heading, strict=True) if not chosen for text in row if text]
        # Sections nest: one new line replaces the innermost, and two the two innermost.
        kept = before.captions[: max(len(before.captions) - len(captions), 0)]
        above = [text for row in rows for text in row if text]
        lowest = heading_rows[-1] if heading_rows else None
        titles = [text for row in rows if row is not lowest for text in row if text]
        corners = [cell(lowest or [], column) for column in (*self._stubs, *self._age_columns)]
        if len(keys := [text for text in corners if self._is_key(text)]) == 1:
            titles += keys  # as in 'Men, 2020, 2021'
        if before.headings and not heading_rows:
            return Block(above, titles, kept + captions, before.headings, before.stub_names, before.ages)
        last_heading = max((at for row in heading_rows for at, text in enumerate(row) if text), default=-1)
        if self.sheet.delimiter and heading_rows and max(map(len, heading_rows)) <= self._values[-1] > last_heading:
            raise DataError(f"{between[-1].place}: the header has fewer cells than the rows below it. Mend it.")
        names = {column: [text for row in rows[first:] if (text := cell(row, column))] for column in self._stubs}
        return Block(above, titles, kept + captions, self._spread(heading_rows), names, self._ages_of_columns())

    def _ages_of_columns(self) -> dict[int, int | str]:
        if self._age_line:
            return {column: self._age_line.cells[column] for column in self._values}
        first = self._age_columns[0]
        return {column: max((at for at in self._age_columns if at < column), default=first) for column in self._values}

    def _is_key(self, text: str) -> bool:
        return is_period(text, self._words) or (len(text.split()) < 4 and named_in(text, self._words) is not None)

    def _heading_cells(self, row: Row) -> Row:
        """A row without the headings of the stubs. A sex or a period there starts a heading of the values."""
        keys = {*self._stubs, *self._age_columns}
        return [text if at not in keys or self._is_key(text) else "" for at, text in enumerate(row)]

    def _count_headings(self, row: Row) -> int:
        cells = self._heading_cells(row)
        return sum(map(bool, cells)) if any(cells[self._values[0] :]) else 0

    def _is_section(self, row: Row) -> bool:
        texts = [text for text in row if text]
        return len(texts) == 1 and self._is_key(texts[0])

    def _spread(self, rows: list[Row]) -> dict[int, list[str]]:
        """Each column's headings, with a merged cell repeated up to the next cell in its row or in a row above."""
        width = self._values[-1] + 1
        rows = [[*self._heading_cells(row), *[""] * width][:width] for row in rows]
        groups = self._repeating_groups(rows[-1]) if rows else []
        spread, ends = [], set[int]()
        for row in rows:
            within = [[text for text in row[start:end] if text] for start, end in groups]
            if groups and all(len(texts) == 1 for texts in within) and not any(row[: groups[0][0]]):
                # A heading may also be typed over the middle of its columns.
                starts = {start: texts[0] for (start, _), texts in zip(groups, within, strict=True)}
                row = [starts.get(column, "") for column in range(width)]
            held, cells = "", []
            for column, text in enumerate(row):
                held = text or ("" if column in ends else held)
                cells.append(held)
            ends |= {column for column, text in enumerate(row) if text}
            spread.append(cells)
        return {column: [cells[column] for cells in spread] for column in self._values}

    def _repeating_groups(self, lowest: Row) -> list[tuple[int, int]]:
        """The spans over which the lowest headings repeat, as in lx qx ex, lx qx ex."""
        starts = [column for column in self._values if lowest[column] == lowest[self._values[0]]]
        groups = list(pairwise([*starts, len(lowest)]))
        alike = {tuple(filter(None, lowest[start:end])) for start, end in groups}
        return groups if len(groups) > 1 and len(alike) == 1 else []

    def _with_stubs_repeated(self, lines: list[Line]) -> Iterator[Line]:
        leading = sorted(column for column in (*self._stubs, *self._age_columns[:1]) if column < self._values[0])
        usual = Counter(len(line.cells) for line in lines).most_common(1)[0][0]
        before: Row = []
        for place, cells in lines:
            # In a text file, a lost or split cell would put a value under another heading.
            if self.sheet.delimiter and (len(cells) <= self._values[-1] or any(cells[usual:])):
                raise DataError(f"{place} has {len(cells)} cells, and other rows have {usual}. Mend the line.")
            row = list(cells)
            for at, column in enumerate(leading):
                # An age is a repeat only if a stub to the right of it tells the rows apart.
                if column not in self._age_columns or any(cells[later] for later in leading[at + 1 :]):
                    row[column] = row[column] or cell(before, column)
            before = row
            yield Line(place, row)


def no_ages_error(name: str, spec: Popmort) -> PipelineError:
    named = f" called '{spec.columns.age}'" if spec.columns.age else ""
    return PipelineError(
        f"{name} has no column or row of ages{named} with plain numbers beside it. "
        "Name the column of ages by its heading, as columns: {age: HEADING}. If a word follows each age, give it as "
        "words: {age_unit: WORD}. Check too that the file has the values, with no sign such as % after them."
    )


def labels_of_column(headings: Iterable[str]) -> list[str]:
    """Each heading, and all as one, since a long heading may be typed over several rows."""
    texts = [text for text in headings if text]
    return [*texts, " ".join(texts)] if len(texts) > 1 else texts
