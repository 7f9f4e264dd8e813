"""Tables as files that other programs read."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

import polars as pl

from registry_surv.errors import MachineError, PipelineError

# A spreadsheet runs a cell that starts like this as a formula, unless it is just a number.
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^[+-]?\d+(\.\d+)?$"
_END_OF_DTA = b"</stata_dta>"


def _as_text(cells: pl.Series) -> pl.Series:
    text = cells.cast(pl.String)
    values = text.unique()
    risky = values.filter(values.str.contains(_FORMULA) & ~values.str.contains(_NUMBER))
    return text.replace(risky, "'" + risky) if len(risky) else text


def as_text(texts: Sequence[str]) -> list[str]:
    """The texts as `write_csv` would write them."""
    return _as_text(pl.Series(texts, dtype=pl.String)).to_list()


def write_csv(frame: pl.DataFrame, file: Path | IO[bytes], *, header: bool = True) -> None:
    """CSV in which text stays text: a cell that could be a formula gets an apostrophe in front."""
    textual = (pl.String, pl.Enum, pl.Categorical)
    safe = frame.with_columns(_as_text(column) for column in frame if column.dtype in textual)
    safe.columns = as_text(frame.columns)
    safe.write_csv(file, include_header=header)


def write_stata(frame: pl.DataFrame, path: Path, labels: Mapping[str, str]) -> None:
    import pyreadstat

    frame = frame.cast({name: pl.String for name, kind in frame.schema.items() if kind in (pl.Enum, pl.Categorical)})
    frame = frame.cast({pl.Boolean: pl.Int32})
    column_labels: list[str | None] = [labels.get(name, name)[:80] for name in frame.columns]
    try:
        pyreadstat.write_dta(frame, str(path), column_labels=column_labels, version=14)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        if re.search(r"\bname", str(error).replace(str(path), "")):
            raise PipelineError(
                f"Stata does not allow one of the names in 'by', so {path.name} cannot be written. "
                "Make a group of another name from that column."
            ) from None
    else:
        # The library does not notice when its last write fails.
        with path.open("rb") as written:
            written.seek(max(path.stat().st_size - len(_END_OF_DTA), 0))
            if written.read() == _END_OF_DTA:
                return
    raise MachineError(f"Cannot write {path.name}. Check the free space and the permissions.")
