"""Turn the sheets of wide tables into one long table."""

import json
from collections.abc import Sequence
from pathlib import Path

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.popmort.grid import Grid, is_period, no_ages_error
from registry_surv.ingest.popmort.long import LongTable
from registry_surv.ingest.popmort.quantities import choose_quantity
from registry_surv.ingest.popmort.sexes import SEXES, named_in
from registry_surv.ingest.popmort.sheets import Readings
from registry_surv.ingest.popmort.wide import Value, WideReader
from registry_surv.ingest.popmort.words import STANDARD_WORDS, Words
from registry_surv.ingest.table import load_table
from registry_surv.spec.popmort import Popmort, PopmortColumns
from registry_surv.spec.source import Source
from registry_surv.sql import Database

_WARNINGS = {
    "age_reached": "is by the age reached in the year, which is on average half a year above the age at the last "
    "birthday. It is used as it is, which understates adults' mortality by about 5%.",
    "cohort": "speaks of cohorts or years of birth. It is read by calendar year, as a period table.",
}


def load_wide(db: Database, spec: Popmort, readings: Sequence[Readings], files: list[Path]) -> LongTable:
    import polars as pl

    words, notes = Words(spec.words) if spec.words else STANDARD_WORDS, list[str]()
    by_file = [_grids(file, spec, words, notes) for file in readings]
    grids = [grid for file in by_file for grid in file]
    quantity, wanted = choose_quantity(grids, spec, words)
    reader = WideReader(spec, words, notes)
    values = _with_periods(reader.read(grids, wanted), reader, spec)
    _check_every_file_is_used(by_file, reader, values)
    _check_one_value_a_key(values)
    if others := [grid.sheet.label for grid in grids if wanted(grid) == set() and "sheet" not in spec.select]:
        notes.append(f"Left out, for want of the heading that the other sheets have: {', '.join(others[:10])}.")
    if len(sexes := {value.sex for value in values}) == 1 and not (spec.files or spec.select):
        notes.append(f"The population table gives {sexes.pop()} values only. If it has more, set popmort.sex.")
    for kind, warning in _WARNINGS.items():
        if speaks := [keys for keys in reader.keys if any(words.occur(kind, text) for text in keys.block.above)]:
            notes.append(f"{speaks[0].sheet.label} {warning}")
    schema = dict.fromkeys(["sex", "year", "age", "place", *spec.match], pl.String) | {"_value": pl.Float64}
    rows = [
        (value.sex, "{}-{}".format(*value.period or ()), value.age, value.place, *value.further, value.number)
        for value in values
    ]
    raw = load_table(db, Source(), "raw_popmort", pl.DataFrame(rows, schema=schema, orient="row"))
    raw.notes += dict.fromkeys(notes)
    read: dict[str, object] = {"columns": PopmortColumns(**{quantity: "_value"}), "sex": None, "select": {}}
    headings = {text for value in values for text in (*value.headings, *value.stubs.values())}
    return LongTable(raw, spec.model_copy(update=read), origin="wide", read_from=tuple(files), headings=tuple(headings))


def _grids(readings: Readings, spec: Popmort, words: Words, notes: list[str]) -> list[Grid]:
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
    """As in a long table without a year column, `years` gives the years that a single table serves."""
    periods = {value.period for value in values}
    if len(periods) == 1 and spec.years and all(keys.period_source for keys in reader.keys):
        return [value._replace(period=spec.years) for value in values]
    if undated := next((value for value in values if value.period is None), None):
        raise PipelineError(
            f"No heading, title or name gives one year or period for {undated.place}. Name a column of years, as "
            "columns: {year: HEADING}, or give the years that a single table serves, as years: [2020, 2022]. "
            "Of several sheets or files, name each for its year, or keep some with select: {sheet: [NAME, NAME]}."
        )
    named = [keys.sheet.file.name for keys in reader.keys if keys.period_source == "file name"]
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
    """Say what tells two values of one key apart, since that is what the pipeline must choose by."""
    seen: dict[tuple[object, ...], Value] = {}
    for value in values:
        other = seen.setdefault((value.sex, value.period, value.age, value.further), value)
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
