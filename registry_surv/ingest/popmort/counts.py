"""A table of counts as long tables. The readers of `popmort` take its counts for rates."""

from collections.abc import Iterator
from itertools import islice

from registry_surv.errors import PipelineError
from registry_surv.ingest.files import find_files
from registry_surv.ingest.popmort.long import LongTable
from registry_surv.ingest.popmort.sheets import Row, open_sheets
from registry_surv.ingest.popmort.sources import HEADER_WITHIN, load_long_tables
from registry_surv.ingest.popmort.words import heading_key
from registry_surv.ingest.table import load_table
from registry_surv.spec.counts import Counted, CountTable
from registry_surv.spec.popmort import Popmort, PopmortColumns
from registry_surv.sql import Database

_HEADINGS: dict[Counted, tuple[str, ...]] = {
    "population": ("person_years", "pyrs", "population", "pop", "persons_at_risk", "count", "n", "obs_value", "value"),
    "deaths": ("deaths", "count", "n", "obs_value", "value"),
}


def load_count_tables(db: Database, spec: CountTable, counted: Counted, frame: object = None) -> list[LongTable]:
    if frame is None and not (spec.path or spec.files):
        raise PipelineError("give a path, or files for each sex.")
    shared = {key: getattr(spec, key) for key in CountTable.model_fields.keys() & Popmort.model_fields.keys()}
    reading = Popmort(quantity="rate").model_copy(update=shared | {"columns": PopmortColumns()})
    heading = spec.columns.count or _usual_heading(list(_first_rows(db, reading, frame)), counted)
    columns = PopmortColumns(**spec.columns.model_dump(exclude={"count"}), rate=heading)
    # Without a heading every value is a count, as under one column for each year or sex.
    parts = load_long_tables(
        db, reading.model_copy(update={"columns": columns, "layout": "auto" if heading else "wide"}), frame
    )
    if not heading and any(part.words.occur("rate", t) or t.lower() == "rate" for part in parts for t in part.headings):
        raise PipelineError("the table has rates. Name the heading of its counts in popmort.columns.count.")
    return parts


def _first_rows(db: Database, spec: Popmort, frame: object) -> Iterator[Row]:
    """Those of the first file that may be its header."""
    if frame is None:
        file = find_files((spec.files.male or spec.files.female) if spec.files else spec.path)[0]
        if not spec.keys_of_long_tables() and (readings := open_sheets(file, spec)):
            yield from (
                row for sheets in readings for each in sheets for row in islice(each.open_rows(), HEADER_WITHIN)
            )
            return
        spec = spec.model_copy(update={"path": [file]})
    yield list(load_table(db, spec, "raw_popmort", frame).columns)


def _usual_heading(rows: list[Row], counted: Counted) -> str | None:
    """A cell that is alone on its row is a title."""
    cells = {heading_key(cell): cell for row in rows if sum(map(bool, row)) > 1 for cell in row}
    return next((cells[key] for key in map(heading_key, _HEADINGS[counted]) if key in cells), None)
