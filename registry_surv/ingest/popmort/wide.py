"""From wide tables to one long table: each value takes its sex, period and quantity from the text around it."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import polars as pl

from registry_surv.codes import matching
from registry_surv.errors import DataError, PipelineError, did_you_mean, suggest
from registry_surv.ingest.popmort.block_keys import BlockKeys, Period, keys_of_blocks
from registry_surv.ingest.popmort.grid import Block, Grid, is_period, labels_of_column, no_ages_error
from registry_surv.ingest.popmort.labels import SEXES, named_in, read_age
from registry_surv.ingest.popmort.long import LongTable, UnknownQuantityError
from registry_surv.ingest.popmort.sheets import MISSING, SheetSets, cell, decimal_mark, parse_number
from registry_surv.ingest.popmort.words import STANDARD_WORDS, Words, heading_key, mentions, tokens
from registry_surv.ingest.table import load_table
from registry_surv.spec.popmort import QUANTITIES, Popmort, PopmortColumns, Quantity
from registry_surv.spec.source import Sex, Source
from registry_surv.sql import Database

_DASHES = ("-", "\u2013", "\u2014")
# Offices print a dash for "none". Only among the young can a whole population go a year without a death.
_MAY_HAVE_NO_DEATHS = range(1, 30)

_WARNINGS = {
    "age_reached": "is by the age reached in the year, which is on average half a year above the age at the last "
    "birthday. It is used as it is, which understates adults' mortality by about 5%.",
    "cohort": "speaks of cohorts or years of birth. It is read by calendar year, as a period table.",
}

LabelChooser = Callable[[Grid], set[str] | None]
"""The labels of a sheet's wanted values, or None if all are wanted."""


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

    @property
    def key(self) -> tuple[object, ...]:
        return self.sex, self.period, self.age, self.further

    @property
    def labels(self) -> list[str]:
        return [*self.headings, *self.stubs.values()]


@dataclass
class WideReader:
    """Reads the cells that have one of the wanted labels. It does not know which quantity they are."""

    spec: Popmort
    words: Words
    notes: list[str]
    keys: list[BlockKeys] = field(default_factory=list)
    """Those of each block that gave values."""
    _sexes_from_names: set[Sex] = field(default_factory=set)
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
        for keys in keys_of_blocks(grid, grids, self.spec, self.words, self.notes, self._sexes_from_names):
            if cells := list(self._block(grid, keys.block, keys, wanted)):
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
                yield value if text.lower() in missing else value._replace(number=parse_number(text, mark, value.place))
        if zeros:
            self.notes.append(f"A dash at ages 1 to 29 is read as no deaths, first at {zeros[0]}.")

    def _block(self, grid: Grid, block: Block, keys: BlockKeys, wanted: set[str] | None) -> Iterator[tuple[Value, str]]:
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
        """Whether a value meets `select`. A key that names no column may match a heading, a section or the sheet."""
        for name, values in self.spec.select.items():
            labels = others if named[name] is None else [cell(row, named[name])]
            if not any(matching(value, labels) for value in values):
                if name not in self._selected:
                    self._passed_over.update(label for label in labels if label)
                return False
            self._selected.add(name)
        return True


def _stub_called(name: str, block: Block) -> int | None:
    return next((at for at, names in block.stub_names.items() if heading_key(name) in map(heading_key, names)), None)


