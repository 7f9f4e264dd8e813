"""Tables as files that other programs read."""

from collections.abc import Mapping
from pathlib import Path
from typing import IO

import polars as pl

# A spreadsheet runs a cell that starts like this as a formula, unless it is just a number.
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^[+-]?\d+(\.\d+)?$"


def _as_text(cells: pl.Series) -> pl.Series:
    text = cells.cast(pl.String)
    risky = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)
    return ("'" + text).zip_with(risky.fill_null(False), text).alias(cells.name)


def write_csv(frame: pl.DataFrame, file: Path | IO[bytes], *, header: bool = True) -> None:
    """CSV in which text stays text: a cell that could be a formula gets an apostrophe in front."""
    textual = (pl.String, pl.Enum, pl.Categorical)
    safe = frame.with_columns(_as_text(column) for column in frame if column.dtype in textual)
    safe.columns = _as_text(pl.Series(frame.columns)).to_list()
    safe.write_csv(file, include_header=header)


def write_stata(frame: pl.DataFrame, path: Path, labels: Mapping[str, str]) -> None:
    import pyreadstat

    frame = frame.cast({name: pl.String for name, kind in frame.schema.items() if kind in (pl.Enum, pl.Categorical)})
    frame = frame.cast({pl.Boolean: pl.Int32})
    pyreadstat.write_dta(
        frame, str(path), column_labels=[labels.get(name, name)[:80] for name in frame.columns], version=14
    )
