"""Stata, SAS and SPSS files, with their value labels and dates."""

import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, Literal

import polars as pl
import pyreadstat

from registry_surv.errors import DataError, PipelineError
from registry_surv.ingest.files import path_sql
from registry_surv.ingest.part import Labels, Part, check_width
from registry_surv.ingest.sas_catalog import read_catalog
from registry_surv.ingest.sas_transport import is_transport, only_data_set
from registry_surv.spec.source import Source

Program = Literal["stata", "sas", "spss"]

_CELLS_PER_BATCH = 5_000_000
_READERS: dict[Program, Callable[..., Any]] = {
    "stata": pyreadstat.read_dta,
    "sas": pyreadstat.read_sas7bdat,
    "spss": pyreadstat.read_sav,
}
_ORIGINS = {"stata": date(1960, 1, 1), "sas": date(1960, 1, 1), "spss": date(1582, 10, 14)}
# The display formats that mark a number as a date, and how many of its units make a day.
_UNITS_PER_DAY: dict[Program, dict[str, int]] = {
    "stata": {r"%-?t?d.*": 1, r"%-?t[cC].*": 86_400_000},
    "sas": {
        r"(DATETIME|DATEAMPM|DTDATE|MDYAMPM|NLDATM|[EB]8601D[TNZ]|IS8601D[TNZ])[\d.]*": 86_400,
        r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM)[BCDNPS]?|MONYY|YYMON|(WEEK|WORD)DAT[EX]|JULIAN|NLDATE[A-Z]*"
        r"|([EB]|IS)8601DA|[A-Z]{3}DF(DD|DE|MY|WDX|WKX))[\d.]*": 1,
    },
    "spss": {r"([AEJS]?DATE|DATETIME|YMDHMS)[\d.]*": 86_400},
}


def read_statistical(path: Path, program: Program, source: Source, scratch: Path) -> Part:
    """Copy the file to Parquet in batches, so that memory does not grow with it."""
    notes: list[str] = []
    try:
        return _copy(path, program, source, source.encoding, scratch, notes)
    except DataError as failure:
        if source.encoding:
            raise
        try:  # old Stata files do not record their encoding
            notes = [f"{path.name} was read as Western European (cp1252). Set `encoding` to confirm or change that."]
            return _copy(path, program, source, "cp1252", scratch, notes)
        except DataError:
            raise failure from None


def _copy(path: Path, program: Program, source: Source, encoding: str | None, scratch: Path, notes: list[str]) -> Part:
    reader, data = _READERS[program], path
    if is_transport(path):
        reader, data = pyreadstat.read_xport, only_data_set(path, source.db_table, scratch)

    def read(**options: int) -> Any:
        try:
            return reader(
                str(data), output_format="dict", disable_datetime_conversion=True, encoding=encoding, **options
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError):
            raise DataError(
                f"{path.name} cannot be read as a {program.upper() if program != 'stata' else 'Stata'} file. "
                "It may be damaged or incomplete; if not, set `encoding`."
            ) from None

    _, meta = read(metadataonly=True)
    names: list[str] = meta.column_names
    check_width(len(names), path.name)
    folder, batch_rows = Path(mkdtemp(dir=scratch)), _CELLS_PER_BATCH // max(len(names), 1)
    batches: list[Path] = []
    rows = 0
    while True:
        values, _ = read(row_offset=rows, row_limit=batch_rows)
        batch = pl.DataFrame({f"c{i}": _column(values[name], name, meta, program) for i, name in enumerate(names)})
        batches.append(folder / f"{len(batches)}.parquet")
        batch.write_parquet(batches[-1], compression="lz4")
        rows += batch.height
        if batch.height < batch_rows or rows == meta.number_rows:
            break
    if rows < (meta.number_rows or 0):
        raise DataError(f"{path.name} ends after {rows:,} of its {meta.number_rows:,} rows. Copy it again.")
    label_sets = meta.value_labels
    if program == "sas":
        label_sets = _sas_formats(path, source, notes) if meta.variable_to_label else {}
    labels = {}
    for name, label_set in meta.variable_to_label.items():
        if found := label_sets.get(label_set.rstrip("0123456789.").upper() if program == "sas" else label_set):
            labels[name] = _with_whole_codes(found)
    relation = f"read_parquet([{', '.join(map(path_sql, batches))}], hive_partitioning = false)"
    return Part(path.name, relation, names, rows, labels=labels, notes=notes)


def _column(values: list[Any], name: str, meta: Any, program: Program) -> pl.Series:
    if meta.readstat_variable_types[name] == "string":
        return pl.Series(values, dtype=pl.String)
    numbers = pl.Series(values, dtype=pl.Float64, strict=False).fill_nan(None)
    display = meta.original_variable_types.get(name) or ""
    for pattern, units in _UNITS_PER_DAY[program].items():
        if re.fullmatch(pattern, display):
            days = (numbers // units).cast(pl.Int32, strict=False) + (_ORIGINS[program] - date(1970, 1, 1)).days
            return days.cast(pl.Date)
    if program == "stata" and re.match(r"%-?tm", display):
        months = numbers.cast(pl.Int64, strict=False)
        return (1960 + months // 12).cast(pl.String) + "-" + (months % 12 + 1).cast(pl.String).str.zfill(2)
    return numbers.cast(pl.Float32) if meta.readstat_variable_types[name] == "float" else numbers


def _with_whole_codes(labels: Labels) -> Labels:
    return {
        int(code) if isinstance(code, float) and code.is_integer() else code: label.strip()
        for code, label in labels.items()
        if code == code and code is not None  # a label on a missing value has no code
    }


def _sas_formats(path: Path, source: Source, notes: list[str]) -> dict[str, Labels]:
    if source.catalog:
        if not source.catalog.is_file():
            raise PipelineError(f"There is no file {source.catalog}. Check `catalog`.")
        return read_catalog(source.catalog, source.encoding)
    for catalog in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalog.is_file():
            try:
                return read_catalog(catalog, source.encoding)
            except DataError as error:
                notes.append(f"Codes are shown without labels: {error}")
    return {}