def _letters(column: int) -> str:
    """A column's name in a spreadsheet."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def load_wide(db: Database, spec: Popmort, readings: Sequence[SheetSets], files: list[Path]) -> LongTable:
    words, notes = Words(spec.words) if spec.words else STANDARD_WORDS, list[str]()
    by_file = [_grids(file, spec, words, notes) for file in readings]
    grids = [grid for file in by_file for grid in file]
    quantity, wanted = choose_quantity(grids, spec, words)
    reader = WideReader(spec, words, notes)
    values = reader.read(grids, wanted)
    rates = _rates_beside(values, grids if quantity != "rate" else [], spec, words)
    values = _with_periods(values, reader, spec)
    _check_every_file_is_used(by_file, reader, values)
    _check_one_value_a_key(values)
    if others := [grid.sheet.label for grid in grids if wanted(grid) == set() and "sheet" not in spec.select]:
        notes.append(f"Left out, for want of the heading that the other sheets have: {', '.join(others[:10])}.")
    if len(sexes := {value.sex for value in values}) == 1 and not (spec.files or spec.select):
        notes.append(f"The population table gives {sexes.pop()} values only. If it has more, set popmort.sex.")
    for kind, warning in _WARNINGS.items():
        if speaks := [keys for keys in reader.keys if any(words.occur(kind, text) for text in keys.block.above)]:
            notes.append(f"{speaks[0].sheet.label} {warning}")
    schema = dict.fromkeys(["sex", "year", "age", "place", *spec.match], pl.String) | dict.fromkeys(
        ["_value", "_mx"], pl.Float64
    )
    rows = [
        (
            value.sex,
            "{}-{}".format(*value.period or ()),
            value.age,
            value.place,
            *value.further,
            value.number,
            rate and rate.number,
        )
        for value, rate in zip(values, rates, strict=True)
    ]
    raw = load_table(db, Source(), "raw_popmort", pl.DataFrame(rows, schema=schema, orient="row"))
    raw.notes += dict.fromkeys(notes)
    read: dict[str, object] = {"columns": PopmortColumns(**{quantity: "_value"}), "sex": None, "select": {}}
    headings, rate_headings = (
        tuple({text for value in own if value for text in value.labels}) for own in (values, rates)
    )
    return LongTable(raw, spec.model_copy(update=read), None, "wide", tuple(files), headings, rate_headings)


def _rates_beside(values: list[Value], grids: Sequence[Grid], spec: Popmort, words: Words) -> list[Value | None]:
    """The death rate that the table gives with each probability, if it gives just one."""
    found: dict[tuple[object, ...], list[Value]] = defaultdict(list)
    wanted, taken = _in_words("rate", words), {value.place for value in values}
    with suppress(DataError, PipelineError):  # the pipeline did not ask for them, so they are no reason to stop
        for rate in WideReader(spec, words, []).read([grid for grid in grids if wanted(grid)], wanted):
            found[rate.key] += [rate] * (rate.place not in taken)
    return [own[0] if len(own := found[value.key]) == 1 else None for value in values]


def _grids(readings: SheetSets, spec: Popmort, words: Words, notes: list[str]) -> list[Grid]:
    """The sheets of a file that have a table by age."""
    for sheets in readings:
        if grids := [grid for sheet in sheets if (grid := Grid(sheet, spec, words)).blocks]:
            for grid in grids:
                grid.sheet.is_alone = len(grids) == 1 and len(grid.blocks) == 1
            read = {grid.sheet.name for grid in grids}
            for sheet in sheets:
                name = sheet.name or ""
                if sheet.name not in read and (is_period(name, words) or named_in(name, words) in SEXES):
                    notes.append(f"{sheet.label} is left out: it has no ages with values beside them.")
            return grids
    raise no_ages_error(readings[0][0].file.name, spec)


def _with_periods(values: list[Value], reader: WideReader, spec: Popmort) -> list[Value]:
    """The values, each with a period. `years` gives that of a single table which does not state one."""
    periods = {value.period for value in values}
    if len(periods) == 1 and spec.years and all(keys.period_source for keys in reader.keys):
        return [value._replace(period=spec.years) for value in values]
    if undated := next((value for value in values if value.period is None), None):
        raise PipelineError(
            f"No heading, title or name gives one year or period for {undated.place}. Name a column of years, as "
            "columns: {year: HEADING}, or give the years that a single table serves, as years: [2020, 2022]. "
            "Of several sheets or files, name each for its year, or keep some with select: {sheet: [NAME, NAME]}."
        )
    named = [keys.sheet.file.name for keys in reader.keys if keys.period_source == "file_name"]
    if named and len(periods) == 1:
        reader.notes.append(f"{named[0]} does not say which years it is for, so they are read from its name.")
    return values


def _check_every_file_is_used(by_file: list[list[Grid]], reader: WideReader, values: list[Value]) -> None:
    used = {id(keys.sheet) for keys in reader.keys}
    for grids in by_file:
        sheet = grids[0].sheet
        if any(id(grid.sheet) in used for grid in grids):
            continue
        if sheet.sex:
            raise DataError(f"{sheet.file.name} is given as the {sheet.sex} file, but has no such values for that sex.")
        if not values:
            raise DataError(
                f"{sheet.file.name} has no values for men or for women, only for both sexes together. "
                "Download the table by sex."
            )
        if not reader.spec.select:
            reader.notes.append(f"{sheet.file.name} is left out: it has no such values for men or for women.")


def _check_one_value_a_key(values: list[Value]) -> None:
    """Refuse two values for one sex, period and age, and name the label by which to choose between them."""
    seen: dict[tuple[object, ...], Value] = {}
    for value in values:
        other = seen.setdefault(value.key, value)
        if other is value:
            continue
        stubs = [(name, text) for name, text in other.stubs.items() if value.stubs.get(name) != text]
        stubs.sort(key=lambda stub: stub[1].isdigit())  # a name says more than its code
        headings = [text for text in other.headings if text and text not in value.headings]
        if stubs:
            advice = f"Keep one, as select: {{{_quoted(stubs[0][0])}: {_quoted(stubs[0][1])}}}, or use popmort.match."
        elif headings:
            advice = (
                f"Name one quantity, as columns: {{qx: {_quoted(headings[-1])}}}, one population, as select: "
                f"{{heading: {_quoted(headings[0])}}}, or the sexes, as sex: {{male: LABEL, female: LABEL}}."
            )
        else:
            advice = "Nothing tells them apart. Remove one, or write its sex or year above it."
        raise DataError(
            f"The population table has two values for {value.sex}, age {value.age}, in the same years: "
            f"at {other.place} and at {value.place}.\n{advice}"
        )


def _quoted(text: str) -> str:
    return json.dumps(" ".join(text.split()), ensure_ascii=False)


def choose_quantity(grids: Sequence[Grid], spec: Popmort, words: Words) -> tuple[Quantity, LabelChooser]:
    """The quantity that a wide table holds, and how to pick its values. Only words decide, never a position."""
    for quantity in QUANTITIES:
        if heading := getattr(spec.columns, quantity):
            wanted = labelled(heading, words)
            if not any(map(wanted, grids)):
                known = _measures(grids, words)
                advice = did_you_mean(heading, known) or _advice(grids, words)
                raise PipelineError(f"{grids[0].sheet.file.name} has no values headed '{heading}'. {advice}")
            return quantity, wanted
    for quantity in [spec.quantity] if spec.quantity else QUANTITIES:
        if any(map(wanted := _in_words(quantity, words), grids)):
            return quantity, wanted
    if spec.quantity:
        if other := next((other for other in QUANTITIES if any(map(_in_words(other, words), grids))), None):
            raise PipelineError(
                f"popmort.quantity is {spec.quantity}, but a heading in {grids[0].sheet.file.name} says {other}. "
                f"Leave the key out, or name the values that are {spec.quantity} in popmort.columns."
            )
        return spec.quantity, lambda _: None
    raise UnknownQuantityError(f"Say what {grids[0].sheet.file.name} holds. {_advice(grids, words)}")


def _labels(grid: Grid) -> list[str]:
    headings = [text for block in grid.blocks for texts in block.headings.values() for text in labels_of_column(texts)]
    stubs = [cell(line.cells, at) for block in grid.blocks for at in block.stub_names for line in block.lines]
    return [text for text in dict.fromkeys(headings + stubs) if text]


def _captions(grid: Grid) -> list[str]:
    return [*dict.fromkeys(text for block in grid.blocks for text in block.captions), grid.sheet.name or ""]


def _without_keys(label: str, words: Words) -> str:
    """'qx' for 'qx_male_2020'."""
    kept = (word for word in tokens(label) if not is_period(word, words) and not named_in(word, words))
    return " ".join(kept)


def _closest(labels: list[str], *tests: Callable[[str], bool]) -> set[str]:
    return next((found for test in tests if (found := set(filter(test, labels)))), set())


def labelled(heading: str, words: Words) -> Callable[[Grid], set[str]]:
    """A function that finds a sheet's labels for a heading: exact matches first, so that lx is not taken for Lx."""
    tests = (
        lambda label: label == heading,
        lambda label: heading_key(heading) in (heading_key(label), heading_key(_without_keys(label, words))),
        lambda label: mentions(label, heading),
    )
    return lambda grid: _closest(_labels(grid), *tests) or _closest(_captions(grid), *tests)


