"""Any table by age: each value takes its sex, period and quantity from the text around it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from registry_surv.codes import matching
from registry_surv.errors import DataError, PipelineError, suggest
from registry_surv.ingest.popmort.entries import MISSING, cell
from registry_surv.ingest.popmort.grid import Block, Grid
from registry_surv.ingest.popmort.keys import Keys, Period, keys_of_blocks
from registry_surv.ingest.popmort.labels import read_age
from registry_surv.ingest.popmort.numbers import decimal_mark, parsed
from registry_surv.ingest.popmort.words import Words, squeezed
from registry_surv.spec.popmort import Popmort
from registry_surv.spec.sex import Sex

_DASHES = ("-", "\u2013", "\u2014")
# Offices print a dash for "none". Only among the young can a whole population go a year without a death.
_MAY_HAVE_NO_DEATHS = range(1, 30)


class Value(NamedTuple):
    """One cell, with all that the sheet says of it."""

    sex: Sex
    period: Period | None
    age: str
    number: float | None
    place: str
    further: tuple[str, ...]
    """Its values of `match`."""
    headings: tuple[str, ...]
    stubs: dict[str, str]
    """Its other labels, under the name that `select` may use for each."""


@dataclass
class WideReader:
    """Reads the cells that have one of the wanted labels. It does not know which quantity they are."""

    spec: Popmort
    words: Words
    notes: list[str]
    keys: list[Keys] = field(default_factory=list)
    """Those of each block that gave values."""
    _selected: set[str] = field(default_factory=set)
    _passed_over: set[str] = field(default_factory=set)

    def read(self, grids: Sequence[Grid], wanted: Callable[[Grid], set[str] | None]) -> list[Value]:
        """`wanted` gives the labels of a sheet's wanted cells, or None for all of them."""
        values: list[Value] = []
        for grid in grids:
            values += self._sheet(grid, wanted(grid), grids)
        for name, labels in self.spec.select.items():
            if name not in self._selected:
                raise DataError(
                    f"No value of the population table has {name} {' or '.join(map(str, labels))}, which "
                    f"popmort.select asks for. {suggest(str(labels[0]) if labels else '', sorted(self._passed_over))}"
                )
        return values

    def _sheet(self, grid: Grid, wanted: set[str] | None, grids: Sequence[Grid]) -> Iterator[Value]:
        found: list[tuple[Value, str]] = []
        for block, keys in zip(
            grid.blocks, keys_of_blocks(grid, grids, self.spec, self.words, self.notes), strict=True
        ):
            if cells := list(self._block(grid, block, keys, wanted)):
                self.keys.append(keys)
                found += cells
        sheet = grid.sheet
        missing = MISSING | {mark.lower() for mark in self.spec.missing}
        # A workbook's true numbers arrive with a point, whatever the mark of those that it holds as text.
        mark: str = (sheet.delimiter and self.spec.decimal) or ""
        if not mark:
            others = (text for block in grid.blocks for line in block.lines for text in line.cells)
            texts = [text for _, text in found]
            stated = self.spec.decimal if any("," in text for text in texts) else None
            groups = sheet.delimiter not in (None, ",")
            mark = stated or decimal_mark(texts, others, sheet.label, points_may_group=groups)
        zeros = []
        for value, text in found:
            if text in _DASHES and (age := read_age(value.age, self.words)) and age[0] in _MAY_HAVE_NO_DEATHS:
                zeros.append(value.place)
                yield value._replace(number=0.0)
            else:
                yield value if text.lower() in missing else value._replace(number=parsed(text, mark, value.place))
        if zeros:
            self.notes.append(f"A dash at ages 1 to 29 is read as no deaths, first at {zeros[0]}.")

    def _block(self, grid: Grid, block: Block, keys: Keys, wanted: set[str] | None) -> Iterator[tuple[Value, str]]:
        around = [*block.captions, grid.sheet.name or ""]
        labels = {column: labels_of_column(headings) for column, headings in block.headings.items()}
        names = {at: headings[-1] if headings else f"column_{at + 1}" for at, headings in block.stub_names.items()}
        named = {name: _stub_called(name, block) for name in (*self.spec.select, *self.spec.match)}
        if absent := [name for name in self.spec.match if named[name] is None]:
            raise PipelineError(f"{grid.sheet.label} has no column '{absent[0]}'. {suggest(absent[0], names.values())}")
        headed = [column for column in labels if not (wanted or set()).isdisjoint(labels[column])]
        for place, row in block.lines:
            beside = {name: cell(row, at) for at, name in names.items()}
            whole_row = wanted is None or not wanted.isdisjoint(chain(beside.values(), around))
            columns = list(labels) if whole_row else headed
            for column in columns:
                source = block.ages[column]
                age, text = source if isinstance(source, str) else cell(row, source), cell(row, column)
                others = [*labels[column], *beside.values(), *around]
                if not (age or text) or self.words.is_one("total", age) or not self._is_selected(named, row, others):
                    continue
                where = f"{place}, column {_letters(column)}"
                if (key := keys.of(row, column, columns, where)) is not None:
                    further = tuple(cell(row, named[name]) for name in self.spec.match)
                    stubs = beside | {"section": " ".join(block.captions[-1:]), "sheet": grid.sheet.name or ""}
                    yield Value(*key, age, None, where, further, tuple(block.headings[column]), stubs), text

    def _is_selected(self, named: dict[str, int | None], row: list[str], others: list[str]) -> bool:
        """A name that is no column's stands for any label of the value: a heading, a section or the sheet."""
        for name, values in self.spec.select.items():
            labels = others if named[name] is None else [cell(row, named[name])]
            if not any(matching(value, labels) for value in values):
                if name not in self._selected:
                    self._passed_over.update(label for label in labels if label)
                return False
            self._selected.add(name)
        return True


def labels_of_column(headings: Iterable[str]) -> list[str]:
    """Each heading, and all as one, since a long heading may be typed over several rows."""
    texts = [text for text in headings if text]
    return [*texts, " ".join(texts)] if len(texts) > 1 else texts


def _stub_called(name: str, block: Block) -> int | None:
    return next((at for at, names in block.stub_names.items() if squeezed(name) in map(squeezed, names)), None)


def _letters(column: int) -> str:
    """A column's name in a spreadsheet."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
