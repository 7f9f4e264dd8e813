"""Tables as files that other programs read."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

import polars as pl

from registry_surv import disk
from registry_surv.errors import MachineError

# A spreadsheet runs a cell that starts like this as a formula, unless it is just a number. One that has the
# apostrophe already gets another, or two ids could become one.
_FORMULA = r"^'*(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[+-]?\d+(\.\d+)?$"
_STATAS_OWN = r"byte|int|long|float|double|str(\d+|L)|if|in|using|with|_(all|b|coef|cons|n|N|pi|pred|rc|se|skip)"
_EXACT_IN_A_DOUBLE = 2**53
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
    # Excel misreads accents without a byte-order mark, but some programs take one for part of the first name.
    marked = disk.ON_WINDOWS and isinstance(file, Path) and _has_accents(safe)
    safe.write_csv(file, include_header=header, include_bom=marked)


def _has_accents(frame: pl.DataFrame) -> bool:
    texts = (pl.Series(frame.columns, dtype=pl.String), *(column for column in frame if column.dtype == pl.String))
    return any(text.str.contains(r"[^\x00-\x7f]").any() for text in texts)


def in_ascii(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def stata_names(columns: Sequence[str], wished: Mapping[str, str] | None = None) -> dict[str, str]:
    """A name of its own for each column. Stata takes 32 letters, digits and underscores, and keeps some words.

    A column gets the name that is `wished` for it, unless Stata keeps that or another column would have it too.
    """
    own = rf"{_STATAS_OWN}|\W.*|_.*|\d.*|"
    if wished is None:
        wished = {name: name for name in columns if re.fullmatch(r"[A-Za-z]\w{0,31}", name, re.ASCII)}
    names = {
        column: name
        for column, name in wished.items()
        if not name[0].isdigit()
        and all(letter.isalpha() or letter in "0123456789_" for letter in name)
        and not re.fullmatch(_STATAS_OWN, name)
        and (column == name or [*wished.values()].count(name) == 1)
    }
    for column in (column for column in columns if column not in names):
        stem = re.sub(r"\W+", "_", in_ascii(column))
        stem = f"by_{stem}" if re.fullmatch(own, stem) else stem
        choices = (stem[:28] + f"_{number}" * (number > 1) for number in range(1, 1000))
        names[column] = next(choice for choice in choices if choice not in names.values())
    return names


def _is_rounded_by_stata(column: pl.Series) -> bool:
    """Its widest number is a double, in which two long ids would be one."""
    return column.dtype.is_integer() and bool((column.cast(pl.Float64).abs() >= _EXACT_IN_A_DOUBLE).any())


def write_stata(frame: pl.DataFrame, path: Path, labels: Mapping[str, str]) -> None:
    """The columns must have their `stata_names`."""
    import pyreadstat

    frame = frame.cast({column.name: pl.String for column in frame if _is_rounded_by_stata(column)})
    frame = frame.cast({name: pl.String for name, kind in frame.schema.items() if kind in (pl.Enum, pl.Categorical)})
    frame = frame.cast({pl.Boolean: pl.Int32})
    column_labels: list[str | None] = [labels.get(name, name)[:80] for name in frame.columns]
    with suppress(pyreadstat.ReadstatError, pyreadstat.PyreadstatError):
        pyreadstat.write_dta(frame, str(path), column_labels=column_labels, version=14)
        # The library does not notice when its last write fails.
        with path.open("rb") as written:
            written.seek(max(path.stat().st_size - len(_END_OF_DTA), 0))
            if written.read() == _END_OF_DTA:
                return
    raise MachineError(f"Cannot write {path}. Check the free space and the permissions.")