def _in_words(quantity: Quantity, words: Words) -> Callable[[Grid], set[str]]:
    def is_named(label: str) -> bool:
        bare = _without_keys(label, words)
        return bare == quantity or (quantity != "prob" and words.is_one(quantity, bare))

    def has_words(label: str) -> bool:
        return quantity != "prob" and words.occur(quantity, label)

    def is_caption(label: str) -> bool:
        return is_named(re.split(r", | \(", label)[0])

    # A title may speak of a quantity that the table does not hold, so a caption must be the name, with at most a unit.
    return lambda grid: _closest(_labels(grid), is_named, has_words) or _closest(_captions(grid), is_caption)


def _measures(grids: Sequence[Grid], words: Words) -> list[str]:
    """The headings that may name a quantity."""
    texts = (text for grid in grids for block in grid.blocks for texts in block.headings.values() for text in texts)
    return [
        " ".join(text.split())
        for text in dict.fromkeys(texts)
        if _without_keys(text, words) and not read_age(text, words) and not is_period(text, words)
    ]


def _advice(grids: Sequence[Grid], words: Words) -> str:
    measures = _measures(grids, words)
    scale = words.scale_in([*measures, *_captions(grids[0])])
    per = f"It speaks of values per {scale:,}; for those add per: {scale}." if scale else ""
    listed = ", ".join(json.dumps(text[:80], ensure_ascii=False) for text in measures[:20])
    headed = f"If it has several quantities, name one by its heading, as columns: {{qx: HEADING}}, from {listed}.\n"
    return (
        "Its values may be qx (the probability of dying in the year), prob (of surviving it) or rate (deaths per "
        f"person-year).\n{headed if measures else ''}If all its values are one quantity, write quantity: qx, "
        f"quantity: prob or quantity: rate.\n{per or 'For values per 1,000 or 100,000, add per: 1000 or per: 100000.'}"
    )
