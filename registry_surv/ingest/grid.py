"""A small file as a grid of text, for readers that know a layout by its cells."""

from pathlib import Path

from registry_surv.ingest.files import format_of
from registry_surv.ingest.header import find_delimiter
from registry_surv.ingest.text import read_text, split_rows
from registry_surv.spec.source import Source


def read_grids(path: Path, source: Source | None = None, notes: list[str] | None = None) -> dict[str, list[list[str]]]:
    """Trimmed cells by sheet name ('' for a text file). Row i is line i + 1, and an empty cell is ''."""
    source = source or Source()
    if format_of(path) == "workbook":
        from registry_surv.ingest.workbook import sheet_grids

        return sheet_grids(path, source.sheet)
    lines = [line + "\n" for line in read_text(path, source.encoding, notes).removesuffix("\n").split("\n")]
    rows = dict(split_rows(lines, source.delimiter or find_delimiter(lines, path.name), path.name))
    return {"": [rows.get(line, []) for line in range(1, len(lines) + 1)]}
